"""Decoding a block from the linear equalizer's output, with integer forcing as the fallback.

The equalized symbols usually decode as they are. If the channel has spectral notches, the
equalizer's error is coloured, and a receiver with an integer filter gains from that. Such a
receiver is designed for an equivalent channel: the short response h that, in AWGN, would leave the
same error spectrum, 1/(1 + |h|²).
"""

import functools
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from intforce.channels.channel import Channel
from intforce.equalizers.minimum_phase import minimum_phase_taps
from intforce.errors import InputError
from intforce.frames.format import FrameFormat
from intforce.modem.v2.channel_tracker import EqualizedWindow
from intforce.modem.v2.layout import LayoutV2
from intforce.schemes.link import Link

LINEAR, INTEGER_FORCING = "le", ("if", "if-np", "if-turbo")
_MAX_TAPS = 64
_TRUNCATION_DB = 0.15  # loss of prediction gain that is accepted for a shorter h
_MIN_GAIN_DB = 0.4  # prediction gain from which integer forcing is tried
_SPECTRAL_FLOOR = 0.2  # of |h|², which keeps its inverse short
_REDESIGN_CHANGE = 0.1  # relative change in the error's autocorrelation
_MAX_FAILURES = 6  # blocks in a row, after which integer forcing is tried only now and then
_RETRY = 16  # On one block in this many, a receiver that has been failing gets another turn.
_FFT_SIZE = 1024


class BlockDecoder:
    """Chooses the receiver for each block. If ``scheme`` is given, only that one is used."""

    def __init__(self, layout: LayoutV2, scheme: str | None, options: dict[str, Any]) -> None:
        self._layout, self._options = layout, options
        self._schemes: Sequence[str] = [scheme] if scheme else INTEGER_FORCING
        self._is_fixed = scheme is not None
        self.needs_integer_forcing = self._is_fixed  # whether recent blocks did
        self.last_link: Link | None = None  # the last integer-forcing link that decoded a block
        self._links, self._equivalent_taps, self._failures = dict[str, Link | None](), np.ones(1), 0
        self._autocorrelation, self._gain_db = np.zeros(_MAX_TAPS), 0.0

    def decode(self, window: EqualizedWindow, number: int) -> bytes | None:
        """Return a block's payload, or ``None``. Integer forcing is tried only while needed."""
        attempts = [self._decode_linear] * (not self._is_fixed)
        attempts += [self.decode_integer_forcing] * self.needs_integer_forcing
        ordered = attempts[::-1] if number % _RETRY else attempts
        return next(filter(None, (attempt(window, number) for attempt in ordered)), None)

    def _decode_linear(self, window: EqualizedWindow, number: int) -> bytes | None:
        start, snr = self._layout.block_time(number), 1 / window.mse - 1
        link = _awgn_link(self._layout.frame, round(20 * math.log10(snr)) / 2)
        payload = self._decode_with(
            link, number, window.unbiased(start, start + self._layout.block_symbols)
        )
        if payload is not None:
            self.needs_integer_forcing, self._failures = False, 0
        return payload

    def decode_integer_forcing(
        self, window: EqualizedWindow, number: int, *, is_urgent: bool = False
    ) -> bytes | None:
        """Decode by integer forcing. A design is reused for as long as it decodes."""
        if (
            self.needs_integer_forcing
            and self._links
            and (payload := self._try_schemes(window, number, False))
        ):
            return payload
        autocorrelation = fft.ifft(window.error_psd.astype(float))[:_MAX_TAPS]
        change = np.linalg.norm(autocorrelation - self._autocorrelation)
        if is_stale := change > _REDESIGN_CHANGE * np.linalg.norm(autocorrelation):
            self._links, self._autocorrelation = {}, autocorrelation
            self._equivalent_taps, self._gain_db = _equivalent_channel(autocorrelation)
        has_hope = self.last_link or self._failures < _MAX_FAILURES or not number % _RETRY
        is_worthwhile = self._is_fixed or (self._gain_db > _MIN_GAIN_DB and has_hope)
        is_new = is_stale or is_urgent or not self.needs_integer_forcing
        if is_worthwhile and is_new and (payload := self._try_schemes(window, number, is_urgent)):
            return payload
        self.needs_integer_forcing = self._is_fixed
        self._failures += not window.has_dropout
        return None

    def _try_schemes(self, window: EqualizedWindow, number: int, is_urgent: bool) -> bytes | None:
        """Try each scheme. All but the first are slow to design, so wait until it is urgent."""
        inverse = 1 + 1 / _power_response(self._equivalent_taps, window.grid.symbols)
        start = self._layout.block_time(number) - window.first
        # The symbols, in noise of 1/|h|².
        zero_forced = fft.ifft(fft.fft(window.estimates) * inverse)
        received = np.convolve(
            zero_forced[start : start + self._layout.block_symbols], self._equivalent_taps
        )
        for scheme in self._schemes:
            if scheme != self._schemes[0] and scheme not in self._links and not is_urgent:
                break
            link, norm = self._link(scheme), np.linalg.norm(self._equivalent_taps)
            if link and (payload := self._decode_with(link, number, received / norm)):
                self.needs_integer_forcing, self.last_link, self._failures = True, link, 0
                return payload
        return None

    def _link(self, scheme: str) -> Link | None:
        if scheme not in self._links:
            self._links[scheme], norm = None, float(np.linalg.norm(self._equivalent_taps))
            setting = (
                self._layout.frame,
                Channel(self._equivalent_taps / norm),
                20 * math.log10(norm),
            )
            with suppress(*[] if self._is_fixed else [InputError]):  # It may not take this frame.
                self._links[scheme] = Link(scheme, *setting, **self._options)
        return self._links[scheme]

    def _decode_with(self, link: Link, number: int, received: NDArray[Any]) -> bytes | None:
        bits = link.receiver.receive(received, frames=self._layout.block_frames).bits
        return self._layout.payload_of(number, bits)


@functools.lru_cache(maxsize=128)
def _awgn_link(frame: FrameFormat, snr_db: float) -> Link:
    return Link(LINEAR, frame, Channel([1]), snr_db)


def _equivalent_channel(autocorrelation: NDArray[Any]) -> tuple[NDArray[Any], float]:
    """Return the minimum-phase h for this error autocorrelation, and an ideal DFE's gain in dB."""
    loading = 1e-6 * autocorrelation[0].real * np.eye(len(autocorrelation))
    factor = linalg.cholesky(linalg.toeplitz(autocorrelation) + loading, lower=True)
    losses_db = 20 * np.log10(np.diag(factor).real / factor[-1, -1].real)
    order = int(np.argmax(losses_db <= _TRUNCATION_DB))
    whitener = linalg.inv(factor[: order + 1, : order + 1])[-1, ::-1]
    power = np.maximum(_power_response(whitener, _FFT_SIZE) - 1, _SPECTRAL_FLOOR)
    return minimum_phase_taps(power)[: order + 1], float(losses_db[0] - losses_db[order])


def _power_response(taps: NDArray[Any], size: int) -> NDArray[Any]:
    return np.abs(fft.fft(taps, size)) ** 2
