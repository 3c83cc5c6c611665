"""What the lane file and the capture file share, as versioned TOML."""

import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from intforce.errors import InputError, suggestion, whole_number
from intforce.files.content import decode, read_bytes, shown
from intforce.limits import MAX_LANE_FILE_BYTES


def read_toml(path: Path, kind: str, version: int) -> dict[str, Any]:
    """Return the keys of a file that is no newer than ``version``, without that key."""
    text = decode(read_bytes(path, f"a {kind} file", MAX_LANE_FILE_BYTES))
    try:
        keys = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "; write a backslash twice, or use /" * ("\\" in text)
        raise InputError(f"this is not TOML: {error}{hint}") from None
    if whole_number("version", keys.pop("version", version), 1, 2**31) > version:
        raise InputError(
            f"this {kind} is from a newer intforce, which wrote past version {version}"
        )
    return keys


def check_keys(given: Mapping[Any, Any], known: Collection[str], where: str) -> None:
    for name in given:
        if name not in known:
            hint = suggestion(str(name), known, "its keys")
            raise InputError(f"{where} has no key {shown(str(name))}; {hint}")


def quoted(text: str) -> str:
    letters = (x if x.isprintable() and x not in '"\\' else f"\\U{ord(x):08x}" for x in text)
    return f'"{"".join(letters)}"'
