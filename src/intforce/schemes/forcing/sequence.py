"""``if-np`` and ``if-turbo``: which detectors and filters to try on a frame, and in what order.

No one detector covers every channel. The noise-predictive one takes any I(D), however far its taps
lie apart, but sees only the last 16 samples and needs a filter that keeps the noise small. The
reduced-state one cancels distant postcursors and needs no filter at all, but takes only short ones.
So both are tried, and the last resort is the filter of least variance, as in plain ``if``.

``rsse`` and ``rsse-turbo`` are the same with I(D) = 1, which makes them the known techniques of
noise-predictive and reduced-state sequence estimation. What ``if-np`` and ``if-turbo`` gain over
them is due to the integer filter.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from intforce.codes import calls
from intforce.detectors.full_trellis.screening import can_screen
from intforce.detectors.reduced_state.trellis import can_track_parity
from intforce.equalizers.designer import Designer
from intforce.errors import InputError
from intforce.frames.format import FrameFormat, frame_of
from intforce.frames.modular import NO_FILTER, parities_of
from intforce.frames.natural import NaturalFrame
from intforce.schemes.forcing.detectors import (
    ReducedStateDesign,
    modulo_stage,
    noise_predictive_behind,
    noise_predictive_stage,
    with_filters,
)
from intforce.schemes.forcing.filter_trial import Ranked, StageDesign, rank_filters
from intforce.schemes.forcing.parity_trial import rank_parity_filters
from intforce.schemes.options import Options, checked_iterations
from intforce.schemes.plan import Deferred, Plan
from intforce.schemes.stages.forcing import NoisePredictiveStage
from intforce.schemes.stages.reduced_state import ReducedStateStage
from intforce.schemes.stages.stage import MultilevelStage

_Stage = TypeVar("_Stage", bound=MultilevelStage)
# The noise-predictive detector chooses between a sample's floor and its ceiling, which fails when
# the noise passes 1. A plain slicer fails when it passes 1/2. So a filter with four times the least
# variance would be no better than plain integer forcing.
_MOST_VARIANCE = 3
# That detector goes first if ``Ranked.errors`` from its trial is at most this. More errors come in
# bursts, which can also spoil an uncoded bit level, where no decoder sees it.
_FEW_ERRORS = 2.5
# Up to this, in units of the spacing, a slicer gets under 3e-11 of an uncoded bit level wrong.
_SAFE_VARIANCE = 0.15**2


def one_pass(frame: FrameFormat, designer: Designer, options: Options) -> Plan:
    """``if-np``: each stage detects once and decodes once."""
    planner = _Planner(frame, designer, options, passes=None)
    return planner.without_trials() or planner.one_pass()


def iterated(frame: FrameFormat, designer: Designer, options: Options) -> Plan:
    """``if-turbo``: each code gets its soft decoder, which iterates with the detector."""
    planner = _Planner(frame, designer, options, checked_iterations(options))
    return planner.without_trials() or planner.iterated()


def one_pass_unfiltered(frame: FrameFormat, designer: Designer, options: Options) -> Plan:
    """``rsse``."""
    return one_pass(frame, designer, replace(options, integer_filter=[1]))


def iterated_unfiltered(frame: FrameFormat, designer: Designer, options: Options) -> Plan:
    """``rsse-turbo``."""
    return iterated(frame, designer, replace(options, integer_filter=[1]))


class _Planner:
    """``passes`` is the most turbo iterations, or ``None`` to keep the frame's own decoders."""

    def __init__(
        self, frame: FrameFormat, designer: Designer, options: Options, passes: int | None
    ) -> None:
        self._format, self._frame = frame, cast(NaturalFrame, frame_of(frame))
        self._designer, self._options, self._passes = designer, options, passes
        self._given = options.integer_filter
        self._is_hard = not any(map(calls.is_soft, frame.codes))
        self._modulo_design: StageDesign = noise_predictive_stage if self._is_hard else modulo_stage
        self._reduced_design = ReducedStateDesign(options.rsse_states, options.rsse_taps)

    def without_trials(self) -> Plan | None:
        """Plan with no simulation, for a fading draw or a designer that has no channel model.

        The cheapest stage goes first, and the others are designed only when a frame fails. That
        relies on the decoder to detect its failures. Return ``None`` where trials should be run.
        """
        frame, designer = self._frame, self._designer
        if designer.model and (self._options.trials or frame.is_stacked or not can_screen(frame)):
            return None
        sliced = self._if_possible(modulo_stage, self._given)
        if sliced is None:
            return None
        if self._given is not None and not can_track_parity(sliced.integer_filter):
            return None
        later = [Deferred(partial(self._reduced_state_behind, sliced.integer_filter))]
        if self._reduced_design.is_limited:
            return self._in_order([cast(MultilevelStage, later[0].stage)])
        if self._is_hard:
            predictive = partial(noise_predictive_behind, frame, designer, sliced.equalizer)
            later.insert(0, Deferred(predictive))
        if sliced.rail_variance <= _SAFE_VARIANCE:
            return self._plan(sliced, later, sliced)
        first = cast(MultilevelStage, later[0].stage)
        return self._plan(first, later[1:], sliced if self._is_hard else first)

    def one_pass(self) -> Plan:
        """Try the noise-predictive detector first if it does well in a trial, as it is faster."""
        least = self._least_variance()
        if not self._is_hard or least is None:
            return self._soft_first(self._reduced_state(), least)
        reduced = self._if_possible(self._reduced_design, self._given)
        if reduced is None:  # The given filter is not one that it takes.
            return self._in_order([least])
        ranked = self._ranked(noise_predictive_stage, _any_filter)
        good = [each for each in ranked if each.errors <= _FEW_ERRORS]
        quick = self._low_noise_stage(good, least)
        if quick is None:
            return self._soft_first(reduced, least)
        if self._given is None:
            filters = [quick.integer_filter, *(each.taps for each in ranked), NO_FILTER]
            reduced = with_filters(reduced, _one_per_parity(filters))
        return self._in_order([quick, reduced, least])

    def iterated(self) -> Plan:
        return self._soft_first(self._reduced_state(), self._least_variance())

    def _soft_first(self, reduced: ReducedStateStage, least: MultilevelStage | None) -> Plan:
        """Start with the reduced-state detector, which is the soft one.

        A stage precedes it only for a filter that it cannot take, and that does better in a trial.
        """
        if self._given is not None:
            return self._in_order([reduced, least])
        # The soft detector's FFE does not depend on I(D), so MMSE may rank filters where ZF cannot.
        own_ranking = partial(
            self._ranked, self._reduced_design, can_track_parity, criterion="mmse"
        )
        if self._frame.is_stacked and not self._is_hard:
            channel, taps = self._designer.needed_model().channel, self._frame.pad + 1
            filters = rank_parity_filters(
                channel, self._format, self._options.ffe, reduced.passes > 1, taps
            )
            reduced = replace(reduced, filters=tuple(filters[:2]))
        else:
            reduced = with_filters(reduced, _one_per_parity([each.taps for each in own_ranking()]))
        if least is None or can_track_parity(least.integer_filter):
            return self._in_order([reduced, least])
        others = self._ranked(noise_predictive_stage, _beyond_soft_detector)
        better = [each for each in others if each.errors < own_ranking()[0].errors]
        return self._in_order([self._low_noise_stage(better, least), reduced, least])

    def _reduced_state(self) -> ReducedStateStage:
        frame = self._frame.with_soft_decoders() if self._passes else self._frame
        return self._reduced_design(frame, self._designer, self._given, self._passes or 1)

    def _reduced_state_behind(self, taps: NDArray[Any]) -> ReducedStateStage:
        stage = self._reduced_state()
        return with_filters(stage, _one_per_parity([taps, stage.integer_filter]))

    def _ranked(
        self, design: StageDesign, usable: Callable[..., bool], **changed: Any
    ) -> list[Ranked]:
        channel, options = self._designer.needed_model().channel, replace(self._options, **changed)
        return rank_filters(channel, self._format, design, options, usable)

    def _low_noise_stage(
        self, ranked: list[Ranked], least: MultilevelStage
    ) -> MultilevelStage | None:
        """Return the stage behind the first of these filters that leaves little enough noise."""
        most = _MOST_VARIANCE * least.equalizer.noise_variance
        for taps, _ in ranked:
            if np.array_equal(taps, least.integer_filter):
                return least
            tried = self._if_possible(self._modulo_design, taps)
            if tried and tried.equalizer.noise_variance <= most:
                return tried
        return None

    def _least_variance(self) -> MultilevelStage | None:
        """Return the stage behind the given filter or that of least variance, if ZF allows."""
        if self._reduced_design.is_limited:  # That detector is then the whole receiver.
            return None
        return self._if_possible(self._modulo_design, self._given)

    def _if_possible(self, design: Callable[..., _Stage], taps: Any) -> _Stage | None:
        with suppress(InputError):
            return design(self._frame, self._designer, taps)
        return None

    def _in_order(self, stages: list[MultilevelStage | None]) -> Plan:
        """Return the plan of these stages. Its LLRs come from one with the first stage's I(D)."""
        first, *later = dict.fromkeys(each for each in stages if each is not None)
        with_llrs = (
            each
            for each in (first, *later)
            if np.array_equal(each.integer_filter, first.integer_filter)
            and not isinstance(each, NoisePredictiveStage)
        )
        plain = partial(modulo_stage, self._frame, self._designer, first.integer_filter)
        return self._plan(first, later, next(with_llrs, Deferred(plain)))

    def _plan(self, first: MultilevelStage, later: list[Any], soft: Any) -> Plan:
        parameters = {"integer_filter": first.integer_filter}
        return Plan(self._format, first, tuple(later), soft, parameters)


def _one_per_parity(filters: list[NDArray[Any]]) -> list[NDArray[Any]]:
    """Return those that the soft detector takes. It sees only parities, so keep one for each."""
    by_parity: dict[tuple[complex, ...], NDArray[Any]] = {}
    for taps in filter(can_track_parity, filters):
        by_parity.setdefault(tuple(parities_of(taps)), taps)
    return list(by_parity.values())


def _any_filter(_: NDArray[Any]) -> bool:
    return True


def _beyond_soft_detector(taps: NDArray[Any]) -> bool:
    return not can_track_parity(taps)
