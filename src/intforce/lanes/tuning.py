"""The search for the CTLE's gains and the Tx FFE's taps that maximize a DFE's SNR."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import solve_toeplitz, toeplitz

from intforce.channels.colour import FLOOR
from intforce.lanes.model import Model, Sampled, Setting, mean
from intforce.lanes.values import Values

_LONG_FFE, _LONG_DFE = 128, 64  # More taps than these do not change which setting is best.
_Point = tuple[int, ...]  # the gains, and then the taps beside the cursor, each in its own steps


class Limits(NamedTuple):
    """The numbers of taps of the receiver's FFE and DFE. ``None`` is no limit."""

    ffe_taps: int | None = None
    dfe_taps: int | None = None


def snrs_db(sampled: Sampled) -> dict[str, float]:
    """Return the matched-filter bound, and the unbiased SNRs of an infinite-length DFE and LE."""
    ratio = sampled.signal / _floored(sampled)
    return {
        "matched_filter": _decibels(mean(ratio)),
        "dfe": _decibels(np.expm1(mean(np.log1p(ratio)))),
        "le": _decibels(1 / mean(1 / (1 + ratio)) - 1),
    }


def limited_snr_db(sampled: Sampled, limits: Limits) -> float:
    """Return the unbiased SNR of the MMSE-DFE with these taps, without error propagation.

    If K is the covariance of the errors in estimating a symbol and the b before it, each of unit
    power, a DFE with b taps has the SNR (K⁻¹)₀₀ − 1.
    """
    if limits == Limits():
        return snrs_db(sampled)["dfe"]
    signal, noise = sampled.signal, _floored(sampled)
    size = 1 + min(_LONG_DFE if limits.dfe_taps is None else limits.dfe_taps, _LONG_DFE)
    first = np.eye(size)[0]
    if limits.ffe_taps is None or limits.ffe_taps > _LONG_FFE:
        lags = fft.irfft(noise / (signal + noise))[:size]
        return _decibels(solve_toeplitz(lags, first)[0] - 1)
    # Sample k holds symbol j by the tap k − j, and the cursor may be at any of the FFE's samples.
    taps, count = np.sqrt(sampled.power) * sampled.taps, limits.ffe_taps
    cross = taps[np.arange(count + size) - np.arange(count)[:, None]]
    covariance = toeplitz(fft.irfft(signal + noise)[:count])
    errors = np.eye(count + size) - cross.T @ np.linalg.solve(covariance, cross)
    windows = [errors[at : at + size, at : at + size] for at in range(0, count, 1 + count // 24)]
    return _decibels(np.linalg.solve(windows, first)[:, 0].max() - 1)


def best_setting(model: Model, values: Values, limits: Limits) -> Setting:
    """Search for what the lane leaves open, in its standard's steps.

    Every combination of CTLE gains is tried. If the FFE is open too, hill climbing then moves
    its taps and the gains together, and the two searches alternate until neither improves.
    """
    tx, rx, ffe = values.tx, values.rx, values.base.ffe_limits
    stages, steps_db = len(rx.ctle_zeros), values.base.ctle_steps_db
    whole = round(1 / ffe.step)

    def setting(point: _Point) -> Setting:
        gains = tuple(float(at * step) for at, step in zip(point[:stages], steps_db, strict=False))
        taps = np.trim_zeros([*point[stages:-1], cursor(point), point[-1]])
        return Setting(rx.ctle_db or gains, tx.ffe or tuple(round(x * ffe.step, 12) for x in taps))

    def cursor(point: _Point) -> int:
        return whole - sum(map(abs, point[stages:]))

    @functools.cache
    def merit(point: _Point) -> float:
        if cursor(point) < round(ffe.least_cursor * whole):
            return -np.inf
        return limited_snr_db(model(setting(point)), limits)

    lowest = (0.0,) * stages if rx.ctle_db else rx.ctle_min_db
    ranges = [(int(low / step), 0) for low, step in zip(lowest, steps_db, strict=False)]
    gains = list(itertools.product(*(range(low, 1) for low, _ in ranges)))
    ranges += [(round(low * whole), round(high * whole)) for low, high in ffe.ranges]
    best, before = (0,) * len(ranges), None
    while best != before:
        before = best
        best = max([best, *((*each, *before[stages:]) for each in gains)], key=merit)
        while not tx.ffe:
            moves = (max(_near(best, ranges, axes), key=merit) for axes in (1, 2))
            if not (step := next((each for each in moves if merit(each) > merit(best)), None)):
                break
            best = step
    return setting(best)


def _near(point: _Point, ranges: list[tuple[int, int]], axes: int) -> Iterator[_Point]:
    """Yield the grid points in range that are one step away along this many axes."""
    for step in itertools.product((-1, 0, 1), repeat=len(point)):
        moved = tuple(at + by for at, by in zip(point, step, strict=True))
        is_inside = all(low <= at <= high for at, (low, high) in zip(moved, ranges, strict=True))
        if np.count_nonzero(step) == axes and is_inside:
            yield moved


def _floored(sampled: Sampled) -> NDArray[Any]:
    """Floor the noise PSD, since a spectral null in it would give an infinite SNR."""
    noise = sampled.noise
    return np.maximum(noise, FLOOR * mean(noise))


def _decibels(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, 1e-30)))
