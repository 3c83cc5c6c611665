"""Reed-Solomon codes over GF(2^m) and over prime fields."""

from typing import Any

import numpy as np

from intforce.codes.code import Code, Flags, Words
from intforce.codes.field import binary_field, is_prime, polynomial_with_roots, prime_field
from intforce.codes.locator import find_locator, minus, plus
from intforce.errors import InputError, whole_number
from intforce.limits import MAX_CORRECTED_ERRORS, MAX_FRAME_LENGTH, MAX_LEVELS
from intforce.simd.jit import inline, kernel


class ReedSolomon(Code):
    """The code whose ``n - k`` roots start at α^``first_root``. It corrects ``t`` symbols.

    ``field`` is a prime, for q-PAM, or 2^m, for symbols sent as m bit planes. By default it is
    the smallest 2^m above ``n``, so ``ReedSolomon(544, 514)`` is Ethernet's code.

    >>> ReedSolomon(10, 6, field=11, first_root=1).generator.tolist()
    [1, 8, 5, 3, 1]
    """

    def __init__(self, n: int, k: int, field: int | None = None, first_root: int = 0) -> None:
        self.n = whole_number("a Reed-Solomon code's n", n, 2, MAX_FRAME_LENGTH)
        least = max(1, self.n - 2 * MAX_CORRECTED_ERRORS)
        self.k = whole_number("a Reed-Solomon code's k", k, least, self.n - 1)
        self.t = (self.n - self.k) // 2
        size = 1 << self.n.bit_length() if field is None else field
        self.alphabet = size = whole_number("the field's size", size, self.n + 1, 2**16)
        if size & (size - 1) == 0:
            self._planes = size.bit_length() - 1
            self._field = binary_field(self._planes)
        elif size <= MAX_LEVELS and is_prime(size):
            self._field = prime_field(size)
        else:
            raise InputError(
                f"the field's size must be a power of two or a prime under {MAX_LEVELS}, not {size}"
            )
        self.first_root = whole_number("first_root", first_root, 0, size - 2)
        family = "rs-prime" if self._field.prime else "rs"
        self.name = f"{family}:{self.n},{self.k},{size},{self.first_root}"
        roots = [self.first_root + i for i in range(self.n - self.k)]
        self.generator = polynomial_with_roots(self._field, roots)
        self._generator_logs = self._field.log[self.generator]

    def _add_parity(self, words: Words) -> None:
        remainders, prime = self._remainders(words), self._field.prime
        words[:, : self.n - self.k] = -remainders % prime if prime else remainders

    def _correct(self, words: Words) -> Flags:
        symbols, ok = words.astype(np.int32), np.empty(len(words), bool)
        _correct(symbols, self._remainders(words), self._field, self.first_root, ok)
        words[:] = symbols
        return ok

    def _remainders(self, words: Words) -> Words:
        symbols = words.astype(np.int32)
        _reduce(symbols, self._generator_logs, self._field)
        return symbols[:, : self.n - self.k].copy()

    def _nearest(self, length: int, parity: int) -> Code:
        n = min(length, self.alphabet - 1)
        checks = min(max(2 * round(parity * n / length / 2), 2), n - 1)
        return ReedSolomon(n, n - checks, self.alphabet, self.first_root)


@kernel
def _reduce(words: Any, generator_logs: Any, field: Any) -> None:
    """Leave the remainder at the start of each row."""
    exp, log, prime, parity = field.exp, field.log, field.prime, len(generator_logs) - 1
    for row in range(len(words)):
        for first in range(words.shape[1] - parity - 1, -1, -1):
            top = log[words[row, first + parity]]
            for j in range(parity):  # Unsigned indices spare the test for negative ones.
                at, product = np.uint32(first + j), exp[np.uint32(top + generator_logs[j])]
                words[row, at] = minus(words[row, at], product, prime)


@inline
def _evaluate(coefficients: Any, count: int, exponent: int, field: Any) -> int:
    value = 0
    for i in range(count - 1, -1, -1):
        value = plus(field.exp[field.log[value] + exponent], coefficients[i], field.prime)
    return value


@kernel
def _correct(words: Any, remainders: Any, field: Any, first_root: int, ok: Any) -> None:
    exp, log, period, prime = field
    parity = remainders.shape[1]
    syndromes, places = np.empty(parity, np.int32), np.empty(parity, np.int32)
    work = np.empty((3, parity // 2 + 1), np.int32)
    locator, evaluator, derivative = work[0], work[1], work[2]
    for row in range(len(words)):
        for j in range(parity):
            syndromes[j] = _evaluate(remainders[row], parity, (first_root + j) % period, field)
        count, found = find_locator(syndromes, field, prime, 1, work), 0
        for place in range(words.shape[1]):
            if found >= count:
                break
            if _evaluate(locator, count + 1, period - place, field) == 0:
                places[found] = place
                found += 1
        ok[row] = found == count
        if not ok[row]:
            continue
        for i in range(count):  # Forney: the error at X is -X^(1 - b) Ω(1/X) / Λ'(1/X).
            value = 0
            for j in range(i + 1):
                value = plus(value, exp[log[locator[j]] + log[syndromes[i - j]]], prime)
            evaluator[i] = value
            multiple = (i + 1) * locator[i + 1] % prime if prime else (i + 1) % 2 * locator[i + 1]
            derivative[i] = multiple
        for i in range(count):
            place = places[i]
            above = log[_evaluate(evaluator, count, period - place, field)]
            below = log[_evaluate(derivative, count, period - place, field)]
            size = exp[(above - below + place * (1 - first_root)) % period]
            words[row, place] = plus(words[row, place], size, prime)
