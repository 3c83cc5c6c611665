"""WAV as it comes down a pipe, or as recorders really leave it.

libsndfile seeks in a header, trusts the length there, and reads one data chunk. But a recorder
that was cut off leaves no length or too short a one, a web receiver writes many data chunks, and
files are joined end to end.
"""

import re
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError
from intforce.files.recordings.datatypes import scaled

_TYPES = {(1, 1): "u1", (1, 2): "<i2", (1, 3): "<i4", (1, 4): "<i4", (3, 4): "<f4", (3, 8): "<f8"}
_TYPES |= {(6, 1): "A-law", (7, 1): "mu-law"}
_MAGIC = b"RIFF", b"RF64", b"BW64"
_EXTENSIBLE = 0xFFFE
_ENDLESS = 2**31 - 2**16  # bytes, from which a length stands for "unknown"
_MAX_HEADER = 2**24
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")


class Format(NamedTuple):
    channels: int
    sample_rate: int
    kind: str
    width: int  # bytes of one value
    length: int | None  # bytes of the first data chunk, if that is known

    @property
    def is_plain(self) -> bool:
        """Whether ``chunks`` can decode it. Only libsndfile decodes ADPCM and the like."""
        return self.kind in _TYPES.values()


def read_header(file: BinaryIO, head: bytes) -> tuple[Format | None, bytes]:
    """Go on from the first 12 bytes. Return the format if it is a WAV, and all that was read."""
    contents = {b"fmt ": b"", b"ds64": b""}
    while head[:4] in _MAGIC and len(chunk := file.read(8)) == 8:
        head, size = head + chunk, int.from_bytes(chunk[4:], "little")
        if chunk[:4] == b"data":
            length = size if size < _ENDLESS else int.from_bytes(contents[b"ds64"][8:16], "little")
            return _format(contents[b"fmt "].ljust(26, b"\0"), length or None), head
        if len(head) + size > _MAX_HEADER:
            break
        contents[chunk[:4]] = file.read(size + size % 2)
        head += contents[chunk[:4]]
    return None, head


def has_more_data(file: BinaryIO, form: Format) -> bool:
    """Say whether samples follow the data chunk that a file is at. Its position is kept."""
    start = file.tell()
    if form.length is None or start + form.length >= file.seek(0, 2):
        found = False
    else:
        file.seek(start + form.length)
        found = _next_data(file, form, form.length) is not None
    file.seek(start)
    return found


def chunks(file: BinaryIO, form: Format, rows: int) -> Iterator[NDArray[Any]]:
    """Yield the samples of every data chunk, that many rows at a time."""
    size, held = rows * form.channels * form.width, bytearray()
    for piece in _pieces(file, form, size):
        held += piece
        while len(held) >= size:
            yield _values(held[:size], form)
            del held[:size]
    yield _values(held, form)


def mended(file: BinaryIO, form: Format, head: bytes) -> Iterator[bytes]:
    """Yield the bytes of the same WAV with one data chunk, which runs to the end of the file."""
    unknown = b"\xff" * 4
    yield b"RIFF" + unknown + head[8:-4] + unknown
    yield from _pieces(file, form, 2**20)


def _pieces(file: BinaryIO, form: Format, most: int) -> Iterator[bytes]:
    length = form.length
    while True:
        left = 2**62 if length is None else length
        while left:
            if not (piece := file.read(min(left, most))):
                return
            left -= len(piece)
            yield piece
        if length is None or not (found := _next_data(file, form, length)):
            return
        piece, length = found
        yield piece


def _next_data(file: BinaryIO, form: Format, length: int) -> tuple[bytes, int | None] | None:
    """After a data chunk, return any samples that had to be read, and the length of the rest.

    What directly follows it and is neither a chunk nor a tag must be more samples.
    """
    taken = file.read(length % 2 + 8)
    chunk, samples = taken[length % 2 :], taken
    while len(chunk) == 8 and not chunk.startswith((b"TAG", b"ID3")):
        size = int.from_bytes(chunk[4:], "little")
        if chunk[:4] == b"data":
            return b"", size if size < _ENDLESS else None
        if chunk[:4] in _MAGIC:
            return _next_file(file, form, chunk + file.read(4))
        if not _CHUNK_NAME.match(chunk) or size > _MAX_HEADER:
            return (samples, None) if samples else None
        file.read(size + size % 2)
        chunk, samples = file.read(8), b""
    return None


def _next_file(file: BinaryIO, form: Format, head: bytes) -> tuple[bytes, int | None] | None:
    """Go on into a second WAV, whose samples must be like the first one's."""
    if not (second := read_header(file, head)[0]):
        return None
    if second._replace(length=form.length) != form:
        raise InputError(
            "a second WAV follows the first, with another sample rate, format or number of "
            "channels; give them one at a time"
        )
    return b"", second.length


def _values(content: bytearray, form: Format) -> NDArray[Any]:
    stride = form.channels * form.width
    octets = np.frombuffer(content, np.uint8, len(content) // stride * stride)
    if form.kind.endswith("-law"):
        return scaled(_expanded(octets, form.kind).reshape(-1, form.channels))
    octets = np.pad(octets.reshape(-1, form.width), ((0, 0), (int(form.width == 3), 0)))
    return scaled(octets.view(form.kind).reshape(-1, form.channels))


def _expanded(octets: NDArray[np.uint8], law: str) -> NDArray[np.int16]:
    """G.711: a sign, three bits of exponent and four of mantissa, some of them inverted."""
    code = octets.astype(np.int32) ^ (0x55 if law == "A-law" else 0x7F)
    exponent, mantissa = code >> 4 & 7, code & 15
    if law == "A-law":
        size = (16 * mantissa + 8 + 256 * (exponent > 0)) << np.maximum(exponent - 1, 0)
    else:
        size = ((8 * mantissa + 132) << exponent) - 132
    return np.where(code & 0x80, size, -size).astype(np.int16)


def _format(fields: bytes, length: int | None) -> Format | None:
    tag, channels, rate, _, stride = struct.unpack_from("<HHIIH", fields)
    tag = int.from_bytes(fields[24:26], "little") if tag == _EXTENSIBLE else tag
    width = stride // max(channels, 1)
    kind = _TYPES.get((tag, width), f"format {tag}")
    return Format(channels, rate, kind, width, length) if width and channels and rate else None
