"""The framing of version 2: blocks, pilots and parity. docs/reference/signal-format.md defines it.

A *block* is the frames that share one CRC. A *run* is a pilot sequence and the blocks up to the
next. A *group* is the blocks of one erasure codeword. Time is counted in symbols from the start of
the preamble.
"""

import math

import numpy as np

from intforce.codes.words import Words
from intforce.frames.format import FrameFormat
from intforce.frames.transmitter import Transmitter
from intforce.modem.payload import CHECKSUM_BYTES, CRC_BYTES, block_crc, check_length
from intforce.modem.profile import Profile, period_of
from intforce.modem.v2 import preamble
from intforce.modem.v2.preamble import Symbols

_MIN_BITS, _MIN_SYMBOLS = 512, 200  # in a block
_MIN_RUN = 1000  # symbols
_MAX_GROUP = 1024  # data blocks
_PILOTS = ((3, 24), (1.5, 48), (0.75, 64), (0, 128))  # (minimum bits per symbol, pilot length)
SHORTEST_PILOT = _PILOTS[0][1]  # A longer pilot starts with the same symbols.
_REDUNDANCY = 0.04
# The dropout that the default parity covers, and its cap in symbols.
_DROPOUT_SECONDS, _MAX_DROPOUT = 0.05, 1200
_SPARE = 2  # blocks: a dropout is seldom aligned with them, and a sample slip costs one
_DROPOUT_SPREAD = 64  # symbols by which the equalizer widens a dropout


class LayoutV2:
    """The positions of blocks and pilots for ``length`` bytes, with ``parity`` blocks per group."""

    def __init__(self, frame: FrameFormat, period: int, length: int, parity: int) -> None:
        self.frame, self.period, self.parity = frame, period, parity
        self.length, self._transmitter = check_length(length), Transmitter(frame)
        self.block_frames = max(
            -(-_MIN_BITS // frame.bits_per_frame), -(-_MIN_SYMBOLS // frame.symbols_per_frame)
        )
        self.block_bits = self.block_frames * frame.bits_per_frame
        self.block_symbols = self.block_frames * frame.symbols_per_frame
        self.block_bytes = self.block_bits // 16 * 2 - CRC_BYTES
        self.data_blocks = -(-(length + CHECKSUM_BYTES) // self.block_bytes)
        self.groups = -(-self.data_blocks // _MAX_GROUP)
        self.group_data = -(-self.data_blocks // self.groups)  # The last group may have fewer.
        self.blocks = self.data_blocks + self.groups * parity

        self.pilot_symbols = next(size for rate, size in _PILOTS if frame.rate >= rate)
        self.run_blocks = -(-_MIN_RUN // self.block_symbols)
        self.run_symbols = self.pilot_symbols + self.run_blocks * self.block_symbols
        self.runs = -(-self.blocks // self.run_blocks)
        self.symbols = self.pilot_time(self.runs) + self.pilot_symbols

    @classmethod
    def of(cls, profile: Profile, length: int) -> "LayoutV2":
        bare = cls(profile.frame, period_of(profile), length, 0)
        redundancy = _REDUNDANCY if profile.redundancy is None else profile.redundancy
        parity = math.ceil(redundancy * bare.group_data - 1e-9)
        if profile.redundancy is None:
            dropout = min(_DROPOUT_SECONDS * profile.baud, _MAX_DROPOUT) + _DROPOUT_SPREAD
            parity = max(parity, math.ceil(dropout / bare.block_symbols) + _SPARE)
        return cls(profile.frame, bare.period, length, parity)

    def pilot_time(self, run: int) -> int:
        """Return when a run starts. After the last comes one more pilot."""
        blocks = min(run * self.run_blocks, self.blocks)
        start = preamble.PREAMBLE_PERIODS * self.period
        return start + run * self.pilot_symbols + blocks * self.block_symbols

    def pilot(self, run: int) -> Symbols:
        return preamble.pilot(run, self.pilot_symbols)

    def blocks_of(self, run: int) -> range:
        return range(self.blocks)[run * self.run_blocks : (run + 1) * self.run_blocks]

    def block_time(self, number: int) -> int:
        run, index = divmod(number, self.run_blocks)
        return self.pilot_time(run) + self.pilot_symbols + index * self.block_symbols

    def data_of(self, group: int) -> range:
        """Return a group's data blocks, numbered as in the file, with no parity between."""
        return range(self.data_blocks)[group * self.group_data : (group + 1) * self.group_data]

    def symbols_of(self, number: int, payload: bytes) -> Symbols:
        """Each block is sent as a stream of its own, so that it can be decoded alone."""
        octets = np.frombuffer(payload + block_crc(payload, number), np.uint8)
        bits = np.unpackbits(octets, count=self.block_bits) ^ self._scrambler(number)
        return self._transmitter.send(bits.reshape(self.block_frames, -1))

    def payload_of(self, number: int, bits: Words) -> bytes | None:
        """Return the bytes in a block's bits, if their CRC holds."""
        octets = np.packbits(bits.ravel() ^ self._scrambler(number)).tobytes()
        payload, rest = octets[: self.block_bytes], octets[self.block_bytes :]
        return payload if rest[:CRC_BYTES] == block_crc(payload, number) else None

    def _scrambler(self, number: int) -> Words:
        return preamble.pseudorandom_bits(f"block {number}", self.block_bits)
