"""Layered sum-product decoding of a quasi-cyclic code, in int16, with 64 checks in SIMD lanes.

A bit's *belief* is its a-posteriori LLR: the channel LLR plus the *messages* from its checks. The
checks of a layer are updated together. With the box-plus a ⊞ b = 2·artanh(tanh(a/2)·tanh(b/2)),
each edge of a check has

    input = belief − message,
    message ← (product of the other inputs' signs) · (⊞ of their magnitudes),
    belief ← input + message.

Only the edge of least magnitude gets its own ⊞. The others get that of all the edges, which differs
little and halves the work (Jones, Vallés, Smith and Villasenor 2003).

Each block of beliefs is kept rotated by the shift of the last edge that updated it, and is followed
by a copy of its first vector. So every write is aligned, and a vector at any shift is one read.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.codes.ldpc.circulants import Circulants
from intforce.codes.words import Flags, Llrs, Words
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import aligned_zeros, load, load_until, store, store_until
from intforce.simd.vector import (
    F32,
    I16,
    U16,
    WIDE_F32,
    Shorts,
    Vector,
    convert,
    magnitude,
    maximum,
    minimum,
    reinterpret,
    saturating_add,
    saturating_sub,
    select,
    times_sign,
    total,
)

ITERATIONS = 50
_UNIT = 32  # the fixed-point value of an LLR of 1
_MAX_LLR, _MAX_MESSAGE = 100 * _UNIT, 30 * _UNIT  # Thirty messages then stay within an int16.
_PATIENCE = 8  # iterations without fewer unsatisfied checks, after which decoding stops early
_FEW_UNSATISFIED = 64  # With so few unsatisfied checks a word may yet converge, so it goes on.
_LANES = 64  # more than a register holds, since each ⊞ has to wait for the one before
_SIGNED, _UNSIGNED = Vector(I16.dtype, _LANES), Vector(U16.dtype, _LANES)


class Schedule(NamedTuple):
    """Where each vector of beliefs is read, as an index into all of them."""

    sources: NDArray[np.uint32]  # [occasion, vector along Z, edge], for the occasions below
    outputs: NDArray[np.uint32]  # [vector along Z, block]: its bits in order, after an iteration


_FIRST_ITERATION, _LATER_ITERATIONS, _BETWEEN_ITERATIONS, _AFTER_LAST_EDGE = range(4)


class _State(NamedTuple):
    """The decoder's state for one word. Along Z, arrays are padded to whole vectors."""

    beliefs: NDArray[np.int16]  # [block, i]: that of bit (i + rotation) mod Z, for i up to Z + 64
    messages: NDArray[np.int16]  # [edge, check]
    inputs: NDArray[np.int16]  # [edge of the layer, check]
    fresh: NDArray[np.int16]  # [check]: the inputs of a repeated block, after the edge before
    summaries: NDArray[np.int16]  # [field, check], for the fields below
    is_check: NDArray[np.int16]  # [check]: 1 up to Z, then 0


_LEAST, _TO_LEAST, _TO_OTHERS = range(3)


def schedule_of(checks: Circulants) -> Schedule:
    """Follow the blocks' rotations through two iterations. All later ones are like the second."""
    size, blocks, starts, columns, shifts = checks
    firsts = np.arange(0, size, _LANES)[:, None]
    rotations, before = np.zeros(blocks, np.intp), np.zeros((4, len(columns)), np.intp)
    for occasion in _FIRST_ITERATION, _LATER_ITERATIONS:
        for first, last in itertools.pairwise(starts):
            before[occasion, first:last] = rotations[columns[first:last]]
            for edge in range(first, last):
                rotations[columns[edge]] = shifts[edge]
    before[_BETWEEN_ITERATIONS], before[_AFTER_LAST_EDGE] = rotations[columns], np.roll(shifts, 1)

    def indices(block: NDArray[np.intp], offset: NDArray[np.intp]) -> NDArray[np.uint32]:
        return (block * (firsts.size + 1) * _LANES + (offset + firsts) % size).astype(np.uint32)

    sources = indices(columns, (shifts - before)[:, None])
    return Schedule(sources, indices(np.arange(blocks), -rotations))


def decode(checks: Circulants, schedule: Schedule, llrs: Llrs) -> tuple[Words, Flags, Llrs]:
    """Return the words, whether each satisfies every check, and the extrinsic LLRs of the rest.

    The other rows of extrinsic LLRs hold no values.
    """
    width, degree = checks.size + -checks.size % _LANES, int(np.diff(checks.starts).max())
    state = _State(
        beliefs=aligned_zeros((checks.blocks, width + _LANES), np.int16),
        messages=aligned_zeros((len(checks.columns), width), np.int16),
        inputs=aligned_zeros((degree, width), np.int16),
        fresh=aligned_zeros((width,), np.int16),
        summaries=aligned_zeros((3, width), np.int16),
        is_check=(np.arange(width) < checks.size).astype(np.int16),
    )
    words, ok = np.empty(llrs.shape, np.uint8), np.empty(len(llrs), bool)
    extrinsic = np.empty(llrs.shape, np.float32)
    _decode(checks, schedule, llrs, state, words, ok, extrinsic)
    return words, ok, extrinsic


@inline
def _correction(x: Shorts) -> Shorts:
    """Return about ln(1 + exp(−x)): max(183 − 3x, 103 − x, 0) / 8 in fixed point."""
    steep = saturating_sub(40, x)
    return (saturating_sub(103, x) + steep + steep) >> 3


@inline
def _box_plus(a: Shorts, b: Shorts) -> Shorts:
    """Return a ⊞ b for magnitudes: min(a, b) − ln(1 + exp(−|a − b|)) + ln(1 + exp(−a − b))."""
    less, more = minimum(a, b), maximum(a, b)
    return saturating_sub(less + _correction(a + b), _correction(more - less))


@inline
def _wrap(beliefs: NDArray[np.int16], block: int, size: int) -> None:
    """Repeat a block's first vector after its end."""
    store(beliefs, (block, size), load(_SIGNED, beliefs, (block, 0)))


@inline
def _input(state: _State, source: int, edge: int, at: int) -> Shorts:
    """Return a vector of an edge's inputs, from the beliefs at ``source``."""
    belief = load(_SIGNED, state.beliefs, source)
    return saturating_sub(belief, load(_SIGNED, state.messages, (edge, at)))


@inline
def _size(value: Shorts) -> Shorts:
    return reinterpret(_UNSIGNED, magnitude(value))


@inline
def _read_layer(sources: NDArray[np.uint32], state: _State, first: int, last: int) -> None:
    """Find the inputs of a layer's two or more edges, and each check node's two outputs."""
    for vector in range(len(sources)):
        at = vector * _LANES
        one = _input(state, sources[vector, first], first, at)
        two = _input(state, sources[vector, first + 1], first + 1, at)
        store(state.inputs, (0, at), one)
        store(state.inputs, (1, at), two)
        least = minimum(minimum(_size(one), _size(two)), _MAX_LLR)
        rest = minimum(maximum(_size(one), _size(two)), _MAX_LLR)  # the ⊞ of all but the least
        signs = one ^ two
        for edge in range(first + 2, last):
            value = _input(state, sources[vector, np.uintp(edge)], edge, at)
            store(state.inputs, (edge - first, at), value)
            size, signs = _size(value), signs ^ value
            rest, least = _box_plus(rest, maximum(least, size)), minimum(least, size)
        store(state.summaries, (_LEAST, at), least)
        store(state.summaries, (_TO_LEAST, at), _output(rest, signs))
        store(state.summaries, (_TO_OTHERS, at), _output(_box_plus(rest, least), signs))


@inline
def _output(size: Shorts, signs: Shorts) -> Shorts:
    """Return a message to an edge whose own input is positive."""
    return times_sign(reinterpret(_SIGNED, minimum(size, _MAX_MESSAGE)), signs)


@inline
def _write_edge(checks: Circulants, schedule: Schedule, state: _State, edge: int, row: int) -> None:
    """Send an edge's new messages, and rotate its block to the edge's shift."""
    beliefs, messages, inputs, fresh, summaries, _ = state
    block, others = checks.columns[np.uintp(edge)], inputs[np.uintp(row)]
    if row and checks.columns[np.uintp(edge - 1)] == block:
        others = fresh
        for at in range(0, checks.size, _LANES):
            source = schedule.sources[_AFTER_LAST_EDGE, at // _LANES, edge]
            store(fresh, at, _input(state, source, edge, at))
    for at in range(0, checks.size, _LANES):
        value = load(_SIGNED, inputs, (row, at))
        is_least = magnitude(value) == load(_SIGNED, summaries, (_LEAST, at))
        to_least = load(_SIGNED, summaries, (_TO_LEAST, at))
        output = select(is_least, to_least, load(_SIGNED, summaries, (_TO_OTHERS, at)))
        message = times_sign(output, value)
        store(beliefs, (block, at), saturating_add(load(_SIGNED, others, at), message))
        store(messages, (edge, at), message)
    _wrap(beliefs, block, checks.size)


@inline
def _unsatisfied(starts: NDArray[np.intp], sources: NDArray[np.uint32], state: _State) -> int:
    """Count the checks that the hard decisions do not satisfy."""
    counts = convert(_SIGNED, 0)
    for layer in range(len(starts) - 1):
        for vector in range(len(sources)):
            signs = convert(_SIGNED, 0)
            for edge in range(np.uintp(starts[layer]), np.uintp(starts[layer + 1])):
                signs ^= load(_SIGNED, state.beliefs, sources[vector, edge])
            counts += (signs >> 15) & load(_SIGNED, state.is_check, vector * _LANES)
    return total(reinterpret(_UNSIGNED, counts))


@inline
def _start(llrs: Llrs, word: int, size: int, state: _State) -> None:
    """Round a word's LLRs to beliefs, and clear the messages."""
    for block in range(len(state.beliefs)):
        first = word * llrs.shape[1] + block * size
        for at in range(0, size, 16):
            level = load_until(F32, llrs, first + at, llrs.size) * _UNIT
            level = minimum(maximum(level, -_MAX_LLR), _MAX_LLR)
            store(state.beliefs, (block, at), level + select(level < 0, convert(F32, -0.5), 0.5))
        _wrap(state.beliefs, block, size)
    for at in range(0, state.messages.size, _LANES):
        store(state.messages, at, convert(_SIGNED, 0))


@kernel
def _decode(
    checks: Circulants,
    schedule: Schedule,
    llrs: Llrs,
    state: _State,
    words: Words,
    ok: Flags,
    extrinsic: Llrs,
) -> None:
    size, layers = checks.size, len(checks.starts) - 1
    for word in range(len(llrs)):
        _start(llrs, word, size, state)
        fewest, since, ok[word] = size * layers, 0, False
        for iteration in range(ITERATIONS):
            sources = schedule.sources[min(iteration, _LATER_ITERATIONS)]
            for layer in range(layers):
                first, last = checks.starts[layer], checks.starts[layer + 1]
                _read_layer(sources, state, first, last)
                for edge in range(first, last):
                    _write_edge(checks, schedule, state, edge, edge - first)
            failing = _unsatisfied(checks.starts, schedule.sources[_BETWEEN_ITERATIONS], state)
            fewest, since = min(failing, fewest), 0 if failing < fewest else since + 1
            if not failing or (since >= _PATIENCE and fewest > _FEW_UNSATISFIED):
                ok[word] = not failing
                break
        for block in range(checks.blocks):
            for at in range(0, size, _LANES):
                belief = load(_SIGNED, state.beliefs, schedule.outputs[at // _LANES, block])
                index, end = (word, block * size + at), words.shape[1]
                store_until(words, index, end, belief >> 15 & 1)
                if not ok[word]:
                    own = load_until(WIDE_F32, llrs, index, end)
                    own = minimum(maximum(own, -_MAX_LLR / _UNIT), _MAX_LLR / _UNIT)
                    store_until(extrinsic, index, end, convert(WIDE_F32, belief) / _UNIT - own)
