"""A constant-composition distribution matcher (CCDM; Schulte and Böcherer 2016).

Every sequence of amplitudes has the same ``counts``, and so the same power. The bits are a point in
[0, 1). Each amplitude in turn splits the interval that holds the point, in proportion to the counts
that remain, as an arithmetic decoder would. No sequence's interval can hold two points, so the
amplitudes give the bits back.
"""

import math

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Flags, Words
from intforce.simd.jit import inline, kernel

_BYTES = 7  # of the interval's width, which is kept above 2⁴⁸
_NARROW = 1 << 8 * (_BYTES - 1)


def boltzmann_counts(amplitudes: int, entropy: float, length: int) -> NDArray[np.int64]:
    """Return the Maxwell-Boltzmann composition of the amplitudes 1/2, 3/2, ... at this entropy."""
    squares, low, high = (np.arange(amplitudes) + 0.5) ** 2, 0.0, 40.0
    for _ in range(60):
        probabilities = np.exp(-(low + high) / 2 * (squares - squares[0]))
        probabilities /= probabilities.sum()
        is_above = -sum(each * math.log2(each) for each in probabilities if each) > entropy
        low, high = ((low + high) / 2, high) if is_above else (low, (low + high) / 2)
    above = np.rint(np.round(np.cumsum(probabilities[::-1]) * length, 6)).astype(np.int64)
    return np.diff(above, prepend=0)[::-1].copy()


class Matcher:
    """Turns rows of ``bits`` bits into rows of ``length`` amplitudes, numbered from 0, and back."""

    def __init__(self, counts: NDArray[np.int64]) -> None:
        self.counts, self.length = counts, int(counts.sum())
        ways, left = 1, self.length
        for count in counts.tolist():
            ways, left = ways * math.comb(left, count), left - count
        # Rounding widens an interval by less than this, since each split moves it by under left².
        self.bits = max((ways * 15 // 16).bit_length() - 1, 0)

    def match(self, bits: Words) -> Words:
        amplitudes = np.empty((len(bits), self.length), np.uint8)
        _match(self._points(np.packbits(bits, axis=1)), self.counts, amplitudes)
        return amplitudes

    def unmatch(self, amplitudes: Words) -> tuple[Words, Flags]:
        """Return the bits, and for each row whether they give these amplitudes."""
        points = self._points(np.zeros((len(amplitudes), -(-self.bits // 8)), np.uint8))
        ok = np.empty(len(amplitudes), bool)
        _unmatch(np.ascontiguousarray(amplitudes), self.counts, self.bits, points, ok)
        return np.unpackbits(points, axis=1, count=self.bits), ok

    def _points(self, octets: Words) -> Words:
        """Leave room for the narrowest interval, which rounding makes a little under the mean."""
        return np.pad(octets, ((0, 0), (0, _BYTES + 3)))


@inline
def _width(width: int, unit: int, below: int, count: int, left: int) -> int:
    """Return an amplitude's part of the interval. The last one takes what rounding leaves."""
    return width - unit * below if below + count == left else unit * count


@kernel
def _match(points: Words, counts: NDArray[np.int64], amplitudes: Words) -> None:
    length = amplitudes.shape[1]
    for row in range(len(points)):
        remaining, width, offset, read = counts.copy(), 1, 0, 0  # The point is ``offset`` in.
        for at in range(length):
            while width < _NARROW:
                width, offset, read = width << 8, offset << 8 | points[row, read], read + 1
            left = length - at
            unit, amplitude, below = width // left, 0, 0
            while below + remaining[amplitude] < left and offset >= unit * (
                below + remaining[amplitude]
            ):
                below, amplitude = below + remaining[amplitude], amplitude + 1
            width = _width(width, unit, below, remaining[amplitude], left)
            offset -= unit * below
            amplitudes[row, at] = amplitude
            remaining[amplitude] -= 1


@kernel
def _unmatch(
    amplitudes: Words, counts: NDArray[np.int64], bits: int, points: Words, ok: Flags
) -> None:
    """Find each interval, and the last point of so many bits before its end.

    Its ends are sums in base 256 whose carries are deferred: ``low[i]`` counts units of 256⁻ⁱ.
    """
    length, size = amplitudes.shape[1], points.shape[1]
    for row in range(len(points)):
        remaining, low, width, read = counts.copy(), np.zeros(size + 1, np.int64), 1, 0
        ok[row] = True
        for at in range(length):
            while width < _NARROW:
                width, read = width << 8, read + 1
            amplitude, left = amplitudes[row, at], length - at
            if not remaining[amplitude]:  # A wrong amplitude has changed the counts.
                ok[row], amplitude = False, remaining.argmax()
            unit, below = width // left, 0
            for smaller in range(amplitude):
                below += remaining[smaller]
            low[read] += unit * below
            width = _width(width, unit, below, remaining[amplitude], left)
            remaining[amplitude] -= 1

        low[read] += width - 1  # the interval's last unit
        for byte in range(size, 0, -1):
            low[byte - 1] += low[byte] >> 8
            points[row, byte - 1] = low[byte] & 255
        past = 0  # how many units lie from the point to there
        for byte in range(bits // 8, read):
            rest = points[row, byte] & (255 >> bits % 8 if byte == bits // 8 else 255)
            past = min(past, _NARROW << 1) << 8 | rest
        ok[row] &= past < width
