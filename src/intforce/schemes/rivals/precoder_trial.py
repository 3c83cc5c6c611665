"""Choosing the precoder for a channel, by a short seeded trial.

The symbols that are sent are equally random behind every precoder, and so are the detector's errors
in them. One run of the detector therefore serves all candidates: each P(D) is applied to those
errors, and judged by how many it leaves in the worst words.
"""

import itertools
import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.channels.channel import Channel
from intforce.codes.words import Words
from intforce.equalizers.integer_filter import checked_filter, fits
from intforce.equalizers.model_designer import ModelDesigner
from intforce.equalizers.search import short_filters
from intforce.frames.modular import apply_filter, is_unit
from intforce.frames.natural import NaturalFrame
from intforce.schemes import trials
from intforce.schemes.options import Options
from intforce.schemes.rivals.mlse import trellis_stage
from intforce.schemes.trials import TRIAL_LENGTH

_ERRORS = 6000  # in a trial
_BRANCHES_PER_ERROR = 2**18  # the most that may be searched, so that a trial takes about a second
_DB_PER_DOUBLING = 1.0  # the SNR that halves the errors in the worst words
_TIE = 1.03  # scores this close are a tie, which the shorter precoder wins


class _Trial(NamedTuple):
    """All that the choice depends on, beside the channel."""

    modulation: str
    pad: int
    states: int
    ffe: tuple[Any, ...]  # the limits on it
    error_rate: float  # the real code's pre-FEC threshold, in symbols
    word_length: int
    radix: int  # of the digit that the real code protects


class _Rating(NamedTuple):
    taps: NDArray[Any]
    worst_word: float  # the 99th percentile of the wrong digits in a word
    # On all bit levels. Under a binary code, 1 + D and 1 - D differ only in this.
    wrong_symbols: int


def best_precoder(channel: Channel, frame: NaturalFrame, options: Options) -> NDArray[Any]:
    """Return the taps of the candidate P(D) that promises to lose the fewest frames."""
    level = frame.bit_levels[0]
    if level.code is None:  # Any error loses the frame, behind any precoder.
        return np.ones(1, np.int64)
    trial = _Trial(
        frame.modulation,
        frame.pad,
        options.states,
        options.ffe,
        trials.tolerated_error_rate(level.code),
        frame.symbols_per_frame,
        level.radix,
    )
    return _best(channel.whitened().normalized(), trial)


def candidates(channel: Channel, snr_db: float) -> Iterator[NDArray[Any]]:
    """Yield the usual precoders, and those that the channel suggests."""
    for degree in range(4):
        for rest in itertools.product((0, 1, -1), repeat=degree):
            yield np.array([1, *rest])
    yield from short_filters(channel, snr_db, count=4)
    response = ModelDesigner(channel, snr_db).decision_feedback().target
    yield np.round(response)
    for lag in 1 + np.argsort(-np.abs(response[1:]))[:3]:  # the strongest postcursors
        for sign in (1, -1, 1j, -1j) if channel.is_complex else (1, -1):
            yield np.array([1, *[0] * (lag - 1), sign])


@trials.once_per_channel
def _best(channel: Channel, trial: _Trial) -> NDArray[Any]:
    frame = trials.trial_frame(trial.modulation, trial.pad)
    channel = trials.real_for_pam(channel, frame)
    snr_db = trials.snr_for(channel, frame, trial.error_rate)
    usable = {
        tuple(np.trim_zeros(taps, "b").tolist()): None
        for taps in candidates(channel, snr_db)
        if is_unit(taps[0], frame.q) and fits(taps)
    }
    precoders = [checked_filter(taps, len(taps)) for taps in usable]

    # Sequence detection may do better than the ideal DFE or worse, so a pilot run corrects the SNR.
    mean = trial.error_rate * trial.word_length
    tolerated = _percentile(mean, mean, mean)  # of independent errors
    pilot = _detection_errors(trial, channel, snr_db, _ERRORS // 8)
    least = min(_rating(trial, frame.q, pilot, taps).worst_word for taps in precoders)
    snr_db += _DB_PER_DOUBLING * math.log2(np.clip(least / tolerated, 0.25, 4))

    errors = _detection_errors(trial, channel, snr_db, _ERRORS)
    ratings = [_rating(trial, frame.q, errors, taps) for taps in precoders]
    enough = _TIE * min(each.worst_word for each in ratings)
    tied = [each for each in ratings if each.worst_word <= enough]
    return min(tied, key=lambda each: (len(each.taps), each.wrong_symbols)).taps


def _rating(trial: _Trial, q: int, errors: Words, taps: NDArray[Any]) -> _Rating:
    left = apply_filter(errors, taps, q)
    counts = np.count_nonzero(left & 1 if trial.radix == 2 else left, axis=2)
    cumulants = np.array([counts.mean(), counts.var(), np.mean((counts - counts.mean()) ** 3)])
    worst_word = _percentile(*cumulants * (trial.word_length / TRIAL_LENGTH))
    return _Rating(taps, worst_word, int(np.count_nonzero(left)))


def _percentile(mean: float, variance: float, third_moment: float) -> float:
    """Return the count that one word in a hundred exceeds, by the Cornish-Fisher expansion.

    The last term, for the skew, is what long bursts add.
    """
    z = NormalDist().inv_cdf(0.99)
    skew = max(third_moment, 0) / variance if variance else 0
    return mean + z * math.sqrt(variance) + (z**2 - 1) / 6 * skew


def _detection_errors(trial: _Trial, channel: Channel, snr_db: float, wanted: int) -> Words:
    """Return Viterbi's decisions less what was sent, modulo q, as ``(rails, frames, symbols)``.

    The run is long enough for about ``wanted`` errors, unless the trellis is very large.
    """
    frame = trials.trial_frame(trial.modulation, trial.pad)
    designer = ModelDesigner(channel, snr_db, "mmse", *trial.ffe)
    stage = trellis_stage(frame, designer, Options(states=trial.states))
    branches = stage.trellises.states * frame.q * frame.rails  # for each symbol
    if channel.is_complex:
        branches = stage.trellises.states * frame.q**2
    symbols = wanted * min(1 / (trial.error_rate * frame.rails), _BRANCHES_PER_ERROR / branches)
    frames = 16 * math.ceil(symbols / (16 * TRIAL_LENGTH))
    sent, received = trials.trial_signal(frame, channel, snr_db, frames)
    detector = stage.detector(stage.filtered(received, frames)[0])
    decided = detector.decide(None, 1).reshape(sent.shape)
    return ((decided.astype(np.int16) - sent) % frame.q).astype(np.uint8)
