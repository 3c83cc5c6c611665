"""Log-MAP BCJR on the full trellis (Bahl et al. 1974), with the notation of ``branches.py``.

Metrics are negative log-probabilities, so a sum of probabilities is softmin(x) = -ln Σ exp(-x). The
forward metric α covers all paths into a state, and the backward metric β all paths out of it:

    α[time + 1, later] = softmin over oldest of (α[time, earlier] + γ[time, earlier → later]),
    β[time, earlier] = softmin over newest of (β[time + 1, later] + γ[time, earlier → later]),

from α[0] = β[length] = 0. A later state holds the newest choice, whose LLR is therefore the softmin
of α[time + 1] + β[time + 1] over the states where it is odd, minus that over those where it is
even.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.detectors.full_trellis.branches import (
    Branches,
    Unrolled,
    add_error,
    both_rails,
    inputs_and_joint,
    set_input_metrics,
    unrolled_for,
)
from intforce.simd.elementary import exp, log
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import assume_equal, load, store, zero_vectors
from intforce.simd.vector import F32, FloatPair, Floats, convert, maximum, minimum

MAX_LLR = 1e6


class _Metrics(NamedTuple):
    """The work arrays for one group of sequences. Each has the SIMD lanes as a last axis."""

    alphas: NDArray[np.float32]  # [time, state]
    betas: NDArray[np.float32]  # [time % 2, state]
    input_metrics: NDArray[np.float32]  # [input], at the present time
    terms: NDArray[np.float32]  # of one softmin


def bcjr(
    branches: Branches,
    values: NDArray[np.float32],
    slopes: NDArray[np.float32],
    priors: NDArray[np.float32],
) -> NDArray[np.float32]:
    """Return the extrinsic LLRs. All four arrays are ``(groups, rails, length, 16)``."""
    metrics = _Metrics(
        alphas=zero_vectors(values.shape[2] + 1, branches.states),
        betas=zero_vectors(2, branches.states),
        input_metrics=zero_vectors(branches.inputs),
        terms=zero_vectors(branches.states),
    )
    llrs = np.empty_like(values)
    _both_passes(branches, unrolled_for(branches), values, slopes, priors, metrics, llrs)
    return llrs


@inline
def _softmin(terms: NDArray[np.float32], count: int) -> Floats:
    """Return -ln Σ exp(-term) over the first ``count`` terms."""
    least, sums = load(F32, terms, (0,)), convert(F32, 0)
    for i in range(1, count):
        least = minimum(load(F32, terms, (i,)), least)
    for i in range(count):
        sums += exp(least - load(F32, terms, (i,)))
    return least - log(sums)


@inline
def _forward(
    branches: Branches,
    metrics: _Metrics,
    value: FloatPair,
    time: int,
    inputs: int,
    joint: bool,
) -> Floats:
    """Find α[time + 1] for every state. Return the least."""
    alphas, _, input_metrics, terms = metrics
    oldest_weight, least = branches.oldest_weight, convert(F32, np.inf)
    for shared in range(oldest_weight):
        for newest in range(inputs):
            later = shared * inputs + newest
            for oldest in range(inputs):
                earlier = shared + oldest * oldest_weight
                term = load(F32, alphas, (time, earlier)) + load(F32, input_metrics, (newest,))
                term = add_error(term, value, branches.outputs, later * inputs + oldest, joint)
                store(terms, (oldest,), term)
            alpha = _softmin(terms, inputs)
            store(alphas, (time + 1, later), alpha)
            least = minimum(alpha, least)
    return least


@inline
def _backward(
    branches: Branches,
    metrics: _Metrics,
    value: FloatPair,
    time: int,
    inputs: int,
    joint: bool,
) -> Floats:
    """Find β[time] for every state. Return the least."""
    _, betas, input_metrics, terms = metrics
    now, oldest_weight, least = time & 1, branches.oldest_weight, convert(F32, np.inf)
    for shared in range(oldest_weight):
        for oldest in range(inputs):
            earlier = shared + oldest * oldest_weight
            for newest in range(inputs):
                later = shared * inputs + newest
                term = load(F32, betas, (1 - now, later)) + load(F32, input_metrics, (newest,))
                term = add_error(term, value, branches.outputs, later * inputs + oldest, joint)
                store(terms, (newest,), term)
            beta = _softmin(terms, inputs)
            store(betas, (now, earlier), beta)
            least = minimum(beta, least)
    return least


@inline
def _parity_llr(metrics: _Metrics, time: int, weight: int) -> Floats:
    """Return the LLR that the digit of this weight is even, in the state at ``time``.

    The number of choices is even, so the states come in runs of ``weight``, even and odd in turn.
    """
    alphas, betas, _, terms = metrics
    llr = convert(F32, 0)
    for parity in range(2):
        count = 0
        for first in range(parity * weight, (parity + 1) * weight):
            for state in range(first, alphas.shape[1], 2 * weight):
                term = load(F32, alphas, (time, state)) + load(F32, betas, (time & 1, state))
                store(terms, (count,), term)
                count += 1
        llr = _softmin(terms, count) - llr  # in the end, odd minus even
    return llr


@kernel
def _both_passes(
    branches: Branches,
    unrolled: Unrolled,
    values: NDArray[np.float32],
    slopes: NDArray[np.float32],
    priors: NDArray[np.float32],
    metrics: _Metrics,
    llrs: NDArray[np.float32],
) -> None:
    groups, rails, length, _ = values.shape
    alphas, betas, input_metrics, _ = metrics
    inputs, joint = inputs_and_joint(branches, len(unrolled))
    zero = convert(F32, 0)
    assume_equal((branches.states, alphas.shape[1], betas.shape[1]))
    assume_equal((rails, slopes.shape[1], priors.shape[1], llrs.shape[1]))
    for group in range(groups):
        for state in range(branches.states):
            store(alphas, (0, state), zero)
            store(betas, (length & 1, state), zero)

        least = zero
        for time in range(length):
            slope, prior = both_rails(slopes, group, time), both_rails(priors, group, time)
            set_input_metrics(branches, slope, prior, least, input_metrics)
            value = both_rails(values, group, time)
            least = _forward(branches, metrics, value, time, inputs, joint)

        least = zero
        for time in range(length - 1, -1, -1):
            for rail in range(rails):
                llr = _parity_llr(metrics, time + 1, branches.choices if rail else 1)
                llr -= load(F32, priors, (group, rail, time))
                store(llrs, (group, rail, time), minimum(maximum(llr, -MAX_LLR), MAX_LLR))
            slope, prior = both_rails(slopes, group, time), both_rails(priors, group, time)
            set_input_metrics(branches, slope, prior, least, input_metrics)
            value = both_rails(values, group, time)
            least = _backward(branches, metrics, value, time, inputs, joint)
