"""Two-stage detection: only the frames that fail on a small trellis are run on the large one.

The test is whether the lowest bit level decodes.
"""

import math

import numpy as np
from numpy.typing import NDArray

from intforce.codes import calls
from intforce.codes.algebraic.chase import ChaseBCH
from intforce.codes.words import Flags, Llrs, Words
from intforce.detectors.detector import CERTAIN
from intforce.frames.natural import NaturalFrame
from intforce.origin import is_built_in

_CORRECTED = 8  # A t-error-correcting decoder miscorrects about one bad word in t!.


def can_screen(frame: NaturalFrame) -> bool:
    """Say whether the lowest bit level's decoder is known to detect nearly all of its failures."""
    code = frame.bit_levels[0].code
    if code is None or not is_built_in(code):
        return False
    single_errors = code.n * (code.alphabet - 1)
    return (code.n - code.k) * math.log(code.alphabet) >= _CORRECTED * math.log(single_errors)


def failed_hard_decoding(frame: NaturalFrame, symbols: Words) -> NDArray[np.intp]:
    """Return the numbers of the frames that do not decode from these symbols."""
    level = frame.bit_levels[0]
    return _failed(frame, calls.decode(frame.codes[0], level.to_words(level.digits(symbols))).ok)


def failed_soft_decoding(frame: NaturalFrame, llrs: Llrs) -> NDArray[np.intp]:
    """Return the numbers of the frames that do not decode from these LLRs."""
    given = np.where(frame.is_pad(0, llrs.shape[1]), np.float32(CERTAIN), llrs)
    code, ok = frame.codes[0], np.zeros(len(given), bool)
    if isinstance(code, ChaseBCH):  # Its first test pattern is the hard decisions themselves.
        ok = calls.decode(code, (given < 0).view(np.uint8)).ok
    if not ok.all():
        ok[~ok] = calls.decode_soft(code, given[~ok]).ok
    return _failed(frame, ok)


def _failed(frame: NaturalFrame, ok: Flags) -> NDArray[np.intp]:
    return np.flatnonzero(~ok.reshape(frame.rails, -1).all(axis=0))
