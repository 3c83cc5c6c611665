"""The paths that are far slower than the default link: fading, iterating and long LDPC codes."""

import math
import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path

import intforce
from benchmarks.timing import Speed, against_yardstick, header, race, row, simulated

_FLAT = intforce.Channel([1])


def _faded(name: str, symbols: float, **settings: object) -> Speed:
    fading = intforce.load_channel_or_fading(name)
    return simulated(25, modulation="qam16", channel=fading, symbols=symbols, **settings)


def _nr(ebn0_db: float) -> Speed:
    snr_db = ebn0_db + 10 * math.log10(2 * 8448 / 12672)
    return simulated(snr_db, "nr:12672,8448", "pam2", _FLAT, 1.6e7, pad=0, schemes="le")


CASES = {
    "`tdl-b`, 16-QAM, 25 dB, `if`": _faded("tdl-b", 4e6),
    "The same with `if-np`": _faded("tdl-b", 4e6, schemes="if-np"),
    "`if-turbo`, two levels, 1+0.9D, 14.94 dB": simulated(
        14.94, "eg:1023,781+bch:1023,1003", symbols=2e7, schemes="if-turbo"
    ),
    "`nr:12672,8448`, BPSK, Eb/N0 1.68 dB": _nr(1.68),
    "The same at 1.9 dB": _nr(1.9),
}


def run(arguments: Namespace) -> None:
    against_yardstick("Work", CASES)
    header("Work", "Two workers, M symbols/s", "One", "Ratio")
    two, one, ratio = race(_faded("tdl-a", 2e7, workers=2), _faded("tdl-a", 2e7))
    row("`tdl-a`, 16-QAM, 25 dB, `if`", two / 1e6, one / 1e6, ratio)
    if arguments.backplane:
        _time_compare(Path(arguments.backplane).resolve())


def _time_compare(backplane: Path) -> None:
    """Time the whole command on two cores: once with no kernels compiled, and then again."""
    command = [sys.executable, "-m", "intforce", "compare", str(backplane), "--baud", "53.125G"]
    header("`compare --report` on the backplane", "Seconds")
    with tempfile.TemporaryDirectory() as folder:
        command += ["--normalize", "--workers", "2", "--report", str(Path(folder, "report.html"))]
        for name in "First run", "Later runs":
            start, cache = time.perf_counter(), {"NUMBA_CACHE_DIR": folder}
            subprocess.run(command, env=os.environ | cache, capture_output=True, check=True)
            row(name, time.perf_counter() - start)
