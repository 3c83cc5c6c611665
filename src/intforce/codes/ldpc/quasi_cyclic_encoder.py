"""Encoding a quasi-cyclic code in linear time, by Richardson and Urbanke's method (2001).

A layer with one unknown block gives that block, as a shifted sum of the others. Where no layer has
only one, a block is set aside as part of the *gap*. With the gap at zero, the layers left over have
a syndrome s, and the gap that cancels it is a fixed matrix times s. Most standards' codes have a
gap of one block.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.blas import one_blas_thread
from intforce.codes.algebraic import gf2
from intforce.codes.ldpc.circulants import Circulants
from intforce.codes.words import Words
from intforce.errors import InputError
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import load, load_until, store, store_until
from intforce.simd.vector import U8, convert

_MOST_GAP_BITS = 4096
_Layer = list[tuple[int, int]]


class _Sums(NamedTuple):
    """Sum i sets the block ``targets[i]`` to the sum of its terms, each a shifted block."""

    targets: NDArray[np.intp]
    terms: Circulants

    @classmethod
    def of(cls, size: int, sums: list[tuple[int, _Layer]]) -> "_Sums":
        targets = np.array([target for target, _ in sums], np.intp)
        return cls(targets, Circulants.of(size, 0, [terms for _, terms in sums]))


class BlockEncoder:
    """Fills in the ``parity`` blocks. If they cannot satisfy the checks, it raises InputError."""

    def __init__(self, checks: Circulants, parity: list[int]) -> None:
        self._size, self._blocks = size, blocks = checks.size, checks.blocks
        sums, self._gap, left = _ordered(checks.layers(), set(parity))
        if max(len(left), len(self._gap)) * size > _MOST_GAP_BITS:
            raise InputError(
                f"its parity is far from triangular: over {_MOST_GAP_BITS:,} bits are dense"
            )
        syndromes = [(blocks + at, layer) for at, layer in enumerate(left)]
        self._spare = len(left)
        self._to_syndromes = _Sums.of(size, [*_needed_for(left, sums), *syndromes])
        self._to_parity = _Sums.of(size, sums)
        self._solution = _packed(self._gap_solution().T)
        self.free_bits = int((~self._solution.any(axis=0)).sum())  # that no check determines

        words = np.random.default_rng(0).integers(0, 2, (32, blocks * size), np.uint8)
        if self._syndromes(self._with_room(self.filled(words))).any():
            raise InputError(
                "its checks cannot be met by its last blocks, nor by its first; "
                "put last the columns that can serve as parity"
            )

    @one_blas_thread
    def filled(self, words: Words) -> Words:
        """Return whole words ``(count, blocks * Z)`` with their parity, whatever was there."""
        work = self._with_room(words)
        if self._gap:
            work[:, self._gap] = 0
            products = np.zeros((len(work), self._solution.shape[1]), np.uint64)
            for syndromes, rows in zip(_packed(self._syndromes(work)), self._solution, strict=True):
                products ^= syndromes[:, None] & rows
            work[:, self._gap] = np.bitwise_count(products).reshape(work[:, self._gap].shape) & 1
        _add_up(work, *self._to_parity)
        return work[:, : self._blocks].reshape(words.shape)

    def _with_room(self, words: Words) -> Words:
        work = np.empty((len(words), self._blocks + self._spare, self._size), np.uint8)
        work[:, : self._blocks] = words.reshape(-1, self._blocks, self._size)
        return work

    def _syndromes(self, work: Words) -> Words:
        _add_up(work, *self._to_syndromes)
        return work[:, self._blocks :].reshape(len(work), self._spare * self._size)

    def _gap_solution(self) -> Words:
        """Return X, with gap = s·X modulo 2. If the checks leave bits free, they are zero."""
        size, bits = self._size, len(self._gap) * self._size
        units = np.zeros((len(self._gap), self._blocks + self._spare, size), np.uint8)
        units[np.arange(len(self._gap)), self._gap, 0] = 1
        firsts = self._syndromes(units).reshape(len(self._gap), self._spare, size)
        effects = (np.roll(each, by, axis=1).ravel() for each in firsts for by in range(size))
        pivots: dict[int, int] = {}  # A row is a syndrome, above the gap bits that cause it.
        for position, effect in enumerate(effects):
            row = gf2.from_coefficients(effect) << bits | 1 << position
            while row.bit_length() in pivots:
                row ^= pivots[row.bit_length()]
            if row >> bits:
                pivots[row.bit_length()] = row
        solution, lower = np.zeros((self._spare * size, bits), np.uint8), list[int]()
        for top in sorted(pivots):  # Then no row holds another's pivot.
            for other in lower:
                if pivots[top] >> other - 1 & 1:
                    pivots[top] ^= pivots[other]
            lower.append(top)
            gap = gf2.coefficients(pivots[top] & (1 << bits) - 1)
            solution[top - 1 - bits, : gap.size] = gap
        return solution


def _packed(rows: Words) -> NDArray[np.uint64]:
    """Return ``[i, row]``: the 64 bits of each row from number 64·i on."""
    padded = np.zeros((len(rows), rows.shape[1] + -rows.shape[1] % 64), np.uint8)
    padded[:, : rows.shape[1]] = rows
    return np.packbits(padded, axis=1).view(np.uint64).T.copy()


def _ordered(
    layers: list[_Layer], unknown: set[int]
) -> tuple[list[tuple[int, _Layer]], list[int], list[_Layer]]:
    """Return the sums that give the parity, the blocks of the gap, and the layers left over."""
    sums, gap, left = [], [], list(layers)
    while unknown:
        opens = [[edge for edge in layer if edge[0] in unknown] for layer in left]
        if ready := [at for at, own in enumerate(opens) if len(own) == 1]:
            ((block, own_shift),), layer = opens[ready[0]], left.pop(ready[0])
            terms = [(other, shift - own_shift) for other, shift in layer if other != block]
            sums.append((block, terms))
        else:
            fewest = min((own for own in opens if own), key=len, default=[(min(unknown), 0)])
            every = [block for own in opens for block, _ in own]
            gap.append(block := max((block for block, _ in fewest), key=every.count))
        unknown = unknown - {block}
    return sums, gap, left


def _needed_for(layers: list[_Layer], sums: list[tuple[int, _Layer]]) -> list[tuple[int, _Layer]]:
    """Return the sums that these layers depend on."""
    wanted, needed = {block for layer in layers for block, _ in layer}, []
    for target, terms in reversed(sums):
        if target in wanted:
            wanted |= {block for block, _ in terms}
            needed.append((target, terms))
    return needed[::-1]


def _add_up(work: Words, targets: NDArray[np.intp], terms: Circulants) -> None:
    """Set work[word, target, i] = Σ work[word, block, (i + shift) mod Z], modulo 2."""
    _add_shifted(work, targets, terms, np.empty((work.shape[1], 2 * terms.size + 64), np.uint8))


@kernel
def _add_shifted(work: Words, targets: NDArray[np.intp], terms: Circulants, twice: Words) -> None:
    """``twice`` holds each block of a word twice in a row, so that any shift is one read."""
    size = terms.size
    for word in range(len(work)):
        for block in range(len(twice)):
            _repeat(work, word, block, twice)
        for number, target in enumerate(targets):
            for at in range(0, size, 64):
                total = convert(U8, 0)
                for edge in range(terms.starts[number], terms.starts[number + 1]):
                    total ^= load(U8, twice, (terms.columns[edge], terms.shifts[edge] + at))
                store_until(work, (word, target, at), size, total)
            _repeat(work, word, target, twice)


@inline
def _repeat(work: Words, word: int, block: int, twice: Words) -> None:
    size = work.shape[2]
    for start in 0, size:
        for at in range(0, size, 64):
            bits = load_until(U8, work, (word * len(twice) + block) * size + at, work.size)
            store(twice, (block, start + at), bits)
