"""The framing of version 1: blocks of frames that share one CRC, and pilot blocks between them.

This is part of the signal format, which docs/reference/signal-format.md describes.
"""

import numpy as np
from numpy.typing import NDArray

from intforce.codes.words import Flags, Words
from intforce.files.content import check_size
from intforce.frames.format import FrameFormat, users_frame
from intforce.limits import MAX_RECORDING_SAMPLES
from intforce.modem.payload import CHECKSUM_BYTES, CRC_BYTES, block_crc, check_length
from intforce.modem.v1 import preamble

GUARD = 256  # zeros that end a transmission
PILOT_PERIOD = 64  # blocks from one pilot to the next
_MIN_BLOCK = 512  # bits, and symbols, in a block


class LayoutV1:
    """The positions of the blocks for a file of ``length`` bytes.

    A block's *index* counts the pilot blocks too. Its *number* counts only the data blocks.
    """

    def __init__(self, frame: FrameFormat, length: int) -> None:
        frame = users_frame(frame)
        self.frame, self.length = frame, check_length(length)
        self.block_frames = -(-_MIN_BLOCK // min(frame.bits_per_frame, frame.symbols_per_frame))
        self.block_bits = self.block_frames * frame.bits_per_frame
        self.block_symbols = self.block_frames * frame.symbols_per_frame
        self.block_bytes = self.block_bits // 8 - CRC_BYTES
        self.data_blocks = -(-(length + CHECKSUM_BYTES) // self.block_bytes)
        self.total_blocks = self.data_blocks - (-self.data_blocks // (PILOT_PERIOD - 1))
        self.samples = preamble.LENGTH + self.total_blocks * self.block_symbols + GUARD
        check_size("a recording", self.samples, MAX_RECORDING_SAMPLES, "samples")

    def numbers(self, first: int, count: int) -> tuple[Flags, NDArray[np.int64]]:
        """Say which of ``count`` blocks from index ``first`` hold data, and give their numbers."""
        indices = np.arange(first, first + count)
        is_data = indices % PILOT_PERIOD != 0
        return is_data, (indices - indices // PILOT_PERIOD - 1)[is_data]

    def pack(self, payload: bytes, first: int, count: int) -> Words:
        """Return the bits, one row per block, of the blocks that carry ``payload``."""
        is_data, numbers = self.numbers(first, count)
        size = self.block_bytes
        rows = [payload[i * size : (i + 1) * size] for i in range(numbers.size)]
        with_crcs = b"".join(
            row + block_crc(row, n) for row, n in zip(rows, numbers.tolist(), strict=True)
        )
        octets = np.zeros((count, size + CRC_BYTES), np.uint8)
        octets[is_data] = np.frombuffer(with_crcs, np.uint8).reshape(-1, size + CRC_BYTES)
        return np.unpackbits(octets, axis=1, count=self.block_bits)

    def unpack(self, bits: Words, numbers: NDArray[np.int64]) -> tuple[bytes, Flags]:
        """Return the payload in rows of bits, and for each block whether its CRC holds."""
        size = self.block_bytes
        octets = np.packbits(bits, axis=1)[:, : size + CRC_BYTES]
        rows = zip(map(bytes, octets), numbers.tolist(), strict=True)
        good = [row[size:] == block_crc(row[:size], number) for row, number in rows]
        return octets[:, :size].tobytes(), np.array(good, bool)
