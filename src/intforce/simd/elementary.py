"""Elementary functions of float32 vectors, accurate to a few units in the last place (ULP)."""

import math

import numpy as np

from intforce.simd.jit import inline
from intforce.simd.vector import Floats, convert, fma, maximum, nearest, reinterpret

_LN2 = math.log(2)
_ROOT_HALF_BITS = 0x3F3504F3


@inline
def log(x: Floats) -> Floats:
    """Return ln x, for positive normal numbers."""
    bits = reinterpret(np.int32, x)
    exponent = (bits - _ROOT_HALF_BITS) >> 23
    mantissa = reinterpret(np.float32, bits - (exponent << 23))  # from 1/√2 to √2
    ratio = (mantissa - 1) / (mantissa + 1)  # ln m = 2 artanh of this
    square = ratio * ratio
    series = fma(fma(fma(square, 2 / 7, 2 / 5), square, 2 / 3), square, 2)
    return fma(convert(np.float32, exponent), _LN2, series * ratio)


@inline
def exp(x: Floats) -> Floats:
    """Return exp(max(x, -80)), for x under 80."""
    power = maximum(x, -80) * (1 / _LN2)
    whole = nearest(power)
    rest = (power - whole) * _LN2
    series = fma(fma(fma(rest, 1 / 720, 1 / 120), rest, 1 / 24), rest, 1 / 6)
    series = fma(fma(fma(series, rest, 1 / 2), rest, 1), rest, 1)
    return reinterpret(np.float32, reinterpret(np.int32, series) + (convert(np.int32, whole) << 23))


@inline
def sine_cosine(angle: Floats) -> tuple[Floats, Floats]:
    """Return the sine and the cosine of angles from -π/2 to π/2."""
    square = angle * angle
    sine = fma(fma(square, -1 / 39916800, 1 / 362880), square, -1 / 5040)
    sine = fma(fma(fma(sine, square, 1 / 120), square, -1 / 6), square, 1)
    cosine = fma(fma(square, -1 / 3628800, 1 / 40320), square, -1 / 720)
    cosine = fma(fma(fma(cosine, square, 1 / 24), square, -1 / 2), square, 1)
    return sine * angle, cosine
