"""``intforce figures``."""

from pathlib import Path
from typing import Annotated

import typer

from intforce.cli.output import announce_compilation


def figures(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the figures.")],
    channels: Annotated[
        int, typer.Option(metavar="N", help="Random channels of each length in the densities.")
    ] = 3000,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the random channels.")] = 0,
) -> None:
    """Draw the paper's figures, each as PNG and CSV."""
    from intforce.report.figures import write_figures

    announce_compilation()
    for path in write_figures(folder, channels=channels, seed=seed):
        print(path, flush=True)
