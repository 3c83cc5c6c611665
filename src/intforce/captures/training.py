"""Equalizers that are trained on one half of a capture, and run on the other.

The *features* are streams of one value a symbol: each sampling phase, a constant, the conjugates
for I/Q, and for a Volterra front end some products of nearby samples. One covariance matrix of
them gives a ``Designer``, and so the equalizer for any target response.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.captures.sampler import chunks, spread
from intforce.captures.synchronized import Synchronized, power
from intforce.equalizers.covariance_designer import CovarianceDesigner, Covariances
from intforce.equalizers.designer import ChannelModel
from intforce.equalizers.equalizer import Equalizer

_FFE_SYMBOLS, FEEDBACK_TAPS = 32, 15
_SYMBOLS_PER_TAP = 128  # A capture with fewer gets a shorter FFE.
_TRAINING_STRETCHES = 64  # of 4,096 symbols. More would gain under 0.003 dB.
_VOLTERRA_SPAN = 7  # symbols, in the middle of the FFE, whose samples are multiplied
# The delays of the other factors in each product with y[k].
_REAL_PRODUCTS = (*((delay,) for delay in range(_VOLTERRA_SPAN)), (0, 0), (0, 1), (1, 1), (1, 2))
_COMPLEX_PRODUCTS = ((0,), (0, 0), (0, 1), (1, 0), (1, 1))  # The first of them is conjugated.


@dataclass(frozen=True)
class Features:
    """What the equalizer sees of the samples."""

    signal: Synchronized
    front_end: str = "linear"
    residual_gain: float = 1.0  # the g of fit + g·residual
    ffe_taps: int | None = None  # the FFE's span in symbols; by default 32, or less if short

    @property
    def history(self) -> int:
        """The earlier rows that the features of one row need."""
        return _VOLTERRA_SPAN - 1 if self.front_end == "volterra" else 0

    def streams(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return (symbols, streams) features for all rows but the first ``history``."""
        is_qam = self.signal.constellation.is_complex
        now, products = rows[self.history :], []
        for delays in self._products:
            first, *others = (rows[self.history - each : len(rows) - each, 0] for each in delays)
            products.append(now[:, 0] * first.conj() * (others[0] if others else 1))
        own = np.column_stack([now, *products])
        if np.iscomplexobj(rows):
            own = np.hstack([own, own.conj()] if is_qam else [own.real, own.imag])
        return np.column_stack([own, np.ones(len(own), own.dtype)])

    @property
    def stream_names(self) -> list[str]:
        """What ``streams`` holds, where y[k] is the sample at the peak of symbol k."""
        is_iq = np.iscomplexobj(self.signal.samples)
        names = ["y[k]", "y[k+1/2]"][: self.signal.samples.shape[1]]
        for delays in self._products:
            first, *others = (f"y[k-{each}]" if each else "y[k]" for each in delays)
            names.append(" ".join(["y[k]", first + "*" * is_iq, *others]))
        if is_iq:
            forms = ("{}", "({})*") if self.signal.constellation.is_complex else ("Re {}", "Im {}")
            names = [form.format(name) for form in forms for name in names]
        return [*names, "constant"]

    def between(self, start: int, stop: int) -> NDArray[Any]:
        return self.streams(self.signal.rows(start - self.history, stop, self.residual_gain))

    def designer(
        self, start: int, stop: int, memory: int = FEEDBACK_TAPS, model: ChannelModel | None = None
    ) -> CovarianceDesigner:
        """Train on this range of symbols. A DFE has at most ``memory`` taps by default."""
        stretches = spread(start, stop, _TRAINING_STRETCHES)
        streams = np.array([self.between(*each) for each in stretches])
        sent = np.array([self.signal.symbols(*each) for each in stretches])
        return CovarianceDesigner(Covariances.of_streams(streams, sent, self._used, memory), model)

    def reach(self, equalizer: Equalizer, start: int, stop: int) -> tuple[int, int]:
        """Return the range of the rows from which an equalizer estimates this range of symbols."""
        oldest = len(equalizer.feed_forward) - 1 + self.history
        return start + equalizer.delay - oldest, stop + equalizer.delay

    def filtered(self, equalizer: Equalizer, rows: NDArray[Any]) -> NDArray[Any]:
        """Return Σₛ Σⱼ feed_forward[j, s]·stream[k + delay − j, s], for rows of that ``reach``."""
        pairs = zip(self.streams(rows).T, equalizer.feed_forward.T, strict=True)
        return np.sum([np.convolve(stream, taps, "valid") for stream, taps in pairs], axis=0)

    def equalized(self, equalizer: Equalizer, start: int, stop: int) -> NDArray[Any]:
        """Return the estimate of (target * x)[k] for each k in the range, for x of unit power."""
        reaches = (self.reach(equalizer, *each) for each in chunks(start, stop))
        rows = (self.signal.rows(*each, self.residual_gain) for each in reaches)
        return np.concatenate([self.filtered(equalizer, each) for each in rows])

    @property
    def _products(self) -> tuple[tuple[int, ...], ...]:
        if self.front_end == "linear":
            return ()
        return _COMPLEX_PRODUCTS if np.iscomplexobj(self.signal.samples) else _REAL_PRODUCTS

    @property
    def _used(self) -> NDArray[np.bool_]:
        taps = self.ffe_taps or int(np.clip(len(self.signal) // _SYMBOLS_PER_TAP, 12, _FFE_SYMBOLS))
        lags = np.arange(taps) - max(taps - _VOLTERRA_SPAN, 0) // 2
        used = [np.ones(taps, bool)] * self.signal.samples.shape[1]
        used += [(lags >= 0) & (lags + max(each) < _VOLTERRA_SPAN) for each in self._products]
        used *= 1 + np.iscomplexobj(self.signal.samples)
        return np.column_stack([*used, np.arange(taps) == 0])


@dataclass(frozen=True)
class Fold:
    """A ``designer`` that is trained on one range of symbols, and the range that it may score."""

    features: Features
    trained: tuple[int, int]
    scored: tuple[int, int]
    memory: int
    model: ChannelModel | None = None

    @cached_property
    def designer(self) -> CovarianceDesigner:
        return self.features.designer(*self.trained, self.memory, self.model)

    def errors(self, equalizer: Equalizer, start: int, stop: int) -> NDArray[Any]:
        """Return the equalizer's output less its target response to the symbols that were sent."""
        sent = self.features.signal.symbols(start + 1 - equalizer.target.size, stop)
        wanted = np.convolve(sent, equalizer.target, "valid")
        return self.features.equalized(equalizer, start, stop) - wanted

    def mean_squared_error(self, equalizer: Equalizer) -> float:
        """Return it over all the symbols that are scored."""
        parts = chunks(*self.scored)
        powers = [power(self.errors(equalizer, *each)) for each in parts]
        return float(np.average(powers, weights=[stop - start for start, stop in parts]))


def folds(
    features: Features, memory: int = FEEDBACK_TAPS, model: ChannelModel | None = None
) -> tuple[Fold, Fold]:
    """Return the folds that score the first and the second half, each trained on the other.

    Symbols so near an end that an equalizer or the pulse would pass it are left out.
    """
    edge = max(features.signal.pulse.length, (features.ffe_taps or 0) + memory + features.history)
    count = len(features.signal)
    first, second = (edge, count // 2), (count // 2, count - edge)
    return Fold(features, second, first, memory, model), Fold(
        features, first, second, memory, model
    )
