"""Division of binary words by a generator, table-driven as for a CRC, 64 bits per step."""

import numpy as np
from numpy.typing import NDArray

from intforce.codes.algebraic import gf2
from intforce.codes.words import Words
from intforce.simd.jit import inline, kernel
from intforce.simd.memory import assume_equal, load, load_until, store, store_until
from intforce.simd.vector import U8, U64, Vector, bits_mask, convert, mask_bits, select

_PAIR = Vector(U64.dtype, 2)


class Divider:
    """Divides rows of bits by one polynomial g(D).

    Both are first multiplied by a power of D, so that the divisor's degree is a multiple of 128.
    Each byte of the dividend's top word then looks up its contribution to the remainder and
    quotient:

        top · D^degree mod divisor = Σ remainders[byte, the value of that byte of top],

    which is added to the words below ``top``. A word here is a uint64, with the lowest power in
    its lowest bit.
    """

    def __init__(self, generator: NDArray[np.integer]) -> None:
        self._degree = len(generator) - 1
        self._width = 2 * max(-(-self._degree // 128), 1)
        bits = 64 * self._width
        divisor = gf2.from_coefficients(generator) << (bits - self._degree)
        table = np.zeros((8, 256, self._width + 1), np.uint64)
        for bit in range(64):
            quotient, remainder = gf2.divide(1 << (bits + bit), divisor)
            entry = (quotient << bits | remainder).to_bytes(bits // 8 + 8, "little")
            entries, weight = table[bit // 8], 1 << bit % 8
            entries[weight : 2 * weight] = entries[:weight] ^ np.frombuffer(entry, "<u8")
        pairs = table[:, :, :-1].reshape(8, 256, -1, 2)  # Each pair of words gets its own table.
        self._remainders, self._quotients = np.moveaxis(pairs, 2, 0).copy(), table[:, :, -1].copy()

    def remainders(self, words: Words) -> NDArray[np.uint64]:
        """Return each row's remainder, packed into the leading uint64s of a row."""
        return self._divide(words, self._quotients[:0])

    def add_parity(self, words: Words) -> None:
        _unpack(self.remainders(words), 0, self._degree, words)

    def quotients(self, words: Words) -> Words:
        result = np.empty((len(words), words.shape[1] - self._degree), np.uint8)
        _unpack(self._divide(words, self._quotients), self._width, result.shape[1], result)
        return result

    def _divide(self, words: Words, quotients: NDArray[np.uint64]) -> NDArray[np.uint64]:
        shift = 64 * self._width - self._degree
        length = max(-(-(words.shape[1] + shift) // 64), self._width)
        packed = np.empty((len(words), length), np.uint64)
        _divide(words, shift, self._remainders, quotients, packed)
        return packed


@kernel
def _unpack(packed: NDArray[np.uint64], first: int, count: int, rows: Words) -> None:
    """Write ``count`` bits, from the word ``first`` on, to the start of each row."""
    for row in range(len(rows)):
        for at in range(0, count, 64):
            bits = select(bits_mask(packed[row, first + at // 64]), convert(U8, 1), 0)
            store_until(rows, (row, at), count, bits)


@inline
def _pack(words: Words, row: int, shift: int, packed: NDArray[np.uint64]) -> None:
    """Pack a row of bits, times D^shift, into the same row of ``packed``."""
    n, one = words.shape[1], np.uint64(1)
    up, carry = np.uint64(shift % 64), np.uint64(0)
    for w in range(packed.shape[1]):
        bits, at = np.uint64(0), 64 * (w - shift // 64)
        if 0 <= at < n:
            # Reading on into the next row and masking it off is quicker than stopping short.
            bits = mask_bits(load_until(U8, words, row * n + at, words.size) != 0)
            if n - at < 64:
                bits &= (one << np.uint64(n - at)) - one
        packed[row, w] = bits << up | carry
        carry = bits >> one >> (np.uint64(63) - up)


@kernel
def _divide(
    words: Words,
    shift: int,
    remainders: NDArray[np.uint64],
    quotients: NDArray[np.uint64],
    packed: NDArray[np.uint64],
) -> None:
    """Leave the remainder in the first ``width`` words of each row, and any quotient after it."""
    rows, length = packed.shape
    width, one = 2 * len(remainders), np.uint64(1)
    assume_equal((256, remainders.shape[2]))
    for row in range(rows):
        _pack(words, row, shift, packed)
    for w in range(length - 1, width - 1, -1):
        for pair in range(len(remainders)):
            at = w - width + 2 * pair
            for row in range(rows):  # Interleaving the rows hides each step's latency.
                top, sums = np.intp(packed[row, np.uintp(w)]), load(_PAIR, packed, (row, at))
                for byte in range(8):
                    sums ^= load(_PAIR, remainders, (pair, byte, top >> 8 * byte & 255))
                store(packed, (row, at), sums)
        for row in range(rows if quotients.size else 0):
            top, packed[row, w] = np.intp(packed[row, w]), 0
            for byte in range(8):
                packed[row, w] ^= quotients[byte, top >> 8 * byte & 255]
    skip, down = shift // 64, np.uint64(shift % 64)  # Divide the remainder by D^shift.
    for row in range(rows):
        for w in range(skip, width):
            above = packed[row, w + 1] if w + 1 < width else np.uint64(0)
            packed[row, w - skip] = packed[row, w] >> down | above << one << (np.uint64(63) - down)
