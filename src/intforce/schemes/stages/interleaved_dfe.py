"""Guess and Varanasi's DFE, which feeds back decoded words.

A block is ``depth`` frames written as rows, with ``guard`` guard rows below, and sent column by
column. So the postcursor ISI on one frame all comes from the frames above it.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Flags, Llrs, Words
from intforce.detectors.decoding import multistage
from intforce.detectors.detector import FilteredFrames
from intforce.detectors.genie import by_bit_level, lowest_errors
from intforce.frames.mapping import write_levels
from intforce.frames.modular import NO_FILTER
from intforce.frames.natural import NaturalFrame
from intforce.schemes.stages.stage import Detection, Stage
from intforce.simd.rails import Rails


class _Cancelled(NamedTuple):
    """A block's frames, in the order that they were given."""

    values: Rails  # less the ISI from the rows above
    bits: Words
    ok: Flags


@dataclass(frozen=True, eq=False)
class InterleavedDfeStage(Stage[NaturalFrame]):
    """Decodes one row of every block at a time, and subtracts its ISI, right or wrong."""

    depth: int
    guard: int

    @property
    def target(self) -> NDArray[Any]:
        """The slicer's input has no postcursors left."""
        return np.ones(1)

    @property
    def samples_per_frame(self) -> int:
        """To the front end a whole block is one frame."""
        return (self.depth + self.guard) * self.frame.symbols_per_frame

    def decode(self, filtered: FilteredFrames) -> tuple[Words, Flags]:
        return self._cancel(filtered)[1:]

    def llrs(self, filtered: FilteredFrames) -> Llrs:
        slicer = self.slicer(self.equalize(filtered), self.dither(filtered))
        return multistage.lowest_llrs(self.frame, slicer, self.frame.pad)

    def aligned_llrs(self, filtered: FilteredFrames, bits: Words) -> list[Llrs]:
        """The rows above are taken to have decoded, as the lower bit levels are."""
        values = self._cancel(filtered, self.frame.encode(bits)).values
        rails = np.ascontiguousarray(values).reshape(self.frame.rails, -1)
        slicer = self.slicer(rails, self.dither(filtered))
        return list(by_bit_level(self.frame, slicer, bits, NO_FILTER))

    def raw_errors(self, filtered: FilteredFrames, bits: Words) -> Flags:
        slicer = self.slicer(self.equalize(filtered), self.dither(filtered))
        return lowest_errors(self.frame, slicer, bits, NO_FILTER)

    def detections(self) -> list[Detection]:
        return [Detection(len(self.equalizer.target) - 1, precedes_decoder=False)]

    def equalize(self, filtered: FilteredFrames) -> Rails:
        return np.ascontiguousarray(self._cancel(filtered).values).reshape(self.frame.rails, -1)

    def dither(self, filtered: FilteredFrames) -> Rails:
        """The guard rows have none."""
        first = filtered.start // (self.depth + self.guard) * self.depth
        count = filtered.frames * self.depth * self.frame.symbols_per_frame
        return self.frame.dither_from(first, count)

    def _cancel(self, filtered: FilteredFrames, symbols: Words | None = None) -> _Cancelled:
        """A measurement may give the true ``symbols``, in place of the decoded ones."""
        feedback = self.equalizer.target[:0:-1]  # the oldest row's first
        taps = np.array([feedback.real, feedback.imag][: 1 + feedback.imag.any()], np.float32)
        frame, depth, lags, blocks = self.frame, self.depth, feedback.size, filtered.frames
        n, q, rails = frame.symbols_per_frame, frame.q, frame.rails
        columns = filtered.values.reshape(rails, -1, depth + self.guard)[:, :, :depth]
        values = np.ascontiguousarray(columns.transpose(2, 0, 1))  # (row, rail, symbol)
        by_frame = self.dither(filtered)
        by_row = by_frame.reshape(rails, -1, depth, n).transpose(2, 0, 1, 3)
        dither = np.ascontiguousarray(by_row).reshape(values.shape)
        levels = np.zeros((lags + depth, *values.shape[1:]), np.float32)
        bits = np.empty((blocks, depth, frame.bits_per_frame), np.uint8)
        ok = np.empty((blocks, depth), bool)
        for row in range(depth):
            isi = np.einsum("pj,jrk->prk", taps, levels[row : row + lags])
            values[row] -= isi[0]
            if len(isi) == 2:
                values[row, 0] += isi[1, 1]
                values[row, 1] -= isi[1, 0]
            if symbols is None:
                slicer = self.slicer(values[row], dither[row])
                decoded = multistage.decode_frames(frame, slicer, NO_FILTER)
                known, bits[:, row], ok[:, row] = decoded.symbols(), decoded.bits, decoded.ok
            else:
                known = np.ascontiguousarray(symbols[row::depth])
            write_levels(known, dither[row], q, 1.0, levels[lags + row])
        in_order = values.reshape(depth, rails, -1, n).transpose(1, 2, 0, 3)
        return _Cancelled(in_order, bits.reshape(ok.size, -1), ok.ravel())
