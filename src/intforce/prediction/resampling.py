"""Stratified resampling, which keeps as many rare bursts as common ones."""

import numpy as np

from intforce.prediction.decoders import Floats, Indices
from intforce.prediction.detectors import WINDOWS_AT_ONCE

_LARGEST_TILT, _LEAST_WEIGHT = 12.0, 0.15
_FINEST = 32  # counts, above which neighbouring ones share a stratum


def attempt_weights(counts: Indices, rates: Floats, needed: int, deciding: Floats) -> Floats:
    """Return how much an error in each attempt brings a lost frame nearer. The sum is 1.

    ``counts[burst, attempt]`` are the errors, and ``rates`` how many of each burst a word has. The
    weights are the θ of the Chernoff bound, for the attempts that most often fail together.
    """
    from scipy.optimize import minimize  # slow to import

    attempts = counts.shape[1]
    if attempts == 1:
        return np.ones(1)
    kinds, kind = np.unique(counts, axis=0, return_inverse=True)
    rates = np.bincount(kind.ravel(), rates).astype(float)

    def log_bound(theta: Floats) -> tuple[float, Floats]:
        own = kinds[:, : len(theta)]
        tilted = rates * np.exp(np.minimum(own @ theta, 200))
        return float((tilted - rates).sum() - needed * theta.sum()), tilted @ own - needed

    found = []
    for tried in 1 + np.flatnonzero(deciding):
        limits = [(0, _LARGEST_TILT)] * tried
        best = minimize(log_bound, np.full(tried, 0.2), jac=True, bounds=limits, method="L-BFGS-B")
        found.append(
            (best.fun + np.log(deciding[tried - 1]), np.pad(best.x, (0, attempts - tried)))
        )
    theta = max(found, key=lambda each: each[0])[1]
    weights = theta / max(theta.sum(), 1e-9) + _LEAST_WEIGHT / attempts
    return weights / weights.sum()


def strata_of(scores: Indices) -> Indices:
    """Group bursts by their wrong code symbols."""
    coarse = _FINEST * (1 + np.log2(np.maximum(scores, _FINEST) / _FINEST) / 2)
    return np.minimum(scores, coarse).astype(np.intp)


def resample(
    weights: Floats,
    replicate: Indices,
    strata: Indices,
    preference: Floats,
    influence: Floats,
    count: int,
    rng: np.random.Generator,
) -> tuple[Indices, Floats]:
    """Return about ``count`` indices and their new weights.

    Each stratum of each replicate is resampled systematically, by itself. The strata share the
    draws partly evenly, partly by weight, and partly by weight times ``influence``. Within one,
    half go by weight and half by weight times ``preference``.
    """
    alive = np.flatnonzero(weights)
    groups, group = np.unique(strata[alive] * 2**8 + replicate[alive], return_inverse=True)
    order = np.lexsort((preference[alive], group))
    alive, group = alive[order], group[order]
    plain, preferred = (
        x / np.bincount(group, x)[group] for x in (weights[alive], (weights * preference)[alive])
    )
    probabilities = (plain + preferred) / 2

    total = max(count, -(-len(groups) // WINDOWS_AT_ONCE) * WINDOWS_AT_ONCE)
    stratum = np.unique(groups // 2**8, return_inverse=True)[1]
    totals = np.array(
        [np.bincount(stratum[group], x[alive]) for x in (weights, weights * influence)]
    )
    parts = totals / np.maximum(totals.sum(axis=1, keepdims=True), 1e-300)
    shares = (parts.sum(axis=0) + 1 / totals.shape[1])[stratum]
    edges = np.rint(np.cumsum(shares) / shares.sum() * (total - len(groups))).astype(np.intp)
    draws = 1 + np.diff(edges, prepend=0)
    own = np.repeat(np.arange(len(groups)), draws)
    within = np.arange(total) - np.repeat(np.cumsum(draws) - draws, draws)
    points = own + (within + rng.random(len(groups))[own]) / draws[own]
    chosen = np.searchsorted(np.cumsum(probabilities), points)
    chosen = np.clip(chosen, np.searchsorted(group, own), np.searchsorted(group, own, "right") - 1)
    return alive[chosen], weights[alive[chosen]] / probabilities[chosen] / draws[own]
