"""Short windows of symbols and noise that each hold one burst, and running detectors on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.channels import gaussian
from intforce.codes.words import Words
from intforce.prediction.attempts import Attempts
from intforce.prediction.bursts import Links, keep_burst
from intforce.prediction.decoders import Floats, Indices
from intforce.prediction.detectors import (
    SYMBOL_WORK,
    WINDOWS_AT_ONCE,
    Boundary,
    Detector,
    Detectors,
)
from intforce.prediction.event_table import EventTable, event_table
from intforce.prediction.events import ErrorEvent
from intforce.simd.fir import Fir
from intforce.simd.rails import Rails

WORK = 5e7  # at each level and an effort of 1, in branch metrics
ROOM = 16  # symbols for a burst to grow into
_WINDOWS = 128, 4000  # the fewest at a level, and the most at an effort of 1


class Start(NamedTuple):
    """An event that can start a burst, where it can, and its share of the draws at each."""

    event: ErrorEvent
    positions: range  # from the end of the frame
    fraction: float


@dataclass(frozen=True, eq=False)
class Windows:
    """Each holds one burst. The window is the second axis from the end of the first three."""

    symbols: Words  # [rail, window, position]
    noise: Rails  # the same, white and of unit variance
    errors: Words  # [detector, rail, window, position], modulo q
    anchor: Indices  # the position of the first error
    count: Indices
    last: Indices
    footprint: Indices
    weight: Floats
    replicate: Indices

    def only(self, chosen: NDArray[Any], weight: Floats | None = None) -> "Windows":
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        values = {x.name: getattr(self, x.name) for x in fields(self)}
        values = {name: x.take(chosen, axis=max(x.ndim - 2, 0)) for name, x in values.items()}
        found = Windows(**values)
        return found if weight is None else replace(found, weight=weight)

    @staticmethod
    def joined(parts: Sequence["Windows"]) -> "Windows":
        columns = ([getattr(each, x.name) for each in parts] for x in fields(Windows))
        return Windows(*(np.concatenate(x, axis=max(x[0].ndim - 2, 0)) for x in columns))


class WindowRunner:
    """Draws and detects a bit level's windows: inside a frame, or at its end given ``end_pad``."""

    def __init__(
        self,
        receiver: Detectors,
        attempts: Attempts,
        links: Links,
        rng: np.random.Generator,
        end_pad: int | None = None,
    ) -> None:
        self._receiver, self.attempts = receiver, attempts
        self.links, self.rng, self.end_pad = links, rng, end_pad
        self.detectors, self.q = attempts.detectors, attempts.labelling.q
        models = [each.model for each in self.detectors]
        self.work = SYMBOL_WORK * len(models) + sum(each.branches for each in models)
        self.work *= attempts.labelling.rails
        self.settled = max(map(_look_ahead, self.detectors))
        feedback = min(max(each.response.size - 1 for each in models), links.longest)
        self.pad = max(feedback, *(len(taps) for each in models for taps in each.filters))
        self.pad += len(attempts.labelling.precoder) - 1  # It moves wrong bits that far on.

    def random(self, count: int, size: int) -> tuple[Words, Rails]:
        shape = self.attempts.labelling.rails, count, size
        noise = np.zeros((1, math.prod(shape)), np.float32)
        gaussian.add_noise(noise, 1.0, self.rng)
        return random_symbols(self.q, shape, self.rng), noise.reshape(shape)

    def resized(self, windows: Windows, size: int) -> Windows:
        """Return windows of this size. What is added is fresh, as nothing has depended on it."""
        more = size - windows.noise.shape[2]
        if more <= 0:
            old = windows.symbols, windows.noise, windows.errors
            symbols, noise, errors = (each[..., :size] for each in old)
        else:
            symbols, noise = self.random(len(windows.weight), more)
            symbols = np.dstack([windows.symbols, symbols])
            noise = np.dstack([windows.noise, noise])
            errors = np.pad(windows.errors, [(0, 0)] * 3 + [(0, more)])
        return replace(windows, symbols=symbols, noise=noise, errors=errors)

    def window_count(self, size: int, effort: float) -> int:
        count = min(effort * WORK / (self.work * size), effort * _WINDOWS[1])
        groups = math.ceil(max(count, _WINDOWS[0]) / WINDOWS_AT_ONCE)
        return WINDOWS_AT_ONCE * groups

    def table(
        self, starts: Sequence[Start], origin: int, importance: Floats, inside: range | None = None
    ) -> EventTable:
        positions = [range(origin + x.positions.start, origin + x.positions.stop) for x in starts]
        if inside and self.end_pad is None:
            positions = [inside] * len(starts)
        events = [each.event for each in starts]
        return event_table(events, self.detectors, positions, importance, self.q)

    def equalizer_errors(self, symbols: Words, noise: Rails) -> dict[int, Rails]:
        stages = dict.fromkeys(each.stage for each in self.detectors)
        return {each: self._receiver.equalizer_error(each, symbols, noise) for each in stages}

    def inputs(self, errors: dict[int, Rails]) -> NDArray[np.float32]:
        """Return each detector's ``whitening * e``."""
        return np.stack([filtered(x.model.whitening, errors[x.stage]) for x in self.detectors])

    def detected(
        self,
        symbols: Words,
        noise: Rails,
        equalizer_errors: dict[int, Rails],
        anchor: Indices,
        weight: Floats,
        replicate: Indices,
        origin: int,
    ) -> Windows:
        boundary = Boundary(symbols.shape[2], self.pad)
        if self.end_pad is not None:
            boundary = Boundary(origin, self.end_pad)
        errors = self._receiver.decision_errors(self.detectors, symbols, equalizer_errors, boundary)
        outcome = keep_burst(errors, anchor, self.links, boundary.position)
        return Windows(symbols, noise, errors, anchor, *outcome, weight, replicate)


def random_symbols(q: int, shape: tuple[int, ...], rng: np.random.Generator) -> Words:
    """Where q is a power of two, the top bits of random bytes do, and are drawn far faster."""
    if q.bit_count() > 1:
        return rng.integers(q, size=shape, dtype=np.uint8)
    count = math.prod(shape)
    octets = rng.integers(2**32, size=-(-count // 4), dtype=np.uint32).view(np.uint8)
    return octets[:count].reshape(shape) >> (9 - q.bit_length())


def _look_ahead(detector: Detector) -> int:
    """Return how many samples after an error all but settle it."""
    model = detector.model
    if not model.memory:
        return 0
    energies = np.cumsum(np.abs(model.response[: model.memory * model.stride + 1]) ** 2)
    return int(np.searchsorted(energies, 0.97 * energies[-1])) + 1


def filtered(taps: NDArray[Any], windows: Rails) -> Rails:
    if taps.size == 1:
        return windows
    return Fir(taps)(windows.reshape(len(windows), -1), 0, windows[0].size).reshape(windows.shape)
