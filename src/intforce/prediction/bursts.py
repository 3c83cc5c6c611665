"""Error bursts, and a weighted sample of them.

An error belongs to the burst of an earlier one if the lag between them is *linked*, which means
that the feedback or the noise's correlation at that lag matters. Behind a far reflection only a few
distant lags are linked, and bursts pass through one another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri

from intforce.codes.words import Words
from intforce.equalizers.equalizer import later_correlation
from intforce.equalizers.response import energy
from intforce.prediction.decoders import Decoder, Indices, WrongBits
from intforce.prediction.detectors import Detector
from intforce.prediction.events import ErrorEvent
from intforce.prediction.failure import PredictionFailed, TooDense
from intforce.simd.jit import kernel

REPLICATES = 8  # independent samples, whose spread gives the confidence interval
_TOLERANCE, _TOLERANCE_PER_ERROR = 0.04, 0.004  # in ln FER, for the lags that are not linked
_CROWDING = 0.5  # the most errors that may fall on an error's linked lags by chance
_SPARSE = 0.12  # of the lags up to the longest. If more are linked, then all are.
_MOST_NEGLECTED = 1.0  # in ln FER
_LONGEST_LAG = 2048


class Links(NamedTuple):
    """The linked lags, as runs ``[first, last]``; and the part of ln FER that others may add."""

    runs: Indices
    neglected: float

    @property
    def longest(self) -> int:
        return int(self.runs[-1, 1])


@dataclass(frozen=True, eq=False)
class Bursts:
    """Sampled bursts. ``rate`` is the probability that one like it starts at a given position."""

    rate: NDArray[np.float64]
    replicate: Indices
    start: Indices  # from the end of the frame, for a burst that was sampled there
    length: Indices  # from its first error to its last
    footprint: Indices  # the positions that it holds or is linked to, where no other can start
    is_cut_short: NDArray[np.bool_]  # whether it was still going when its window ended
    wrong: tuple[WrongBits, ...]  # for each decoding attempt, counted from the burst's start


def joined(parts: Sequence[Bursts]) -> Bursts:
    firsts = np.cumsum([0, *(len(each.rate) for each in parts[:-1])])
    wrong = (
        WrongBits(
            np.concatenate([each.row + first for each, first in zip(own, firsts, strict=True)]),
            np.concatenate([each.position for each in own]),
            np.concatenate([each.rail for each in own]),
        )
        for own in zip(*(each.wrong for each in parts), strict=True)
    )
    names = "rate", "replicate", "start", "length", "footprint", "is_cut_short"
    columns = {name: np.concatenate([getattr(each, name) for each in parts]) for name in names}
    return Bursts(**columns, wrong=tuple(wrong))


def linked_lags(
    likeliest: Sequence[ErrorEvent], detectors: Sequence[Detector], decoder: Decoder
) -> Links:
    """Link as few lags as will leave the frame error rate nearly unchanged.

    If an event at lag ℓ is 1 + c times as likely after another, then t + 1 errors in n symbols are
    likelier by the factor exp(c·t(t + 1)/n). At any lag it also adds c·P to the error rate P.
    """
    t, n, lags = decoder.corrects, decoder.word_symbols, np.arange(1, 2 * _LONGEST_LAG)
    costs, rate = np.zeros(lags.size), 0.0
    for event in likeliest:
        detector, own_rate = (
            detectors[event.detector],
            2 * decoder.labelling.rails * event.probability,
        )
        excess = _excess(event, detector, decoder.labelling.q, lags)
        costs = np.maximum(costs, excess * (t + 1) * (t * (lags < n) / n + own_rate))
        near = np.arange(1, detector.model.memory + 2) * detector.model.stride
        costs[near[near < lags.size] - 1] = np.inf  # An event's own errors lie this far apart.
        rate = max(rate, own_rate)
    order = np.argsort(costs)
    left_out = np.cumsum(costs[order])
    tolerance = _TOLERANCE + _TOLERANCE_PER_ERROR * t
    unlinked = int(np.searchsorted(left_out, tolerance))
    unlinked = min(max(unlinked, lags.size - int(min(_CROWDING / rate, lags.size))), lags.size - 1)
    if left_out[unlinked - 1] > _MOST_NEGLECTED + 2 * tolerance:
        raise TooDense
    linked = np.sort(lags[order[unlinked:]])
    if linked[-1] > _LONGEST_LAG:
        raise PredictionFailed(f"its errors depend on one another over {linked[-1]:,} symbols")
    if len(linked) > _SPARSE * linked[-1] and linked[-1] * rate < 2 * _CROWDING:
        linked = np.arange(1, linked[-1] + 1)
    neglected = float(np.delete(costs, linked - 1).sum())
    is_first = np.diff(linked, prepend=-1) > 1
    runs = np.column_stack([linked[is_first], linked[np.roll(is_first, -1)]])
    return Links(runs, neglected)


def _excess(event: ErrorEvent, detector: Detector, q: int, lags: Indices) -> NDArray[np.float64]:
    """Return c at each lag, from how far one event shifts the statistic of the next."""

    def at_lags(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
        return later_correlation(first, second, lags.size)

    levels = event.on_levels * ((q**2 - 1) / 12) ** 0.5
    variance = energy(event.on_noise) + energy(levels)
    margin = max(-float(ndtri(event.probability)), 0.5)
    correlation = (at_lags(event.on_noise, event.on_noise) + at_lags(levels, levels)) / variance
    fed_back = np.pad(
        np.convolve(event.errors, detector.model.response), (-event.signature_start, 0)
    )
    feedback = at_lags(fed_back, event.signature)
    shift = margin * np.abs(correlation) + np.abs(feedback) / variance**0.5
    logs = np.logaddexp(log_ndtr(shift - margin), log_ndtr(-shift - margin)) - log_ndtr(-margin)
    return np.maximum(np.exp(np.minimum(logs, 600)) / 2 - 1, 0)


class Outcome(NamedTuple):
    """The burst that starts at each window's anchor."""

    errors: Indices  # the positions with an error, which is 0 if no burst starts there
    last: Indices
    footprint: Indices


def keep_burst(errors: Words, anchor: Indices, links: Links, end: int) -> Outcome:
    """Clear all of ``errors[detector, rail, window, position]`` but the anchor's burst, in place.

    Errors from ``end`` on do not count.
    """
    outcome = Outcome(*np.zeros((3, len(anchor)), np.intp))
    rows = errors.reshape(-1, *errors.shape[2:])
    is_member = np.bitwise_or.reduce(rows)
    _follow(is_member, anchor, links.runs, end, outcome)
    rows *= is_member
    return outcome


def linked_positions(is_error: NDArray[np.bool_], links: Links) -> NDArray[np.bool_]:
    """Mark the positions of each row that lie at a linked lag after one of its errors."""
    linked = np.zeros(is_error.shape, np.bool_)
    rows, positions = np.divmod(np.flatnonzero(is_error), is_error.shape[1])
    _mark(rows, positions, links.runs, linked)
    return linked


@kernel
def _follow(is_error: Words, anchor: Indices, runs: Indices, end: int, outcome: Outcome) -> None:
    """``changes`` sums, along a window, to the number of errors that a position is linked to."""
    changes = np.zeros(is_error.shape[1] + runs[-1, 1] + 2, np.intp)
    for window in range(len(is_error)):
        row, start = is_error[window], anchor[window]
        is_start = row[start] != 0
        for run in range(len(runs)):
            for lag in range(runs[run, 0], min(runs[run, 1], start) + 1):
                is_start &= row[start - lag] == 0
        row[:start] = 0
        at, links, count, footprint, last = start, 0, 0, 0, start
        while is_start and at <= last + runs[-1, 1] + 1:
            links += changes[at]
            changes[at] = 0
            is_linked = links > 0 or at == start
            footprint += is_linked
            if at < len(row):
                row[at] = is_linked and at < end and row[at] != 0
                if row[at]:
                    count, last = count + 1, at
                    for run in range(len(runs)):
                        changes[at + runs[run, 0]] += 1
                        changes[at + runs[run, 1] + 1] -= 1
            at += 1
        row[at:] = 0
        outcome.errors[window], outcome.last[window] = count, last
        outcome.footprint[window] = footprint


@kernel
def _mark(rows: Indices, positions: Indices, runs: Indices, linked: NDArray[np.bool_]) -> None:
    for k in range(len(rows)):
        for run in range(len(runs)):
            linked[rows[k], positions[k] + runs[run, 0] : positions[k] + runs[run, 1] + 1] = True
