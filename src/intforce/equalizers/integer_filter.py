"""What counts as an integer filter I(D), and its canonical form."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.errors import InputError
from intforce.limits import MAX_FILTER_COEFFICIENT


def checked_filter(integer_filter: ArrayLike, max_taps: int) -> NDArray[Any]:
    """Return a user's filter as int64, or as complex128 if a tap has an imaginary part."""
    try:
        if isinstance(integer_filter, str):  # as on the command line
            integer_filter = [complex(tap) for tap in integer_filter.replace(",", " ").split()]
        taps = np.atleast_1d(np.asarray(integer_filter))
    except ValueError:
        raise InputError("the filter must be one list of integers") from None
    if taps.dtype.kind not in "iufc" or taps.ndim != 1 or not taps.size:
        raise InputError("the filter must be one list of integers")
    if taps.size > max_taps:
        raise InputError(f"the filter has {taps.size} taps, but at most {max_taps} are allowed")
    taps = taps.astype(complex)
    whole = np.isfinite(taps) & (taps == np.round(taps))
    if not whole.all():
        tap = taps[whole.argmin()]
        raise InputError(f"the filter's taps must be integers, not {tap if tap.imag else tap.real}")
    if not taps.any():
        raise InputError("the filter's taps are all zero")
    if not fits(taps):
        raise InputError(f"the filter's taps must be at most {MAX_FILTER_COEFFICIENT:,} in size")
    return taps if taps.imag.any() else taps.real.astype(np.int64)


def fits(taps: NDArray[Any]) -> bool:
    """Whether the real and imaginary parts are within the limit on a filter's taps."""
    return bool(np.abs(taps.astype(complex).view(float)).max() <= MAX_FILTER_COEFFICIENT)


def trimmed(taps: NDArray[Any]) -> NDArray[Any]:
    """Drop the zeros at both ends, and rotate the first tap into the quadrant re > 0, im ≥ 0."""
    (used,) = taps.nonzero()
    taps = taps[used[0] : used[-1] + 1]
    while not (taps[0].real > 0 and taps[0].imag >= 0):
        taps = taps * (1j if taps.dtype.kind == "c" else -1)
    return taps + 0  # no negative zeros


def canonical(taps: NDArray[Any], channel_taps: NDArray[Any]) -> NDArray[Any]:
    """Return one form for a filter's shifts, unit multiples and mirror image.

    They all have the same noise gain. Of a filter and its mirror image (its conjugate reverse), the
    one more like the channel needs less equalizing.
    """
    forward = trimmed(taps)
    if forward.size == 1 and not forward.imag.any():
        return forward
    mirror = trimmed(forward[::-1].conj())
    if (forward == mirror).all():
        return forward
    likeness = [np.abs(np.correlate(channel_taps, f, "full")).max() for f in (forward, mirror)]
    if abs(likeness[0] - likeness[1]) > 1e-9 * likeness[0]:
        return forward if likeness[0] > likeness[1] else mirror
    return min(forward, mirror, key=lambda f: [(abs(tap), tap.real, tap.imag) for tap in f])


def is_coprime(taps: NDArray[Any]) -> bool:
    """Whether only units divide all the taps, among the Gaussian integers."""
    divisor = 0j
    for tap in map(complex, taps):
        while tap:
            ratio = divisor / tap
            divisor, tap = tap, divisor - tap * complex(round(ratio.real), round(ratio.imag))
    return abs(divisor) == 1


def polynomial_text(taps: Iterable[complex]) -> str:
    """Write taps as 1 - 2D + (1+j)D^3."""
    text = ""
    for power, tap in enumerate(map(complex, taps)):
        if not tap:
            continue
        is_negative = (tap.real, tap.imag) < (0, 0)
        tap = -tap if is_negative else tap
        imaginary = {1.0: "+j", -1.0: "-j"}.get(tap.imag, f"{tap.imag:+g}j")
        size = f"({tap.real:g}{imaginary})" if tap.real else imaginary.lstrip("+")
        size = size if tap.imag else "" if tap == 1 and power else f"{tap.real:g}"
        text += f" {'-' if is_negative else '+'} {size}"
        text += "" if power == 0 else "D" if power == 1 else f"D^{power}"
    return text[3:] if text[1] == "+" else f"-{text[3:]}"
