"""``intforce simulate``, ``plot`` and ``merge``."""

import csv
import json
import math
import os
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import pytest

from intforce.arguments import parse_snrs

QUICK = ("simulate", "1,0.9", "--normalize", "--max-frames", 300)
KEYS = "scheme snr_db ebn0_db rate frames frame_errors bits bit_errors fer fer_low fer_high ber"


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("BCH_N63_K45_algebraic_T3", "bch:63,45"),
        ("BCH_N255_K239_algebraic_T2", "bch:255,239"),
        ("BCH_N1023_K923_algebraic_T10", "bch:1023,923"),
        ("RS_N255_K239_algebraic_T8", "rs:255,239"),
    ],
)
def test_published_curves_are_reproduced(name, code, shared, cli):
    lines = (shared / "curves" / f"{name}.txt").read_text().splitlines()
    rows = [line.replace("||", "|").split("|") for line in lines if "|" in line and "#" not in line]
    rows = [[float(cell) for cell in row[:7]] for row in rows]
    rows = [row for row in rows if 5e-3 < row[6] < 0.6][::-2]
    n, k = map(int, code.partition(":")[2].split(","))
    snrs = ",".join(str(row[1] + 10 * math.log10(2 * k / n)) for row in rows)
    words = ["--scheme", "le", "--modulation", "pam2", "--pad", 0, "--code", code, "--json"]
    points = json.loads(cli("simulate", 1, "--snr", snrs, "--max-errors", 400, *words).out)
    assert len(points) >= 3
    for point, (_, ebn0, _, _, errors, ber, fer) in zip(points, rows, strict=True):
        sigma = (1 / errors + 1 / point["frame_errors"]) ** 0.5
        assert point["ebn0_db"] == pytest.approx(ebn0)
        assert point["fer"] == pytest.approx(fer, rel=3.5 * sigma)
        assert point["ber"] == pytest.approx(ber, rel=5 * sigma)


def test_json_and_csv_hold_the_same_points(cli, tmp_path):
    table = tmp_path / "rates.csv"
    result = cli(*QUICK, "--snr", "-1,30", "--scheme", "if,le", "--json", "--csv", table)
    points = json.loads(result.out)
    assert [(each["scheme"], each["snr_db"]) for each in points] == [
        (scheme, snr) for scheme in ("if", "le") for snr in (-1, 30)
    ]
    assert points[0].keys() >= {*KEYS.split(), "symbols", "seconds"}
    rows = csv.DictReader(table.read_text().splitlines())
    assert [float(row["fer_high"]) for row in rows] == [each["fer_high"] for each in points]


def test_a_point_without_errors_is_shown_as_a_bound(cli):
    assert "< 1.2e-02" in cli(*QUICK, "--snr", 30).out


def test_fading_shows_outage(cli, tmp_path, rough_outage, rough_plots):
    words = ["--snr", "15,25", "--max-frames", 40, "--plot", tmp_path / "outage.png"]
    result = cli("simulate", "gaussian:3", *words)
    assert (result.code, "outage" in result.out) == (0, True)


@pytest.mark.parametrize(
    ("text", "snrs"),
    [
        ("20", [20]),
        (" -2,0:2:5", [-2, 0, 2, 4]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("20:-1:18", [20, 19, 18]),
    ],
)
def test_snr_lists(text, snrs):
    assert parse_snrs(text) == snrs


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--snr 16:20", "START:STEP:STOP"),
        ("--snr 16:0:20", "never lead"),
        ("--snr 20:1:16", "never lead"),
        ("--snr 0:1e-320:20", "at most 1,000"),
        ("--snr 0:0.02:20", "at most 1,000"),
        ("--snr nan", "--snr"),
        ("--snr 1,,2", "must be a number"),
        ("--snr 1000", "from -300 to 300"),
        ("--snr 20 --max-errors inf", "whole number"),
        ("--snr 20 --scheme if,dfee", "not 'dfee'"),
        ("--snr 20 --csv no/such.csv", "does not exist"),
        ("--snr 20 --store .", "is a folder"),
        ("--snr 20 --plot x.jpg", ".png, .svg or .pdf"),
        ("--snr 20 --store x --csv ./x", "named twice"),
    ],
)
def test_bad_input_is_refused_before_the_run(words, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = cli(*QUICK, *words.split())
    assert (result.code, result.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in result.err


def test_an_output_that_fails_costs_neither_the_counts_nor_the_others(cli, tmp_path, monkeypatch):
    table, picture = tmp_path / "x.csv", tmp_path / "x.png"
    table.write_text("before")

    def full_once(_):
        monkeypatch.undo()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_once)
    result = cli(*QUICK, "--snr", 30, "--json", "--csv", table, "--plot", picture)
    assert (result.code, json.loads(result.out)[0]["frames"]) == (2, 300)
    assert "x.csv was not written: No space left" in result.err
    assert (table.read_text(), sorted(tmp_path.iterdir())) == ("before", [table, picture])


def test_a_file_name_stays_text_in_plots_and_csv(cli, tmp_path, monkeypatch, rough_plots):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(matplotlib.rcParams, "svg.fonttype", "none")
    name = r"=<script>$x$ $\bad$.txt"
    (tmp_path / name).write_text("1\n0.9\n")
    words = ["--snr", "15,30", "--max-frames", 300]
    cli("simulate", name, *words, "--store", "a.db", "--plot", "one.svg", "--csv", "one.csv")
    cli("simulate", "1,0.5", *words, "--store", "b.db")
    assert cli("merge", "a.db", "b.db", "a.db", "--out", "c.db").out.endswith(": 4\n")
    assert cli("plot", "c.db", "a.db", "--out", "two.svg", "--csv", "two.csv").code == 0
    for stem in "one", "two":
        texts = list(ElementTree.parse(f"{stem}.svg").getroot().itertext())
        assert any(text.endswith(name) for text in texts)
        assert "upper bound" in texts
        first = next(csv.DictReader((tmp_path / f"{stem}.csv").read_text().splitlines()))
        assert first["channel"] == f"'{name}"


def test_a_terminal_gets_a_live_table_and_nothing_heavy_is_imported():
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    program = (
        "import atexit, sys; from intforce.cli.main import main; "
        "atexit.register(lambda: print(*{'matplotlib', 'scipy.stats', 'dask'} & set(sys.modules)));"
        "main()"
    )
    command = [sys.executable, "-c", program, *map(str, QUICK), "--snr", "30", "--json"]
    environment = os.environ | {"TERM": "xterm"}
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=theirs, env=environment, check=True
    )
    assert b"no error seen" in os.read(ours, 2**16)
    assert json.loads(done.stdout)[0]["frames"] == 300
    os.close(ours)
    os.close(theirs)
