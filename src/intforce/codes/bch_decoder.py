"""Algebraic decoding of binary BCH codes: syndromes, the locator, and a search for its roots."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from intforce.codes.field import Field
from intforce.codes.locator import find_locator
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import load, store
from intforce.simd.vector import U16, Vector, convert, mask_bits

_POSITIONS = Vector(U16.dtype, 64)
_TABLED_TERMS = 32  # Higher terms of a locator are rare, and are evaluated one point at a time.


class Tables(NamedTuple):
    """What the kernels look up.

    As the position i runs, the locator's term Λ_j α^(-ji) runs through a fixed cycle. So the
    search for roots only adds up slices of ``cycles``, each from ``starts[j, log Λ_j]``.
    """

    field: Field
    t: int
    syndromes: NDArray[np.uint16]  # the odd syndromes of each bit of a remainder
    cycles: NDArray[np.uint16]
    starts: NDArray[np.int32]


def make_tables(field: Field, n: int, parity: int, t: int) -> Tables:
    period = field.period
    odd = 2 * np.arange(-(-t // 32) * 32, dtype=np.int32) + 1
    syndromes = field.exp[np.outer(np.arange(parity, dtype=np.int32), odd) % period]
    starts = np.zeros((min(t, _TABLED_TERMS) + 1, period), np.int32)
    cycles, size = [], 0
    for j in range(1, len(starts)):
        count = math.gcd(j, period)
        for first in range(count):
            logs = (first - j * np.arange(period // count + n + 64)) % period
            starts[j, logs[: period // count]] = size + np.arange(period // count)
            cycles.append(field.exp[logs].astype(np.uint16))
            size += logs.size
    return Tables(field, t, syndromes.astype(np.uint16), np.concatenate(cycles), starts)


@inline
def odd_syndromes(remainders: Any, row: int, tables: Any, odd: Any) -> bool:
    """Fill ``odd`` with S₁, S₃, ... of a row, and return whether it has errors."""
    parity, width = tables.syndromes.shape
    dirty = False
    for at in range(0, width, 32):
        sums = convert(U16, 0)
        for w in range(-(-parity // 64)):
            bits = remainders[row, w]
            while bits:
                bit = 64 * w + np.intp(trailing_zeros(bits))
                sums ^= load(U16, tables.syndromes, bit * width + at)
                bits &= bits - np.uint64(1)
                dirty = True
        store(odd, at, sums)
    return dirty


@inline
def find_errors(odd: Any, n: int, tables: Any, syndromes: Any, work: Any, places: Any) -> int:
    """Fill ``places`` with the errors' positions and return their number, or -1 on failure."""
    exp, log, period = tables.field.exp, tables.field.log, tables.field.period
    for j in range(len(syndromes)):
        syndromes[j] = exp[2 * log[syndromes[j // 2]]] if j & 1 else odd[j // 2]
    count = find_locator(syndromes, tables.field, 0, 2, work)
    if count <= 0:
        return count
    terms = 0
    for j in range(1, min(count + 1, len(tables.starts))):
        if work[0, j]:
            work[1, terms] = tables.starts[j, log[work[0, j]]]
            terms += 1
    found = 0
    for first in range(0, n, 64):
        sums = convert(_POSITIONS, 1)
        for term in range(terms):
            sums ^= load(_POSITIONS, tables.cycles, work[1, term] + first)
        for j in range(len(tables.starts), count + 1):
            if work[0, j]:
                power = (log[work[0, j]] - j * first) % period
                for i in range(64):  # The end of ``places`` is spare room.
                    places[tables.t + i] = exp[power]
                    power += period - j if power < j else -j
                sums ^= load(_POSITIONS, places, tables.t)
        roots = mask_bits(sums == 0)
        while roots:
            places[found] = first + np.intp(trailing_zeros(roots))
            if places[found] >= n:
                return -1
            found += 1
            if found == count:
                return count
            roots &= roots - np.uint64(1)
    return -1


def workspace(tables: Tables) -> tuple[NDArray[Any], ...]:
    """Return the arrays ``odd``, ``syndromes``, ``work`` and ``places``."""
    t = tables.t
    odd = np.empty(tables.syndromes.shape[1], np.uint16)
    return odd, *(np.empty(shape, np.int32) for shape in (2 * t, (3, t + 1), t + 64))


@kernel
def correct(words: Any, remainders: Any, tables: Any, space: Any, ok: Any) -> None:
    odd, syndromes, work, places = space
    for row in range(len(words)):
        count = 0
        if odd_syndromes(remainders, row, tables, odd):
            count = find_errors(odd, words.shape[1], tables, syndromes, work, places)
        for i in range(count):
            words[row, places[i]] ^= 1
        ok[row] = count >= 0
