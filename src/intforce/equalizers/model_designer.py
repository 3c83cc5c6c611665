"""The designer that works from a channel model: its taps, and the noise's spectrum."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.channels.channel import (
    Channel,
    checked_channel,
    noise_of,
    noise_variance,
    tail_length,
)
from intforce.channels.noise import colour_of
from intforce.equalizers.designer import (
    NEGLIGIBLE_FEEDBACK,
    ChannelModel,
    Designer,
    ReceivedSignal,
)
from intforce.equalizers.equalizer import (
    Equalizer,
    convolved,
    error_autocorrelation,
    measured,
)
from intforce.equalizers.finite import FiniteDesign
from intforce.equalizers.integer_filter import checked_filter
from intforce.equalizers.response import compact
from intforce.equalizers.rounding import rounded
from intforce.equalizers.search import best_filter, checked_length, node_budget
from intforce.equalizers.spectrum import ridge_for
from intforce.equalizers.unlimited import shortened_response, whitened_matched_fir, wiener_fir
from intforce.equalizers.widely_linear import as_real_channel
from intforce.errors import InputError, real_number, whole_number
from intforce.limits import MAX_CHANNEL_TAPS, MAX_SNR_DB


class ModelDesigner(Designer):
    """Designs equalizers for one channel at one SNR.

    With ``ffe_taps=None`` an FIR is the noise's whitening filter, and then about the shortest that
    loses 0.01 dB against an unlimited one. With ``ffe_taps=n`` it is the best of that length in
    all, over every delay; under ZF, the one that leaves the least ISI, at a delay where the noise
    is low too. ``precursor_taps`` fixes the delay, so that this many taps precede the one on the
    channel's main cursor. ``ffe_bits`` rounds the taps, and any feedback is then fitted to them.

    On a complex channel the symbols are circular, unless they are ``real_symbols``. A widely linear
    prefilter then makes the channel real, and ``channel`` and ``snr_db`` are those behind it.

    >>> equalizer = ModelDesigner(Channel([0.9, 1]), 7.423, ffe_taps=3).linear()
    >>> round(1 / equalizer.noise_variance, 2)
    2.4
    """

    def __init__(
        self,
        channel: Channel,
        snr_db: float,
        criterion: str = "mmse",
        ffe_taps: int | None = None,
        precursor_taps: int | None = None,
        ffe_bits: int | None = None,
        *,
        real_symbols: bool = False,
    ) -> None:
        channel = checked_channel("channel", channel)
        snr_db = real_number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB)
        given = channel, snr_db
        signal = ReceivedSignal(channel.name, channel.is_complex, tail_length(channel))
        if channel.is_complex and real_symbols:
            whitening = colour_of(noise_of(channel)).whitening
            channel, snr_db, taps, delay = as_real_channel(channel.whitened(), snr_db)
            signal = signal._replace(prefilter=np.convolve(whitening, taps), prefilter_delay=delay)
        self.model = ChannelModel(*given, channel, snr_db)
        self.signal, self.channel, self.snr_db = signal, channel, snr_db
        self.criterion, self.ffe_taps = criterion, ffe_taps
        if precursor_taps is not None and ffe_taps is None:
            raise InputError("precursor_taps places the main tap among the ffe_taps, so give both")
        self._precursor_taps = precursor_taps
        self._bits = None if ffe_bits is None else whole_number("ffe_bits", ffe_bits, 2, 32)
        self.white = channel.whitened()
        self.couples_rails = self.white.is_complex
        nonzero = np.flatnonzero(self.white.taps)
        self.memory, self.stride = int(nonzero[-1] - nonzero[0]), compact(self.white.taps)[1]
        self._ridge, self._noise = ridge_for(criterion, snr_db), noise_variance(snr_db)

    def wiener(self, target: ArrayLike) -> Equalizer:
        wanted = np.array(target, ndmin=1)
        if self._finite:
            return self._with_rounded_taps(self._finite.wiener(wanted))
        feed_forward, delay = wiener_fir(self.white.taps, self._noise, self._ridge, wanted)
        return self._measured(self._rounded(self._after_whitening(feed_forward)), delay, wanted)

    def linear(self) -> Equalizer:
        made = self.wiener([1.0])
        return self._with_feedback(made.feed_forward, made.delay, 0, unbiased=True)

    def decision_feedback(self, dfe_taps: int | None = None, *, unbiased: bool = True) -> Equalizer:
        taps, count = self.white.taps, MAX_CHANNEL_TAPS * 2
        if dfe_taps is not None:
            count = whole_number("dfe_taps", dfe_taps, 0, MAX_CHANNEL_TAPS)
        if self._finite:
            feed_forward, delay = self._finite.ahead_of_feedback(count)
        elif count >= self.memory:
            feed_forward, delay = whitened_matched_fir(taps, self._noise, self._ridge)
            feed_forward = self._after_whitening(feed_forward)
        else:
            made = self.wiener(shortened_response(taps, self._ridge, count + 1))
            feed_forward, delay = made.feed_forward, made.delay
        made = self._with_feedback(self._rounded(feed_forward), delay, count, unbiased)
        if dfe_taps is not None:
            return made
        tail = np.cumsum(np.abs(made.target[:0:-1]) ** 2)
        negligible = NEGLIGIBLE_FEEDBACK * min(made.noise_variance, 1)
        kept = made.target.size - np.searchsorted(tail, negligible)
        return self._measured(made.feed_forward, delay, made.target[:kept])

    def integer_forcing(
        self, max_taps: int = 8, integer_filter: ArrayLike | None = None, search: str = "exact"
    ) -> Equalizer:
        budget, max_taps = node_budget(search), checked_length(self.white.taps, max_taps)
        if integer_filter is not None:
            return self.wiener(checked_filter(integer_filter, max_taps))
        if self._finite:
            return self._with_rounded_taps(self._finite.integer_forcing(max_taps, budget)[0])
        return self.wiener(best_filter(self.white.taps, self._ridge, max_taps, budget).taps)

    def error_autocorrelation(self, equalizer: Equalizer, lags: int) -> NDArray[Any]:
        return error_autocorrelation(self.channel, self.snr_db, equalizer, lags)

    @cached_property
    def _finite(self) -> FiniteDesign | None:
        if self.ffe_taps is None:
            return None
        return FiniteDesign(
            self.channel, self._noise, self._ridge, self.ffe_taps, self._precursor_taps
        )

    def _rounded(self, feed_forward: NDArray[Any]) -> NDArray[Any]:
        if self._bits is None:
            return feed_forward
        return rounded(feed_forward, self._bits, self.channel, self._noise)

    def _with_rounded_taps(self, made: Equalizer) -> Equalizer:
        if self._bits is None:
            return made
        return self._measured(self._rounded(made.feed_forward), made.delay, made.target)

    def _after_whitening(self, feed_forward: NDArray[Any]) -> NDArray[Any]:
        return convolved(feed_forward, colour_of(noise_of(self.channel)).whitening)

    def _measured(self, feed_forward: NDArray[Any], delay: int, target: NDArray[Any]) -> Equalizer:
        return measured(self.channel, self._noise, feed_forward, delay, target)

    def _with_feedback(
        self, feed_forward: NDArray[Any], delay: int, count: int, unbiased: bool
    ) -> Equalizer:
        """Take ``count`` postcursors as feedback, after scaling the cursor to 1 if asked."""
        target = np.convolve(feed_forward, self.channel.taps)[delay : delay + count + 1].copy()
        if unbiased:
            feed_forward, target = feed_forward / target[0], target / target[0]
        target[0] = 1
        return self._measured(feed_forward, delay, target)
