"""``intforce receive``."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from intforce.cli.groups import Subject, given
from intforce.cli.link_options import FrameOptions, ReceiverOptions, scheme_keywords
from intforce.cli.modem_options import DATATYPE_HELP, hertz
from intforce.cli.output import JsonFlag, announce_compilation, beside, note, print_json
from intforce.cli.running import tidy_termination
from intforce.errors import InputError

if TYPE_CHECKING:
    from intforce.modem.reception import Reception

EXAMPLES = """
# From sound, with a plot of the spectrum, the channel and the constellation
intforce receive sent.wav --out copy.txt --plot received.png

# From a radio's raw samples
intforce receive sent.cs16 --sample-rate 200k --out copy.txt
"""


def receive(
    context: typer.Context,
    recording: Annotated[
        Path,
        Subject.INPUT.argument("RECORDING", "Sound, SigMF, raw samples, or - for a pipe."),
    ],
    *,
    out: Annotated[
        Path, Subject.OUTPUT.option("FILE", "Written only if every byte is right; - for a pipe.")
    ],
    datatype: Annotated[str | None, Subject.INPUT.option("TYPE", DATATYPE_HELP)] = None,
    sample_rate: Annotated[
        str | None, Subject.INPUT.option("HZ", "Of raw samples, for the report.")
    ] = None,
    plot: Annotated[
        Path | None,
        Subject.OUTPUT.option("FILE", "Draw the spectrum, the channel and the constellation."),
    ] = None,
    framing: FrameOptions,
    scheme: Annotated[
        str | None,
        Subject.RECEIVERS.option(
            "NAME", "The receiver: le, if, if-np, ... Default: the simplest that works."
        ),
    ] = None,
    receiving: ReceiverOptions,
    json: JsonFlag = False,
) -> None:
    """Synchronize to a recording, estimate the channel, and recover the file.

    It exits 1 if data are lost. Sound and I/Q carry the sender's settings, so the frame is needed
    only at one sample per symbol, or for a code that was read from a file.
    """
    from intforce.files.recordings.source import open_source

    if plot:
        from intforce.report.style import plot_format

        plot_format(plot)
        if plot.resolve() in (out.resolve(), recording.resolve()):
            raise InputError("--plot must not be the recording or the output")
    # A bad recording is refused before anything is compiled.
    with open_source(recording, datatype, hertz("--sample-rate", sample_rate)) as source:
        from intforce.modem.receive import receive_into

        announce_compilation()
        frame, options = framing.frame(), scheme_keywords(receiving)
        with tidy_termination():
            result = receive_into(source, out, frame, given(context, "code"), scheme, options)
    with beside(out):
        if json:
            print_json(_as_json(result))
        else:
            print(_as_text(result, out))
    if plot:
        from intforce.report.reception_plot import plot_reception
        from intforce.report.style import save

        save(plot_reception(result), plot)
    if not result.ok:
        note(f"intforce: {result.problem}. {out} was not written.")
        raise typer.Exit(1)


def _as_json(result: "Reception") -> dict[str, Any]:
    return {
        "ok": result.ok,
        "problem": result.problem,
        "bytes": result.length,
        "frames": result.frames,
        "failed_frames": result.failed_frames,
        "lost_frames": [[run.start, run.stop] for run in result.lost_frames],
        "lost_bytes": [[run.start, run.stop] for run in result.lost_bytes],
        "start": result.start,
        "gain": result.gain,
        "carrier_offset": result.carrier_offset,
        "snr_db": result.snr_db,
        "taps": result.taps,
        "filter": result.integer_filter,
        "version": result.version,
        "cause": result.cause,
        "repaired_frames": result.repaired_frames,
        "clock_offset_ppm": result.clock_offset_ppm,
        "scheme": result.scheme,
        "options": result.options,
    }


def _as_text(result: "Reception", out: Path) -> str:
    taps = f"{result.taps.size} {'tap' if result.taps.size == 1 else 'taps'}"
    rows = {
        "Preamble": f"at sample {result.start:,}",
        "Channel": f"{taps}, gain {result.gain:.4g}, SNR {result.snr_db:.1f} dB",
    }
    if result.options:
        rows["Link"] = shlex.join(result.options)
    if result.clock_offset_ppm is not None:
        rows["Clock"] = f"{result.clock_offset_ppm:+z,.1f} ppm"
    if result.taps.dtype.kind == "c":
        rows["Carrier"] = f"{result.carrier_offset:+.2e} cycles per symbol"
    if result.version > 1 and result.scheme:
        rows["Receiver"] = result.scheme
    if result.integer_filter is not None:
        taps = result.integer_filter.tolist()
        rows["I(D)"] = ",".join(f"{tap if tap.imag else tap.real:g}" for tap in taps)
    if result.frames is not None:
        rows["Frames"] = f"{result.frames:,}, of which {result.failed_frames:,} failed"
        if result.repaired_frames:
            rows["Frames"] += f", and {result.repaired_frames:,} were restored from parity"
    if result.ok:
        rows["Wrote"] = f"{result.length:,} bytes to {out}; the checksum holds"
    return "\n".join(f"{name:<9} {text}" for name, text in rows.items())
