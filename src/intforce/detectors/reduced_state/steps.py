"""Frames laid out for a trellis: one in each of 16 SIMD lanes, and one real sample per step.

A complex filter couples the rails, so they are then interleaved: real, imaginary, real, and so on.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from intforce.detectors.detector import frame_rows
from intforce.simd.lanes import from_lanes, to_lanes

LANES = 16
_AFTER = 32  # the symbols that a piece looks ahead
_Element = TypeVar("_Element", bound=np.generic)


class Pieces:
    """Cuts rows into ``count`` overlapping pieces, so that a few frames still fill the SIMD lanes.

    The survivors converge on the first ``before`` symbols of a piece.
    """

    def __init__(self, length: int, before: int, count: int) -> None:
        self.width = min(-(-(length - before - _AFTER) // count) + before + _AFTER, length)
        self.starts = np.linspace(0, length - self.width, count).astype(np.intp)
        self._ends = [*(self.starts[1:] + before).tolist(), length]

    def cut(self, rows: NDArray[_Element]) -> NDArray[_Element]:
        return sliding_window_view(rows, self.width, axis=1)[:, self.starts].reshape(-1, self.width)

    def joined(self, pieces: NDArray[_Element]) -> NDArray[_Element]:
        """Take each position from the last piece whose survivors have converged by then."""
        by_row = pieces.reshape(-1, len(self.starts), self.width)
        spans = zip(self.starts, [0, *self._ends], self._ends, strict=False)
        return np.hstack(
            [by_row[:, at, a - start : b - start] for at, (start, a, b) in enumerate(spans)]
        )


@dataclass(frozen=True)
class Steps:
    """``frames`` frames of ``length`` symbols, each after the ``lead`` symbols that precede it.

    With ``pieces``, each piece of a frame has a lane of its own.
    """

    rails: int
    frames: int
    length: int
    lead: int
    coupled: bool
    pieces: Pieces | None = None

    def from_stream(self, stream: NDArray[_Element]) -> NDArray[_Element]:
        """Lay out ``(rails, lead + frames * length)`` values as ``(groups, steps, 16)``."""
        if self.pieces is None:
            return self._lay(stream, self.length)
        rows = frame_rows(stream, np.arange(self.frames), self.length, self.lead)
        return self.from_rows(rows)

    def from_rows(self, rows: NDArray[_Element]) -> NDArray[_Element]:
        """Lay out ``(rails * frames, lead + length)`` values."""
        if self.pieces:
            return self._as_frames(self.pieces).from_rows(self.pieces.cut(rows))
        return self._lay(rows.reshape(self.rails, -1), self.lead + self.length)

    def to_rows(self, steps: NDArray[_Element]) -> NDArray[_Element]:
        """Undo ``from_rows``."""
        if self.pieces:
            return self.pieces.joined(self._as_frames(self.pieces).to_rows(steps))
        if self.rails == 1:
            return from_lanes(steps, self.frames)
        rails = (steps[:, 0::2], steps[:, 1::2]) if self.coupled else np.split(steps, 2)
        return np.vstack([from_lanes(np.ascontiguousarray(rail), self.frames) for rail in rails])

    def _as_frames(self, pieces: Pieces) -> "Steps":
        frames = self.frames * len(pieces.starts)
        return replace(self, frames=frames, length=pieces.width, lead=0, pieces=None)

    def _lay(self, rails: NDArray[_Element], stride: int) -> NDArray[_Element]:
        width = self.lead + self.length
        laid = [to_lanes(rail, self.frames, width, stride, LANES) for rail in rails]
        if self.coupled:
            return np.stack(laid, axis=2).reshape(-1, 2 * width, LANES)
        return laid[0] if self.rails == 1 else np.concatenate(laid)


def taps_by_step(taps: NDArray[np.number], coupled: bool) -> NDArray[np.float32]:
    """Return ``result[rail, lag]``: the effect of that rail's sample ``lag`` steps later.

    The first tap must be real.
    """
    if not coupled:
        return taps.real.astype(np.float32)[None]
    result = np.zeros((2, 2 * len(taps)), np.float32)
    result[:, 0::2] = taps.real
    result[0, 1::2], result[1, 1:-1:2] = taps.imag, -taps.imag[1:]
    return result
