"""The modem's receiver: detect which version of the signal a recording holds, and decode it."""

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import ArrayLike

from intforce.blas import one_blas_thread
from intforce.errors import InputError, one_of
from intforce.files.output import drafting
from intforce.files.recordings.source import (
    CHUNK,
    STDIO,
    Source,
    checked_rate,
    open_source,
    source_of,
)
from intforce.frames.format import FrameFormat, users_frame
from intforce.modem.profile import Profile
from intforce.modem.reception import Reception
from intforce.modem.v1 import receive as v1
from intforce.modem.v2 import receive as v2
from intforce.modem.v2.acquisition import Acquirer, Acquisition
from intforce.modem.v2.diagnosis import Symptoms, symptoms_of
from intforce.modem.v2.header import PROBE
from intforce.schemes.registry import SCHEMES
from intforce.simd.rails import sample_array

_LOOKAHEAD = 4  # The search for version 1 is about this many times faster, so it runs ahead.
_HEAD_START = 2**17  # samples searched for version 2 first, if the sample rate is known


@one_blas_thread
def demodulate(
    samples: ArrayLike,
    frame: FrameFormat | Profile | None = None,
    *,
    sample_rate: float | None = None,
    scheme: str | None = None,
    **options: Any,
) -> Reception:
    """Recover the bytes from received samples, with synchronization and channel estimation.

    Sound and I/Q need no other argument, since their header gives the sender's settings.

    Args:
        samples: The real or complex samples ``(samples,)``, at any scale. The transmission may
            start anywhere in them.
        frame: The sender's ``FrameFormat`` or ``Profile``. A signal of one sample per symbol needs
            it, unless it is ``FrameFormat(BCH(1023, 923))``. Sound and I/Q need it only for a code
            that a header cannot name, such as one of your own.
        sample_rate: The rate in Hz, if known. It shortens the search, gives the clock offset, and
            labels a plot in Hz.
        scheme: The receiver, by a name that ``Link`` lists. It must be one that has no transmitter
            of its own. By default, sound and I/Q get the simplest that works, and one sample per
            symbol gets ``if-np``, or ``if`` for a signal code.
        **options: The scheme's options, which ``Link`` describes.

    Returns:
        The bytes, and the channel estimate. Data loss raises no exception: it gives a
            result that is not ``ok``.

    Raises:
        InputError: If the samples hold no preamble, were sent with another ``frame``, or the modem
            cannot use the scheme.

    Examples:
        >>> import intforce
        >>> sound = intforce.modulate(b"hello", intforce.Profile.named("voice"))
        >>> received = intforce.Channel([0, 0, 1, 0.9]).apply(sound, snr_db=30, rng=1)
        >>> intforce.demodulate(received).data
        b'hello'
    """
    sink, source = io.BytesIO(), source_of([sample_array(samples)], checked_rate(sample_rate))
    result = _receive(source, sink, frame, True, scheme, options)
    return replace(result, data=sink.getvalue()) if result.ok else result


@one_blas_thread
def demodulate_file(
    recording: str | os.PathLike[str],
    out: str | os.PathLike[str],
    frame: FrameFormat | Profile | None = None,
    *,
    datatype: str | None = None,
    sample_rate: float | None = None,
    scheme: str | None = None,
    **options: Any,
) -> Reception:
    """Recover a file from a recording, as ``demodulate`` does, in constant memory.

    Args:
        recording: The path of a sound file, a SigMF recording or raw samples, or ``"-"`` for
            standard input.
        out: The path of the file to write, or ``"-"`` for standard output. It is written only if
            the result is ``ok``.
        frame: The sender's ``FrameFormat`` or ``Profile``, where ``demodulate`` would need it.
        datatype: The type of raw samples, by SigMF's name for it, such as ``"cu8"``. By default it
            follows the extension, or else is ``"cf32_le"``.
        sample_rate: The samples per second of raw samples, as for ``demodulate``.
        scheme: The receiver, as for ``demodulate``.
        **options: The scheme's options, which ``Link`` describes.

    Returns:
        What was lost, if anything, and the channel estimate. Its ``data`` is ``None``.

    Raises:
        InputError: If the recording cannot be read, ``out`` cannot be written or would replace it,
            or ``demodulate`` would refuse its samples.

    Examples:
        >>> import pathlib, tempfile
        >>> import intforce
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     letter, wav, copy = (pathlib.Path(folder, x) for x in ("a.txt", "a.wav", "b.txt"))
        ...     _ = letter.write_text("hello")
        ...     _ = intforce.modulate_file(letter, wav, intforce.Profile.named("cable"))
        ...     print(intforce.demodulate_file(wav, copy).ok, copy.read_text())
        True hello
    """
    with open_source(Path(recording), datatype, sample_rate) as source:
        return receive_into(source, Path(out), frame, True, scheme, options)


def receive_into(
    source: Source,
    out: Path,
    frame: FrameFormat | Profile | None,
    has_codes: bool,
    scheme: str | None,
    options: dict[str, Any],
) -> Reception:
    """Decode into ``out``. Unless ``has_codes``, the header's codes replace the frame's."""
    if str(out) == STDIO:
        with tempfile.TemporaryFile() as spool:  # No byte goes out before the checksum holds.
            if (result := _receive(source, spool, frame, has_codes, scheme, options)).ok:
                spool.seek(0)
                shutil.copyfileobj(spool, sys.stdout.buffer)
                sys.stdout.buffer.flush()
        return result
    with drafting(out, source.paths) as draft:
        if (result := _receive(source, draft.file, frame, has_codes, scheme, options)).ok:
            draft.commit()
    return result


def _receive(
    source: Source,
    sink: BinaryIO,
    given: FrameFormat | Profile | None,
    has_codes: bool,
    scheme: str | None,
    options: dict[str, Any],
) -> Reception:
    frame = given.frame if isinstance(given, Profile) else given and users_frame(given)
    if scheme is not None:
        scheme = one_of(
            "the scheme", scheme.strip().lower() if isinstance(scheme, str) else scheme, SCHEMES
        )
    acquirer, v1_detector = Acquirer(source), v1.PreambleDetector(source.channels)

    def is_undecided(end: int) -> bool:
        if not source.sample_rate or end > _HEAD_START:
            v1_detector.search_to(_LOOKAHEAD * end)
        return not v1_detector.has_header

    acquisition, symptoms = _first_acquisition(acquirer.acquisitions(is_undecided))
    if acquisition is None or not acquisition.header:
        v1_detector.search_to(_LOOKAHEAD * acquirer.buffer.length)
    if v1_detector.has_header or (acquisition is None and v1_detector.has_training):
        return v1.receive(source.channels, sink, frame, scheme, options)
    if acquisition is None or symptoms is None:
        if source.channels:
            v1.check_options(frame, scheme, options)
        raise InputError(_nothing_found(source, acquirer.buffer.length))
    codes = frame.codes if frame and has_codes else None
    result = v2.receive(acquisition, symptoms, sink, source.sample_rate, codes, scheme, options)
    if source.is_pipe:
        acquirer.buffer.has_samples(acquirer.buffer.length + CHUNK)
    return result


def _first_acquisition(
    acquisitions: Iterator[Acquisition],
) -> tuple[Acquisition, Symptoms] | tuple[None, None]:
    """Return the first preamble of a file, or else of a probe, or else one with no header."""
    first = None
    for acquisition in acquisitions:
        if acquisition.header and not acquisition.header.flags & PROBE:
            return acquisition, symptoms_of(acquisition)
        if first is None or (acquisition.header and not first[0].header):
            # The buffer will have dropped its samples by the end.
            first = acquisition, symptoms_of(acquisition)
    return first or (None, None)


def _nothing_found(source: Source, samples: int) -> str:
    raw = source.is_pipe and not source.sample_rate
    hint = "; a pipe of raw samples needs its --datatype, and cannot be one sample per symbol" * raw
    return (
        f"no preamble in {samples:,} samples, so nothing was recovered: the start is missing or "
        f"lost in noise, or this is not an intforce signal{hint}"
    )
