"""One experiment on a capture, at one gain of its residual."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from intforce.captures.recorded import RecordedChannel
from intforce.captures.replay import Replay, check_constellation, trained
from intforce.captures.training import Fold
from intforce.codes.words import Llrs
from intforce.errors import InputError
from intforce.limits import MAX_WORKERS
from intforce.schemes.link import Link
from intforce.schemes.receiver import plan_of
from intforce.simulation.batch import frames_per_batch
from intforce.simulation.point import Point
from intforce.simulation.source import generator
from intforce.simulation.stopwatch import timed

_BATCH_SYMBOLS = 2**20
_RAW_BATCHES = 4


@dataclass(frozen=True, eq=False)
class ReplayedPoint(Point):
    """The frames lie one after another in each half of the capture, and none is replayed twice."""

    @property
    def threads(self) -> int:
        """The samples are too many to send to another process."""
        return MAX_WORKERS

    @cached_property
    def link(self) -> Link:
        """The design that scores the first half."""
        return self._trained(self._folds[0])

    @cached_property
    def batch_frames(self) -> int:
        return frames_per_batch(self.link, _BATCH_SYMBOLS)

    @cached_property
    def most_frames(self) -> int:
        return int(sum(self._blocks) * self.link.frame.frames_per_block)

    @property
    def largest_group(self) -> int:
        return 1

    def batch(self, index: int, count: int = 1) -> tuple[NDArray[np.int64], float]:
        replays = list(self._replays(index))
        errors, seconds, _ = timed(lambda: np.concatenate([x.bit_errors() for x in replays]))
        return errors, seconds / len(errors)

    def raw_error_rate(self) -> float | None:
        marks = [x.raw_errors() for index in range(_RAW_BATCHES) for x in self._replays(index)]
        return sum(int(each.sum()) for each in marks) / sum(each.size for each in marks) or None

    def aligned_llrs(self, symbols: int) -> Iterator[tuple[list[Llrs], int]]:
        frames = min(-(-symbols // self.link.frame.symbols_per_frame), self.most_frames)
        for index in range(-(-frames // self.batch_frames)):
            for replay in self._replays(index):
                levels = replay.aligned_llrs()
                yield levels, levels[0].shape[1]

    def _replays(self, index: int) -> Iterator[Replay]:
        """Yield the part of a batch that lies in each half."""
        frame, rng = plan_of(self.link.receiver).first.frame, generator(self.experiment.seed, index)
        size = self.batch_frames // frame.frames_per_block
        for half, (fold, before) in enumerate(zip(self._folds, (0, self._blocks[0]), strict=True)):
            first = max(index * size - before, 0)
            if (blocks := min((index + 1) * size - before, self._blocks[half]) - first) > 0:
                plan = plan_of((self._second_link if half else self.link).receiver)
                yield Replay(
                    plan, fold, fold.scored[0] + first * frame.symbols_per_block, blocks, rng
                )

    @cached_property
    def _folds(self) -> tuple[Fold, Fold]:
        channel, options = cast(RecordedChannel, self.experiment.channel), self.experiment.options
        return channel.folds_at(self.snr_db, options.get("ffe_taps"), options.get("dfe_taps"))

    @cached_property
    def _blocks(self) -> list[int]:
        length = plan_of(self.link.receiver).first.frame.symbols_per_block
        blocks = [(stop - start) // length for start, stop in (each.scored for each in self._folds)]
        if min(blocks) < 1:
            raise InputError(
                f"too few symbols: each half of the capture must hold a frame, which has {length:,}"
            )
        return blocks

    @cached_property
    def _second_link(self) -> Link:
        return self._trained(self._folds[1])

    def _trained(self, fold: Fold) -> Link:
        own: Any = self.experiment
        scheme = trained(own.scheme, own.frame, own.options, fold)
        link = Link(scheme, own.frame, own.channel, self.snr_db, **own.options)
        check_constellation(plan_of(link.receiver).first.frame.constellation, fold)
        return link
