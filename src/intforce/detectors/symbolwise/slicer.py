"""The slicer and the soft demapper for natural labels, modulo q or within the constellation.

Once a symbol is known modulo ``step``, its candidate *points* lie at ``base + step * t`` for
whole t, where ``base`` is the known part plus the offset. A value is *scaled* to (value - base) /
step. The decision is the nearest point, and the symbol's next bit is t's parity.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Llrs, Words
from intforce.detectors.detector import Detector
from intforce.simd.elementary import exp, log
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import load_until, store_until
from intforce.simd.rails import Rails
from intforce.simd.vector import (
    F32,
    Floats,
    Ints,
    Vector,
    convert,
    fma,
    magnitude,
    maximum,
    minimum,
    nearest,
    reinterpret,
    select,
)

NOTHING_KNOWN = np.zeros((0, 0), np.uint8)
NO_OFFSETS = np.zeros((0, 0), np.float32)
_LANES = 32  # enough to overlap the long chains of operations, and few enough for the registers
_FLOATS = Vector(F32.dtype, _LANES)
_NEGLIGIBLE = 17.0  # From this p on, 1 + exp(-p) is 1 in float32.


@dataclass
class Slicer(Detector):
    """``values`` are symbols plus ``offsets`` plus noise, in units of the spacing.

    If ``bounded``, the offsets are the dither and each sum was wrapped into [-q/2, q/2). If not,
    any multiple of q may have been added, and LLRs come from the wrapped Gaussian.
    """

    values: Rails
    offsets: Rails
    q: int
    length: int  # of a row
    variance: float  # on each rail
    bounded: bool

    def decide(self, known: Words | None, step: int) -> Words:
        symbols = np.empty((self.values.size // self.length, self.length), np.uint8)
        lower = NOTHING_KNOWN if known is None else known
        _decide(self.values, self.offsets, lower, step, self.q, self.bounded, symbols)
        return symbols

    def llrs(self, known: Words | None, step: int) -> Llrs:
        llrs = np.empty((self.values.size // self.length, self.length), np.float32)
        lower = NOTHING_KNOWN if known is None else known
        precision = step**2 / max(self.variance, 1e-6)
        _demap(self.values, self.offsets, lower, step, self.q, self.bounded, precision, llrs)
        return llrs


@inline
def _load_or_zero(kind: Vector, array: NDArray[np.number], at: int, end: int) -> Floats:
    return load_until(kind, array, at, end) if array.size else convert(kind, 0)


@inline
def lowest_level(level: Floats, step: int, q: int) -> Floats:
    """Return the least value from -q/2 up that differs from ``level`` by a multiple of ``step``."""
    return fma(nearest((level + (q - step) / 2) * (1 / step)), -step, level)


@inline
def residue(whole: Floats, q: int) -> Floats:
    """Return whole numbers modulo q. Whatever comes in, the result is from 0 to q - 1."""
    wrapped = fma(nearest((whole - (q - 1) / 2) * (1 / q)), -q, whole)
    return minimum(maximum(wrapped, 0), q - 1)


@inline
def _low_bits(whole: Floats) -> Ints:
    """Return integers that equal these whole numbers modulo 2²²."""
    return reinterpret(np.int32, whole + 1.5 * 2**23)


@kernel
def _decide(
    values: Rails, offsets: Rails, known: Words, step: int, q: int, bounded: bool, symbols: Words
) -> None:
    """Set symbols = known + step · (the nearest point's t), modulo q."""
    end, is_binary = symbols.size, not q & (q - 1)
    mask = q - 1 if is_binary else 255
    for at in range(0, end, _LANES):
        value = load_until(_FLOATS, values, at, end)
        lower = _load_or_zero(_FLOATS, known, at, end)
        base = lower + _load_or_zero(_FLOATS, offsets, at, end)
        if bounded:
            low = lowest_level(base, step, q)
            value = minimum(maximum(value, low), low + (q - step))
        whole = fma(nearest((value - base) * (1 / step)), step, lower)
        store_until(symbols, at, end, _low_bits(whole if is_binary else residue(whole, q)) & mask)


@kernel
def _demap(
    values: Rails,
    offsets: Rails,
    known: Words,
    step: int,
    q: int,
    bounded: bool,
    precision: float,
    llrs: Llrs,
) -> None:
    """Sum the likelihoods of the four nearest points, two for each value of the bit.

    Let the scaled value lie a distance d from the nearest point, toward its nearer neighbour. The
    points at 0 and 2 share a parity, and those at 1 and -1 have the other. With p = step² / σ²,

        |LLR| = p (1/2 - d) + ln((1 + exp(2p (d - 1))) / (1 + exp(-2p d))).

    The exponentials belong to the points at 2 and -1. Each drops out if its point is out of bounds.
    """
    end = llrs.size
    for at in range(0, end, _LANES):
        base = _load_or_zero(_FLOATS, known, at, end) + _load_or_zero(_FLOATS, offsets, at, end)
        scaled = (load_until(_FLOATS, values, at, end) - base) * (1 / step)
        first, last = convert(_FLOATS, -1e6), convert(_FLOATS, 1e6)  # the range of t
        if bounded:
            first = nearest((lowest_level(base, step, q) - base) * (1 / step))
            last = first + (q // step - 1)
        inside = minimum(maximum(scaled, first), last)
        point = nearest(inside)
        distance = magnitude(inside - point) - magnitude(scaled - inside)  # negative out of bounds
        outer = convert(_FLOATS, 0)
        if not bounded or q > 2 * step:  # There are more than two points.
            below, above, same = point - first, last - point, outer
            if precision < _NEGLIGIBLE:
                ahead = select(inside > point, above, select(below == 0, above, below))
                same = select(ahead >= 2, exp((distance - 1) * (2 * precision)), 0)
            other = select(minimum(below, above) >= 1, exp(distance * (-2 * precision)), 0)
            outer = log((same + 1) / (other + 1))
        size = minimum(maximum(fma(0.5 - distance, precision, outer), -1e6), 1e6)
        signed = reinterpret(np.int32, size) ^ (_low_bits(point) << 31)
        store_until(llrs, at, end, reinterpret(np.float32, signed))
