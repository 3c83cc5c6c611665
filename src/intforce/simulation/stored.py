"""Reading stores as curves, and merging them."""

from collections.abc import Iterable
from typing import Any

from intforce.errors import InputError
from intforce.simulation.counts import Tally
from intforce.simulation.point import canonical
from intforce.simulation.rates import ErrorRates, error_rates
from intforce.simulation.store import Store, StorePath

# The settings that may tell two curves apart, and how a legend shows each.
_LABELS = {"code": "{}", "modulation": "{}", "pad": "pad {}", "dither": "{} dither"}


def read_curves(*stores: StorePath) -> dict[str, list[ErrorRates]]:
    """Return the curves in these stores, each under a label that says how it differs.

    A point found in several stores counts once. Runs that differ only in their seed are added.
    """
    longest: dict[str, tuple[str, dict[str, Any], Tally]] = {}
    for path in stores:
        with Store(path) as store:
            for record in store.records():
                key = canonical(record.settings)
                if key not in longest or longest[key][2].frames < record.frames:
                    longest[key] = record.channel, record.settings, record.tally()
    if not longest:
        raise InputError(f"there are no counts in {', '.join(map(str, stores)) or 'no store'}")

    curves: dict[str, tuple[str, dict[str, Any], dict[float, list[Tally]]]] = {}
    for channel, settings, tally in longest.values():
        key = canonical(settings | {"snr_db": None, "seed": None})
        by_snr = curves.setdefault(key, (channel, settings, {}))[2]
        by_snr.setdefault(settings["snr_db"], []).append(tally)
    labels = _labels([(channel, settings) for channel, settings, _ in curves.values()])
    return {
        label: [
            error_rates(channel, settings | {"snr_db": snr_db}, _total(tallies))
            for snr_db, tallies in sorted(by_snr.items())
        ]
        for label, (channel, settings, by_snr) in zip(labels, curves.values(), strict=True)
    }


def merge_stores(*stores: StorePath, into: StorePath) -> int:
    """Add to the store ``into`` what it lacks, and return how many points were new or longer."""
    for path in stores:
        with Store(path):
            pass
    grown = 0
    with Store(into, create=True) as target:
        for path in stores:
            if not target.path.samefile(path):
                with Store(path) as source:
                    grown += target.write(source.records())
    return grown


def distinct(names: Iterable[str]) -> list[str]:
    """Number the names that repeat."""
    found: dict[str, None] = {}
    for name in names:
        unique, count = name, 1
        while unique in found:
            unique = f"{name} ({(count := count + 1)})"
        found[unique] = None
    return list(found)


def _total(tallies: list[Tally]) -> Tally:
    return Tally(*map(sum, zip(*tallies, strict=True)))


def _labels(curves: list[tuple[str, dict[str, Any]]]) -> list[str]:
    facts = [
        {"channel": channel}
        | {name: form.format(settings[name]) for name, form in _LABELS.items()}
        | {name: f"{name} {value}" for name, value in settings["options"].items()}
        for channel, settings in curves
    ]
    labels = []
    for own, (_, settings) in zip(facts, curves, strict=True):
        peers = [
            other
            for other, (_, theirs) in zip(facts, curves, strict=True)
            if theirs["scheme"] == settings["scheme"]
        ]
        shown = [
            fact
            for name, fact in own.items()
            if any(other.get(name, fact) != fact for other in facts)
            or any(name not in other for other in peers)
        ]
        labels.append(", ".join([settings["scheme"], *shown]))
    return distinct(labels)
