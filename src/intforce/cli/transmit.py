"""``intforce transmit``."""

from pathlib import Path
from typing import Annotated

import typer

from intforce.cli.groups import Subject
from intforce.cli.link_options import FrameOptions
from intforce.cli.modem_options import DATATYPE_HELP, BandOptions, frame_or_profile
from intforce.cli.output import JsonFlag, announce_compilation, beside, print_json
from intforce.cli.running import tidy_termination

EXAMPLES = """
# As sound, for a loudspeaker and a microphone
intforce transmit letter.txt --out sent.wav --profile room

# As I/Q samples, for a radio
intforce transmit letter.txt --out sent.cs16 --baud 50k --sample-rate 200k
"""


def transmit(
    context: typer.Context,
    source: Annotated[
        Path, Subject.INPUT.argument("FILE", "The file to send, of at most 1 GiB; or - for a pipe.")
    ],
    *,
    out: Annotated[
        Path,
        Subject.OUTPUT.option(
            "X.wav", "The recording; or X.flac, X.cs16, X.cu8, X.sigmf-meta, or - for a pipe."
        ),
    ],
    band: BandOptions,
    datatype: Annotated[str | None, Subject.OUTPUT.option("TYPE", DATATYPE_HELP)] = None,
    framing: FrameOptions,
    json: JsonFlag = False,
) -> None:
    """Turn a file into sound or into a radio's samples.

    A profile has a frame of its own. Any option of the frame replaces all of it, and the others
    then take the defaults shown.
    """
    from intforce.files.content import ordinary_size
    from intforce.modem.payload import check_length

    if str(source) != "-":
        check_length(ordinary_size(source))  # before the slow imports

    from intforce.modem.transmit import send

    announce_compilation()
    with tidy_termination():
        sent = send(source, out, frame_or_profile(context, out, datatype, band, framing), datatype)
    rate = 8 * sent.length / sent.seconds if sent.seconds else None
    with beside(out):
        if json:
            counts = {"bytes": sent.length, "frames": sent.frames, "samples": sent.samples}
            timing = {"seconds": sent.seconds, "bits_per_second": rate}
            print_json({"out": str(sent.out), **counts, **timing})
            return
        speed = f", {sent.seconds:.3g} s at {rate:,.0f} bit/s" if sent.seconds else ""
        print(
            f"Sent {sent.length:,} bytes in {sent.frames:,} frames: "
            f"{sent.samples:,} samples in {sent.out}{speed}"
        )
