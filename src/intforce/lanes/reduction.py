"""Model-order reduction of a lane: a truncated pulse response and autoregressive noise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from intforce.channels.colour import FLOOR
from intforce.channels.exact import Impairments
from intforce.channels.volts import Volts, whitening_of
from intforce.lanes.ends import Tx
from intforce.lanes.model import DRIVEN, PHASES, Sampled, mean, slope
from intforce.limits import MAX_CHANNEL_TAPS

_DROPPED = 0.01  # of the noise's power, for the ends of the pulse: 0.04 dB if it were all ISI
_DROPPED_NOISE = 1e-3  # of one noise's own power, for the ends of its response
_ORDERS = (4, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_TOLERANCE_DB = 0.01  # on the SNRs of the DFE and the LE


def reduced(sampled: Sampled, tx: Tx, exact_levels: int | None) -> Volts:
    """Return what a channel needs; with the aggressors' ``exact_levels``, for the exact mode."""
    taps = sampled.taps
    most = min(_DROPPED * mean(sampled.noise) / sampled.power, 1e-4 * (taps @ taps))
    kept = _main_window(taps, most)
    driven = np.sum([sampled.noises[name] for name in DRIVEN], axis=0)
    lags = _order(sampled) + 1
    return Volts(
        taps[kept],
        fft.irfft(sampled.noise - driven)[:lags],
        fft.irfft(driven)[:lags] / sampled.power,
        _impairments(sampled, kept, tx, exact_levels) if exact_levels else None,
    )


def _main_window(response: NDArray[Any], most: float) -> NDArray[Any]:
    """Return the indices of a window of a periodic response that omits at most this energy."""
    indices = np.arange(response.size) + np.abs(response).argmax() - response.size // 4
    energy = response[indices % response.size] ** 2
    start = np.searchsorted(np.cumsum(energy), 0.2 * most)
    end = response.size - np.searchsorted(np.cumsum(energy[::-1]), 0.8 * most)
    return indices[start : min(max(end, start + 1), start + MAX_CHANNEL_TAPS // 2)] % response.size


def _order(sampled: Sampled) -> int:
    """Return the lowest autoregressive order of the noise that preserves the equalizers' SNRs."""
    signal, noise = sampled.signal, sampled.noise
    lags = fft.irfft(noise)

    def snrs_db(density: NDArray[Any]) -> NDArray[Any]:
        ratio = 1 + signal / np.maximum(density, FLOOR * lags[0])
        return 10 * np.log10([np.exp(mean(np.log(ratio))), 1 / mean(1 / ratio)])

    for order in _ORDERS:
        shape = np.abs(fft.rfft(whitening_of(lags[: order + 1]), lags.size)) ** -2
        if np.abs(snrs_db(shape * lags[0] / mean(shape)) - snrs_db(noise)).max() < _TOLERANCE_DB:
            break
    return order


def _impairments(sampled: Sampled, kept: NDArray[Any], tx: Tx, levels: int) -> Impairments:
    def trimmed(spectrum: NDArray[Any]) -> NDArray[Any]:
        response = fft.irfft(spectrum)
        return response[_main_window(response, _DROPPED_NOISE * (response @ response))]

    pulse = sampled.pulse
    curvature = (np.roll(pulse, 1) - 2 * pulse + np.roll(pulse, -1))[::PHASES] * PHASES**2
    return Impairments(
        derivatives=(sampled.taps[kept], slope(pulse)[kept], curvature[kept]),
        thermal=trimmed(np.sqrt(sampled.noises["rx"] + sampled.noises["tx"])),
        aggressors=tuple(map(trimmed, sampled.aggressors)),
        levels=levels,
        random_jitter=tx.random_jitter,
        dual_dirac_jitter=tx.dual_dirac_jitter,
        adc_step=sampled.adc_step,
        adc_range=float(np.abs(sampled.taps).sum()),
    )
