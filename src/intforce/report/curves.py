"""Error-rate curves with their confidence bands."""

import math
from collections.abc import Iterable, Mapping, Sequence
from textwrap import fill
from typing import Any, NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from intforce.arguments import suggests_keywords
from intforce.errors import InputError
from intforce.report.errors_plot import draw_errors
from intforce.report.style import (
    COLOURS,
    GREY,
    MARKERS,
    colour_slots,
    curve_of,
    figure_of,
    horizontal_axis,
    is_one_column,
    one_panel,
    palette,
    plain,
    styled_figure,
    unless_set,
)
from intforce.schemes.classes import OTHERS
from intforce.schemes.scheme import is_ideal
from intforce.simulation.error_rates import ErrorRates
from intforce.simulation.required_snr.result import Comparison
from intforce.simulation.status import Status
from intforce.simulation.tables.summaries import by_channel, by_class

Curves = Mapping[str, Sequence[ErrorRates]]
_FEW = 6  # curves of several channels that can share a panel
_MANY = 8  # schemes of one channel, past which each class of receiver gets its own panels
_MOST_ROWS = 300
_HIGH = 0.1  # a frame error rate
_PREDICTED: Any = {"linestyle": "--", "marker": "_"}
_TITLES = {
    "ber": "Bit error rate",
    "outage": "Outage: realizations with a frame error",
    "raw_error_rate": "Pre-FEC error rate, predicted",
}


class _Row(NamedTuple):
    title: str
    curves: Curves
    remark: str = ""


class _View(NamedTuple):
    """What is along the horizontal axis, and the user's axes to draw on, if any."""

    field: str = "snr_db"
    label: str = "SNR (dB)"
    ax: Axes | None = None
    is_one_panel: bool = False


@suggests_keywords
def plot_error_rates(
    results: Iterable[ErrorRates] | Iterable[Comparison] | Curves,
    *,
    axis: str = "snr",
    ax: Axes | None = None,
) -> Figure:
    """Draw error rates against the SNR or Eb/N0.

    It shows frame error rates with their 95% confidence bands, and beside them bit error rates, or
    outage under fading. A point without errors is a hollow triangle at its upper bound. Predictions
    are dashed, and have panels for the errors per codeword and the lengths of error bursts.

    Args:
        results: What ``simulate``, ``compare`` or ``read_curves`` returned. To choose the legend,
            give a dict from labels to lists of ``ErrorRates``.
        axis: ``"snr"``, or ``"ebn0"`` for Eb/N0 at each scheme's own rate.
        ax: Matplotlib axes on which to draw the frame error rates alone, as for a paper.

    Returns:
        A Matplotlib figure, which shows itself in a notebook and has ``savefig``.

    Raises:
        InputError: If one list holds several runs of a scheme on a channel, which need a dict to
            tell them apart.

    Examples:
        >>> import intforce
        >>> frame, channel = intforce.FrameFormat(intforce.BCH(63, 51)), intforce.Channel([1, 0.9])
        >>> points = intforce.simulate(channel, frame, [12, 14, 16], max_frames=200)
        >>> figure = intforce.plot_error_rates({"Integer forcing": points})
        >>> [axes.get_title("left") for axes in figure.axes]
        ['Frame error rate, with 95% confidence bands', 'Bit error rate']
    """
    view = _View(*horizontal_axis(axis), ax, ax is not None or is_one_column())
    if isinstance(results, Mapping):
        named = {str(label): curve_of(ErrorRates, curve) for label, curve in results.items()}
        return _plot_curves(named, view)
    rows = list(results) if isinstance(results, Iterable) else [results]
    if rows and all(isinstance(row, Comparison) for row in rows):
        if not view.is_one_panel:
            return plot_comparison(cast(list[Comparison], rows), view)
        rows = [point for row in cast(list[Comparison], rows) for point in row.curve]
    points = curve_of(ErrorRates, rows)
    many = len({point.channel for point in points}) > 1
    curves: dict[str, list[ErrorRates]] = {}
    for point in points:
        curve = curves.setdefault(point.scheme + f", {point.channel}" * many, [])
        if any(
            (other.snr_db, other.method) == (point.snr_db, point.method) or other.rate != point.rate
            for other in curve
        ):
            raise InputError(
                f"these are several runs of {point.scheme} on {point.channel}; "
                "give a dict from a label to each run"
            )
        curve.append(point)
    return _plot_curves(curves, view)


def _plot_curves(curves: Curves, view: _View) -> Figure:
    """Where curves are many, each channel gets a row of panels.

    It leaves out the curves that run on past the others and never fall.
    """
    curves = {label: curve for label, curve in curves.items() if curve}
    if view.is_one_panel:
        with one_panel(view.ax) as axes:
            _draw_frame_errors(axes, curves, (), view)
            axes.set_ylabel("Frame error rate")
            if curves:
                axes.legend(fontsize=unless_set("legend.fontsize", "small"))
        return figure_of(axes)
    groups: dict[str, dict[str, Sequence[ErrorRates]]] = {}
    for label, curve in curves.items():
        channel = curve[0].channel
        groups.setdefault(channel, {})[label.replace(f", {channel}", "", 1)] = curve
    if len(curves) <= _FEW:
        return _figure([_Row(next(iter(groups)) if len(groups) == 1 else "", curves)], view)
    rows = []
    for channel, own in groups.items():
        falling = [label for label in own if min(point.fer for point in own[label]) <= _HIGH]
        ends = {label: max(point.snr_db for point in own[label]) for label in own}
        edge = max((ends[label] for label in falling), default=np.inf)
        wanted = [label for label in own if ends[label] <= edge]
        rows += _rows(channel, own, wanted, f"Always above a frame error rate of {_HIGH:g}")
    return _figure(rows, view)


def plot_comparison(results: Sequence[Comparison], view: _View | None = None) -> Figure:
    """Draw a row of panels for each channel, less the schemes that do not reach the target."""
    rows = []
    for channel, own in by_channel(row for row in results if row.curve).items():
        reached = [row.scheme for row in own if row.required_snr_db is not None]
        groups = by_class(own) if len(own) > _MANY else {"": own}
        if len(groups) > 1 and all(is_ideal(row.scheme) for row in groups.get(OTHERS, ())):
            groups[next(iter(groups))] += groups.pop(OTHERS, [])  # A bound needs no panel.
        for title, group in groups.items():
            curves = {row.scheme: row.curve for row in group}
            wanted = [scheme for scheme in curves if scheme in reached]
            rows += _rows(
                f"{channel}: {title}" if title else channel, curves, wanted, "Target not reached"
            )
    return _figure(
        rows or [_Row("", {})], view or _View(), sorted({row.target_fer for row in results})
    )


def _rows(title: str, curves: Curves, wanted: list[str], reason: str) -> list[_Row]:
    """Omit the curves that are not ``wanted``, which would squeeze the others into a corner."""
    drawn = wanted or list(curves)
    omitted = "; ".join(label for label in curves if label not in drawn)
    remark, size = omitted and f"{reason}, and not drawn: {omitted}", len(COLOURS)
    return [
        _Row(title, {label: curves[label] for label in drawn[at : at + size]}, "" if at else remark)
        for at in range(0, len(drawn), size)
    ]


def _figure(rows: list[_Row], view: _View, targets: Sequence[float] = ()) -> Figure:
    if len(rows) > _MOST_ROWS:
        raise InputError(f"a picture holds {_MOST_ROWS} rows of panels, not {len(rows):,}")
    heights = [4 + 3 * _has_predictions(row.curves) for row in rows]
    with styled_figure(10.5, 0.6 + sum(heights)) as figure:
        parts = figure.subfigures(len(rows), squeeze=False, height_ratios=heights).flat
        for part, (title, curves, remark) in zip(parts, rows, strict=True):
            _draw(part, curves, targets, view)
            if title:
                part.suptitle(plain(title), x=0.01, ha="left", fontweight="bold")
            if remark := ". ".join(filter(None, [remark, *_warnings(curves)])):
                part.supxlabel(fill(plain(remark), 140), x=0.01, ha="left", size=9, color=GREY)
    return figure


def _warnings(curves: Curves) -> list[str]:
    """Name the curves that hold predictions which an earlier version stored."""
    return [
        f"{'; '.join(labels)}: {status.value}"
        for status in (Status.OUTDATED, Status.STORED_FAILURE)
        if (labels := [x for x in curves if any(Status.of(y.note) is status for y in curves[x])])
    ]


def _has_predictions(curves: Curves) -> bool:
    return any(point.method == "predict" for curve in curves.values() for point in curve)


def _draw(figure: SubFigure, curves: Curves, targets: Sequence[float], view: _View) -> None:
    """Draw the frame error rates, a second rate beside them, and what predictions add below."""
    curves = {label: points for label, each in curves.items() if (points := _informative(each))}
    points = [point for curve in curves.values() for point in curve]
    fades, predicts = bool(points) and all(x.draws for x in points), _has_predictions(curves)
    grid = figure.add_gridspec(1 + predicts, 2, height_ratios=[4, 3][: 1 + predicts])
    frames = figure.add_subplot(grid[0, 0])
    beside = figure.add_subplot(grid[0, 1], sharex=frames)
    below = [figure.add_subplot(grid[1, at]) for at in range(2 * predicts)]
    second = "outage" if fades else "raw_error_rate" if predicts else "ber"
    for line, look in _draw_frame_errors(frames, curves, targets, view):
        beside.plot(_column(line, view.field), _positive(line, second), **look)
        if predicted := [point for point in line if point.method == "predict"]:
            draw_errors(below, predicted, min(targets, default=None), look["color"])
    if fades:
        _draw_capacity_outage(beside, points, view)
    frames.set_title("Frame error rate, with 95% confidence bands", y=1)  # It is slow to find y.
    beside.set_title(_TITLES[second], y=1)
    _logarithmic(beside, view)
    if points:
        figure.legend(loc="outside right center", fontsize=unless_set("legend.fontsize", "small"))


def _draw_frame_errors(
    axes: Axes, curves: Curves, targets: Sequence[float], view: _View
) -> list[tuple[list[ErrorRates], Any]]:
    """Return each line's points and its look. A curve has a counted line and a predicted one."""
    curves = {label: points for label, each in curves.items() if (points := _informative(each))}
    lines, colours, slots = [], palette(), colour_slots(list(curves), axes)
    for index, ((label, curve), slot) in enumerate(zip(curves.items(), slots, strict=True)):
        colour, marker = colours[slot % len(colours)], MARKERS[slot % len(MARKERS)]
        # Beside a capture's replay, its model's points are predictions however they were found.
        real = "replay" if any(x.method == "replay" for x in curve) else "count"
        counted, predicted = ([x for x in curve if (x.method == real) == y] for y in (True, False))
        look: Any = {
            "color": colour,
            "marker": marker,
            "markersize": unless_set("lines.markersize", 4),
        }
        style = ":" if is_ideal(curve[0].scheme) else "-"
        style = "none" if predicted and real == "count" else style
        for own, own_look in (counted, {"linestyle": style}), (predicted, _PREDICTED):
            _draw_curve(axes, own, look | own_look, 6 + 3 * (index % 4), view)
            lines.append((own, look | own_look))
        shown = {"linestyle": "--" if predicted else style, "marker": marker if counted else ""}
        axes.plot([], [], label=_wrapped(label), **look | shown)
    if predicts := _has_predictions(curves):
        axes.plot([], [], color=GREY, label="predicted", **_PREDICTED)
    if any(not point.fer for curve in curves.values() for point in curve):
        label = "upper bound" if predicts or view.is_one_panel else "no error seen:\nupper bound"
        axes.plot([], [], "v", color=GREY, markerfacecolor="none", label=label)
    for target in targets:
        axes.axhline(target, color=GREY, linestyle=":", linewidth=1.2, label=f"target, {target:g}")
    _logarithmic(axes, view)
    return lines


def _draw_curve(axes: Axes, curve: Sequence[ErrorRates], look: Any, size: int, view: _View) -> None:
    """Equal frame counts give equal bounds, whose triangles nest if they differ in ``size``."""
    snrs, colour = _column(curve, view.field), look["color"]
    axes.plot(snrs, _positive(curve, "fer"), **look)
    band = _positive(curve, "fer_low"), _column(curve, "fer_high")
    if look["linestyle"] != "none":
        axes.fill_between(snrs, *band, color=colour, alpha=0.18, linewidth=0)
    axes.vlines(snrs, *band, color=colour, alpha=0.45, linewidth=1)
    clean = _column(curve, "fer") == 0
    axes.plot(snrs[clean], band[1][clean], "v", color=colour, mfc="none", markersize=size)


def _informative(curve: Sequence[ErrorRates]) -> list[ErrorRates]:
    """Leave out an upper bound that says less than a point at a lower SNR."""
    points, least = [], math.inf
    known = (each for each in curve if not math.isnan(each.fer))
    for each in sorted(known, key=lambda x: (x.snr_db, x.fer or x.fer_high)):
        if each.fer or each.fer_high < least:
            points.append(each)
            least = min(least, each.fer or each.fer_high)
    return points


def _wrapped(label: str) -> str:
    return fill(plain(label), 44, break_long_words=False, break_on_hyphens=False)


def _column(curve: Sequence[ErrorRates], name: str) -> np.ndarray:
    return np.array([getattr(point, name) for point in curve], float)


def _positive(curve: Sequence[ErrorRates], name: str) -> np.ndarray:
    """Mask rates of zero, which a logarithmic axis cannot show."""
    values = _column(curve, name)
    return np.where(values > 0, values, np.nan)


def _logarithmic(axes: Axes, view: _View) -> None:
    values = np.concatenate([[np.inf], *(np.asarray(each.get_ydata()) for each in axes.lines)])
    lowest = min(float(np.nanmin(values)), 0.3)
    axes.set_ylim(lowest / 3, 1.3)
    axes.set(yscale="log", xlabel=view.label)


def _draw_capacity_outage(axes: Axes, points: list[ErrorRates], view: _View) -> None:
    """One line for each ensemble, at the rate of its first scheme."""
    for index, channel in enumerate(dict.fromkeys(point.channel for point in points)):
        own = [point for point in points if point.channel == channel]
        by_snr = {point.snr_db: point for point in own if point.rate == own[0].rate}
        curve = [by_snr[snr] for snr in sorted(by_snr)]
        label = None if index else f"capacity below\n{own[0].rate:.3f} bits"
        line = _column(curve, view.field), _positive(curve, "capacity_outage")
        axes.plot(*line, "-.", color=GREY, marker=".", linewidth=1.2, label=label)
