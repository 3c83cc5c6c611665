"""The reduced-state trellis as a detector of I(D)·x, one bit level at a time.

Once the low bit levels of I(D)·x are decoded, undoing the filter gives those of x. Each sent level
is then ``low + step * t``, and the next bit of I(D)·x is the parity of I(D)·t, flipped by a known
one.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Flags, Llrs, Words
from intforce.detectors.detector import Detector, FilteredFrames, Frames, frame_rows
from intforce.detectors.reduced_state.steps import Pieces, Steps
from intforce.detectors.reduced_state.trellis import ReducedTrellis
from intforce.frames import modular
from intforce.frames.natural import NaturalFrame
from intforce.simd.rails import Rails

_SETTLING = 48  # symbols at the start of a piece, on which the survivors settle
_PIECE = 780  # the least symbols of a piece


@dataclass
class ReducedDetector(Detector):
    """``values``, ``dither`` and ``fixed`` have a row for each word, which starts with its lead.

    ``coset_trellis`` decides the bit levels above a decoded one. Their distances are 6 dB larger,
    so a small one will do.
    """

    frame: NaturalFrame
    trellis: ReducedTrellis
    coset_trellis: ReducedTrellis
    taps: NDArray[Any]
    steps: Steps
    values: Rails
    dither: Rails
    fixed: Flags  # where the level is the dither itself
    passes: int
    leads: Rails | None = None  # their levels, as first decided
    first_choices: Words | None = None  # of the hard search for the lowest bit level

    @classmethod
    def of_frames(
        cls,
        frame: NaturalFrame,
        filtered: FilteredFrames,
        frames: Frames,
        lead: int,
        trellis: ReducedTrellis,
        taps: NDArray[Any],
        passes: int,
        past: tuple[Rails, int] | None = None,
    ) -> "ReducedDetector":
        """Return the detector of some of the frames.

        ``past`` is a stream of decided levels, and how many at the start of each lead come from it.
        """
        (rails, count), length = filtered.values.shape, frame.symbols_per_frame
        pieces, before = None, max(lead, _SETTLING)
        if frame.is_stacked:  # Its frames are long, and few.
            parts = max((lead + length) // max(_PIECE, 6 * before), 1)
            pieces = Pieces(lead + length, before, parts)
        steps = Steps(rails, len(frames), length, lead, trellis.coupled, pieces)
        start = filtered.start - lead
        fixed = frame.is_pad(start, count)
        fixed[: max(-start, 0)] = True  # The silence before the stream, where the dither is zero.
        values = frame_rows(filtered.values, frames, length, lead)
        dither = frame_rows(filtered.dither_from(frame, start, count), frames, length, lead)
        fixed = np.tile(frame_rows(fixed[None], frames, length, lead), (rails, 1))
        if past is not None:
            levels, known = past
            dither[:, :known] = frame_rows(levels, frames, length, lead)[:, :known]
            fixed[:, :known] = True
        return cls(frame, trellis, trellis, taps, steps, values, dither, fixed, passes)

    def retry(
        self, frames: Frames, trellis: ReducedTrellis, taps: NDArray[Any]
    ) -> "ReducedDetector":
        """Return a detector of some of the frames. It keeps a hard search on the same trellis.

        That search finds the levels sent, which do not depend on I(D).
        """
        values, dither, fixed = (
            self._of(frames, a) for a in (self.values, self.dither, self.fixed)
        )
        steps = replace(self.steps, frames=len(frames))
        inputs = steps, values, dither, fixed
        new = ReducedDetector(self.frame, trellis, self.coset_trellis, taps, *inputs, self.passes)
        if trellis is self.trellis and self.first_choices is not None and self.leads is not None:
            new.first_choices = self._of(frames, self.first_choices)
            new.leads = self._of(frames, self.leads)
        return new

    def decide(self, known: Words | None, step: int) -> Words:
        lowest, frames = self._prepare(known, step), np.arange(self.steps.frames)
        choices: Words | None
        if known is not None:
            choices = self._run(self.coset_trellis, frames, None)[1]
        elif (choices := self.first_choices) is None:
            choices = self.first_choices = self._run(self.trellis, frames, None)[1]
        return self._filtered(lowest + choices.astype(np.int16) * step)

    def llrs(self, known: Words | None, step: int, priors: Llrs | None = None) -> Llrs:
        flips = self._filtered(self._prepare(known, step)) & np.uint8(step) != 0
        self._signs = 1 - 2 * flips.astype(np.float32)
        priors = None if priors is None else priors * self._signs
        trellis = self.coset_trellis if step > 1 and self.frame.is_stacked else self.trellis
        self._soft_trellis = trellis
        return self._run(trellis, np.arange(self.steps.frames), priors)[0] * self._signs

    def extrinsic_llrs(self, frames: Frames, priors: Llrs) -> Llrs:
        signs = self._of(frames, self._signs)
        return self._run(self._soft_trellis, frames, priors * signs)[0] * signs

    def unfiltered(self) -> "ReducedDetector":
        return replace(self, taps=modular.NO_FILTER)

    def _prepare(self, known: Words | None, step: int) -> NDArray[np.int16]:
        """Find each level's range. Return the symbols at t = 0, not yet reduced modulo q."""
        q, lead, base = self.frame.q, self.steps.lead, self.dither.copy()
        if known is not None:
            lower = modular.undo_filter(self._planes(known), self.taps, step, self.frame.pad)[0]
            base[:, lead:] += lower.reshape(known.shape)
        base -= step * np.rint((base + (q - step) / 2) / step)
        self._step, self._lows = step, np.where(self.fixed, self.dither, base)
        self._tops = ~self.fixed * np.uint8(q // step - 1)
        if self.leads is not None:
            self._lows[:, :lead], self._tops[:, :lead] = self.leads, 0
        return (self._lows - self.dither)[:, lead:].astype(np.int16)

    def _run(
        self, trellis: ReducedTrellis, frames: Frames, priors: Llrs | None
    ) -> tuple[Llrs, Words]:
        steps, lead = replace(self.steps, frames=len(frames)), self.steps.lead
        values, lows, tops = (self._of(frames, a) for a in (self.values, self._lows, self._tops))
        padded = np.zeros_like(values) if priors is None else np.pad(priors, ((0, 0), (lead, 0)))
        inputs = tuple(map(steps.from_rows, (values, lows, tops, padded)))
        soft, hard = trellis.run(inputs, self._step, self.taps)
        llrs, choices = steps.to_rows(soft), steps.to_rows(hard)
        if self.leads is None:
            self.leads = lows[:, :lead] + choices[:, :lead]
        return llrs[:, lead:], choices[:, lead:]

    def _filtered(self, symbols: NDArray[np.int16]) -> Words:
        q = self.frame.q
        planes = self._planes((symbols - symbols // q * q).astype(np.uint8))
        return modular.apply_filter(planes, self.taps, q).reshape(symbols.shape)

    def _planes(self, symbols: Words) -> Words:
        return symbols.reshape(self.steps.rails, -1, self.frame.period)

    def _of(self, frames: Frames, rows: NDArray[Any]) -> NDArray[Any]:
        if len(frames) == self.steps.frames:
            return rows
        by_rail = rows.reshape(self.steps.rails, self.steps.frames, -1)
        return by_rail[:, frames].reshape(-1, rows.shape[1])
