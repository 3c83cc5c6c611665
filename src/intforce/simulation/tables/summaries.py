"""The tables of comparisons."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from intforce.channels.notes import is_warning
from intforce.equalizers.integer_filter import polynomial_text
from intforce.schemes.classes import CLASSES, OTHERS, class_title
from intforce.simulation.required_snr.result import (
    Comparison,
    cost_db,
    half_interval_db,
    model_of,
    target_of,
)
from intforce.simulation.status import Status
from intforce.simulation.tables.cells import METHODS, number, order_lines, with_orders
from intforce.simulation.tables.formats import Table

_AFTER_GAP = 9  # where the columns go that only some tables have
_WIDEST_FILTER = 16  # characters; the verdict and the JSON have a longer one in full
_COUNTS = {
    "ffe_taps": "FFE taps",
    "feedback_taps": "feedback taps",
    "states": "states",
    "branches": "branch metrics",
    "attempts": "attempts",
    "operations": "operations",
}
_WARNING_MARK, _MODEL_MARK = " †", " ‡"


def comparison_table(rows: Sequence[Comparison]) -> Table:
    """One channel's schemes, with all that is known of each."""
    header = ["scheme", "filter", "decoder", "Tx knows H", "rate", "SNR (dB)", "+-", "gap (dB)"]
    cells = [
        [
            row.scheme,
            _filter(row),
            {None: "-", True: "soft", False: "hard"}[row.soft_decoding],
            "yes" if row.transmitter_needs_channel else "no",
            number(row.rate, ".3f"),
            _required(row),
            _half_interval(row),
            number(row.gap_to_capacity_db, ".2f"),
            number(row.gap_to_gaussian_rate_db, ".2f"),
            number(row.raw_error_rate, ".1e"),
            number(row.ber, ".1e"),
            number(row.latency, ","),
            number(row.seconds_per_symbol and row.seconds_per_symbol * 1e9, ",.0f"),
        ]
        for row in rows
    ]
    table = Table([*header, "i.i.d. gap", "pre-FEC", "BER", "latency", "ns/symbol"], cells, left=4)
    if any(row.method != "count" or model_of(row) for row in rows):
        table.header.insert(_AFTER_GAP, "method")
        for line, row in zip(cells, rows, strict=True):
            method = METHODS[row.method] + " (model)" * bool(model_of(row))
            line.insert(_AFTER_GAP, method if row.curve else "-")
    if has_margins(rows):
        table.header.insert(_AFTER_GAP, "margin (dB)")
        for line, row in zip(cells, rows, strict=True):
            line.insert(_AFTER_GAP, number(row.margin_db, "+.2f"))
    return with_orders(table, rows)


def hardware_table(rows: Sequence[Comparison]) -> Table:
    """What each receiver is made of, where that is known."""
    lines = [
        [
            row.scheme,
            " + ".join(map(_decoder_text, parts["decoders"])),
            "yes" if parts["loop_before_decoder"] else "no",
            *(number(parts[key], ",") for key in _COUNTS),
        ]
        for row in rows
        if (parts := row.hardware)
    ]
    return Table(["receiver", "decoder", "loop", *_COUNTS.values()], lines, left=3)


def _decoder_text(decoder: Mapping[str, Any]) -> str:
    if (size := decoder["field_size"]) is None:
        return str(decoder["code"])
    field = f"2^{size.bit_length() - 1}" if size.bit_count() == 1 else size
    return f"GF({field}) t={decoder['corrects']}"


def has_margins(rows: Iterable[Comparison]) -> bool:
    return any(row.margin_db is not None for row in rows)


def classed_table(rows: Sequence[Comparison]) -> Table:
    """The same, under a heading for each class of receiver."""
    table, lines = comparison_table(rows), []
    cells = {name: rest for name, *rest in table.rows}
    for title, own in by_class(rows).items():
        lines.append([title, *[""] * (len(table.header) - 1)])
        lines.extend([f"  {row.scheme}", *cells[row.scheme]] for row in own)
    return table._replace(rows=lines)


def full_table(rows: Sequence[Comparison]) -> Table:
    """Every channel's schemes, one under another."""
    table = comparison_table(rows)
    lines = [[row.channel, *cells] for row, cells in zip(rows, table.rows, strict=True)]
    return Table(["channel", *table.header], lines, left=table.left + 1)


def summary_table(rows: Sequence[Comparison]) -> Table:
    """Every channel in one table: the SNR needed or a lane's margin, and the gap to capacity."""
    schemes = list(dict.fromkeys(row.scheme for row in rows))
    lines = []
    for channel, own in by_channel(rows).items():
        cells = {
            row.scheme: (_required(row) if row.margin_db is None else f"{row.margin_db:+.2f}")
            + ("" if row.gap_to_capacity_db is None else f" ({row.gap_to_capacity_db:.2f})")
            + _MODEL_MARK * bool(model_of(row))
            + _WARNING_MARK * _has_warning(row)
            for row in own
        }
        lines.append([channel, *(cells.get(scheme, "") for scheme in schemes)])
    for name, field, scale, form in [
        ("rate", "rate", 1, ".3f"),
        ("latency", "latency", 1, ",.0f"),
        ("ns/symbol", "seconds_per_symbol", 1e9, ",.0f"),
    ]:
        columns = ([getattr(row, field) for row in rows if row.scheme == each] for each in schemes)
        ranges = (_range([x * scale for x in values if x is not None], form) for values in columns)
        lines.append([name, *ranges])
    return Table(["channel", *schemes], lines)


def summary_legend(rows: Sequence[Comparison]) -> str:
    kinds = {row.margin_db is None for row in rows if row.required_snr_db is not None}
    figure = "SNR in dB" if False not in kinds else "Margin in dB"
    figure = "SNR in dB, or with a sign the margin," if len(kinds) > 1 else figure
    counted = {row.scheme: None for row in rows if row.method != "predict" and row.required_snr_db}
    how = ", predicted" + f" except for {', '.join(counted)}" * bool(counted)
    how *= any(row.method == "predict" for row in rows)
    first, *others = {target_of(own) for own in by_channel(rows).values()}
    target = "each row's frame error rate" if others else f"a frame error rate of {first:g}"
    models = f"{_MODEL_MARK} For a Gaussian model of the capture, and not from its samples."
    warnings = models * any(map(model_of, rows)) + "".join(
        f"{_WARNING_MARK} {row.scheme} on {row.channel}: {row.note}."
        for row in filter(_has_warning, rows)
    )
    return (
        f"{figure} for {target}{how}; "
        f"in brackets, the gap to capacity at that rate.{warnings}"
        + "".join(f" {line}" for line in order_lines(rows))
    )


def _has_warning(row: Comparison) -> bool:
    return any(each.is_in(row.note) for each in Status if is_warning(each.value))


def by_class(rows: Iterable[Comparison]) -> dict[str, list[Comparison]]:
    """Group rows by their class of receiver, from the simplest up, and the best of each first."""
    groups: dict[str, list[Comparison]] = {each.title: [] for each in CLASSES} | {OTHERS: []}
    for row in sorted(rows, key=cost_db):
        groups[class_title(row.scheme)].append(row)
    return {title: own for title, own in groups.items() if own}


def by_channel(rows: Iterable[Comparison]) -> dict[str, list[Comparison]]:
    groups: dict[str, list[Comparison]] = {}
    for row in rows:
        groups.setdefault(row.channel, []).append(row)
    return groups


def _filter(row: Comparison) -> str:
    """Return I(D), or a precoder as 1/(P(D))."""
    taps = row.filter or row.precoder
    if taps is None:
        return "-"
    text = polynomial_text(taps).replace(" ", "")
    text = text if row.filter or len(taps) == 1 else f"1/({text})"
    return text if len(text) <= _WIDEST_FILTER else f"{text[: _WIDEST_FILTER - 3]}..."


def _half_interval(row: Comparison) -> str:
    half = half_interval_db(row)
    return "-" if row.required_snr_db is None else "?" if half is None else f"{half:.2f}"


def _required(row: Comparison) -> str:
    if row.required_snr_db is not None:
        return f"{row.required_snr_db:.2f}"
    if row.required_snr_low_db is not None:
        return f"> {row.required_snr_low_db:.2f}"
    if Status.NOT_REACHED.is_in(row.note):
        return "not reached"
    return "-" if row.curve else "cannot run"


def _range(values: list[float], form: str) -> str:
    ends = dict.fromkeys(format(end(values), form) for end in (min, max)) if values else ["-"]
    return " to ".join(ends)
