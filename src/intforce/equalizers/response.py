"""A filter's energy and frequency response, and other arithmetic that the designs share."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.simd.jit import kernel


def energy(taps: NDArray[Any]) -> float:
    return float(np.vdot(taps, taps).real)


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def triangular(matrix: NDArray[Any]) -> NDArray[Any]:
    """Return the upper triangular R for which RᴴR = MᴴM."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def grid_size(least: int) -> int:
    """Return the first power of two from ``least`` on."""
    return 1 << (least - 1).bit_length()


def on_grid(taps: NDArray[Any], size: int) -> NDArray[Any]:
    """Return the response at ω = 2π(k + ½)/size. The half step avoids the usual nulls."""
    if taps.size == 1:
        return np.full(size, taps[0], complex)
    return np.fft.fft(taps * np.exp(-1j * np.pi / size * np.arange(taps.size)), size)


def compact(taps: NDArray[Any]) -> tuple[NDArray[Any], int]:
    """Return G and the largest stride s for which H(D) is a delay times G(Dˢ)."""
    (used,) = taps.nonzero()
    stride = int(np.gcd.reduce(used - used[0])) or 1
    return taps[used[0] : used[-1] + 1 : stride], stride


def power_response(taps: NDArray[Any]) -> Callable[[NDArray[Any]], NDArray[Any]]:
    """Return the function from any frequencies ω to |H(ω)|²."""
    if taps.size <= 256:
        return functools.partial(_power_by_horner, taps.astype(complex))
    # A Taylor series about the nearest point of a fine grid costs the same for any length.
    size = grid_size(8 * taps.size)
    slope = -2j * np.pi / size * (np.arange(taps.size) - taps.size / 2)
    series = [np.fft.fft(taps * slope**order / math.factorial(order), size) for order in range(12)]

    def power(omega: NDArray[Any]) -> NDArray[Any]:
        position = omega * (size / (2 * np.pi))
        nearest = np.rint(position)
        index, offset = nearest.astype(np.intp) % size, position - nearest
        value = series[-1][index]
        for term in series[-2::-1]:
            value = value * offset + term[index]
        return np.abs(value) ** 2

    return power


def _power_by_horner(taps: NDArray[Any], omega: NDArray[Any]) -> NDArray[Any]:
    power = np.empty(omega.shape)
    _horner(taps, omega.reshape(-1), power.reshape(-1))
    return power


@kernel
def _horner(taps: NDArray[Any], omega: NDArray[Any], power: NDArray[Any]) -> None:
    """Set power = |Σ taps[k]·zᵏ|² for each z = exp(-jω), with all the sums growing together."""
    cosine, sine = np.empty(omega.size), np.empty(omega.size)
    real, imag = np.zeros(omega.size), np.zeros(omega.size)
    for i in range(omega.size):
        cosine[i], sine[i] = math.cos(omega[i]), -math.sin(omega[i])
    for tap in taps[::-1]:
        for i in range(omega.size):
            value = complex(real[i], imag[i]) * complex(cosine[i], sine[i]) + tap
            real[i], imag[i] = value.real, value.imag
    for i in range(omega.size):
        power[i] = real[i] ** 2 + imag[i] ** 2
