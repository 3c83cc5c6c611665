"""Writing a probe, and choosing the best settings for a channel from its recording."""

import bisect
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from intforce.blas import one_blas_thread
from intforce.errors import InputError, real_number
from intforce.files.recordings.source import open_source
from intforce.files.recordings.writer import holds_complex, is_for_devices, write_signal
from intforce.modem.options import options_of
from intforce.modem.probe.band_selection import FILE_BYTES, Band, aligned_bands, best_band
from intforce.modem.probe.decoding_trial import DecodingTrial
from intforce.modem.probe.mcs_tables import Mcs, integer_forcing_table, linear_tables
from intforce.modem.probe.sounding import ROLLOFF, measurements, probe_signal
from intforce.modem.profile import SOUND_RATES, Profile
from intforce.modem.v2.diagnosis import impairment
from intforce.modem.v2.layout import LayoutV2
from intforce.modem.v2.preamble import CHANNEL_PERIODS

_LENGTHS = (256, 512, 1024, 2048)
_MAX_FRAMES = 90  # per second, since each has a fixed cost in the receiver
_FINALISTS, _CLOSE = 3, 0.9  # bands that are tried, if above this fraction of the best rate


@dataclass(frozen=True)
class Advice:
    """What ``read_probe`` returns: the settings with the highest net rate on one channel.

    Attributes:
        profile: The settings, ready for ``modulate``.
        options: The same, as options for ``intforce transmit``.
        bits_per_second: The net rate for a file of 20,000 bytes, preamble included.
        snr_db: The predicted SNR at a linear equalizer's output, in dB.
        scheme: The receiver that suffices: ``"le"``, or ``"if"`` where an integer filter gains.
        note: A sentence on what costs rate, such as clipping or a recording that lacks part of the
            probe, or ``None``.

    Examples:
        With advice such as ``read_probe`` gives, send with its profile:

        >>> import intforce
        >>> cable = intforce.Profile.named("cable")
        >>> advice = intforce.Advice(cable, ["--profile", "cable"], 165_500, 50.0, "le")
        >>> sound = intforce.modulate(b"hello", advice.profile)
        >>> intforce.demodulate(sound, scheme=advice.scheme).data
        b'hello'
    """

    profile: Profile
    options: list[str]
    bits_per_second: float
    snr_db: float
    scheme: str
    note: str | None = None


@one_blas_thread
def write_probe(
    out: str | os.PathLike[str], sample_rate: float = 48_000, *, datatype: str | None = None
) -> Path:
    """Write a probe: a known signal for channel sounding.

    It is a series of short transmissions in ever wider bands, and as sound at the default rate it
    lasts 24 s. Play it at the volume that you will send with, and give what was recorded to
    ``read_probe``.

    Args:
        out: The path to write, as for ``modulate_file``. A sound file, or real samples, give a
            probe of sound. Complex samples give one of I/Q, as does SigMF by default.
        sample_rate: The sender's samples per second: at least 8,000, and for sound at most 192,000.
        datatype: The type of raw or SigMF samples, by SigMF's name for it, such as ``"ri16_le"``.

    Returns:
        The path that was written; for SigMF, that of its metadata.

    Raises:
        InputError: If the sample rate is out of range, or ``out`` cannot be written or cannot hold
            such samples.

    Examples:
        >>> import pathlib, soundfile, tempfile
        >>> import intforce
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = intforce.write_probe(pathlib.Path(folder, "probe.wav"), sample_rate=8000)
        ...     print(f"{soundfile.info(path).duration:.0f} s")
        7 s
    """
    iq = holds_complex(Path(out), datatype)
    iq = not is_for_devices(Path(out), datatype) if iq is None else iq
    rate = real_number("the sample rate", sample_rate, *((8000, 1e12) if iq else SOUND_RATES))
    return write_signal(Path(out), probe_signal(rate, iq), datatype, ())


@one_blas_thread
def read_probe(
    recording: str | os.PathLike[str],
    *,
    datatype: str | None = None,
    sample_rate: float | None = None,
) -> Advice:
    """Choose the band, the frame and the pad with the highest net rate, from a recorded probe.

    It measures the linear equalizer's error in each of the probe's bands, and runs the decoders of
    candidate frames with that error as noise, at a margin of 0.7 dB. That takes some seconds.

    Args:
        recording: The path of the recording of ``write_probe``'s signal, in any form that
            ``demodulate_file`` reads.
        datatype: The type of raw samples, as for ``demodulate_file``.
        sample_rate: The samples per second of raw samples.

    Returns:
        The best settings, and the rate to expect.

    Raises:
        InputError: If the recording cannot be read, it holds no probe, or no frame decodes on the
            channel.

    Examples:
        The channel here is AWGN:

        >>> import pathlib, soundfile, tempfile
        >>> import intforce
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = intforce.write_probe(pathlib.Path(folder, "probe.wav"), sample_rate=8000)
        ...     sound, rate = soundfile.read(path)
        ...     soundfile.write(path, intforce.Channel([1]).apply(sound, snr_db=25, rng=1), rate)
        ...     advice = intforce.read_probe(path)
        >>> advice.scheme, 7000 < advice.bits_per_second < 11_000
        ('le', True)
    """
    with open_source(Path(recording), datatype, sample_rate) as source:
        measured, missing = measurements(source)
    bands = sorted(map(best_band, measured), key=lambda band: -band.rate)
    if not bands:
        raise InputError("no probe was found in this recording; make one with probe --out")
    finalists = [
        *(band for band in bands[:_FINALISTS] if band.rate > _CLOSE * bands[0].rate),
        *aligned_bands(bands[0]),
    ]
    found = [advice for band in finalists for advice in _advice(band)]
    if not found:
        best_db = bands[0].snr_db
        raise InputError(f"no frame decodes on this channel, whose best SNR is {best_db:.1f} dB")
    best = max(found, key=lambda advice: advice.bits_per_second)
    return replace(best, note="; ".join(filter(None, [missing, best.note])) or None)


def _advice(band: Band) -> Iterator[Advice]:
    """Yield the fastest frame of each length that decodes."""
    trial, sent = DecodingTrial(band), band.measured.sent
    snr_db = band.snr_db
    limit = impairment(band.measured.symptoms)
    lengths = [each for each in _LENGTHS if each * _MAX_FRAMES >= band.baud] or _LENGTHS[-1:]
    linear = (table for length in lengths for table in linear_tables(length))
    for table in [integer_forcing_table(band.pad)] if band.pad else linear:
        if (mcs := _fastest_mcs(table, trial)) is None:
            continue
        profile = Profile(
            *(mcs.frame(), band.baud, band.carrier, sent.sample_rate),
            rolloff=ROLLOFF,
            echo=float(f"{0.75 * CHANNEL_PERIODS * band.period / band.baud:.2g}"),
            iq=sent.iq,
        )
        rate = 8 * FILE_BYTES * band.baud / LayoutV2.of(profile, FILE_BYTES).symbols
        note = limit.sentence if limit and mcs is not table[-1] else None
        yield Advice(profile, options_of(profile), rate, snr_db, "if" if band.pad else "le", note)


def _fastest_mcs(table: list[Mcs], trial: DecodingTrial) -> Mcs | None:
    failing = bisect.bisect(table, False, key=lambda mcs: not trial.passes(mcs.frame()))
    return table[failing - 1] if failing else None
