"""Each scheme's margin against its receiver's complexity, and against a swept value."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from intforce.report.style import COLOURS, GREY, MARKERS, colour_slots, plain, styled_figure
from intforce.schemes.classes import CLASSES
from intforce.schemes.scheme import is_ideal
from intforce.simulation.required_snr.result import Comparison, half_interval_db, has_answer
from intforce.simulation.study import Study
from intforce.simulation.tables.cells import order_lines
from intforce.simulation.tables.summaries import has_margins

_OURS = {each.ours for each in CLASSES}
_LABEL_OFFSETS = [(x, y) for y in (0, 11, -11, 22, -22, 33, -33) for x in (9, -9)]  # in points


def plot_complexity(rows: Sequence[Comparison]) -> Figure | None:
    """Plot the margin, or else the SNR, against the work. Return ``None`` if no row has both."""
    known = [
        (row, row.hardware, height)
        for row in rows
        if row.hardware and row.hardware["operations"] and not is_ideal(row.scheme)
        if (height := _height(row)) is not None
    ]
    if not known:
        return None
    rates = [row.rate or 0 for row, _, _ in known]
    with styled_figure(6.2, 4.1) as figure:
        axes, points = figure.add_subplot(), {}
        for row, parts, height in known:
            colour, place = (
                COLOURS[0] if row.scheme in _OURS else GREY,
                (parts["operations"], height),
            )
            look: Any = {"color": colour, "marker": "s" if parts["loop_before_decoder"] else "o"}
            axes.errorbar(*place, half_interval_db(row), markersize=6, elinewidth=1, **look)
            points[row.scheme + f" ({row.rate:.2f} bits)" * (max(rates) - min(rates) > 0.03)] = (
                place,
                colour,
            )
        for marker, label in (
            ("o", "No loop before the decoder"),
            ("s", "A DFE or a trellis before it"),
        ):
            axes.plot([], [], marker, color=GREY, label=label)
        work = [parts["operations"] for _, parts, _ in known]
        axes.set(xscale="log", xlim=(min(work) / 2.5, max(work) * 2.5))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_xlabel("Operations a symbol: taps and branch metrics, over all attempts")
        _label_heights(axes, rows)
        figure.legend(loc="outside lower center", ncols=2, fontsize=9)
        _name_points(figure, axes, points)
    return figure


def plot_sweep(studies: Sequence[Study]) -> Figure:
    """Plot each scheme's margin, or else its SNR, against the swept value: a panel a channel."""
    channels = list(dict.fromkeys(each.case.name for each in studies))
    with styled_figure(7.6, 0.4 + 3.7 * len(channels)) as figure:
        for axes, name in zip(
            figure.subplots(len(channels), squeeze=False).flat, channels, strict=True
        ):
            _draw_sweep(axes, [each for each in studies if each.case.name == name])
            axes.set_title(plain(name))
        if lines := order_lines(row for each in studies for row in each.rows):
            remark = lines[0].partition(";")[0] if len(lines) == 1 else ""
            figure.supxlabel(remark, x=0.01, ha="left", size=9, color=GREY)
    return figure


def _draw_sweep(axes: Axes, studies: Sequence[Study]) -> None:
    (name,) = studies[0].sweep or {}
    values = [(each.sweep or {})[name] for each in studies]
    has_units = any(isinstance(value, str) for value in values)
    places = list(range(len(values))) if has_units else values
    schemes = [each.name for each in studies[0].schemes]
    for scheme, slot in zip(schemes, colour_slots(schemes), strict=True):
        points = [
            (place, height, half_interval_db(row) or 0)
            for place, study in zip(places, studies, strict=True)
            for row in study.rows
            if row.scheme == scheme and (height := _height(row)) is not None
        ]
        look: Any = {"color": COLOURS[slot % len(COLOURS)], "marker": MARKERS[slot % len(MARKERS)]}
        is_predicted = any(
            x.method == "predict" for y in studies for x in y.rows if x.scheme == scheme
        )
        look |= {"linestyle": "--" if is_predicted else "-", "markersize": 5, "elinewidth": 1}
        label = scheme + f" ({len(points)} of {len(values)} answers)" * (len(points) < len(values))
        x, y, half = np.reshape(sorted(points), (-1, 3)).T
        axes.errorbar(x, y, half, label=label, **look)
    if not has_units and min(values) > 0 and max(values) > 50 * min(values):
        axes.set_xscale("log")
    elif len(values) <= 12:
        axes.set_xticks(places, [plain(x if isinstance(x, str) else f"{x:g}") for x in values])
    axes.set_xlabel(plain(name))
    _label_heights(axes, [row for each in studies for row in each.rows])
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=9)


def _height(row: Comparison) -> float | None:
    """A row that a count contradicts is not drawn."""
    if not has_answer(row):
        return None
    return row.required_snr_db if row.margin_db is None else row.margin_db


def _label_heights(axes: Axes, rows: Sequence[Comparison]) -> None:
    """Higher is better on either scale."""
    is_predicted = any(row.method == "predict" for row in rows)
    figure = "margin" if has_margins(rows) else "required SNR"
    axes.set_ylabel(
        f"Predicted {figure} (dB)" if is_predicted else f"{figure[0].upper()}{figure[1:]} (dB)"
    )
    axes.margins(y=0.1)
    low, high = axes.get_ylim()
    if not has_margins(rows):
        axes.invert_yaxis()
    elif low < 0 < high:
        axes.axhline(0, color=GREY, linewidth=1)


def _name_points(figure: Figure, axes: Axes, points: dict[str, Any]) -> None:
    """Put each name beside its point, at the nearest place that is free."""
    figure.draw_without_rendering()
    taken = [each.get_window_extent() for each in axes.lines if np.size(each.get_xdata()) == 1]
    for name, (place, colour) in points.items():
        line = {"arrowstyle": "-", "color": colour, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 4}
        for x, y in (*_LABEL_OFFSETS, _LABEL_OFFSETS[0]):
            look: Any = {
                "ha": "left" if x > 0 else "right",
                "va": "center",
                "size": 9,
                "color": colour,
            }
            label = axes.annotate(name, place, (x, y), textcoords="offset points", **look)
            box = label.get_window_extent()
            label.remove()
            if axes.bbox.x0 < box.x0 and box.x1 < axes.bbox.x1 and not box.count_overlaps(taken):
                break
        look["arrowprops"] = line | {"relpos": (x < 0, 0.5)} if y else None
        axes.annotate(name, place, (x, y), textcoords="offset points", in_layout=False, **look)
        taken.append(box)
