"""Information rates, in bits a symbol.

``is_complex`` says whether the symbols are complex (QAM) or real (PAM); by default they are of
the channel's kind. The noise is complex if either is.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.arguments import ChannelLike, as_channel, parse_snrs, suggests_keywords
from intforce.channels.channel import Channel, noise_variance
from intforce.equalizers.response import decibels, grid_size, on_grid
from intforce.equalizers.spectrum import FLOOR
from intforce.errors import InputError, real_number, whole_number
from intforce.limits import MAX_LEVELS


@suggests_keywords
def gaussian_rate(
    channel: ChannelLike, snr_db: ArrayLike, *, is_complex: bool | None = None
) -> Any:
    """Compute the rate that white Gaussian symbols can carry: the capacity without water-filling.

    It is the limit for a transmitter that does not know the channel, and so spreads its power
    evenly. For complex symbols it is the mean over frequency of log₂(1 + SNR |H(f)|²), and for real
    symbols on a real channel half of that.

    Args:
        channel: A ``Channel``, or its taps. Coloured noise is whitened first.
        snr_db: The power sent over the noise's power in one sample, in dB.
        is_complex: Whether the symbols are complex (QAM) or real (PAM). By default they are of the
            channel's kind. The noise is complex if either is.

    Returns:
        The rate in bits a symbol, or an array of them for an array of SNRs.

    Examples:
        >>> import intforce
        >>> round(intforce.gaussian_rate([1], 0), 3)
        0.5
        >>> round(intforce.gaussian_rate([1], 0, is_complex=True), 3)
        1.0
    """
    gains, scale = _gains(channel, is_complex)
    return _each(
        lambda db: scale * np.log1p(gains / noise_variance(db)).mean() / math.log(2), snr_db
    )


@suggests_keywords
def water_filling_capacity(
    channel: ChannelLike, snr_db: ArrayLike, *, is_complex: bool | None = None
) -> Any:
    """Compute the capacity when the transmitter knows the channel and shapes its spectrum.

    Water-filling sends the power density P(f) = max(μ − 1/|H(f)|², 0), with the level μ set so that
    the mean of P(f) is the SNR. For complex symbols the capacity is the mean over frequency of
    log₂(1 + P(f) |H(f)|²), and for real symbols on a real channel half of that.

    Args:
        channel: A ``Channel``, or its taps. Coloured noise is whitened first.
        snr_db: The power sent over the noise's power in one sample, in dB.
        is_complex: Whether the symbols are complex, as for ``gaussian_rate``.

    Returns:
        The capacity in bits a symbol, or an array. It is never less than ``gaussian_rate``.

    Examples:
        >>> import intforce
        >>> round(intforce.water_filling_capacity([1, 0.9], 0), 2)
        0.74
        >>> round(intforce.gaussian_rate([1, 0.9], 0), 2)
        0.66
    """
    gains, scale = _gains(channel, is_complex)
    floors = 1 / gains - 1 / gains[0]  # above the lowest, so that a low SNR keeps its digits

    def capacity(db: float) -> float:
        levels = (gains.size / noise_variance(db) + floors.cumsum()) / np.arange(1, gains.size + 1)
        used = np.count_nonzero(levels > floors)
        nats = np.log1p((levels[used - 1] - floors[:used]) * gains[:used]).sum() / gains.size
        return scale * float(nats) / math.log(2)

    return _each(capacity, snr_db)


@suggests_keywords
def snr_for_rate(channel: ChannelLike, rate: ArrayLike, *, is_complex: bool | None = None) -> Any:
    """Find the least SNR at which any scheme can carry a rate.

    It is the inverse of ``water_filling_capacity``. A scheme's gap to capacity is the SNR that it
    needs, less this.

    Args:
        channel: A ``Channel``, or its taps. Coloured noise is whitened first.
        rate: Bits a symbol, from 1e-9 to 64.
        is_complex: Whether the symbols are complex, as for ``gaussian_rate``.

    Returns:
        The SNR in dB, or an array of them for an array of rates.

    Examples:
        Two bits in a real symbol need an SNR of 2⁴ − 1:

        >>> import intforce
        >>> round(intforce.snr_for_rate([1], 2), 2)
        11.76
    """
    gains, scale = _gains(channel, is_complex)
    log_floors = np.log(gains[0] / gains)

    def snr_db(bits: float) -> float:
        nats = real_number("rate", bits, 1e-9, 64) / scale * math.log(2)
        log_levels = (gains.size * nats + log_floors.cumsum()) / np.arange(1, gains.size + 1)
        used = np.count_nonzero(log_levels > log_floors)
        powers = np.expm1(log_levels[used - 1] - log_floors[:used]) / gains[:used]
        return decibels(float(powers.sum()) / gains.size)

    return _each(snr_db, rate)


def _each(function: Callable[[Any], float], values: ArrayLike) -> Any:
    """Return a float for a number, and an array of the same shape for several."""
    if isinstance(values, str) and not set(values).isdisjoint(",:"):
        values = parse_snrs(values, "a list of values")
    given = np.asarray(values, object)
    found = np.array([function(value) for value in given.flat], float).reshape(given.shape)
    return found if found.ndim else float(found)


def snr_for_gaussian_rate(channel: Channel, rate: float, *, is_complex: bool) -> float:
    """Return the SNR in dB at which ``gaussian_rate`` is ``rate``."""
    gains, scale = _gains(channel, is_complex)
    nats = rate / scale * math.log(2)
    log_snr = math.log(math.expm1(nats) / gains.mean())  # Newton's method starts from below.
    for _ in range(60):
        ratios = gains * math.exp(log_snr)
        excess = np.log1p(ratios).mean() - nats
        if abs(excess) < 1e-10 * nats:
            break
        log_snr -= max(excess / np.mean(ratios / (1 + ratios)), -10)
    return decibels(math.exp(log_snr))


def modulo_rate(error_variance: float, levels: int, *, is_complex: bool = False) -> float:
    """Return the rate of the channel (x + z) mod q, for x uniform over q = ``levels`` integers.

    z is Gaussian and taken as white, which makes this a lower bound for the equalizer's coloured
    error. ``error_variance`` is its variance for symbols of unit power. QAM has two such axes.
    """
    q = whole_number("levels", levels, 2, MAX_LEVELS)
    variance = real_number("error_variance", error_variance, 0, math.inf) * (q * q - 1) / 12
    if math.isinf(variance):
        raise InputError("error_variance must be finite")
    sigma = math.sqrt(variance)
    # The output is uniform but for its fractional part, which is z mod 1.
    rate = math.log2(q) if sigma < 0.05 else _deficit(sigma / q) - _deficit(sigma)
    return max(rate, 0.0) * (2 if is_complex else 1)


def _deficit(sigma: float) -> float:
    """The bits by which a Gaussian modulo 1 has less entropy than a uniform variable."""
    if sigma < 0.05:
        return -0.5 * math.log2(2 * math.pi * math.e * sigma**2)
    if sigma > 1.5:
        return 0.0
    x = (np.arange(256) + 0.5) / 256 + np.arange(-14, 14)[:, None]
    density = np.exp(-0.5 * (x / sigma) ** 2).sum(axis=0) / (sigma * math.sqrt(2 * math.pi))
    return float(np.mean(density * np.log2(density)))


def _gains(channel: ChannelLike, is_complex: bool | None) -> tuple[NDArray[Any], float]:
    """Return the gain over the noise at each frequency, largest first, and ½ for real symbols."""
    channel = as_channel(channel).whitened()
    is_complex = channel.is_complex if is_complex is None else is_complex
    gains = np.abs(on_grid(channel.taps, grid_size(max(2**14, 16 * channel.taps.size)))) ** 2
    if channel.is_complex and not is_complex:
        gains = gains + gains[::-1]  # Both parts carry the symbol, each in half the noise.
    return np.sort(gains + FLOOR * gains.mean())[::-1], 1.0 if is_complex else 0.5
