"""The minimum-phase filter with a given power response, by Kolmogorov's cepstral method."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft


def minimum_phase_taps(power: NDArray[Any]) -> NDArray[Any]:
    """Return the taps of H, from a positive |H|² at the frequencies of an FFT."""
    cepstrum = fft.ifft(np.log(power))[: power.size // 2]
    cepstrum[0] /= 2
    return fft.ifft(np.exp(fft.fft(cepstrum, power.size)))
