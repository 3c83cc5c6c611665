"""The oversampled pulse response from a pulse, impulse or step response in the time domain."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline, PchipInterpolator

from intforce.channels.baseline import baseline
from intforce.channels.physics import waveform_warnings
from intforce.channels.pulse import OVERSAMPLING, loss_note
from intforce.channels.units import with_prefix
from intforce.errors import InputError
from intforce.limits import MAX_RESPONSE_SYMBOLS

_NARROW, _TOO_NARROW = 0.7, 0.35  # symbols; return-to-zero pulses lie between


def waveform_pulse(
    seconds: NDArray[Any], values: NDArray[Any], kind: str, baud: float, unit: float
) -> tuple[NDArray[Any], list[str]]:
    """Return the pulse response for a waveform of this ``kind`` at rising times, and notes.

    The values are in ``unit`` volts, which only matters to the warnings.
    """
    times = (seconds - seconds[0]) * baud  # symbols from here on
    steps = np.diff(times)
    if not 1e-30 < (size := np.abs(values).max()) < 1e30:
        raise InputError(f"the response peaks at {size:g}, which is no usable channel")
    _check_times(times, values, kind, baud)
    is_even = steps.max() < 1.1 * steps.min()
    if not is_even and np.iscomplexobj(values):
        raise InputError("a complex response needs even time steps")
    # A simulator's own uneven steps can make a spline overshoot.
    curve = CubicSpline if is_even else PchipInterpolator
    notes = [
        f"{kind} response of {values.size:,} samples over {with_prefix(times[-1] / baud, 's')}"
    ]

    grid = np.arange(int((times[-1] + 1) * OVERSAMPLING) + 1) / OVERSAMPLING - 0.5
    if kind == "pulse":
        _check_return(values)
    if kind != "step":
        values = _without_baseline(times, values, kind, notes)
    if kind == "pulse":
        _check_width(times, values, baud, notes)
        pulse = curve(times, values)(grid.clip(0, times[-1]))
        pulse[(grid < 0) | (grid > times[-1])] = 0
    else:
        knots = times
        if kind == "step":
            step = curve(times, values)
        elif is_even and np.abs(values).sum() ** 2 * steps.mean() / baud < 1:
            # Of the two scales in use, this one puts the gain nearer to one.
            notes[0] += ", scaled so that their sum is the DC gain"
            knots = np.r_[0, times + steps[0], times[-1] + 2 * steps[0]]
            step = curve(knots, np.r_[0, values, 0] / steps.mean()).antiderivative()
        else:
            notes[0] += ", scaled so that their integral in seconds is the DC gain"
            step = curve(times, values / baud).antiderivative()
        grid = np.r_[grid, grid[-OVERSAMPLING:] + 1]
        pulse = step(grid.clip(0, knots[-1])) - step((grid - 1).clip(0, knots[-1]))

    nyquist = abs(pulse @ np.exp(-1j * np.pi * grid)) / OVERSAMPLING / np.sinc(0.5)
    notes.append(loss_note(nyquist, baud))
    return pulse, notes + waveform_warnings(kind, times, values, pulse, unit)


def _without_baseline(
    times: NDArray[Any], values: NDArray[Any], kind: str, notes: list[str]
) -> NDArray[Any]:
    level, is_uncertain = baseline(times, values, kind)
    if level:
        notes.append(f"removed a baseline of {level:.4g}")
    if is_uncertain:
        notes.append(
            f"warning: this {kind} response starts on a level that it does not end on, so its "
            "baseline is uncertain; it may drift, or the response may be cut short"
        )
    return values - level


def _check_times(times: NDArray[Any], values: NDArray[Any], kind: str, baud: float) -> None:
    advice = "check --baud, and --time-step or --time-unit"
    if not 1 <= times[-1] <= MAX_RESPONSE_SYMBOLS:
        raise InputError(
            f"the response lasts {with_prefix(times[-1] / baud, 's')}, which is {times[-1]:.3g} "
            f"symbols and not 1 to {MAX_RESPONSE_SYMBOLS:,}: {advice}"
        )
    step = np.diff(times)[np.abs(np.diff(values)).argmax()]
    if step > 0.51:
        raise InputError(
            f"the {kind} response needs 2 samples per symbol, and this has {1 / step:.3g}: "
            f"{advice}, or give --response taps; if these are separate paths, name the time "
            "column delay"
        )
    if np.diff(times).min() < 1e-12:
        raise InputError("two samples are too close in time to tell apart")


def _check_width(times: NDArray[Any], values: NDArray[Any], baud: float, notes: list[str]) -> None:
    """A channel widens a symbol, so a pulse much narrower than one belongs to a faster link."""
    high = np.flatnonzero(np.abs(values) >= np.abs(values).max() / 2)
    edges = np.r_[times[0], (times[1:] + times[:-1]) / 2, times[-1]]
    if (width := edges[high[-1] + 1] - edges[high[0]]) < _NARROW:
        fitting = with_prefix(float(f"{baud / width:.2g}"), "").replace(" ", "")
        problem = (
            f"the pulse is only {width:.2g} symbols wide at half its height: it suits "
            f"--baud {fitting} or more, or else is --response impulse"
        )
        if width < _TOO_NARROW:
            raise InputError(problem)
        notes.append(f"warning: {problem}")


def _check_return(values: NDArray[Any]) -> None:
    first, last = values[0], values[-1]
    height = np.abs(values - first).max()
    if abs(last) > 0.5 * np.abs(values).max() and abs(last - first) > 0.5 * height:
        raise InputError("this pulse does not come back down: is it --response step?")
