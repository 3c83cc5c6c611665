"""Probabilistic amplitude shaping: a stacked frame that sends small amplitudes more often.

In natural labels a level and its negative differ in the lowest bit. So a matcher chooses each
symbol's amplitude, and the lowest code's bit, which is uniform, its sign (after Böcherer, Steiner
and Schulte 2015). The upper codes take the bits that result as their messages. Where they need a
position for parity or a pad, the symbol has no amplitude of its own, and is as small as it can be.

A dither would spoil the amplitudes, so the bits are scrambled instead, the same way in each frame.
"""

import math

import numpy as np

from intforce.codes.code import Code
from intforce.codes.ldpc.gather import put, taken
from intforce.codes.words import Flags, Words
from intforce.errors import InputError, real_number
from intforce.frames.constellation import Constellation
from intforce.frames.dither import scrambler_bits
from intforce.frames.matcher import Matcher, boltzmann_counts
from intforce.frames.stacked import LazySymbols, StackedFrame
from intforce.simd.rails import Rails

_POWER_FRAMES = 16  # on which the few symbols without an amplitude are measured


class ShapedFrame(StackedFrame):
    """Symbol s is sent as s − 1/2, modulo q. ``entropy`` is that of a rail's symbol, in bits."""

    def __init__(
        self,
        codes: tuple[Code, ...],
        constellation: Constellation,
        pad: int,
        dither: str,
        entropy: float,
    ) -> None:
        super().__init__(codes, constellation, pad, dither)
        if self.q < 4 or self.q % 2 or dither != "discrete":
            raise InputError(
                "shaping needs 4, 6, 8, ... levels on an axis, and the discrete dither"
            )
        self.entropy = real_number("shaping, in bits,", entropy, 1, math.log2(self.q))
        self._data_positions = [level.data_positions() for level in self.coded[1:]]
        self._shaped = np.arange(self.free)
        for sent_at in self._data_positions:
            self._shaped = np.intersect1d(self._shaped, sent_at)
        self._matcher = Matcher(boltzmann_counts(self.q // 2, entropy - 1, self._shaped.size))

        # The lowest code's data come first, then the upper codes' punctured bits, then amplitudes.
        sizes = [
            self.coded[0].data.size,
            *(np.count_nonzero(each < 0) for each in self._data_positions),
        ]
        self._ends = np.cumsum([*sizes, self._matcher.bits]).tolist()
        self.bits_per_frame = self.rails * self._ends[-1]
        self._scrambler = scrambler_bits(self.bits_per_frame)
        trial = scrambler_bits(_POWER_FRAMES * self.bits_per_frame, b"intforce power")
        amplitudes = self._amplitudes(self.encode(trial.reshape(_POWER_FRAMES, -1))) + 0.5
        self._power, self._largest = float(np.mean(amplitudes**2)), float(amplitudes.max())

    @property
    def spacing(self) -> float:
        return (self.rails * self._power) ** -0.5

    @property
    def peak(self) -> float:
        return self._largest * self.spacing

    @property
    def prior_weight(self) -> float:
        """That of the line through the two smallest amplitudes, whose squares differ by 2."""
        first, second = self._matcher.counts[:2] + 0.5
        return max(math.log(first / second) / 2, 0.0)

    def dither_from(self, start: int, count: int) -> Rails:
        values = np.full((self.rails, count), -0.5, np.float32)
        values[:, : max(-start, 0)] = 0
        return values

    def encode(self, bits: Words) -> Words:
        return super().encode(bits ^ self._scrambler)

    def with_upper_levels(self, symbols: Words, rows: Words) -> Words:
        """The amplitude a is that of the symbols a + 1 and −a, of which one has the lowest bit."""
        q, amplitudes = np.int16(self.q), np.zeros(symbols.shape, np.uint8)
        put(amplitudes, self._shaped, self._matcher.match(rows[:, self._ends[-2] :]))
        signed = np.where(
            (amplitudes ^ symbols) & 1, amplitudes + np.int16(1), -amplitudes.astype(np.int16)
        )
        symbols = (signed + q * (signed < 0)).astype(np.uint8)
        for at, (level, sent_at) in enumerate(
            zip(self.coded[1:], self._data_positions, strict=True)
        ):
            data = np.empty((len(rows), sent_at.size), np.uint8)
            data[:, sent_at < 0] = rows[:, self._ends[at] : self._ends[at + 1]]
            put(
                data,
                np.flatnonzero(sent_at >= 0),
                taken(symbols, sent_at[sent_at >= 0]) & level.step != 0,
            )
            others = np.setdiff1d(np.arange(self.free), sent_at, assume_unique=True)
            own = symbols[:, others].astype(np.int16)
            changes = (own // level.step & 1 != self.sent_bits(level, data)[:, others]) * level.step
            is_positive = (own > 0) & (own <= q // 2)  # A step toward zero keeps the symbol small.
            symbols[:, others] = (own + np.where(is_positive, -changes, changes)) % q
        return symbols

    def bits_of(self, symbols: LazySymbols, data: list[Words]) -> tuple[Words, Flags]:
        matched, ok = self._matcher.unmatch(self._amplitudes(taken(symbols(), self._shaped)))
        punctured = [
            own[:, sent_at < 0] for own, sent_at in zip(data[1:], self._data_positions, strict=True)
        ]
        bits = np.hstack(np.vsplit(np.hstack([data[0], *punctured, matched]), self.rails))
        return bits ^ self._scrambler, np.logical_and.reduce(ok.reshape(self.rails, -1))

    def summary(self) -> str:
        return super().summary().replace(", pad", f" shaped to {self.entropy:g} bits, pad", 1)

    def _amplitudes(self, symbols: Words) -> Words:
        below = symbols - np.uint8(1)  # For the symbol 0 this wraps, and the other is the smaller.
        return np.minimum(below, (np.uint8(self.q - 1) - below) * (symbols != 0))
