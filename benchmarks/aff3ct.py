"""Against AFF3CT 3, on one thread. It has no ISI channel, so it runs BPSK over plain noise."""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import intforce
from benchmarks.timing import header, race, row, simulated, timed

_FASTEST = "-p 16 --chn-implem FAST --mdm-implem FAST --qnt-implem FAST"
_BCH = "-C BCH -N 1023 -K 923 -T 10 --src-implem FAST --dec-implem FAST"
_LDPC = (
    "-C LDPC -N 1023 -K 781 --enc-type AZCW --src-type AZCW --dec-type BP_HORIZONTAL_LAYERED "
    "--dec-implem NMS --dec-norm 0.25 --dec-simd INTER -i 20"
)


class Run(NamedTuple):
    fer: float
    chain: float  # frames a second
    decoder: float


def _run(binary: str, options: list[str], ebn0_db: float, frames: int) -> Run:
    fixed = f"-m {ebn0_db} -M {ebn0_db} -n {frames} -e {frames} -t 1 --ter-freq 0 {_FASTEST}"
    command = [binary, *options, *fixed.split(), "--sim-stats"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rows = [line.replace("|", " ").split() for line in output.splitlines()]
    result = next(cells for cells in rows if cells and cells[0] != "#" and len(cells) >= 9)
    tasks = {cells[1]: cells for cells in rows if cells[1:2] in (["Decoder"], ["TOTAL"])}
    count = float(result[2])
    return Run(float(result[6]), *(count / float(tasks[name][5]) for name in ("TOTAL", "Decoder")))


def _write_alist(code: intforce.CyclicLDPC, path: Path) -> None:
    rows = code._decoder._edges.reshape(code.n, -1).astype(int)
    weight = rows.shape[1]
    columns = np.argsort(rows.ravel(), kind="stable").reshape(rows.shape) // weight
    lines = [[code.n] * 2, [weight] * 2, *[[weight] * code.n] * 2, *columns + 1, *rows + 1]
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))


def run(binary: str) -> None:
    code, rng = intforce.load_code("eg:1023,781"), np.random.default_rng(0)
    header("Job", "intforce, M/s", "AFF3CT, M/s", "Ratio")

    def compare(name: str, ours: object, options: list[str], ebn0_db: float, part: str) -> None:
        a, b, ratio = race(
            ours, lambda: 1023 * getattr(_run(binary, options, ebn0_db, 40_000), part)
        )
        row(name, a / 1e6, b / 1e6, ratio)

    with tempfile.TemporaryDirectory() as folder:
        _write_alist(code, Path(folder, "eg.alist"))
        ldpc = [*_LDPC.split(), "--dec-h-path", str(Path(folder, "eg.alist"))]
        compare("BCH link: `if` at 19 dB, BPSK at 6 dB", simulated(19), _BCH.split(), 6, "chain")
        ours = simulated(16.5, code.name)
        compare("EG link: `if` at 16.5 dB, BPSK at 4 dB", ours, ldpc, 4, "chain")
        for ebn0_db in (3.2, 4):
            variance = code.n / (2 * code.k * 10 ** (ebn0_db / 10))
            words = code.encode(rng.integers(0, 2, (20_000, code.k)))
            noise = rng.standard_normal(words.shape, np.float32) * np.float32(variance**0.5)
            llrs = (1 - 2 * words.astype(np.float32) + noise) * np.float32(2 / variance)
            fer = (code.decode_soft(llrs).codewords != words).any(axis=1).mean()
            their_fer = _run(binary, ldpc, ebn0_db, len(words)).fer
            compare(
                f"EG decoder at {ebn0_db} dB, FER {fer:.2g} against {their_fer:.2g}",
                timed(lambda llrs=llrs: code.decode_soft(llrs), llrs.size),
                ldpc,
                ebn0_db,
                "decoder",
            )
