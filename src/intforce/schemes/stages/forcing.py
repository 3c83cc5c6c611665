"""Integer forcing: equalize to I(D), remove the dither, detect modulo q, decode, and undo I(D)."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Flags, Llrs, Words
from intforce.detectors.decoding import multistage
from intforce.detectors.detector import Detector, FilteredFrames, Frames, frame_rows
from intforce.detectors.genie import coset_errors
from intforce.detectors.reduced_state.noise_prediction import LEAD, PredictingDetector, Predictor
from intforce.detectors.symbolwise.slicer import NO_OFFSETS, Slicer
from intforce.errors import InputError
from intforce.frames.modular import apply_filter
from intforce.frames.signal import SignalFrame
from intforce.schemes.stages.stage import Detection, DetectorModel, MultilevelStage, Stage
from intforce.simd.fir import Fir
from intforce.simd.rails import Rails


@dataclass(frozen=True, eq=False)
class ForcingStage(MultilevelStage):
    """The equalizer's target response is I(D)."""

    @cached_property
    def integer_filter(self) -> NDArray[Any]:
        return as_integers(self.equalizer.target)

    @abstractmethod
    def detector(self, filtered: FilteredFrames, frames: Frames | None = None) -> Detector:
        """Return the detector of some of the frames, or of all."""

    def decode_some(self, filtered: FilteredFrames, frames: Frames) -> tuple[Words, Flags]:
        detector = self.detector(filtered, frames)
        return multistage.decode_frames(self.frame, detector, self.integer_filter)[1:]

    def decision_errors(
        self, filtered: FilteredFrames, symbols: Words, step: int, wanted: Sequence[int]
    ) -> list[Words]:
        correct = apply_filter(symbols, self.integer_filter, self.frame.q)
        return [coset_errors(self.detector(filtered), correct, step, self.frame.q)]

    def without_dither(self, filtered: FilteredFrames) -> Rails:
        """Subtract, in place, I(D) times the centred dither, which runs from frame to frame."""
        start, count = filtered.start - self.lead, filtered.values.shape[1]
        first = max(start - len(self.integer_filter) + 1, 0)
        dither = filtered.dither_from(self.frame, first, start + count - first)
        self._dither_filter.add_to(filtered.values, dither, start - first)
        return filtered.values

    @cached_property
    def _dither_filter(self) -> Fir:
        return Fir(-self.integer_filter)


@dataclass(frozen=True, eq=False)
class ModuloStage(ForcingStage):
    """The paper's receiver, which slices each sample modulo q."""

    def detector(self, filtered: FilteredFrames, frames: Frames | None = None) -> Detector:
        values, length = self.without_dither(filtered), self.frame.symbols_per_frame
        values = values if frames is None else frame_rows(values, frames, length, 0)
        return Slicer(values, NO_OFFSETS, self.frame.q, length, self.rail_variance, bounded=False)

    def detector_models(self, step: int) -> list[DetectorModel]:
        return [DetectorModel(is_modulo=True, filters=(self.integer_filter,))]


@dataclass(frozen=True, eq=False)
class NoisePredictiveStage(ForcingStage):
    """Noise-predictive sequence detection modulo q, which is quick but gives no LLRs."""

    error_autocorrelation: NDArray[Any]
    pieces: int = 1  # of a frame, each in a SIMD lane of its own

    @property
    def lead(self) -> int:
        return LEAD

    def detector(self, filtered: FilteredFrames, frames: Frames | None = None) -> Detector:
        length, q, values = (
            self.frame.symbols_per_frame,
            self.frame.q,
            self.without_dither(filtered),
        )
        if frames is None:
            return PredictingDetector(
                values, length, q, self._predictor, filtered.memory, self.pieces
            )
        runs = frame_rows(values, frames, length, LEAD).reshape(len(values), -1)
        return PredictingDetector(runs, length, q, self._predictor, None, self.pieces)

    def detector_models(self, step: int) -> list[DetectorModel]:
        predictor = self._predictor
        states = predictor.states if step == 1 else 2
        return [
            DetectorModel(
                response=predictor.error_filter,
                whitening=predictor.error_filter,
                memory=max((states.bit_length() - 1) // (1 + predictor.coupled), 1),
                is_modulo=True,
                filters=(self.integer_filter,),
                is_floor_or_ceiling=True,
                branches=2 * predictor.states,
            )
        ]

    def detections(self) -> list[Detection]:
        taps = len(self._predictor.error_filter) - 1
        sizes = (self._predictor.states if x == 1 else 2 for x in self.frame.detected_steps)
        return [Detection(taps, each, 2 * each * self.frame.rails, each) for each in sizes]

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self.error_autocorrelation)


@dataclass(frozen=True, eq=False)
class SignalCodeStage(Stage[SignalFrame]):
    """Integer forcing with a signal code, whose lattice decoder takes the samples themselves."""

    unpredictable = "a soft decoder's failures do not follow from a count of errors"
    has_other_arithmetic = True

    def decode(self, filtered: FilteredFrames) -> tuple[Words, Flags]:
        taps = as_integers(self.equalizer.target)
        return self.frame.decode(filtered.values, filtered.start, taps, self.rail_variance)

    def llrs(self, filtered: FilteredFrames) -> Llrs:
        raise InputError("a signal code has no bits of its own to give LLRs for")

    def raw_errors(self, filtered: FilteredFrames, bits: Words) -> Flags:
        """No decisions are made ahead of its decoder."""
        return np.zeros(0, bool)


def as_integers(taps: NDArray[Any]) -> NDArray[Any]:
    """Return whole taps as int64, unless they are Gaussian integers."""
    return taps if taps.imag.any() else taps.real.astype(np.int64)
