"""Overlap-save convolution, with 16 blocks in the SIMD lanes of one FFT.

The forward transform leaves its result in bit-reversed order and the inverse takes it so, which
spares the reordering. A real filter treats the real and imaginary parts as two signals.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.simd.jit import inline, kernel
from intforce.simd.memory import assume_equal, load, store, transpose_tile, zero_vectors
from intforce.simd.rails import Rails, window
from intforce.simd.vector import F32, FloatPair, Floats, fma


class FftFilter:
    """One FIR filter. Results are exactly the same wherever a call starts on a ``granule``."""

    def __init__(self, taps: NDArray[Any]) -> None:
        self.memory = -(-(len(taps) - 1) // 16) * 16
        self._size = 256
        while self._size < 2 * self.memory:
            self._size *= 4
        self._hop = self._size - self.memory
        self.granule = 32 * self._hop
        self._taps, (self._order, self._twiddles) = taps, _tables(self._size)

    @functools.cached_property
    def _spectrum(self) -> NDArray[np.float32]:
        return _pairs(np.fft.fft(self._taps, self._size)[self._order] / self._size)

    def __call__(self, rails: Rails, start: int, count: int) -> Rails:
        rounded = count + -count % (self.granule // len(rails))
        source = window(rails, start - self.memory, rounded + self.memory)
        result = np.empty((len(rails), rounded), np.float32)
        work = zero_vectors(self._size, 2)  # [point, real or imaginary, block]
        _filter(source, result, self._hop, self._spectrum, self._twiddles, work)
        return np.ascontiguousarray(result[:, :count])


@functools.cache
def _tables(size: int) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """Return the bit-reversed order, and the powers of exp(-2πi / size)."""
    order = np.zeros(1, np.intp)
    while order.size < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    return order, _pairs(np.exp(-2j * np.pi * np.arange(size) / size))


def _pairs(values: NDArray[Any]) -> NDArray[np.float32]:
    return values.astype(np.complex64).view(np.float32).reshape(-1, 2)


@inline
def _get(work: NDArray[np.float32], point: int) -> FloatPair:
    assume_equal((2, work.shape[1]))
    return load(F32, work, (point, 0)), load(F32, work, (point, 1))


@inline
def _put(work: NDArray[np.float32], point: int, real: Floats, imag: Floats) -> None:
    assume_equal((2, work.shape[1]))
    store(work, (point, 0), real)
    store(work, (point, 1), imag)


@inline
def _rotate(real: Floats, imag: Floats, cosine: np.float32, sine: np.float32) -> FloatPair:
    return fma(real, cosine, imag * -sine), fma(real, sine, imag * cosine)


@inline
def _forward_pass(
    work: NDArray[np.float32], twiddles: NDArray[np.float32], first: int, last: int, quarter: int
) -> None:
    """Two stages of decimation in frequency, on the points from ``first`` to ``last``.

    Four points a, b, c and d, a ``quarter`` apart, with w = exp(-2πi·j / (4·quarter)), become

        (a + c) + (b + d),    ((a + c) - (b + d))·w²,
        ((a - c) - i(b - d))·w,    ((a - c) + i(b - d))·w³.
    """
    stride = len(work) // (4 * quarter)
    for block in range(first, last, 4 * quarter):
        for j in range(quarter):
            p, t = block + j, j * stride
            ar, ai = _get(work, p)
            br, bi = _get(work, p + quarter)
            cr, ci = _get(work, p + 2 * quarter)
            dr, di = _get(work, p + 3 * quarter)
            sr, si, tr, ti = ar + cr, ai + ci, br + dr, bi + di
            ur, ui, vr, vi = ar - cr, ai - ci, br - dr, bi - di
            _put(work, p, sr + tr, si + ti)
            br, bi = _rotate(sr - tr, si - ti, twiddles[2 * t, 0], twiddles[2 * t, 1])
            cr, ci = _rotate(ur + vi, ui - vr, twiddles[t, 0], twiddles[t, 1])
            dr, di = _rotate(ur - vi, ui + vr, twiddles[3 * t, 0], twiddles[3 * t, 1])
            _put(work, p + quarter, br, bi)
            _put(work, p + 2 * quarter, cr, ci)
            _put(work, p + 3 * quarter, dr, di)


@inline
def _inverse_pass(
    work: NDArray[np.float32], twiddles: NDArray[np.float32], first: int, last: int, quarter: int
) -> None:
    """Undo ``_forward_pass``, up to a factor of four."""
    stride = len(work) // (4 * quarter)
    for block in range(first, last, 4 * quarter):
        for j in range(quarter):
            p, t = block + j, j * stride
            ar, ai = _get(work, p)
            br, bi = _get(work, p + quarter)
            cr, ci = _get(work, p + 2 * quarter)
            dr, di = _get(work, p + 3 * quarter)
            br, bi = _rotate(br, bi, twiddles[2 * t, 0], -twiddles[2 * t, 1])
            cr, ci = _rotate(cr, ci, twiddles[t, 0], -twiddles[t, 1])
            dr, di = _rotate(dr, di, twiddles[3 * t, 0], -twiddles[3 * t, 1])
            sr, si, tr, ti = ar + br, ai + bi, ar - br, ai - bi
            ur, ui, vr, vi = cr + dr, ci + di, di - ci, cr - dr
            _put(work, p, sr + ur, si + ui)
            _put(work, p + quarter, tr + vr, ti + vi)
            _put(work, p + 2 * quarter, sr - ur, si - ui)
            _put(work, p + 3 * quarter, tr - vr, ti - vi)


@kernel
def _filter(
    source: Rails,
    result: Rails,
    hop: int,
    spectrum: NDArray[np.float32],
    twiddles: NDArray[np.float32],
    work: NDArray[np.float32],
) -> None:
    size, count = len(work), result.shape[1]
    # The imaginary part is the second rail, or else the next 16 blocks of the only one.
    paired = len(source) == 2
    source_gap, result_gap = (source.shape[1], count) if paired else (16 * hop, 16 * hop)
    for start in range(0, count, 16 * hop if paired else 32 * hop):
        for part in range(2):
            for p in range(0, size, 16):
                at = start + part * source_gap + p
                transpose_tile(source, at, hop, work, (p, part, 0), 32)
        # Depth first, so that the short passes work on 64 points that stay in the L1 cache.
        for first in range(0, size, 64):
            span = size
            while span > 1:
                if first & (span - 1) == 0:
                    _forward_pass(work, twiddles, first, first + max(span, 64), span // 4)
                span //= 4
            for p in range(first, first + 64):
                real, imag = _get(work, p)
                real, imag = _rotate(real, imag, spectrum[p, 0], spectrum[p, 1])
                _put(work, p, real, imag)
            last, span = first + 64, 4
            while span <= size and last & (span - 1) == 0:
                _inverse_pass(work, twiddles, last - max(span, 64), last, span // 4)
                span *= 4
        for part in range(2):
            for p in range(0, hop, 16):
                at = start + part * result_gap + p
                transpose_tile(work, (size - hop + p, part, 0), 32, result, at, hop)
