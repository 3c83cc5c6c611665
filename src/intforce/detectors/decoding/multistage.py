"""Multistage decoding: each coded bit level in turn, then the uncoded ones in the decoded coset.

Every receiver with natural labels is this loop around its own detector.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes import calls
from intforce.codes.code import Code
from intforce.codes.words import Flags, Llrs, Words, ends_in_zeros
from intforce.detectors.decoding import stacked, turbo
from intforce.detectors.decoding.stacked import Decoding
from intforce.detectors.detector import CERTAIN, Detector
from intforce.errors import InputError
from intforce.frames.bit_levels import BitLevel, stack
from intforce.frames.natural import NaturalFrame
from intforce.frames.nested import NestedFrame
from intforce.frames.stacked import StackedFrame


def decode(frame: NaturalFrame, detector: Detector, zeros: int) -> tuple[Words, Flags]:
    """Return the symbols, and for each frame whether every decoder succeeded.

    The last ``zeros`` symbols of each plane are known to be zero.
    """
    rails = frame.rails
    known: Words | None = None
    carries: Words | None = None
    oks = []
    for level in frame.bit_levels:
        if level.code is None:
            known = detector.decide(known, level.step)
            _ends(known, level, zeros)[:] = 0
            break
        flips = None if carries is None else level.digits(carries)
        if calls.is_soft(level.code):
            words, ok = _soft_decoded(level, level.code, detector, known, flips, zeros, rails)
        else:
            digits = level.digits(detector.decide(known, level.step))
            _ends(digits, level, zeros)[:] = 0
            received = level.to_words(digits if flips is None else digits ^ flips)
            decoded = calls.decode(level.code, received)
            words, ok = decoded.codewords, decoded.ok
        oks.append(ok & ends_in_zeros(words, zeros))
        carries = level.add_carries(words, carries)
        known = stack(
            known, level.from_words(words) if flips is None else words ^ flips, level.step
        )
    assert known is not None
    by_frame = np.array(oks, bool).reshape(len(oks) * rails, len(known) // rails)
    return known, np.logical_and.reduce(by_frame)


def decode_frames(frame: NaturalFrame, detector: Detector, taps: NDArray[Any]) -> Decoding:
    """Decode the words that the detector sees behind the integer filter ``taps``, and undo it."""
    if isinstance(frame, StackedFrame):
        return stacked.decode(frame, detector, taps)
    assert isinstance(frame, NestedFrame)
    symbols, ok = decode(frame, detector, frame.pad + 1 - len(taps))
    if taps.tolist() != [1]:
        symbols, has_zero_pad = frame.unfiltered(symbols, taps)
        ok &= has_zero_pad
    return Decoding(lambda: symbols, frame.extract(symbols), ok)


def lowest_llrs(frame: NaturalFrame, detector: Detector, zeros: int) -> Llrs:
    """Return the LLRs of the lowest bit level, with each frame's rails one after the other."""
    level = frame.bit_levels[0]
    if level.radix != 2:
        raise InputError(
            f"LLRs are of bits, and this frame's lowest bit level has {level.radix} values"
        )
    llrs = np.ascontiguousarray(detector.llrs(None, 1))
    _ends(llrs, level, zeros)[:] = CERTAIN
    by_rail = llrs.reshape(frame.rails, -1, frame.symbols_per_frame)
    return by_rail.swapaxes(0, 1).reshape(llrs.shape)


def _ends(rows: Words, level: BitLevel, count: int) -> Words:
    """Return a view of the last ``count`` positions of each bit plane."""
    n = rows.shape[1] // level.planes
    return rows.reshape(-1, n)[:, n - count :]


def _soft_decoded(
    level: BitLevel,
    code: Code,
    detector: Detector,
    known: Words | None,
    flips: Words | None,
    zeros: int,
    rails: int,
) -> tuple[Words, Flags]:
    """Each of the detector's rows is one word, but for the lower levels' carries."""

    def flipped(llrs: Llrs, rows: turbo.Rows) -> Llrs:
        llrs = llrs if flips is None else np.where(flips[rows], -llrs, llrs)
        _ends(llrs, level, zeros)[:] = CERTAIN
        return llrs

    llrs = detector.llrs(known, level.step)
    return turbo.iterate(detector, llrs, rails, flipped, partial(calls.decode_soft, code), flipped)
