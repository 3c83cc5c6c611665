"""The paper's MMSE design for many channels at once, as for the draws of a fading ensemble.

With S = |H|² + 1/SNR on the grid of a DFT, each step is one transform of all the channels:

    k = IDFT(1/S),    I(D) = the integer filter of least iᴴKi,    a = IDFT(I·H*/S).

The FFE is a with its ends cut off. Cutting off an energy E raises the error by at most E·max S,
which is held to 0.01 dB. ``ModelDesigner`` solves for the shortest FIR that does as well, in
several times the time. A grid of N points aliases lags that are N apart, so a channel moves to a
finer grid until k and a have died away on it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from intforce.equalizers.equalizer import Equalizer
from intforce.equalizers.integer_filter import canonical, fits
from intforce.equalizers.response import grid_size
from intforce.equalizers.unlimited import ALLOWED_LOSS
from intforce.lattice.shortest import short_vectors

_FINEST_GRID = 2**14
_POINTS = 2**16  # of all the grids in one transform, so that they stay in the cache
_DECAYED = 1e-3  # of k₀, at the largest lags. The aliases at small lags are about its square.
_LARGEST_RANGE = 1e8  # of S, past which K is too ill-conditioned to factor


def forcing_equalizers(taps: NDArray[Any], noise: float, max_taps: int) -> list[Equalizer | None]:
    """Design for each row of ``taps``, in AWGN. ``None`` is for a notch that no grid resolves."""
    found: list[Equalizer | None] = [None] * len(taps)
    size = grid_size(8 * (taps.shape[1] + max_taps))
    while size <= _FINEST_GRID and (left := [row for row, x in enumerate(found) if x is None]):
        for first in range(0, len(left), _POINTS // size):
            rows = left[first : first + _POINTS // size]
            for at, equalizer in _on_grid(taps[rows], noise, max_taps, size).items():
                found[rows[at]] = equalizer
        size *= 2
    return found


def _on_grid(taps: NDArray[Any], noise: float, max_taps: int, size: int) -> dict[int, Equalizer]:
    """Return, by row, the designs for which a grid of this size is fine enough.

    It is if k has decayed at the largest lags, and the FFE is clear of the outer eighth of them.
    """
    response = fft.fft(taps, size)
    gains = 1 / (response.real**2 + response.imag**2 + noise)
    k, peaks = fft.ihfft(gains), 1 / gains.min(axis=1)
    has_decayed = np.abs(k[:, 3 * size // 8 :]).max(axis=1) <= _DECAYED * k[:, 0].real
    rows = np.flatnonzero(has_decayed & (gains.max(axis=1) * peaks < _LARGEST_RANGE))
    own_type = np.asarray if taps.dtype.kind == "c" else np.real
    lag = np.abs(np.arange(max_taps)[:, None] - np.arange(max_taps))  # Only i ≥ j is read.
    factors = np.linalg.cholesky(own_type(k[rows, :max_taps])[:, lag]).conj().swapaxes(1, 2)

    targets, errors = np.zeros((rows.size, max_taps), taps.dtype), np.empty(rows.size)
    filters = []
    for at, (row, factor) in enumerate(zip(rows, factors, strict=True)):
        best = short_vectors(factor)[0]
        filters.append(canonical(best.coordinates, taps[row]))
        targets[at, : filters[-1].size], errors[at] = filters[-1], noise * best.norm

    ideal = own_type(fft.ifft(fft.fft(targets, size) * response[rows].conj() * gains[rows]))
    ideal = fft.fftshift(ideal, axes=1)  # Lag 0 is now at size / 2.
    # As in ``wiener_fir``, the loss is that of the unbiased estimate, whose error is the larger.
    explained = np.maximum(1 - errors / (np.abs(targets) ** 2).sum(axis=1), 1e-9)
    energies = np.cumsum(ideal.real**2 + ideal.imag**2, axis=1)
    cut = (ALLOWED_LOSS * errors * explained / peaks[rows] / 2)[:, None]  # at each end
    starts = np.minimum((energies <= cut).sum(axis=1), size // 2)
    # Far under the noise, the cuts from the two ends meet. One tap is then kept.
    ends = np.maximum((energies < energies[:, -1:] - cut).sum(axis=1), starts) + 1
    return {
        row: Equalizer(fir[start:end].copy(), size // 2 - int(start), target, float(error))
        for row, fir, start, end, target, error in zip(
            rows, ideal, starts, ends, filters, errors, strict=True
        )
        if size // 16 <= start and end <= size - size // 16 and fits(target)
    }
