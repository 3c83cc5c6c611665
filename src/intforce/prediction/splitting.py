"""Multilevel splitting, which follows error bursts down to those far too rare to be seen.

At level g, the windows with at least g errors are resampled, so that each number of wrong code
symbols keeps as many. Each then gets new endings.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intforce.prediction.burst_starts import Started
from intforce.prediction.bursts import REPLICATES, Bursts, joined
from intforce.prediction.code_symbols import errors_from_start
from intforce.prediction.decoders import Decoder, Floats, Indices, WrongBits
from intforce.prediction.endings import LONGEST, Endings
from intforce.prediction.failure import PredictionFailed
from intforce.prediction.resampling import attempt_weights, resample, strata_of
from intforce.prediction.windows import WORK, Start, WindowRunner, Windows
from intforce.prediction.words import poisson_tail

_MOST_WORK = 300  # times that at one level, in all
_NEGLIGIBLE = 2e-3  # of the bursts with as many errors, or of the frame error rate
_LEAST_EFFORT = 0.2  # at a level whose bursts are seldom in a lost word
_COMMON = 0.95  # of the bursts
_SURVIVING = 0.3  # of the bursts at one level, that should reach the next


class Sample(NamedTuple):
    bursts: Bursts
    symbols: int  # that were run through the detectors


class Splitter:
    """Follows bursts until they end, or are too rare to matter beside the error rate ``floor``."""

    def __init__(self, runner: WindowRunner, decoders: Sequence[Decoder], floor: float) -> None:
        self._runner, self._attempts, self._floor = runner, runner.attempts, floor
        self._decoder = max(decoders, key=lambda each: each.corrects)
        # The bursts that start in a word, for a weight of 1.
        self._per_word = self._decoder.word_symbols if runner.end_pad is None else 1
        self._is_shared = len({each.corrects for each in decoders}) > 1

    def follow(self, started: Started, further: Sequence[Start], effort: float) -> Sample:
        """``further`` are the events that may be forced after a burst's first."""
        (windows, origin, symbols), runner = started, self._runner
        endings = Endings(runner, further, origin, self._decoder)
        found, level, step = list[Bursts](), 1, 1
        ended = np.zeros(self._decoder.corrects + 2)  # the rate of bursts with each count
        while len(windows.weight):
            wrong = self._attempts.wrong_bits(windows.errors, windows.symbols, runner.rng)
            columns = [errors_from_start(x, len(windows.weight), self._decoder) for x in wrong]
            counts = np.minimum(np.column_stack(columns), len(ended) - 1)
            if not found:
                rates = windows.weight * self._per_word / REPLICATES
                deciding = self._attempts.deciding(self._decoder)
                by_attempt = attempt_weights(counts, rates, len(ended) - 1, deciding)
                common = _common_count(windows)
                is_common = self._is_common(windows, common)
                found.append(self._bursts(windows, wrong, is_common, ~is_common, origin))
            scores = np.rint(counts @ by_attempt).astype(np.intp)
            strata = strata_of(scores)
            is_going = windows.count >= level
            ended += np.bincount(scores, windows.weight * ~is_going, len(ended)) / REPLICATES
            matters, influence, deserved = self._matters(
                windows, windows.weight * is_going, strata, scores, ended
            )
            is_going &= matters
            is_cut_short = is_going & (windows.last - windows.anchor > self._longest)
            is_going &= ~is_cut_short
            is_new = ~is_going & ~self._is_common(windows, common)
            found.append(self._bursts(windows, wrong, is_new, is_cut_short, origin))
            if not is_going.any():
                break
            size = endings.size(windows, is_going, level, step)
            chosen, weights = resample(
                *(windows.weight * is_going, windows.replicate, strata),
                endings.preference(windows.last - windows.anchor, scores),
                influence,
                runner.window_count(size, deserved * effort / 2),
                runner.rng,
            )
            before = weights.sum()
            parents = windows.only(chosen, weights)
            windows, gain = endings.draw(parents, size, level, step)
            symbols += 2 * len(chosen) * size
            if symbols * runner.work > _MOST_WORK * WORK * max(effort, 1):
                raise PredictionFailed("its error bursts are too long to follow with its detector")
            level, step = level + step, self._step(windows, before / gain, level, step)
        return Sample(joined(found), symbols)

    def _matters(
        self, windows: Windows, going: Floats, strata: Indices, scores: Indices, ended: Floats
    ) -> tuple[NDArray[np.bool_], Floats, float]:
        """Say which windows can still change the frame error rate, how much, and the effort due.

        A burst that already defeats the decoder matters only as it may reach into the next word.
        """
        rates, is_fatal = np.bincount(strata, going)[strata] / REPLICATES, scores == len(ended) - 1
        so_far = ended + np.bincount(scores, going, len(ended)) / REPLICATES
        tail = poisson_tail(so_far * self._per_word)
        rough_fer = 0.0 if self._is_shared else tail[-1]
        as_many = np.cumsum(ended[::-1])[::-1][scores]
        overhang = (
            windows.last - windows.anchor + self._runner.links.longest
        ) / self._decoder.symbols
        matters = (
            rates * np.where(is_fatal, np.minimum(overhang, 1) / 10, 1) > _NEGLIGIBLE * as_many
        )
        matters &= rates * self._per_word > _NEGLIGIBLE * max(self._floor, 0.1 * rough_fer)
        influence = ~is_fatal * tail[::-1][scores] * self._per_word / REPLICATES
        in_lost_word = 1.0 if self._is_shared else going @ influence / max(rough_fer, self._floor)
        deserved = float(np.clip(in_lost_word**0.5, _LEAST_EFFORT, 1))
        return matters & (rough_fer < 0.999), influence, deserved

    def _is_common(self, windows: Windows, most: int) -> NDArray[np.bool_]:
        """Mark the short bursts of one event, which the first sample gives more exactly."""
        gaps = windows.last - windows.anchor + 1 - windows.count
        return (windows.count <= most) & (gaps <= self._runner.settled)

    def _step(self, windows: Windows, before: float, level: int, step: int) -> int:
        """Skip levels where most bursts go on by themselves."""
        surviving = windows.weight[windows.count >= level + step].sum() / before
        wanted = step * math.log(_SURVIVING) / math.log(min(max(surviving, 1e-9), 0.99))
        return int(np.clip(wanted, 1, 1 + (level + step) // 3))

    @property
    def _longest(self) -> int:
        return min(
            max(int(3 * self._decoder.symbols), 24 * self._runner.links.longest, 512), LONGEST
        )

    def _bursts(
        self,
        windows: Windows,
        wrong: tuple[WrongBits, ...],
        chosen: NDArray[np.bool_],
        is_cut_short: NDArray[np.bool_],
        origin: int,
    ) -> Bursts:
        numbers, bits = np.cumsum(chosen) - 1, self._attempts.labelling.bits_per_symbol
        own = (WrongBits(*(column[chosen[each.row]] for column in each)) for each in wrong)
        return Bursts(
            rate=windows.weight[chosen] / REPLICATES,
            replicate=windows.replicate[chosen],
            start=windows.anchor[chosen] - origin,
            length=(windows.last - windows.anchor + 1)[chosen],
            footprint=windows.footprint[chosen],
            is_cut_short=is_cut_short[chosen],
            wrong=tuple(
                WrongBits(numbers[x.row], x.position - bits * windows.anchor[x.row], x.rail)
                for x in own
            ),
        )


def _common_count(windows: Windows) -> int:
    """Return the number of errors that nearly all bursts stay within."""
    totals = np.cumsum(np.bincount(windows.count, windows.weight))
    return int(np.searchsorted(totals, _COMMON * totals[-1]))
