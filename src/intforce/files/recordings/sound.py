"""Sound files, through libsndfile: it writes WAV and FLAC, and reads every format that it knows."""

import contextlib
import io
import itertools
import os
import re
import tempfile
import wave
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError
from intforce.files.content import check_size
from intforce.files.recordings import mpeg, wav
from intforce.limits import MAX_RECORDING_SAMPLES

_MAGIC_BYTES = 12
WRITTEN = (".wav", ".flac")
SUFFIXES = (*WRITTEN, ".ogg", ".opus", ".mp3", ".aif", ".aiff", ".au", ".caf", ".w64")
_UNREAD = (".m4a", ".aac", ".mp4", ".webm", ".wma", ".amr", ".3gp")
_MAGIC = re.compile(
    rb"(RIF[FX]|RF64|BW64)....WAVE|FORM....AIF[FC]|fLaC|OggS|caff|riff\x2e\x91\xcf\x11|\.snd|ID3[\2-\4]\0"
    # libsndfile does not read MP4, WebM, AMR or WMA, but they must not pass for raw samples.
    rb"|....ftyp|\x1a\x45\xdf\xa3|#!AMR|\x30\x26\xb2\x75\x8e\x66",
    re.S,
)
_LARGEST_WAV = 2**32 - 100  # bytes
# FLAC's streamable subset holds any rate up to the first, and multiples of 10 up to the second.
_FLAC_RATES = 65_535, 655_350


class Sound(NamedTuple):
    """Each of ``chunks`` has the shape (samples, channels)."""

    chunks: Iterator[NDArray[Any]]
    channels: int
    sample_rate: int
    is_regular: bool = False  # whether libsndfile decodes it


def read_head(file: BinaryIO) -> bytes:
    """Read as many bytes as ``is_sound`` needs."""
    head = file.read(_MAGIC_BYTES)
    return head + file.read(mpeg.HEAD_BYTES) if mpeg.starts_with_frames(head, 1) else head


def is_sound(head: bytes) -> bool:
    return bool(_MAGIC.match(head)) or mpeg.starts_with_frames(head)


def is_sound_file(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        if is_sound(read_head(file)):
            return True
    return path.suffix.lower() in (*SUFFIXES, *_UNREAD) and not Path(f"{path}.sigmf-meta").exists()


def read(file: BinaryIO, rows: int, stack: contextlib.ExitStack) -> Sound:
    """Read an ordinary file from its start."""
    form, head = wav.read_header(file, file.read(_MAGIC_BYTES))
    if not (form and _is_irregular(file, form, head)):
        return _decoded(file, rows, stack)
    if not form.is_plain:
        copy = _spooled(wav.mended(file, form, head), "an irregular, compressed WAV", stack)
        return _decoded(copy, rows, stack)
    size = os.fstat(file.fileno()).st_size // form.width
    check_size("a recording", size, MAX_RECORDING_SAMPLES, "samples")
    return Sound(wav.chunks(file, form, rows), form.channels, form.sample_rate)


def _is_irregular(file: BinaryIO, form: wav.Format, head: bytes) -> bool:
    """Tell a WAV that libsndfile would refuse, or not read to its end."""
    is_unfinished = head[-4:] == bytes(4) or (head[:4] == b"RF64" and form.length is None)
    return is_unfinished or head[:4] == b"BW64" or wav.has_more_data(file, form)


def _spooled(pieces: Iterable[bytes], what: str, stack: contextlib.ExitStack) -> BinaryIO:
    """Return a temporary file with these bytes, at its start."""
    copy = stack.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
    for piece in pieces:
        copy.write(piece)
        check_size(what, copy.tell(), _LARGEST_WAV, "bytes")
    copy.seek(0)
    return copy


def _decoded(file: BinaryIO, rows: int, stack: contextlib.ExitStack) -> Sound:
    """libsndfile gets the descriptor: through callbacks into Python it would swallow Ctrl-C."""
    file.seek(0)
    soundfile = _library()
    try:
        opened = stack.enter_context(soundfile.SoundFile(os.dup(file.fileno())))
    except soundfile.SoundFileError as error:
        cause = getattr(error, "error_string", error)
        raise InputError(f"this sound cannot be read ({cause}); save it as WAV or FLAC") from None
    if opened.frames < 2**62:
        check_size("a recording", opened.frames * opened.channels, MAX_RECORDING_SAMPLES, "samples")
    else:  # It was written to a pipe and does not know its length, so it cannot seek.
        opened.seekable = lambda: False

    def chunks() -> Iterator[NDArray[np.float32]]:
        with contextlib.suppress(soundfile.SoundFileError):  # Where it is damaged, it ends.
            while len(chunk := opened.read(rows, "float32", always_2d=True)) == rows:
                yield chunk
            yield chunk

    return Sound(chunks(), opened.channels, opened.samplerate, is_regular=True)


class SoundSignal:
    """One channel of a sound file, or two as I and Q. Slice it like an array."""

    def __init__(self, opened: Any, columns: slice) -> None:
        self._opened, self._columns = opened, columns

    def __len__(self) -> int:
        return int(self._opened.frames)

    def __getitem__(self, part: slice) -> NDArray[Any]:
        start, stop, _ = part.indices(len(self))
        rows = np.empty((0, self._opened.channels), np.float32)
        with contextlib.suppress(_library().SoundFileError):  # Where it is damaged, it ends.
            self._opened.seek(start)
            rows = self._opened.read(max(stop - start, 0), "float32", always_2d=True)
        values = np.ascontiguousarray(rows[:, self._columns])
        return (values.view(np.complex64) if values.shape[1] == 2 else values)[:, 0]


def sliceable_signals(path: Path, stack: contextlib.ExitStack) -> list[SoundSignal]:
    """Open a file that ``read`` took, for slicing. One that is lossy or cannot seek gives none."""
    file = stack.enter_context(path.open("rb", buffering=0))
    try:
        opened = stack.enter_context(_library().SoundFile(os.dup(file.fileno())))
    except _library().SoundFileError:  # Only its mended copy can be read.
        return []
    if not (0 < opened.frames < 2**62 and opened.subtype.startswith(("PCM", "FLOAT", "DOUBLE"))):
        return []
    if opened.channels == 2:
        return [SoundSignal(opened, slice(0, 2))]
    return [SoundSignal(opened, slice(at, at + 1)) for at in range(opened.channels)]


def read_pipe(pipe: BinaryIO, head: bytes, rows: int, stack: contextlib.ExitStack) -> Sound:
    """Plain WAV is read as it comes. Anything else is first copied to a temporary file."""
    form, taken = wav.read_header(pipe, head)
    if form and form.is_plain:
        return Sound(wav.chunks(pipe, form, rows), form.channels, form.sample_rate)
    pieces = itertools.chain([taken], iter(lambda: pipe.read(2**20), b""))
    return read(_spooled(pieces, "a pipe of sound that is not plain WAV", stack), rows, stack)


def check_writable(suffix: str, sample_rate: float) -> None:
    most = _FLAC_RATES[1] if suffix == ".flac" else 2**30 - 1
    if sample_rate != round(sample_rate) or sample_rate > most:
        raise InputError(f"a {suffix} file needs a whole sample rate of at most {most:,}")
    if suffix == ".flac" and sample_rate > _FLAC_RATES[0] and sample_rate % 10:
        raise InputError(
            f"a .flac file cannot hold a sample rate of {sample_rate:,.0f}: above "
            f"{_FLAC_RATES[0]:,} it must be a multiple of 10; write a .wav file"
        )


def write(
    file: BinaryIO,
    chunks: Iterable[NDArray[np.int16]],
    suffix: str,
    shape: tuple[int, int],
    rate: float,
) -> None:
    """Write 16 bits. ``shape`` is that of all the chunks together, so a WAV can go down a pipe."""
    size = 2 * shape[0] * shape[1]
    if suffix == ".wav" and (size <= _LARGEST_WAV or not file.seekable()):
        check_size("a WAV in a pipe", size, _LARGEST_WAV, "bytes")
        header = io.BytesIO()
        with wave.open(header, "wb") as plain:
            plain.setparams((shape[1], 2, round(rate), shape[0], "NONE", ""))
            plain.writeframesraw(b"")
            file.write(header.getvalue())
        file.writelines(chunk.astype("<i2").tobytes() for chunk in chunks)
        return
    soundfile, kind = _library(), "FLAC" if suffix == ".flac" else "RF64"
    settings = "w", round(rate), shape[1], "PCM_16"
    try:
        with soundfile.SoundFile(os.dup(file.fileno()), *settings, format=kind) as opened:
            for chunk in chunks:
                opened.write(chunk)
    except (soundfile.SoundFileError, AssertionError):  # It asserts that all was written.
        raise OSError(f"the {suffix} file could not be written; the disk may be full") from None


def _library() -> Any:
    import soundfile  # It takes a while to load, and most commands have no use for it.

    return soundfile
