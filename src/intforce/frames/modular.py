"""Applying and undoing an integer filter modulo q, on rows that each end in their pad.

Symbols have the shape ``(rails, rows, n)``. A Gaussian-integer filter mixes the two rails.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Flags, Words, ends_in_zeros
from intforce.errors import InputError
from intforce.simd.jit import kernel
from intforce.simd.lanes import from_lanes, rows_to_lanes
from intforce.simd.memory import assume_equal, load, store, store_until
from intforce.simd.vector import U8, convert

NO_FILTER = np.ones(1, np.int64)  # I(D) = 1
# One term of a division: rails[to][k] += weight * rails[source][k - lag].
_TERM = np.dtype([("to", np.intp), ("source", np.intp), ("lag", np.intp), ("weight", np.intp)])
_Terms = NDArray[Any]  # of _TERM records, whose fields Numba gives as attributes


def multiply_bytes(rows: Words, taps: NDArray[Any], n: int) -> Words:
    """Return the first ``n`` terms of each row's convolution with ``taps``, modulo 256."""
    lags = np.flatnonzero(taps)
    padded = np.zeros((len(rows), len(taps) + n + 64), np.uint8)
    padded[:, len(taps) : len(taps) + rows.shape[1]] = rows
    result = np.empty((len(rows), n), np.uint8)
    _multiply(padded, len(taps) - lags, taps[lags].astype(np.int64), result)
    return result


def apply_filter(symbols: Words, taps: NDArray[Any], q: int) -> Words:
    """Return I(D) times the symbols, modulo q."""
    n = symbols.shape[2]

    def times(rail: int, part: NDArray[Any]) -> Words:
        if 256 % q == 0:
            return multiply_bytes(symbols[rail], part, n)
        result = np.zeros(symbols.shape[1:], np.int64)
        for lag in np.flatnonzero(part[:n]):
            result[:, lag:] += np.int64(part[lag]) * symbols[rail, :, : n - lag]
        return result

    result = np.stack([times(rail, taps.real) for rail in range(len(symbols))])
    if taps.imag.any():
        result[0] -= times(1, taps.imag)
        result[1] += times(0, taps.imag)
    return result & np.uint8(q - 1) if 256 % q == 0 else (result % q).astype(np.uint8)


def parities_of(taps: NDArray[Any]) -> NDArray[Any]:
    """Return a filter modulo 2, as complex taps with no zeros at the end."""
    return np.trim_zeros(taps.real % 2 + 1j * (taps.imag % 2), "b")


def is_unit(tap: complex, q: int) -> bool:
    """Say whether a Gaussian integer has an inverse modulo q, as a precoder's first tap must."""
    return math.gcd(round(abs(tap) ** 2), q) == 1


def check_invertible(taps: NDArray[Any], q: int) -> None:
    """Refuse a filter that maps two different frames to the same word."""
    factor = math.gcd(q, *(int(tap) for tap in (_norm(taps) if taps.imag.any() else taps.real)))
    if factor > 1:
        raise InputError(
            f"this filter cannot be undone modulo {q}: its taps have a common factor with {factor}"
        )


def undo_filter(filtered: Words, taps: NDArray[Any], q: int, pad: int) -> tuple[Words, Flags]:
    """Return the symbols, and for each row whether its last ``pad`` came out zero.

    The filter need not be monic. Its taps must have no common factor with q.
    """
    first = complex(taps[0])
    exact: Any = True
    if len(taps) == 1 and first == 1:
        symbols = filtered
    elif is_unit(first, q):
        symbols = _divide(filtered, taps, q)
    else:
        symbols = _divide_by_primes(filtered, taps, q, pad)
        exact = (apply_filter(symbols, taps, q) == filtered).all(axis=(0, 2))
    return symbols, exact & ends_in_zeros(symbols, pad).all(axis=0)


def _norm(taps: NDArray[Any]) -> NDArray[Any]:
    """Return the filter times its conjugate, which is real."""
    return np.convolve(taps, taps.conj()).real


def _divide_by_primes(filtered: Words, taps: NDArray[Any], q: int, pad: int) -> Words:
    """Divide modulo a prime p, subtract, divide by p, and repeat with q / p."""
    n = filtered.shape[2]
    if taps.imag.any():  # Gaussian integers modulo p need not be a field, so make the divisor real.
        longer = np.pad(filtered, ((0, 0), (0, 0), (0, len(taps) - 1)))
        real = apply_filter(longer, taps.conj(), q)
        return _divide_by_primes(real, _norm(taps), q, pad + len(taps) - 1)[:, :, :n]
    symbols, rest, weight = np.zeros_like(filtered), filtered, 1
    while q > 1:
        p = next(factor for factor in range(2, q + 1) if q % factor == 0)
        lead = int(np.flatnonzero(taps.real % p)[0])
        digits = np.zeros_like(rest)
        digits[:, :, : n - lead] = _divide(rest[:, :, lead:] % np.uint8(p), taps[lead:], p)
        digits[:, :, n - pad :] = 0
        symbols += digits * np.uint8(weight)
        rest = ((rest.astype(np.int16) - apply_filter(digits, taps, q)) % q // p).astype(np.uint8)
        q, weight = q // p, weight * p
    return symbols


def _divide(filtered: Words, taps: NDArray[Any], q: int) -> Words:
    """The paper's feedback loop, for a filter whose first tap is a unit.

    Once that tap is made 1, x[k] = filtered[k] - Σ taps[lag] · x[k - lag] modulo q, over lag ≥ 1.
    """
    first = complex(taps[0])
    if first != 1:
        inverse = np.array([first.conjugate() * pow(round(abs(first) ** 2), -1, q)])
        inverse = inverse.real % q + 1j * (inverse.imag % q)
        filtered, taps = apply_filter(filtered, inverse, q), taps * inverse
    rails, rows, _ = filtered.shape
    parts = [(rail, rail, -taps.real) for rail in range(rails)]
    parts += [(0, 1, taps.imag), (1, 0, -taps.imag)] if rails == 2 else []
    terms = [
        (to, source, lag, int(weights[lag]) % q)
        for to, source, weights in parts
        for lag in range(1, len(taps))
        if weights[lag] % q
    ]
    lanes = tuple(rows_to_lanes(rail, 64) for rail in filtered)
    recurse = _recurse_bytes if 256 % q == 0 else _recurse
    recurse((lanes[0], lanes[-1]), np.array(terms, _TERM), q)
    return (
        from_lanes(lanes[0], rows)[None]
        if rails == 1
        else np.stack([from_lanes(each, rows) for each in lanes])
    )


@kernel
def _multiply(
    padded: Words, starts: NDArray[np.intp], taps: NDArray[np.int64], result: Words
) -> None:
    """Set result[row, k] = Σ taps[j] · padded[row, starts[j] + k], modulo 256."""
    n = result.shape[1]
    for row in range(len(result)):
        for at in range(0, n, 64):
            sums = convert(U8, 0)
            for j in range(len(taps)):
                term = load(U8, padded, (row, starts[j] + at))
                sums += term if taps[j] == 1 else term * taps[j]
            store_until(result, (row, at), n, sums)


@kernel
def _recurse_bytes(rails: tuple[Words, Words], terms: _Terms, q: int) -> None:
    """Do as ``_recurse`` for a q that divides 256, so that bytes may overflow."""
    groups, n, _ = rails[0].shape
    assume_equal((n, rails[1].shape[1]))
    for k in range(n):
        for term in terms:
            to, source, lag, weight = rails[term.to], rails[term.source], term.lag, term.weight
            if lag <= k:
                for group in range(groups):
                    added = load(U8, source, (group, k - lag)) * weight
                    store(to, (group, k), (load(U8, to, (group, k)) + added) & (q - 1))


@kernel
def _recurse(rails: tuple[Words, Words], terms: _Terms, q: int) -> None:
    """Apply every term at each k in turn, modulo q. A rail is ``[group, k, lane]``."""
    groups, n, _ = rails[0].shape
    for k in range(n):
        for term in terms:
            to, source, lag, weight = rails[term.to], rails[term.source], term.lag, term.weight
            if lag <= k:
                for group in range(groups):
                    for lane in range(64):
                        value = to[group, k, lane] + source[group, k - lag, lane] * weight
                        to[group, k, lane] = np.uint32(value) % np.uint32(q)
