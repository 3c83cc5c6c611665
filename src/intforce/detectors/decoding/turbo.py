"""Turbo equalization of one bit level: the detector and the decoder trade extrinsic values."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from intforce.codes.code import Decoded
from intforce.codes.words import Flags, Llrs, Words
from intforce.detectors.detector import CERTAIN, Detector

Rows = slice | NDArray[np.intp]  # some of a detector's rows
Conversion = Callable[[Llrs, Rows], Llrs]


def iterate(
    detector: Detector,
    llrs: Llrs,
    rails: int,
    to_words: Conversion,
    decode: Callable[[Llrs], Decoded],
    to_priors: Conversion,
) -> tuple[Words, Flags]:
    """Decode the detector's first ``llrs``, and repeat both on the frames that do not check.

    ``to_words`` turns some of the detector's rows into the LLRs of the words in them, and
    ``to_priors`` turns those back. Returns the codewords, and whether each one checks.
    """
    decoded = decode(to_words(llrs, slice(None)))
    words, ok = decoded.codewords, decoded.ok
    for _ in range(1, detector.passes):
        if decoded.extrinsic is None or ok.all():
            break
        numbers = np.arange(len(ok)).reshape(rails, len(llrs) // rails, -1)  # [rail, frame, word]
        frames = np.flatnonzero(~ok[numbers].all(axis=(0, 2)))
        again = numbers[:, frames].ravel()
        rows = numbers[:, frames, 0].ravel() // numbers.shape[2]
        has_failed = ~ok[again]
        priors = np.where(words[again], np.float32(-CERTAIN), np.float32(CERTAIN))
        priors[has_failed] = decoded.extrinsic[~decoded.ok]
        extrinsic = detector.extrinsic_llrs(frames, to_priors(priors, rows))
        decoded = decode(to_words(extrinsic, rows)[has_failed])
        words[again[has_failed]], ok[again[has_failed]] = decoded.codewords, decoded.ok
    return words, ok
