"""Integrals over frequency of S = |H|² + 1/SNR, however near the unit circle its zeros lie."""

import functools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.channels.channel import noise_variance
from intforce.equalizers.response import energy, power_response, triangular
from intforce.errors import one_of
from intforce.simd.jit import kernel

CRITERIA = ("mmse", "zf")
FLOOR = 1e-26  # of the taps' energy: a |H|² below it is rounding error, and counts as a null
_USUAL_LAGS = 8

# The eight-point Gauss-Legendre rule on [0, 1], by the Golub-Welsch algorithm.
_roots, _vectors = np.linalg.eigh(np.diag((4 - np.arange(1.0, 8) ** -2) ** -0.5, -1))
_NODES, _WEIGHTS = (_roots + 1) / 2, _vectors[0] ** 2


def ridge_for(criterion: str, snr_db: float) -> float:
    """Return the *ridge*, the regularization added to |H|²: 1/SNR for MMSE, and 0 for ZF."""
    variance = noise_variance(snr_db)
    return variance if one_of("criterion", criterion, CRITERIA) == "mmse" else 0.0


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A quadrature rule over frequency: ``weights`` at ``omega``, where |H|² is ``power``.

    Variances are in the paper's units, where the channel's noise has variance 1. A real channel
    has nodes only from 0 to π.
    """

    omega: NDArray[Any]
    weights: NDArray[Any]
    power: NDArray[Any]
    ridge: float
    is_complex: bool
    is_zero_forcing: bool

    @classmethod
    def of(cls, taps: NDArray[Any], ridge: float, lags: int = 1) -> "Spectrum":
        """Make a rule for filters of up to ``lags`` taps. It is cached for each channel."""
        is_complex = taps.dtype.kind == "c"
        return _rule(taps.astype(complex).tobytes(), is_complex, ridge, max(lags, _USUAL_LAGS))

    @cached_property
    def values(self) -> NDArray[Any]:
        """S at each node."""
        return self.power + self.ridge

    @property
    def has_null(self) -> bool:
        """Whether S is zero somewhere, so that 1/S has no integral."""
        return self.is_zero_forcing and bool(self.power.min() < 100 * self.ridge)

    def dfe_variance(self) -> float:
        """Return exp(−mean log S), the ideal DFE's σ²."""
        return math.exp(-self.weights @ np.log(self.values))

    def contributions(self, target: NDArray[Any]) -> NDArray[Any]:
        """Return each node's contribution to the mean of |target|²/S."""
        if target.size == 1:
            return self.weights * energy(target) / self.values
        response = power_response(target)
        power = response(self.omega)
        if target.dtype.kind == "c" and not self.is_complex:
            power = (power + response(-self.omega)) / 2
        return self.weights * power / self.values

    def variance(self, target: NDArray[Any]) -> float:
        """Return the mean of |target|²/S: infinite if the target lacks one of the nulls."""
        terms = self.contributions(target)
        if self.has_null and terms @ (self.ridge / self.values) > 0.03 * terms.sum():
            return math.inf
        return float(terms.sum())

    def autocorrelation(self, lags: int) -> NDArray[Any]:
        """Return the paper's k₀ … kₙ₋₁, the Fourier coefficients of 1/S."""
        k = np.zeros(lags, complex)
        _add_fourier_sums(self.weights / self.values, self.omega, k)
        return k if self.is_complex else k.real

    def factor(self, n: int) -> NDArray[Any]:
        """Return the paper's Fₙ, upper triangular, so that |Fₙ i|² is the variance of filter i."""
        values = self.values
        if values.max() < 1e8 * values.min():
            lag = np.arange(n)[:, None] - np.arange(n)  # Only the lower triangle is read.
            return np.linalg.cholesky(self.autocorrelation(n)[lag]).conj().T
        # Forming Kₙ would square the condition number, so factor its square root in pieces.
        scale = np.sqrt(self.weights / values)
        factor: NDArray[Any] = np.zeros((0, n))
        for at in range(0, values.size, 8192):
            piece = slice(at, at + 8192)
            rows = scale[piece, None] * np.vander(np.exp(-1j * self.omega[piece]), n, True)
            stack = [factor, rows] if self.is_complex else [factor, rows.real, rows.imag]
            factor = triangular(np.vstack(stack))
        return factor


@functools.lru_cache(maxsize=8)
def _rule(content: bytes, is_complex: bool, ridge: float, lags: int) -> Spectrum:
    """Split panels in four until S is nearly flat over each."""
    taps = np.frombuffer(content, complex)
    floor, response = max(ridge, FLOOR * energy(taps)), power_response(taps)
    span = 2 * np.pi if is_complex else np.pi
    panels = (taps.size + lags + 16) * (2 if is_complex else 1)
    width = span / panels
    starts = np.arange(panels) * width
    parts = []
    while starts.size:
        omega = starts[:, None] + width * _NODES
        power, is_flat = response(omega), np.ones(starts.size, bool)
        if width >= 1e-14 and starts.size <= 64 * panels:
            _mark_flat(power, floor, is_flat)
        part = np.empty((3, *omega.shape))
        part[0], part[1], part[2] = omega, _WEIGHTS * (width / span), power
        parts.append(part[:, is_flat])
        width /= 4
        starts = (starts[~is_flat, None] + width * np.arange(4)).ravel()
    omega, weights, power = np.concatenate(parts, axis=1).reshape(3, -1)
    return Spectrum(omega, weights, power, floor, is_complex, ridge == 0)


@kernel
def _mark_flat(power: NDArray[Any], floor: float, is_flat: NDArray[np.bool_]) -> None:
    """Say of each panel, a row of ``power``, whether S keeps within a factor of two."""
    for panel in range(len(power)):
        least = most = power[panel, 0]
        for node in range(1, power.shape[1]):
            least, most = min(least, power[panel, node]), max(most, power[panel, node])
        is_flat[panel] = most + floor <= 2 * (least + floor)


@kernel
def _add_fourier_sums(terms: NDArray[Any], omega: NDArray[Any], k: NDArray[Any]) -> None:
    """Add Σ terms[i]·exp(j·m·omega[i]) to each k[m]."""
    for i in range(len(terms)):
        term, turn = complex(terms[i]), complex(math.cos(omega[i]), math.sin(omega[i]))
        for m in range(len(k)):
            k[m] += term
            term *= turn
