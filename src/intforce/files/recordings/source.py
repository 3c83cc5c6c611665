"""One-pass, chunked reading of samples from a sound file, a recording, an array or a pipe."""

import contextlib
import itertools
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError, real_number
from intforce.files.content import check_size, naming, ordinary_size
from intforce.files.output import is_stream
from intforce.files.recordings import compressed, sound
from intforce.files.recordings.datatypes import datatype_of, sample_type, scaled
from intforce.files.recordings.sigmf_and_raw import open_recording
from intforce.limits import MAX_RECORDING_CHANNELS

CHUNK = 2**14  # samples
STDIO = "-"  # the name of standard input or output


@dataclass(frozen=True)
class Source:
    """``chunks`` have the shape (samples, columns). A signal is one column, or two as I and Q.

    ``channels`` give random access to the signals, where that is possible.
    """

    chunks: Iterator[NDArray[Any]]
    signal_columns: Sequence[slice]
    sample_rate: float | None = None
    paths: Sequence[Path] = ()
    channels: Sequence[Any] = ()
    is_pipe: bool = False
    is_plain_wav: bool = False  # whether it is a WAV file that only ``chunks`` can read whole


def source_of(
    channels: Sequence[Any], sample_rate: float | None, paths: Sequence[Path] = ()
) -> Source:
    """Take arrays, or anything of one length that can be sliced like them."""
    rails = 1 + np.iscomplexobj(channels[0][:0])

    def chunk(start: int) -> NDArray[Any]:
        values = np.column_stack([each[start : start + CHUNK] for each in channels])
        return values.view(values.real.dtype)

    signal_columns = [slice(rails * at, rails * (at + 1)) for at in range(len(channels))]
    return Source(
        map(chunk, range(0, len(channels[0]), CHUNK)), signal_columns, sample_rate, paths, channels
    )


@contextlib.contextmanager
def open_source(path: Path, datatype: str | None, sample_rate: float | None) -> Iterator[Source]:
    """Sound is known by its first bytes, unless a ``datatype`` says that the samples are raw."""
    sample_rate = checked_rate(sample_rate)
    with contextlib.ExitStack() as stack:
        if str(path) == STDIO:
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("- stands for standard input, and nothing is piped to it")
            yield _piped(sys.stdin.buffer, datatype, sample_rate, stack)
        elif is_stream(path):
            yield _piped(
                stack.enter_context(path.open("rb")),
                datatype_of(path, datatype),
                sample_rate,
                stack,
            )
        elif datatype is None and sound.is_sound_file(path):
            with naming(path):
                ordinary_size(path)
                file = stack.enter_context(path.open("rb", buffering=0))
                source = _of_sound(opened := sound.read(file, CHUNK, stack), [path], False)
            signals = sound.sliceable_signals(path, stack) if opened.is_regular else []
            yield replace(source, channels=signals, is_plain_wav=not opened.is_regular)
        else:
            channels = stack.enter_context(open_recording(path, datatype))
            yield source_of(channels, sample_rate or channels[0].sample_rate, channels[0].paths)


def checked_rate(sample_rate: float | None) -> float | None:
    return None if sample_rate is None else real_number("the sample rate", sample_rate, 1, 1e12)


def standard_input() -> list[Path]:
    """Return a name for the file behind standard input, so that no output takes its place."""
    return [each for each in [Path("/dev/stdin")] if each.is_file()]


def _of_sound(opened: sound.Sound, paths: Sequence[Path], is_pipe: bool) -> Source:
    """Two channels may be left and right, or I and Q."""
    check_size("a recording", opened.channels, MAX_RECORDING_CHANNELS, "channels")
    signal_columns = [slice(at, at + 1) for at in range(opened.channels)]
    signal_columns += [slice(0, 2)] * (opened.channels == 2)
    return Source(opened.chunks, signal_columns, float(opened.sample_rate), paths, is_pipe=is_pipe)


def _piped(
    pipe: BinaryIO, datatype: str | None, sample_rate: float | None, stack: contextlib.ExitStack
) -> Source:
    head = sound.read_head(pipe)
    if datatype is None and sound.is_sound(head):
        return _of_sound(sound.read_pipe(pipe, head, CHUNK, stack), standard_input(), True)
    if datatype is None:
        compressed.refuse_as_samples(head)
    component, rails = sample_type(datatype or "cf32_le")
    stride = rails * component.itemsize

    def chunks() -> Iterator[NDArray[Any]]:
        for start in itertools.chain([head], itertools.repeat(b"")):
            content = start + pipe.read(CHUNK * stride - len(start))
            whole = content[: len(content) // stride * stride]
            yield scaled(np.frombuffer(whole, component).reshape(-1, rails))
            if len(content) < CHUNK * stride:
                return

    return Source(chunks(), [slice(0, rails)], sample_rate, standard_input(), is_pipe=True)
