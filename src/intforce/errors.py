"""The one exception that bad input raises, and the checks that most arguments need."""

import difflib
import operator
from collections.abc import Collection
from typing import Any


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause.

    It is a ``ValueError``. Any public function raises it for a value past its limits, whether or
    not its own description says so. The command line prints the message, and exits with status 2.

    Examples:
        >>> import intforce
        >>> try:
        ...     intforce.Channel([0, 0])
        ... except intforce.InputError as error:
        ...     print(error)
        the taps are all zero, so nothing gets through
    """


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return ``value`` as an int, if it is a whole number from ``low`` to ``high``."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}") from None
    if not low <= number <= high:
        raise InputError(f"{name} must be from {low:,} to {high:,}, not {number:,}")
    return number


def real_number(name: str, value: Any, low: float, high: float) -> float:
    """Return ``value`` as a float, if it is a number from ``low`` to ``high``."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {value!r}") from None
    if not low <= number <= high:  # NaN too
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {number:g}")
    return number


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return ``value`` if it is among ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def suggestion(wrong: str, choices: Collection[str], what: str) -> str:
    """Name the choice that was probably meant, or else list them all as ``what``."""
    close = difflib.get_close_matches(wrong[:80].lower(), choices, n=1)
    return f"did you mean {close[0]}?" if close else f"{what} are {', '.join(choices)}"
