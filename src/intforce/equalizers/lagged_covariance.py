"""Sample covariances between delayed copies of several streams, for least squares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft


def lagged_covariance(pieces: NDArray[Any], lags: int) -> NDArray[Any]:
    """Return C[i, s, j, t], the mean of conj(v[k − i, s])·v[k − j, t], for i and j below ``lags``.

    ``pieces`` has the shape (pieces, length, streams), and each piece is one stretch of v. The mean
    is over the k at which every lag lies in the piece, as in the covariance method of linear
    prediction. C[0] is a cross-correlation, found by FFT. Delaying both factors by one moves one
    product into the sum and one out of it, which gives C[i + 1, :, j + 1] from C[i, :, j].
    """
    v = np.asarray(pieces, np.result_type(pieces, float))
    count, length, streams = v.shape
    is_complex = np.iscomplexobj(v)
    forward, inverse = (fft.fft, fft.ifft) if is_complex else (fft.rfft, fft.irfft)
    size = fft.next_fast_len(length, not is_complex)
    newest = forward(v * (np.arange(length) >= lags - 1)[:, None], size, axis=1)
    cross = newest.transpose(1, 2, 0) @ forward(v, size, axis=1).conj().transpose(1, 0, 2)
    first = inverse(cross, size, axis=0)[:lags].conj()

    def products(rows: NDArray[Any]) -> NDArray[Any]:
        flat = rows[:, ::-1].reshape(count, -1)
        return (flat.conj().T @ flat).reshape(lags - 1, streams, lags - 1, streams)

    change = products(v[:, : lags - 1])
    change -= products(v[:, length - lags + 1 :])
    total = np.empty((lags, streams, lags, streams), v.dtype)
    total[0], total[:, :, 0] = first.swapaxes(0, 1), first.conj().swapaxes(1, 2)
    for lag in range(1, lags):
        np.add(total[lag - 1, :, :-1], change[lag - 1], out=total[lag, :, 1:])
    total /= count * (length - lags + 1)
    return total
