"""Writing samples: as SigMF, as sound or raw, by the name's extension, or to standard output."""

import contextlib
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError
from intforce.files.content import printable
from intforce.files.output import drafting, is_stream
from intforce.files.recordings import sound
from intforce.files.recordings.datatypes import RAW, datatype_of, sample_type
from intforce.files.recordings.sigmf_and_raw import ARCHIVE, DATA, META
from intforce.files.recordings.source import STDIO


@dataclass(frozen=True)
class Signal:
    """``count`` samples. Without a ``sample_rate``, there is one per symbol."""

    chunks: Iterable[NDArray[Any]]
    count: int
    is_complex: bool
    sample_rate: float | None = None


def is_for_devices(path: Path, datatype: str | None) -> bool:
    """Say whether a name asks for sound or raw samples, and not for SigMF."""
    suffix = path.suffix.lower()
    is_raw = suffix in RAW or (datatype is not None and suffix not in ("", META, DATA, ARCHIVE))
    return _is_pipe(path) or suffix in sound.WRITTEN or is_raw


def holds_complex(path: Path, datatype: str | None) -> bool | None:
    """Say whether an output must be complex or real, or give ``None`` if it may be either."""
    datatype = datatype_of(path, datatype)
    return None if datatype is None else sample_type(datatype)[1] == 2


def write_signal(path: Path, signal: Signal, datatype: str | None, inputs: Sequence[Path]) -> Path:
    """Return the name that was written; for SigMF, that of its metadata."""
    suffix = path.suffix.lower()
    if holds_complex(path, datatype) not in (None, signal.is_complex):
        kind = "complex" if signal.is_complex else "real"
        raise InputError(f"the signal is {kind}, unlike {datatype or RAW[suffix]} samples")
    if suffix in sound.SUFFIXES and suffix not in sound.WRITTEN:
        raise InputError(f"sound is written as .wav or .flac, and not as {suffix}")
    if not is_for_devices(path, datatype):
        return write_recording(path, signal, datatype, inputs)
    if datatype and suffix in sound.WRITTEN:
        raise InputError(f"--datatype is for raw samples and SigMF; a {suffix} file has 16 bits")
    with _opened(path, inputs) as file:
        if datatype := datatype_of(path, datatype):
            file.writelines(_stored(chunk, datatype).tobytes() for chunk in signal.chunks)
        else:
            suffix, rate = suffix if suffix in sound.WRITTEN else ".wav", signal.sample_rate or 0
            sound.check_writable(suffix, rate)
            chunks = (_stored(chunk, "ri16_le") for chunk in signal.chunks)
            sound.write(file, chunks, suffix, (signal.count, 1 + signal.is_complex), rate)
    return path


def write_recording(
    path: Path, signal: Signal, datatype: str | None, inputs: Sequence[Path]
) -> Path:
    """Write the two files of a SigMF recording, and return the name of its metadata."""
    if path.suffix == ARCHIVE or path.is_dir():
        raise InputError(f"name the recording like signal{META}, not {printable(str(path))}")
    meta = path.with_suffix(META) if path.suffix in (META, DATA) else Path(f"{path}{META}")
    datatype = (datatype or ("cf32_le" if signal.is_complex else "rf32_le")).strip().lower()
    rate = {"core:sample_rate": signal.sample_rate} if signal.sample_rate else {}
    document = {
        "global": {
            "core:datatype": datatype,
            "core:description": "An intforce transmission" + ", one sample a symbol" * (not rate),
            "core:recorder": "intforce",
            **rate,
            "core:version": "1.2.0",
        },
        "captures": [{"core:sample_start": 0}],
        "annotations": [],
    }
    with drafting(meta, inputs) as text, drafting(meta.with_suffix(DATA), inputs) as data:
        text.file.write(json.dumps(document, indent=2).encode() + b"\n")
        text.sync()
        data.file.writelines(_stored(chunk, datatype).tobytes() for chunk in signal.chunks)
        data.commit()
        text.commit()
    return meta


def _is_pipe(path: Path) -> bool:
    return str(path) == STDIO or is_stream(path)


@contextlib.contextmanager
def _opened(path: Path, inputs: Sequence[Path]) -> Iterator[BinaryIO]:
    if str(path) == STDIO:
        if sys.stdout.isatty():
            raise InputError(
                "- stands for standard output, which is a terminal; pipe it to a player"
            )
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif is_stream(path):
        with path.open("wb") as file:
            yield file
    else:
        with drafting(path, inputs) as draft:
            yield draft.file
            draft.commit()


def _stored(samples: NDArray[Any], datatype: str) -> NDArray[Any]:
    """Return a row of components for each sample. Integers have ±1 as their full scale."""
    component = sample_type(datatype)[0]
    values = np.ascontiguousarray(samples).view(samples.real.dtype).reshape(len(samples), -1)
    if component.kind == "f":
        return values.astype(component, copy=False)
    half = 2.0 ** (8 * component.itemsize - 1)
    whole = np.rint(values.astype(float) * half).clip(-half, half - 1)
    return (whole + half * (component.kind == "u")).astype(component)
