"""The verdict of a comparison: a few sentences for each class of receiver.

Schemes are ranked by their gap to capacity, so a lower rate earns nothing. Integer forcing has to
beat every baseline scheme that is no more complex and has no better decoder. It is credited with a
win only over one of its own class, with a decoder like its own. The *twin* of an integer-forcing
receiver is the same receiver with I(D) = 1, which shows what the integer filter gains.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from intforce.equalizers.integer_filter import polynomial_text
from intforce.schemes.build import Build
from intforce.schemes.classes import CLASSES, ReceiverClass, class_title
from intforce.schemes.registry import ETHERNET, SCHEMES
from intforce.schemes.scheme import is_ideal
from intforce.simulation.required_snr.result import (
    Comparison,
    cost_db,
    half_interval_db,
    has_answer,
    is_unfiltered,
    model_of,
)
from intforce.simulation.status import Status
from intforce.simulation.tables.cells import order_of
from intforce.simulation.tables.summaries import by_channel, by_class

OUTCOMES = {"wins": "wins", "ties": "ties", "loses": "loses", "idle": "adds nothing"}
_REASONS = {
    Status.DISAGREES: "A count contradicts the prediction",
    Status.LOWER_BOUND_ONLY: "There is no prediction",
}
_SAME_RATE = 1.002  # the ratio of two rates that moves a gap by a few hundredths of a dB
_LONG_WAIT = 4  # times our latency, past which a rival serves other uses


class Contest(NamedTuple):
    title: str  # the class of receiver
    outcome: str  # for integer forcing: a key of OUTCOMES, or "" if there was no contest
    brief: str  # for a table's cell
    sentences: list[str]
    untried: tuple[str, ...] = ()  # strong rivals that a win does not cover

    @property
    def headline(self) -> str:
        result = f"integer forcing {OUTCOMES[self.outcome]}" if self.outcome else "no verdict"
        return f"{self.title}: {result}{' among those tried' * bool(self.untried)}."


def judge(rows: Sequence[Comparison], twins: Sequence[Comparison] = ()) -> list[Contest]:
    """Judge one channel's rows. ``twins`` are the runs with I(D) = 1 that were added."""
    ran = {row.scheme: row for row in (*twins, *rows) if has_answer(row)}
    asked = {row.scheme for row in rows}
    contests = [_contest(each, ran, asked) for each in CLASSES if each.ours in ran]
    left_out = _left_out([*rows, *twins])
    return (contests or _baselines(list(ran.values()), bool(left_out))) + left_out


def best_overall(rows: Sequence[Comparison]) -> list[Comparison]:
    """Return the best scheme that can be built, and then those that are level with it."""
    real = (row for row in rows if has_answer(row) and not is_ideal(row.scheme))
    ranked = sorted((row for row in real if row.required_snr_db is not None), key=cost_db)
    return [row for row in ranked if row is ranked[0] or _outcome(ranked[0], row) == "ties"]


def ranking(rows: Sequence[Comparison]) -> list[str]:
    """Name the best scheme of all, and the best of each class of receiver."""
    if not (best := best_overall(rows)):
        return []
    tied = f" It cannot be told apart from {', '.join(map(_named, best[1:]))}." * (len(best) > 1)
    is_idle = " Its first attempt has I(D) = 1, which is no integer filter." * is_unfiltered(
        best[0]
    )
    rates = [row.rate for row in rows if row.rate]
    by_gap = ", allowing for rate" * (max(rates) > _SAME_RATE * min(rates))
    sentences = [f"Best overall{by_gap}: {_needs(best[0])}{_with_demand(best[0])}.{tied}{is_idle}"]
    by_title = {title: best_overall(own) for title, own in by_class(rows).items()}
    if sum(map(bool, by_title.values())) > 1:
        for title, own in ((x, y) for x, y in by_title.items() if y):
            tied = f", level with {', '.join(row.scheme for row in own[1:])}" * (len(own) > 1)
            sentences.append(f"Best of {title.lower()} receivers{by_gap}: {_needs(own[0])}{tied}.")
    return sentences


def _with_demand(row: Comparison) -> str:
    return ", and its transmitter must know the channel" * row.transmitter_needs_channel


def _baselines(rows: Sequence[Comparison], is_partial: bool) -> list[Contest]:
    """Rank the rows where there is no integer-forcing receiver to judge."""
    real = sorted((row for row in rows if not is_ideal(row.scheme)), key=cost_db)
    if not real:
        return []
    among = "with an answer" if is_partial else "tried"
    if real[0].required_snr_db is None:
        which = among if is_partial else "here"
        return [Contest("Baselines", "", "", [f"No practical scheme {which} reaches the target."])]
    limit = " that can be built" * (len(rows) > len(real))
    tied = [row.scheme for row in real[1:] if _outcome(real[0], row) == "ties"]
    rank = (
        f"and cannot be told apart from {', '.join(tied)}"
        if tied
        else f"the best of those {among}{limit}"
    )
    return [Contest("Baselines", "", "", [f"{_needs(real[0])}, {rank}."])]


def _left_out(rows: Sequence[Comparison]) -> list[Contest]:
    sentences = [
        f"{reason} for {', '.join(names)}."
        for status, reason in _REASONS.items()
        if (names := [row.scheme for row in rows if status.is_in(row.note)])
    ]
    return [Contest("Left out", "", "", sentences)] if sentences else []


def overall(rows: Sequence[Comparison], twins: Sequence[Comparison] = ()) -> list[str]:
    """Sum up many channels: each class, and the paper's receiver against a plain DFE."""
    extra, tallies = by_channel(twins), {each.title: Counter[str]() for each in CLASSES}
    plain = tallies["Plain if against dfe"] = Counter()
    partial = set()  # classes with a win that left strong rivals out
    for channel, own in by_channel(rows).items():
        for contest in judge(own, extra.get(channel, ())):
            if contest.outcome:
                tallies[contest.title][contest.outcome] += 1
                partial |= {contest.title} if contest.untried else set()
        pair = {row.scheme: row for row in own if has_answer(row)}
        if pair.keys() >= {"if", "dfe"} and (outcome := _outcome(pair["if"], pair["dfe"])):
            plain["idle" if outcome != "loses" and is_unfiltered(pair["if"]) else outcome] += 1
    return [
        f"{title}{', among those tried' * (title in partial)}: integer forcing "
        + ", ".join(f"{words} on {found[key]}" for key, words in OUTCOMES.items() if found[key])
        + f" of {found.total()}."
        for title, found in tallies.items()
        if found
    ]


def _contest(kind: ReceiverClass, ran: dict[str, Comparison], asked: set[str]) -> Contest:
    ours, twin = ran[kind.ours], ran.get(kind.without_filter)
    no_harder = CLASSES[CLASSES.index(kind) :: -1]
    names = [name for each in no_harder for name in each.schemes[1:]]
    present = sorted((ran[name] for name in names if name in ran), key=cost_db)
    rivals = [row for row in present if ours.soft_decoding or not row.soft_decoding]
    outcome = _outcome(ours, rivals[0]) if rivals else ""
    brief = _brief(ours, rivals[0]) if outcome else ""
    if outcome == "wins" and not any(_is_like(ours, row) and row.scheme in asked for row in rivals):
        outcome = brief = ""

    sentences = [f"{_needs(ours)}{_with_filter(ours)}."]
    if ours.required_snr_db is None:
        sentences += [f"{_needs(row)}." for row in rivals[:1]]
    else:
        # The best rival, the best that asks no more of the link than we do, and today's links.
        others = [row for row in rivals if row is not twin]
        modest = [row for row in others if not _demand(ours, row)]
        usual = [row for row in others if row.scheme in ETHERNET]
        for row in {row.scheme: row for row in others[:1] + modest[:1] + usual[:1]}.values():
            sentences.append(f"It {_against(ours, row)}{_caveat(ours, row)}.")
        if is_unfiltered(ours):
            outcome, brief = "idle", "I(D) = 1" + f"; {brief}" * (outcome == "loses")
            sentences.append(f"With this filter it reduces to {kind.without_filter}.")
            if twin and _outcome(ours, twin) == "wins":
                sentences[-1] = f"It {_against(ours, twin)} only by retries with other filters."
        elif twin:
            sentences.append(_filter_gain(ours, twin))
    if softer := [row.scheme for row in present if row not in rivals]:
        sentences.append(f"Excluded, as they use soft-decision decoding: {', '.join(softer)}.")
    strongest = [name for each in no_harder for name in each.rivals[: each.strongest]]
    untried = tuple(name for name in strongest if name not in ran)
    if not untried or outcome not in ("wins", ""):
        return Contest(kind.title, outcome, brief, sentences)
    is_capture = ours.method == "replay" or model_of(ours)
    barred = [name for name in untried if is_capture and _changes_waveform(name)]
    if not_asked := [name for name in untried if name not in (*asked, *barred)]:
        sentences.append(f"Not tried: {', '.join(not_asked)}.")
    if barred:
        sentences.append(f"A capture cannot be replayed through {' or '.join(barred)}.")
    return Contest(kind.title, outcome, brief, sentences, untried)


def _changes_waveform(scheme: str) -> bool:
    build = SCHEMES[scheme].build
    return isinstance(build, Build) and build.changes_waveform


def _is_like(ours: Comparison, other: Comparison) -> bool:
    is_same_class = class_title(ours.scheme) == class_title(other.scheme)
    return is_same_class and bool(ours.soft_decoding) == bool(other.soft_decoding)


def _outcome(ours: Comparison, other: Comparison) -> str:
    """Two schemes whose confidence intervals overlap are a tie."""
    if ours.required_snr_db is None or other.required_snr_db is None:
        if ours.required_snr_db is None:
            return "" if other.required_snr_db is None else "loses"
        return "wins"
    lead = cost_db(other) - cost_db(ours)
    first, second = (ours, other) if lead > 0 else (other, ours)
    above = (first.required_snr_high_db or math.inf) - (first.required_snr_db or 0)
    below = (second.required_snr_db or 0) - (second.required_snr_low_db or -math.inf)
    return "ties" if abs(lead) <= above + below else "wins" if lead > 0 else "loses"


def _named(row: Comparison) -> str:
    return f"{row.scheme} ({order})" if (order := order_of(row)) else row.scheme


def _needs(row: Comparison) -> str:
    unchecked = ", and not checked by a count" * Status.UNCHECKED.is_in(row.note)
    how = f" (predicted{unchecked})" * (row.method == "predict" and row.required_snr_db is not None)
    if model := model_of(row):
        how = f" (predicted for {model}{unchecked})"
    if row.required_snr_db is None:
        return f"{_named(row)} does not reach the target{how}"
    if row.margin_db is not None:
        return f"{_named(row)} has a margin of {row.margin_db:+.2f}{_interval(row)} dB{how}"
    return f"{_named(row)} needs {row.required_snr_db:.2f}{_interval(row)} dB{how}"


def _interval(row: Comparison) -> str:
    half = half_interval_db(row)
    return "" if half is None else f" ± {half:.2f}"


def _with_filter(row: Comparison) -> str:
    return "" if row.filter is None else f" with I(D) = {polynomial_text(row.filter)}"


def _brief(ours: Comparison, other: Comparison) -> str:
    lead = cost_db(other) - cost_db(ours)
    return f"{lead:+.2f} dB on {other.scheme}" if math.isfinite(lead) else f"on {other.scheme}"


def _against(ours: Comparison, other: Comparison) -> str:
    if ours.required_snr_db is None or other.required_snr_db is None:
        return f"reaches the target, unlike {_named(other)}"
    outcome, lead = _outcome(ours, other), cost_db(other) - cost_db(ours)
    if outcome == "ties":
        return f"cannot be told apart from {_named(other)}"
    side = "ahead of" if outcome == "wins" else "behind"
    is_unequal = abs(lead - (other.required_snr_db - ours.required_snr_db)) >= 0.005
    return f"is {abs(lead):.2f} dB {side} {_named(other)}" + " (allowing for rate)" * is_unequal


def _caveat(ours: Comparison, other: Comparison) -> str:
    """Say how a rival differs, in whichever side's favour."""
    is_simpler = class_title(other.scheme) != class_title(ours.scheme)
    is_harder = bool(ours.soft_decoding and not other.soft_decoding)
    has = " and ".join(
        ["a simpler receiver"] * is_simpler + ["a hard-decision decoder"] * is_harder
    )
    if demand := _demand(ours, other):
        return f", {demand}{f' but which has {has}' * bool(has)}"
    return f", which has {has}" * bool(has)


def _demand(ours: Comparison, other: Comparison) -> str:
    """Say what a rival asks of the link that integer forcing does not, if anything."""
    if other.transmitter_needs_channel:
        return "whose transmitter must know the channel"
    if ours.latency and other.latency and other.latency > _LONG_WAIT * ours.latency:
        return f"whose latency is {other.latency / ours.latency:.0f} times as long"
    return ""


def _filter_gain(ours: Comparison, twin: Comparison) -> str:
    if twin.required_snr_db is None:
        return f"The filter is what gets it there: with I(D) = 1, {_needs(twin)}."
    gain = cost_db(twin) - cost_db(ours)
    caveat = ", which is within the confidence intervals" * (_outcome(ours, twin) == "ties")
    worth = f"is worth {gain:.2f}" if gain >= 0 else f"costs {-gain:.2f}"
    return f"The filter {worth} dB{caveat}: with I(D) = 1, {_needs(twin)}."
