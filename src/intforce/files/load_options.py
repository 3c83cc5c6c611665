"""The options that say how to read a channel."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from intforce.channels.pulse import receive_filter
from intforce.channels.units import quantity, with_prefix
from intforce.errors import InputError, one_of, real_number, suggestion, whole_number
from intforce.limits import MAX_TABLE_VALUES

FRONT_ENDS = ("linear", "volterra")
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}


@dataclass(frozen=True)
class LoadOptions:
    """The keywords of ``load_channel``, checked. Those that a source has no use for are ignored."""

    baud: Any = None
    ports: Any = None
    rx_filter: str | None = None
    rx_bandwidth: float = 0.75
    sampling_phase: str = "peak"
    trim: bool = True
    response: str | None = None
    time_step: Any = None
    time_unit: str | None = None
    column: str | int | None = None
    decimal: str | None = None
    delay_spread: Any = None
    skip_rows: int = 0
    exact_noise: bool = False
    front_end: str = "linear"

    def __post_init__(self) -> None:
        for name, unit, low, high in (
            ("baud", "Bd", 1, 1e13),
            ("time_step", "s", 1e-18, 1),
            ("delay_spread", "s", 1e-12, 1),
        ):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, quantity(_flag(name), value, unit, low, high))
        for name, choices in (
            ("sampling_phase", ("peak", "best")),
            ("response", ("taps", "pulse", "impulse", "step", "frequency")),
            ("time_unit", tuple(TIME_UNITS)),
            ("decimal", ("point", "comma")),
            ("front_end", FRONT_ENDS),
        ):
            if (value := getattr(self, name)) is not None:
                one_of(_flag(name), value, choices)
        if self.ports is not None:
            object.__setattr__(self, "ports", read_ports("--ports", self.ports))
        if self.rx_filter is not None:
            receive_filter(str(self.rx_filter), np.zeros(1))
        bandwidth = real_number("--rx-bandwidth, in baud rates,", self.rx_bandwidth, 0.1, 10)
        object.__setattr__(self, "rx_bandwidth", bandwidth)
        whole_number("--skip-rows", self.skip_rows, 0, MAX_TABLE_VALUES)

    @property
    def is_waveform(self) -> bool:
        return self.response in ("pulse", "impulse", "step")

    @classmethod
    def of(cls, **options: Any) -> "LoadOptions":
        """Refuse a keyword that is not an option."""
        names = [each.name for each in fields(cls)]
        for name in sorted(options.keys() - names):
            hint = suggestion(name, [*names, "normalize"], "the options")
            raise InputError(f"a channel has no option {name}; {hint}")
        return cls(**options)

    def details(self) -> tuple[str, ...]:
        """Return a few words for each option that is not at its default."""
        words = []
        for each in fields(self):
            value = getattr(self, each.name)
            if value == each.default or each.name in ("delay_spread", "exact_noise"):
                continue
            text = ",".join(map(str, value)) if isinstance(value, tuple) else value
            text = with_prefix(value, "s") if each.name == "time_step" else text
            text = f"{each.name.replace('_', ' ')} {text}" if each.name != "trim" else "untrimmed"
            words.append(with_prefix(value, "Bd") if each.name == "baud" else text)
        return tuple(words)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def read_ports(name: str, given: str | Sequence[int]) -> tuple[int, ...]:
    words = re.findall(r"[^\s,()\[\]]+", str(given))
    ports = tuple(int(word) if word.isdecimal() and len(word) < 9 else 0 for word in words)
    if len(ports) not in (2, 4) or len(set(ports)) < len(ports) or 0 in ports:
        raise InputError(
            f"{name} must be different ports counted from 1, as IN,OUT or IN+,IN-,OUT+,OUT-, "
            f"not {given!r}"
        )
    return ports
