"""Chase's soft decoding of BCH codes."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from intforce.codes.bch import BCH
from intforce.codes.bch_decoder import find_errors, odd_syndromes, workspace
from intforce.codes.code import Code, SoftResult
from intforce.errors import whole_number
from intforce.simd.jit import inline, kernel


class ChaseBCH(BCH):
    """A BCH code with Chase's second algorithm as its decoder.

    It tries every pattern on the ``flips`` least reliable bits, decodes each algebraically, and
    keeps the most likely codeword. It stops as soon as no other codeword can be more likely.
    """

    _family = "chase"
    _soft = True

    def __init__(self, n: int, k: int, flips: int = 6) -> None:
        super().__init__(n, k)
        self.flips = whole_number("Chase's number of flips", flips, 0, 16)
        self.name += f",{self.flips}"

    def _correct_soft(self, llrs: NDArray[np.float32], extrinsic: bool = False) -> SoftResult:
        # A word that fails has no candidate at all, so there is nothing extrinsic to report.
        words, ok = (llrs < 0).view(np.uint8), np.empty(len(llrs), bool)
        remainders, space = self._divider.remainders(words), workspace(self._tables)
        _chase(llrs, words, remainders, self._tables, min(self.flips, self.n), space, ok)
        return SoftResult(words, ok, None)

    def _softened(self) -> Code:
        return self

    def _nearest(self, length: int, parity: int) -> Code:
        return ChaseBCH(*self._nearest_size(length, parity), self.flips)


@inline
def _find_weakest(llrs: Any, row: int, weakest: Any, sizes: Any) -> None:
    for i in range(len(sizes)):
        sizes[i] = np.inf
    for place in range(llrs.shape[1]):
        size, i = abs(llrs[row, place]), len(sizes) - 1
        if size < sizes[i]:
            while i and size < sizes[i - 1]:
                weakest[i], sizes[i] = weakest[i - 1], sizes[i - 1]
                i -= 1
            weakest[i], sizes[i] = place, size


@inline
def _toggle(changes: Any, count: int, place: int) -> int:
    for i in range(count):
        if changes[i] == place:
            changes[i] = changes[count - 1]
            return count - 1
    changes[count] = place
    return count + 1


@inline
def _least_rival_cost(changes: Any, count: int, distance: int, weakest: Any, sizes: Any) -> float:
    """Any other codeword must change ``distance - count`` bits that this one leaves alone."""
    cost, needed = 0.0, distance - count
    for i in range(len(weakest)):
        taken = False
        for j in range(count):
            taken |= changes[j] == weakest[i]
        if needed > 0 and not taken:
            cost, needed = cost + sizes[i], needed - 1
    return cost


@kernel
def _chase(
    llrs: Any, words: Any, remainders: Any, tables: Any, flips: int, space: Any, ok: Any
) -> None:
    odd, syndromes, work, places = space
    n, t = words.shape[1], tables.t
    weakest = np.empty(min(max(flips, 2 * t + 1), n), np.int32)
    sizes = np.empty(len(weakest), np.float32)
    trial, best = np.empty(t + flips, np.int32), np.empty(t + flips, np.int32)
    for row in range(len(words)):
        ok[row] = True
        if not odd_syndromes(remainders, row, tables, odd):
            continue
        _find_weakest(llrs, row, weakest, sizes)
        best_cost, best_count = np.inf, -1
        for index in range(1 << flips):
            if index:  # In Gray order, each pattern is one flip from the last.
                place = weakest[trailing_zeros(index)]
                for j in range(t):
                    odd[j] ^= tables.field.exp[place * (2 * j + 1) % tables.field.period]
            errors = find_errors(odd, n, tables, syndromes, work, places)
            if errors < 0:
                continue
            count, cost = errors, 0.0
            for i in range(errors):
                trial[i] = places[i]
            for i in range(flips):
                if (index ^ index >> 1) >> i & 1:
                    count = _toggle(trial, count, weakest[i])
            for i in range(count):
                cost += abs(llrs[row, trial[i]])
            if cost < best_cost:
                best_cost, best_count, best, trial = cost, count, trial, best
                if cost <= _least_rival_cost(best, count, 2 * t + 1, weakest, sizes):
                    break
        for i in range(best_count):
            words[row, best[i]] ^= 1
        ok[row] = best_count >= 0
