"""Branch metrics when the target response or the precoder has more memory than the states.

States are numbered as in ``full_trellis/branches.py``. What a state leaves out is taken from its
*survivor*, the best path into it: delayed decision-feedback sequence estimation (Duel-Hallen and
Heegard 1989). With d the inputs along the survivor of the earlier state, and then the newest, the
branch metric is

    γ = |residual - response[0] · newest|² + c(newest) + prior · label,
    residual = value - Σ response[lag] · d[time - lag] over lag ≥ 1,
    label = Σ precoder[lag] · d[time - lag] modulo 2, over 0 ≤ lag ≤ age, on each rail.

A survivor's *history* holds its inputs as a string of bits, the newest lowest, in words of 32.
The sum in ``residual``, the postcursor ISI, is linear in those bits, so it is looked up for four of
them, a *nibble*, at a time. Words whose taps are all zero are skipped, which makes a distant
reflection cheap. Survivors merge after some symbols, and what lies further back is the same for all
states, so it is looked up and shifted only once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.detectors.full_trellis.branches import Branches, add_error
from intforce.simd.jit import inline
from intforce.simd.memory import empty_vectors, load, store, zero_vectors
from intforce.simd.vector import (
    F32,
    I32,
    U32,
    FloatPair,
    Floats,
    Ints,
    convert,
    lookup,
    mask_bits,
    select,
)

_FEW_INPUTS = 16


class Feedback(NamedTuple):
    """How a history is packed into ``words`` words, and the tables that give its postcursor ISI."""

    words: int
    width: int  # bits of an input: those of the real choice, then of the imaginary one if joint
    codes: NDArray[np.uint32]  # [input]: those bits
    active_words: NDArray[np.intp]  # [entry]: the words that contribute ISI
    isi_tables: NDArray[np.float32]  # [entry, nibble, rail, value of that nibble]

    @classmethod
    def of_response(cls, response: NDArray[np.inexact], choices: int, rails: int) -> "Feedback":
        bits = (choices - 1).bit_length()
        imag, real = np.divmod(np.arange(choices**rails), choices)
        of_input = np.outer([1, 1j][:rails], 2 ** np.arange(bits))
        of_bit = np.outer(response[1:], of_input).ravel()
        weights = np.pad(of_bit, (0, -len(of_bit) % 32)).reshape(-1, 8, 4)
        active_words = np.flatnonzero(weights.any(axis=(1, 2)))
        sums = weights[active_words] @ (np.arange(16) >> np.arange(4)[:, None] & 1)
        isi_tables = zero_vectors(len(active_words), 8, 2)
        isi_tables[:, :, 0], isi_tables[:, :, 1] = sums.real, sums.imag
        codes = (real | imag << bits).astype(np.uint32)
        return cls(len(weights), rails * bits, codes, active_words, isi_tables)


class Labels(NamedTuple):
    """Which parities make up a label. Bit r of a label is that of rail r."""

    of_newest: NDArray[np.int32]  # [input]
    by_label: NDArray[np.intp]  # the inputs, in the order of ``of_newest``
    lags: NDArray[np.intp]  # [term]
    positions: NDArray[np.intp]  # [term]: the bit of the history
    rails: NDArray[np.intp]  # [term]: whose label it flips

    @classmethod
    def of_precoder(cls, precoder: NDArray[Any], choices: int, rails: int) -> "Labels":
        real, imag = (part.astype(np.int64) & 1 for part in (precoder.real, precoder.imag))
        flips = np.array([[real, imag], [imag, real]])[:rails, :rails]  # [rail, source rail, lag]
        inputs = np.array(np.divmod(np.arange(choices**rails), choices))[::-1][:rails]
        of_newest = (1 << np.arange(rails)) @ (flips[:, :, 0] @ inputs & 1)
        flipped, sources, back = map(np.ascontiguousarray, np.nonzero(flips[:, :, 1:]))
        positions = (back * rails + sources) * (choices - 1).bit_length()
        by_label = np.argsort(of_newest, kind="stable")
        return cls(of_newest.astype(np.int32), by_label, back + 1, positions, flipped)


def room_for_histories(feedback: Feedback, states: int) -> NDArray[np.uint32]:
    """Return ``[time % 2, word, state]``. ``[2, 0]`` holds one word while it is being shifted."""
    return empty_vectors(3, feedback.words, states, dtype=np.uint32)


@inline
def start_histories(
    feedback: Feedback, pasts: NDArray[np.uint8], group: int, histories: NDArray[np.uint32]
) -> None:
    """Give every state the same history: ``pasts[group]``, which is ``[rail, time, lane]``."""
    _, rails, length, _ = pasts.shape
    bits = feedback.width // rails
    for word in range(feedback.words):
        history = convert(U32, 0)
        for position in range(32 * word, min(32 * word + 32, length * feedback.width)):
            back, rail, bit = position // feedback.width, position // bits % rails, position % bits
            choice = load(U32, pasts, (group, rail, length - 1 - back))
            history |= (choice >> bit & 1) << position % 32
        for state in range(histories.shape[2]):
            store(histories, (0, word, state), history)


@inline
def unmerged_bits(histories: NDArray[np.uint32], time: int) -> int:
    """Return how far back the histories differ in any SIMD lane, rounded up to whole bytes."""
    for word in range(histories.shape[1] - 1, -1, -1):
        first, differing = load(U32, histories, (time & 1, word, 0)), convert(U32, 0)
        for state in range(histories.shape[2]):
            differing |= load(U32, histories, (time & 1, word, state)) ^ first
        for bits in range(24, -8, -8):
            if mask_bits(differing >> bits != 0):
                return 32 * word + bits + 8
    return 0


@inline
def _shifted(histories: NDArray[np.uint32], now: int, word: int, state: Any, width: int) -> Ints:
    """Return a word of a history that has moved up to make room for the newest input."""
    shifted = load(U32, histories, (now, word, state)) << width
    return shifted | load(U32, histories, (now, word - 1, state)) >> 32 - width if word else shifted


@inline
def extend_histories(
    feedback: Feedback,
    histories: NDArray[np.uint32],
    winners: NDArray[np.uint8],
    time: int,
    unmerged: int,
    inputs: int,
) -> None:
    """Give each later state the history of the earlier one that ``winners[time, later]`` names.

    With few inputs, all SIMD lanes select at once. With many, it is quicker to copy lane by lane.
    """
    now, width, states = time & 1, feedback.width, histories.shape[2]
    weight = states // inputs
    for word in range(feedback.words):
        if 32 * word >= unmerged + width:
            common = _shifted(histories, now, word, np.intp(0), width)
            for later in range(states):
                store(histories, (1 - now, word, later), common)
            continue
        for earlier in range(states):
            store(histories, (2, 0, earlier), _shifted(histories, now, word, earlier, width))
        for shared in range(weight):
            for newest in range(inputs):
                later = shared * inputs + newest
                if inputs > _FEW_INPUTS:
                    for lane in range(16):
                        source = np.uintp(shared + winners[time, later, lane] * weight)
                        histories[1 - now, word, later, lane] = histories[2, 0, source, lane]
                    history = load(U32, histories, (1 - now, word, later))
                else:
                    winner = load(I32, winners, (time, later))
                    history = load(U32, histories, (2, 0, shared))
                    for oldest in range(1, inputs):
                        other = load(U32, histories, (2, 0, shared + oldest * weight))
                        history = select(winner == oldest, other, history)
                code = 0 if word else feedback.codes[newest]
                store(histories, (1 - now, word, later), history | code)


@inline
def _four_tables(
    isi_tables: NDArray[np.float32], entry: int, first: np.intp, rail: int
) -> tuple[Floats, ...]:
    """Load the tables of four nibbles, so that they stay in registers for all the states."""
    return (
        load(F32, isi_tables, (entry, first, rail)),
        load(F32, isi_tables, (entry, first + 1, rail)),
        load(F32, isi_tables, (entry, first + 2, rail)),
        load(F32, isi_tables, (entry, first + 3, rail)),
    )


@inline
def _four_lookups(tables: tuple[Floats, ...], bits: Ints) -> Floats:
    """Return the ISI from the lowest four nibbles."""
    lower = lookup(tables[0], bits) + lookup(tables[1], bits >> 4)
    return lower + (lookup(tables[2], bits >> 8) + lookup(tables[3], bits >> 12))


@inline
def cancel_isi(
    feedback: Feedback,
    histories: NDArray[np.uint32],
    value: FloatPair,
    time: int,
    unmerged: int,
    residuals: NDArray[np.float32],
    row: int,
    joint: bool,
) -> None:
    """Subtract each survivor's ISI from ``value``, into ``residuals[row, state, rail]``."""
    isi_tables, states = feedback.isi_tables, histories.shape[2]
    for rail in range(2 if joint else 1):
        for state in range(states):
            store(residuals, (row, state, rail), value[rail])
        for entry in range(len(isi_tables)):
            word, lower, upper = feedback.active_words[entry], value[0], value[0]
            low = _four_tables(isi_tables, entry, np.intp(0), rail)
            high = _four_tables(isi_tables, entry, np.intp(4), rail)
            for state in range(states):
                bits = load(U32, histories, (time & 1, word, state))
                if not state or unmerged > 32 * word:
                    lower = _four_lookups(low, bits)
                if not state or unmerged > 32 * word + 16:
                    upper = _four_lookups(high, bits >> 16)
                residual = load(F32, residuals, (row, state, rail))
                store(residuals, (row, state, rail), residual - (lower + upper))


@inline
def add_residual_error(
    metric: Floats,
    branches: Branches,
    residuals: NDArray[np.float32],
    row: int,
    earlier: int,
    newest: int,
    joint: bool,
) -> Floats:
    """Return ``metric`` + |residual - response[0] · newest|²."""
    real = load(F32, residuals, (row, earlier, 0))
    imag = load(F32, residuals, (row, earlier, 1)) if joint else real
    return add_error(metric, (real, imag), branches.outputs, newest, joint)


@inline
def label_of_past(
    labels: Labels, histories: NDArray[np.uint32], time: int, state: int, age: Floats
) -> Ints:
    """Return what a state's survivor adds to the labels of the branches that leave it."""
    label = convert(I32, 0)
    for term in range(len(labels.lags)):
        position = labels.positions[term]
        parity = load(I32, histories, (time & 1, position >> 5, state)) >> (position & 31) & 1
        label ^= select(age >= labels.lags[term], parity << labels.rails[term], 0)
    return label
