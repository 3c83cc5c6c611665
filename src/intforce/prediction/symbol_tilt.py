"""Importance sampling of the symbols, toward those whose ISI makes an error event likely."""

import math

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Words
from intforce.prediction.decoders import Floats, Indices
from intforce.prediction.event_table import EventTable
from intforce.prediction.half_spaces import stratified
from intforce.simd.jit import kernel


def tilt_symbols(
    table: EventTable, weights: Floats, symbols: Words, rng: np.random.Generator
) -> tuple[Indices, Floats]:
    """Draw an event and its position for each window, and tilt the symbols for it, in place.

    ``weights`` is each event's probability at each of its positions. Return the positions, and the
    likelihood ratio p(x)/q(x, position).
    """
    windows, totals = symbols.shape[1], weights * (table.last - table.first + 1)
    event = np.searchsorted(np.cumsum(totals), stratified(windows, rng) * totals.sum())
    position = rng.integers(table.first[event], table.last[event] + 1)
    uniforms = rng.random((windows, np.diff(table.tilts.bounds).max()), np.float32)
    densities = np.zeros(windows)
    _tilt_symbols(table, weights / totals.sum(), event, position, uniforms, symbols, densities)
    return position, 1 / densities


@kernel
def _tilt_symbols(
    table: EventTable,
    weights: Floats,
    event: Indices,
    position: Indices,
    uniforms: NDArray[np.float32],
    symbols: Words,
    densities: Floats,
) -> None:
    """Draw each tilted symbol by inversion. Then density = Σᵢ weightᵢ · Π qᵢ(x)/p(x)."""
    tilts = table.tilts
    for window in range(len(event)):
        at, first = position[window], tilts.bounds[event[window]]
        for k in range(first, tilts.bounds[event[window] + 1]):
            left, drawn = uniforms[window, k - first] * table.q, 0
            for level in range(table.q):
                if left >= 0 and tilts.value[k, level] > -np.inf:
                    left, drawn = left - math.exp(tilts.value[k, level]), level
            symbols[tilts.rail[k], window, at + tilts.offset[k]] = drawn
        for i in range(len(weights)):
            if table.first[i] <= at <= table.last[i]:
                log_ratio, k = 0.0, tilts.bounds[i]
                while k < tilts.bounds[i + 1] and log_ratio > -np.inf:
                    log_ratio += tilts.value[
                        k, symbols[tilts.rail[k], window, at + tilts.offset[k]]
                    ]
                    k += 1
                if log_ratio > -np.inf:
                    densities[window] += weights[i] * math.exp(log_ratio)
