"""Touchstone files, versions 1 and 2. scikit-rf parses text that is first checked and tidied."""

import io
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError, whole_number
from intforce.files.content import check_size, count_words, shown
from intforce.limits import MAX_TOUCHSTONE_PORTS, MAX_TOUCHSTONE_VALUES

_OPTIONS = (("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))
_USED = ("version", "number of ports", "two-port data order", "matrix format", "mixed-mode order")
_MOST_LINES = 1_000_000


@dataclass(frozen=True)
class Network:
    """S-parameters ``s[frequency, out, in]``. A mode is S (single-ended), D or C."""

    frequencies: NDArray[Any]
    s: NDArray[Any]
    modes: tuple[str, ...]


def is_touchstone(name: str, content: bytes) -> bool:
    if re.search(r"\.([sghyz]\d+p|ts)(\.txt)?$", name, re.IGNORECASE):
        return True
    start = content[:65536].replace(b"\0", b"")
    return bool(re.search(rb"(?im)^(\[version\]|#.{0,40}\b(ri|ma|db)\s+r\s+\d)", start))


def read_touchstone(name: str, text: str) -> Network:
    """Parse the text of the file ``name``. Nothing here can unpickle, as ``skrf.Network`` does."""
    from skrf.io.touchstone import Touchstone

    check_size("a Touchstone file", text.count("\n"), _MOST_LINES, "lines")
    words = count_words(text, b" \t\n\v\f\x1c\x1d\x1e\x1f?")
    check_size("a Touchstone file", words, MAX_TOUCHSTONE_VALUES, "values")
    option_line, keywords, data = _sections(text)
    if not data:
        raise InputError("this Touchstone file has no data")
    ports = _port_count(name, keywords)
    is_full = keywords.setdefault("matrix format", "full") == "full"
    if keywords["matrix format"] not in ("full", "lower", "upper"):
        raise InputError("[Matrix Format] must be Full, Lower or Upper")
    if not is_full:  # Half a matrix is symmetric, and scikit-rf would transpose the empty half.
        keywords["two-port data order"] = "12_21"
    elif ports == 2 and "version" in keywords and "two-port data order" not in keywords:
        raise InputError("[Two-Port Data Order] is missing, so S21 cannot be told from S12")
    width = 1 + (2 * ports**2 if is_full else ports * (ports + 1))
    records = _records(data, width, ports, may_end_in_noise="version" not in keywords)
    if (stated := keywords.get("number of frequencies", "")).isdecimal() and (
        stated.lstrip("0") != str(len(records))
    ):
        raise InputError(f"the file promises {stated:.20} frequencies and has {len(records):,}")

    keywords |= {"version": "2.0", "number of ports": str(ports)}
    header = [f"[{key}] {keywords[key]}" for key in _USED if key in keywords]
    tidy = io.StringIO("\n".join([*header, option_line, *records]))
    tidy.name = "tidy.ts"
    try:
        with np.errstate(all="ignore"):
            parsed = Touchstone(tidy)
    except (ValueError, IndexError, TypeError):
        raise InputError("[Mixed-Mode Order] does not fit the ports") from None
    return _checked(Network(parsed.f, parsed.s, tuple(map(str, parsed.port_modes))))


def _sections(text: str) -> tuple[str, dict[str, str], list[tuple[int, str]]]:
    """Return the option line, the keywords' values, and the data lines with their numbers."""
    option_line, section = "", "network data"
    keywords: dict[str, str] = {}
    data = []
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("!")[0].strip()
        if line.startswith("#"):
            option_line = option_line or _option_line(line)
        elif line.startswith("["):
            key, _, value = line[1:].lower().partition("]")
            section = " ".join(key.split())
            keywords[section] = value.strip()
        elif line and section in ("reference", "mixed-mode order"):
            keywords[section] += " " + line[:1000].lower() if len(keywords[section]) < 1000 else ""
        elif line and section not in ("noise data", "begin information", "end"):
            data.append((number, line))
    if not option_line:
        raise InputError("this is not Touchstone: it has no option line such as '# GHz S RI R 50'")
    return option_line, keywords, data


def _option_line(line: str) -> str:
    """Return the line in the one order that scikit-rf reads."""
    chosen = [choices[0] for choices in _OPTIONS]
    for word in line[1:1000].lower().split():
        for place, choices in enumerate(_OPTIONS):
            if word in choices:
                chosen[place] = word
                break
        else:
            if not re.fullmatch(r"r|r?\(?[\d.][-+\d.,ej]*\)?|ohms?", word):
                raise InputError(f"the option line has the unknown word {shown(word)}")
    if chosen[1] != "s":
        raise InputError(f"the file holds {chosen[1].upper()}-parameters; export S-parameters")
    return f"# {' '.join(chosen)} r 50"  # The reference impedance is taken as the link's own.


def _port_count(name: str, keywords: dict[str, str]) -> int:
    suffix = re.search(r"\.[a-z](\d+)p(\.txt)?$", name, re.IGNORECASE)
    stated = keywords.get("number of ports", suffix[1] if suffix else "")
    if not stated.isdecimal() or len(stated) > 18:
        raise InputError("the number of ports is unknown: name the file .s2p or .s4p")
    return whole_number("the number of ports", int(stated), 2, MAX_TOUCHSTONE_PORTS)


def _records(
    data: list[tuple[int, str]], width: int, ports: int, may_end_in_noise: bool
) -> list[str]:
    """Join the data lines into one for each frequency, of ``width`` numbers."""
    records: list[str] = []
    pending: list[str] = []
    last = -np.inf
    for number, line in data:
        words = line.split()
        try:
            first, *_ = map(float, words)
        except ValueError:
            hint = " (Touchstone has decimal points, and no commas)" if "," in line else ""
            raise InputError(f"line {number} is not all numbers{hint}: {shown(line)}") from None
        if not pending:
            if ports == 2 and may_end_in_noise and first <= last and len(words) == 5:
                break
            if first < last:
                raise InputError(f"the frequencies must rise, but fall at line {number}")
            last = first
        pending += words
        if len(pending) > width:
            raise InputError(f"line {number} does not fit {ports} ports: are values missing?")
        if len(pending) == width:
            records.append(" ".join(pending))
            pending = []
    if pending:
        raise InputError(f"the data stop within a frequency: cut short, or not of {ports} ports")
    return records


def _checked(network: Network) -> Network:
    frequencies, s = network.frequencies, network.s
    usable = (frequencies >= 0) & (frequencies < 1e18) & (np.abs(s) < 1e15).all(axis=(1, 2))
    if not usable.all():
        raise InputError(f"frequency number {usable.argmin() + 1} has a NaN or an impossible value")
    new = np.r_[True, np.diff(frequencies) > 1e-9]  # Segmented sweeps repeat their joints.
    return Network(frequencies[new], s[new], network.modes)
