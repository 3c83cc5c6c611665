"""Quantities with SI prefixes, read and written."""

import math
import re

from intforce.errors import InputError, real_number

PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0}
PREFIXES |= {"k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_OTHER_SPELLINGS = {"µ": "u", "μ": "u", "K": "k", "g": "G"}
_QUANTITY = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?) ?([fpnuµμmkKMgGT]?)([A-Za-z]*)")


def quantity(name: str, value: float | str, unit: str, low: float, high: float) -> float:
    """Read a number that may have a prefix and its unit, as ``53.125G`` or ``30ns``."""
    if isinstance(value, str):
        match = _QUANTITY.fullmatch(value.strip())
        spellings = ("", "bd", "baud", "hz") if unit == "Bd" else ("", unit)
        if not match or match[3].lower() not in spellings:
            example = "53.125e9 or 53.125G" if unit == "Bd" else "2e-9 or 2ns"
            raise InputError(f"{name} must be a number such as {example}, not {value.strip()!r}")
        prefix = _OTHER_SPELLINGS.get(match[2], match[2])
        # Through decimal digits, so that 53.125G and 53.125e9 are the same float.
        value = float(f"{real_number(name, match[1], 0, math.inf) * PREFIXES[prefix]:.15g}")
    return real_number(name, value, low, high)


def with_prefix(value: float, unit: str) -> str:
    """Write 26.5625e9 Hz as ``26.5625 GHz``."""
    fitting = [prefix for prefix, size in PREFIXES.items() if size <= abs(value) * (1 + 1e-9)]
    prefix = fitting[-1] if fitting else ""
    return f"{value / PREFIXES[prefix]:.6g} {prefix}{unit}"
