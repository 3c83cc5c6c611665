"""The design of one integer-forcing stage, for each of the three detectors."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from intforce.detectors.reduced_state.noise_prediction import ORDER
from intforce.detectors.reduced_state.trellis import MAX_PARITY_TAPS, can_track_parity
from intforce.equalizers.designer import Designer
from intforce.equalizers.equalizer import Equalizer
from intforce.errors import InputError, whole_number
from intforce.frames.modular import NO_FILTER
from intforce.frames.natural import NaturalFrame
from intforce.schemes.forcing.linear import forcing_equalizer, usable_filter
from intforce.schemes.stages.forcing import ModuloStage, NoisePredictiveStage
from intforce.schemes.stages.reduced_state import ReducedStateStage

MEMORIES = 4, 6  # the parities in a state of the small and of the large reduced-state trellis
_FEEDBACK_TAPS = (16, 32, 64, 128, 256)  # the lengths tried for the per-survivor feedback
_MOST_STATES = 256
_FEEDBACK_LOSS_DB = 0.1  # accepted for a shorter one


def modulo_stage(frame: NaturalFrame, designer: Designer, integer_filter: Any) -> ModuloStage:
    """Design the paper's receiver. With no ``integer_filter``, I(D) has the least variance."""
    return ModuloStage(frame, designer.signal, forcing_equalizer(frame, designer, integer_filter))


def noise_predictive_stage(
    frame: NaturalFrame, designer: Designer, integer_filter: Any
) -> NoisePredictiveStage:
    """Design the same FFE as ``modulo_stage``, and a noise-predictive detector after it."""
    return noise_predictive_behind(
        frame, designer, forcing_equalizer(frame, designer, integer_filter)
    )


def noise_predictive_behind(
    frame: NaturalFrame, designer: Designer, equalizer: Equalizer
) -> NoisePredictiveStage:
    """Design the noise predictor for the error of an FFE that is already designed."""
    lags = designer.error_autocorrelation(equalizer, ORDER + 1)
    return NoisePredictiveStage(frame, designer.signal, equalizer, lags)


@dataclass(frozen=True)
class ReducedStateDesign:
    """With a limit on its states or its feedback taps, the detector has one trellis and one try."""

    states: int | None = None
    feedback_taps: int | None = None

    def __call__(
        self, frame: NaturalFrame, designer: Designer, integer_filter: Any, passes: int = 1
    ) -> ReducedStateStage:
        """Design the reduced-state detector, with the FFE of the shortest DFE that loses little."""
        most = _FEEDBACK_TAPS[-1]
        if self.feedback_taps is not None:
            most = whole_number("rsse_taps", self.feedback_taps, 1, most)
        longest = designer.shortener(most)
        shorter = [taps for taps in _FEEDBACK_TAPS if taps + 1 < len(longest.target)]
        stage = ReducedStateStage(
            frame,
            designer.signal,
            designer.shortest_near(longest, shorter, _FEEDBACK_LOSS_DB),
            filters=(NO_FILTER,),
            memories=self._memories(designer.couples_rails),
            couples_rails=designer.couples_rails,
            is_biased=designer.criterion != "zf",
            passes=passes,
        )
        return stage if integer_filter is None else with_filters(stage, [integer_filter])

    @property
    def is_limited(self) -> bool:
        return self != ReducedStateDesign()

    def _memories(self, couples_rails: bool) -> tuple[int, ...]:
        if self.states is None:
            return MEMORIES[:1] if self.is_limited else MEMORIES
        states = whole_number("rsse_states", self.states, 2 << couples_rails, _MOST_STATES)
        return (states.bit_length() - 1 - couples_rails,)


reduced_state_stage = ReducedStateDesign()


def with_filters(stage: ReducedStateStage, filters: Iterable[ArrayLike]) -> ReducedStateStage:
    """Return the same stage behind these integer filters, best first."""
    checked = tuple(usable_filter(stage.frame, taps) for taps in filters)
    if not all(map(can_track_parity, checked)):
        raise InputError(
            f"the soft detector needs a filter of at most {MAX_PARITY_TAPS} taps whose first "
            "is real and odd"
        )
    return replace(stage, filters=checked)
