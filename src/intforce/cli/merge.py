"""``intforce merge``."""

from pathlib import Path
from typing import Annotated

import typer

from intforce.cli.groups import option


def merge(
    stores: Annotated[
        list[Path], typer.Argument(metavar="STORE...", help="Files written by --store.")
    ],
    *,
    out: Annotated[Path, option("STORE", "The store to add to, or to create.")],
) -> None:
    """Join stores, counting no batch twice."""
    from intforce.simulation.stored import merge_stores

    print(f"Points added or extended in {out}: {merge_stores(*stores, into=out):,}")
