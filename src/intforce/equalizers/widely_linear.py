"""Widely linear reception of real symbols over a complex channel.

The real and imaginary parts of the samples are two diversity branches, with independent noise. A
whitened matched filter F combines them, with no loss, into one real channel G with
|G|² = |Re h|² + |Im h|²: Re(F·y) is G·x plus white noise of half the power.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.channels.channel import Channel, noise_variance
from intforce.equalizers.minimum_phase import minimum_phase_taps
from intforce.equalizers.response import energy, grid_size
from intforce.limits import MAX_SNR_DB

_FINEST_GRID = 2**16
_ALIASED = 1e-22  # of F's unit energy, in the later half of a grid that is fine enough


def as_real_channel(channel: Channel, snr_db: float) -> tuple[Channel, float, NDArray[Any], int]:
    """Return G, its SNR, the taps of F and their delay. The noise must be white."""
    taps, doubled = channel.taps, min(snr_db + 10 * math.log10(2), MAX_SNR_DB)
    # What may be neglected, as an energy: far under the noise, and above rounding.
    total = energy(taps)
    floor = float(np.clip(1e-3 * noise_variance(snr_db), 1e-14 * total, 1e-4 * total))
    rotation = np.exp(-0.5j * np.angle(np.sum(taps**2)))
    if np.sum((taps * rotation).imag ** 2) <= floor:
        return Channel((taps * rotation).real), doubled, np.array([rotation]), 0
    size = min(grid_size(16 * taps.size), _FINEST_GRID)
    while True:
        power = np.sum(np.abs(np.fft.fft([taps.real, taps.imag], size)) ** 2, axis=0) + floor
        combined = minimum_phase_taps(power).real
        # F is this, conjugated and reversed.
        front = np.fft.ifft(np.fft.fft(taps, size) / np.fft.fft(combined))
        left = np.cumsum(np.abs(front[size // 2 :: -1]) ** 2)
        # Between the grid's points, the peak of the power is higher by at most this factor.
        peaks = power.max() * np.array([1, 1 / math.cos(math.pi * taps.size / size)])
        length, at_most = (max(int(np.count_nonzero(left * peak > floor)), 1) for peak in peaks)
        if size == _FINEST_GRID or (length == at_most and energy(front[size // 2 :]) < _ALIASED):
            break
        size = min(4 * size, _FINEST_GRID)
    real = Channel(combined[: taps.size])
    return real, doubled, front[length - 1 :: -1].conj(), length - 1
