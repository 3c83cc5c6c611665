"""Importance sampling of the noise, from the half-spaces of error events.

The proposal picks an event i at some position with a probability proportional to a weight sᵢ, and
draws the noise from the Gaussian truncated to its half-space, which has the probability Pᵢ. Over
the noise's own density, the proposal's is then

    Σᵢ sᵢ / Pᵢ · [the noise is in half-space i]  /  Σᵢ sᵢ

(Owen, Maximov and Chertkov 2019). Only the noise after a window's ``cut`` is drawn. The rest, the
symbols and the feedback of earlier errors set each statistic's mean.

A sequence detector can err a little outside every event that is listed. So the first event of a
burst is also drawn from half-spaces with lower thresholds.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri_exp

from intforce.codes.words import Words
from intforce.prediction.decoders import Floats, Indices
from intforce.prediction.event_table import EventTable
from intforce.simd.jit import inline, kernel
from intforce.simd.rails import Rails

_LOWERED = np.array([0.0, 0.5, 1.2])  # each threshold, in standard deviations
_FRACTIONS = np.array([0.62, 0.26, 0.12])  # of the samples that are drawn above each


class Candidates(NamedTuple):
    """Where each window's next event may start, and what is known of the window."""

    symbols: Words  # [rail, window, position]
    means: NDArray[np.float32]  # [detector, rail, window, position]: its input, with no new noise
    cut: Indices  # the last position whose noise is kept
    preference: NDArray[np.float32]  # [window, position]: a factor of sᵢ, and 0 where none may
    most: float  # Pᵢ counts up to this, as likelier events need no help.
    lowered: Floats = _LOWERED
    fractions: Floats = _FRACTIONS


class Choice(NamedTuple):
    """The event that was drawn in each window."""

    event: Indices  # or −1, if none is possible
    position: Indices
    shell: Indices  # which of the thresholds
    margin: Floats  # from the statistic's mean to its threshold, in standard deviations
    total: Floats  # Σᵢ sᵢ


def draw_noise(
    table: EventTable, candidates: Candidates, noise: Rails, rng: np.random.Generator
) -> Choice:
    """Pick an event in each window, and move its fresh ``noise`` into the half-space, in place."""
    windows = noise.shape[1]
    shell = np.searchsorted(np.cumsum(candidates.fractions)[:-1], stratified(windows, rng))
    event, position = np.full((2, windows), -1)
    choice = Choice(event, position, shell, np.zeros(windows), np.zeros(windows))
    _choose(table, candidates, stratified(windows, rng), choice)
    statistic = -ndtri_exp(np.log1p(-rng.random(windows)) + log_ndtr(-choice.margin))
    _set_statistic(table, candidates.cut, choice, statistic, noise)
    return choice


def density_ratio(
    table: EventTable, candidates: Candidates, choice: Choice, inputs: NDArray[np.float32]
) -> tuple[Floats, Indices]:
    """Return the proposal's density over the noise's own, given the detectors' ``inputs``.

    Also return the highest threshold that each window passes, as an index of ``lowered``.
    """
    ratios, shells = np.zeros(inputs.shape[2]), np.full(inputs.shape[2], len(candidates.lowered))
    _density_ratio(table, candidates, choice, inputs, ratios, shells)
    return np.where(choice.event < 0, 1.0, ratios), shells


def stratified(count: int, rng: np.random.Generator) -> Floats:
    """Return one uniform number from each of ``count`` equal parts of [0, 1), shuffled."""
    return rng.permutation(np.arange(count) + rng.random(count)) / count


@inline
def _threshold(table: EventTable, i: int, symbols: Words, window: int, at: int) -> float:
    """Return what ⟨s, input⟩ has to pass, which is infinite where the event cannot happen."""
    if not table.first[i] <= at <= table.last[i] or at + table.end[i] > symbols.shape[2]:
        return np.inf
    errors, threshold = table.errors, table.threshold[i]
    for k in range(errors.bounds[i], errors.bounds[i + 1]):
        symbol = symbols[errors.rail[k], window, at + errors.offset[k]]
        if table.is_bounded[i] and not 0 <= symbol + errors.value[k] < table.q:
            return np.inf
        threshold -= table.bias[i] * errors.value[k] * (symbol - (table.q - 1) / 2)
    return threshold


@inline
def _correlation(table: EventTable, i: int, inputs: NDArray[Any], window: int, at: int) -> float:
    signature, total, detector = table.signature, 0.0, table.detector[i]
    for k in range(signature.bounds[i], signature.bounds[i + 1]):
        total += (
            signature.value[k]
            * inputs[detector, signature.rail[k], window, at + signature.offset[k]]
        )
    return total


@inline
def _first_free(table: EventTable, cut: int, at: int) -> int:
    """Return the first index of ``on_noise`` that lies after the cut."""
    return max(cut + 1 - at - table.start, 0)


@inline
def _tail(margin: float) -> float:
    return max(0.5 * math.erfc(margin * math.sqrt(0.5)), 1e-300)


@kernel
def _choose(table: EventTable, candidates: Candidates, uniforms: Floats, choice: Choice) -> None:
    """Pick one candidate in each window, with the weight s = importance · preference · P.

    One pass does it: each candidate replaces the choice with the probability s / (the sum so far).
    """
    symbols, preference = candidates.symbols, candidates.preference
    for window in range(len(uniforms)):
        total, uniform = 0.0, uniforms[window]
        for at in range(preference.shape[1]):
            if preference[window, at] == 0:
                continue
            free = _first_free(table, candidates.cut[window], at)
            for i in range(len(table.threshold)):
                threshold = _threshold(table, i, symbols, window, at)
                if threshold == np.inf:
                    continue
                mean = _correlation(table, i, candidates.means, window, at)
                margin = (threshold - mean) / table.sigma[i, free]
                if margin > 36:  # The probability would underflow.
                    continue
                weight = table.importance[i] * preference[window, at]
                weight *= min(_tail(margin), candidates.most)
                total += weight
                if uniform * total < weight:
                    uniform *= total / weight
                    lowered = candidates.lowered[choice.shell[window]] * table.is_inexact[i]
                    choice.event[window], choice.position[window] = i, at
                    choice.margin[window] = margin - lowered
                elif total > weight:
                    uniform = (uniform * total - weight) / (total - weight)
        choice.total[window] = total


@kernel
def _set_statistic(
    table: EventTable, cut: Indices, choice: Choice, statistic: Floats, noise: Rails
) -> None:
    """w += a·(σ·statistic − ⟨a, w⟩)/σ², over the noise w after the cut, where σ² = |a|²."""
    for window in range(len(cut)):
        i = choice.event[window]
        if i < 0:
            continue
        origin = choice.position[window] + table.start
        free, end = (
            _first_free(table, cut[window], choice.position[window]),
            table.end[i] - table.start,
        )
        sigma, present = table.sigma[i, free], 0.0
        for rail in range(len(noise)):
            for k in range(free, end):
                present += table.on_noise[i, rail, k] * noise[rail, window, origin + k]
        scale = (sigma * statistic[window] - present) / sigma**2
        for rail in range(len(noise)):
            for k in range(free, end):
                noise[rail, window, origin + k] += scale * table.on_noise[i, rail, k]


@kernel
def _density_ratio(
    table: EventTable,
    candidates: Candidates,
    choice: Choice,
    inputs: NDArray[np.float32],
    ratios: Floats,
    shells: Indices,
) -> None:
    """Sum over the half-spaces that hold each window. The one it was drawn from always does."""
    symbols, preference, lowered = candidates.symbols, candidates.preference, candidates.lowered
    for window in range(len(ratios)):
        for at in range(preference.shape[1]):
            if preference[window, at] == 0:
                continue
            free = _first_free(table, candidates.cut[window], at)
            for i in range(len(table.threshold)):
                threshold = _threshold(table, i, symbols, window, at)
                if threshold == np.inf:
                    continue
                sigma, slack = table.sigma[i, free], table.is_inexact[i]
                shortfall = (threshold - _correlation(table, i, inputs, window, at)) / sigma
                if i == choice.event[window] and at == choice.position[window]:
                    shortfall = min(shortfall, lowered[choice.shell[window]] * slack)
                if shortfall > lowered[-1] * slack:
                    continue
                margin = (threshold - _correlation(table, i, candidates.means, window, at)) / sigma
                if margin > 36:
                    continue
                weight = table.importance[i] * preference[window, at] / choice.total[window]
                weight *= min(_tail(margin), candidates.most)
                for shell in range(len(lowered)):
                    if shortfall <= lowered[shell] * slack:
                        probability = _tail(margin - lowered[shell] * slack)
                        ratios[window] += weight * candidates.fractions[shell] / probability
                        shells[window] = min(shells[window], shell)
