"""Measurements beside a receiver, which compare its decisions and LLRs with what was sent."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.codes.words import Flags, Llrs
from intforce.detectors.detector import FilteredFrames
from intforce.errors import InputError
from intforce.origin import is_built_in
from intforce.schemes.receiver import Receiver, plan_of
from intforce.schemes.stages.stage import Stage


def raw_errors(receiver: Receiver, bits: Any, sent: ArrayLike, received: ArrayLike) -> Flags:
    """Mark the wrong code symbols ahead of the first decoder, in the first attempt."""
    stage = plan_of(receiver).first
    return stage.raw_errors(_whole(stage, sent, received), bits)


def soft_stage_of(receiver: Any) -> Stage[Any]:
    """Return the stage that gives the LLRs: a built-in receiver's, or that of its ``back_end``."""
    own = receiver if is_built_in(receiver) else getattr(receiver, "back_end", None)
    if not (is_built_in(own) and isinstance(own, Receiver) and hasattr(receiver, "equalize")):
        raise InputError("your receiver needs a method equalize(heard), and a BackEnd as back_end")
    return plan_of(own).soft_stage


def aligned_llrs(receiver: Any, bits: Any, sent: NDArray[Any], received: ArrayLike) -> list[Llrs]:
    """Return the LLRs of each bit level, given the true lower ones, positive where right."""
    stage = soft_stage_of(receiver)
    if not is_built_in(receiver):
        received = np.asarray(receiver.equalize(received))[: len(sent)]
    return stage.aligned_llrs(_whole(stage, sent, received), bits)


def _whole(stage: Stage[Any], sent: ArrayLike, received: ArrayLike) -> FilteredFrames:
    """Filter all the frames for a measurement. Only an ideal stage is shown what was sent."""
    return stage.filtered(received, None, sent if stage.is_ideal else None)[0]
