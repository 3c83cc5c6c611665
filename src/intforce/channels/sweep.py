"""The pulse response from a measured frequency response, by an inverse FFT."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.channels.physics import reversal_warnings, sweep_warnings
from intforce.channels.pulse import OVERSAMPLING, loss_note, receive_filter
from intforce.channels.units import with_prefix
from intforce.errors import InputError
from intforce.limits import MAX_CHANNEL_TAPS

_FEWEST_POINTS = 8  # up to half the baud rate
_HIGHEST_START = 0.1  # of the baud rate
_DC_PHASE_TOLERANCE = 0.3  # radians by which the phase at DC may differ from 0 or π


def sweep_pulse(
    frequencies: NDArray[Any], gains: NDArray[Any], baud: float, rx_filter: str, rx_bandwidth: float
) -> tuple[NDArray[Any], list[str]]:
    """Return the pulse response for ``gains`` at rising ``frequencies`` in Hz, and notes."""
    check_coverage(frequencies, baud)
    if not (size := np.abs(gains).max()) < 1e15:
        raise InputError(f"the sweep peaks at {size:g}, which is no usable channel")
    warnings = sweep_warnings(frequencies, gains, baud)
    used = np.searchsorted(frequencies, baud * OVERSAMPLING / 2) + 1
    measured, gains = frequencies[:used] / baud, gains[:used]  # cycles per symbol from here on

    # Without its delay the phase turns slowly enough to unwrap across wide steps and to DC.
    magnitude = np.abs(gains)
    phase = _phase(measured, gains, link_delay(measured, gains, warnings))
    notes = []
    if measured[0] > 0:
        dc_gain, dc_phase = extrapolated_to_dc(measured, magnitude, phase)
        measured = np.r_[0, measured]
        magnitude, phase = np.r_[dc_gain, magnitude], np.r_[dc_phase, phase]
        notes.append(f"extrapolated to DC from {with_prefix(frequencies[0], 'Hz')}")

    # A sweep in steps of 1/n cycles per symbol describes n symbols.
    step = np.median(np.diff(measured[: np.searchsorted(measured, 0.5) + 1]))
    symbols = max(32, round(1 / max(step, 1 / MAX_CHANNEL_TAPS)))
    grid = np.arange(int(min(measured[-1], OVERSAMPLING / 2) * symbols) + 1) / symbols
    spectrum = np.interp(grid, measured, magnitude) * np.exp(1j * np.interp(grid, measured, phase))
    spectrum *= np.sinc(grid) * receive_filter(rx_filter, grid / rx_bandwidth)
    pulse = OVERSAMPLING * np.fft.irfft(spectrum, symbols * OVERSAMPLING)
    pulse = np.roll(pulse, pulse.size // 8 - np.abs(pulse).argmax())
    if np.angle(np.vdot(gains[:-1], gains[1:])) > 0:  # A rising phase may be a long delay too.
        warnings += reversal_warnings(pulse)

    notes.append(loss_note(np.interp(0.5, measured, magnitude), baud))
    if measured[-1] < 2 and abs(spectrum[-1]) > 0.03 * np.abs(spectrum).max():
        end = with_prefix(frequencies[-1], "Hz")
        notes.append(f"warning: the sweep ends at {end} with signal left, so the pulse rings")
    elif (pulse[-pulse.size // 8 :] ** 2).sum() > 1e-3 * (pulse**2).sum():
        notes.append("warning: the pulse outlasts what the sweep's steps resolve; use finer steps")
    return pulse, notes + warnings


def extrapolated_to_dc(
    frequencies: NDArray[Any], magnitude: NDArray[Any], phase: NDArray[Any]
) -> tuple[float, float]:
    """Return the magnitude and the phase at DC, where a gain is real. The phase has no delay."""
    gain = float(np.clip(_at_dc(frequencies, magnitude), 0, max(1, magnitude.max())))
    return gain, np.pi * round(_at_dc(frequencies, phase) / np.pi)


def _at_dc(frequencies: NDArray[Any], values: NDArray[Any]) -> float:
    """Extrapolate to DC with a straight line fitted to the sweep's first octave."""
    near = slice(max(2, np.searchsorted(frequencies, 2 * frequencies[0], "right")))
    return float(np.polyfit(frequencies[near] / frequencies[near][-1], values[near], 1)[1])


def _phase(frequencies: NDArray[Any], gains: NDArray[Any], lag: float) -> NDArray[Any]:
    """Return the unwrapped phase that is left when a delay is taken out."""
    return np.unwrap(np.angle(gains * np.exp(2j * np.pi * frequencies * lag)))


def link_delay(frequencies: NDArray[Any], gains: NDArray[Any], warnings: list[str]) -> float:
    """Return a through path's delay, and add to ``warnings`` if it is uncertain.

    Uniform steps determine the delay only up to a multiple of 1/step. If the grid does not pass
    through DC, the wrong multiple rotates every phase by the same angle. A link's DC gain is real,
    which identifies the right one.
    """

    def dc_phase_error(lag: float) -> float:
        at_dc = _at_dc(frequencies, _phase(frequencies, gains, lag))
        return abs((at_dc + np.pi / 2) % np.pi - np.pi / 2)

    found, steps = delay(frequencies, gains), np.diff(frequencies)
    if frequencies[0] == 0:
        return found
    if steps.max() < 1.01 * steps.min():
        period = 1 / steps.mean()
        is_advance = found < -0.01 * period
        if is_advance and dc_phase_error(found + period) < dc_phase_error(found) - 0.01:
            found += period
        longer = [found + count * period for count in (1, 2)]
        if (
            dc_phase_error(found) > _DC_PHASE_TOLERANCE
            and dc_phase_error(best := min(longer, key=dc_phase_error)) < _DC_PHASE_TOLERANCE / 3
        ):
            warnings.append(
                "warning: the delay seems longer than the sweep's steps resolve; use finer steps"
            )
            found = best
    if dc_phase_error(found) > _DC_PHASE_TOLERANCE:
        degrees = np.degrees(dc_phase_error(found))
        warnings.append(
            f"warning: the phase extends to {degrees:.0f} degrees at DC, where a link has none; "
            "sweep from lower down, in finer steps"
        )
    return found


def check_coverage(frequencies: NDArray[Any], baud: float) -> None:
    """Refuse a sweep that does not cover the band from DC to the Nyquist frequency."""
    nyquist = f"half the baud rate, {with_prefix(baud / 2, 'Hz')}"
    if frequencies[-1] < baud / 2 * (1 - 1e-9):
        raise InputError(f"the sweep ends at {with_prefix(frequencies[-1], 'Hz')}, below {nyquist}")
    if (count := np.count_nonzero(frequencies <= baud / 2 * (1 + 1e-9))) < _FEWEST_POINTS:
        raise InputError(
            f"the sweep has {count} of its frequencies up to {nyquist}, and a pulse needs "
            f"{_FEWEST_POINTS}: check --baud, or sweep in finer steps"
        )
    if frequencies[0] > _HIGHEST_START * baud:
        raise InputError(
            f"the sweep starts at {with_prefix(frequencies[0], 'Hz')}, too high to extrapolate to "
            f"DC; at this baud rate it must start by {with_prefix(_HIGHEST_START * baud, 'Hz')}"
        )


def delay(frequencies: NDArray[Any], gains: NDArray[Any]) -> float:
    """Return the mean group delay, from the finest steps first, as they alone cannot alias."""
    steps = np.diff(frequencies)
    turns = gains[1:] * gains[:-1].conj()
    octaves = np.floor(np.log2(steps / steps.min()) + 0.5)
    found = 0.0
    for octave in np.unique(octaves):
        step, turn = steps[octaves <= octave], turns[octaves <= octave]
        weights = step * np.abs(turn)
        left = (weights * turn * np.exp(2j * np.pi * step * found) / (np.abs(turn) + 1e-300)).sum()
        if left:
            mean_step = np.average(step, weights=weights)
            found -= np.angle(left) / (2 * np.pi * mean_step)
            if octave == 0 and found * mean_step < -0.2:  # A long delay, not an advance.
                found += 1 / mean_step
    return float(found)
