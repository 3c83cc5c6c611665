"""Plausibility checks on every sweep and waveform: passivity, DC gain, causality and balance.

An unusual link may still be real, so each function returns warnings, and none raises an error.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.channels.baseline import final_plateau
from intforce.channels.pulse import OVERSAMPLING

PASSIVE_GAIN = 1.06  # Half a decibel is left for errors of calibration.
_LEAST_LOW_GAIN = 0.1  # of a through path, at the lowest frequencies
_LEAST_LOW_FRACTION = 0.15  # of its highest gain; equalizers peak by less than this 16 dB
_LEAST_AREA = 0.03  # the same fraction for a pulse, whose tail may be cut or AC-coupled
_MOST_GAIN_IN_TIME = {"impulse": 4.0, "pulse": 20.0, "step": 20.0}  # The last two are in volts.
_MOST_PLATEAU = 0.05  # the fraction of the DC gain that may come from a constant offset
_LEAST_PLATEAU = 1e-3  # of the peak; a blocking capacitor leaves less
_MOST_MISMATCH = 0.5  # between coupled halves; measured backplanes reach 0.2
_MOST_UNCOUPLED_MISMATCH = 0.05


def sweep_warnings(frequencies: NDArray[Any], gains: NDArray[Any], baud: float) -> list[str]:
    """Warn of a through path that is not passive, or that passes almost nothing near DC."""
    sizes = np.abs(gains[frequencies <= baud])
    # More than the point at DC, which a link with a blocking capacitor does not pass.
    low = sizes[: max(2, np.count_nonzero(frequencies <= 0.01 * baud))].max()
    warnings = []
    if sizes.max() > PASSIVE_GAIN:
        warnings.append(
            f"warning: the path has a gain of {_decibels(sizes.max())}, which no passive link has; "
            "check that the numbers are in the format that the file states"
        )
    if low < max(_LEAST_LOW_GAIN, _LEAST_LOW_FRACTION * sizes.max()):
        warnings.append(
            f"warning: the path passes almost no DC ({_decibels(low)} at its lowest frequencies), "
            "so it may be crosstalk or a reflection rather than a through path; check the file, "
            "and --ports or --column"
        )
    return warnings


def reversal_warnings(pulse: NDArray[Any]) -> list[str]:
    """Warn of a pulse whose long tail precedes its peak, as when the phase has the wrong sign."""
    peak, energy = int(np.abs(pulse).argmax()), np.abs(pulse) ** 2
    before, after = energy[: max(peak - OVERSAMPLING, 0)].sum(), energy[peak + OVERSAMPLING :].sum()
    if not before > max(4 * after, 0.005 * energy.sum()):
        return []
    return [
        "warning: the pulse seems to run backwards in time; a delay must make the phase fall, "
        "so check the sign of the phases or imaginary parts"
    ]


def pair_warnings(
    first: NDArray[Any], second: NDArray[Any], coupling: NDArray[Any], advice: str
) -> list[str]:
    """Warn if two through paths, with this far-end ``coupling``, differ too much to be a pair."""
    size = np.linalg.norm([first, second]) / np.sqrt(2)
    is_coupled = np.linalg.norm(coupling) > _MOST_UNCOUPLED_MISMATCH * size
    mismatch = np.linalg.norm(first - second) / size
    if not mismatch > (_MOST_MISMATCH if is_coupled else _MOST_UNCOUPLED_MISMATCH):
        return []
    return [f"warning: the two halves of the pair differ by {mismatch:.0%}; {advice}"]


def waveform_warnings(
    kind: str, times: NDArray[Any], values: NDArray[Any], pulse: NDArray[Any], unit: float
) -> list[str]:
    """Check a response, given its values in ``unit`` volts at times in symbols, and its pulse."""
    spectrum = np.abs(np.fft.fft(pulse, max(pulse.size, 64 * OVERSAMPLING))) / OVERSAMPLING
    warnings = []
    if (gain := spectrum.max() * unit) > _MOST_GAIN_IN_TIME[kind]:
        warnings.append(
            f"warning: the response has a gain of {_decibels(gain)}, which no passive link has; "
            "check its unit and --response, and give --skip-rows if settings precede the samples"
        )
    if spectrum[0] < (_LEAST_LOW_FRACTION if kind == "step" else _LEAST_AREA) * spectrum.max():
        warnings.append(
            "warning: this step response returns to its start: is it --response pulse or impulse?"
            if kind == "step"
            else "warning: the response passes almost no DC, so it may be crosstalk or a reflection"
        )
    if kind != "step" and _stays_up(times, values):
        warnings.append(
            f"warning: this {kind} response does not return to zero: it is cut short, lies on an "
            "offset, or is --response step"
        )
    return warnings


def _stays_up(times: NDArray[Any], values: NDArray[Any]) -> bool:
    """Tell whether a response ends high, or on a low level that lasts long enough to matter."""
    peak = np.abs(values).max()
    if abs(values[-1 - values.size // 20 :].mean()) > 0.05 * peak:
        return True
    level = final_plateau(times, values)
    area = np.diff(times) @ (values[1:] - level)
    return bool(abs(level) > max(_LEAST_PLATEAU * peak, _MOST_PLATEAU * abs(area) / times[-1]))


def _decibels(gain: float) -> str:
    return f"{20 * np.log10(gain):.1f} dB"
