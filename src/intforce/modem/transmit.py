"""The modem's transmitter, for either version of the signal."""

import contextlib
import io
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.blas import one_blas_thread
from intforce.errors import InputError
from intforce.files.content import ordinary_size
from intforce.files.recordings.source import STDIO, standard_input
from intforce.files.recordings.writer import Signal, write_recording, write_signal
from intforce.frames.format import FrameFormat, frame_of
from intforce.modem.payload import check_length
from intforce.modem.profile import Profile
from intforce.modem.v1 import transmit as v1_transmit
from intforce.modem.v1.layout import LayoutV1
from intforce.modem.v2.transmit import Transmission


class Sent(NamedTuple):
    out: Path
    length: int
    frames: int  # that carry data
    samples: int
    seconds: float | None  # from the first symbol to the last


@one_blas_thread
def modulate(data: bytes, frame: FrameFormat | Profile) -> NDArray[Any]:
    """Turn bytes into samples that ``demodulate`` can read without knowing the channel.

    The samples hold a preamble for synchronization and channel estimation, a header, and the data
    with their checksums.

    Args:
        data: The bytes to send.
        frame: A ``Profile``, for sound or I/Q. Or a bare ``FrameFormat``, for one sample per
            symbol, which is version 1 of the signal.

    Returns:
        The samples ``(samples,)``, as float32, or as complex64 for I/Q and for a bare frame of QAM.
            With a profile they come at its sample rate, and lie within ±1. With a bare frame they
            have unit power.

    Raises:
        InputError: If ``data`` is not bytes, or the modem cannot send this frame.

    Examples:
        >>> import intforce
        >>> sound = intforce.modulate(b"hello", intforce.Profile.named("cable"))
        >>> sound.dtype, bool(abs(sound).max() <= 1)
        (dtype('float32'), True)
        >>> intforce.modulate(b"hello", intforce.FrameFormat(intforce.BCH(1023, 923))).shape
        (10494,)
    """
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"data must be bytes, not a {type(data).__name__}")
    signal, _ = _signal(io.BytesIO(bytes(data)), memoryview(data).nbytes, frame)
    return np.concatenate(list(signal.chunks))


@one_blas_thread
def modulate_file(
    source: str | os.PathLike[str],
    out: str | os.PathLike[str],
    frame: FrameFormat | Profile,
    *,
    datatype: str | None = None,
) -> Path:
    """Turn a file into a recording, as ``modulate`` does, in constant memory.

    If anything fails, an existing recording stays as it was.

    Args:
        source: The path of the file to send, of at most 1 GiB, or ``"-"`` for standard input.
        out: The path of the recording. With a ``Profile``, ``.wav`` and ``.flac`` give sound files
            of 16 bits, ``.cs16``, ``.cs8``, ``.cu8``, ``.cf32`` and ``.cfile`` raw I/Q, and ``"-"``
            a WAV on standard output. Any other name gives a SigMF recording, as does every name
            with a bare frame.
        frame: A ``Profile`` or a bare ``FrameFormat``, as for ``modulate``.
        datatype: The type of raw or SigMF samples, by SigMF's name for it, such as ``"ri16_le"``.
            With it, an extension that is not SigMF's gives raw samples. It needs a profile.

    Returns:
        The path that was written; for SigMF, that of its metadata.

    Raises:
        InputError: If the file cannot be read or is too large, or ``out`` cannot be written, would
            replace it, or cannot hold samples of this kind.

    Examples:
        >>> import pathlib, tempfile
        >>> import intforce
        >>> radio = intforce.Profile.named("radio")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     letter = pathlib.Path(folder, "letter.txt")
        ...     _ = letter.write_text("hello")
        ...     print(intforce.modulate_file(letter, pathlib.Path(folder, "sent"), radio).name)
        sent.sigmf-meta
    """
    return send(Path(source), Path(out), frame, datatype).out


def send(source: Path, out: Path, frame: FrameFormat | Profile, datatype: str | None) -> Sent:
    with _open_with_length(source) as (file, length, inputs):
        signal, layout = _signal(file, length, frame)
        frames = layout.data_blocks * layout.block_frames
        if isinstance(frame, Profile):
            written = write_signal(out, signal, datatype, inputs)
            return Sent(written, length, frames, signal.count, layout.symbols / frame.baud)
        if datatype is not None:
            raise InputError("at one sample per symbol the datatype is fixed; give a profile")
        return Sent(write_recording(out, signal, None, inputs), length, frames, signal.count, None)


def _signal(file: BinaryIO, length: int, frame: FrameFormat | Profile) -> tuple[Signal, Any]:
    if isinstance(frame, Profile):
        transmission = Transmission(frame, length)
        chunks, count = transmission.samples(file), transmission.count
        return Signal(chunks, count, bool(frame.iq), frame.sample_rate), transmission.layout
    layout = LayoutV1(frame, length)
    is_complex = frame_of(layout.frame).constellation.is_complex
    return Signal(v1_transmit.samples(file, layout), layout.samples, is_complex), layout


@contextlib.contextmanager
def _open_with_length(source: Path) -> Iterator[tuple[BinaryIO, int, list[Path]]]:
    """The header holds the length, so a pipe is first copied to a temporary file."""
    if str(source) != STDIO:
        length = check_length(ordinary_size(source))
        with source.open("rb") as file:
            yield file, length, [source]
        return
    if sys.stdin is None:
        raise InputError("- stands for standard input, which is closed")
    with tempfile.TemporaryFile() as copy:
        while content := sys.stdin.buffer.read(2**20):
            copy.write(content)
            check_length(copy.tell())
        length = copy.tell()
        copy.seek(0)
        yield copy, length, standard_input()
