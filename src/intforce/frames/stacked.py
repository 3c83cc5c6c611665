"""Plain multilevel coding, for quasi-cyclic codes and for codes that do not nest.

Each bit of the symbols has a code of its own. Behind a filter, the lowest is I(D)·x₀ modulo 2. Once
x₀ is known, I(D)·x₀ can be subtracted over the integers, and half of the rest is I(D)·x₁.
"""

import copy
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from intforce.codes.code import Code
from intforce.codes.ldpc.quasi_cyclic import QuasiCyclicLDPC
from intforce.codes.relatives import with_soft_decoder
from intforce.codes.words import Flags, Words
from intforce.errors import InputError
from intforce.frames.bit_levels import uncoded_levels
from intforce.frames.constellation import Constellation
from intforce.frames.natural import NaturalFrame
from intforce.frames.precoder import Precoder
from intforce.frames.stacked_level import StackedLevel

# Gives decoded symbols ``(rails * frames, symbols)``. If the top bit level is coded, that takes
# encoding it again, which most receivers have no use for.
LazySymbols = Callable[[], Words]


class StackedFrame(NaturalFrame):
    """``coded`` has the bit levels that carry a code.

    The lowest code sets the length. A quasi-cyclic word ends in parity, so a pad follows it.
    """

    is_stacked = True

    def __init__(
        self, codes: tuple[Code, ...], constellation: Constellation, pad: int, dither: str
    ) -> None:
        super().__init__(codes, constellation, pad, dither)
        self.symbols_per_frame = codes[0].n + pad * isinstance(codes[0], QuasiCyclicLDPC)
        self.coded = self._stacked(codes)
        if self.q % 2 ** len(self.coded):
            least = 2 ** len(self.coded)
            raise InputError(
                f"these codes need a multiple of {least} levels on an axis, not {self.q}"
            )
        self.is_soft, self.free = self.coded[0].is_soft, self.symbols_per_frame - pad
        self.bit_levels = uncoded_levels(1, self.q, 1, slice(0, self.free))
        self._sizes = [each.words * each.data.size for each in self.coded]
        self._sizes += [each.bits for each in self.bit_levels[len(self.coded) :]]
        self.bits_per_frame = self.rails * sum(self._sizes)

    @property
    def period(self) -> int:
        return self.symbols_per_frame

    def encode(self, bits: Words) -> Words:
        rows = self.rail_rows(bits)
        lowest = self.sent_bits(self.coded[0], rows[:, : self._sizes[0]])
        return self.with_upper_levels(lowest, rows)

    def with_upper_levels(self, symbols: Words, rows: Words) -> Words:
        """Add the other digits to the lowest bits, in place."""
        starts = np.cumsum(self._sizes).tolist()
        for level, start, end in zip(self.coded[1:], starts, starts[1:], strict=False):
            symbols += self.sent_bits(level, rows[:, start:end]) * np.uint8(level.step)
        count = len(self.coded)
        for digit, start in zip(self.bit_levels[count:], starts[count - 1 :], strict=False):
            digit.deposit(np.ascontiguousarray(rows), start, symbols, digit.step)
        return symbols

    def sent_bits(self, level: StackedLevel, data: Words) -> Words:
        """Return one level's bit of each symbol."""
        bits = np.zeros((len(data), self.symbols_per_frame), np.uint8)
        bits[:, : level.words * level.code.n] = level.encode(data)
        return self.precoder.divide(bits) & 1 if self.precoder and level.step == 1 else bits

    def precoded(self, taps: NDArray[Any]) -> Self:
        """Return the frame that sends its lowest bits through 1/P(D), and no others."""
        return self._copy_with(precoder=Precoder(self, taps))

    def bits_of(self, symbols: LazySymbols, data: list[Words]) -> tuple[Words, Flags]:
        """Return the frames' bits, from their symbols and each coded level's data; and flags."""
        rows = np.empty((len(data[0]), sum(self._sizes)), np.uint8)
        at = sum(self._sizes[: len(data)])
        np.concatenate(data, axis=1, out=rows[:, :at])
        for digit in self.bit_levels[len(data) :]:
            digit.extract(np.ascontiguousarray(symbols()), rows, at)
            at += digit.bits
        bits = np.hstack(np.vsplit(rows, 2)) if self.rails == 2 else rows
        return bits, np.ones(len(bits), bool)

    def with_soft_decoders(self) -> Self:
        codes = tuple(map(with_soft_decoder, self.codes))
        coded = self._stacked(codes)
        return self._copy_with(codes=codes, coded=coded, is_soft=coded[0].is_soft)

    def _copy_with(self, **changes: Any) -> Self:
        """Building it afresh would measure a shaped frame's power again, behind the precoder."""
        twin = copy.copy(self)
        vars(twin).update(changes)
        return twin

    def _stacked(self, codes: tuple[Code, ...]) -> tuple[StackedLevel, ...]:
        used = [codes[0], *(code for code in codes[1:] if code.k < code.n)]
        # A cyclic word's own pad may be the frame's.
        rooms = [self.symbols_per_frame - self.pad * isinstance(x, QuasiCyclicLDPC) for x in used]
        rooms[0] = codes[0].n
        pairs = enumerate(zip(used, rooms, strict=True))
        return tuple(StackedLevel(code, 2**at, room, self.pad) for at, (code, room) in pairs)
