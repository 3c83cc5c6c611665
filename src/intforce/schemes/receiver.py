"""The receiver, which runs any plan, and what it returns."""

import copy
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.codes.words import Flags, Llrs, checked_symbols
from intforce.detectors.detector import FilteredFrames
from intforce.equalizers.integer_filter import polynomial_text
from intforce.schemes.front_end import Framer
from intforce.schemes.plan import Plan
from intforce.schemes.stages.stage import Stage, merge_retries
from intforce.simd.rails import from_rails

_FilteredBy = Callable[[Stage[Any], int | None], list[FilteredFrames]]


@dataclass(frozen=True, eq=False)
class Received:
    """The frames that a receiver has decoded.

    Attributes:
        bits: Zeros and ones ``(frames, bits_per_frame)``, as uint8. A frame that failed has a row
            too, in which as many as half of the bits can be wrong.
        ok: Booleans ``(frames,)``, false where a decoder failed or the pad did not come out zero.
            An error in an uncoded bit level, or a decoder that finds the wrong codeword, can pass
            unseen, so add a CRC if that matters.

    Examples:
        >>> import numpy as np
        >>> import intforce
        >>> frame = intforce.FrameFormat(intforce.BCH(63, 51))
        >>> link = intforce.Link("if", frame, intforce.Channel([1, 0.9]), snr_db=25)
        >>> link.carry(np.ones((3, frame.bits_per_frame)), rng=1)
        <Received: 3 of 3 frames ok, bits of shape (3, 100)>
    """

    bits: NDArray[np.uint8]
    ok: Flags

    def __repr__(self) -> str:
        frames = f"{np.count_nonzero(self.ok):,} of {np.size(self.ok):,} frames ok"
        return f"<Received: {frames}, bits of shape {np.shape(self.bits)}>"


class Receiver:
    """Runs a plan's stages in turn. It keeps no state, so threads may share it.

    ``target`` and ``noise_variance`` are the first stage's. The plan's ``parameters``, such as
    ``integer_filter``, are attributes too.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self.frame = plan, plan.frame
        self.noise_variance = plan.first.equalizer.noise_variance
        # Users get copies, so that writing to one cannot change the plan.
        self.target = plan.first.target.copy()
        vars(self).update({name: copy.copy(value) for name, value in plan.parameters.items()})

    @property
    def latency(self) -> int:
        """Symbols from a frame's first being sent to the last sample that its decoding needs."""
        return max(each.latency for each in self._plan.stages())

    def receive(self, heard: ArrayLike, *, frames: int | None = None) -> Received:
        """Decode a whole transmission.

        Args:
            heard: The received samples ``(samples,)``, one a symbol, from the first of the first
                frame on. They must be complex if the modulation or the channel is, and otherwise
                real.
            frames: How many frames to decode. By default it is every whole frame. Give it if the
                channel is as long as a frame and ``heard`` is not exactly what ``Channel.apply``
                returns, since the channel's tail could then pass for a frame.

        Returns:
            The bits of each frame, and whether it decoded.

        Raises:
            InputError: If the samples are of the wrong kind, are not finite, or are too few for
                ``frames``.
        """
        return run_plan(self._plan, lambda stage, known: stage.filtered(heard, known or frames))

    def stream(self) -> "Stream":
        """Start on a transmission that comes in pieces.

        Returns:
            A new ``Stream``, which expects the first sample of the first frame.
        """
        return Stream(self)

    def equalize(self, heard: ArrayLike, *, frames: int | None = None) -> NDArray[Any]:
        """Filter a transmission, and show what the detector would see.

        A DFE's output includes its feedback. In each frame's pad it feeds back the known symbols
        and not its decisions, so it suits only samples that carry these frames.

        Args:
            heard: The received samples, as for ``receive``.
            frames: How many frames to take, as for ``receive``.

        Returns:
            One sample for each symbol, ``(frames * symbols_per_frame,)``. They are the samples sent
                convolved with ``target``, in step with them and on their scale, plus an error whose
                variance the design puts at ``noise_variance``.
        """
        return _equalized(self._plan.first, heard, frames)

    def llrs(self, heard: ArrayLike, *, frames: int | None = None) -> Llrs:
        """Compute the log-likelihood ratios (LLRs) that a soft decoder would get first.

        In a frame with natural labels, which number the levels in order, they are of the lowest bit
        of each symbol. Under integer forcing, the symbols are those filtered by I(D).
        ``coded_bits`` gives their true values.

        Args:
            heard: The received samples, as for ``receive``.
            frames: How many frames to take, as for ``receive``.

        Returns:
            The LLRs as float32, positive for a 0, with a row for each word and a column for each of
                its bits. QAM with natural labels has two words a frame.

        Raises:
            InputError: If the code has no bits to give LLRs for, as with a signal code.
        """
        return _llrs(self._plan.soft_stage, heard, frames)

    def coded_bits(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Compute the true bits behind ``llrs``, from the data that were sent.

        Args:
            bits: The zeros and ones that the transmitter was given, ``(frames, bits_per_frame)``.

        Returns:
            Zeros and ones in the shape of the LLRs.

        Raises:
            InputError: If the bits have the wrong shape, or the code has no bits to give LLRs for.
        """
        checked = checked_symbols("bits", bits, self.frame.bits_per_frame, 2)
        return self._plan.soft_stage.coded_bits(checked)

    def __repr__(self) -> str:
        plan = self._plan
        facts = [f"error variance {self.noise_variance:.3g}", f"latency {self.latency:,}"]
        if "integer_filter" in plan.parameters:
            facts.append(f"I(D) = {polynomial_text(plan.parameters['integer_filter'])}")
        if plan.later:
            facts.append(f"then {len(plan.later)} more")
        return f"<{type(self).__name__} for {plan.first.signal.name}, {', '.join(facts)}>"


class IdealReceiver(Receiver):
    """A genie-aided receiver, which is also given the samples that were ``sent``."""

    def receive(
        self, heard: ArrayLike, sent: ArrayLike | None = None, *, frames: int | None = None
    ) -> Received:
        return _decoded(self._plan, self._plan.first.filtered(heard, frames, sent))

    def equalize(
        self, heard: ArrayLike, sent: ArrayLike | None = None, *, frames: int | None = None
    ) -> NDArray[Any]:
        return _equalized(self._plan.first, heard, frames, sent)

    def llrs(
        self, heard: ArrayLike, sent: ArrayLike | None = None, *, frames: int | None = None
    ) -> Llrs:
        return _llrs(self._plan.first, heard, frames, sent)


def plan_of(receiver: Receiver) -> Plan:
    """Return the plan that a built-in receiver runs."""
    return receiver._plan


def run_plan(plan: Plan, filtered_by: _FilteredBy) -> Received:
    """Decode a whole transmission. A later stage's FFE is run only if a frame needs it.

    ``filtered_by`` is given the stage, and the number of frames once that is known.
    """
    return _with_retries(plan, _decoded(plan, filtered_by(plan.first, None)), filtered_by)


def retry_failures(plan: Plan, received: ArrayLike, result: Received) -> None:
    """Give the later stages the frames that the first has failed, and update its result."""
    _with_retries(plan, result, lambda stage, frames: stage.filtered(received, frames))


def _with_retries(plan: Plan, result: Received, filtered_by: _FilteredBy) -> Received:
    later = itertools.islice(plan.stages(), 1, None)
    while not result.ok.all() and (stage := next(later, None)):
        _retry(stage, filtered_by(stage, len(result.ok))[0], result)
    return result


class Stream:
    """One transmission on its way through a receiver, piece by piece.

    Get one from a receiver's ``stream`` method. It starts at the first sample of the first frame,
    and how the samples are cut changes no bit.

    Args:
        receiver: The built-in receiver that decodes the frames.

    Examples:
        >>> import numpy as np
        >>> import intforce
        >>> frame, channel = intforce.FrameFormat(intforce.BCH(63, 51)), intforce.Channel([1, 0.9])
        >>> bits = np.random.default_rng(0).integers(2, size=(10, frame.bits_per_frame))
        >>> received = channel.apply(intforce.Transmitter(frame).send(bits), snr_db=25, rng=1)
        >>> stream = intforce.IntegerForcingReceiver(frame, channel, snr_db=25).stream()
        >>> parts = [stream.feed(received[:400]), stream.finish(received[400:])]
        >>> np.array_equal(np.vstack([part.bits for part in parts]), bits)
        True
    """

    _low_latency = False

    def __init__(self, receiver: Receiver) -> None:
        self._receiver, self._plan = receiver, plan_of(receiver)
        self._framer = Framer([each.front_end for each in self._plan.stages()], self._low_latency)

    def feed(self, samples: ArrayLike) -> Received:
        """Take the next samples.

        A long feed-forward filter runs by FFT, and then holds back some thousands of samples until
        it has a whole batch.

        Args:
            samples: Any number of samples ``(samples,)``: complex if the modulation or the channel
                is, and otherwise real.

        Returns:
            The frames that are now complete, which may be none.

        Raises:
            InputError: If the samples are of the wrong kind, or the stream is finished.
        """
        return _decoded(self._plan, self._framer.feed(samples))

    def finish(self, samples: ArrayLike = (), *, frames: int | None = None) -> Received:
        """Take the last samples, if any, and end the stream.

        Args:
            samples: The last samples, as for ``feed``.
            frames: The number of frames in the whole transmission. It is needed only if the channel
                is as long as a frame and the samples are not exactly the whole convolution.

        Returns:
            The frames that ``feed`` has not returned.

        Raises:
            InputError: If the stream is already finished, or ``frames`` is more than the samples
                hold or fewer than were already returned.
        """
        return _decoded(self._plan, self._framer.finish(samples, frames))

    def __repr__(self) -> str:
        return f"<Stream through {self._receiver!r}>"


class LowLatencyStream(Stream):
    """Returns each frame as soon as it is complete, for a tracking loop that must not lag.

    A long FFE is then slower, and its rounding depends on how the samples are cut.
    """

    _low_latency = True


def _decoded(plan: Plan, by_stage: Sequence[FilteredFrames]) -> Received:
    """Decode the same frames as each stage's FFE has filtered them."""
    if not by_stage:
        return Received(np.empty((0, plan.first.frame.bits_per_frame), np.uint8), np.empty(0, bool))
    stages = plan.stages()
    result = Received(*next(stages).decode(by_stage[0]))
    for filtered, stage in zip(by_stage[1:], stages, strict=False):
        if result.ok.all():
            stage.skip(filtered)
        else:
            _retry(stage, filtered, result)
    return result


def _retry(stage: Stage[Any], filtered: FilteredFrames, result: Received) -> None:
    """Give the failed frames to another stage, and update ``result`` in place."""
    failed = np.flatnonzero(~result.ok)
    merge_retries(result.bits, result.ok, failed, *stage.decode_some(filtered, failed))


def _equalized(stage: Stage[Any], *transmission: Any) -> NDArray[Any]:
    if found := stage.filtered(*transmission):
        return from_rails(stage.equalize(found[0]) * np.float32(stage.frame.spacing))
    return from_rails(np.empty((stage.frame.rails, 0), np.float32))


def _llrs(stage: Stage[Any], *transmission: Any) -> Llrs:
    if found := stage.filtered(*transmission):
        return stage.llrs(found[0])
    code = stage.frame.codes[0]
    return np.empty((0, code.n * getattr(code, "planes", 1)), np.float32)
