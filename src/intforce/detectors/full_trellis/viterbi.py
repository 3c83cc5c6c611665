"""Viterbi MLSE on the full trellis (Forney 1972), with the notation of ``branches.py``.

A state's *path metric* M is the least sum of branch metrics over any path into it, and that path is
its *survivor*:

    M[0, state] = 0,
    M[time + 1, later] = min over oldest of (M[time, earlier] + γ[time, earlier → later]).

Each winning ``oldest`` is kept, for the traceback of the best survivor from the end.
"""

import functools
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
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import assume_equal, load, store, zero_vectors
from intforce.simd.vector import F32, I32, FloatPair, Floats, convert, minimum, select


class _Survivors(NamedTuple):
    """The work arrays for one group of sequences. Each has the SIMD lanes as a last axis."""

    metrics: NDArray[np.float32]  # [time % 2, state]
    winners: NDArray[np.uint8]  # [time, later]: the oldest input of the best branch
    input_metrics: NDArray[np.float32]  # [input], at the present time


class Digits(NamedTuple):
    """The parts of each later state, since looking them up is faster than dividing."""

    real: NDArray[np.uint16]  # the newest choice on each rail
    imag: NDArray[np.uint16]
    shared: NDArray[np.uint16]


def digits_of(branches: Branches) -> Digits:
    return _digits(branches.states, branches.inputs, branches.choices)


@functools.cache
def _digits(states: int, inputs: int, choices: int) -> Digits:
    shared, newest = np.divmod(np.arange(states, dtype=np.uint16), inputs)
    return Digits(real=newest % choices, imag=newest // choices, shared=shared)


def viterbi(
    branches: Branches, values: NDArray[np.float32], slopes: NDArray[np.float32]
) -> NDArray[np.uint8]:
    """Return the best path's choices. All three arrays are ``(groups, rails, length, 16)``."""
    survivors = _Survivors(
        metrics=zero_vectors(2, branches.states),
        winners=np.empty((values.shape[2], branches.states, 16), np.uint8),
        input_metrics=zero_vectors(branches.inputs),
    )
    choices = np.empty(values.shape, np.uint8)
    unrolled, digits = unrolled_for(branches), digits_of(branches)
    _search(branches, unrolled, values, slopes, survivors, digits, choices)
    return choices


@inline
def _advance(
    branches: Branches,
    survivors: _Survivors,
    value: FloatPair,
    time: int,
    inputs: int,
    joint: bool,
) -> Floats:
    """Add, compare and select: find M[time + 1] for every state. Return the least."""
    metrics, winners, input_metrics = survivors
    now, oldest_weight = time & 1, branches.oldest_weight
    least = convert(F32, np.inf)
    for shared in range(oldest_weight):
        for newest in range(inputs):
            later = shared * inputs + newest
            best, winner = least, convert(I32, 0)  # The first branch replaces ``best``.
            for oldest in range(inputs):
                earlier = shared + oldest * oldest_weight
                metric = load(F32, metrics, (now, earlier))
                metric = add_error(metric, value, branches.outputs, later * inputs + oldest, joint)
                if oldest:
                    winner, metric = select(metric < best, oldest, winner), minimum(metric, best)
                best = metric
            best += load(F32, input_metrics, (newest,))
            store(metrics, (1 - now, later), best)
            store(winners, (time, later), winner)
            least = minimum(best, least)
    return least


@inline
def trace_back(
    branches: Branches,
    digits: Digits,
    metrics: NDArray[np.float32],
    least: Floats,
    winners: NDArray[np.uint8],
    states: NDArray[np.uint32],
    choices: NDArray[np.uint8],
    group: int,
) -> None:
    """Write the choices along the survivor whose last metric is ``least``.

    ``states`` is room for each lane's state, as it is traced back.
    """
    best, oldest_weight = convert(I32, 0), branches.oldest_weight
    for state in range(branches.states):
        best = select(load(F32, metrics, (len(winners) & 1, state)) == least, state, best)
    store(states, 0, best)
    for time in range(len(winners) - 1, -1, -1):
        for lane in range(16):
            later = states[lane]
            choices[group, 0, time, lane] = digits.real[later]
            if choices.shape[1] == 2:
                choices[group, 1, time, lane] = digits.imag[later]
            states[lane] = digits.shared[later] + oldest_weight * winners[time, later, lane]


@kernel
def _search(
    branches: Branches,
    unrolled: Unrolled,
    values: NDArray[np.float32],
    slopes: NDArray[np.float32],
    survivors: _Survivors,
    digits: Digits,
    choices: NDArray[np.uint8],
) -> None:
    groups, rails, length, _ = values.shape
    metrics, winners, input_metrics = survivors
    inputs, joint = inputs_and_joint(branches, len(unrolled))
    zero = convert(F32, 0)
    assume_equal((branches.states, metrics.shape[1], winners.shape[1]))
    assume_equal((rails, slopes.shape[1], choices.shape[1]))
    assume_equal((16, winners.shape[2], choices.shape[3]))
    states = np.empty(16, np.uint32)
    for group in range(groups):
        least = zero
        for state in range(branches.states):
            store(metrics, (0, state), zero)
        for time in range(length):
            set_input_metrics(
                branches, both_rails(slopes, group, time), (zero, zero), least, input_metrics
            )
            value = both_rails(values, group, time)
            least = _advance(branches, survivors, value, time, inputs, joint)
        trace_back(branches, digits, metrics, least, winners, states, choices, group)
