"""Against AFF3CT 3, on one thread. It has no ISI channel, so it runs BPSK over plain noise.

Its speed depends much on how it was compiled. docs/results/performance.md gives the flags.
"""

import math
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import intforce
from benchmarks.timing import CHANNEL, Speed, header, race, row, simulated, timed
from intforce.codes.ldpc import finite_geometry
from intforce.codes.ldpc.quasi_cyclic import whole_of

_FASTEST = "-p 16 --chn-implem FAST --mdm-implem FAST --qnt-implem FAST"
_BCH = "-C BCH -T 10 --src-implem FAST --enc-simd INTER --dec-implem FAST"
_LDPC = "-C LDPC --enc-type AZCW --src-type AZCW --dec-type BP_HORIZONTAL_LAYERED --dec-simd INTER"
# The settings to try: normalized or offset min-sum, and the most iterations.
_EG_SETTINGS = [
    f"--dec-implem NMS --dec-norm {norm} -i {iterations}"
    for norm in (0.25, 0.375, 0.5)
    for iterations in (3, 5, 8, 12, 20)
]
_NR_SETTINGS = [
    f"--dec-implem {rule} -i {iterations}"
    for rule in (
        "NMS --dec-norm 0.75",
        "OMS --dec-off 16 --qnt-bits 10 --qnt-dec 5",
        "OMS --dec-off 20 --qnt-bits 10 --qnt-dec 5",
    )
    for iterations in (15, 20, 30, 50)
]
_FLAT = intforce.Channel([1])


class Run(NamedTuple):
    lost: int
    chain: float  # symbols a second
    decoder: float


class Case(NamedTuple):
    """One code at one Eb/N0, in both programs."""

    binary: str
    code: intforce.Code
    options: list[str]
    ebn0_db: float
    frames: int = 40_000

    @property
    def snr_db(self) -> float:
        return self.ebn0_db + 10 * math.log10(2 * self.code.k / self.code.n)

    def theirs(self, setting: str = "") -> Run:
        fixed = (
            f"-N {self.code.n} -K {self.code.k} -m {self.ebn0_db} -M {self.ebn0_db} "
            f"-n {self.frames} -e {self.frames} -t 1 --ter-freq 0 --sim-stats {_FASTEST} {setting}"
        )
        command = [self.binary, *self.options, *fixed.split()]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        rows = [line.replace("|", " ").split() for line in output.splitlines()]
        result = next(cells for cells in rows if cells and cells[0] != "#" and len(cells) >= 9)
        tasks = {cells[1]: cells for cells in rows if cells[1:2] in (["Decoder"], ["TOTAL"])}
        symbols = self.code.n * float(result[2])
        speeds = (symbols / float(tasks[name][5]) for name in ("TOTAL", "Decoder"))
        # The column of errors is read, since that of their rate shows one where there is none.
        return Run(int(result[4]), *speeds)

    def our_link(self) -> tuple[Speed, int]:
        """Return our speed, and how many frames we lose."""
        speed = simulated(self.snr_db, self.code.name, "pam2", _FLAT, pad=0, schemes="le")
        frame = intforce.FrameFormat(self.code, "pam2", 0)
        return speed, self.lost_by("le", _FLAT, frame, self.snr_db)

    def our_decoder(self) -> tuple[Speed, int]:
        code, rng, variance = self.code, np.random.default_rng(0), 10 ** (-self.snr_db / 10)
        batches, lost = [], 0
        for _ in range(40):
            messages = rng.integers(0, 2, (self.frames // 40, code.k), np.uint8)
            levels = 1 - 2 * code.encode(messages).astype(np.float32)
            noise = rng.standard_normal(levels.shape, np.float32) * variance**0.5
            batches.append((levels + noise) * (2 / variance))
            lost += int((code.decode_soft(batches[-1]).messages != messages).any(axis=1).sum())
        return timed(lambda: [code.decode_soft(x).ok for x in batches], self.frames * code.n), lost

    def lost_by(
        self, scheme: str, channel: intforce.Channel, frame: intforce.FrameFormat, snr_db: float
    ) -> int:
        budget = {"max_frames": self.frames, "max_errors": self.frames}
        return intforce.simulate(channel, frame, snr_db, schemes=scheme, **budget)[0].frame_errors

    def compare(self, name: str, ours: Speed, lost: int, part: str, setting: str = "") -> None:
        _, speed, ratio = race(ours, lambda: getattr(self.theirs(setting), part))
        counts = self.frames, lost, self.theirs(setting).lost
        row(name, *(f"{each:,}" for each in counts), speed / 1e6, ratio)


def _compare_ldpc(name: str, case: Case, settings: list[str]) -> None:
    """Give AFF3CT its fastest setting that loses no more frames than we do, statistically.

    If there is none, it gets the one that loses fewest, and the row says so.
    """
    speed, lost = case.our_link()
    allowed = lost + 2 * math.sqrt(2 * lost + 1)
    runs = {setting: case.theirs(setting) for setting in settings}
    best = min(runs, key=lambda each: (max(runs[each].lost, allowed), -runs[each].decoder))
    label = f"at {case.ebn0_db} dB, `{best.removeprefix('--dec-implem ')}`"
    label += ", which loses fewest but more than ours" * (runs[best].lost > allowed)
    case.compare(f"{name} link {label}", speed, lost, "chain", best)
    case.compare(f"{name} decoder, the same", *case.our_decoder(), "decoder", best)


def _eg_alist() -> list[list[int]]:
    rows = np.sort((finite_geometry.euclidean_line(5) + np.arange(1023)[:, None]) % 1023, axis=1)
    weight = rows.shape[1]
    columns = np.argsort(rows.ravel(), kind="stable").reshape(rows.shape) // weight
    return [[1023] * 2, [weight] * 2, *[[weight] * 1023] * 2, *columns + 1, *rows + 1]


def _shift_table(code: intforce.QuasiCyclicLDPC) -> list[list[int]]:
    """Return the lines of a ``.qc`` file: the sizes, the shifts, and which blocks are sent."""
    whole = whole_of(code)
    blocks, layers = range(whole.checks.blocks), whole.checks.layers()
    shifts = [[dict(layer).get(block, -1) for block in blocks] for layer in layers]
    is_sent = [int(block * whole.block in whole.sent) for block in blocks]
    return [[len(blocks), len(layers), whole.block], [], *shifts, [], is_sent]


def _ldpc_options(path: Path, lines: list[list[int]]) -> list[str]:
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
    return [*_LDPC.split(), "--dec-h-path", str(path)]


def run(binary: str) -> None:
    bch, eg, nr = map(intforce.load_code, ("bch:1023,923", "eg:1023,781", "nr:12672,8448"))
    header("Job", "Frames", "Lost", "AFF3CT lost", "AFF3CT, M/s", "Ratio")
    case = Case(binary, bch, _BCH.split(), 6)
    lost = case.lost_by("if", CHANNEL, intforce.FrameFormat(bch), 19)
    case.compare("`if` on 1+0.9D at 19 dB, against BCH at 6 dB", simulated(19), lost, "chain")
    case.compare("BCH link at 6 dB", *case.our_link(), "chain")
    with tempfile.TemporaryDirectory() as folder:
        options = _ldpc_options(Path(folder, "eg.alist"), _eg_alist())
        for ebn0_db in 3.2, 4:
            _compare_ldpc("EG", Case(binary, eg, options, ebn0_db), _EG_SETTINGS)
        options = _ldpc_options(Path(folder, "nr.qc"), _shift_table(nr))
        for ebn0_db in 1.7, 1.9:
            _compare_ldpc("NR", Case(binary, nr, options, ebn0_db, 4_000), _NR_SETTINGS)
