"""What works in one command works in the others."""

import json

import pytest

from intforce import BCH, FrameFormat, load_channel_or_fading, simulate
from intforce.cli.running import live_text
from intforce.simulation.tables.points import rates_table

RUN = ("--snr", 30, "--max-frames", 10)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_only_numbers_are_shielded_from_the_parser(cli, tmp_path):
    words = ["--snr", "-2:1:-1", "--filter", "-1,1", "--csv", "-1.csv", "--store", "-2"]
    assert cli("simulate", "--normalize", "-0.2,1", "--max-frames", 1, *words).code == 0
    assert {path.name for path in tmp_path.iterdir()} == {"-1.csv", "-2"}
    assert "'1x' is not a number" in cli("design", "-0.2,1x").err


def test_design_takes_a_baud_rate_after_the_file(cli, tmp_path):
    (tmp_path / "x.txt").write_text("0 .1 .5 1 1 1 .5 .2 .1 0 0 0")
    words = ["--response", "pulse", "--time-step", "25ps", "--snr", 20, "--json"]
    short, long = cli("design", "x.txt@10G", *words), cli("design", "x.txt", "--baud=10G", *words)
    assert json.loads(short.out) == json.loads(long.out) | {"channel": "x.txt@10G"}


def test_the_gain_of_a_file_is_noted(cli, tmp_path):
    (tmp_path / "x.txt").write_text("0.06 0.08")
    assert "-20.0 dB, so the SNR received is 20.0 dB below" in cli("design", "x.txt").err
    assert "gain" not in cli("design", "x.txt", "--normalize").err
    assert "noise power" in " ".join(cli("simulate", "--help").out.split())


@pytest.mark.parametrize("words", ["--criterion bad", "--search bad", "--depth 0", "--prefix -1"])
def test_nonsense_is_refused_though_the_scheme_would_ignore_it(cli, words):
    result = cli("simulate", "1,0.9", *RUN, "--scheme", "mlse", *words.split())
    assert result.code == 2
    assert f"{words.split()[0]} must be" in result.err


def test_a_report_is_html(cli):
    assert "must end in .html" in cli("compare", "1,0.9", "--report", "r.pdf").err


def test_receive_names_schemes_as_simulate_does(cli, tmp_path):
    (tmp_path / "file").write_text("hello")
    cli("transmit", "file", "--out", "x")
    for words in ["IF"], ["mlse", "--states", 16], ["dfe", "--dfe-taps", 2]:
        assert cli("receive", "x.sigmf-meta", "--out", "copy", "--scheme", *words).code == 0


@pytest.mark.parametrize("width", [20, 40, 60, 80, 200])
def test_the_live_table_drops_whole_columns(width):
    channel, frame = load_channel_or_fading("gaussian:3"), FrameFormat(BCH(63, 51))
    table = rates_table(simulate(channel, frame, [5, 10], max_frames=8))
    lines = live_text("", table, width, 24).split("\n")
    assert max(map(len, lines)) + len("^C") < width
    assert all(
        set(line.split()) <= set(row) for line, row in zip(lines[1:], table.rows, strict=True)
    )
    assert ("FER" in lines[0], "Msym/s" in lines[0]) == (width >= 40, width == 200)
