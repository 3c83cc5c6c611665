"""The types of stored samples, by SigMF's names for them."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError
from intforce.files.content import shown

RAW = {".cf32": "cf32_le", ".cfile": "cf32_le", ".cs16": "ci16_le", ".cs8": "ci8", ".cu8": "cu8"}


def datatype_of(path: Path, given: str | None) -> str | None:
    """Return the type of raw samples that was given, or else that of the name's extension."""
    return given or RAW.get(path.suffix.lower())


def sample_type(name: Any) -> tuple[np.dtype[Any], int]:
    """Return the type of one component of a sample, and how many there are."""
    pattern = r"([rc])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?"
    match = re.fullmatch(pattern, str(name).strip().lower())
    if not match:
        found = "missing" if name is None else shown(str(name))
        raise InputError(f"the datatype must be like cf32_le, ri16_be or cu8, and is {found}")
    width = int(match[2][1:]) // 8
    if width > 1 and not match[3]:
        raise InputError(f"the datatype {match[0]} needs its byte order, _le or _be")
    order = ">" if match[3] == "_be" else "<"
    return np.dtype(f"{order}{match[2][0]}{width}"), 1 + (match[1] == "c")


def scaled(stored: NDArray[Any]) -> NDArray[Any]:
    """Return the components of samples as floats, with integers scaled to ±1."""
    values = np.ascontiguousarray(stored, np.result_type(stored.dtype, np.float32))
    if stored.dtype.kind != "f":
        values *= 2.0 ** (1 - 8 * stored.dtype.itemsize)
        values -= stored.dtype.kind == "u"
    return values
