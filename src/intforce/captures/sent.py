"""What a user's array of sent data may mean: levels, the labels of levels, or bits."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.captures.levels import Levels, mappings
from intforce.captures.sampler import CHUNK, chunks
from intforce.errors import InputError
from intforce.frames.constellation import Constellation
from intforce.limits import MAX_LEVELS

MIN_PERIOD = 127  # symbols. A pulse cannot be told from a pattern that is any shorter.
_OFF_GRID = 0.25  # of the spacing: how far a value may lie from its level
_BITS_PER_SYMBOL = (1, 2, 3, 4, 6, 8)


class Reading(NamedTuple):
    """One reading of the sent data: a label for each symbol, and the maps that may give its level.

    ``labels(start, count)`` takes any start, since the data repeat.
    """

    labels: Callable[[int, int], NDArray[Any]]
    maps: list[tuple[Constellation, Levels]]
    period: int

    def advanced(self, steps: int) -> "Reading":
        return self._replace(labels=lambda start, count: self.labels(start + steps, count))


class Template(NamedTuple):
    """One period of real values that correlate with the symbols, if ``reading`` is right."""

    values: NDArray[Any]
    reading: Reading


def templates_of(sent: NDArray[Any], may_be_qam: bool) -> list[Template]:
    """Return what to look for in the waveform.

    Whole numbers from 0 or 1 up are labels, whose map is not known. The sign of the symbol is then
    the first or the last bit of the label. Two values may also be bits, several to a symbol.
    """
    labels, constellation, is_label = _on_grid(sent)
    if constellation.is_complex and not may_be_qam:
        raise InputError(
            "the sent symbols are QAM and the samples are real: give both I and Q, "
            "at baseband, as --column I,Q"
        )
    labels, count = labels[: period_of(labels)], constellation.levels**constellation.rails
    check_period(labels.size)
    if count > 2 and (not is_label or count & (count - 1)):
        table = np.column_stack(np.divmod(np.arange(count), constellation.levels)[::-1])
        maps = [(constellation, table[None, :, : constellation.rails].astype(np.uint8))]
        return [Template(labels % constellation.levels, _repeating(labels, maps))]
    templates = []
    for bits in (
        [count.bit_length() - 1] if count > 2 else _BITS_PER_SYMBOL[: 6 if may_be_qam else 4]
    ):
        own = labels
        if count == 2:  # An odd number of bits that repeat gives a longer pattern of symbols.
            own = packed(np.tile(labels, bits // math.gcd(bits, labels.size)), bits)
        reading = _repeating(own, list(mappings(bits, may_be_qam)))
        templates += [Template(own >> shift & 1, reading) for shift in {bits - 1: 0, 0: 0}]
    return templates


def packed(bits: NDArray[Any], width: int) -> NDArray[np.uint8]:
    """Return the labels that groups of bits make, with the first bit the most significant."""
    labels = np.zeros(len(bits) // width, np.uint8)
    for position in range(width):
        labels = labels << 1 | bits[position::width]
    return labels


def period_of(labels: NDArray[Any]) -> int:
    """Return the shortest period that the labels show for at least 256 more, or their length."""
    content, start = labels.tobytes(), 0
    opening = labels[:256].tobytes()
    for _ in range(64):
        if (start := content.find(opening, start + 1)) < 0:
            break
        if start % labels.itemsize == 0 and content.startswith(memoryview(content)[start:]):
            return start // labels.itemsize
    return labels.size


def check_period(period: int) -> None:
    if period < MIN_PERIOD:
        raise InputError(
            f"the pattern repeats every {period} symbols, which is so short that an equalizer "
            "would learn the pattern and not the channel; send a longer one, such as PRBS15"
        )


def _repeating(labels: NDArray[Any], maps: list[tuple[Constellation, Levels]]) -> Reading:
    def window(start: int, count: int) -> NDArray[Any]:
        first = labels[start % labels.size :][:count]
        return np.r_[
            first, np.tile(labels, (count - first.size) // labels.size + 1)[: count - first.size]
        ]

    return Reading(window, maps, labels.size)


def _on_grid(sent: NDArray[Any]) -> tuple[NDArray[Any], Constellation, bool]:
    """Return a label for each value, their grid, and whether the values count from 0 or 1."""
    used = sent != 0
    if not used.any():
        raise InputError("the sent symbols are all zero")
    inner = sent[used.argmax() : len(sent) - used[::-1].argmax()]
    if inner.all() and (inner != inner[0]).any():  # Zeros at the ends alone are padding.
        sent = inner
    wide = complex if np.iscomplexobj(sent) and sent.imag.any() else float
    sent = sent if wide is complex else sent.real
    distinct = np.unique(np.r_[sent[:CHUNK], sent.min(), sent.max()]).astype(wide)
    turn: complex = 1
    if wide is complex:  # Square QAM has a negative fourth moment, which shows any rotation.
        centred = distinct - distinct.mean()
        turn = np.exp(-0.25j * np.angle(-np.sum((centred / np.abs(centred).max()) ** 4)))
    values = (distinct * turn).view(float)
    low, span = values.min(), np.ptp(values)
    for levels in range(2, MAX_LEVELS + 1) if span else ():
        steps = (values - low) / span * (levels - 1)
        if (
            np.abs(steps - steps.round()).max() < _OFF_GRID
            and np.unique(steps.round()).size == levels
        ):
            break
    else:
        raise InputError(
            f"the sent data are not PAM or square QAM symbols, one to a value: their "
            f"{distinct.size:,} different values do not lie on evenly spaced levels"
        )
    constellation = Constellation(levels, wide is complex)
    labels = np.empty(len(sent), np.uint16 if constellation.is_complex else np.uint8)
    for start, stop in chunks(0, len(sent)):
        rails = (sent[start:stop].astype(wide) * turn).view(float).reshape(stop - start, -1)
        steps = np.clip(np.rint((rails - low) / span * (levels - 1)), 0, levels - 1)
        labels[start:stop] = steps @ [1, levels][: constellation.rails]
    return labels, constellation, wide is float and low in (0, 1) and span == levels - 1
