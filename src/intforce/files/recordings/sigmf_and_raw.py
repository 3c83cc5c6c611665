"""Reading recordings: SigMF pairs and archives, and raw samples.

The sigmf package maps the whole file and hashes it, so samples are read here, in chunks,
at the same scale as that package gives them.
"""

import bisect
import contextlib
import json
import re
import tarfile
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError, whole_number
from intforce.files.content import check_size, decode, naming, ordinary_size, read_bytes, shown
from intforce.files.recordings import compressed
from intforce.files.recordings.datatypes import datatype_of, sample_type, scaled
from intforce.limits import (
    MAX_METADATA_BYTES,
    MAX_RECORDING_CHANNELS,
    MAX_RECORDING_SAMPLES,
)

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_LARGEST = 2**63 - 1


@dataclass(frozen=True)
class Recording:
    """One channel of an open recording. Slice it like an array; integers come scaled to ±1."""

    file: BinaryIO
    paths: tuple[Path, ...]  # of every file that belongs to it
    component: np.dtype[Any]
    rails: int
    segments: tuple[tuple[int, int], ...]  # first sample and first byte of each contiguous segment
    size: int
    channels: int
    sample_rate: float | None
    channel: int = 0

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice) -> NDArray[Any]:
        start, stop, _ = part.indices(self.size)
        stride, content = self.channels * self.rails * self.component.itemsize, bytearray()
        while start < stop:
            index = bisect.bisect(self.segments, (start, _LARGEST))
            first, offset = self.segments[index - 1]
            end = min(stop, self.segments[index][0]) if index < len(self.segments) else stop
            self.file.seek(offset + (start - first) * stride)
            chunk = self.file.read((end - start) * stride)
            if len(chunk) < (end - start) * stride:
                raise InputError("the recording shrank while it was read")
            content += chunk
            start = end
        stored = np.frombuffer(content, self.component).reshape(-1, self.channels, self.rails)
        values = scaled(stored[:, self.channel])
        return (values.view(np.result_type(values, 1j)) if self.rails == 2 else values)[:, 0]


@contextlib.contextmanager
def open_recording(path: Path, datatype: str | None = None) -> Iterator[list[Recording]]:
    """Yield a recording's channels. A file that is not SigMF holds raw ``datatype`` samples."""
    with contextlib.ExitStack() as stack:
        with naming(path):
            first = _open(path, datatype, stack)
        yield [replace(first, channel=channel) for channel in range(first.channels)]


def _open(path: Path, datatype: str | None, stack: contextlib.ExitStack) -> Recording:
    if path.suffix == ".sigmf-collection":
        raise InputError(f"collections are not read; give one {META} file")
    if path.name.lower().endswith(compressed.SUFFIXES):
        ordinary_size(path)
        plain = Path(stack.enter_context(tempfile.TemporaryDirectory()), f"unpacked{ARCHIVE}")
        compressed.unpack(path, plain)
        return replace(_open(plain, datatype, stack), paths=(path,))
    if path.suffix == DATA and datatype is None:
        path = path.with_suffix(META)
    elif not path.exists() and Path(f"{path}{META}").exists():
        path = Path(f"{path}{META}")
    data, offset, size = path, 0, ordinary_size(path)
    if path.suffix.lower() not in (META, ARCHIVE):
        if datatype_of(path, datatype) is None:
            with path.open("rb") as raw:
                compressed.refuse_as_samples(raw.read(8))
        fields, captures = {"core:datatype": datatype_of(path, datatype) or "cf32_le"}, list[Any]()
    elif datatype is not None:
        raise InputError("--datatype is for raw samples; SigMF states its own")
    elif path.suffix.lower() == ARCHIVE:
        content, offset, size = _archived(path)
        fields, captures = _parsed(content)
    else:
        fields, captures = _parsed(read_bytes(path, "SigMF metadata", MAX_METADATA_BYTES))
        data = _dataset(path, fields)
        size = ordinary_size(data)
    component, rails = sample_type(fields.get("core:datatype"))
    channels = _count(fields, "core:num_channels", 1, MAX_RECORDING_CHANNELS)
    stride = channels * rails * component.itemsize
    segments, skipped = _segments(captures, _count(fields, "core:offset"), offset, stride)
    samples = max(size - skipped - _count(fields, "core:trailing_bytes"), 0) // stride
    check_size("a recording", samples * channels, MAX_RECORDING_SAMPLES, "samples")
    file = stack.enter_context(data.open("rb"))
    rate = fields.get("core:sample_rate")  # It is optional, so nonsense is passed over.
    rate = rate if isinstance(rate, int | float) and 1 <= rate <= 1e12 else None
    return Recording(file, (path, data), component, rails, segments, samples, channels, rate)


def _archived(path: Path) -> tuple[bytes, int, int]:
    """Return the metadata in an archive, and the offset and size of its samples."""
    try:
        with tarfile.open(path, "r:") as archive:
            files = {each.name: each for each in archive if _is_content(each)}
            names = [name.removesuffix(META) for name in files if name.endswith(META)]
            if len(names) != 1 or names[0] + DATA not in files:
                raise InputError("an archive must hold exactly one recording; unpack it with tar")
            meta, data = files[names[0] + META], files[names[0] + DATA]
            check_size("SigMF metadata", meta.size, MAX_METADATA_BYTES, "bytes")
            archive.fileobj.seek(meta.offset_data)
            return archive.fileobj.read(meta.size), data.offset_data, data.size
    except tarfile.TarError:
        raise InputError("this SigMF archive is damaged, cut off or compressed") from None


def _is_content(member: tarfile.TarInfo) -> bool:
    """Tell a file from a folder, a link, or the ``._NAME`` in which macOS keeps attributes."""
    is_attributes = member.name.rpartition("/")[2].startswith("._")
    return member.isreg() and not member.issparse() and not is_attributes


def _parsed(content: bytes) -> tuple[dict[str, Any], list[Any]]:
    """Return the global fields and the captures."""
    try:
        document = json.loads(decode(content))
    except json.JSONDecodeError as error:
        raise InputError(f"the metadata are not JSON: {error.msg}, line {error.lineno}") from None
    except (ValueError, RecursionError):
        raise InputError("the metadata are not JSON text") from None
    if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
        raise InputError('SigMF metadata must be a JSON object with a "global" object')
    captures = document.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise InputError('"captures" must be a list of objects')
    return document["global"], captures


def _dataset(meta: Path, fields: dict[str, Any]) -> Path:
    name = fields.get("core:dataset")
    if name in (None, ""):
        if fields.get("core:metadata_only") is True and not meta.with_suffix(DATA).exists():
            raise InputError("this is metadata only, with no samples")
        return meta.with_suffix(DATA)
    if not isinstance(name, str) or re.search(r"[/\\:]", name) or not name.isprintable():
        raise InputError(f"core:dataset must name a file in this folder, not {shown(str(name))}")
    return meta.parent / name


def _count(fields: dict[str, Any], key: str, low: int = 0, high: int = _LARGEST) -> int:
    value = fields.get(key)
    if isinstance(value, float) and value.is_integer():  # JSON does not tell 1.0 from 1.
        value = int(value)
    return low if value is None else whole_number(key, value, low, high)


def _segments(
    captures: list[Any], first: int, offset: int, stride: int
) -> tuple[tuple[tuple[int, int], ...], int]:
    """Return the segments of samples between the captures' headers, and the headers' size."""
    segments, skipped = {0: offset}, 0
    for capture in captures:
        if header := _count(capture, "core:header_bytes"):
            start = max(_count(capture, "core:sample_start") - first, 0)
            if start < next(reversed(segments)):
                raise InputError("the captures must be in the order of core:sample_start")
            skipped += header
            segments[start] = offset + skipped + start * stride
    return tuple(segments.items()), skipped
