"""Many signals, each through an FIR filter of its own, by one batch of FFTs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft


def filter_each(
    signals: NDArray[Any], taps: Sequence[NDArray[Any]], starts: Sequence[int], count: int
) -> NDArray[Any]:
    """Return ``result[row, k]``, the sum of ``taps[row][j] * signals[row, starts[row] + k - j]``.

    Samples outside a signal count as zero. The work is in single precision.
    """
    ends = [len(each) - start for each, start in zip(taps, starts, strict=True)]
    size = fft.next_fast_len(
        max(signals.shape[1] + max(ends), count + max(0, *starts), *map(len, taps)), real=True
    )
    is_real = not any(map(np.iscomplexobj, (signals, *taps)))
    responses = np.zeros((len(taps), size), np.float32 if is_real else np.complex64)
    for response, each, start in zip(responses, taps, starts, strict=True):
        response[np.arange(len(each)) - start] = each  # The taps before lag 0 wrap around.
    forward, inverse = (fft.rfft, fft.irfft) if is_real else (fft.fft, fft.ifft)
    spectra = forward(responses, overwrite_x=True)
    spectra *= forward(signals, size)
    result: NDArray[Any] = inverse(spectra, size, overwrite_x=True)[:, :count]
    return result
