"""Trials: short, seeded Monte Carlo runs by which a design picks a filter or a precoder.

A trial runs at the code's threshold SNR, and not at the link's own. So every SNR of a run gets the
same choice, and the error rate falls monotonically along a curve.
"""

import functools
import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from intforce.channels.channel import Channel, noise_of
from intforce.channels.noise import Noise
from intforce.codes.code import Code
from intforce.codes.ldpc.cyclic import CyclicLDPC
from intforce.codes.ldpc.quasi_cyclic import QuasiCyclicLDPC
from intforce.codes.uncoded import Uncoded
from intforce.codes.words import Words
from intforce.equalizers.widely_linear import as_real_channel
from intforce.frames.constellation import Constellation
from intforce.frames.frame import Frame
from intforce.frames.mapping import map_symbols
from intforce.frames.nested import NestedFrame
from intforce.simd.rails import from_rails

_Result = TypeVar("_Result")
TRIAL_LENGTH = 1023  # of a frame
_PREFILTER_SNR_DB = 40.0  # for which a complex channel is made real for PAM


def once_per_channel(trial: Callable[..., _Result]) -> Callable[..., _Result]:
    """Cache a trial by the channel's taps and noise spectrum, and by its other arguments."""

    @functools.lru_cache(maxsize=64)
    def cached(taps: tuple[complex, ...], lags: tuple[complex, ...], *settings: Any) -> _Result:
        return trial(Channel(taps, noise=Noise(autocorrelation=lags)), *settings)

    @functools.wraps(trial)
    def run(channel: Channel, *settings: Any) -> _Result:
        lags = np.ravel(noise_of(channel).autocorrelation)
        return cached(tuple(channel.taps.tolist()), tuple(lags.tolist()), *settings)

    return run


def trial_frame(modulation: str, pad: int) -> NestedFrame:
    """Return an uncoded frame."""
    return NestedFrame((Uncoded(TRIAL_LENGTH),), Constellation.named(modulation), pad, "discrete")


def real_for_pam(channel: Channel, frame: Frame) -> Channel:
    """Return the real channel that PAM sees behind its prefilter; or the channel, as it is."""
    if channel.is_complex and frame.rails == 1:
        return as_real_channel(channel.whitened().normalized(), _PREFILTER_SNR_DB)[0]
    return channel


def tolerated_error_rate(code: Code) -> float:
    """Return roughly a code's pre-FEC error rate threshold."""
    rates = np.geomspace(1e-4, 0.5, 200)
    entropies = -rates * np.log2(rates) - (1 - rates) * np.log2(1 - rates)
    limit = np.interp(1 - code.k / code.n, entropies, rates)  # Shannon's, for hard decisions
    return float(
        np.clip(
            limit * (0.85 if isinstance(code, CyclicLDPC | QuasiCyclicLDPC) else 0.35), 2e-3, 0.05
        )
    )


def snr_for(channel: Channel, frame: Frame, error_rate: float) -> float:
    """Return the SNR in dB at which the ideal MMSE-DFE has this symbol error rate."""
    sigma = frame.spacing / 2 / -NormalDist().inv_cdf(error_rate / 2)
    wanted = math.log(1 / (frame.rails * sigma**2))
    gains = np.abs(np.fft.fft(channel.taps, 4096 + 4 * channel.taps.size)) ** 2
    low, high = -200.0, 250.0
    while high - low > 0.01:
        middle = (low + high) / 2
        enough = np.log1p(gains * 10 ** (middle / 10)).mean() > wanted
        low, high = (low, middle) if enough else (middle, high)
    return high


def trial_signal(
    frame: Frame, channel: Channel, snr_db: float, frames: int
) -> tuple[Words, NDArray[Any]]:
    """Return seeded symbols ``(rails, frames, TRIAL_LENGTH)``, and the received samples."""
    rng = np.random.default_rng(0)
    symbols = rng.integers(0, frame.q, (frame.rails, frames, TRIAL_LENGTH), np.uint8)
    symbols[:, :, TRIAL_LENGTH - frame.pad :] = 0
    return symbols, channel.apply(from_rails(map_symbols(frame, symbols, 0)), snr_db, rng)
