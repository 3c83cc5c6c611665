"""Acquisition: finding one window of the waveform whose symbols are known.

A window is sampled by a trial clock, and whitened. Sent data and short PRBS patterns are found in
it by cross-correlation, and long ones by their parity checks. With nothing known, it is equalized
blindly.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from intforce.captures.blind import BlindEqualizer
from intforce.captures.clock_line import MAX_CLOCK_OFFSET, local_period, strongest_tone
from intforce.captures.levels import Levels, mappings, points
from intforce.captures.prbs import Prbs, decoded, named
from intforce.captures.sampler import Sampler, Timing, padded
from intforce.captures.sent import Reading, Template, packed
from intforce.captures.synchronized import Synchronized, power
from intforce.frames.constellation import Constellation

_WINDOW = 4096  # symbols
_POSITIONS = (0.5, 0.25, 0.75, 0.0, 1.0)  # of the windows, as fractions of the waveform's energy
_CARRIER_TURNS = (1, -1, 2, -2, 3, -3, 4, -4, 5, -5)  # that are tried, over a short window
_THRESHOLD = 8.0  # of a correlation's peak, in standard deviations of the rest
_WHITENING_ORDER = 16
_MAX_CORRELATED_DEGREE = 15
_SEARCH_BUDGET = 3e8  # symbols of sent data, summed over the correlations of one search


class Lock(NamedTuple):
    """A window's clock and levels. ``sent(start, count)`` gives any others, if they are known."""

    timing: Timing
    levels: Levels
    constellation: Constellation
    sent: Callable[[int, int], Levels] | None = None
    pattern: str | None = None  # the name of a PRBS
    period: int | None = None  # of the sent symbols


class _Soft(NamedTuple):
    """One value a symbol, with as little ISI as can be had without knowing the symbols."""

    values: NDArray[Any]
    frequency: float  # of the carrier offset that has been removed


@dataclass(frozen=True)
class _Window:
    sampler: Sampler
    timing: Timing
    count: int

    @cached_property
    def rows(self) -> NDArray[Any]:
        return self.sampler.rows(self.timing, self.count)

    @cached_property
    def blind(self) -> BlindEqualizer:
        return BlindEqualizer(self.rows)

    @cached_property
    def softs(self) -> list[_Soft]:
        whitened = [_Soft(_whitened(phase), self.timing.frequency) for phase in self.rows.T]
        return [*whitened, _Soft(self.blind.output, self.timing.frequency + self.blind.frequency)]


def find_sent(sampler: Sampler, templates: list[Template]) -> Lock | None:
    """Look for the user's data.

    Every second or fourth bit of a PRBS is the same PRBS, so several templates may show the same
    signs, each from its own start. Their readings are all tried.
    """
    affordable = max(_SEARCH_BUDGET / (3 * sum(len(each.values) for each in templates)), 3)
    for tried, window in enumerate(_windows(sampler)):
        if tried >= affordable:
            break
        peaks = [(*_peak(window.softs, each.values), each) for each in templates]
        height, soft, start, template = max(peaks, key=lambda peak: peak[0])
        if height > _THRESHOLD:
            signs = template.values.take(start + np.arange(window.count), mode="wrap")
            readings, found = [template.reading.advanced(start)], [_Soft(signs - signs.mean(), 0)]
            for other in (
                each for own, *_, each in peaks if own > _THRESHOLD and each is not template
            ):
                height, _, start = _peak(found, other.values)
                readings += [other.reading.advanced(start)] * (height > _THRESHOLD)
            return _locked(window, soft, signs, readings)
    return None


def find_prbs(sampler: Sampler, name: str | None) -> Lock | None:
    """Look for the PRBS of this name, or for any, at one, two or four bits a symbol."""
    for window in _windows(sampler):
        found = [each for prbs in named(name) for each in _states(window, prbs)]
        height, soft, prbs = max(found, key=lambda each: each[0], default=(0, None, None))
        if soft and prbs and height > _THRESHOLD:
            widths = (1, 2, 4) if sampler.is_complex else (1, 2)
            readings = [
                _prbs_reading(prbs.interleaved(bits).advanced(-sign_bit), bits, sampler.is_complex)
                for bits in ((2,) if name and name.lower().endswith("q") else widths)
                for sign_bit in range(bits)
            ]
            lock = _locked(window, soft, prbs.bits(0, window.count), readings)
            return lock._replace(
                pattern=f"prbs{prbs.degree}" + "q" * (lock.constellation.name == "pam4")
            )
        if name is None and window.blind.decisions():  # Behind an open eye, one would have shown.
            break
    return None


def find_decisions(sampler: Sampler) -> Lock | None:
    """Look for a window whose eye a blind equalizer can open."""
    for window in _windows(sampler):
        if decisions := window.blind.decisions():
            timing = window.timing._replace(frequency=window.softs[-1].frequency)
            return Lock(timing, decisions.levels, decisions.constellation)
    return None


def _windows(sampler: Sampler) -> Iterator[_Window]:
    """Yield the trials, likeliest first: by the clock's spectral line, and then by a grid.

    Shorter windows bear more wander, and more error in the clock.
    """
    first, last = map(sampler.energy_quantile, (0.02, 0.98))
    longest = min(_WINDOW, int((last - first) / sampler.period))
    for position in _POSITIONS if longest == _WINDOW else _POSITIONS[: longest >= _WINDOW // 8]:
        half = longest * sampler.period / 2
        centre = float(np.clip(sampler.energy_quantile(position), first + half, last - half))
        period = local_period(sampler, centre)
        trials = [(period, _WINDOW), (period, _WINDOW // 2), (sampler.period, _WINDOW // 4)]
        if position == _POSITIONS[0]:
            trials += [(each, _WINDOW) for each in _periods(sampler, 0.5 / longest)]
        for period, count in dict.fromkeys((each, min(count, longest)) for each, count in trials):
            yield _Window(sampler, Timing(round(centre - period * count / 2), period), count)
        if position == _POSITIONS[0] and sampler.is_complex:
            count = min(_WINDOW // 4, longest)
            for turns in _CARRIER_TURNS:
                timing = Timing(round(centre), sampler.period, 0, 2 * np.pi * turns / count)
                yield _Window(sampler, timing.after(-(count // 2)), count)


def _periods(sampler: Sampler, step: float) -> list[float]:
    """Return a grid of the samples per symbol that the clock may have."""
    steps = math.ceil(MAX_CLOCK_OFFSET / step) * (sampler.phases - 1)
    return [
        sampler.period * (1 + step * each) for each in sorted(range(-steps, steps + 1), key=abs)
    ]


def _whitened(values: NDArray[Any]) -> NDArray[Any]:
    """Return the error of a linear predictor, which leaves an all-pass filter of the channel."""
    values = values - values.mean()
    past = sliding_window_view(padded(values, -_WHITENING_ORDER, len(values) - 1), _WHITENING_ORDER)
    return values - _projected(past, values, 1e-3)


def _projected(regressors: NDArray[Any], wanted: NDArray[Any], ridge: float) -> NDArray[Any]:
    """Return the least-squares estimate of ``wanted``."""
    r = regressors.astype(np.result_type(regressors, float))
    normal = r.conj().T @ r + ridge * len(r) * np.eye(r.shape[1])
    return r @ np.linalg.solve(normal, r.conj().T @ wanted)


def _peak(softs: list[_Soft], pattern: NDArray[Any]) -> tuple[float, _Soft, int]:
    """Return the height of the best circular correlation, its soft values, and where they start.

    The height is against the median at other lags, since a short pattern has few symbols to average
    over. A long one is correlated in overlapping pieces.
    """
    count, mean, best = len(softs[0].values), np.float32(pattern.mean()), (0.0, softs[0], 0)
    size = fft.next_fast_len(min(len(pattern), 2**16) + count, True)
    forward, inverse = (
        (fft.fft, fft.ifft) if np.iscomplexobj(softs[0].values) else (fft.rfft, fft.irfft)
    )
    spectra = forward(np.array([each.values for each in softs]), size).conj().astype(np.complex64)
    median = 1.1774 if forward is fft.fft else 0.6745  # of |noise| with unit variance on each rail
    for start in range(0, len(pattern), size - count):
        piece = pattern.take(np.arange(start, start + size) % len(pattern)) - mean
        lags = np.abs(inverse(spectra * forward(piece), size)[:, : min(size - count, len(pattern))])
        deviations = np.median(lags[:, :: 1 + lags.shape[1] // 4096], axis=1) / median
        heights = lags.max(axis=1) / (deviations + 1e-6 * lags.max() + 1e-30)
        if heights[which := int(heights.argmax())] > best[0]:
            best = float(heights[which]), softs[which], start + int(lags[which].argmax())
    return best


def _states(window: _Window, prbs: Prbs) -> Iterator[tuple[float, _Soft, Prbs]]:
    """Yield the states in which a window's signs may start, each with the height of its peak."""
    if prbs.degree <= _MAX_CORRELATED_DEGREE:
        height, soft, start = _peak(window.softs, prbs.bits(0, prbs.period))
        yield height, soft, prbs.advanced(start)
        return
    for soft in window.softs:
        for turn in np.exp(0.25j * np.pi * np.arange(4 if window.sampler.is_complex else 1)):
            if found := decoded(prbs, (soft.values * turn).real):
                height, _, start = _peak([soft], found.bits(0, 2 * window.count))
                yield height * (start == 0), soft, found


def _prbs_reading(prbs: Prbs, bits: int, may_be_qam: bool) -> Reading:
    def labels(start: int, count: int) -> NDArray[Any]:
        return packed(prbs.bits(start * bits, count * bits), bits)

    return Reading(labels, list(mappings(bits, may_be_qam)), prbs.period)


def _locked(window: _Window, soft: _Soft, signs: NDArray[Any], readings: list[Reading]) -> Lock:
    """Refine the clock with the values that were found, and choose the reading and its map.

    A short equalizer, trained on the signs alone, estimates the whole symbol, because the other
    bits pass through the same channel. The right map is the one that correlates best with it.
    """
    sampler, count, signs = window.sampler, window.count, signs - signs.mean()
    frequency = soft.frequency
    if sampler.is_complex:
        frequency += 2 * np.pi * strongest_tone(soft.values * signs)
    centre = window.timing.after(count / 2).position
    timings = [
        Timing(centre, period, 0, frequency).after(-count / 2)
        for period in _periods(sampler, 0.25 / count)
    ]

    def fit(timing: Timing) -> float:
        levels = (signs > 0).astype(np.uint8)[:, None]
        return Synchronized(sampler.rows(timing, count), levels, Constellation(2, False)).sndr

    timing = max(timings, key=fit)
    rows = sampler.rows(timing, count)
    rows = rows - rows.mean(axis=0)
    shift = max(range(-12, 13), key=lambda each: power(signs @ padded(rows, each, count + each)))
    near = sliding_window_view(padded(rows, shift - 2, count + shift + 2), 5, axis=0)
    estimate = _projected(near.reshape(count, -1), signs, 1e-4)
    choices = []
    for reading in readings:
        labels = reading.labels(0, count)
        for constellation, tables in reading.maps:
            size, values = tables.shape[1], points(tables, constellation).astype(complex)
            sums = np.bincount(labels, estimate.real, size) + 1j * np.bincount(
                labels, estimate.imag, size
            )
            scores = np.abs(values.conj() @ sums) ** 2 / (
                np.abs(values) ** 2 @ np.bincount(labels, minlength=size)
            )
            first = int(np.argmax(scores > (1 - 1e-6) * scores.max()))
            choices.append((scores[first], reading, constellation, tables[first]))
    _, reading, constellation, table = max(choices, key=lambda choice: choice[0])

    def sent(start: int, count: int) -> Levels:
        return table[reading.labels(start, count)]

    return Lock(timing.after(shift), sent(0, count), constellation, sent, None, reading.period)
