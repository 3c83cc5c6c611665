"""From a waveform and a lock on one window of it, to synchronous samples of all of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from intforce.captures.acquisition import Lock
from intforce.captures.diagnosis import failure
from intforce.captures.levels import Levels, sliced
from intforce.captures.sampler import Clock, Sampler, Timing, chunks, spread
from intforce.captures.synchronized import Synchronized, power
from intforce.captures.tracking import BLOCK, MAX_DRIFT, Reference, held_range, refined, tracked
from intforce.captures.training import Features

MIN_SYMBOLS = 800
_GUARD = 24  # symbols dropped at each end, where the interpolator and the pulse pass it


class Recovered(NamedTuple):
    signal: Synchronized
    timing: Timing  # the straight line that fits the clock best
    wander: float  # the clock's departure from that line, in symbols from peak to peak


def synchronized(sampler: Sampler, lock: Lock) -> Recovered:
    """Refine the window's clock, track it to both ends, and refine it again with a better pulse."""

    def sampled(clock: Clock, start: int, levels: Levels) -> Synchronized:
        rows = sampler.follow(clock, start, start + len(levels))
        return Synchronized(rows, levels, lock.constellation, sampler.scale)

    clock = Clock.steady(lock.timing)
    for _ in range(3):
        window = sampled(clock, 0, lock.levels)
        clock = refined(window, clock, 0).delayed(window.pulse.peak())
    window = sampled(clock, 0, lock.levels)
    reference = _known(sampler, lock) if lock.sent else _decided(sampler, window)
    clock, start, levels = tracked(sampler, window, clock, reference)
    signal = sampled(clock, start, levels)
    first, last = held_range(signal, window.pulse)
    opening, closing = clock.at([start, start + len(signal)])[0] - [0, len(sampler.waveform)]
    first = max(first, int(-opening / sampler.period))
    last = min(last, len(signal) - int(closing / sampler.period))
    kept, start = slice(first + _GUARD, max(last - _GUARD, 0)), start + first + _GUARD
    signal = replace(signal, samples=signal.samples[kept], levels=levels[kept])
    if len(signal) < MIN_SYMBOLS:
        raise failure(
            sampler,
            f"too few symbols: only {len(signal):,} in a row could be synchronized, and "
            f"{MIN_SYMBOLS} are needed",
        )
    clock, levels = refined(signal, clock, start), _upright(signal)
    if sampler.is_complex:
        sampler.mean += sampler.scale * _dc_offset(signal, clock, start)
    del signal  # A long capture has room for one copy.
    signal = sampled(clock, start, levels)
    if not lock.sent:
        signal = _decided_again(signal)
    times = np.linspace(0, len(signal), 1024)
    positions, phases = clock.at(start + times)
    (period, position), (frequency, phase) = (
        np.polyfit(times, each, 1) for each in (positions, phases)
    )
    wander = np.ptp(positions / period - times)
    return Recovered(signal, Timing(position, period, phase, frequency), float(wander))


def _known(sampler: Sampler, lock: Lock) -> Reference:
    """Make all the levels that the loop could ask for, at once."""
    assert lock.sent
    count = int(len(sampler.waveform) / sampler.period)
    margin = int(2 * MAX_DRIFT * count) + 4 * BLOCK
    first = -int(lock.timing.position / sampler.period) - margin
    levels = lock.sent(first, count + 2 * margin)
    return lambda _, start, stop: levels[start - first : stop - first]


def _decided(sampler: Sampler, window: Synchronized) -> Reference:
    """Decide with the linear equalizer of the window."""
    features = Features(window)
    equalizer = features.designer(*window.interior).linear()

    def levels(timing: Timing, start: int, stop: int) -> Levels:
        first, last = features.reach(equalizer, 0, stop - start)
        rows = sampler.rows(timing.after(first), last - first)
        return sliced(features.filtered(equalizer, rows), window.constellation)

    return levels


def _decided_again(signal: Synchronized) -> Synchronized:
    """Decide with the final clock, and an equalizer that is trained on the whole capture."""
    features, levels = Features(signal), signal.levels.copy()
    equalizer = features.designer(*signal.interior).linear()
    for start, stop in chunks(*signal.interior):
        levels[start:stop] = sliced(
            features.equalized(equalizer, start, stop), signal.constellation
        )
    return replace(signal, levels=levels)


def _dc_offset(signal: Synchronized, clock: Clock, start: int) -> complex:
    """Return the receiver's DC offset, which the carrier's correction turns into a tone."""
    means = [
        np.mean(
            signal.residual(first, last)[:, 0]
            * np.exp(1j * clock.at(start + np.arange(first, last))[1])
        )
        for first, last in spread(*signal.interior, 64)
    ]
    return complex(np.mean(means))


def _upright(signal: Synchronized) -> Levels:
    """Return the levels, conjugated if the spectrum is inverted, as when I and Q are swapped."""
    direct, *image = map(power, signal.pulse.taps)
    if image and image[0] > 2 * direct:
        return np.column_stack(
            [signal.levels[:, 0], signal.constellation.levels - 1 - signal.levels[:, 1]]
        )
    return signal.levels
