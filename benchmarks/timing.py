"""Timing two things in turn, so that whatever else the machine does falls on both."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import intforce

Speed = Callable[[], float]  # does some work, and returns items a second
ROUNDS = 11
CHANNEL = intforce.Channel([1, 0.9]).normalized()


def timed(work: Callable[[], object], items: float, at_least: float = 0.1) -> Speed:
    def speed() -> float:
        start, runs = time.perf_counter(), 0
        while (seconds := time.perf_counter() - start) < at_least or not runs:
            work()
            runs += 1
        return items * runs / seconds

    return speed


def simulated(
    snr_db: float,
    code: str = "bch:1023,923",
    modulation: str = "pam4",
    channel: intforce.Channel | intforce.Fading = CHANNEL,
    symbols: float = 4e7,
    **settings: Any,
) -> Speed:
    """Time ``intforce.simulate`` by the wall clock, filter design included, on one thread."""
    frame = intforce.FrameFormat(intforce.load_code(code), modulation, settings.pop("pad", 7))
    frames = int(symbols / frame.symbols_per_frame)
    settings = {"workers": 1, "max_frames": frames, "max_errors": frames} | settings

    def speed() -> float:
        start = time.perf_counter()
        (result,) = intforce.simulate(channel, frame, snr_db, **settings)
        return result.symbols / (time.perf_counter() - start)

    return speed


_SAMPLES, _RNG = np.empty(2**18, np.float32), np.random.default_rng(0)
yardstick = timed(lambda: _RNG.standard_normal(out=_SAMPLES, dtype=np.float32), _SAMPLES.size)


def _rounds(ours: Speed, theirs: Speed) -> list[list[float]]:
    """Return our speeds, theirs, and their ratios."""
    ours(), theirs()  # Compile, and fill the caches.
    pairs = [(ours(), theirs()) for _ in range(ROUNDS)]
    return [*map(list, zip(*pairs, strict=True)), [a / b for a, b in pairs]]


def race(ours: Speed, theirs: Speed = yardstick) -> tuple[float, float, float]:
    """Return the medians of our speed, of theirs, and of the ratio."""
    a, b, ratio = map(statistics.median, _rounds(ours, theirs))
    return a, b, ratio


def against_yardstick(title: str, cases: dict[str, Speed]) -> None:
    """Print the speed of each case, and its ratio to Y: the median, and that of the worst round."""
    header(title, "M symbols/s", "Y, M/s", "Ratio to Y", "Lowest")
    for name, speed in cases.items():
        columns = _rounds(speed, yardstick)
        ours, theirs, ratio = map(statistics.median, columns)
        row(name, ours / 1e6, theirs / 1e6, ratio, min(columns[2]))


def header(*titles: str) -> None:
    print()
    row(*titles)
    row("---", *["---:"] * (len(titles) - 1))


def row(*cells: str | float) -> None:
    texts = [cell if isinstance(cell, str) else f"{float(f'{cell:.3g}'):g}" for cell in cells]
    print(f"| {' | '.join(texts)} |", flush=True)
