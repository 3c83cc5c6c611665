"""A plot of a capture: its eye, its pulse response, its spectra, and its levels behind a DFE."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator
from numpy.typing import NDArray

from intforce.captures.capture import Capture, features_of
from intforce.captures.pulse import upsampled
from intforce.captures.synchronized import Synchronized
from intforce.captures.training import Features, folds
from intforce.report.style import COLOURS, GREY, plain, styled_figure

_SYMBOLS, _EYE_SYMBOLS = 100_000, 16_000  # that are drawn
_FINE = 64  # points a symbol, in the eye and the pulse


def plot_capture(capture: Capture) -> Figure:
    features = features_of(capture)
    with styled_figure(10, 7) as figure:
        eye, pulse, spectra, levels = figure.subplots(2, 2).flat
        _draw_eye(eye, features.signal)
        _draw_pulse(pulse, features.signal)
        _draw_spectra(spectra, features.signal)
        _draw_levels(levels, features)
        title = f"{capture.name}: {capture.modulation}, SNDR {capture.sndr_db:.1f} dB"
        figure.suptitle(plain(title))
    return figure


def _draw_eye(axes: Axes, signal: Synchronized) -> None:
    rows = signal.samples[:_EYE_SYMBOLS]
    if is_iq := np.iscomplexobj(rows):
        rows = (
            rows * np.exp(-1j * np.angle(signal.pulse.taps[0, signal.pulse.precursors, 0]))
        ).real
    fine = signal.scale * upsampled(rows.ravel(), _FINE // rows.shape[1])[32 * _FINE : -32 * _FINE]
    times = np.arange(fine.size) % (2 * _FINE) / _FINE - 1
    edges = (np.arange(2 * _FINE + 1) - 0.5) / _FINE - 1
    axes.hist2d(times, fine, (edges, 160), cmap="Blues", norm=PowerNorm(0.5), rasterized=True)
    title = (
        "Eye before equalization" + ", in phase" * is_iq + ", interpolated" * (rows.shape[1] == 1)
    )
    axes.set(title=title, xlabel="Time (UI)", ylabel="Amplitude about the mean")
    axes.grid(False)


def _draw_pulse(axes: Axes, signal: Synchronized) -> None:
    pulse = signal.pulse
    for taps, label in zip(pulse.taps, ("Direct", "I/Q image"), strict=False):
        fine = signal.scale * upsampled(taps.ravel(), _FINE // taps.shape[1])
        times = np.arange(fine.size) / _FINE - pulse.precursors
        values = np.abs(fine) if np.iscomplexobj(fine) else fine
        axes.plot(times, values, "-o", markevery=_FINE, markersize=3.5, linewidth=1.2, label=label)
    if len(pulse.taps) > 1:
        axes.legend()
    axes.axhline(0, color=GREY, linewidth=0.8)
    quantity = "Magnitude" if np.iscomplexobj(pulse.taps) else "Amplitude"
    axes.set(title="Fitted pulse response", xlabel="Time (UI)", ylabel=quantity, xlim=(-6, 22))


def _draw_spectra(axes: Axes, signal: Synchronized) -> None:
    start, stop = signal.interior
    stop, phases = min(stop, start + _SYMBOLS), signal.samples.shape[1]
    for part, label in (signal.fit, "Signal"), (signal.residual, "Noise and distortion"):
        axes.psd(part(start, stop).ravel(), NFFT=256, Fs=phases, noverlap=128, label=label)
    axes.set(
        title="Spectra",
        xlabel="Frequency (cycles per symbol)",
        ylabel="PSD (dB, at unit total power)",
    )
    axes.yaxis.set_major_locator(AutoLocator())
    axes.legend()


def _draw_levels(axes: Axes, features: Features) -> None:
    fold, signal = folds(features)[0], features.signal
    start, stop = fold.scored[0], min(fold.scored[1], fold.scored[0] + _SYMBOLS)
    errors = fold.errors(fold.designer.decision_feedback(), start, stop)
    values: NDArray[Any] = (
        (signal.symbols(start, stop) + errors) * 2 / signal.constellation.spacing()
    )
    axes.set_title("Levels behind the DFE, with true feedback")
    if signal.constellation.is_complex:
        axes.hist2d(
            values.real, values.imag, 160, cmap="Blues", norm=PowerNorm(0.5), rasterized=True
        )
        axes.set(xlabel="I", ylabel="Q", aspect="equal")
        return
    edges = np.histogram_bin_edges(values, 120 + 12 * signal.constellation.levels)
    for level in range(signal.constellation.levels):
        counts = np.histogram(values[signal.levels[start:stop, 0] == level], edges)[0]
        axes.stairs(counts, edges, fill=True, alpha=0.65, color=COLOURS[level % 2])
    axes.set(xlabel="Slicer input", ylabel="Symbols", yscale="log")
