"""The preamble: training, then a header that can be read whatever the link options are.

This is part of the signal format, which docs/reference/signal-format.md describes.
"""

import hashlib
import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.codes.code import joined_names
from intforce.errors import InputError
from intforce.frames.constellation import Constellation
from intforce.frames.format import FrameFormat, frame_of
from intforce.modem.code_text import codes_text
from intforce.modem.payload import CRC_BYTES, crc

VERSION = 1
TRAINING = 4096  # symbols
HEADER_BITS = 256
REPEATS = 16
LENGTH = TRAINING + REPEATS * HEADER_BITS
_FIELDS = struct.Struct(">BBHBBHH10sQ")


def _signs(octets: bytes) -> NDArray[np.float64]:
    return 1.0 - 2.0 * np.unpackbits(np.frombuffer(octets, np.uint8))


CHIPS = _signs(hashlib.shake_128(b"intforce preamble").digest(LENGTH // 8))


class Header(NamedTuple):
    """The link options and the file's length, as the transmitter sends them."""

    version: int
    rails: int
    levels: int
    pad: int
    continuous: int
    n: int
    k: int
    codes: bytes
    length: int

    @classmethod
    def of(cls, frame: FrameFormat, length: int) -> "Header":
        # A code is identified by its codewords, so the receiver may choose its own decoder.
        text = codes_text(frame.codes)
        text += "" if frame.shaping is None else f";{frame.shaping:.9g}"
        digest = hashlib.sha256(text.encode()).digest()[:10]
        rails, levels = frame_of(frame).rails, frame_of(frame).q
        continuous, lowest = frame.dither == "continuous", frame.codes[0]
        return cls(
            VERSION, rails, levels, frame.pad, continuous, lowest.n, lowest.k, digest, length
        )

    @classmethod
    def from_signs(cls, values: NDArray[np.float64]) -> "Header | None":
        """Return the header with one bit in the sign of each value, if its CRC holds."""
        octets = np.packbits(values < 0).tobytes()
        header = cls(*_FIELDS.unpack(octets[:-CRC_BYTES]))
        return header if header._octets() == octets else None

    def preamble(self) -> NDArray[np.float64]:
        """Return the training and this header, as symbols of ±1."""
        return CHIPS * np.append(np.ones(TRAINING), np.tile(_signs(self._octets()), REPEATS))

    def check(self, frame: FrameFormat) -> None:
        """Refuse a transmission that was not made with this version and this ``frame``."""
        if self.version != VERSION:
            raise InputError(
                f"the signal has format version {self.version}, and this release reads {VERSION}"
            )
        own = Header.of(frame, self.length)
        pairs = zip(self._options(), own._options(), strict=True)
        differences = [f"{sent}, not {given}" for sent, given in pairs if sent != given]
        if self.codes != own.codes:
            given = joined_names(frame.codes)
            shaped = f"--shaping {frame.shaping:g}" if frame.shaping else "no --shaping"
            differences.append(
                f"a --code of n = {self.n} and k = {self.k} that is not {given} with {shaped}"
            )
        if differences:
            raise InputError(f"the link options differ: it was sent with {'; '.join(differences)}")

    def _options(self) -> list[str]:
        return [
            f"--modulation {Constellation(self.levels, self.rails == 2).name}",
            f"--pad {self.pad}",
            "--dither " + ("continuous" if self.continuous else "discrete"),
        ]

    def _octets(self) -> bytes:
        fields = _FIELDS.pack(*self)
        return fields + crc(fields)
