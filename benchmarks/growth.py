"""How the cost of a symbol grows with the frame, the channel, q and the threads."""

from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import intforce
from benchmarks.timing import Speed, header, race, row, simulated, timed


def _echoes(taps: int) -> intforce.Channel:
    """1 + 0.9D and a tail of reflections, all of which matter."""
    tail = np.random.default_rng(0).standard_normal(taps - 2)
    return intforce.Channel(np.r_[1, 0.9, 0.15 * tail / np.linalg.norm(tail)]).normalized()


def _drawing(threads: int) -> Speed:
    """Work that needs neither Python nor memory: the most that this machine's cores can give."""

    def draw(seed: int) -> None:
        rng, samples = np.random.default_rng(seed), np.empty(2**18, np.float32)
        for _ in range(200):
            rng.standard_normal(out=samples, dtype=np.float32)

    pool = ThreadPoolExecutor(threads)
    return timed(lambda: list(pool.map(draw, range(threads))), threads * 200 * 2**18)


def run(_: Namespace) -> None:
    pairs = {
        "Frames of 255, against 1,023": (simulated(20, "bch:255,231"), simulated(20)),
        "Frames of 8,191, against 1,023": (simulated(20, "bch:8191,7801"), simulated(20)),
        "Frames of 65,535, against 1,023": (simulated(21, "bch:65535,64895"), simulated(21)),
        **{
            f"A channel of {10 * taps:,} taps, against {taps}": tuple(
                simulated(24, channel=_echoes(count), symbols=1e8) for count in (10 * taps, taps)
            )
            for taps in (4, 40, 200)
        },
        "`if-np` on 16-PAM, against 4-PAM": (
            simulated(31.3, modulation="pam16", schemes="if-np"),
            simulated(19, schemes="if-np"),
        ),
        "`if` on 16-PAM, against 4-PAM": (simulated(31.3, modulation="pam16"), simulated(19)),
        "One thread, against two": tuple(simulated(19, symbols=2e8, workers=n) for n in (1, 2)),
        "The same for NumPy's `standard_normal`": (_drawing(1), _drawing(2)),
    }
    header("Case", "Ratio of costs")
    for name, (case, base) in pairs.items():
        row(name, race(base, case)[2])
