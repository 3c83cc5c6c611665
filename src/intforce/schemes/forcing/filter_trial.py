"""Choosing I(D) for a detector that predicts the noise.

Prediction whitens the noise behind any filter, so least variance is the wrong aim. What differs is
how many wrong bits an error event leaves for the decoder. So the short filters are compared in a
trial: a short simulation on random symbols.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.channels.channel import Channel
from intforce.equalizers.designer import Designer
from intforce.equalizers.integer_filter import checked_filter
from intforce.equalizers.model_designer import ModelDesigner
from intforce.equalizers.search import short_filters
from intforce.frames.format import FrameFormat
from intforce.frames.modular import apply_filter
from intforce.frames.natural import NaturalFrame
from intforce.schemes import trials
from intforce.schemes.options import Options
from intforce.schemes.stages.stage import MultilevelStage
from intforce.schemes.trials import TRIAL_LENGTH

StageDesign = Callable[[NaturalFrame, Designer, Any], MultilevelStage]  # behind a given I(D)
_ERRORS = 1200  # A trial is long enough for an ideal DFE to make this many symbol errors.
_MARGIN_DB = 0.7  # the extra SNR that these detectors need over that DFE


class Ranked(NamedTuple):
    taps: NDArray[Any]
    errors: float  # about the 99th percentile of a word's errors, over the mean the code tolerates


def rank_filters(
    channel: Channel,
    frame: FrameFormat,
    design: StageDesign,
    options: Options,
    usable: Callable[[NDArray[Any]], bool],
) -> list[Ranked]:
    """Return the ``usable`` short filters, best first for the stage that ``design`` makes.

    If the options give a filter, it is the only one tried.
    """
    given = None if options.integer_filter is None else tuple(np.ravel(options.integer_filter))
    options = replace(options, iterations=1, integer_filter=given)
    error_rate = trials.tolerated_error_rate(frame.codes[0])
    return _ranked(channel, frame.modulation, frame.pad, error_rate, design, options, usable)


@trials.once_per_channel
def _ranked(
    channel: Channel,
    modulation: str,
    pad: int,
    error_rate: float,
    design: StageDesign,
    options: Options,
    usable: Callable[[NDArray[Any]], bool],
) -> list[Ranked]:
    frame = trials.trial_frame(modulation, pad)
    channel = trials.real_for_pam(channel, frame)
    snr_db = trials.snr_for(channel.whitened(), frame, error_rate) + _MARGIN_DB
    candidates = list(filter(usable, _candidates(channel, snr_db, pad, options)))
    designer = ModelDesigner(channel, snr_db, options.criterion, *options.ffe)

    frames = 16 * min(math.ceil(_ERRORS / (16 * error_rate * TRIAL_LENGTH * frame.rails)), 24)
    symbols, received = trials.trial_signal(frame, channel, snr_db, frames)

    def score(taps: NDArray[Any]) -> float:
        stage = design(frame, designer, taps)
        decided = stage.detector(stage.filtered(received, frames)[0]).decide(None, 1)
        correct = apply_filter(symbols, taps, frame.q).reshape(decided.shape)
        errors = (decided != correct).sum(axis=1)
        return float(errors.mean() + 2.5 * errors.std()) / (error_rate * TRIAL_LENGTH)

    return sorted((Ranked(taps, score(taps)) for taps in candidates), key=lambda each: each.errors)


def _candidates(channel: Channel, snr_db: float, pad: int, options: Options) -> list[NDArray[Any]]:
    """Return I(D) = 1, the best few, and the best at a lower SNR, where they are shorter."""
    if options.integer_filter is not None:
        return [checked_filter(options.integer_filter, pad + 1)]
    criterion = options.criterion
    found = {(1,): np.ones(1, np.int64)} if criterion == "mmse" else {}
    for offset_db, count in ((0, 4), (-4, 2)):
        for taps in short_filters(
            channel, snr_db + offset_db, criterion=criterion, max_taps=pad + 1, count=count
        ):
            found.setdefault(tuple(taps.tolist()), taps)
    return list(found.values())
