"""FIR filtering of rails: directly for short filters, and by FFT for long ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.simd.fft import FftFilter
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import load, load_until, prefetch_after, store, store_until
from intforce.simd.rails import Rails
from intforce.simd.vector import F32, Floats, Vector, convert, fma

_DIRECT_TAPS = 32  # real multiplications per sample, past which the FFT is faster
_LANES = 64
_BLOCK = Vector(F32.dtype, _LANES)  # several registers, whose independent sums are pipelined


class Fir:
    """``fir(rails, start, count)[:, k]`` is the sum of ``taps[j] * rails[:, start + k - j]``.

    Samples outside ``rails`` count as zero. Complex taps give two rails.
    """

    def __init__(self, taps: NDArray[Any]) -> None:
        self.taps = taps
        imaginary = np.count_nonzero(taps.imag)
        self._complex, self._fft = imaginary > 0, None
        if np.count_nonzero(taps.real) + imaginary > _DIRECT_TAPS:
            self._fft = FftFilter(taps)
            self.granule, self.memory = self._fft.granule, self._fft.memory
        else:
            self._real, self._imag = _sparse(taps.real), _sparse(taps.imag)
            self.granule, self.memory = 1, len(taps) - 1

    def __call__(self, rails: Rails, start: int, count: int) -> Rails:
        if self._complex and len(rails) == 1:
            rails = np.concatenate([rails, np.zeros_like(rails)])
        if self._fft:
            return self._fft(rails, start, count)
        result = np.empty((len(rails), count), np.float32)
        self._sum(rails, start, result, accumulate=False)
        return result

    def add_to(self, result: Rails, rails: Rails, start: int) -> None:
        """Add the output to ``result``, which saves a pass over memory."""
        if self._fft:
            result += self._fft(rails, start, result.shape[1])
        else:
            self._sum(rails, start, result, accumulate=True)

    def _sum(self, rails: Rails, start: int, result: Rails, accumulate: bool) -> None:
        for rail in range(len(rails)):
            _direct(rails[rail], start, *self._real, result[rail], accumulate)
        if self._complex:
            lags, taps = self._imag
            _direct(rails[1], start, lags, -taps, result[0], True)
            _direct(rails[0], start, lags, taps, result[1], True)


class FirStream:
    """A filter fed in pieces. Its output is exactly the same however the input is cut.

    The first ``skip`` outputs are dropped, which undoes a delay. It may be negative. With
    ``low_latency`` it does not wait for whole FFT batches, and so may round otherwise.
    """

    def __init__(self, fir: Fir, skip: int, low_latency: bool = False) -> None:
        self._fir, self._granule = fir, 1 if low_latency else fir.granule
        self._held: Rails | None = None
        self._next = skip  # the next output's index among the held samples

    def feed(self, rails: Rails, finish: int | None = None) -> Rails:
        """Return the outputs that are ready; or the next ``finish``, with zeros as input."""
        if self._held is not None:
            rails = np.concatenate([self._held, rails], axis=1)
        if finish is not None:
            return self._fir(rails, self._next, finish)
        count = max(rails.shape[1] - self._next, 0)
        count -= count % self._granule
        result = self._fir(rails, self._next, count)
        spent = min(max(self._next + count - self._fir.memory, 0), rails.shape[1])
        self._held, self._next = rails[:, spent:].copy(), self._next + count - spent
        return result


def _sparse(taps: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    (lags,) = taps.nonzero()
    return lags, taps[lags].astype(np.float32)


@kernel
def _direct(
    samples: NDArray[np.float32],
    start: int,
    lags: NDArray[np.intp],
    taps: NDArray[np.float32],
    out: NDArray[np.float32],
    accumulate: bool,
) -> None:
    """Set out[k] to Σ taps[j] · samples[start + k - lags[j]], or add that to it."""
    memory = lags[-1] if lags.size else 0
    edge = np.empty(memory + _LANES, np.float32)  # a block's samples, where some are missing
    zeros = convert(_BLOCK, 0)
    for k in range(0, out.size, _LANES):
        if start + k >= memory and start + k + _LANES <= samples.size and k + _LANES <= out.size:
            prefetch_after(_BLOCK, samples, start + k)
            prefetch_after(_BLOCK, out, k)
            sums = load(_BLOCK, out, k) if accumulate else zeros
            store(out, k, _plus_taps(sums, samples, start + k, lags, taps))
            continue
        for i in range(edge.size):
            at = start + k - memory + i
            edge[i] = samples[at] if 0 <= at < samples.size else 0
        sums = load_until(_BLOCK, out, k, out.size) if accumulate else zeros
        store_until(out, k, out.size, _plus_taps(sums, edge, memory, lags, taps))


@inline
def _plus_taps(
    sums: Floats,
    samples: NDArray[np.float32],
    start: int,
    lags: NDArray[np.intp],
    taps: NDArray[np.float32],
) -> Floats:
    for j in range(lags.size):
        sums = fma(load(_BLOCK, samples, start - lags[j]), taps[j], sums)
    return sums
