"""The ``intforce`` command.

A command's file holds a function of its name, and the ``EXAMPLES`` that end its ``--help``. It
imports the library inside its functions, so that ``--help`` loads no NumPy.
"""

import atexit
import functools
import gc
import glob
import importlib
import os
import re
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from intforce.blas import ONE_THREAD_ENVIRONMENT
from intforce.cli.groups import with_option_groups
from intforce.cli.help_page import GroupedCommand
from intforce.cli.output import drop_output, is_closed_pipe, note, safe_printing
from intforce.errors import InputError

COMMANDS = (
    *("design", "budget", "capture", "simulate", "compare", "frame", "rates"),
    *("plot", "merge", "figures", "transmit", "receive", "probe"),
)
_NEGATIVE = re.compile(r"-[\d.][-+\d.,;:*eij\s]*|-[\d.]+,(?!.*\.[a-z]\w+$).*", re.IGNORECASE)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"intforce {version('intforce')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", callback=_print_version),
    ] = False,
) -> None:
    """Cyclic-coded integer-forcing equalization: design it, simulate it, compare it."""


def _application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_root)
    for name in COMMANDS:
        module = importlib.import_module(f"intforce.cli.{name}")
        command = with_option_groups(getattr(module, name))
        summary = (command.__doc__ or "").partition("\n")[0]  # Click would cut it short.
        app.command(name, cls=GroupedCommand, short_help=summary, epilog=module.EXAMPLES)(command)
    return app


@functools.cache
def _command() -> Any:
    return typer.main.get_command(_application())


def _prepared(words: Sequence[str], command: Any) -> list[str]:
    """Expand wildcards on Windows, and put a space before taps such as -0.2,1, or they are options.

    An option's value is left as it is. It may be the name of a file, or a pattern of a lane's.
    """
    chosen = command.commands.get(words[0] if words else "", command)
    valued = {
        name
        for each in chosen.params
        for name in each.opts
        if name.startswith("--") and not each.is_flag
    }
    result = []
    for before, word in zip(["", *words], words, strict=False):
        if before in valued:
            result.append(word)
        else:
            result += [f" {word}"] if _NEGATIVE.fullmatch(word) else _expanded(word)
    return result


def _expanded(word: str) -> list[str]:
    """Windows's shells leave * and ? to the program, and give brackets no meaning."""
    if sys.platform != "win32" or not re.search("[*?]", word):
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]"))) or [word]


def _regrouped(words: Sequence[str]) -> list[str]:
    """Repeat --fext and --next before each file that a shell made of their pattern."""
    if len(words) < 2 or words[0] not in ("budget", "compare") or words[1].startswith("-"):
        return list(words)  # A later word could be the through path.
    result, flag = [], ""
    for before, word in zip(["", *words], words, strict=False):
        if word.startswith("-"):
            flag = word
        elif flag in ("--fext", "--next") and before != flag:
            result.append(flag)
        result.append(word)
    return result


def _set_up_own_process() -> None:
    """Besides BLAS, hold back the garbage collector, which walks through every module's objects."""
    os.environ.update(ONE_THREAD_ENVIRONMENT)
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 if it worked, 1 if data were lost, 2 on bad input."""
    if arguments is None:
        arguments = sys.argv[1:]
        _set_up_own_process()
    command = _command()
    with safe_printing():
        try:
            try:
                command(_prepared(_regrouped(arguments), command), prog_name="intforce")
            finally:
                sys.stdout.flush()  # At exit, it would be too late to explain a failure.
        except (InputError, OSError, MemoryError) as error:
            if is_closed_pipe(error):
                drop_output()
                sys.exit(1)
            note(f"intforce: {_cause(error)}")
            sys.exit(2)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}"
    if isinstance(error, MemoryError):
        return f"out of memory: {error}" if str(error) else "out of memory"
    return str(error)
