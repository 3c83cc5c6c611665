"""Integer forcing with the reduced-state detector: slower, but soft, and with a long memory.

The FFE here is a DFE's and does not depend on I(D), which only says whose parities the decoder
gets. So a frame that fails is tried again at little cost: with more states, and then behind the
next best filter.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Flags, Words
from intforce.detectors.decoding.multistage import decode_frames
from intforce.detectors.detector import FilteredFrames, Frames, after_lead
from intforce.detectors.genie import coset_errors
from intforce.detectors.reduced_state.detector import ReducedDetector
from intforce.detectors.reduced_state.trellis import ReducedTrellis
from intforce.detectors.symbolwise.feedback_loop import FeedbackLoop
from intforce.frames.modular import NO_FILTER
from intforce.schemes.stages.stage import (
    Detection,
    DetectorModel,
    MultilevelStage,
    merge_retries,
)
from intforce.simd.rails import Rails

_SETTLING = 48  # symbols before a frame on which the survivors settle, if the pad is too short


@dataclass(frozen=True, eq=False)
class ReducedStateStage(MultilevelStage):
    """The small trellis tries the first of the ``filters``, and the large one the first two.

    With ``passes`` above 1, the detector and a soft decoder exchange extrinsic values.
    """

    filters: tuple[NDArray[Any], ...]
    memories: tuple[int, ...]  # the parities in a state of the small trellis, and of any large one
    couples_rails: bool  # whether the channel does
    is_biased: bool  # as an MMSE equalizer is, and a ZF one is not
    passes: int = 1

    @property
    def integer_filter(self) -> NDArray[Any]:
        """Behind a precoder, the detector's filter only undoes that."""
        return NO_FILTER if self.frame.precoder else self.filters[0]

    @property
    def feedback_taps(self) -> int:
        return len(self.target) - 1

    @property
    def propagates_errors(self) -> bool:
        return self.feedback_taps > 0

    @property
    def lead(self) -> int:
        pad = self.frame.pad
        return self.feedback_taps + _SETTLING if self.feedback_taps > pad else pad

    def detector(self, filtered: FilteredFrames, frames: Frames | None = None) -> ReducedDetector:
        if self._loop is None:
            return self._detector(filtered, frames, None)
        past = self._dfe_decisions(self._loop, filtered), self.feedback_taps
        return self._detector(filtered, frames, past)

    def decode(self, filtered: FilteredFrames) -> tuple[Words, Flags]:
        return self.decode_some(filtered, np.arange(filtered.frames))

    def decode_some(self, filtered: FilteredFrames, frames: Frames) -> tuple[Words, Flags]:
        detector, tried = self.detector(filtered, frames), np.arange(len(frames))
        _, bits, ok = decode_frames(self.frame, self.calibrated(detector), self.filters[0])
        for taps in self._retries:
            if (failed := np.flatnonzero(~ok)).size:
                detector, tried = (
                    detector.retry(tried.searchsorted(failed), self._large, taps),
                    failed,
                )
                merge_retries(bits, ok, failed, *decode_frames(self.frame, detector, taps)[1:])
        return bits, ok

    def skip(self, filtered: FilteredFrames) -> None:
        if self._loop is not None:
            self._dfe_decisions(self._loop, filtered)

    def detector_models(self, step: int) -> list[DetectorModel]:
        """Above the lowest bit level, every attempt has the small trellis."""
        tries = list(zip(self.memories, (self.filters[:1], self._retries), strict=False))
        coupled = self._small.coupled  # A state's parities are then of both rails.
        return [
            DetectorModel(
                response=self.target,
                memory=(memory + coupled) // (1 + coupled),
                bias=self.equalizer.noise_variance * self.is_biased,
                filters=filters,
                branches=2 ** (memory + coupled) * (2 + self.feedback_taps // 4),
                reads_undecoded_lead=step > 1,
            )
            for memory, filters in (tries if step == 1 else [(self.memories[0], tries[-1][1])])
        ]

    def detections(self) -> list[Detection]:
        attempts = [(self._small, self.filters[0]), *((self._large, x) for x in self._retries)]
        found = [Detection(self.feedback_taps)] if self._loop else []
        for (trellis, taps), step in itertools.product(attempts, self.frame.detected_steps):
            own = trellis if step == 1 else self._small
            states = own.states(taps, is_binary=self.frame.q <= 2 * step)
            one = Detection(self.feedback_taps, states, 2 * states * self.frame.rails, states)
            found += [one] * self.frame.passes_on(step, self.passes)
        return found

    @property
    def attempts(self) -> int:
        return 1 + len(self._retries)

    @property
    def _retries(self) -> tuple[NDArray[Any], ...]:
        """The filters that the large trellis is tried behind."""
        return self.filters[:2] if len(self.memories) > 1 else ()

    def decision_errors(
        self, filtered: FilteredFrames, symbols: Words, step: int, wanted: Sequence[int]
    ) -> list[Words]:
        """Each frame's lead is given to the detector as it was sent."""
        assert filtered.sent is not None
        past = np.pad(filtered.sent, ((0, 0), (self.lead, 0))) / np.float32(self.frame.spacing)
        known = self.lead if step > 1 else min(self.feedback_taps, self.lead)
        first, frames = self._detector(filtered, None, (past, known)), np.arange(filtered.frames)
        return [
            coset_errors(first.retry(frames, trellis, NO_FILTER), symbols, step, self.frame.q)
            for trellis in (self._large if each else self._small for each in wanted)
        ]

    def _detector(
        self, filtered: FilteredFrames, frames: Frames | None, past: tuple[Rails, int] | None
    ) -> ReducedDetector:
        frames = np.arange(filtered.frames) if frames is None else frames
        return ReducedDetector.of_frames(
            self.frame, filtered, frames, self.lead, self._small, self.filters[0], self.passes, past
        )

    @cached_property
    def _small(self) -> ReducedTrellis:
        return self._trellis(self.memories[0])

    @cached_property
    def _large(self) -> ReducedTrellis:
        return self._trellis(self.memories[1])

    def _trellis(self, memory: int) -> ReducedTrellis:
        frame = self.frame
        coupled = self.couples_rails or any(taps.imag.any() for taps in self.filters)
        power = frame.spacing**-2 / frame.rails  # on a rail, in units of the spacing
        return ReducedTrellis(
            self.target,
            self.rail_variance,
            power if self.is_biased else np.inf,
            coupled,
            memory + coupled,
            prior_weight=frame.prior_weight,
            is_exact=frame.is_stacked,
        )

    @cached_property
    def _loop(self) -> FeedbackLoop | None:
        if self.feedback_taps <= self.frame.pad:
            return None
        return FeedbackLoop(self.target, self.frame.q, self.frame.symbols_per_frame)

    def _dfe_decisions(self, loop: FeedbackLoop, filtered: FilteredFrames) -> Rails:
        """Run a plain DFE along the stream, to tell each frame's survivors what came before.

        With no past at all they would start in a burst of errors, which may outlast the lead.
        """
        frame, values = self.frame, filtered.values[:, self.lead :].copy()
        extent = filtered.start, values.shape[1]
        before = filtered.memory.get("decisions")
        _, decided = loop.run(
            values, filtered.dither_from(frame, *extent), frame.is_pad(*extent), None, 1, before
        )
        return after_lead(filtered.memory, "decisions", decided[:, -values.shape[1] :], self.lead)
