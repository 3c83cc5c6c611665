"""The search for the SNR at which a frame error rate falls to a target."""

import itertools
import math
from collections.abc import Generator
from typing import NamedTuple

from intforce.simulation.counts import Budget
from intforce.simulation.error_rates import ErrorRates

CEILING_DB = 45.0
FLOOR_DB = -255.0
_STRIDE_DB = 4.0
_WATERFALL, _WATERFALL_STEPS = 0.3, 4  # Under this error rate, a stride is only this many steps.
_STEEP, _LONGEST_EXTRAPOLATION = math.log(2), 0.4  # per distance between the last two points

_Request = tuple[float, Budget]


class Crossing(NamedTuple):
    """The SNR at the target and its confidence interval. Each is ``None`` if it was not found."""

    snr_db: float | None
    low_db: float | None
    high_db: float | None
    curve: tuple[ErrorRates, ...]
    note: str | None = None


def find_crossing(
    start_db: float, step_db: float, target: float, max_errors: int, block_frames: int
) -> Generator[_Request, ErrorRates, Crossing]:
    """Ask for the rates at one SNR after another, on a grid of ``step_db`` under the ceiling.

    Short runs step up from ``start_db`` and then bisect. They are cheap, because one batch shows
    that an SNR is too low. Full runs then measure the two neighbours that bracket the target, and
    move outward until the 95% confidence band has crossed it too, or is about to. The fixed grid
    lets later searches reuse stored points.
    """
    short = Budget(min(max_errors, 10), math.ceil(min(max_errors, 4) / target))
    # A run without errors must be long enough for its upper bound to be under the target.
    full = Budget(max_errors, math.ceil(max(max_errors, 5 * block_frames) / target))
    curve: dict[float, ErrorRates] = {}

    def measure(snr: float) -> Generator[_Request, ErrorRates, ErrorRates]:
        if snr not in curve:
            curve[snr] = yield snr, full
        return curve[snr]

    high = CEILING_DB - _STRIDE_DB * max((CEILING_DB - start_db) // _STRIDE_DB - 1, 0)
    width = _STRIDE_DB
    while (rates := (yield high, short)).fer > target and high < CEILING_DB:
        width = min(_WATERFALL_STEPS * step_db, width) if rates.fer < _WATERFALL else width
        high += width
    while rates.fer <= target and (width := width / 2) >= step_db:
        if (yield high - width, short).fer <= target:
            high -= width
    # The lower neighbour is needed anyway and ends sooner, so it goes first in case it passes too.
    if rates.fer <= target and (yield from measure(high - step_db)).fer <= target:
        high -= step_db

    top, upward = high, _growing(step_db)
    while (yield from measure(top)).fer > target and top < CEILING_DB:
        top = min(top + next(upward), CEILING_DB)
    snr, steps = high, _growing(step_db)
    # Going on to where many frames fail costs little, and completes the curve.
    while snr > FLOOR_DB and any(rates.fer <= target for rates in curve.values()):
        rates = yield from measure(snr := max(snr - next(steps), FLOOR_DB))
        if rates.fer == 1 or (
            rates.fer_low > target and (rates.fer > _WATERFALL or snr < high - 16)
        ):
            break
    while (pair := _straddle(curve, "fer", target)) and pair[1].snr_db - pair[0].snr_db > step_db:
        yield from measure(
            pair[0].snr_db + (pair[1].snr_db - pair[0].snr_db) / step_db // 2 * step_db
        )
    while curve[top].fer_high > target and top < CEILING_DB and not _extrapolate(curve, target):
        yield from measure(top := min(top + next(upward), CEILING_DB))

    return _crossing_of(curve, target)


def _crossing_of(curve: dict[float, ErrorRates], target: float) -> Crossing:
    """Return where the error rate, given by SNR, and its confidence band cross the target."""
    found, low, top = (_interpolate(curve, name, target) for name in ("fer", "fer_low", "fer_high"))
    top = _extrapolate(curve, target) if top is None else top
    points = tuple(curve[snr] for snr in sorted(curve))
    return (
        Crossing(None, None, None, points) if found is None else Crossing(found, low, top, points)
    )


def _growing(step: float) -> Generator[float, None, None]:
    """Steps that stay small near the crossing, and still reach far in a few runs."""
    for power in itertools.count():
        yield from [step * 2**power] * 2


def _straddle(
    curve: dict[float, ErrorRates], name: str, target: float
) -> tuple[ErrorRates, ErrorRates] | None:
    """Return the first neighbours between which this rate falls to the target."""
    for before, after in itertools.pairwise(curve[snr] for snr in sorted(curve)):
        if getattr(before, name) > target >= getattr(after, name):
            return before, after
    return None


def _interpolate(curve: dict[float, ErrorRates], name: str, target: float) -> float | None:
    """Return where this rate crosses the target, taking its logarithm as linear in dB."""
    if not (pair := _straddle(curve, name, target)):
        return None
    before, after = pair
    first, second = getattr(before, name), getattr(after, name)
    if not second:
        if name == "fer_low":
            return before.snr_db
        second = 0.5 / after.frames
    fraction = math.log(first / target) / math.log(first / second)
    return before.snr_db + fraction * (after.snr_db - before.snr_db)


def _extrapolate(curve: dict[float, ErrorRates], target: float) -> float | None:
    """Return where the band's upper edge crosses the target, if just past the last two points.

    That spares the longest run of all. It needs a steep curve, as a shallow one may be a floor.
    """
    if len(curve) < 2:
        return None
    before, last = (curve[snr] for snr in sorted(curve)[-2:])
    fall, rest = math.log(before.fer_high / last.fer_high), math.log(last.fer_high / target)
    if last.fer > target or fall < _STEEP or not 0 < rest < _LONGEST_EXTRAPOLATION * fall:
        return None
    return last.snr_db + rest / fall * (last.snr_db - before.snr_db)
