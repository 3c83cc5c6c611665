"""Log-MAP BCJR with per-survivor decision feedback, with the notation of ``branches.py``.

With softmin(x) = -ln Σ exp(-x), and from α[0] = β[length] = 0,

    α[time + 1, later] = softmin over oldest of (α[time, earlier] + γ[time, earlier → later]),
    β[time, earlier] = softmin over newest of (β[time + 1, later] + γ[time, earlier → later]),
    LLR[time] = softmin of α + γ + β over the branches of label 1, minus that over those of label 0.

The least term of each α determines the survivor. Only the forward pass has survivors, so it records
each state's residual and label, and the backward pass finds the same γ from them. If the states
cover both the response and the precoder, this is the exact algorithm. Each softmin is built of
pairs, by the Jacobian logarithm.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.detectors.full_trellis.bcjr import MAX_LLR
from intforce.detectors.full_trellis.branches import (
    Branches,
    Unrolled,
    both_rails,
    inputs_and_joint,
    set_input_metrics,
    unrolled_for,
)
from intforce.detectors.per_survivor.branches import (
    Feedback,
    Labels,
    add_residual_error,
    cancel_isi,
    extend_histories,
    label_of_past,
    room_for_histories,
    start_histories,
    unmerged_bits,
)
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import assume_equal, empty_vectors, load, store
from intforce.simd.vector import (
    F32,
    I32,
    FloatPair,
    Floats,
    convert,
    fma,
    magnitude,
    maximum,
    minimum,
    select,
)

_NEVER = 1e30  # the metric of no path at all


class Sequences(NamedTuple):
    """The inputs of each sequence. Each array is ``(groups, rails, time, 16)``."""

    values: NDArray[np.float32]
    slopes: NDArray[np.float32]
    priors: NDArray[np.float32]
    ages: NDArray[np.float32]  # the same on both rails
    pasts: NDArray[np.uint8]


class _Record(NamedTuple):
    """The work arrays for one group of sequences. Each has the SIMD lanes as a last axis."""

    alphas: NDArray[np.float32]  # [time, state]
    residuals: NDArray[np.float32]  # [time, state, rail]
    past_labels: NDArray[np.uint8]  # [time, state]
    winners: NDArray[np.uint8]  # [time % 2, later]: the oldest input of its least term
    betas: NDArray[np.float32]  # [time % 2, state]
    input_metrics: NDArray[np.float32]  # [input], at the present time
    starts: NDArray[np.float32]  # [earlier, label of the newest]: α + prior · label, likewise


def bcjr(
    branches: Branches, feedback: Feedback, labels: Labels, sequences: Sequences
) -> NDArray[np.float32]:
    """Return the extrinsic LLRs of the labels, in the shape of the values."""
    (_, rails, length, _), states = sequences.values.shape, branches.states
    record = _Record(
        alphas=empty_vectors(length + 1, states),
        residuals=empty_vectors(length, states, rails),
        past_labels=empty_vectors(length, states, dtype=np.uint8),
        winners=empty_vectors(2, states, dtype=np.uint8),
        betas=empty_vectors(2, states),
        input_metrics=empty_vectors(branches.inputs),
        starts=empty_vectors(states, 2 * rails),
    )
    histories, llrs = room_for_histories(feedback, states), np.empty_like(sequences.values)
    unrolled = unrolled_for(branches)
    _both_passes(branches, unrolled, feedback, labels, sequences, histories, record, llrs)
    return llrs


@inline
def _softmin(a: Floats, b: Floats) -> Floats:
    """Return min(a, b) − ln(1 + exp(−|a − b|)). A minimax fit gives that to within 0.00013."""
    short = maximum(fma(magnitude(a - b), -1 / 11, 1), 0)
    square = short * short
    x = square * square
    series = fma(fma(fma(x, 0.3282446, -0.6897042), x, -0.2850722), x, -0.0467098)
    return fma(series, x, minimum(a, b))


@inline
def _forward(
    branches: Branches, labels: Labels, record: _Record, time: int, inputs: int, joint: bool
) -> Floats:
    """Find α[time + 1] and the winner for every state. Return the least α."""
    alphas, residuals, _, winners, _, input_metrics, starts = record
    least = convert(F32, np.inf)
    for shared in range(branches.oldest_weight):
        for newest in range(inputs):
            label = labels.of_newest[newest] if joint else newest & 1
            alpha, best, winner = least, least, convert(I32, 0)  # The first branch replaces them.
            for oldest in range(inputs):
                earlier = shared + oldest * branches.oldest_weight
                term = load(F32, starts, (earlier, label))
                term = add_residual_error(term, branches, residuals, time, earlier, newest, joint)
                if oldest:
                    winner = select(term < best, oldest, winner)
                    alpha, best = _softmin(alpha, term), minimum(term, best)
                else:
                    alpha = best = term
            alpha += load(F32, input_metrics, (newest,))
            store(alphas, (time + 1, shared * inputs + newest), alpha)
            store(winners, (time & 1, shared * inputs + newest), winner)
            least = minimum(alpha, least)
    return least


@inline
def _departures(
    branches: Branches,
    labels: Labels,
    record: _Record,
    time: int,
    earlier: int,
    shared: int,
    label: int,
    inputs: int,
    joint: bool,
) -> Floats:
    """Return the softmin of γ + β, without priors, over the newest inputs that have this label."""
    count, total = inputs // (4 if joint else 2), convert(F32, 0)
    for each in range(count):
        newest = labels.by_label[label * count + each] if joint else 2 * each + label
        term = load(F32, record.betas, (~time & 1, shared * inputs + newest))
        term += load(F32, record.input_metrics, (newest,))
        term = add_residual_error(term, branches, record.residuals, time, earlier, newest, joint)
        total = _softmin(total, term) if each else term
    return total


@inline
def _backward(
    branches: Branches,
    labels: Labels,
    record: _Record,
    prior: FloatPair,
    time: int,
    inputs: int,
    joint: bool,
) -> tuple[Floats, FloatPair]:
    """Find β[time] for every state. Return the least β, and the LLR of each rail's label."""
    least = real_zero = real_one = imag_zero = imag_one = convert(F32, _NEVER)
    for oldest in range(inputs):
        for shared in range(branches.oldest_weight):
            earlier = shared + oldest * branches.oldest_weight
            alpha = load(F32, record.alphas, (time, earlier))
            past = load(I32, record.past_labels, (time, earlier))
            zero = one = least
            for half in range(1 + joint):  # by the newest input's label on the imaginary rail
                at = branches, labels, record, time, earlier, shared
                even = _departures(*at, 2 * half, inputs, joint)
                odd = _departures(*at, 2 * half + 1, inputs, joint)
                is_flipped = (past & 1) != 0  # From here on they go by the branch's own label.
                even, odd = select(is_flipped, odd, even), select(is_flipped, even, odd) + prior[0]
                if joint:
                    is_one = (past >> 1) != half
                    own = select(is_one, prior[1], 0)
                    even, odd = even + own, odd + own
                    total = alpha + _softmin(even, odd)
                    imag_zero = _softmin(imag_zero, select(is_one, _NEVER, total))
                    imag_one = _softmin(imag_one, select(is_one, total, _NEVER))
                zero, one = (_softmin(zero, even), _softmin(one, odd)) if half else (even, odd)
            real_zero, real_one = _softmin(real_zero, alpha + zero), _softmin(real_one, alpha + one)
            beta = _softmin(zero, one)
            store(record.betas, (time & 1, earlier), beta)
            least = minimum(beta, least)
    return least, (real_one - real_zero, imag_one - imag_zero)


@kernel
def _both_passes(
    branches: Branches,
    unrolled: Unrolled,
    feedback: Feedback,
    labels: Labels,
    sequences: Sequences,
    histories: NDArray[np.uint32],
    record: _Record,
    llrs: NDArray[np.float32],
) -> None:
    values, slopes, priors, ages, pasts = sequences
    groups, rails, length, _ = values.shape
    alphas, residuals, past_labels, winners, betas, input_metrics, starts = record
    inputs, joint = inputs_and_joint(branches, len(unrolled))
    states, zero = branches.states, convert(F32, 0)
    assume_equal((states, alphas.shape[1], betas.shape[1], residuals.shape[1]))
    assume_equal((states, past_labels.shape[1], winners.shape[1], histories.shape[2]))
    assume_equal((1 + joint, rails, residuals.shape[2], slopes.shape[1], priors.shape[1]))
    assume_equal((2 * rails, starts.shape[1]))
    for group in range(groups):
        start_histories(feedback, pasts, group, histories)
        for state in range(states):
            store(alphas, (0, state), zero)
            store(betas, (length & 1, state), zero)

        least = zero
        for time in range(length):
            value, age = both_rails(values, group, time), load(F32, ages, (group, 0, time))
            slope, prior = both_rails(slopes, group, time), both_rails(priors, group, time)
            set_input_metrics(branches, slope, (zero, zero), least, input_metrics)
            unmerged = unmerged_bits(histories, time)
            cancel_isi(feedback, histories, value, time, unmerged, residuals, time, joint)
            for state in range(states):
                past = label_of_past(labels, histories, time, state, age)
                store(past_labels, (time, state), past)
                for label in range(2 * rails):
                    start = load(F32, alphas, (time, state))
                    start = select((past & 1) != label & 1, start + prior[0], start)
                    if joint:
                        start = select((past & 2) != label & 2, start + prior[1], start)
                    store(starts, (state, label), start)
            least = _forward(branches, labels, record, time, inputs, joint)
            extend_histories(feedback, histories, winners, time & 1, unmerged, inputs)

        least = zero
        for time in range(length - 1, -1, -1):
            slope, prior = both_rails(slopes, group, time), both_rails(priors, group, time)
            set_input_metrics(branches, slope, (zero, zero), least, input_metrics)
            least, posterior = _backward(branches, labels, record, prior, time, inputs, joint)
            for rail in range(rails):
                llr = posterior[rail] - prior[rail]
                store(llrs, (group, rail, time), minimum(maximum(llr, -MAX_LLR), MAX_LLR))
