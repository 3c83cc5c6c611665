"""An FIR equalizer, and its mean squared error on a given channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.channels.channel import Channel, noise_of, noise_variance
from intforce.channels.noise import colour_of
from intforce.equalizers.response import energy
from intforce.errors import whole_number
from intforce.limits import MAX_FRAME_LENGTH


@dataclass(frozen=True, eq=False)
class Equalizer:
    """A feed-forward filter of finite length (an FIR), with its decision delay and target response.

    For the symbols x and the received samples y, ``sum_j feed_forward[j] * y[k + delay - j]``
    estimates ``(target * x)[k]``.

    Attributes:
        feed_forward: The filter's taps, earliest first. One that was trained on several streams of
            features has a column for each, and their outputs are added.
        delay: The decision delay in symbols, from 0 up. With precursors it can exceed the FIR's
            length.
        target: The response that the channel and the filter are to have together.
        noise_variance: The mean squared error for symbols of unit power: the noise, and the
            intersymbol interference that is left.
    """

    feed_forward: NDArray[Any]
    delay: int
    target: NDArray[Any]
    noise_variance: float


def convolved(taps: NDArray[Any], others: NDArray[Any]) -> NDArray[Any]:
    """Return the convolution. NumPy's is slow where ``others`` is one tap, as in white noise."""
    return taps * others[0] if others.size == 1 else np.convolve(taps, others)


def residual(
    taps: NDArray[Any], feed_forward: NDArray[Any], delay: int, target: NDArray[Any]
) -> NDArray[Any]:
    """Return the response from symbols to the error: A(D)H(D) less the delayed target."""
    response = np.convolve(feed_forward, taps)
    left = np.zeros(max(response.size, delay + target.size), np.result_type(response, target))
    left[: response.size] = response
    left[delay : delay + target.size] -= target
    return left


def measured(
    channel: Channel, noise: float, feed_forward: NDArray[Any], delay: int, target: NDArray[Any]
) -> Equalizer:
    """Return the equalizer with its true mean squared error, in noise of this variance."""
    isi = energy(residual(channel.taps, feed_forward, delay, target))
    error = isi + noise * energy(noise_response(channel, feed_forward))
    return Equalizer(feed_forward, int(delay), target, error)


def noise_response(channel: Channel, feed_forward: NDArray[Any]) -> NDArray[Any]:
    """Return the response from white noise to the error: the noise's colour, then A(D)."""
    return convolved(feed_forward, colour_of(noise_of(channel)).shaping)


def autocorrelation(taps: NDArray[Any], lags: int) -> NDArray[Any]:
    """Return Σₖ taps[k] conj(taps[k − m]) for m = 0 … lags − 1."""
    known = min(lags, taps.size)
    values = np.zeros(lags, taps.dtype)
    values[:known] = np.correlate(np.append(taps, np.zeros(known - 1)), taps, "valid")
    return values


def later_correlation(first: NDArray[Any], second: NDArray[Any], lags: int) -> NDArray[Any]:
    """Return Σₖ first[k + m] conj(second[k]) for m = 1 … lags."""
    return np.pad(np.correlate(first, second, "full")[second.size :], (0, lags))[:lags]


def error_autocorrelation(
    channel: Channel, snr_db: float, equalizer: Equalizer, lags: int
) -> NDArray[Any]:
    """Return r[m] = E[e[k] conj(e[k − m])] of the equalizer's error, for m = 0 … lags − 1."""
    lags = whole_number("lags", lags, 1, MAX_FRAME_LENGTH)
    isi = residual(channel.taps, equalizer.feed_forward, equalizer.delay, equalizer.target)
    noise = autocorrelation(noise_response(channel, equalizer.feed_forward), lags)
    return autocorrelation(isi, lags) + noise_variance(snr_db) * noise
