"""OFDM reception: drop the cyclic prefix, take the FFT, and equalize each subcarrier with one tap.

A *dimension* is one rail of one symbol: the real or the imaginary part of a subcarrier.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from intforce.codes.words import Flags, Llrs, Words
from intforce.detectors.decoding import gray, loaded
from intforce.detectors.detector import FilteredFrames
from intforce.frames.loaded import LoadedFrame
from intforce.frames.modular import NO_FILTER
from intforce.schemes.stages.stage import Stage
from intforce.simd.rails import Rails, from_rails


@dataclass(frozen=True, eq=False)
class OfdmStage(Stage[Any]):
    """The FFE only whitens the noise. Each bit's LLR is scaled by the SINR of its subcarrier."""

    prefix: int
    one_tap: NDArray[np.complex64]  # the frequency-domain equalizer, for each subcarrier
    variances: NDArray[Any]  # of each dimension's error, in time order and in units of the spacing
    unused: NDArray[np.intp]  # the dimensions that carry nothing

    has_other_arithmetic = True

    @property
    def samples_per_frame(self) -> int:
        return self.frame.symbols_per_frame + self.prefix

    def equalize(self, filtered: FilteredFrames) -> Rails:
        n, rails = self.frame.symbols_per_frame, self.frame.rails
        samples = from_rails(filtered.values).reshape(filtered.frames, -1)[:, self.prefix :]
        if rails == 2:
            values = (scipy.fft.fft(samples, norm="ortho") * self.one_tap).view(np.float32)
        else:
            parts = (scipy.fft.rfft(samples, norm="ortho") * self.one_tap).view(np.float32)
            values = np.hstack([parts[:, :1], parts[:, 2 : n + 1]])
        values[:, self.unused] = 0
        return np.ascontiguousarray(values.reshape(-1, rails).T)

    def decode(self, filtered: FilteredFrames) -> tuple[Words, Flags]:
        by_symbol = self.variances[:: self.frame.rails]
        return gray.decode(self.frame, self.equalize(filtered), self.dither(filtered), by_symbol)

    def llrs(self, filtered: FilteredFrames) -> Llrs:
        by_symbol = self.variances[:: self.frame.rails]
        return gray.word_llrs(self.frame, self.equalize(filtered), self.dither(filtered), by_symbol)

    def raw_errors(self, filtered: FilteredFrames, bits: Words) -> Flags:
        return self.frame.wrong_symbols(self.llrs(filtered), bits)

    def dither(self, filtered: FilteredFrames) -> Rails:
        count = filtered.frames * self.frame.symbols_per_frame
        return self.frame.dither_from(self._first_symbol(filtered), count)

    def _first_symbol(self, filtered: FilteredFrames) -> int:
        """Return its number with no prefixes counted."""
        return filtered.start // self.samples_per_frame * self.frame.symbols_per_frame


@dataclass(frozen=True, eq=False)
class LoadedOfdmStage(OfdmStage):
    """Each dimension has a constellation of its own size."""

    frame: LoadedFrame

    def decode(self, filtered: FilteredFrames) -> tuple[Words, Flags]:
        return loaded.decode(
            self.frame, self.equalize(filtered), self._first_symbol(filtered), self.variances
        )

    def llrs(self, filtered: FilteredFrames) -> Llrs:
        return loaded.word_llrs(
            self.frame, self.equalize(filtered), self._first_symbol(filtered), self.variances
        )

    def raw_errors(self, filtered: FilteredFrames, bits: Words) -> Flags:
        return self.frame.gray.wrong_symbols(self.llrs(filtered), bits)

    def coded_bits(self, bits: Words) -> Words:
        return self.frame.gray.coded_bits_of(bits, NO_FILTER)


def real_amplitudes(n: int) -> NDArray[np.float32]:
    """Return the amplitudes of a real signal's subcarriers: most share with a mirror image."""
    return np.where(2 * np.arange(n // 2 + 1) % n, math.sqrt(0.5), 1).astype(np.float32)
