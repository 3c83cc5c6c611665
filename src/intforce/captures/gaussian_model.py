"""The fitted pulse and the residual's spectrum, as a channel with Gaussian noise.

Take the real streams of a capture: each sampling phase, and its two parts for I/Q. Let H(f) be the
response from the rails of a symbol to them, and S(f) the matrix of the residual's cross-spectra.
The MMSE linear equalizer then leaves an error whose spectrum on the rails is

    E(f) = (rails·I + Hᴴ S⁻¹ H)⁻¹.

A channel at one sample a symbol, in white noise, has the same error if its SNR at each frequency is
1/E − 1. The model is the one of minimum phase, which is what a whitened matched filter gives.

A Volterra front end lowers the model's noise by what it gains in a DFE's symbol error rate. Its
mean squared error is no guide: products act as a soft slicer, which moves no threshold.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import ndtri

from intforce.captures.levels import sliced
from intforce.captures.sampler import spread
from intforce.captures.synchronized import Synchronized
from intforce.captures.training import Features, folds
from intforce.channels.channel import altered
from intforce.channels.with_snr import ChannelWithSnr
from intforce.equalizers.minimum_phase import minimum_phase_taps

GAUSSIAN_MODEL = "Gaussian model"  # among its details, by which a store tells it from the replay
_GRID = 1024
_STRETCHES = 64  # of 4,096 symbols, from which the residual's spectrum is estimated
_SIGNIFICANT = 4  # times the variance of its estimate, which a tap must have on average to be kept
_COUNTED_RATE, _COUNTED_ERRORS = 3e-3, 50  # the least symbol error rate, and errors, to measure at
_MOST_STEPS, _LAST_STEP_DB = 10, 0.1


def gaussian_model(
    features: Features, sndr_db: float, name: str, notes: tuple[str, ...]
) -> ChannelWithSnr:
    """Return the channel that is like the capture at the SNR ``sndr_db``.

    The model of fit + g·residual is the same channel, at 20·log₁₀(g) dB less.
    """
    signal = features.signal
    snrs = np.maximum(1 / _linear_errors(signal) - 1, 0) + 1e-3
    taps = _trimmed(minimum_phase_taps(snrs)[: signal.pulse.length], len(signal))
    taps *= 10 ** ((_front_end_gain_db(features) - sndr_db) / 20)
    details = f"{features.front_end} front end", GAUSSIAN_MODEL
    model = ChannelWithSnr(
        taps if signal.constellation.is_complex else taps.real, name, notes, details
    )
    return altered(model, snr_db=sndr_db)


def _linear_errors(signal: Synchronized) -> NDArray[Any]:
    """Return E(f) of the fitted pulse in the residual's spectrum."""
    direct, *image = signal.pulse.taps
    by_rail = [direct + image[0], 1j * (direct - image[0])] if image else [direct]
    response = np.stack([fft.fft(_real(each), _GRID, axis=0) for each in by_rail], axis=2)
    residuals = [_real(signal.residual(*each)) for each in spread(*signal.interior, _STRETCHES)]
    spectra = _cross_spectra(residuals, len(signal))
    matched = response.conj().swapaxes(1, 2) @ np.linalg.solve(spectra, response)
    rails = np.array([1, 1j])[: len(by_rail)]
    errors = np.linalg.inv(len(rails) * np.eye(len(rails)) + matched)
    return np.asarray((rails @ errors @ rails.conj()).real)


def _trimmed(taps: NDArray[Any], symbols: int) -> NDArray[Any]:
    """Drop the tail that is only estimation noise. The taps are for noise of unit power.

    From N symbols, the pulse leaves each tap a variance of about 1/N, and the spectrum Σ|h|²/N.
    """
    powers = np.abs(taps) ** 2
    variance = (1 + powers.sum()) / min(symbols, _STRETCHES * 4096)
    return taps[: 1 + np.cumsum(powers - _SIGNIFICANT * variance).argmax()]


def _front_end_gain_db(features: Features) -> float:
    """Return how much more residual the front end bears than a linear one, or 0 if not known."""
    if features.front_end == "linear":
        return 0.0
    signal = features.signal
    rate = max(_COUNTED_RATE, _COUNTED_ERRORS / len(signal))
    plain = Features(signal)
    variance = plain.designer(*signal.interior).decision_feedback().noise_variance
    half_spacing = signal.constellation.spacing() * math.sqrt(signal.constellation.rails) / 2
    start_db = 20 * math.log10(half_spacing / -ndtri(rate)) - 10 * math.log10(max(variance, 1e-14))
    linear = _tolerated_db(plain, rate, start_db)
    own = None if linear is None else _tolerated_db(features, rate, linear)
    return 0.0 if own is None or linear is None else own - linear


def _tolerated_db(features: Features, rate: float, gain_db: float) -> float | None:
    """Return the residual's gain at which a DFE that is fed the true symbols has this error rate.

    Each step from ``gain_db`` is the one that would be exact in Gaussian noise.
    """
    signal = features.signal
    for _ in range(_MOST_STEPS):
        wrong = []
        for fold in folds(replace(features, residual_gain=10 ** (gain_db / 20))):
            dfe = fold.designer.decision_feedback()
            for start, stop in spread(*fold.scored, _STRETCHES // 2):
                values = signal.symbols(start, stop) + fold.errors(dfe, start, stop)
                wrong.append(sliced(values, signal.constellation) != signal.levels[start:stop])
        counted = np.clip(np.concatenate(wrong).mean(), 1e-6, 0.25)
        gain_db += (step := 20 * math.log10(ndtri(counted) / ndtri(rate)))
        if abs(step) < _LAST_STEP_DB:
            return gain_db
    return None


def _cross_spectra(stretches: list[NDArray[Any]], symbols: int) -> NDArray[Any]:
    """Return the matrix at each frequency, by averaging windowed periodograms."""
    length = int(np.clip(symbols // 128, 16, _GRID // 2))
    starts = range(0, len(stretches[0]) - length + 1, length // 2)
    segments = np.array([each[at : at + length] for each in stretches for at in starts])
    window = np.hanning(length + 2)[1:-1]
    spectra = fft.fft(segments * window[:, None] / np.linalg.norm(window), _GRID, axis=1)
    products = spectra.transpose(1, 2, 0) @ spectra.conj().swapaxes(0, 1) / len(segments)
    return products + 1e-12 * np.eye(products.shape[1])


def _real(rows: NDArray[Any]) -> NDArray[Any]:
    return np.hstack([rows.real, rows.imag] if np.iscomplexobj(rows) else [rows], dtype=float)
