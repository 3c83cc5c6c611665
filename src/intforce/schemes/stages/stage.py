"""What every stage offers to the receiver that runs it, and to the predictor that reads it."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.codes.words import Flags, Llrs, Words
from intforce.detectors.calibration import (
    CalibratedDetector,
    Calibration,
    aligned,
    best_calibration,
)
from intforce.detectors.decoding import multistage
from intforce.detectors.detector import Detector, FilteredFrames, Frames
from intforce.detectors.genie import by_bit_level, coset_errors, lowest_errors
from intforce.detectors.symbolwise.slicer import Slicer
from intforce.equalizers.designer import ReceivedSignal
from intforce.equalizers.equalizer import Equalizer, convolved
from intforce.frames.frame import Frame
from intforce.frames.modular import NO_FILTER
from intforce.frames.natural import NaturalFrame
from intforce.schemes.front_end import Framer, FrontEnd
from intforce.schemes.stages.calibration_signal import calibration_signal
from intforce.simd.fir import Fir
from intforce.simd.rails import Rails, to_rails

Kind = TypeVar("Kind", bound=Frame, covariant=True)


class DetectorModel(NamedTuple):
    """What the predictor knows of a detector. It steers the sampling, and the detector decides.

    With the equalizer's error e, a decision error ε wins over the correct path when

        |whitening * e − response * ε|² − bias·|x + ε|²  <  |whitening * e|² − bias·|x|².

    The sums end ``memory`` steps of ``stride`` symbols after the last error, where the two paths
    merge. What is left of ``response * ε`` is fed back into later decisions.
    """

    response: NDArray[Any] = np.ones(1)
    whitening: NDArray[Any] = np.ones(1)
    memory: int = 0
    stride: int = 1
    bias: float = 0.0
    is_modulo: bool = False  # whether it decides I(D)·x modulo q, and not the levels x themselves
    filters: tuple[NDArray[Any], ...] = (NO_FILTER,)  # I(D), for each decoding attempt behind it
    is_floor_or_ceiling: bool = False  # whether it also errs wherever |e| passes one step
    branches: int = 1  # the branch metrics for each symbol, as a measure of its work
    reads_undecoded_lead: bool = False  # whether upper bit levels trust the last frame's first pass


class Detection(NamedTuple):
    """One run of a detector with memory over a frame. A slicer alone has none."""

    feedback_taps: int  # the postcursors that it cancels, or that its branches depend on
    states: int = 0
    branches: int = 0  # branch metrics a symbol
    feedback_filters: int = 1  # one for a DFE, one a survivor, or none if the states hold it all
    precedes_decoder: bool = True  # If not, it feeds back decoded words.


@dataclass(frozen=True, eq=False)
class Stage(ABC, Generic[Kind]):
    """One attempt at a frame: a feed-forward equalizer (FFE), a detector and the FEC decoders.

    Its fields are all that was designed. Kernels' tables follow from them when first needed, so
    ``dataclasses.replace`` gives the same design for another frame.
    """

    frame: Kind
    signal: ReceivedSignal
    equalizer: Equalizer

    # Why its error rate cannot be predicted. A stage with ``for_prediction`` has ``None``.
    unpredictable: ClassVar[str | None] = "its errors do not come in bursts along one stream"
    is_ideal: ClassVar[bool] = False  # If so, it is shown the samples that were sent.
    has_other_arithmetic: ClassVar[bool] = False  # than filters and trellises, such as an FFT

    @property
    def target(self) -> NDArray[Any]:
        """The response from the sent samples to what ``equalize`` returns."""
        return self.equalizer.target

    @property
    def rail_variance(self) -> float:
        """The error's variance on each rail, in units of the spacing."""
        return self.equalizer.noise_variance / self.frame.spacing**2 / self.frame.rails

    @property
    def lead(self) -> int:
        """How many samples before a frame the detector has to see."""
        return 0

    @property
    def samples_per_frame(self) -> int:
        """To the front end, a block of interleaved frames is one."""
        return self.frame.symbols_per_block

    @property
    def latency(self) -> int:
        """Symbols from a frame's first being sent to the last sample that this stage needs."""
        return self.samples_per_frame + self.signal.prefilter_delay + self.equalizer.delay

    @cached_property
    def front_end(self) -> FrontEnd:
        frame, signal = self.frame, self.signal
        return FrontEnd(
            fir=Fir(convolved(self.equalizer.feed_forward, signal.prefilter) / frame.spacing),
            delay=signal.prefilter_delay + self.equalizer.delay,
            length=self.samples_per_frame,
            lead=self.lead,
            tail=signal.tail,
            rails=frame.rails,
            takes_complex=signal.is_complex or frame.rails == 2,
            frames_per_block=frame.frames_per_block,
        )

    def filtered(
        self, received: ArrayLike, frames: int | None, sent: ArrayLike | None = None
    ) -> list[FilteredFrames]:
        """Pass a whole transmission through the FFE. The list is empty if it holds no frame."""
        found = Framer([self.front_end]).finish(received, frames)
        return found if sent is None else [replace(each, sent=to_rails(sent)) for each in found]

    @abstractmethod
    def decode(self, filtered: FilteredFrames) -> tuple[Words, Flags]:
        """Return the frames' bits, and whether each frame decoded."""

    @abstractmethod
    def llrs(self, filtered: FilteredFrames) -> Llrs:
        """Return the LLRs that a soft decoder would get first."""

    def coded_bits(self, bits: Words) -> Words:
        """Return the true bits behind ``llrs``, given the data that were sent."""
        return self.frame.coded_bits_of(bits, NO_FILTER)

    def aligned_llrs(self, filtered: FilteredFrames, bits: Words) -> list[Llrs]:
        """Return the LLRs of each bit level given the true lower ones, positive where right.

        Like ``raw_errors``, it is a measurement beside the receiver.
        """
        return [aligned(self.llrs(filtered), self.coded_bits(bits))]

    @abstractmethod
    def raw_errors(self, filtered: FilteredFrames, bits: Words) -> Flags:
        """Mark the wrong code symbols at the first decoder's input, given the bits that were sent.

        It is a measurement beside the receiver, and has no part in decoding.
        """

    def detections(self) -> list[Detection]:
        """List each run of a detector on a frame that needs every attempt and iteration."""
        return []

    @property
    def attempts(self) -> int:
        return 1

    def equalize(self, filtered: FilteredFrames) -> Rails:
        """Return the detector's input, in units of the spacing."""
        return filtered.values[:, self.lead :]

    def decode_some(self, filtered: FilteredFrames, frames: Frames) -> tuple[Words, Flags]:
        """Decode the frames that an earlier stage has failed on."""
        bits, ok = self.decode(filtered)
        return bits[frames], ok[frames]

    def skip(self, filtered: FilteredFrames) -> None:
        """Keep up with a stream, where none of these frames needs decoding."""
        return

    def for_prediction(self, frame: NaturalFrame) -> "MultilevelStage":
        """Return a stage that makes the same decision errors, on an uncoded frame."""
        raise NotImplementedError

    def dither(self, filtered: FilteredFrames) -> Rails:
        """Return that of the frames' symbols."""
        count = filtered.values.shape[1] - self.lead
        return filtered.dither_from(self.frame, filtered.start, count)

    def slicer(self, values: Rails, dither: Rails, *, bounded: bool = True) -> Slicer:
        """Return the slicer of noisy levels."""
        frame = self.frame
        return Slicer(values, dither, frame.q, frame.symbols_per_frame, self.rail_variance, bounded)


@dataclass(frozen=True, eq=False)
class MultilevelStage(Stage[NaturalFrame]):
    """A detector of natural labels, with multistage decoding behind it."""

    unpredictable: ClassVar[str | None] = None

    @property
    def integer_filter(self) -> NDArray[Any]:
        """I(D). The decoders see the symbols filtered by it, modulo q."""
        return NO_FILTER

    @abstractmethod
    def detector(self, filtered: FilteredFrames) -> Detector:
        """Return the detector of these frames."""

    def decode(self, filtered: FilteredFrames) -> tuple[Words, Flags]:
        detector = self.calibrated(self.detector(filtered))
        return multistage.decode_frames(self.frame, detector, self.integer_filter)[1:]

    def llrs(self, filtered: FilteredFrames) -> Llrs:
        zeros = self.frame.pad + 1 - len(self.integer_filter)
        return multistage.lowest_llrs(self.frame, self.calibrated(self.detector(filtered)), zeros)

    def coded_bits(self, bits: Words) -> Words:
        return self.frame.coded_bits_of(bits, self.integer_filter)

    def aligned_llrs(self, filtered: FilteredFrames, bits: Words) -> list[Llrs]:
        detector = self.calibrated(self.detector(filtered))
        return list(by_bit_level(self.frame, detector, bits, self.integer_filter))

    @property
    def propagates_errors(self) -> bool:
        """Whether the detector feeds back decisions, which its LLRs take to be right."""
        return False

    def calibrated(self, detector: Detector) -> Detector:
        """Return this stage's detector, with LLRs that allow for error propagation."""
        if not self.propagates_errors:
            return detector
        return CalibratedDetector(detector, lambda step: self._calibrations[step])

    def calibration_frames(self) -> tuple[FilteredFrames, Words]:
        """Return the signal on which a trellis is calibrated."""
        is_biased = self.detector_models(1)[0].bias > 0
        kind: Any = "mmse" if is_biased else "zf"
        return calibration_signal(self.frame, self.equalizer, kind, self.lead, is_trellis=True)

    @cached_property
    def _calibrations(self) -> dict[int, Calibration]:
        """That of each coded bit level, by its weight."""
        frame, (filtered, bits) = self.frame, self.calibration_frames()
        levels = by_bit_level(frame, self.detector(filtered), bits, self.integer_filter)
        coded = itertools.islice(levels, max(frame.coded_levels, 1))
        return {1 << level: best_calibration(llrs) for level, llrs in enumerate(coded)}

    def raw_errors(self, filtered: FilteredFrames, bits: Words) -> Flags:
        return lowest_errors(self.frame, self.detector(filtered), bits, self.integer_filter)

    def for_prediction(self, frame: NaturalFrame) -> "MultilevelStage":
        return replace(self, frame=frame)

    @property
    def expected_response(self) -> NDArray[Any]:
        """The response from the levels to the detector's input, as the detector takes it."""
        return self.equalizer.target

    @abstractmethod
    def detector_models(self, step: int) -> list[DetectorModel]:
        """Describe each detector that it runs on the bit level of weight ``step``."""

    def decision_errors(
        self, filtered: FilteredFrames, symbols: Words, step: int, wanted: Sequence[int]
    ) -> list[Words]:
        """Return the ``wanted`` detectors' errors modulo q, given the lower bit levels."""
        return [coset_errors(self.detector(filtered), symbols, step, self.frame.q)]


def merge_retries(bits: Words, ok: Flags, failed: Frames, new_bits: Words, new_ok: Flags) -> None:
    """Put in, in place, those of the failed frames that another attempt has decoded."""
    bits[failed[new_ok]], ok[failed] = new_bits[new_ok], new_ok
