"""Any file of samples as a table, by what its first bytes or its name say that it is."""

from pathlib import Path

import numpy as np

from intforce.errors import InputError
from intforce.files.content import check_size, naming, ordinary_size, read_bytes
from intforce.files.recordings import compressed, sound
from intforce.files.recordings.datatypes import datatype_of
from intforce.files.recordings.sigmf_and_raw import ARCHIVE, DATA, META
from intforce.files.recordings.source import open_source
from intforce.files.tables.arrays import Limits, named_arrays, table_of
from intforce.files.tables.columns import Column, Table
from intforce.files.waveforms import oscilloscope
from intforce.files.waveforms.hdf5 import is_hdf5, read_hdf5
from intforce.files.waveforms.long_text import read_long_text
from intforce.limits import MAX_CAPTURE_ARRAY_BYTES, MAX_CAPTURE_SAMPLES

_LIMITS = Limits(MAX_CAPTURE_ARRAY_BYTES, 2 * MAX_CAPTURE_SAMPLES)
_ARRAYS = (b"\x93NUMPY", b"PK\x03\x04", b"MATLAB")


def read_columns(path: Path, datatype: str | None, column: str | None) -> tuple[Table, list[Path]]:
    """Return a file's columns, and every file that they came from."""
    size = ordinary_size(path)
    if (
        datatype_of(path, datatype)
        or path.suffix in (META, DATA, ARCHIVE)
        or path.name.lower().endswith(compressed.SUFFIXES)
        or sound.is_sound_file(path)
    ):
        return _recording(path, datatype)
    with naming(path.name), np.errstate(all="ignore"):
        with path.open("rb") as file:
            head = file.read(512)
        if is_hdf5(head):
            return table_of(read_hdf5(path, _LIMITS), column), [path]
        if head.startswith(_ARRAYS) or path.suffix.lower() == ".mat":
            arrays = named_arrays(
                path.name, read_bytes(path, "a binary file", _LIMITS.bytes), _LIMITS
            )
            if arrays is not None:
                return table_of(arrays, column), [path]
        if path.suffix.lower() in oscilloscope.SUFFIXES:
            check_size("a binary file", size, _LIMITS.bytes, "bytes")
            return oscilloscope.read_oscilloscope(path), [path]
        try:
            return read_long_text(path, _LIMITS), [path]
        except InputError as error:
            hint = "; if it holds raw samples, give --datatype" * (
                b"\0" in head or not head.isascii()
            )
            raise InputError(f"{error}{hint}") from None


def _recording(path: Path, datatype: str | None) -> tuple[Table, list[Path]]:
    """Read raw samples, SigMF or sound, with a column for each channel."""
    with open_source(path.absolute(), datatype, None) as source, naming(path.name):
        channels = source.channels
        if source.is_plain_wav:  # It cannot be sliced, so its size has to bound the samples.
            check_size("an irregular WAV", ordinary_size(path), MAX_CAPTURE_SAMPLES, "bytes")
            rows = np.concatenate(list(source.chunks)).astype(np.float32)
            channels = list((rows.view(np.complex64) if rows.shape[1] == 2 else rows).T)
            channels = channels if len(rows) else []
        if not channels:
            raise InputError("this sound is compressed with loss, or empty; save it as WAV or FLAC")
        count = len(channels[0])
        check_size("a capture", count, MAX_CAPTURE_SAMPLES, "samples")
        _LIMITS.check_count(count * len(channels))
        signals = [each[:count] for each in channels]
    if len(source.signal_columns) > len(signals):  # Stereo may be two signals, or I and Q.
        columns = [Column("I", signals[0].real), Column("Q", signals[0].imag)]
    else:
        columns = [Column("", each) for each in signals]
    step = 1 / source.sample_rate if source.sample_rate else None
    return Table(columns, time_step=step), list(dict.fromkeys(source.paths))
