"""Multistage decoding: each coded bit level in turn, then the uncoded ones in the decoded coset.

Every receiver with natural labels is this loop around its own detector.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes import calls
from intforce.codes.code import Code
from intforce.codes.words import Flags, Llrs, Words, ends_in_zeros
from intforce.detectors.decoding import stacked
from intforce.detectors.decoding.stacked import Decoding
from intforce.detectors.detector import CERTAIN, Detector
from intforce.errors import InputError
from intforce.frames import modular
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
            words, ok = _iterate(level, level.code, detector, known, flips, zeros, rails)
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
        planes = symbols.reshape(frame.rails, -1, frame.period)
        planes, has_zero_pad = modular.undo_filter(planes, taps, frame.q, frame.pad)
        symbols = planes.reshape(symbols.shape)
        ok &= has_zero_pad.reshape(len(ok), -1).all(axis=1)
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


def _iterate(
    level: BitLevel,
    code: Code,
    detector: Detector,
    known: Words | None,
    flips: Words | None,
    zeros: int,
    rails: int,
) -> tuple[Words, Flags]:
    """Exchange extrinsic values between detector and decoder, for the words that do not check."""

    def flipped(llrs: Llrs, rows: slice | NDArray[np.intp]) -> Llrs:
        llrs = llrs if flips is None else np.where(flips[rows], -llrs, llrs)
        _ends(llrs, level, zeros)[:] = CERTAIN
        return llrs

    llrs = flipped(detector.llrs(known, level.step), slice(None))
    decoded = calls.decode_soft(code, llrs)
    words, ok = decoded.codewords, decoded.ok
    for _ in range(1, detector.passes):
        if decoded.extrinsic is None or ok.all():
            break
        by_rail = np.arange(len(ok)).reshape(rails, -1)
        frames = np.flatnonzero(~ok[by_rail].all(axis=0))
        rows = by_rail[:, frames].ravel()
        failed = rows[~ok[rows]]
        priors = np.where(words[rows], np.float32(-CERTAIN), np.float32(CERTAIN))
        priors[~ok[rows]] = decoded.extrinsic[~decoded.ok]
        llrs = flipped(detector.extrinsic_llrs(frames, flipped(priors, rows)), rows)[~ok[rows]]
        decoded = calls.decode_soft(code, llrs)
        words[failed], ok[failed] = decoded.codewords, decoded.ok
    return words, ok
