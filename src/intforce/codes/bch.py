"""Binary BCH codes."""

import functools
from collections.abc import Iterator

import numpy as np

from intforce.codes import bch_decoder, gf2
from intforce.codes.code import Code, Flags, Words
from intforce.codes.divider import Divider
from intforce.codes.field import binary_field, polynomial_with_roots
from intforce.errors import InputError, whole_number
from intforce.limits import MAX_CORRECTED_ERRORS, MAX_FRAME_LENGTH


class BCH(Code):
    """The narrow-sense binary BCH code with ``n - k`` parity bits, which corrects ``t`` errors.

    Its roots are α, α², ..., α^2t in GF(2^m), where n = 2^m - 1. Any other ``n`` gives a
    shortened code, from the smallest field that offers this much parity.

    >>> code = BCH(15, 7)
    >>> code.t, code.generator.tolist()
    (2, [1, 0, 0, 0, 1, 0, 1, 1, 1])
    """

    _family = "bch"

    def __init__(self, n: int, k: int) -> None:
        self.n = whole_number("a BCH code's n", n, 3, MAX_FRAME_LENGTH)
        self.k = whole_number("a BCH code's k", k, 1, self.n - 1)
        self.name = f"{self._family}:{self.n},{self.k}"
        parity = self.n - self.k
        least = self.n.bit_length()
        degrees = [least] if self.n == 2**least - 1 else range(least, 17)
        fields = [m for m in degrees if parity in _strengths(m)]
        if not fields:
            sizes = sorted(self._dimensions(self.n), key=lambda size: abs(size - self.k))
            raise InputError(
                f"there is no BCH code ({self.n},{self.k}) that corrects at most "
                f"{MAX_CORRECTED_ERRORS} errors; the nearest k are "
                + ", ".join(map(str, sorted(sizes[:3])))
            )
        field, self.t = binary_field(fields[0]), _strengths(fields[0])[parity]
        generator = 1
        for coset in _cosets(fields[0], self.t):
            minimal = gf2.from_coefficients(polynomial_with_roots(field, coset))
            generator = gf2.multiply(generator, minimal)
        self.generator = gf2.coefficients(generator)
        self._divider = Divider(self.generator)
        self._tables = bch_decoder.make_tables(field, self.n, parity, self.t)

    def _add_parity(self, words: Words) -> None:
        self._divider.add_parity(words)

    def _correct(self, words: Words) -> Flags:
        ok, space = np.empty(len(words), bool), bch_decoder.workspace(self._tables)
        bch_decoder.correct(words, self._divider.remainders(words), self._tables, space, ok)
        return ok

    def _softened(self) -> Code:
        from intforce.codes.chase import ChaseBCH

        return ChaseBCH(self.n, self.k)

    def _nearest(self, length: int, parity: int) -> Code:
        return BCH(*self._nearest_size(length, parity))

    def _nearest_size(self, length: int, parity: int) -> tuple[int, int]:
        n = min(length, MAX_FRAME_LENGTH)
        # A tie goes to the stronger code.
        return n, min(self._dimensions(n), key=lambda k: (abs(n - k - parity * n / length), k))

    @staticmethod
    def _dimensions(n: int) -> list[int]:
        return [n - parity for parity in _strengths(n.bit_length()) if parity < n]


def _cosets(m: int, t: int) -> Iterator[list[int]]:
    """Yield the sets of conjugates that hold the exponents 1 to 2t."""
    for first in range(1, 2 * t, 2):
        coset = {(first << shift) % (2**m - 1) for shift in range(m)}
        if first == min(coset):
            yield sorted(coset)


@functools.cache
def _strengths(m: int) -> dict[int, int]:
    """Map each number of parity bits that GF(2^m) offers to the errors that it corrects."""
    most = min(2 ** (m - 1) - 1, MAX_CORRECTED_ERRORS)
    cosets = list(_cosets(m, most))
    strengths = [coset[0] // 2 for coset in cosets[1:]] + [most]
    return dict(zip(np.cumsum([len(coset) for coset in cosets]).tolist(), strengths, strict=True))
