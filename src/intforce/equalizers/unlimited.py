"""The shortest FIRs that do nearly as well as filters of unlimited length."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_toeplitz, solve_triangular

from intforce.equalizers.equalizer import Equalizer, autocorrelation, residual
from intforce.equalizers.response import energy, grid_size, on_grid
from intforce.equalizers.spectrum import Spectrum
from intforce.equalizers.toeplitz import NormalEquations
from intforce.errors import InputError
from intforce.limits import MAX_FILTER_TAPS
from intforce.simd.jit import kernel

MAX_FIR_TAPS = 8192  # where more would be needed, the FIR has this many and loses more
ALLOWED_LOSS = 10 ** (0.01 / 10) - 1
_TIE = 1 + 1e-6
_LEAST_NOISE = 1e-22  # of the taps' energy: less noise than this is lost in rounding errors


def wiener_fir(
    taps: NDArray[Any], noise: float, ridge: float, target: NDArray[Any]
) -> tuple[NDArray[Any], int]:
    """Approximate A(D) = target · H*/(|H|² + ridge) within 0.01 dB, on a channel in white noise.

    Returns the FIR and its delay. The ideal response ranks the windows, and within a window the
    taps are solved for afresh.
    """
    spectrum = Spectrum.of(taps, ridge, target.size)
    noise_power = max(noise, _LEAST_NOISE * energy(taps))
    ideal = noise_power * spectrum.variance(target)
    if math.isinf(ideal):
        raise InputError(
            "zero forcing is impossible: the channel has a spectral null that the equalizer's"
            " target lacks, so the noise would be infinite; use the mmse criterion"
        )
    # Removing the bias divides the loss by the fraction of the target's power that is explained.
    explained = spectrum.contributions(target) @ spectrum.power / energy(target)
    slack = ALLOWED_LOSS * min(ideal, energy(target)) * max(explained, 1e-9)
    values = spectrum.values
    starts, guess = _windows(taps, spectrum.ridge, target, slack / energy(taps))
    loading = ridge + max(0.0, 1e-13 * values.max() - values.min())  # bounds the condition number
    lags = autocorrelation(taps, taps.size)
    lags[0] += loading
    equations, cross = NormalEquations(lags), np.convolve(target, taps[::-1].conj())
    tried: dict[int, Equalizer] = {}

    def is_enough(n: int) -> bool:
        delay = max(-int(starts[n - 1]), 0)
        feed_forward = equations.solve(_zero_extended(cross, taps.size - 1 - delay, n))
        isi = energy(residual(taps, feed_forward, delay, target))
        error = isi + noise_power * energy(feed_forward)
        tried[n] = Equalizer(feed_forward, delay, target, error)
        if ridge:
            return error <= ideal + slack
        # A short FIR can beat ZF by leaving ISI, but then it is not ZF.
        return isi <= slack and abs(error - ideal) <= ALLOWED_LOSS * ideal

    longest = min(starts.size, MAX_FIR_TAPS)
    low, high = 0, min(guess, 128)  # Near a null the guess can be far too long.
    while not is_enough(high):
        if high == longest:
            least = min(made.noise_variance for made in tried.values()) * (1 + ALLOWED_LOSS)
            if ridge:
                high = min(n for n, made in tried.items() if made.noise_variance <= least)
            low = high
            break
        low, high = high, min(max(high + high // 2 + 1, min(guess, 4 * high)), longest)
    while high - low > max(1, high // (16 if high < 1024 else 4)):
        middle = (low + high) // 2 if low else 3 * high // 4
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return tried[high].feed_forward, tried[high].delay


def _zero_extended(values: NDArray[Any], start: int, count: int) -> NDArray[Any]:
    """Return ``count`` values from ``start`` on, with zeros where there are none."""
    result, inside = np.zeros(count, values.dtype), values[max(start, 0) : max(start + count, 0)]
    result[max(-start, 0) :][: inside.size] = inside
    return result


def _windows(
    taps: NDArray[Any], ridge: float, target: NDArray[Any], tail: float
) -> tuple[NDArray[Any], int]:
    """Return where the best window of each length starts, and the length that leaves ``tail``."""
    size = grid_size(max(256, 4 * (taps.size + target.size)))
    while True:
        response = on_grid(taps, size)
        gains = 1 / (response.real**2 + response.imag**2 + ridge)
        ideal = np.fft.ifft(on_grid(target, size) * response.conj() * gains)
        before = (size + taps.size - target.size) // 2
        early, late = sums = np.empty((2, size))
        _sum_from_both_ends(ideal, before, sums)
        if early[size // 8] + late[size // 8] < tail / 100 or size >= 4 * MAX_FIR_TAPS:
            break
        size *= 4
    starts = np.empty(size, np.intp)
    _narrow(early, late, starts)
    return starts - before, max(1, size - int(early.searchsorted(tail) + late.searchsorted(tail)))


@kernel
def _sum_from_both_ends(ideal: NDArray[Any], before: int, sums: NDArray[Any]) -> None:
    """Shift ``ideal`` circularly by ``before``, and add up its power from each end."""
    size, early, late = len(ideal), 0.0, 0.0
    for i in range(size):
        first, last = ideal[(i - before) & (size - 1)], ideal[(-1 - i - before) & (size - 1)]
        sums[0, i] = early = early + first.real**2 + first.imag**2
        sums[1, i] = late = late + last.real**2 + last.imag**2


@kernel
def _narrow(early: NDArray[Any], late: NDArray[Any], starts: NDArray[np.intp]) -> None:
    """Set ``starts[n - 1]`` for each length n. Drop taps from the end that has lost less.

    On a symmetric channel the ends tie. The early tap then goes, however the sums were rounded.
    """
    from_start = from_end = 0
    for n in range(len(starts), 0, -1):
        starts[n - 1] = from_start
        if early[from_start] <= late[from_end] * _TIE:
            from_start += 1
        else:
            from_end += 1


def shortened_response(taps: NDArray[Any], ridge: float, n: int) -> NDArray[Any]:
    """Return the monic target of ``n`` taps with the least variance: Kₙ⁻¹e₀, scaled."""
    spectrum = Spectrum.of(taps, ridge, n)
    first = np.eye(1, n)[0]
    if n <= MAX_FILTER_TAPS:
        factor = spectrum.factor(n)
        target = solve_triangular(factor, solve_triangular(factor, first, trans="C"))
    else:
        k = spectrum.autocorrelation(n)
        k[0] *= 1 + 1e-13
        target = solve_toeplitz(k, first)
    return target / target[0]


def whitened_matched_fir(
    taps: NDArray[Any], noise: float, ridge: float
) -> tuple[NDArray[Any], int]:
    """Return the feed-forward filter and delay of a DFE that cancels every postcursor."""
    lead = int(np.flatnonzero(taps)[0])
    taps = taps[lead:]
    spectrum = Spectrum.of(taps, ridge)
    limit = 1 / spectrum.dfe_variance()
    noise_power = max(noise, _LEAST_NOISE * energy(taps))
    # Under ZF the recursion still needs a seed of noise. This one leaves ISI 40 dB below the noise.
    seed = noise_power if ridge else 1e-4 * min(noise_power, 1e-4 * limit)
    slack = ALLOWED_LOSS * max(1 - ridge / limit, 1e-9)
    work = np.zeros((4, max(taps.size, MAX_FIR_TAPS) + 1), complex)
    work[0, : taps.size], work[1, 0], work[2, 0] = taps, math.sqrt(seed), 1
    n = _schur(work, taps.size, limit / (1 + 0.9 * slack), MAX_FIR_TAPS)
    feed_forward = work[2, :n] / work[0, 0]
    # Taps that see only a faint precursor can go.
    faint = np.cumsum(np.abs(feed_forward[:0:-1]) ** 2) * spectrum.values.max()
    kept = feed_forward[: n - np.searchsorted(faint, 0.1 * slack * min(noise_power / limit, 1))]
    return (kept if spectrum.is_complex else kept.real.copy()), lead + n - 1


@kernel
def _schur(work: NDArray[Any], length: int, goal: float, most: int) -> int:
    """Grow the MMSE-DFE a tap at a time until |u₀|² reaches ``goal``; return how many it has.

    The rows of ``work`` are u, v, a and c. Rotations of (u, v) = (H, √noise) move the energy to
    the front of u, which tends to the minimum-phase factor of |H|² + noise. The same rotations
    of (a, c) = (1, 0) give the best filter of each length, a/u₀, whose error is noise/|u₀|².
    """
    u, v, a, c = work[0], work[1], work[2], work[3]
    n = 0
    while True:
        n += 1
        power = (u[0] * u[0].conjugate() + v[0] * v[0].conjugate()).real
        scale = 1.0 / math.sqrt(power)
        cos, sin = u[0] * scale, v[0] * scale
        for i in range(length):
            x, y = u[i], v[i]
            u[i] = cos.conjugate() * x + sin.conjugate() * y
            if i:
                v[i - 1] = cos * y - sin * x
        v[length - 1] = 0.0
        x = a[0] if n == 1 else 0j
        for i in range(n):  # a is delayed by one tap as it is rotated.
            y, waiting = c[i], a[i]
            a[i] = cos.conjugate() * x + sin.conjugate() * y
            c[i] = cos * y - sin * x
            x = waiting
        if power >= goal or n == most:
            return n
