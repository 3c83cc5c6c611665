"""Multilevel coding with natural labels: a symbol is Σ step · digit over its bit levels.

Several coded bit levels follow Construction D. A level's codeword u·g is taken over the integers,
so its carries reach the levels above. Those encode their bits plus the carries, which keeps the
frame systematic: the data are still plain digits of the symbols.

Symbols here are rows of one rail of one frame, with all bit planes of the code end to end.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from intforce.codes import calls
from intforce.codes.algebraic import gf2
from intforce.codes.algebraic.divider import Divider
from intforce.codes.code import Code
from intforce.codes.words import Words
from intforce.errors import InputError
from intforce.frames import packing
from intforce.frames.modular import multiply_bytes
from intforce.simd.jit import kernel
from intforce.simd.memory import load_until, store_until
from intforce.simd.vector import U8, minimum


@dataclass(frozen=True, eq=False)
class BitLevel:
    """One digit of every symbol. In each bit plane, the positions in ``data`` carry user bits."""

    step: int
    radix: int
    planes: int
    data: slice
    code: Code | None
    lift: tuple[Divider, Words] | None  # g modulo 2 and over the integers, if carries matter

    @cached_property
    def bits(self) -> int:
        return packing.bits_in(self._digit_count, self.radix)

    @property
    def _digit_count(self) -> int:
        return self.planes * (self.data.stop - self.data.start)

    def digits(self, symbols: Words) -> Words:
        if self.radix > 2:
            return symbols // np.uint8(self.step)  # Such a level is the highest.
        bits = symbols & np.uint8(self.step)
        return bits if self.step == 1 else np.minimum(bits, 1, out=bits)

    def deposit(self, bits: Words, at: int, symbols: Words, step: int) -> None:
        """Add ``step`` times the digits that hold ``bits[:, at:]`` to the symbols."""
        if self.radix > 2:
            bits = packing.to_digits(bits[:, at : at + self.bits], self._digit_count, self.radix)
            at = 0
        _deposit(bits, at, symbols, self.planes, self.data.start, self.data.stop, step)

    def extract(self, symbols: Words, bits: Words, at: int) -> None:
        """Copy the user's bits in this level of the symbols to ``bits[:, at:]``."""
        if self.radix == 2:
            _extract(bits, at, symbols, self.planes, self.data.start, self.data.stop, self.step)
            return
        planes = symbols.reshape(len(symbols), self.planes, symbols.shape[1] // self.planes)
        digits = self.digits(planes[:, :, self.data]).reshape(len(symbols), self._digit_count)
        bits[:, at : at + self.bits] = packing.to_bits(digits, self.radix)

    def to_words(self, digits: Words) -> Words:
        """Gather bit planes into the code's symbols."""
        if self.planes == 1:
            return digits
        planes = digits.reshape(len(digits), self.planes, digits.shape[1] // self.planes)
        weights = 1 << np.arange(self.planes, dtype=np.uint16)
        return (planes * weights[:, None]).sum(axis=1, dtype=np.uint16)

    def from_words(self, words: Words) -> Words:
        if self.planes == 1:
            return words
        weights = 1 << np.arange(self.planes, dtype=np.uint16)
        planes = (words[:, None] & weights[:, None]) != 0
        return planes.view(np.uint8).reshape(len(words), self.planes * words.shape[1])

    def add_carries(self, codewords: Words, carries: Words | None) -> Words | None:
        """Add this level's integer codewords to those of the levels below, modulo 256."""
        if self.lift is None:
            return None
        divider, generator = self.lift
        product = multiply_bytes(divider.quotients(codewords), generator, codewords.shape[1])
        return product if carries is None else carries + product * np.uint8(self.step)


def make_levels(codes: tuple[Code, ...], q: int, pad: int) -> tuple[BitLevel, ...]:
    """Split Z_q into the nested codes' bit levels, lowest first, and uncoded ones above."""
    n, planes = codes[0].n, codes[0].planes
    shortest = min(codes, key=lambda code: code.k)
    if pad >= shortest.k:
        raise InputError(
            f"a pad of {pad} leaves no room for data in {shortest.name}; lower the pad"
        )
    coded = [code for code in codes if code.k < code.n]
    levels: list[BitLevel] = []
    step = 1
    for code, lift in zip(coded, _lifts(coded), strict=True):
        radix = 2 if planes > 1 else code.alphabet
        if radix > 2 and radix != q:
            raise InputError(f"{code.name} needs the modulation pam{radix} or qam{radix**2}")
        if q % (step * radix):
            least = 2 ** len(coded)
            raise InputError(f"this code needs a multiple of {least} levels on an axis, not {q}")
        levels.append(BitLevel(step, radix, planes, slice(n - code.k, n - pad), code, lift))
        step *= radix
    return (*levels, *uncoded_levels(step, q, planes, slice(0, n - pad)))


def uncoded_levels(step: int, q: int, planes: int, data: slice) -> tuple[BitLevel, ...]:
    """Return the digits from ``step`` up to q: bits, and then any odd factor as one digit."""
    levels = []
    while step < q:
        radix = q // step if q // step % 2 else 2
        levels.append(BitLevel(step, radix, planes, data, None, None))
        step *= radix
    return tuple(levels)


def encode(levels: tuple[BitLevel, ...], bits: Words, length: int) -> Words:
    """Turn rows of bits, the lowest bit level's first, into rows of ``length`` symbols."""
    symbols: Words = np.zeros((len(bits), length), np.uint8)
    carries: Words | None = None
    at = 0
    for level in levels:
        if level.code is None:
            level.deposit(bits, at, symbols, level.step)
        else:
            digits = np.zeros_like(symbols) if at else symbols
            level.deposit(bits, at, digits, 1)
            flips = None if carries is None else level.digits(carries)
            if flips is not None:
                digits[:, level.data] ^= flips[:, level.data]
            words = calls.encode(level.code, level.to_words(digits)[:, level.data.start :])
            carries = level.add_carries(words, carries)
            digits = level.from_words(words) if flips is None else words ^ flips
            symbols = stack(symbols if at else None, digits, level.step)
        at += level.bits
    return symbols


def extract(levels: tuple[BitLevel, ...], symbols: Words, rails: int) -> Words:
    """Undo ``encode``, and put the rails of each frame side by side."""
    frames, at = len(symbols) // rails, 0
    bits = np.empty((frames, rails * sum(level.bits for level in levels)), np.uint8)
    for rail in range(rails):
        for level in levels:
            level.extract(symbols[rail * frames : (rail + 1) * frames], bits, at)
            at += level.bits
    return bits


def stack(lower: Words | None, digits: Words, step: int) -> Words:
    """Put a level's digits on top of the symbols so far. The digits' memory is reused."""
    if lower is not None:
        digits *= np.uint8(step)
        digits += lower
    return digits


def _lifts(codes: list[Code]) -> list[tuple[Divider, Words] | None]:
    """Lift each generator but the last from GF(2) to the integers.

    With three bit levels or more, coefficients of 0 and 1 will not do: the words are closed under a
    filter only if each generator is a multiple of the next as far up as its carries meet a code.
    """
    if len(codes) < 2:
        return [None] * len(codes)
    lifts: list[tuple[Divider, Words] | None] = [None]
    lifted = np.array(codes[-1].generator, np.int64)
    for depth, (upper, lower) in enumerate(itertools.pairwise(reversed(codes)), 1):
        lifted = np.convolve(lifted, gf2.coefficients(_divide(lower, upper)[0])) % 2**depth
        lifts.insert(0, (Divider(np.asarray(lower.generator)), lifted))
    return lifts


def _divide(lower: Code, upper: Code) -> tuple[int, int]:
    return gf2.divide(*(gf2.from_coefficients(code.generator) for code in (lower, upper)))


def are_nested(codes: tuple[Code, ...]) -> bool:
    """Say whether the codes have one length, and each generator divides the one before it."""
    for code in codes if len(codes) > 1 else ():
        if code.alphabet != 2:
            raise InputError(f"only binary codes can be stacked in levels, and {code.name} is not")
    pairs = itertools.pairwise(codes)
    return all(lower.n == upper.n and not _divide(lower, upper)[1] for lower, upper in pairs)


@kernel
def _deposit(
    bits: Words, at: int, symbols: Words, planes: int, start: int, stop: int, step: int
) -> None:
    """Add ``step`` times a row's bits from ``at`` on to positions ``start:stop`` of its planes."""
    n, count, end = symbols.shape[1] // planes, stop - start, symbols.size
    for row in range(len(symbols)):
        for plane in range(planes):
            source = row * bits.shape[1] + at + plane * count
            target = (row * planes + plane) * n + start
            for i in range(0, count, 64):
                added = load_until(U8, bits, source + i, source + count) * step
                store_until(
                    symbols, target + i, end, load_until(U8, symbols, target + i, end) + added
                )


@kernel
def _extract(
    bits: Words, at: int, symbols: Words, planes: int, start: int, stop: int, step: int
) -> None:
    """Undo ``_deposit``: copy out the bit whose weight is ``step``."""
    n, count = symbols.shape[1] // planes, stop - start
    for row in range(len(symbols)):
        for plane in range(planes):
            target = row * bits.shape[1] + at + plane * count
            source = (row * planes + plane) * n + start
            for first in range(0, count, 64):
                i = min(first, max(count - 64, 0))  # Overlapping is quicker than stopping short.
                found = load_until(U8, symbols, source + i, symbols.size) & step
                store_until(bits, target + i, target + count, minimum(found, 1))
