"""Tomlinson-Harashima precoding: the DFE's feedback, moved into the transmitter."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.channels.channel import Channel
from intforce.equalizers import fir
from intforce.errors import InputError
from intforce.link import dither
from intforce.link.frame import FrameFormat
from intforce.link.linear import DirectReceiver
from intforce.link.multistage import Detector
from intforce.link.receiver import Block
from intforce.link.transmitter import Transmitter
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import load, load_until, store
from intforce.simd.rails import Rails, from_rails, to_rails, window
from intforce.simd.vector import F32, I32, convert, fma, lookup, nearest


def thp(
    frame: FrameFormat,
    channel: Channel,
    snr_db: float,
    *,
    criterion: str = "mmse",
    ffe_taps: int | None = None,
    dfe_taps: int | None = None,
) -> tuple["Precoder", "ModuloReceiver"]:
    """Return both ends, designed together."""
    receiver = ModuloReceiver(frame, channel, snr_db, criterion, ffe_taps, dfe_taps)
    return receiver._precoder, receiver


class Precoder(Transmitter):
    """Sends the x, within ±q/2 spacings, for which ``target * x`` is the levels modulo q."""

    def __init__(self, frame: FrameFormat, target: NDArray[Any]) -> None:
        super().__init__(frame)
        self._lags = len(target) - 1
        # Rows: the real and imaginary parts. Column 16 + j is minus the tap at lag j.
        self._taps = np.zeros((2, 33 + self._lags), np.float32)
        self._taps[:, 17 : 17 + self._lags] = -target.real[1:], -target.imag[1:]
        # Weak or whole-number feedback does not fill the interval, so measure the power.
        levels = frame._dither(0, dither.PERIOD)
        sample = self._precode(levels, levels[:, :0])
        self._spacing = math.sqrt(dither.PERIOD / np.square(sample, dtype=float).sum())

    def send(
        self, bits: ArrayLike, first_frame: int = 0, before: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Send frames. To continue a stream, give also the samples last sent as ``before``."""
        levels = to_rails(super().send(bits, first_frame)) / np.float32(self.frame._spacing)
        history = levels[:, :0] if before is None else to_rails(before) / np.float32(self._spacing)
        needed = min(self._lags, first_frame * self.frame.symbols_per_frame)
        if len(history) != len(levels) or history.shape[1] < needed:
            raise InputError(f"to continue, a precoder needs its last {needed} samples as before")
        return from_rails(self._precode(levels, history) * np.float32(self._spacing))

    def _precode(self, levels: Rails, history: Rails) -> Rails:
        lags, count = self._lags, levels.shape[1]
        sent = window(history, history.shape[1] - lags, lags + count + 16)
        _precode(levels, self._taps, self.frame._constellation.levels, sent)
        return sent[:, lags : lags + count]


class ModuloReceiver(DirectReceiver):
    """Filters, and slices modulo q. The MMSE bias stays, as that leaves the least error."""

    def __init__(
        self,
        frame: FrameFormat,
        channel: Channel,
        snr_db: float,
        criterion: str,
        ffe_taps: int | None,
        dfe_taps: int | None,
    ) -> None:
        super().__init__(frame, channel, snr_db)
        made = fir.decision_feedback(
            self._channel,
            self._snr_db,
            criterion=criterion,
            ffe_taps=ffe_taps,
            dfe_taps=dfe_taps,
            unbiased=False,
        )
        self.frame, self._precoder = frame, Precoder(frame, made.target)
        gain = frame._spacing / self._precoder._spacing
        noise = made.noise_variance * gain**2
        self._use(replace(made, feed_forward=made.feed_forward * gain, noise_variance=noise))

    def _detector(self, block: Block) -> Detector:
        return replace(self._slicer(block.values, block), bounded=False)


@inline
def _wrap(level: Any, q: int) -> Any:
    return fma(nearest(level * (1 / q)), -q, level)


@inline
def _feed_back(real: Any, imag: Any, sent: Any, tap: Any) -> tuple[Any, Any]:
    return (
        fma(sent[0], tap[0], real - sent[1] * tap[1]),
        fma(sent[1], tap[0], fma(sent[0], tap[1], imag)),
    )


@kernel
def _precode(levels: Any, taps: Any, q: int, sent: Any) -> None:
    """Work on 16 samples at a time: first the echo of earlier ones, then each in its turn."""
    count, paired, width = levels.shape[1], len(levels) == 2, taps.shape[1]
    lags, gap, zero = width - 33, sent.shape[1], convert(F32, 0)
    for k in range(0, count, 16):
        real = load_until(F32, levels, k, count)
        imag = load_until(F32, levels, count + k, 2 * count) if paired else zero
        for lag in range(lags, 0, -1):
            at, tap = lags + k - lag, (taps[0, 16 + lag], taps[1, 16 + lag])
            if paired:
                past = load(F32, sent, at), load(F32, sent, gap + at)
                real, imag = _feed_back(real, imag, past, tap)
            else:
                real = fma(load(F32, sent, at), tap[0], real)
        for i in range(15):
            lane, shifted = convert(I32, i), load(F32, taps, 16 - i)
            newest = lookup(_wrap(real, q), lane)
            if paired:
                past = newest, lookup(_wrap(imag, q), lane)
                real, imag = _feed_back(
                    real, imag, past, (shifted, load(F32, taps, width + 16 - i))
                )
            else:
                real = fma(newest, shifted, real)
        store(sent, lags + k, _wrap(real, q))
        if paired:
            store(sent, gap + lags + k, _wrap(imag, q))
