"""``intforce transmit``."""

import contextlib
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from intforce.cli.link_options import FrameOptions
from intforce.cli.output import JsonFlag, announce_compilation, print_json


def transmit(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="Any file, of at most 1 GiB.")],
    *,
    out: Annotated[Path, typer.Option(metavar="X.sigmf-meta", help="The recording to write.")],
    framing: FrameOptions,
    json: JsonFlag = False,
) -> None:
    """Turn a file into a SigMF recording, at one sample a symbol."""
    from intforce.files.recording import check_length, ordinary_size

    length = check_length(ordinary_size(source))  # before the slow imports

    from intforce.modem.layout import Layout
    from intforce.modem.transmit import modulate_file

    announce_compilation()
    layout = Layout(framing.frame(), length)
    with tidy_termination():
        meta = modulate_file(source, out, layout.frame)
    frames = layout.data_blocks * layout.block_frames
    if json:
        print_json({"out": str(meta), "bytes": length, "frames": frames, "samples": layout.samples})
    else:
        print(f"Sent {length:,} bytes in {frames:,} frames: {layout.samples:,} samples in {meta}")


@contextlib.contextmanager
def tidy_termination() -> Iterator[None]:
    """Unwind on SIGTERM as on Ctrl-C, so that no half-written file is left behind."""
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
