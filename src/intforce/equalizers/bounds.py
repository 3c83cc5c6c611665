"""Theorem 1: how much more noise than the ideal DFE the best integer filter can leave."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.arguments import ChannelLike, as_channel, suggests_keywords
from intforce.blas import one_blas_thread
from intforce.channels.channel import Channel, noise_variance
from intforce.equalizers.response import compact, decibels, grid_size, on_grid
from intforce.equalizers.spectrum import Spectrum
from intforce.errors import whole_number
from intforce.limits import MAX_FILTER_TAPS

SHAPING_LOSS_DB = decibels(2 * math.pi * math.e / 12)


def eta(n: int, *, is_complex: bool = False) -> float:
    """Compute η(n), the factor of Theorem 1 that depends only on the filter's length.

    The best integer filter of n taps is the shortest vector of a lattice of n dimensions. The
    paper's Section V bounds its squared length by η(n) det(Kₙ)^(1/n), where Kₙ is the lattice's
    Gram matrix, and

        η(n) = 2n / (πe) · (1.4πn)^(1/n).

    Args:
        n: The number of taps, from 1 up.
        is_complex: Whether the taps are complex, which puts 2n in place of n.

    Returns:
        η(n), as a ratio and not in dB.

    Examples:
        >>> import intforce
        >>> round(intforce.eta(2), 3)
        1.389
    """
    return float(_eta(np.array(whole_number("n", n, 1, 10**9)), is_complex))


def _eta(n: NDArray[Any], is_complex: bool) -> NDArray[Any]:
    dimensions = 2.0 * n if is_complex else n
    return 2 * dimensions / (math.pi * math.e) * (1.4 * math.pi * dimensions) ** (1 / dimensions)


@suggests_keywords
@one_blas_thread
def alpha_db(channel: ChannelLike, snr_db: float | None = None) -> float:
    """Compute α_H, the factor of Theorem 1 that depends only on the channel.

    It is 1 with no intersymbol interference, and grows as the channel's zeros near the unit circle.
    Over all pairs of the zeros z of |H|² that lie outside that circle,

        α_H = 1 / ∏ |1 − 1 / (conj(z_μ) z_ν)|.

    Args:
        channel: A ``Channel``, or its taps. Coloured noise is whitened first.
        snr_db: With an SNR, the zeros are those of |H|² + 1/SNR. That carries the paper's Lemma 2
            and Theorem 1 over from zero forcing to the least mean squared error (MMSE).

    Returns:
        10 log₁₀ α_H, since α_H itself overflows for long channels. It is infinite if the spectrum
            has a null.

    Examples:
        For 1 + aD it is 1 / (1 − a²):

        >>> import intforce
        >>> round(10 ** (intforce.alpha_db([1, 0.5]) / 10), 4)
        1.3333
    """
    taps, stride = compact(as_channel(channel).whitened().taps)
    ridge = 0.0 if snr_db is None else noise_variance(snr_db)
    is_short = taps.size <= MAX_FILTER_TAPS
    spectrum = Spectrum.of(taps, ridge, taps.size if is_short else 1)
    if spectrum.has_null:
        return math.inf
    if is_short:  # Lemma 2 needs no roots, which lose their digits near the circle.
        pivots = spectrum.factor(taps.size).diagonal()
        log_alpha = np.log(np.abs(pivots) ** 2 / spectrum.dfe_variance()).sum()
    else:  # Szegő's strong limit theorem: log α = Σ m|cₘ|², over the Fourier series of log S.
        size = grid_size(min(max(512 * taps.size, 2**18), 2**20))
        cepstrum = np.fft.rfft(np.log(np.abs(on_grid(taps, size)) ** 2 + spectrum.ridge)) / size
        log_alpha = np.arange(cepstrum.size) @ np.abs(cepstrum) ** 2
    return stride * max(0.0, float(log_alpha)) * 10 / math.log(10)


@suggests_keywords
@one_blas_thread
def loss_bound(channel: ChannelLike, snr_db: float | None = None) -> tuple[float, int | None]:
    """Compute Theorem 1's bound on the loss of the best integer filter.

    The loss γ is the noise behind integer forcing over that behind an ideal decision-feedback
    equalizer. For a channel of p + 1 taps,

        γ ≤ min over n > p of η(n) · α_H^(1/n).

    See ``eta`` and ``alpha_db`` for the two factors, and ``design`` for the loss itself.

    Args:
        channel: A ``Channel``, or its taps. Coloured noise is whitened first.
        snr_db: With an SNR the bound is for the least mean squared error (MMSE), and without one
            for zero forcing.

    Returns:
        The bound in dB, and the n that gives it. It holds if the filter may have n taps. A spectral
            null gives ``(inf, None)``.

    Examples:
        >>> import intforce
        >>> bound_db, n = intforce.loss_bound([1, 0.9])
        >>> round(bound_db, 2), n
        (4.61, 3)
        >>> intforce.design([1, 0.9], max_taps=n).loss_db["if"] < bound_db
        True
    """
    channel = as_channel(channel)
    return bound_from_alpha(channel, alpha_db(channel, snr_db))


def bound_from_alpha(channel: Channel, alpha: float) -> tuple[float, int | None]:
    """Minimize η(n)·α^(1/n) over n > p, given α in dB."""
    if math.isinf(alpha):
        return math.inf, None
    first = int(np.ptp(np.flatnonzero(channel.whitened().taps))) + 1
    n = np.arange(first, first + int(alpha) + 32)  # The minimum is near n = ln α + ln n.
    bounds = 10 * np.log10(_eta(n, channel.is_complex)) + alpha / n
    return float(bounds.min()), int(n[bounds.argmin()])
