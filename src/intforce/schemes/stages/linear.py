"""A linear equalizer and a slicer."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from intforce.detectors.detector import Detector, FilteredFrames
from intforce.frames.modular import NO_FILTER
from intforce.schemes.stages.stage import DetectorModel, MultilevelStage


@dataclass(frozen=True, eq=False)
class LinearStage(MultilevelStage):
    """Behind a Tomlinson-Harashima precoder the slicer works ``modulo`` q."""

    modulo: bool = False

    def detector(self, filtered: FilteredFrames) -> Detector:
        return self.slicer(filtered.values, self.dither(filtered), bounded=not self.modulo)

    @property
    def expected_response(self) -> NDArray[Any]:
        """A precoder, or a genie, has removed any postcursors of the target response."""
        return NO_FILTER

    def detector_models(self, step: int) -> list[DetectorModel]:
        return [DetectorModel(is_modulo=self.modulo)]
