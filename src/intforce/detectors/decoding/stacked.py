"""Multistage decoding of a stacked frame: decode a bit level, undo the filter, encode it again.

A detector sees I(D)·x. With the lower digits of x known, the next bit of that is I(D) times the
next bit of x, flipped by what the lower digits carry into it.
"""

from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.codes.ldpc.gather import gathered_llrs, taken
from intforce.codes.words import Flags, Llrs, Words
from intforce.detectors.decoding import turbo
from intforce.detectors.detector import CERTAIN, Detector
from intforce.frames import modular
from intforce.frames.bit_levels import stack
from intforce.frames.stacked import LazySymbols, StackedFrame
from intforce.frames.stacked_level import StackedLevel


class Decoding(NamedTuple):
    symbols: LazySymbols
    bits: Words
    ok: Flags


def decode(frame: StackedFrame, detector: Detector, taps: NDArray[Any]) -> Decoding:
    """Decode frames that the detector sees behind the filter ``taps``."""
    rails, length = frame.rails, frame.symbols_per_frame
    symbols: Any = None  # the digits so far
    carried: Any = None  # I(D) times the digits so far
    data, oks = [], []
    if frame.precoder:  # It has already undone the filter that the detector applies.
        taps = modular.NO_FILTER
    for level in frame.coded:
        words, ok = _decoded_words(_LevelDecoder(level, detector, carried, rails, taps))
        own, has_zeros = level.undo(words, taps, rails)
        data.append(own)
        oks.append((ok & has_zeros).reshape(rails, -1, level.words).all(axis=(0, 2)))
        symbols = cache(partial(_encoded_again, frame, level, own, symbols))
        if level.step == 1 and (plain := detector.unfiltered()):
            # On the upper bit levels, errors are isolated.
            detector, taps = plain, modular.NO_FILTER
        if 2 * level.step < frame.q:
            carried = modular.apply_filter(symbols().reshape(rails, -1, length), taps, frame.q)
            carried = carried.reshape(-1, length)
    if (step := 2 ** len(frame.coded)) < frame.q:
        filtered = detector.decide(carried & np.uint8(step - 1), step)
        filtered[:, frame.free + len(taps) - 1 :] = 0
        plain_symbols, padded = modular.undo_filter(
            filtered.reshape(rails, -1, length), taps, frame.q, frame.pad
        )
        symbols = partial(plain_symbols.reshape, -1, length)
        oks.append(padded)
    bits, is_matched = frame.bits_of(symbols, data)
    return Decoding(symbols, bits, np.logical_and.reduce([*oks, is_matched]))


def _encoded_again(
    frame: StackedFrame, level: StackedLevel, data: Words, lower: LazySymbols | None
) -> Words:
    return stack(lower() if lower else None, frame.sent_bits(level, data), level.step)


class _LevelDecoder:
    """Carries values between a detector's rows and one level's whole words."""

    def __init__(
        self,
        level: StackedLevel,
        detector: Detector,
        carried: Words | None,
        rails: int,
        taps: NDArray[Any],
    ) -> None:
        self.level, self.detector, self.rails = level, detector, rails
        self.known = None if carried is None else carried & np.uint8(level.step - 1)
        self._flips = None if carried is None else carried & np.uint8(level.step) != 0
        odd_lags = np.flatnonzero(modular.parities_of(taps))
        self._observed, self._zeros = level.filtered_positions(odd_lags)

    def hard_words(self, decided: Words) -> Words:
        bits = decided & np.uint8(self.level.step) != 0
        words = self._in_words(bits if self._flips is None else bits ^ self._flips).astype(np.uint8)
        words[:, self._zeros] = 0
        return words

    def soft_words(self, llrs: Llrs, rows: turbo.Rows) -> Llrs:
        words = gathered_llrs(
            self._in_words(self._flipped(llrs, rows)), self._observed, self.level.whole.size
        )
        words[:, self._zeros] = CERTAIN
        return words

    def priors(self, whole: Llrs, rows: turbo.Rows, length: int) -> Llrs:
        """Turn what is known of whole words into rows of priors."""
        whole[:, self._zeros] = CERTAIN
        sent = taken(whole, self.level.whole.sent) * (self._observed >= 0)
        sent = sent.reshape(-1, self.level.words * sent.shape[1])
        return self._flipped(np.pad(sent, ((0, 0), (0, length - sent.shape[1]))), rows)

    def _in_words(self, rows: NDArray[Any]) -> NDArray[Any]:
        n = self.level.code.n
        return rows[:, : self.level.words * n].reshape(-1, n)

    def _flipped(self, llrs: Llrs, rows: turbo.Rows) -> Llrs:
        return llrs if self._flips is None else np.where(self._flips[rows], -llrs, llrs)


def _decoded_words(decoder: _LevelDecoder) -> tuple[Words, Flags]:
    """Decode one level, by hard decisions or by turbo equalization."""
    level, detector = decoder.level, decoder.detector
    if not level.is_soft:
        decoded = level.whole.decode(decoder.hard_words(detector.decide(decoder.known, level.step)))
        return decoded.codewords, decoded.ok
    llrs = detector.llrs(decoder.known, level.step)
    to_priors = partial(decoder.priors, length=llrs.shape[1])
    return turbo.iterate(
        detector, llrs, decoder.rails, decoder.soft_words, level.whole.decode, to_priors
    )
