"""The bursts of one bit level, sampled once for any decoder that may stand behind its detectors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from intforce.prediction.attempts import Attempts
from intforce.prediction.burst_starts import start_bursts
from intforce.prediction.bursts import Bursts, Links, linked_lags
from intforce.prediction.decoders import Decoder
from intforce.prediction.detectors import Detectors
from intforce.prediction.events import ErrorEvent, error_events, likely_patterns
from intforce.prediction.first_events import Drawn, events_to_draw
from intforce.prediction.lead_errors import bursts_from_lead
from intforce.prediction.placement import place
from intforce.prediction.splitting import Splitter
from intforce.prediction.windows import Start, WindowRunner
from intforce.prediction.words import Estimate, Word

_FURTHER_PATTERNS, _LEAD_PATTERNS = 3, 8  # of each detector
_END_ZONE = 40  # symbols at the end of a frame, at least, whose bursts are sampled there
_END_EFFORT = 0.5


class _End(NamedTuple):
    bursts: Bursts
    symbols: int  # at the end of the frame, in which they start


@dataclass(frozen=True, eq=False)
class BitLevelBursts:
    attempts: Attempts
    links: Links
    inside: Bursts
    end: _End | None  # where the end of a frame leaves a trellis unterminated
    from_lead: Bursts | None
    first_rate: float  # of the first detector's error events, for a symbol
    symbols: int  # that were run through the detectors

    def word(self, decoder: Decoder, rng: np.random.Generator) -> Word:
        attempts = self.attempts
        setting = decoder, attempts.known_zeros(decoder.pad), self.links.longest, rng
        end_zone = self.end.symbols if self.end else 0
        parts = [
            place(self.inside, *setting, crosses=attempts.crosses(decoder.pad), end_zone=end_zone)
        ]
        for bursts in filter(None, (self.end and self.end.bursts, self.from_lead)):
            parts.append(place(bursts, *setting, end_zone=None))
        return Word(parts, math.ceil(decoder.symbols))

    def failure(self, word: Word, decoder: Decoder, rng: np.random.Generator) -> Estimate:
        """Return the probability that this bit level loses a frame."""
        one, depth = Estimate(), decoder.order.interleave
        for each in word.each_alone() if depth > 1 else [word]:  # Their mean is one word's rate.
            own = each.failure(decoder.corrects + 1, self.attempts.deciding(decoder), rng)
            one = one.plus(own, 1 / depth)
        in_any = sum((1 - min(one.value, 1)) ** earlier for earlier in range(decoder.words))
        pairs = self.attempts.cancelling_pairs(self.first_rate * decoder.symbols)
        return Estimate(pairs, wrong_bits=2 * pairs).plus(one, in_any)


def sample_bit_level(
    receiver: Detectors,
    attempts: Attempts,
    decoders: Sequence[Decoder],
    floor: float,
    effort: float,
    rng: np.random.Generator,
) -> BitLevelBursts:
    """Sample the bursts that matter to any of these decoders, beside an error rate of ``floor``."""
    strongest = max(decoders, key=lambda each: each.corrects)
    drawn = events_to_draw(attempts, decoders)
    links = linked_lags(
        [each.event for each in _likeliest(drawn, 1)], attempts.detectors, strongest
    )
    symbols = 0

    def sampled(
        starts: list[Start], further: list[Start], pad: int | None, effort: float
    ) -> Bursts:
        nonlocal symbols
        runner = WindowRunner(receiver, attempts, links, rng, pad)
        started = start_bursts(runner, starts, effort)
        sample = Splitter(runner, decoders, floor).follow(started, further, effort)
        symbols += sample.symbols
        return sample.bursts

    further = _likeliest(drawn, _FURTHER_PATTERNS)
    first, later = ([Start(x.event, range(1), x.fraction) for x in y] for y in (drawn, further))
    inside, end = sampled(first, later, None, effort), None

    cut_off = events_to_draw(attempts, decoders, strongest.pad)
    if _notable(cut_off, drawn):
        longest = max(each.event.errors.size for each in cut_off)
        zone = min(
            max(_END_ZONE, longest + links.longest) + strongest.pad, math.ceil(strongest.symbols)
        )
        first, later = (
            _near_the_end(x, y, attempts, zone, strongest.pad)
            for x, y in ((drawn, cut_off), (further, _likeliest(cut_off, 4 * _FURTHER_PATTERNS)))
        )
        end = _End(sampled(first, later, strongest.pad, _END_EFFORT * effort), zone)
    from_lead = _from_lead(receiver, attempts, drawn, strongest)
    first_rate = sum(each.event.probability for each in drawn if each.event.detector == 0)
    return BitLevelBursts(attempts, links, inside, end, from_lead, first_rate, symbols)


def _likeliest(drawn: Sequence[Drawn], count: int) -> list[Drawn]:
    """Return the events of each detector's first ``count`` patterns."""
    patterns = {each.event.detector: list[object]() for each in drawn}
    for each in drawn:
        if each.pattern not in (own := patterns[each.event.detector]) and len(own) < count:
            own.append(each.pattern)
    return [each for each in drawn if each.pattern in patterns[each.event.detector]]


def _notable(cut_off: Sequence[Drawn], whole: Sequence[Drawn]) -> bool:
    """Say whether some detector errs far more often at the end of a frame than inside it."""
    inside = {each.event.detector: each.event.probability for each in _likeliest(whole, 1)}
    return any(x.event.probability > 2 * inside[x.event.detector] for x in _likeliest(cut_off, 1))


def _near_the_end(
    whole: Sequence[Drawn], cut_off: Sequence[Drawn], attempts: Attempts, zone: int, pad: int
) -> list[Start]:
    """Return where in the last ``zone`` symbols each event can start. Both kinds get half."""
    starts = []
    for each in (*whole, *cut_off):
        model, size = attempts.detectors[each.event.detector].model, each.event.errors.size
        known = max(pad + 1 - len(model.filters[0]), 0) if model.is_modulo else pad
        last = -size - max(each.pattern.observed, known)
        is_whole = each.pattern.observed == model.memory * model.stride
        first = -zone if is_whole else max(-size - each.pattern.observed - model.stride + 1, -zone)
        if first <= last:
            starts.append(
                Start(each.event, range(first, last + 1), each.fraction / (last + 1 - first))
            )
    return starts


def _from_lead(
    receiver: Detectors, attempts: Attempts, drawn: Sequence[Drawn], decoder: Decoder
) -> Bursts | None:
    model = attempts.detectors[0].model
    if (
        attempts.detectors[0].stage
        or not model.reads_undecoded_lead
        or model.response.size <= decoder.pad + 1
    ):
        return None
    q, rails, detector = receiver.frame.q, receiver.frame.rails, receiver.of_bit_level(1)[0]
    patterns = likely_patterns(detector, q, rails, None)
    lower: list[ErrorEvent] = [
        event
        for pattern in patterns[:_LEAD_PATTERNS]
        for event in error_events(pattern, 0, detector, q, rails)
    ]
    upper = [each.event for each in _likeliest(drawn, 2 * _LEAD_PATTERNS)]
    return bursts_from_lead(lower, upper, attempts, decoder)
