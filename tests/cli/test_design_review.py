"""``compare`` on a folder, on best frames and over a sweep."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

from intforce.simulation.workers import dispatcher

FOLDER = Path(__file__).parents[2] / "examples" / "lane"
LANE = FOLDER, "--baud", "26.5625G", "--package", "802.3ck-long"
KEYS = f"baud = '26.5625G'\nthru = '{FOLDER / 'board_THRU.s4p'}'\npackage = 'none'\n[rx]\n"
QUICK = "--code", "bch:255,223", "--target-fer", 0.1, "--max-errors", 10

pytestmark = pytest.mark.usefixtures("small_batches", "rough_predictions", "rough_plots")


def rows(cli, *words):
    result = cli("compare", *words, "--json")
    assert result.code == 0, result.err
    return [row | {"seconds_per_symbol": 0} for row in json.loads(result.out)]


def test_a_folder_is_the_lane_that_budget_writes(cli, tmp_path):
    cli("budget", *LANE, "--out", tmp_path / "lane.toml")
    (from_file,) = rows(cli, tmp_path / "lane.toml", "--scheme", "if", *QUICK)
    (from_folder,) = rows(cli, *LANE, "--scheme", "if", *QUICK)
    assert from_folder == from_file | {"channel": "board_THRU.s4p"}
    assert from_folder["margin_db"] > 0


def test_a_standard_sets_the_modulation_and_the_order_on_the_wire(cli):
    (nrz,) = rows(cli, FOLDER, "--standard", "802.3by", "--scheme", "le", *QUICK)
    assert nrz["rate"] < 1
    words = *LANE[:3], "--standard", "802.3ck", "--scheme", "ethernet-dfe", *QUICK
    (own,), (given,) = rows(cli, *words), rows(cli, *words, "--bit-mux", 1)
    assert [(x["bit_mux"], x["interleave"]) for x in (own, given)] == [(4, 2), (1, 2)]


def test_a_lane_files_standard_sets_the_modulation_unless_one_is_typed(cli, tmp_path):
    cli("budget", FOLDER, "--standard", "802.3by", "--out", tmp_path / "by.toml")
    for typed, bits in ((), 1), (("--modulation", "pam4"), 2):
        words = tmp_path / "by.toml", "--code", "none:100", "--pad", 0, "--max-frames", 1, *typed
        assert json.loads(cli("simulate", *words, "--json").out)[0]["rate"] == bits


def test_a_scheme_with_no_best_frame_says_so(cli):
    words = "1,0.3", "--code", "bch:63,45", "--target-fer", 1e-5, "--method", "predict"
    (ofdm,) = rows(cli, *words, "--scheme", "ofdm", "--best-frames", "--max-errors", 5)
    assert ofdm["options"] is None
    assert "warning: it keeps the given frame" in ofdm["note"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--sweep pad=1 --sweep seed=1", "one --sweep"),
        ("--bit-mux 3", "1, 2, 4, 8 or 16"),
        ("--rsse-states 1000", "256 or less"),
        ("--best-frames --dither continuous", "discrete dither"),
        ("--standard 802.3ck", "1,0.9 is no file"),
    ],
)
def test_flags_that_cannot_be_are_refused(cli, words, cause):
    result = cli("compare", "1,0.9", "--scheme", "le", *words.split())
    assert (result.code, cause in result.err) == (2, True)


def test_a_sweep_of_an_option_gives_the_rows_of_separate_runs(cli):
    words = FOLDER / "lane.toml", "--scheme", "if,dfe", *QUICK
    apart = [
        row | {"sweep": {"ffe-taps": taps}}
        for taps in (4, 12)
        for row in rows(cli, *words, "--ffe-taps", taps)
    ]
    assert rows(cli, *words, "--sweep", "ffe-taps=4,12") == apart


def test_a_sweep_of_a_key_gives_those_of_edited_files_and_resumes(cli, tmp_path):
    lane = tmp_path / "lane.toml"
    words, apart = (lane, "--scheme", "dfe", *QUICK), []
    for bits in 3.5, 6:
        lane.write_text(f"{KEYS}adc_bits = {bits}")
        apart += [row | {"sweep": {"rx.adc_bits": bits}} for row in rows(cli, *words)]
    words += "--sweep", "rx.adc_bits=3.5,6", "--store", tmp_path / "runs.db"
    assert rows(cli, *words) == apart
    assert apart[0]["margin_db"] < apart[1]["margin_db"] - 1
    assert rows(cli, *words) == apart
    assert "Resuming from the counts" in cli("compare", *words).err


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ("fe-taps=4,8", "the nearest is ffe-taps"),
        ("adc_bits=4", "the nearest is rx.adc_bits"),
        ("criterion=zf", "neither a numeric option"),
        ("ffe-taps", "NAME=A,B,C"),
        ("ffe-taps=4,,8", "NAME=A,B,C"),
        ("ffe-taps=4,8.5", "whole numbers"),
        ("ffe-taps=4,0", "ffe-taps=0"),
        ("ffe-taps=4,2000", "ffe-taps=2000"),
        ("bit-mux=2,3", "1, 2, 4, 8 or 16"),
        ("pad=3,900", "pad=900"),
        ("target-fer=0.1,2", "target_fer"),
        ("rx.adc_bits=6,99", "rx.adc_bits must be"),
        ("extra_loss_db=0,-3", "extra_loss_db must be"),
        ("seed=" + "1," * 100 + "2", "at most 100"),
    ],
)
def test_a_wrong_sweep_is_refused_before_any_work(cli, monkeypatch, tmp_path, sweep, cause):
    monkeypatch.setattr(dispatcher, "open_pool", None)
    (lane := tmp_path / "lane.toml").write_text(f"{KEYS}ctle_db = [-8, -3]")
    words = lane, "--scheme", "le,ethernet-dfe", *QUICK, "--sweep", sweep
    result = cli("compare", *words)
    assert (result.code, result.out) == (2, "")
    assert cause in result.err


def test_a_key_of_a_lane_needs_a_lane(cli):
    assert "1,0.9 is none" in cli("compare", "1,0.9", "--sweep", "extra_loss_db=1,2").err


def test_a_sweep_is_drawn_and_tabled(cli, tmp_path):
    files = {
        x: tmp_path / f"sweep.{y}" for x, y in [("plot", "svg"), ("csv", "csv"), ("report", "html")]
    }
    outputs = [word for name, path in files.items() for word in (f"--{name}", path)]
    out = cli("compare", "1,0.9", "--scheme", "if,dfe", *QUICK, "--sweep", "pad=0,3", *outputs).out
    table = list(csv.DictReader(files["csv"].read_text().splitlines()))
    assert [row["sweep.pad"] for row in table] == ["0", "0", "3", "3"]
    assert table[1]["hardware.feedback_taps"] == "1"
    assert "1,0.9, pad=3, at a frame error rate of 0.1" in out
    assert "<!-- pad -->" in files["plot"].read_text()
    assert "Integer forcing on 1,0.9, against pad" in files["report"].read_text()


def test_best_frames_are_those_that_frame_chooses(cli):
    common = "1,0.9", "--target-fer", 1e-10, "--max-errors", 10
    ours, rival = rows(
        cli, *common, "--code", "bch:127,99", "--scheme", "if,dfe-gray", "--best-frames"
    )
    for row in ours, rival:
        wanted = "--symbols", 127, "--rate", 212 / 127, "--scheme", row["scheme"], "--json"
        alone = json.loads(cli("frame", *common, *wanted).out)
        assert (row["options"], row["required_snr_db"]) == (
            alone["options"],
            alone["required_snr_db"],
        )
    assert ours["options"][1] != "bch:127,99"
    assert "--gray-code" in rival["options"]


def test_against_interleaved_codewords_a_frame_is_as_long_and_as_often_lost_as_their_block(cli):
    words = "1,0.3", "--scheme", "le,ethernet-dfe", "--target-fer", 1e-10, "--max-errors", 10
    ours, theirs = rows(cli, *words, "--interleave", 2, "--best-frames")
    assert ours["options"][1].startswith("bch:5440,")
    assert (ours["target_fer"], theirs["target_fer"], theirs["options"]) == (2e-10, 1e-10, None)
    assert ours["rate"] >= theirs["rate"]


def test_the_report_starts_with_the_answer_and_warns_of_the_uncoded_bit(cli, tmp_path):
    words = *LANE, "--scheme", "if,le,ethernet-mlse", "--ffe-taps", 12, "--code", "bch:63,45"
    words += "--target-fer", 1e-10, "--max-errors", 10
    result = cli("compare", *words, "--report", tmp_path / "page.html", "--taps")
    page = (tmp_path / "page.html").read_text()
    first = re.sub("<[^>]+>", " ", page[page.index("<body>") : page.index("<h3>")]).split()
    for fact in "26.5625 GBd", "12 FFE taps", "for if, le", "for rate: ethernet-mlse", "2 dB":
        assert fact in " ".join(first)
    assert "verdict wins" not in page
    assert "warning: this frame leaves a bit of each symbol uncoded" in result.err
    assert len(re.search(r"FFE +(\S+,\S+)", result.out)[1].split(",")) == 12
    assert shlex.split(re.search("<pre>(.*)</pre>", page)[1])[2] == str(FOLDER)
