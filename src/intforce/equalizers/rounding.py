"""An FFE's coefficients as signed words of a few bits, the largest at full scale."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.channels.channel import Channel
from intforce.equalizers.equalizer import noise_response
from intforce.equalizers.response import energy

_OFFSETS = np.linspace(-0.45, 0.45, 19)  # of the largest coefficient from its word, in LSBs


def rounded(feed_forward: NDArray[Any], bits: int, channel: Channel, noise: float) -> NDArray[Any]:
    """Return words times a gain, as an AGC would set it, whose output is nearest to the filter's.

    The scale before rounding is free within one LSB of the largest word, and the best is taken.
    """

    def response(taps: NDArray[Any]) -> NDArray[Any]:
        return np.r_[np.convolve(taps, channel.taps), noise_response(channel, taps) * noise**0.5]

    def fitted(full_scale: float) -> tuple[float, NDArray[Any]]:
        found = response(words := np.round(feed_forward * (full_scale / largest)))
        gain = np.vdot(found, wanted).real / (energy(found) or 1)
        return energy(wanted - gain * found), gain * words

    largest = np.abs(np.r_[feed_forward.real, feed_forward.imag]).max() or 1
    wanted = response(feed_forward)
    return min(map(fitted, 2 ** (bits - 1) - 1 + _OFFSETS), key=lambda each: each[0])[1]
