"""Printing: results go to standard output, and everything else to standard error."""

import json
import math
import sys
from typing import Annotated, Any

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]


def note(message: str) -> None:
    """Tell the user something that is not a result."""
    print(message, file=sys.stderr, flush=True)


def announce_compilation() -> None:
    """Say so if this run has to compile."""
    from intforce.simd.jit import on_first_compile

    on_first_compile(lambda: note("Compiling kernels for this processor; later runs reuse them."))


def print_json(value: Any) -> None:
    """Print strict JSON: ``null`` for what is not finite, ``[re, im]`` for complex numbers."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return [_plain(value.real), _plain(value.imag)]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
