"""What both versions of the signal carry: a file and its SHA-256, in blocks with a CRC each.

This is part of the signal format, which docs/reference/signal-format.md describes.
"""

import hashlib
import zlib
from typing import BinaryIO

from intforce.errors import InputError
from intforce.files.content import check_size
from intforce.limits import MAX_MODEM_FILE_BYTES

CHECKSUM_BYTES = 32  # the SHA-256 that follows the file
CRC_BYTES = 4


def check_length(length: int) -> int:
    """Return the length of a file to send, if a transmission may carry it."""
    check_size("a transmission", length, MAX_MODEM_FILE_BYTES, "bytes")
    return length


def crc(octets: bytes) -> bytes:
    return zlib.crc32(octets).to_bytes(CRC_BYTES)


def block_crc(payload: bytes, number: int) -> bytes:
    """It covers the block's number too, so that a block in the wrong position fails."""
    return crc(number.to_bytes(4) + payload)


class PayloadReader:
    """Reads a file of ``length`` bytes, then its checksum, and then zeros."""

    def __init__(self, file: BinaryIO, length: int) -> None:
        self._file, self._left, self._checksum = file, length, hashlib.sha256()

    def read(self, size: int) -> bytes:
        wanted = min(size, max(self._left, 0))
        content = self._file.read(wanted)
        if len(content) < wanted or (size >= self._left and self._file.read(1)):
            raise InputError("the file changed its size while it was read")
        self._checksum.update(content)
        content += self._checksum.digest()[max(-self._left, 0) :]
        self._left -= size
        return content[:size].ljust(size, b"\0")


class PayloadWriter:
    """Takes the payload in order, and writes the file of ``length`` bytes at its start."""

    def __init__(self, sink: BinaryIO, length: int) -> None:
        self._sink, self._left, self._checksum, self._trailer = sink, length, hashlib.sha256(), b""

    def write(self, payload: bytes) -> None:
        content = payload[: self._left]
        self._sink.write(content)
        self._checksum.update(content)
        self._trailer += payload[len(content) :]
        self._left -= len(content)

    @property
    def is_intact(self) -> bool:
        """Whether the checksum that followed the file holds."""
        return self._checksum.digest() == self._trailer[:CHECKSUM_BYTES]
