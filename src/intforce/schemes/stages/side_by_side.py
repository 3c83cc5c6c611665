"""Integer forcing on many short transmissions at once, each with a design of its own.

The decoders take 64 words side by side in the SIMD lanes, and one draw of a fading channel has only
a few. Here the words of all the draws share those lanes.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Flags, Llrs, Words
from intforce.detectors.decoding import multistage
from intforce.detectors.detector import Detector, FilteredFrames
from intforce.detectors.reduced_state.steps import LANES
from intforce.frames.nested import NestedFrame
from intforce.schemes.stages.forcing import ForcingStage, NoisePredictiveStage
from intforce.simd.fir_bank import filter_each
from intforce.simd.rails import to_rails

_SHORTEST_PIECE = 128  # symbols. Below it, the overlap of pieces costs more than they save.


def decode_side_by_side(
    frame: NestedFrame, stages: Sequence[ForcingStage], received: NDArray[Any], frames: int
) -> tuple[Words, Flags]:
    """Decode the ``frames`` in each row of ``received``, each row by its own stage.

    Returns the bits ``(rows, frames, bits)``, and whether each frame decoded.
    """
    detectors = _detectors(frame, stages, received, frames)
    filters = [each.integer_filter for each in stages]
    symbols = np.empty((frame.rails, len(stages), frames * frame.symbols_per_frame), np.uint8)
    ok = np.empty((len(stages), frames), bool)
    for rows in _rows_by(map(len, filters)):  # A shorter filter leaves more of the pad zero.
        joined = _Joined([detectors[row] for row in rows], frame.rails)
        decoded, is_ok = multistage.decode(frame, joined, frame.pad + 1 - len(filters[rows[0]]))
        symbols[:, rows] = decoded.reshape(frame.rails, len(rows), -1)
        ok[rows] = is_ok.reshape(len(rows), frames)
    for rows in _rows_by(tuple(each.tolist()) for each in filters):
        own = symbols.take(rows, axis=1)
        symbols[:, rows], has_zero_pad = frame.unfiltered(own, filters[rows[0]])
        ok[rows] &= has_zero_pad.reshape(len(rows), frames)
    bits = frame.extract(symbols.reshape(-1, frame.symbols_per_frame))
    return bits.reshape(len(stages), frames, -1), ok


def _detectors(
    frame: NestedFrame, stages: Sequence[ForcingStage], received: NDArray[Any], frames: int
) -> list[Detector]:
    """Run every stage's FFE, and return the detector behind each.

    A noise-predictive detector has one predictor for all its SIMD lanes, so draws cannot share
    them. It fills them with pieces of its own frames.
    """
    fronts, lead = [each.front_end for each in stages], max(each.lead for each in stages)
    ffes, starts = [each.fir.taps for each in fronts], [each.delay - lead for each in fronts]
    outputs = filter_each(received, ffes, starts, lead + frames * frame.symbols_per_frame)
    pieces = max(min(LANES // frames, frame.symbols_per_frame // _SHORTEST_PIECE), 1)
    detectors = []
    for stage, output in zip(stages, outputs, strict=True):
        if isinstance(stage, NoisePredictiveStage):
            stage = replace(stage, pieces=pieces)
        values = to_rails(output[lead - stage.lead :])[: frame.rails]
        detectors.append(stage.detector(FilteredFrames(values, 0, frames, {})))
    return detectors


def _rows_by(keys: Iterable[Hashable]) -> list[list[int]]:
    """Return the numbers of the rows that have each key."""
    rows = defaultdict(list)
    for row, key in enumerate(keys):
        rows[key].append(row)
    return list(rows.values())


@dataclass
class _Joined(Detector):
    """Several detectors of equally many frames, as one detector of them all."""

    parts: list[Detector]
    rails: int

    def decide(self, known: Words | None, step: int) -> Words:
        return self._join([part.decide(own, step) for part, own in self._split(known)])

    def llrs(self, known: Words | None, step: int) -> Llrs:
        return self._join([part.llrs(own, step) for part, own in self._split(known)])

    def _split(self, known: Words | None) -> list[tuple[Detector, Words | None]]:
        if known is None:
            return [(part, None) for part in self.parts]
        by_part = known.reshape(self.rails, len(self.parts), -1).swapaxes(0, 1).copy()
        return list(zip(self.parts, by_part.reshape(len(by_part), -1, known.shape[1]), strict=True))

    def _join(self, results: list[NDArray[Any]]) -> NDArray[Any]:
        by_rail = np.hstack([each.reshape(self.rails, -1) for each in results])
        return by_rail.reshape(-1, results[0].shape[1])
