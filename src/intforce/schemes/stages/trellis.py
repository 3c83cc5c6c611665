"""Maximum-likelihood sequence estimation (MLSE) behind a channel-shortening equalizer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from intforce.codes import calls
from intforce.codes.uncoded import Uncoded
from intforce.codes.words import Flags, Llrs, Words
from intforce.detectors.decoding import gray
from intforce.detectors.detector import FilteredFrames
from intforce.detectors.full_trellis.design import Trellises, TrellisShape
from intforce.detectors.full_trellis.detector import FullDetector
from intforce.detectors.genie import coset_errors
from intforce.errors import InputError
from intforce.frames.gray import GrayFrame
from intforce.frames.natural import NaturalFrame
from intforce.frames.nested import NestedFrame
from intforce.schemes.stages.stage import Detection, DetectorModel, MultilevelStage, Stage

_FOUR_STATES = TrellisShape(stride=1, memory=1, quick_memory=None)


@dataclass(frozen=True, eq=False)
class TrellisStage(MultilevelStage):
    """Viterbi, or BCJR for a soft code. After each decoder it runs again, in the decoded coset.

    With ``passes`` above 1 it is a turbo equalizer.
    """

    shape: TrellisShape
    passes: int = 1

    @cached_property
    def trellises(self) -> Trellises:
        return Trellises(self.frame, self.equalizer, self.shape)

    @property
    def lead(self) -> int:
        return self.trellises.lead

    def detector(self, filtered: FilteredFrames) -> FullDetector:
        return FullDetector(self.trellises, filtered, self.passes)

    @property
    def propagates_errors(self) -> bool:
        return len(self.target) - 1 > self.shape.stride * self.shape.memory

    def detector_models(self, step: int) -> list[DetectorModel]:
        stride, memory, quick = self.shape
        inputs = self._inputs(step)
        return [
            DetectorModel(
                response=self.target,
                memory=each,
                stride=stride,
                bias=self.equalizer.noise_variance,
                branches=inputs ** (each + 1) * (1 + (len(self.target) > stride * each + 1)),
            )
            for each in ([quick, memory] if quick and step == 1 else [memory])
        ]

    def detections(self) -> list[Detection]:
        stride, memory, quick = self.shape
        taps, found = (len(self.target) - 1) // stride, []
        trellises = 1 if self._inputs(1) > self.frame.q else self.frame.rails
        runs = [(step, memory) for step in self.frame.detected_steps]
        for step, size in [(1, quick), *runs] if quick else runs:
            states = self._inputs(step) ** size
            branches = states * self._inputs(step) * trellises
            one = Detection(taps, states, branches, states * (taps > size))
            found += [one] * self.frame.passes_on(step, self.passes)
        return found

    @property
    def attempts(self) -> int:
        return 1 + bool(self.shape.quick_memory)

    def _inputs(self, step: int) -> int:
        """Return the branches from each state, on the bit level of weight ``step``."""
        inputs: int = round(self.trellises.states ** (1 / self.shape.memory))
        return inputs // step ** (1 + (inputs > self.frame.q))

    def decision_errors(
        self, filtered: FilteredFrames, symbols: Words, step: int, wanted: Sequence[int]
    ) -> list[Words]:
        """A small trellis that has the first try is an attempt of its own."""
        searches = [self.trellises.hard[step]]
        if step == 1 and self.trellises.quick:
            searches.insert(0, self.trellises.quick)
        detectors = (FullDetector(self.trellises, filtered, 1, only=searches[x]) for x in wanted)
        return [coset_errors(each, symbols, step, self.frame.q) for each in detectors]


@dataclass(frozen=True, eq=False)
class GrayTrellisStage(Stage[GrayFrame]):
    """Viterbi on the target response 1 + αD. The decoder gets the decisions' Gray labels."""

    unpredictable = None

    @cached_property
    def trellises(self) -> Trellises:
        frame = self.frame
        uncoded = NestedFrame(
            (Uncoded(frame.symbols_per_block),), frame.constellation, 0, frame.dither
        )
        return Trellises(uncoded, self.equalizer, _FOUR_STATES)

    @property
    def lead(self) -> int:
        return self.trellises.lead

    def decode(self, filtered: FilteredFrames) -> tuple[Words, Flags]:
        return gray.frames_of(self.frame, calls.decode(self.frame.code, self._words(filtered)))

    def raw_errors(self, filtered: FilteredFrames, bits: Words) -> Flags:
        is_wrong: Flags = self._words(filtered) != self.frame.words_of_coded(self.frame.coded(bits))
        return is_wrong

    def detections(self) -> list[Detection]:
        return [Detection(feedback_taps=1, states=4, branches=16, feedback_filters=0)]

    def _words(self, filtered: FilteredFrames) -> Words:
        return self.frame.words_of_symbols(
            FullDetector(self.trellises, filtered, 1).decide(None, 1)
        )

    def llrs(self, filtered: FilteredFrames) -> Llrs:
        raise InputError("Ethernet's sequence detector gives hard decisions, and no LLRs")

    def for_prediction(self, frame: NaturalFrame) -> MultilevelStage:
        return TrellisStage(frame, self.signal, self.equalizer, _FOUR_STATES)
