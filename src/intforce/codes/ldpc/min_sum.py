"""Layered, normalized min-sum decoding in int8, with one word in each of 64 SIMD lanes.

An *edge* joins a check to one of its bits, and carries a *message* to that bit. A bit's *belief* is
its a-posteriori LLR: the channel LLR plus all its messages. One iteration updates each check in
turn, and for each of its edges

    input = belief - message,
    message ← factor · (product of the other inputs' signs) · (least of their magnitudes),
    belief ← input + message.

A word leaves its lane as soon as it satisfies every check, and the next takes its place. So the
cost follows the mean number of iterations, and no word's result depends on its neighbours.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.simd.jit import inline, kernel
from intforce.simd.memory import (
    aligned_empty,
    aligned_zeros,
    assume_equal,
    load,
    load_until,
    store,
    store_until,
    transpose_tile,
)
from intforce.simd.vector import (
    F32,
    I8,
    U8,
    WIDE_I16,
    Bytes,
    convert,
    magnitude,
    mask_bits,
    maximum,
    minimum,
    nearest,
    reinterpret,
    saturating_add,
    saturating_sub,
    select,
    times_sign,
    total,
)

_ITERATIONS = 20
_MEAN = 40.0  # the mean magnitude of a word's LLRs in int8
_EXTRINSIC_SCALE = 0.6  # A failed word's extrinsic LLRs are largely its own input, fed back.
_CLIP = 25.0  # An LLR above this does not count further toward a word's mean.


class SoftResult(NamedTuple):
    words: NDArray[np.uint8]
    ok: NDArray[np.bool_]
    extrinsic: NDArray[np.float32]  # what the code adds to the LLRs of failed words


class _Lanes(NamedTuple):
    """The state of 64 words. Each array of bytes has the lanes as a last axis."""

    beliefs: NDArray[np.int8]  # [bit], padded to a multiple of 16
    inputs: NDArray[np.int8]  # [edge of the present check]
    messages: NDArray[np.int8]  # [edge]
    is_old: NDArray[np.int8]  # 0 where a word has just entered and has no messages yet, else -1


class MinSum:
    """The decoder of one set of parity checks."""

    def __init__(self, n: int, checks: list[NDArray[np.integer]]) -> None:
        # Check c has the edges from starts[c] to starts[c + 1], and edges[edge] is an edge's bit.
        self._starts = np.cumsum([0, *map(len, checks)])
        self._edges = np.concatenate(checks).astype(np.uint16)
        self._widest = max(map(len, checks))
        # Min-sum overstates its messages, the more so the more checks a bit is in. This is a
        # rough fit to the best normalization factors of the finite-geometry codes.
        self._factor = round(256 * min(0.95 * (len(self._edges) / n) ** -0.36, 0.8))

    def decode(self, llrs: NDArray[np.float32]) -> SoftResult:
        count, n = llrs.shape
        levels, scales = np.empty((count, n), np.int8), np.empty(count, np.float32)
        _quantize(llrs, levels, scales)
        beliefs, ok = np.empty_like(levels), np.empty(count, bool)
        lanes = _Lanes(
            beliefs=aligned_zeros((n + -n % 16, 64), np.int8),
            inputs=aligned_zeros((self._widest, 64), np.int8),
            messages=aligned_empty((len(self._edges), 64), np.int8),
            is_old=np.empty(64, np.int8),
        )
        _decode(levels, self._starts, self._edges, self._factor, lanes, beliefs, ok)
        added = (beliefs[~ok].astype(np.float32) - levels[~ok]) * (
            _EXTRINSIC_SCALE / scales[~ok, None]
        )
        return SoftResult((beliefs < 0).view(np.uint8), ok, added)


@kernel
def _quantize(
    llrs: NDArray[np.float32], levels: NDArray[np.int8], scales: NDArray[np.float32]
) -> None:
    """Min-sum ignores scale, so give every word the mean magnitude that suits int8."""
    n = llrs.shape[1]
    for row in range(len(llrs)):
        sums = convert(F32, 0)
        for at in range(0, n, 16):
            sums += minimum(magnitude(load_until(F32, llrs, (row, at), n)), _CLIP)
        scale = scales[row] = _MEAN * n / max(total(sums), 1e-20)
        for at in range(0, n, 16):
            scaled = load_until(F32, llrs, (row, at), n) * scale
            store_until(levels, (row, at), n, nearest(minimum(maximum(scaled, -127), 127)))


@inline
def _normalized(size: Bytes, factor: int) -> Bytes:
    """Return size · factor / 256, rounded."""
    return convert(I8, (convert(WIDE_I16, size) * factor + 128) >> 8)


@inline
def _iterate(
    starts: NDArray[np.intp], edges: NDArray[np.uint16], factor: int, lanes: _Lanes
) -> None:
    """Update every check in turn."""
    beliefs, inputs, messages, _ = lanes
    is_old = load(I8, lanes.is_old, 0)
    for check in range(len(starts) - 1):
        first, last = np.uintp(starts[check]), np.uintp(starts[check + 1])
        least = second = convert(U8, 127)
        signs = convert(I8, 0)
        for edge in range(first, last):
            message = load(I8, messages, (edge,)) & is_old
            value = saturating_sub(load(I8, beliefs, (edges[edge],)), message)
            store(inputs, (edge - first,), value)
            size = reinterpret(U8, magnitude(value))
            second, least = minimum(second, maximum(least, size)), minimum(least, size)
            signs ^= value
        usual = times_sign(_normalized(least, factor), signs)
        # A choice between the two would make LLVM normalize again for every edge.
        extra = times_sign(_normalized(second, factor), signs) - usual
        for edge in range(first, last):
            value = load(I8, inputs, (edge - first,))
            is_least = reinterpret(U8, magnitude(value)) == least
            message = times_sign(usual + select(is_least, extra, 0), value)
            store(messages, (edge,), message)
            store(beliefs, (edges[edge],), saturating_add(value, message))


@inline
def _failing_lanes(
    starts: NDArray[np.intp],
    edges: NDArray[np.uint16],
    beliefs: NDArray[np.int8],
    bits: NDArray[np.uint64],
) -> np.uint64:
    """Return the set of lanes that fail some check. ``bits[at]`` gets each lane's decision."""
    for at in range(len(bits)):
        bits[at] = mask_bits(load(I8, beliefs, (at,)) < 0)
    failing = np.uint64(0)
    for check in range(len(starts) - 1):
        parity = np.uint64(0)
        for edge in range(np.uintp(starts[check]), np.uintp(starts[check + 1])):
            parity ^= bits[edges[edge]]
        failing |= parity
    return failing


@inline
def _copy_row(
    source: NDArray[np.int8], row: int, target: NDArray[np.int8], to: int, n: int
) -> None:
    first = row * source.shape[1]
    for at in range(0, n, 64):  # Reading on into the next row is quicker than stopping short.
        store_until(target, (to, at), n, load_until(I8, source, first + at, source.size))


@kernel
def _decode(
    levels: NDArray[np.int8],
    starts: NDArray[np.intp],
    edges: NDArray[np.uint16],
    factor: int,
    lanes: _Lanes,
    results: NDArray[np.int8],
    ok: NDArray[np.bool_],
) -> None:
    """Put each word's last beliefs in ``results``. A set of lanes is the bits of a uint64."""
    beliefs, n, one = lanes.beliefs, levels.shape[1], np.uint64(1)
    rows = np.empty(64, np.intp)  # the word in each lane
    ages = np.empty(64, np.intp)  # the iterations that it has had
    bits, width = np.empty(n, np.uint64), len(beliefs)
    stage = np.empty((16, width), np.int8)
    assume_equal((64, beliefs.shape[1]))
    busy = failing = np.uint64(0)  # the lanes that hold a word, and those whose word fails a check
    waiting = 0  # the first word that has not had a lane
    while True:
        store(lanes.is_old, 0, convert(I8, -1))
        for first in range(0, 64, 16):  # Words enter and leave by transposing 16 lanes to rows.
            leaving = np.uint64(0)
            for lane in range(first, first + 16):
                ages[lane] += 1
                if ages[lane] == _ITERATIONS or not failing >> np.uint64(lane) & one:
                    leaving |= one << np.uint64(lane)
            if not (leaving & busy or (leaving and waiting < len(levels))):
                continue
            for at in range(0, width, 16):
                transpose_tile(beliefs, (at, first), 64, stage, (0, at), width)
            for lane in range(first, first + 16):
                bit = one << np.uint64(lane)
                if leaving & busy & bit:
                    _copy_row(stage, lane - first, results, rows[lane], n)
                    ok[rows[lane]], busy = not failing & bit, busy ^ bit
                if leaving & bit and waiting < len(levels):
                    _copy_row(levels, waiting, stage, lane - first, n)
                    rows[lane], ages[lane], lanes.is_old[lane] = waiting, 0, 0
                    busy, waiting = busy | bit, waiting + 1
            for at in range(0, width, 16):
                transpose_tile(stage, (0, at), width, beliefs, (at, first), 64)
        if not busy:
            return
        _iterate(starts, edges, factor, lanes)
        failing = _failing_lanes(starts, edges, beliefs, bits) & busy
