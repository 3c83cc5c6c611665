"""The Viterbi algorithm with per-survivor decision feedback, with the notation of ``branches.py``.

    M[0, state] = 0,
    M[time + 1, later] = min over oldest of (M[time, earlier] + γ[time, earlier → later]).

M is the path metric. The surviving branch passes on its history, which gives the next branch
metrics γ. There are no priors.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.detectors.full_trellis.branches import (
    Branches,
    Unrolled,
    both_rails,
    inputs_and_joint,
    set_input_metrics,
    unrolled_for,
)
from intforce.detectors.full_trellis.viterbi import Digits, digits_of, trace_back
from intforce.detectors.per_survivor.branches import (
    Feedback,
    add_residual_error,
    cancel_isi,
    extend_histories,
    room_for_histories,
    start_histories,
    unmerged_bits,
)
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import assume_equal, load, store, zero_vectors
from intforce.simd.vector import F32, I32, Floats, convert, minimum, select


class _Survivors(NamedTuple):
    """The work arrays for one group of sequences. Each has the SIMD lanes as a last axis."""

    metrics: NDArray[np.float32]  # [time % 2, state]
    histories: NDArray[np.uint32]
    winners: NDArray[np.uint8]  # [time, later]: the oldest input of the best branch
    residuals: NDArray[np.float32]  # [0, state, rail], at the present time
    input_metrics: NDArray[np.float32]  # [input], at the present time


def viterbi(
    branches: Branches,
    feedback: Feedback,
    values: NDArray[np.float32],
    slopes: NDArray[np.float32],
    pasts: NDArray[np.uint8],
) -> NDArray[np.uint8]:
    """Return the choices of the best survivor. All arrays are ``(groups, rails, time, 16)``."""
    _, rails, length, _ = values.shape
    survivors = _Survivors(
        metrics=zero_vectors(2, branches.states),
        histories=room_for_histories(feedback, branches.states),
        winners=np.empty((length, branches.states, 16), np.uint8),
        residuals=zero_vectors(1, branches.states, rails),
        input_metrics=zero_vectors(branches.inputs),
    )
    choices = np.empty(values.shape, np.uint8)
    unrolled, digits = unrolled_for(branches), digits_of(branches)
    _search(branches, unrolled, feedback, values, slopes, pasts, survivors, digits, choices)
    return choices


@inline
def _advance(
    branches: Branches, survivors: _Survivors, time: int, inputs: int, joint: bool
) -> Floats:
    """Add, compare and select: find M[time + 1] for every state. Return the least."""
    metrics, _, winners, residuals, input_metrics = survivors
    now, least = time & 1, convert(F32, np.inf)
    for shared in range(branches.oldest_weight):
        for newest in range(inputs):
            best, winner = convert(F32, np.inf), convert(I32, 0)
            for oldest in range(inputs):
                earlier = shared + oldest * branches.oldest_weight
                metric = load(F32, metrics, (now, earlier))
                metric = add_residual_error(metric, branches, residuals, 0, earlier, newest, joint)
                winner, best = select(metric < best, oldest, winner), minimum(metric, best)
            best += load(F32, input_metrics, (newest,))
            least, later = minimum(best, least), shared * inputs + newest
            store(metrics, (1 - now, later), best)
            store(winners, (time, later), winner)
    return least


@kernel
def _search(
    branches: Branches,
    unrolled: Unrolled,
    feedback: Feedback,
    values: NDArray[np.float32],
    slopes: NDArray[np.float32],
    pasts: NDArray[np.uint8],
    survivors: _Survivors,
    digits: Digits,
    choices: NDArray[np.uint8],
) -> None:
    groups, rails, length, _ = values.shape
    metrics, histories, winners, residuals, input_metrics = survivors
    inputs, joint = inputs_and_joint(branches, len(unrolled))
    zero = convert(F32, 0)
    assume_equal((branches.states, metrics.shape[1], histories.shape[2], winners.shape[1]))
    assume_equal((16, winners.shape[2], choices.shape[3]))
    assume_equal((1 + joint, rails, slopes.shape[1], choices.shape[1], residuals.shape[2]))
    states = np.empty(16, np.uint32)
    for group in range(groups):
        start_histories(feedback, pasts, group, histories)
        for state in range(branches.states):
            store(metrics, (0, state), zero)
        least = zero
        for time in range(length):
            slope, value = both_rails(slopes, group, time), both_rails(values, group, time)
            set_input_metrics(branches, slope, (zero, zero), least, input_metrics)
            unmerged = unmerged_bits(histories, time)
            cancel_isi(feedback, histories, value, time, unmerged, residuals, 0, joint)
            least = _advance(branches, survivors, time, inputs, joint)
            extend_histories(feedback, histories, winners, time, unmerged, inputs)
        trace_back(branches, digits, metrics, least, winners, states, choices, group)
