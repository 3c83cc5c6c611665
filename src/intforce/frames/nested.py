"""The paper's frame, whose codes are nested as in Construction D."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from intforce.codes import calls
from intforce.codes.code import Code
from intforce.codes.relatives import with_soft_decoder
from intforce.codes.words import Flags, Words
from intforce.frames import bit_levels
from intforce.frames.constellation import Constellation
from intforce.frames.modular import undo_filter
from intforce.frames.natural import NaturalFrame
from intforce.frames.precoder import Precoder


class NestedFrame(NaturalFrame):
    """Its words form one code over Z_q, so a filter is undone once, after all the decoders."""

    def __init__(
        self,
        codes: tuple[Code, ...],
        constellation: Constellation,
        pad: int,
        dither: str,
        precoder_taps: NDArray[Any] | None = None,
    ) -> None:
        super().__init__(codes, constellation, pad, dither)
        self.bit_levels = bit_levels.make_levels(codes, self.q, pad)
        self.symbols_per_frame = codes[0].n * codes[0].planes
        self.bits_per_frame = self.rails * sum(level.bits for level in self.bit_levels)
        self.is_soft = calls.is_soft(codes[0])
        self._precoder_taps = precoder_taps
        self.precoder = None if precoder_taps is None else Precoder(self, precoder_taps)

    def encode(self, bits: Words) -> Words:
        symbols = bit_levels.encode(self.bit_levels, self.rail_rows(bits), self.symbols_per_frame)
        return self.precoder.divide(symbols) if self.precoder else symbols

    def unfiltered(self, symbols: Words, taps: NDArray[Any]) -> tuple[Words, Flags]:
        """Undo I(D) on decoded symbols, and say of each frame whether its pad came out zero."""
        planes = symbols.reshape(self.rails, -1, self.period)
        planes, has_zero_pad = undo_filter(planes, taps, self.q, self.pad)
        by_frame = has_zero_pad.reshape(-1, self.symbols_per_frame // self.period)
        return planes.reshape(symbols.shape), np.logical_and.reduce(by_frame, axis=1)

    def extract(self, symbols: Words) -> Words:
        """Return the bits of decoded symbols, from which any precoder has been undone."""
        return bit_levels.extract(self.bit_levels, np.ascontiguousarray(symbols), self.rails)

    def with_soft_decoders(self) -> Self:
        codes, taps = tuple(map(with_soft_decoder, self.codes)), self._precoder_taps
        return type(self)(codes, self.constellation, self.pad, self.dither, taps)

    def precoded(self, taps: NDArray[Any]) -> Self:
        return type(self)(self.codes, self.constellation, self.pad, self.dither, taps)
