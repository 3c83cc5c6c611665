"""The figures of the paper's three examples, each as a picture and a table."""

import csv
import io
import itertools
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from intforce.arguments import suggests_keywords
from intforce.blas import one_blas_thread
from intforce.channels.channel import Channel
from intforce.equalizers.bounds import loss_bound
from intforce.equalizers.response import decibels
from intforce.equalizers.search import best_filter
from intforce.errors import InputError, one_of, whole_number
from intforce.files.output import write_whole
from intforce.report.style import COLOURS, figure_of, one_panel, palette, save

Table = dict[str, NDArray[Any]]

_DEGREES = (3, 5, 7)
_LOSS = r"Loss against the ideal DFE, $\gamma$ (dB)"
_NAMES = "two-tap-real", "two-tap-complex", "random-taps"


@suggests_keywords
@one_blas_thread
def plot_paper_figure(
    name: str, *, channels: int = 3000, seed: int = 0, ax: Axes | None = None
) -> Figure:
    """Draw the figure of one of the paper's three examples.

    Args:
        name: ``"two-tap-real"``, ``"two-tap-complex"`` or ``"random-taps"``.
        channels: For the last, how many random channels of each length make up the densities.
        seed: The seed of those channels.
        ax: The Matplotlib axes to draw on. By default it makes a figure.

    Returns:
        The Matplotlib figure.

    Examples:
        >>> import intforce
        >>> intforce.plot_paper_figure("random-taps", channels=10).axes[0].get_ylabel()
        'Probability density (per dB)'
    """
    return _drawings(channels, seed)[one_of("name", name, _NAMES)](ax)[0]


def _drawings(channels: int, seed: int) -> dict[str, Callable[[Axes | None], tuple[Figure, Table]]]:
    channels = whole_number("channels", channels, 10, 1_000_000)
    random = partial(random_taps, channels, whole_number("seed", seed, 0, 2**63))
    return dict(zip(_NAMES, (two_tap_real, two_tap_complex, random), strict=True))


def write_figures(folder: str | Path, *, channels: int = 3000, seed: int = 0) -> Iterator[Path]:
    """Write each figure as PNG and CSV, yielding the paths as they are done.

    ``channels`` is how many random channels of each length make up the densities.
    """
    drawings, folder = _drawings(channels, seed), Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but the figures need a folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name, draw in drawings.items():
        figure, table = draw(None)
        picture, numbers = folder / f"{name}.png", folder / f"{name}.csv"
        save(figure, picture)
        rows = ([f"{value:.6g}" for value in row] for row in zip(*table.values(), strict=True))
        csv.writer(text := io.StringIO(), lineterminator="\n").writerows([list(table), *rows])
        write_whole(numbers, text.getvalue().encode())
        yield from (picture, numbers)


def two_tap_real(ax: Axes | None = None) -> tuple[Figure, Table]:
    """Example 1: γ on 1 + aD, with Theorem 1's bound and the ZF linear equalizer."""
    a = np.arange(-99, 100) / 100
    gamma = np.array([_loss_db([1, tap], 8) for tap in a])
    linear = np.array([_loss_db([1, tap], 1) for tap in a])
    # The bound is that for p = 1 throughout, so at a = 0 the second tap must not vanish.
    bound = np.array([loss_bound([1, tap or 1e-9])[0] for tap in a])
    peak = np.argmax(gamma * (a > 0))
    with one_panel(ax) as axes:
        axes.plot(a, gamma, label="Integer forcing, best I(D)")
        axes.plot(a, bound, "--", label="Theorem 1's bound for p = 1")
        axes.plot(a, linear, ":", label="ZF linear equalizer")
        axes.annotate(
            f"{gamma[peak]:.2f} dB at a = {a[peak]:g}",
            (a[peak], gamma[peak]),
            (a[peak] + 0.1, gamma[peak] + 0.25),
            arrowprops={"arrowstyle": "-", "color": COLOURS[-1]},
        )
        axes.set(title="Two real taps, $H(D) = 1 + aD^p$", xlabel="Second tap, a", ylabel=_LOSS)
        axes.set(xlim=(-1, 1), ylim=(0, 8))
        axes.legend(loc="upper center")
    return figure_of(axes), {"a": a, "gamma_db": gamma, "bound_db": bound, "zf_le_db": linear}


def two_tap_complex(ax: Axes | None = None) -> tuple[Figure, Table]:
    """Example 2: γ on 1 + (x + jy)D for |x + jy| ≤ 0.99, with filters of up to 16 taps."""
    steps = np.arange(-99, 100)
    x, y = np.meshgrid(steps, steps)
    inside = x**2 + y**2 <= 99**2
    # Rotating the second tap by 90° or conjugating it maps the Gaussian integers onto themselves.
    wedge = np.maximum(abs(x), abs(y)) + 1j * np.minimum(abs(x), abs(y))
    distinct, index = np.unique(wedge[inside] / 100, return_inverse=True)
    gamma = np.full(x.shape, np.nan)
    gamma[inside] = np.array([_loss_db([1, tap], 16) for tap in distinct])[index]
    with one_panel(ax, 6.2, 5.2) as axes:
        image = axes.imshow(gamma, origin="lower", extent=(-0.995, 0.995) * 2, vmin=0)
        axes.figure.colorbar(image, ax=axes, label=_LOSS)
        axes.set(title="Two complex taps, $H(D) = 1 + (x + jy)D^p$", xlabel="x", ylabel="y")
        ticks = np.linspace(-1, 1, 5)
        axes.set(xlim=(-1.02, 1.02), ylim=(-1.02, 1.02), xticks=ticks, yticks=ticks)
        axes.grid(False)
    return figure_of(axes), {"x": x[inside] / 100, "y": y[inside] / 100, "gamma_db": gamma[inside]}


def random_taps(channels: int, seed: int, ax: Axes | None = None) -> tuple[Figure, Table]:
    """Example 3: the density of γ over p + 1 Gaussian taps, with filters of up to 24 taps."""
    rng = np.random.default_rng(seed)
    losses = {
        p: np.array([_loss_db(taps, 24) for taps in rng.standard_normal((channels, p + 1))])
        for p in _DEGREES
    }
    edges = np.arange(0, max(sample.max() for sample in losses.values()) + 0.4, 0.2)
    table = {"gamma_db": (edges[:-1] + edges[1:]) / 2}
    with one_panel(ax) as axes:
        for (p, sample), colour in zip(losses.items(), itertools.cycle(palette()), strict=False):
            density = np.histogram(sample.clip(0), edges, density=True)[0]
            table[f"density_p{p}"] = density
            label = f"p = {p}, median {np.median(sample):.2f} dB"
            axes.plot(table["gamma_db"], density, "o-", color=colour, markersize=3, label=label)
            axes.axvline(float(np.median(sample)), color=colour, linestyle=":", linewidth=1.2)
        axes.set(title=f"Gaussian taps $h_0, \\ldots, h_p$: {channels:,} channels of each length")
        axes.set(xlabel=_LOSS, ylabel="Probability density (per dB)")
        axes.set(xlim=(0, edges[-1]), ylim=(0, None))
        axes.legend()
    return figure_of(axes), table


def _loss_db(taps: Any, max_taps: int) -> float:
    best = best_filter(Channel(taps).taps, 0.0, max_taps)
    return round(decibels(best.variance / best.dfe_variance), 6) + 0.0
