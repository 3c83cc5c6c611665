"""The look that all plots share, and saving them. Nothing here touches pyplot's global state."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from intforce.errors import InputError, one_of
from intforce.files.content import printable
from intforce.files.output import write_whole
from intforce.schemes.registry import SCHEMES

# Okabe and Ito's colours, which colour-blind readers can tell apart, and then Tol's.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#333333"),
    *("#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#888888"),
)
GREY = "#555555"
MARKERS = "osD^PXh"
FORMATS = ("png", "svg", "pdf")

_STYLE: Any = {
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": False,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": "#E4E4E4",
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "lines.linewidth": 1.8,
    "pdf.fonttype": 42,  # TrueType, since journals refuse Type 3 fonts
    "savefig.dpi": 150,
    "svg.hashsalt": "intforce",  # the same file from the same data
}
_Row = TypeVar("_Row")
_ONE_COLUMN_INCHES = 5
_AXES = {"snr": "SNR (dB)", "ebn0": "$E_b/N_0$ (dB)"}


class _NotebookFigure(Figure):
    """A notebook shows it, though pyplot knows nothing of it."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with matplotlib.rc_context(_style()):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        return render(self, "png")


@contextmanager
def styled_figure(width: float = 7.0, height: float = 4.5) -> Iterator[Figure]:
    """Give a new figure, sized in inches. Draw inside the ``with`` block to get the style."""
    with matplotlib.rc_context(_style()):
        yield _NotebookFigure(figsize=(width, height))


@contextmanager
def one_panel(ax: Axes | None, width: float = 7.0, height: float = 4.5) -> Iterator[Axes]:
    """Give the user's axes as they are, or else those of a new figure."""
    if isinstance(ax, Axes):
        yield ax
        return
    if ax is not None:
        raise InputError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}")
    with styled_figure(*unless_set("figure.figsize", (width, height))) as figure:
        yield figure.subplots()


@contextmanager
def row_of_panels(ax: Axes | None, count: int, width: float, height: float) -> Iterator[list[Axes]]:
    """Give a new figure's panels. With the user's axes, only the last of them is kept."""
    if ax is None and not is_one_column():
        with styled_figure(width, height) as figure:
            yield list(figure.subplots(1, count))
        return
    with one_panel(ax) as axes:
        yield [*Figure().subplots(1, count)[:-1], axes]


def curve_of(kind: type[_Row], given: object) -> list[_Row]:
    """Return the rows that a user gave for a curve, which must all be of this kind."""
    rows: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    for row in rows:
        if not isinstance(row, kind):
            raise InputError(f"a curve is made of {kind.__name__}, not of a {type(row).__name__}")
    return rows


def is_one_column() -> bool:
    """Say whether the user's figures are too narrow for more than one panel."""
    return bool(matplotlib.rcParams["figure.figsize"][0] < _ONE_COLUMN_INCHES)


def unless_set(key: str, ours: Any) -> Any:
    """Return our value for one of the rcParams, or the user's if they have set it."""
    return matplotlib.rcParams[cast(Any, key)] if _is_users(key) else ours


def figure_of(axes: Axes) -> Figure:
    return axes.figure.figure


def palette() -> Sequence[Any]:
    """Return the colours for curves: the user's, if they have set any."""
    cycle = matplotlib.rcParams["axes.prop_cycle"].by_key()
    return cycle.get("color", COLOURS) if _is_users("axes.prop_cycle") else COLOURS


def horizontal_axis(axis: str) -> tuple[str, str]:
    """Return the field of a result that is plotted along this axis, and the axis's label."""
    name = one_of("axis", str(axis).lower().removesuffix("_db"), _AXES)
    return f"{name}_db", _AXES[name]


def _is_users(key: Any) -> bool:
    return bool(matplotlib.rcParams[key] != matplotlib.rcParamsDefault[key])


def _style() -> Any:
    """Ours gives way to any of the user's rcParams, but for TeX, which cannot set our labels."""
    return {key: x for key, x in _STYLE.items() if not _is_users(key)} | {"text.usetex": False}


def colour_slots(labels: list[str], axes: Axes | None = None) -> list[int]:
    """Number the curves' colours. A scheme keeps its own from plot to plot, unless it is taken."""
    drawn = [line.get_color() for line in axes.lines] if axes else []
    taken = [slot for slot, colour in enumerate(palette()) if colour in drawn]
    names, slots = list(SCHEMES), list[int]()
    for index, label in enumerate(labels):
        wanted = names.index(label) if set(labels) <= SCHEMES.keys() else index
        free = (each % len(COLOURS) for each in range(wanted, wanted + len(COLOURS)))
        slots.append(next((each for each in free if each not in slots + taken), index))
    return slots


def plain(text: str) -> str:
    """Return a user's text so that a title or a legend shows it as it is, ``$x$`` included."""
    shown = printable(text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown  # A legend hides labels such as _x.


def plot_format(path: str | Path) -> str:
    """Return the format that a path's suffix asks for. Call it before any long work."""
    path = Path(path)
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    return suffix


def render(figure: Figure, format: str) -> bytes:
    """Return the figure as the bytes of a file."""
    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    figure.savefig(content, format=format, metadata=undated)
    return content.getvalue()


def save(figure: Figure, path: str | Path) -> None:
    """Write the figure in the format of the path's suffix."""
    write_whole(Path(path), render(figure, plot_format(path)))
