"""The generalized mutual information (GMI) of a real receiver, from its LLRs on a run of frames."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes.ldpc.quasi_cyclic import QuasiCyclicLDPC
from intforce.codes.words import Llrs
from intforce.detectors.calibration import best_scale, information
from intforce.frames.constellation import Constellation
from intforce.frames.format import FrameFormat
from intforce.schemes.measurements import soft_stage_of
from intforce.simulation.batch import frames_per_batch
from intforce.simulation.point import Point

BLOCKS = 64  # of a run, whose rates' spread gives the confidence interval
_FRAME_SYMBOLS = 4224
_RATE_STEPS = 12


def soft_frame(constellation: Constellation, pad: int, rate: float) -> FrameFormat:
    """Return a frame with a soft code on every bit level, at about this many bits a symbol.

    No decoder is run. But a scheme picks its soft detector for such a frame, and picks its integer
    filter or precoder for that rate.
    """
    steps = round(_RATE_STEPS * rate / constellation.label_bits)
    return _soft_frame(constellation, pad, min(max(steps, 3), _RATE_STEPS - 1))


@functools.lru_cache(maxsize=64)
def _soft_frame(constellation: Constellation, pad: int, steps: int) -> FrameFormat:
    code = QuasiCyclicLDPC.nr(_FRAME_SYMBOLS, _FRAME_SYMBOLS * steps // _RATE_STEPS)
    levels = constellation.label_bits // constellation.rails
    return FrameFormat([code] * levels, constellation.name, pad)


def receiver_rate(point: Point, symbols: int) -> tuple[NDArray[Any], float]:
    """Return the GMI in each block of the run, and how much of it a scaling of the LLRs gave.

    A cyclic prefix and guard symbols count against the rate. The pad, which a long frame makes
    negligible, does not.
    """
    batches, frames = [], 0
    if point.is_redesigned:  # Blocks are independent only if each has trainings of its own.
        least = BLOCKS * frames_per_batch(point.link, 1) * point.link.frame.symbols_per_frame
        symbols = least * -(-symbols // least)
    for levels, count in point.aligned_llrs(symbols):
        batches.append(levels)
        frames += count
    frame = point.link.frame
    sent = frames * frame.bits_per_frame / frame.rate
    sent *= 1 - soft_stage_of(point.link.receiver).frame.pad / frame.symbols_per_frame
    blocks, unscaled = np.zeros(BLOCKS), 0.0
    for level in zip(*batches, strict=True):
        llrs: Llrs = np.concatenate([each.ravel() for each in level])
        blocks += [
            each.sum(dtype=float)
            for each in np.array_split(information(llrs * best_scale(llrs)), BLOCKS)
        ]
        unscaled += information(llrs).sum(dtype=float)
    return blocks * BLOCKS / sent, max(float(blocks.sum() - unscaled) / sent, 0.0)
