"""Information rates against the SNR or Eb/N0."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from intforce.arguments import suggests_keywords
from intforce.errors import InputError
from intforce.report.style import (
    GREY,
    MARKERS,
    colour_slots,
    curve_of,
    figure_of,
    horizontal_axis,
    one_panel,
    palette,
    plain,
    unless_set,
)
from intforce.schemes.scheme import is_ideal
from intforce.simulation.rates.information_rates import LIMITS, InformationRate

_LIMIT_LINES = dict(zip(LIMITS, ("-", "--", "-."), strict=True))


@suggests_keywords
def plot_information_rates(
    results: Iterable[InformationRate] | Mapping[str, Iterable[InformationRate]],
    *,
    axis: str = "snr",
    ax: Axes | None = None,
) -> Figure:
    """Draw each scheme's achievable rate with its 95% confidence band, and the limits in grey.

    Args:
        results: What ``information_rates`` returned, or some of those rows. For several runs, give
            a dict from a label to each.
        axis: ``"snr"``, or ``"ebn0"`` for Eb/N0 at each point's own rate.
        ax: The Matplotlib axes to draw on. By default it makes a figure.

    Returns:
        The Matplotlib figure.

    Examples:
        >>> import intforce
        >>> rows = intforce.information_rates([1, 0.5], [0, 6], schemes="if", symbols=5000)
        >>> intforce.plot_information_rates(rows).axes[0].get_xlabel()
        'SNR (dB)'
    """
    field, xlabel = horizontal_axis(axis)
    runs = results if isinstance(results, Mapping) else {"": results}
    rows = [(str(run), row) for run, own in runs.items() for row in curve_of(InformationRate, own)]
    channels = {row.channel for _, row in rows}
    curves: dict[str, dict[float, InformationRate]] = {}
    for run, row in rows:
        parts = row.scheme, run * (row.scheme not in LIMITS), row.channel * (len(channels) > 1)
        by_snr = curves.setdefault(", ".join(filter(None, parts)), {})
        if row.snr_db in by_snr and row.scheme not in LIMITS:
            raise InputError(
                f"these are several runs of {row.scheme}; give a dict from a label to each"
            )
        by_snr[row.snr_db] = row
    with one_panel(ax) as axes:
        labels = [name for name in curves if name.partition(",")[0] not in LIMITS]
        slots = dict(zip(labels, colour_slots(labels, axes), strict=True))
        for label, by_snr in curves.items():
            curve = [by_snr[snr] for snr in sorted(by_snr)]
            x, rate, low, high = (
                np.array([getattr(each, name) for each in curve])
                for name in (field, "rate", "rate_low", "rate_high")
            )
            look: dict[str, Any] = {"color": GREY, "linestyle": _LIMIT_LINES.get(curve[0].scheme)}
            if (slot := slots.get(label)) is not None:
                look["color"], look["marker"] = (
                    palette()[slot % len(palette())],
                    MARKERS[slot % len(MARKERS)],
                )
                look |= {
                    "markersize": unless_set("lines.markersize", 3),
                    "linestyle": ":" if is_ideal(curve[0].scheme) else "-",
                }
            elif len(curve) == 1:
                look["marker"] = "_"
            remark = ", upper bound" * any(row.is_upper_bound for row in curve)
            remark += ", model" * any(row.note for row in curve)
            axes.plot(x, rate, label=plain(label + remark), **look)
            axes.fill_between(x, low, high, color=look["color"], alpha=0.18, linewidth=0)
        axes.autoscale(axis="y")
        axes.set(xlabel=xlabel, ylabel="Rate (bits per symbol)", ylim=(0, None))
        if ax is None and len(channels) == 1:
            axes.set_title(plain(*channels))
        if curves:
            axes.legend(loc="upper left", fontsize=unless_set("legend.fontsize", "small"))
    return figure_of(axes)
