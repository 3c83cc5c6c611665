"""A point of integer forcing under fading, whose draws are designed and run many at a time.

Each draw has the channel, the bits and the noise that it has for any other scheme.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.channels.channel import Channel, noise_variance
from intforce.channels.gaussian import add_noise
from intforce.codes.words import Words
from intforce.equalizers.dft_grid import forcing_equalizers
from intforce.equalizers.equalizer import Equalizer
from intforce.equalizers.model_designer import ModelDesigner
from intforce.errors import InputError
from intforce.frames.format import frame_of
from intforce.frames.mapping import write_levels
from intforce.frames.nested import NestedFrame
from intforce.schemes.build import Build
from intforce.schemes.plan import Plan
from intforce.schemes.receiver import Received, Receiver, retry_failures
from intforce.schemes.stages.forcing import ForcingStage
from intforce.schemes.stages.side_by_side import decode_side_by_side
from intforce.simd.fir_bank import filter_each
from intforce.simd.rails import from_rails
from intforce.simulation.batch import count_errors
from intforce.simulation.point import Point
from intforce.simulation.source import SimulatedSource
from intforce.simulation.stopwatch import timed
from intforce.simulation.workspace import reserve_workspace


class _Predesigned(ModelDesigner):
    """A draw's designer, which may already have the FFE for the best I(D)."""

    best: Equalizer | None = None

    def integer_forcing(
        self, max_taps: int = 8, integer_filter: ArrayLike | None = None, search: str = "exact"
    ) -> Equalizer:
        if integer_filter is None and self.best:
            return self.best
        return super().integer_forcing(max_taps, integer_filter, search)


@dataclass(frozen=True, eq=False)
class GroupedPoint(Point):
    """Batch ``i`` is still draw ``i``, and always runs in the same group, ``group_of(i)``."""

    @property
    def largest_group(self) -> int:
        return self.experiment.draws_per_group

    def batch(self, index: int, count: int = 1) -> tuple[NDArray[np.int64], float]:
        draws = range(index, index + count)
        channels = [self.drawn(each) for each in draws]
        reserve_workspace()
        run = partial(self._bit_errors, draws, channels, self._plans(channels))
        errors, seconds, compiled = timed(run)
        if compiled:  # Run it again, to time it without the compilation.
            _, seconds, _ = timed(run)
        return errors, seconds / errors.size

    def _plans(self, channels: list[Channel]) -> list[Plan | None]:
        """Return the scheme's plan for each channel, or ``None`` where no receiver fits."""
        frame, options = self.experiment.frame, self.experiment.options
        build = replace(cast(Build, self.experiment.scheme.build), trials=False)
        is_pam = self._frame.rails == 1
        designers = [_Predesigned(each, self.snr_db, real_symbols=is_pam) for each in channels]
        taps = np.array([each.white.taps for each in designers])
        equalizers = forcing_equalizers(taps, noise_variance(designers[0].snr_db), frame.pad + 1)
        plans: list[Plan | None] = []
        for designer, best in zip(designers, equalizers, strict=True):
            designer.best = best
            try:
                plans.append(build.plan(frame, designer, **options))
            except InputError:
                plans.append(None)
        return plans

    def _bit_errors(
        self, draws: range, channels: list[Channel], plans: list[Plan | None]
    ) -> NDArray[np.int64]:
        """The draws make their first attempt side by side, and any later one alone."""
        bits, received = self._transmitted(draws, channels)
        decoded = bits ^ (np.arange(bits.shape[2]) % 2 == 0)  # With no plan, half are wrong.
        together = {}
        for row, plan in enumerate(plans):
            if plan and isinstance(plan.first, ForcingStage):
                together[row] = plan
            elif plan:
                decoded[row] = Receiver(plan).receive(received[row]).bits
        if rows := list(together):
            stages = [cast(ForcingStage, each.first) for each in together.values()]
            first = decode_side_by_side(self._frame, stages, received[rows], self.batch_frames)
            for row, own, ok in zip(rows, *first, strict=True):
                retry_failures(together[row], received[row], Received(own, ok))
                decoded[row] = own
        return count_errors(*(each.reshape(-1, bits.shape[2]) for each in (bits, decoded)))

    def _transmitted(self, draws: range, channels: list[Channel]) -> tuple[Words, NDArray[Any]]:
        """Return the bits ``(draws, frames, bits)``, and the received samples of each draw."""
        frame, frames, source = self._frame, self.batch_frames, cast(SimulatedSource, self.source)
        drawn = [source.bits(index, frames, frame.bits_per_frame) for index in draws]
        bits = np.array([each for each, _ in drawn])
        count = frames * frame.symbols_per_frame
        dither = np.tile(frame.dither_from(0, count), len(draws))  # Each draw is a new stream.
        symbols, sent = frame.encode(bits.reshape(-1, frame.bits_per_frame)), np.empty_like(dither)
        write_levels(symbols, dither, frame.q, frame.spacing, sent)
        taps, signals = [each.taps for each in channels], from_rails(sent).reshape(-1, count)
        received = filter_each(signals, taps, [0] * len(taps), count + len(taps[0]) - 1)
        for samples, (_, rng) in zip(received, drawn, strict=True):
            noise = np.zeros((1 + np.iscomplexobj(samples), samples.size), np.float32)
            add_noise(noise, noise_variance(self.snr_db), rng)
            samples += from_rails(noise)
        return bits, received

    @property
    def _frame(self) -> NestedFrame:
        return cast(NestedFrame, frame_of(self.experiment.frame))
