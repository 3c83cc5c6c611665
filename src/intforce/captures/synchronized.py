"""Samples that are synchronous with known symbols, and their split into a fit and a residual."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.captures.levels import Levels, points
from intforce.captures.pulse import Pulse
from intforce.captures.sampler import chunks, padded, spread
from intforce.frames.constellation import Constellation

_PULSE_STRETCHES = 64  # of 4,096 symbols, to which the pulse is fitted


@dataclass(frozen=True, eq=False)
class Synchronized:
    """Row k of ``samples`` has one or two samples, and the first is at the peak of symbol k.

    The samples have about unit power. Ranges may pass the ends, where there are zeros.
    """

    samples: NDArray[Any]
    levels: Levels
    constellation: Constellation
    scale: float = 1.0  # by which the samples were divided

    def __len__(self) -> int:
        return len(self.levels)

    @cached_property
    def pulse(self) -> Pulse:
        stretches = spread(0, len(self), _PULSE_STRETCHES)
        rows = np.array([self.samples[start:stop] for start, stop in stretches])
        return Pulse.fitted(rows, np.array([self.symbols(*each) for each in stretches]))

    @property
    def interior(self) -> tuple[int, int]:
        """The range of the rows that no unknown symbol reaches through the pulse."""
        return self.pulse.length - 1 - self.pulse.precursors, len(self) - self.pulse.precursors

    @cached_property
    def variance(self) -> float:
        """That of the symbols, which is 1 if their levels are equally likely."""
        some = [self.symbols(*each) for each in spread(0, len(self), _PULSE_STRETCHES)]
        return float(np.var(some))

    def symbols(self, start: int, stop: int) -> NDArray[Any]:
        """Return the symbols that were sent, at unit power."""
        first = min(max(start, 0), len(self))
        inside = points(self.levels[first : max(stop, 0)], self.constellation)
        return padded(inside, start - first, stop - first)

    def fit(self, start: int, stop: int) -> NDArray[Any]:
        """Return the symbols through the fitted pulse, without the constant."""
        return self.pulse.response(self.symbols(*self.pulse.reach(start, stop)))

    def residual(self, start: int, stop: int) -> NDArray[Any]:
        """Return the residual: the noise, and the distortion that no pulse explains."""
        return padded(self.samples, start, stop) - self.pulse.constant - self.fit(start, stop)

    def rows(self, start: int, stop: int, residual_gain: float = 1.0) -> NDArray[Any]:
        """Return constant + fit + g·residual, where g = 1 gives the samples as recorded."""
        rows = padded(self.samples, start, stop)
        return (
            rows
            if residual_gain == 1
            else rows + np.float32(residual_gain - 1) * self.residual(start, stop)
        )

    @cached_property
    def block_powers(self) -> NDArray[Any]:
        """The powers of the fit and of the residual, in blocks of about 512 symbols."""
        powers = []
        for start, stop in chunks(*self.interior):
            fit = self.fit(start, stop)
            both = np.abs([fit, self.samples[start:stop] - self.pulse.constant - fit]) ** 2
            blocks = np.array_split(both, max((stop - start) // 512, 1), axis=1)
            powers += [each.mean(axis=(1, 2), dtype=float) for each in blocks]
        return np.transpose(powers)

    @property
    def sndr(self) -> float:
        """The power of the fit over that of the residual, allowing for the fitted taps."""
        signal, noise = self.block_powers.mean(axis=1)
        fitted = self.pulse.taps[:, :, 0].size / (self.interior[1] - self.interior[0])
        return float(signal * (1 - fitted) / max(noise, 1e-14))


def power(values: NDArray[Any]) -> float:
    return float(np.mean(np.abs(values) ** 2, dtype=float))
