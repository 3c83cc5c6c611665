"""Zeros of H(D) at roots of unity, which an integer filter can share."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.limits import MAX_FILTER_TAPS

_MAX_ORDER = 420  # past it, a root's integer polynomial has more than MAX_FILTER_TAPS taps
_TOLERANCE = 1e-11


def split_nulls(taps: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Return ``(rest, factor, extra)`` such that |factor / H| = |extra / rest| on the circle.

    ``factor`` is the least (Gaussian) integer polynomial with the channel's zeros at roots of
    unity, and ``rest`` is the channel without them. ``extra`` holds those of the factor's zeros
    that the channel lacks, which only a complex channel can.
    """
    is_complex = taps.dtype.kind == "c"
    rest = taps.astype(complex)
    factor = extra = np.ones(1, complex)
    for order in range(1, _MAX_ORDER + 1):
        for powers in _conjugates(order, is_complex):
            roots = np.exp(2j * np.pi / order * powers)
            while factor.size + roots.size <= MAX_FILTER_TAPS:
                folded = np.append(rest, np.zeros(-rest.size % order)).reshape(-1, order).sum(0)
                shared = np.abs(np.fft.fft(folded)[powers]) < _TOLERANCE * np.abs(rest).sum()
                if not shared.any() or shared.sum() >= rest.size:
                    break
                rest = _quotient(rest, _polynomial(roots[shared]))
                factor = np.convolve(factor, np.round(_polynomial(roots)))
                extra = np.convolve(extra, _polynomial(roots[~shared]))
        if rest.size == 1:
            break
    if is_complex:
        return rest, factor, extra
    return rest.real, factor.real.astype(np.int64), extra.real


def _conjugates(order: int, is_complex: bool) -> list[NDArray[Any]]:
    """The powers k of exp(2πjk/order) that are zeros of each irreducible integer polynomial."""
    powers = np.flatnonzero(np.gcd(np.arange(order), order) == 1)
    if is_complex and order % 4 == 0:
        return [powers[powers % 4 == 1], powers[powers % 4 == 3]]
    return [powers]


def _polynomial(roots: NDArray[Any]) -> NDArray[Any]:
    """∏(1 − root·D), multiplied out on the circle, where no digits cancel."""
    circle = np.exp(-2j * math.pi * np.arange(roots.size + 1) / (roots.size + 1))
    return np.fft.ifft(np.prod(1 - np.outer(roots, circle), axis=0))


def _quotient(taps: NDArray[Any], monic: NDArray[Any]) -> NDArray[Any]:
    left = taps.copy()
    count = taps.size - monic.size + 1
    for k in range(count):
        left[k + 1 : k + monic.size] -= left[k] * monic[1:]
    return left[:count]
