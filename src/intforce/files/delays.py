"""Taps that come with their delays, and so need not be neighbours."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.errors import InputError
from intforce.files.content import shown
from intforce.limits import MAX_CHANNEL_TAPS

_DELAY = re.compile(r"(?i)((tap|path)[ _]?)?(delays?|lags?|tau)(?![a-z])")
_POSITION = re.compile(r"(?i)(tap[ _]?)?(index|n|k|cursor|position)|symbol")
_SECONDS = re.compile(r"(?i)(?<![a-z])([fpnuµμm]?s|sec|seconds)(?![a-z])")


def is_delay(name: str, values: NDArray[Any]) -> bool:
    """Tell whether a column says where each tap lies."""
    return bool(_DELAY.match(name) or (_POSITION.fullmatch(name) and has_gaps(values)))


def has_gaps(values: NDArray[Any]) -> bool:
    """Tell whether the values are rising whole numbers that leave some out."""
    steps = np.diff(values.real)
    return bool(_are_whole(values) and (steps > 0).all() and (steps > 1).any())


def placed(taps: NDArray[Any], name: str, delays: NDArray[Any]) -> NDArray[Any]:
    """Return the taps at their delays in symbols, counted from the earliest."""
    if _SECONDS.search(name) or not _are_whole(delays):
        raise InputError(
            f"the delays in {shown(name)} are not whole symbols: write them so, or name the "
            "column time and give --response"
        )
    if np.ptp(delays.real) >= MAX_CHANNEL_TAPS:
        raise InputError(f"the delays in {shown(name)} span over {MAX_CHANNEL_TAPS:,} taps")
    places = (delays.real - delays.real.min()).astype(int)
    if np.unique(places).size < places.size:
        raise InputError(f"two taps have the same delay in {shown(name)}")
    spread = np.zeros(places.max() + 1, taps.dtype)
    spread[places] = taps
    return spread


def check_even(name: str, times: NDArray[Any]) -> None:
    """Refuse times that cannot be one a symbol."""
    steps = np.diff(times.real)
    if steps.size and not 0 < steps.max() < 1.5 * steps.min():
        raise InputError(f"{shown(name)} does not rise evenly, so these are not one tap a symbol")


def _are_whole(values: NDArray[Any]) -> bool:
    return bool((values == values.real.round()).all())
