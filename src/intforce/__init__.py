"""Cyclic-coded integer-forcing equalization.

The names here are the public API; the modules behind them may change. Each is imported when it
is first used, so that the command line starts quickly.
"""

import importlib
from typing import Any

_HOMES = {
    "BCH": "codes.bch",
    "Channel": "channels.channel",
    "ChaseBCH": "codes.chase",
    "CyclicCode": "codes.cyclic",
    "CyclicLDPC": "codes.ldpc",
    "FrameFormat": "link.frame",
    "InputError": "errors",
    "IntegerForcingReceiver": "link.integer_forcing",
    "Link": "link.link",
    "Reception": "modem.reception",
    "ReedSolomon": "codes.reed_solomon",
    "SignalCode": "codes.signal",
    "Transmitter": "link.transmitter",
    "Uncoded": "codes.uncoded",
    "demodulate": "modem.receive",
    "demodulate_file": "modem.receive",
    "design": "equalizers.design",
    "load_channel": "files.load",
    "load_code": "files.load_code",
    "modulate": "modem.transmit",
    "modulate_file": "modem.transmit",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'intforce' has no attribute {name!r}")
    return getattr(importlib.import_module(f"intforce.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
