"""A field solver's port impedances, which HFSS and scikit-rf write as comments.

They follow each frequency's data, as a real and an imaginary part for each port, or as a matrix
with those on its diagonal. The S-parameters are then referred to them, and not to the option line.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.files.touchstone.mixed_mode import Port
from intforce.limits import MAX_TOUCHSTONE_VALUES

PAIRED_OHMS = 80.0  # A port with no second wire and a higher reference is taken as differential.
_NUMBERS = r"[-+.\d][-+.\deE \t]*+"
_BLOCK = re.compile(
    rf"(?im)^[ \t]*+![ \t]*+port[ _]?impedances?[ \t:=!]*+"
    rf"({_NUMBERS}$(?:\n++[ \t]*+![ \t]*+{_NUMBERS}$)*+)"
)
_UNIT = re.compile(r"(?i)[(\[]?ohms?\b[)\]]?")
_NOT_RENORMALIZED = re.compile(r"(?i)(not|non|un)[- ]?(re-?)?normali[sz]ed")
_ADVICE = "export the file again, renormalized to 50 ohms"


def renormalized(
    s: NDArray[Any], text: str, comments: str, ports: Sequence[Port], stated: tuple[str, ...]
) -> tuple[NDArray[Any], tuple[str, ...], list[str]]:
    """Return the S-parameters at real, fixed impedances; those impedances; and notes.

    ``stated`` are those of the option line or of ``[Reference]``, if the file has any.
    """
    from skrf.network import renormalize_s

    blocks, reference = _blocks(text), stated or ("50",)
    is_raw = bool(_NOT_RENORMALIZED.search(comments))
    if not (blocks or (is_raw and not stated)):
        return s, reference, []
    ohms = _impedances(blocks, *s.shape[:2])
    with suppress(ValueError):
        if ohms is not None and np.allclose(ohms, np.array(reference, complex), rtol=1e-4):
            return s, reference, []
    if ohms is None:
        problem = "the comments say that the ports have their own impedances, but give none to use"
    elif stated and not is_raw:
        problem = "the port impedances in the comments differ from the reference, and are ignored"
    else:
        usual = [
            _usual_ohms(port, len(ports), own) for port, own in zip(ports, ohms.T, strict=True)
        ]
        named = re.search(r"uses the (power|pseudo) definition", comments)
        with suppress(np.linalg.LinAlgError):
            s = renormalize_s(s, ohms, np.array(usual), "power", named[1] if named else "traveling")
            note = f"renormalized from the port impedances in its comments, {_span(ohms.real)} ohms"
            return s, tuple(f"{each:g}" for each in usual), [note]
        problem = "the data cannot be renormalized from the port impedances in the comments"
    return s, reference, [f"warning: {problem}; {_ADVICE}"]


def _blocks(text: str) -> list[str]:
    """Return the text of each list. Few files have any, and the patterns are slow on megabytes."""
    has_any = re.search("port[ _]?impedance", text.lower())
    return _BLOCK.findall(_UNIT.sub("", text)) if has_any else []


def _impedances(blocks: list[str], frequencies: int, ports: int) -> NDArray[Any] | None:
    """Return ``ohms[frequency, port]``, or None if some are missing or impossible."""
    if len(blocks) not in (1, frequencies) or sum(map(len, blocks)) > 16 * MAX_TOUCHSTONE_VALUES:
        return None
    try:
        values = np.array([np.array(each.replace("!", " ").split(), float) for each in blocks])
        if values.shape[1] in (2 * ports, 2 * ports**2):
            values = values.view(complex)[:, :: 1 if values.shape[1] == 2 * ports else ports + 1]
        ohms = np.broadcast_to(values, (frequencies, ports)).astype(complex)
    except ValueError:
        return None
    return ohms if ((ohms.real > 1e-3) & (np.abs(ohms) < 1e6)).all() else None


def _usual_ohms(port: Port, count: int, own: NDArray[Any]) -> float:
    """Return what 50 ohms on each wire amount to at this port."""
    is_pair = (port.mode == "D" or count == 2) and np.median(own.real) > PAIRED_OHMS
    return 25.0 if port.mode == "C" else 100.0 if is_pair else 50.0


def _span(values: NDArray[Any]) -> str:
    return " to ".join(dict.fromkeys(f"{each:.4g}" for each in (values.min(), values.max())))
