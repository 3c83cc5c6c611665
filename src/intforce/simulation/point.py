"""One experiment at one SNR, and its seeded batches."""

import statistics
import time
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from intforce.channels.channel import Channel, checked_channel
from intforce.channels.fading import Fading
from intforce.codes.ldpc.cyclic import CyclicLDPC
from intforce.codes.words import Llrs
from intforce.errors import InputError
from intforce.frames.format import frame_of
from intforce.limits import MAX_FRAMES
from intforce.schemes.link import Link, built_in_plan
from intforce.schemes.measurements import aligned_llrs, raw_errors
from intforce.schemes.registry import SCHEMES
from intforce.schemes.scheme import Scheme, takes
from intforce.simulation.batch import frames_per_batch, run_batch
from intforce.simulation.counts import BatchCounts, Span
from intforce.simulation.experiment import Experiment
from intforce.simulation.source import SimulatedSource, Source, generator
from intforce.simulation.stopwatch import timed
from intforce.simulation.workspace import reserve_workspace

_TURBO_GROUP, _RETRY_GROUP = 16, 4  # batches
_RAW_ERRORS, _RAW_SYMBOLS, _RAW_BATCHES, _RAW_DRAWS = 500, 2**16, 32, 256


class Job(Hashable, Protocol):
    """What a worker is given: a point to simulate by Monte Carlo, or one to predict."""

    @property
    def experiment(self) -> Experiment: ...

    @property
    def threads(self) -> int:
        """How many such jobs one process can run at once, before they queue for the GIL."""

    def warm_up(self) -> None:
        """Load what ``run`` needs, in a short time."""

    def run(self, start: int, end: int, max_errors: int) -> Any: ...


@dataclass(frozen=True, eq=False)
class Point:
    """Batch number ``i`` depends on the settings and on ``i`` alone.

    On a fading ensemble a batch is one draw of the channel, and with pilots one draw of those.
    """

    experiment: Experiment
    snr_db: float

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.experiment, self.snr_db)

    @property
    def fades(self) -> bool:
        return isinstance(self.experiment.channel, Fading)

    @property
    def is_redesigned(self) -> bool:
        """Whether each batch has a receiver of its own."""
        return self.fades or self.experiment.has_pilots

    @property
    def threads(self) -> int:
        """Designs hold the GIL for over a third of the time, and long batches for a tenth."""
        return 1 if self.is_redesigned else 4

    @property
    def most_frames(self) -> int:
        """How many frames there are to count."""
        return MAX_FRAMES

    @property
    def source(self) -> Source:
        return SimulatedSource(self.experiment.seed, self.fades)

    def warm_up(self) -> None:
        if self.is_redesigned:
            self.batch(0)
        else:
            run_batch(self.source, self.link, 0, frames_per_batch(self.link, 1))

    @cached_property
    def link(self) -> Link:
        """The design; under fading or with pilots, that for the first draw."""
        return self._design(0)

    @cached_property
    def batch_frames(self) -> int:
        experiment = self.experiment
        if self.is_redesigned:
            return int(experiment.frames_per_draw)
        given = frame_of(experiment.frame)
        samples = min(experiment.scheme.batch_samples, given.most_batch_samples)
        return frames_per_batch(self.link, samples // given.rails)

    @cached_property
    def block_frames(self) -> int:
        """How many consecutive frames have correlated errors, through a fade or an interleaver."""
        return self.batch_frames if self.is_redesigned else int(self.link.frame.frames_per_block)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """All that the counts depend on, as plain JSON values. Names and budgets are left out."""
        return self.experiment.settings() | {
            "snr_db": float(self.snr_db) + 0.0,
            "batch_frames": self.batch_frames,
            "block_frames": self.block_frames,
            "bits_per_frame": int(self.link.frame.bits_per_frame),
            "rate": self._rate(),
        }

    def run(self, start: int, end: int, max_errors: int) -> Span:
        """Count the frames from ``start``, where a batch begins, to ``end`` or to ``max_errors``.

        A batch that ``end`` cuts is run whole, so a short run is the beginning of a long one.
        """
        size, block, began = self.batch_frames, self.block_frames, time.perf_counter()
        failures, seconds, reached, batches = [], 0.0, start, self._batches_from(start // size)
        while reached < end and max_errors > 0:
            errors, spent = next(batches)
            errors = errors[: end - reached]
            if failed := int(np.count_nonzero(errors)):
                by_block = np.bincount(np.flatnonzero(errors) // block)
                blocks, squares = int(np.count_nonzero(by_block)), int(by_block @ by_block)
                counts = BatchCounts(reached // size, failed, int(errors.sum()), blocks, squares)
                failures.append(counts)
                max_errors -= failed
            seconds += spent * errors.size
            reached += errors.size
        return Span(start, reached, failures, seconds, time.perf_counter() - began)

    @property
    def largest_group(self) -> int:
        """The most batches that are sent together, as a power of two.

        A cyclic LDPC decoder takes as long for one word as for 64. In a turbo receiver, the few
        words that iterate again must therefore come from many frames. So must those that a slow
        scheme tries again, to fill the SIMD lanes of its large trellis.
        """
        scheme, code = self.experiment.scheme, self.experiment.frame.codes[0]
        if scheme.name not in SCHEMES or self.is_redesigned:
            return 1
        if takes(scheme, "iterations") and isinstance(code, CyclicLDPC):
            return _TURBO_GROUP
        plan = built_in_plan(self.link) if scheme.batch_samples < Scheme.batch_samples else None
        return _RETRY_GROUP if plan and plan.first.attempts > 1 else 1

    def group_of(self, index: int) -> range:
        """Return the batches that are sent together with this one.

        The groups start small, so that a point at which all frames fail still ends quickly.
        """
        count = min(2 ** (max(index, 1).bit_length() - 1), self.largest_group)
        return range(index - index % count, index - index % count + count)

    def _batches_from(self, index: int) -> Iterator[tuple[NDArray[np.int64], float]]:
        while True:
            group = self.group_of(index)
            errors, seconds = self.batch(group.start, len(group))
            for each in errors.reshape(len(group), -1)[index - group.start :]:
                yield each, seconds
            index = group.stop

    def batch(self, index: int, count: int = 1) -> tuple[NDArray[np.int64], float]:
        """Send ``count`` batches as one. Return each frame's wrong bits, and a frame's seconds."""
        size, is_stateless = count * self.batch_frames, self.experiment.scheme.stateless
        try:
            link = self.link if is_stateless and not self.is_redesigned else self._design(index)
        except InputError:
            if not self.is_redesigned:
                raise
            # No receiver fits this draw, so count half of its bits as wrong.
            return np.full(size, -(-self.link.frame.bits_per_frame // 2)), 0.0
        sent = size + -size % link.frame.frames_per_block
        reserve_workspace()
        run = partial(run_batch, self.source, link, index, sent)
        errors, seconds, compiled = timed(run)
        if compiled and is_stateless:  # Run it again, to time it without the compilation.
            _, seconds, _ = timed(run)
        if sent > size:  # An interleaver's rows differ in error rate, so rotate through them.
            errors = errors[(index * size + np.arange(size)) % sent]
        return errors, seconds / sent

    def raw_error_rate(self) -> float | None:
        """Measure the pre-FEC error rate in a short run. Return ``None`` if it sees no error."""
        if built_in_plan(self.link) is None:
            return None
        wrong = total = 0
        for index in range(_RAW_DRAWS if self.is_redesigned else _RAW_BATCHES):
            with suppress(InputError):  # No receiver fits this draw.
                link = self._design(index) if self.is_redesigned else self.link
                frames = frames_per_batch(link, 1 if self.is_redesigned else _RAW_SYMBOLS)
                marks = raw_errors(link.receiver, *self.source.batch(link, index, frames))
                wrong, total = wrong + int(marks.sum()), total + marks.size
            if not self.is_redesigned and (wrong >= _RAW_ERRORS or not total):
                break
        return wrong / total if wrong else None

    def aligned_llrs(self, symbols: int) -> Iterator[tuple[list[Llrs], int]]:
        """Yield each bit level's LLRs and the number of frames, in batches of this many symbols."""
        frames = frames_per_batch(self.link, 1 if self.is_redesigned else min(symbols, 2**18))
        for index in range(max(round(symbols / (frames * self.link.frame.symbols_per_frame)), 1)):
            link = self._design(index) if self.is_redesigned else self.link
            yield aligned_llrs(link.receiver, *self.source.batch(link, index, frames)), frames

    def _rate(self) -> float:
        """Under fading a rival's prefix or guard follows the channel, so take a mean."""
        if not self.fades or self.link.frame is self.experiment.frame:
            return float(self.link.frame.rate)
        rates = [self.link.frame.rate]
        for index in range(1, 32):
            with suppress(InputError):
                rates.append(self._design(index).frame.rate)
        return float(statistics.harmonic_mean(rates) if len(set(rates)) > 1 else rates[0])

    def drawn(self, index: int) -> Channel:
        """Return a batch's channel: a draw of the ensemble, or the one that they all have."""
        channel = self.experiment.channel
        if not isinstance(channel, Fading):
            return channel
        return checked_channel("a draw", channel.draw(generator(self.experiment.seed, index)))

    def _design(self, index: int) -> Link:
        return self.experiment.link(self.drawn(index), self.snr_db, index)
