"""Genie-aided measurements of a detector, which is given the true lower bit levels.

They serve the predictor, the information rates and the calibration of LLRs. None has a part in
decoding.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Flags, Llrs, Words
from intforce.detectors.calibration import aligned
from intforce.detectors.detector import Detector
from intforce.frames.natural import NaturalFrame


def coset_errors(detector: Detector, correct: Words, step: int, q: int) -> Words:
    """Return the decisions less the ``correct[rail, frame, symbol]``, given those modulo step."""
    rows = correct.reshape(-1, correct.shape[2])
    known = None if step == 1 else rows - rows // step * step  # NumPy's % is slow.
    decided = detector.decide(known, step).reshape(correct.shape)
    errors: Words = decided - correct + (decided < correct) * np.uint8(q % 256)
    return errors


def lowest_errors(
    frame: NaturalFrame, detector: Detector, bits: Words, taps: NDArray[Any]
) -> Flags:
    """Mark the detector's wrong code symbols on the lowest bit level, behind this filter."""
    decided = frame.lowest_words(detector.decide(None, 1))
    is_wrong: Flags = decided != frame.lowest_words(frame.filtered(frame.encode(bits), taps))
    return is_wrong[:, : frame.period - frame.pad]


def by_bit_level(
    frame: NaturalFrame, detector: Detector, bits: Words, taps: NDArray[Any]
) -> Iterator[Llrs]:
    """Yield each bit level's aligned LLRs outside the pad, as multistage decoding meets them."""
    sent = frame.encode(bits)
    symbols, is_data = frame.filtered(sent, taps), ~frame.is_pad(0, frame.symbols_per_frame)
    for step in (1 << level for level in range((frame.q & -frame.q).bit_length() - 1)):
        llrs = detector.llrs(None if step == 1 else symbols & np.uint8(step - 1), step)
        yield aligned(llrs, symbols & np.uint8(step))[:, is_data]
        if step == 1 and frame.is_stacked and (plain := detector.unfiltered()):
            detector, symbols = plain, sent
