"""A plot of one design: the taps, |H| against the target response |I|, and the noise PSD."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from intforce.arguments import suggests_keywords
from intforce.channels.channel import noise_variance, tail_length
from intforce.equalizers.design import Design
from intforce.equalizers.equalizer import noise_response, residual
from intforce.equalizers.response import decibels, grid_size, on_grid
from intforce.equalizers.spectrum import FLOOR
from intforce.errors import InputError
from intforce.report.style import COLOURS, figure_of, plain, row_of_panels

_CHANNEL, _FILTER, _IDEAL = COLOURS[1], COLOURS[0], COLOURS[6]
_RANGE_DB = 50


@suggests_keywords
def plot_design(design: Design, *, ax: Axes | None = None) -> Figure:
    """Draw a design's taps, its spectra, and the noise PSD at each equalizer's output.

    The closer the integer filter's gain |I| follows the channel's |H|, the flatter and lower the
    noise. Under coloured noise, H is the whitened channel.

    Args:
        design: What ``design`` returned.
        ax: Matplotlib axes on which to draw the noise alone.

    Returns:
        A Matplotlib figure, which shows itself in a notebook and has ``savefig``.

    Examples:
        >>> import intforce
        >>> figure = intforce.plot_design(intforce.design([1, 0.9], snr_db=20))
        >>> [axes.get_title("left") for axes in figure.axes]
        ['Taps', 'Frequency response', 'Noise after equalization']
    """
    if not isinstance(design, Design):
        raise InputError(f"design must be what design() returns, not a {type(design).__name__}")
    taps, target = design.channel.whitened().taps, design.integer_filter
    size = grid_size(4096 + 4 * (tail_length(design.channel) + 1 + target.size))
    is_complex = design.channel.is_complex or target.dtype.kind == "c"
    shown = slice(0 if is_complex else size // 2, size)
    frequency = ((np.arange(size) + 0.5) / size - 0.5)[shown]

    def power(values: NDArray[Any]) -> NDArray[Any]:
        full = np.fft.fftshift(np.abs(on_grid(values, size)) ** 2)
        return (full + FLOOR * full.mean())[shown]

    noise = 0.0 if design.snr_db is None else noise_variance(design.snr_db)
    linear = 1 / (power(taps) + (noise if design.criterion == "mmse" else 0))
    forcing, ideal = power(target) * linear, design.noise_variance["dfe"]
    if fir := design.equalizer:
        left = residual(design.channel.taps, fir.feed_forward, fir.delay, target)
        forcing = power(noise_response(design.channel, fir.feed_forward))
        forcing = forcing + (power(left) / noise if left.any() else 0)

    with row_of_panels(ax, 3, 12.5, 4.2) as (pulse, gain, error):
        at = "" if design.snr_db is None else f" at {design.snr_db:g} dB"
        figure_of(pulse).suptitle(
            f"{plain(design.channel.name)}: {design.criterion.upper()} design{at}"
        )
        _draw_taps(pulse, taps, target)

        gain.set(title="Frequency response", ylabel="Gain (dB)")
        curves = [power(taps), power(target) / ideal]
        gain.plot(frequency, 10 * np.log10(curves[0]), color=_CHANNEL, label="Channel |H|")
        label = "Target |I|, scaled"
        gain.plot(frequency, 10 * np.log10(curves[1]), "--", color=_FILTER, label=label)
        top = decibels(max(curve.max() for curve in curves))
        low = max(decibels(min(curve.min() for curve in curves)), top - _RANGE_DB)
        gain.set_ylim(low - 3, top + 3)

        error.set(title="Noise after equalization", ylabel="PSD relative to the ideal DFE (dB)")
        loss = design.loss_db
        label = f"Linear: {loss['le']:.2f} dB" if loss["le"] < np.inf else "Linear: unbounded"
        label = "Linear, infinite length" if fir else label
        error.plot(frequency, 10 * np.log10(linear / ideal), color=_CHANNEL, label=label)
        label = f"Integer forcing: {loss['if']:.2f} dB"
        error.plot(frequency, 10 * np.log10(forcing / ideal), color=_FILTER, label=label)
        error.axhline(0, color=_IDEAL, linewidth=1, linestyle="--", label="Ideal DFE")
        low, top = error.get_ylim()
        error.set_ylim(min(max(low, -25), -1), max(min(top, 35), 1))

        for axes in gain, error:
            axes.set(xlabel="Frequency (cycles per symbol)", xlim=(-0.5 if is_complex else 0, 0.5))
            axes.legend()
    return figure_of(error)


def _draw_taps(axes: Axes, taps: NDArray[Any], target: NDArray[Any]) -> None:
    """Draw H and I side by side, with I shifted to where it fits H best."""
    scaled = taps * (np.abs(target).max() / np.abs(taps).max())
    shift = int(np.abs(np.correlate(scaled, target, "full")).argmax()) - target.size + 1
    is_complex = "c" in (taps.dtype.kind, target.dtype.kind)
    series = [
        (scaled, -0.12, _CHANNEL, "o", "Channel H, scaled"),
        (target, shift + 0.12, _FILTER, "s", "Target I"),
    ]
    for values, start, colour, marker, label in series:
        used = np.flatnonzero(values)
        heights = np.abs(values[used]) if is_complex else values[used]
        axes.vlines(start + used, 0, heights, color=colour)
        axes.plot(start + used, heights, marker, color=colour, markersize=4.5, label=label)
    notable = np.flatnonzero(np.abs(scaled) > 0.02 * np.abs(target).max())
    first, last = min(notable[0], shift), max(notable[-1], shift + target.size - 1)
    margin = 0.7 + 0.03 * (last - first)
    axes.axhline(0, color=_IDEAL, linewidth=0.8)
    axes.set(title="Taps", xlabel="Delay (symbols)", xlim=(first - margin, last + margin))
    axes.set_ylabel("Magnitude" if is_complex else "Value")
    low, top = axes.get_ylim()
    axes.set_ylim(low, top + 0.22 * (top - low))  # room for the legend
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend(loc="upper right")
