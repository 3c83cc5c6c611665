"""Division of binary words by a generator, 64 bits a step."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.codes import gf2
from intforce.codes.code import Words
from intforce.simd.jit import kernel
from intforce.simd.memory import load_until
from intforce.simd.vector import U8, mask_bits


class Divider:
    """Divides rows of bits by one polynomial g(D).

    Both are first multiplied by a power of D, so that the divisor's degree is a multiple of 64.
    Each byte of the dividend's top word then looks up its share of the remainder and quotient.
    """

    def __init__(self, generator: NDArray[Any]) -> None:
        self._degree = len(generator) - 1
        self._width = max(-(-self._degree // 64), 1)
        bits = 64 * self._width
        divisor = gf2.from_coefficients(generator) << (bits - self._degree)
        self._table = np.zeros((8, 256, self._width + 1), np.uint64)
        for bit in range(64):
            quotient, remainder = gf2.divide(1 << (bits + bit), divisor)
            entry = np.frombuffer(
                (quotient << bits | remainder).to_bytes(bits // 8 + 8, "little"), "<u8"
            )
            entries, weight = self._table[bit // 8], 1 << bit % 8
            entries[weight : 2 * weight] = entries[:weight] ^ entry

    def remainders(self, words: Words) -> NDArray[np.uint64]:
        """Return each row's remainder, packed into the leading uint64s of a row."""
        shift = 64 * self._width - self._degree
        length = max(-(-(words.shape[1] + shift) // 64), self._width)
        packed = np.empty((len(words), length), np.uint64)
        _divide(words, shift, self._table, packed)
        return packed

    def add_parity(self, words: Words) -> None:
        words[:, : self._degree] = _unpack(self.remainders(words)[:, : self._width], self._degree)

    def quotients(self, words: Words) -> Words:
        return _unpack(self.remainders(words)[:, self._width :], words.shape[1] - self._degree)


def _unpack(packed: NDArray[np.uint64], count: int) -> Words:
    octets = np.ascontiguousarray(packed, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=count, bitorder="little")


@kernel
def _divide(words: Any, shift: int, table: Any, packed: Any) -> None:
    """Leave the remainder in the first ``width`` words of each row, and the quotient after it."""
    n, width = words.shape[1], table.shape[2] - 1
    one, up, down = np.uint64(1), np.uint64(shift), np.uint64(63 - shift)
    for row in range(len(words)):
        carry = np.uint64(0)
        for w in range(packed.shape[1]):
            bits, left = np.uint64(0), n - 64 * w
            if left > 0:
                bits = mask_bits(load_until(U8, words, row * n + 64 * w, words.size) != 0)
                if left < 64:
                    bits &= (one << np.uint64(left)) - one
            packed[row, w] = bits << up | carry
            carry = bits >> one >> down
        for w in range(packed.shape[1] - 1, width - 1, -1):
            top = packed[row, w]
            packed[row, w] = 0
            for i in range(width + 1):
                share = np.uint64(0)
                for byte in range(8):
                    share ^= table[byte, top >> np.uint64(8 * byte) & np.uint64(255), i]
                packed[row, w - width + i] ^= share
        for w in range(width):
            above = packed[row, w + 1] if w + 1 < width else np.uint64(0)
            packed[row, w] = packed[row, w] >> up | above << one << down
