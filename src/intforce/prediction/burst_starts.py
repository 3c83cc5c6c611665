"""Starting a burst at a fixed position of each window, by importance sampling of error events."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from intforce.prediction import half_spaces
from intforce.prediction.bursts import REPLICATES
from intforce.prediction.failure import PredictionFailed
from intforce.prediction.half_spaces import Candidates
from intforce.prediction.symbol_tilt import tilt_symbols
from intforce.prediction.windows import ROOM, Start, WindowRunner, Windows

_FIRST_WORK = 8  # times the effort at a level of the splitting
_SETTLING = 6  # symbols before the linked lags
_MOST_OUTSIDE = 0.3  # of the bursts, that may start far from every listed error event


class Started(NamedTuple):
    windows: Windows
    origin: int  # the position in a window from which ``Start.positions`` count
    symbols: int  # that were run through the detectors


def start_bursts(runner: WindowRunner, starts: Sequence[Start], effort: float) -> Started:
    origin = max(runner.links.longest + _SETTLING, *(-each.event.start for each in starts))
    origin -= min(each.positions.start for each in starts)
    fractions = np.array([each.fraction for each in starts])
    probabilities = np.array([each.event.probability for each in starts])
    table = runner.table(starts, origin, fractions / probabilities)
    size = origin + int(table.end.max()) + 1
    if runner.end_pad is None:
        size += runner.links.longest + ROOM + runner.pad
    count = runner.window_count(size, _FIRST_WORK * effort)
    symbols, noise = runner.random(count, size)
    anchor, weights = tilt_symbols(table, fractions, symbols, runner.rng)
    at_anchor = np.zeros((count, size), np.float32)
    at_anchor[np.arange(count), anchor] = 1
    means = runner.inputs(runner.equalizer_errors(symbols, np.zeros_like(noise)))
    candidates = Candidates(symbols, means, np.full(count, -1), at_anchor, 1.0)
    choice = half_spaces.draw_noise(table, candidates, noise, runner.rng)

    errors = runner.equalizer_errors(symbols, noise)
    ratios, shells = half_spaces.density_ratio(table, candidates, choice, runner.inputs(errors))
    weights *= REPLICATES / count / ratios
    replicate = np.arange(count) % REPLICATES
    windows = runner.detected(symbols, noise, errors, anchor, weights, replicate, origin)
    weights = weights * (windows.count > 0)
    outside = weights[shells >= len(candidates.lowered) - 1].sum() / max(weights.sum(), 1e-300)
    if not windows.count.any():
        raise PredictionFailed("its likeliest error events did not make its detector err")
    if outside > _MOST_OUTSIDE:
        raise PredictionFailed("its detector makes errors that no likely error event explains")
    return Started(windows.only(windows.count > 0), origin, count * size)
