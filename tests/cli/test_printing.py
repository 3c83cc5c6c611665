"""Any name can be printed, in any encoding, and none can steer the terminal."""

import io
import json
import sys

import pytest

from intforce.cli.main import main

QUICK = ["--scheme", "if", "--code", "bch:63,51", "--max-errors", "3"]
ESCAPES = "a\x1b[2J\x07\x9b\r\u202e"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(encoding, *words):
    """Return the exit status, and what two streams with a strict encoding were given."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stderr", err)
        with pytest.raises(SystemExit) as stop:
            main(words)
        assert (sys.stdout, sys.stderr) == (out, err)
    return stop.value.code or 0, *(each.buffer.getvalue().decode(encoding) for each in (out, err))


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_name_that_the_terminal_cannot_encode_costs_no_output(
    tmp_path, small_batches, rough_plots
):
    (tmp_path / "信道é.txt").write_text("1\n0.5\n")
    outputs = "--csv", "out.csv", "--report", "out.html"
    code, out, _ = printed("cp1252", "compare", "信道é.txt", *QUICK, *outputs)
    assert code == 0
    assert r"\u4fe1\u9053é.txt" in out
    assert all("信道é.txt" in (tmp_path / name).read_text("utf-8") for name in outputs[1::2])


@pytest.mark.parametrize("encoding", ["ascii", "cp437", "utf-16"])
def test_json_errors_and_help_survive_any_encoding(tmp_path, encoding):
    (tmp_path / "信道😀.txt").write_text("1\n0.5\n")
    code, out, _ = printed(encoding, "simulate", "信道😀.txt", "--snr", "5", *QUICK, "--json")
    assert (code, json.loads(out)[0]["channel"]) == (0, "信道😀.txt")
    code, _, err = printed(encoding, "design", "没有\udcff.txt")
    assert code == 2
    assert "no such file" in err
    assert "--snr" in printed(encoding, "design", "--help")[1]


@pytest.mark.skipif(sys.platform == "win32", reason="no file there can have such a name")
@pytest.mark.parametrize(
    "words",
    [
        ["design", f"{ESCAPES}.missing.txt"],
        ["design", f"{ESCAPES}.txt", "--normalize"],
        ["merge", "runs.db", "--out", f"{ESCAPES}.db"],
        ["transmit", "runs.db", "--out", ESCAPES],
    ],
    ids=["an error", "a note", "merge", "transmit"],
)
def test_control_characters_do_not_reach_the_terminal(cli, tmp_path, words):
    (tmp_path / f"{ESCAPES}.txt").write_text("0\n0\n1\n0.5\n")
    assert cli("simulate", "1,0.5", "--snr", "5", *QUICK, "--store", "runs.db").code == 0
    run = cli(*words)
    assert "a?[2J????" in run.out + run.err
    assert (run.out + run.err).endswith("\n")
    assert (run.out + run.err).replace("\n", "").isprintable()


def test_the_live_table_still_moves_the_cursor(cli, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run = cli("simulate", "1,0.5", "--snr", "5", *QUICK)
    assert "\x1b[?25l" in run.err


def test_a_missing_argument_is_a_message(cli):
    run = cli("simulate")
    assert run.code == 2
    assert "Missing argument" in run.err
