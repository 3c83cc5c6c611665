"""Lane files, and the commands that write and take them."""

import json
import re
import shutil

import pytest
import skrf
from boards import bus, lane_folder, saved

from intforce import InputError, load_channel

TOP = 'baud = "25G"\nthru = "board_thru.s4p"\n'
FULL = f'{TOP}fext = ["*fext*"]\nnext = "*next*"\n[rx]\nctle_db = [-8, -2]\n'


@pytest.fixture(scope="session")
def original(tmp_path_factory):
    return lane_folder(tmp_path_factory.mktemp("lane"))


@pytest.fixture
def folder(original, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(original, tmp_path / "my [lanes] é")


def loaded(folder, text, encoding="utf-8", **options):
    (folder / "lane.toml").write_bytes(text.encode(encoding))
    return load_channel(folder / "lane.toml", **options)


def test_however_it_was_saved_or_spelt_it_reads_the_same(folder):
    wanted = loaded(folder, FULL).budget
    units = '[tx]\namplitude = "413 mV"\nrise_time = "7.5ps"\nrandom_jitter = "10mUI"\nffe = [2]'
    for text, encoding in [
        (FULL.replace("\n", "\r\n"), "utf-8-sig"),
        (FULL, "utf-16"),
        (f"# 7 µm\n{FULL}", "cp1252"),
        (FULL.replace('"board_thru.s4p"', r"'.\board_thru.s4p'").replace('"25G"', "25e9"), "ascii"),
        (f'{FULL}noise_density = "8.2e-9 V²/GHz"\n{units}', "utf-8"),
    ]:
        assert loaded(folder, text, encoding).budget == wanted


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{TOP}fexts = []", "has no key 'fexts'; did you mean fext?"),
        (f"{TOP}[tx]\namplitde = 0.4", "[tx] has no key 'amplitde'; did you mean amplitude?"),
        (f"{TOP}[rx]\npackage = 'none'", "package belongs at the top"),
        (f"{TOP}[rx]\namplitude = 0.4", "amplitude belongs under [tx]"),
        (f"{TOP}[tx]\namplitude = 413", "tx.amplitude must be from 0.001 to 10 V"),
        (f"{TOP}[tx]\namplitude = '7ps'", "tx.amplitude must be a number in V"),
        (f"{TOP}[tx]\nrise_time = 0.0075", "tx.rise_time must be"),
        (f"{TOP}[tx]\nrise_time = 7.5e-9", "tx.rise_time is 187 symbols"),
        (f"{TOP}[tx]\nrandom_jitter = 2e-13", "tx.random_jitter must be"),
        (f"{TOP}[tx]\nsnr_db = nan", "tx.snr_db must be"),
        (f"{TOP}[tx]\nffe = [0, 0]", "tx.ffe is all zero"),
        (f"{TOP}[rx]\nnoise_density = 8.2e-9", "rx.noise_density must be"),
        (f"{TOP}[rx]\nctle_db = [12, 3]", "first gain of rx.ctle_db must be from -20 to 0"),
        (f"{TOP}[rx]\nctle_db = -12", "rx.ctle_db must be two gains"),
        (f"{TOP}[rx]\nadc_bits = true", "rx.adc_bits must be a number"),
        (f"{TOP}tx = 3", "tx must be a table"),
        (f"{TOP}package = 'long'", "package must be"),
        (f"{TOP}[package]\ncd = 120", "package.cd must be"),
        (f"{TOP}[package]\nzp_tx = [0.031, 0.0018]", "package.zp_tx must be"),
        (f"{TOP}[package]\nzp_tx = 12", "package.zp_tx needs a length for each of the 2"),
        (f"{TOP}[package]\ntx = 'board_thru.s4p'", "package.rx is missing"),
        (f"{TOP}fext = ['*fext*', '*FXT*']", "fext: no file matches '*FXT*'"),
        (f"{TOP}fext = '*.s4p'", "board_thru.s4p is named by thru and fext"),
        (f"{TOP}next = ['*next*', 'board_next.s4p']", "is named twice by next"),
        (f"{TOP}next = [3]", "next must name Touchstone files"),
        (f"{TOP}next = 'lane.toml'", "a lane is made of Touchstone files"),
        (f"{TOP}next = {{file = '*next*', ports = [1, 9]}}", "board_next.s4p: "),
        (f"{TOP}neighbours = 'next'", "thru has 0 other lanes"),
        (f"{TOP}version = 3", "from a newer intforce"),
        ("baud = 25\nthru = 'board_thru.s4p'", "baud must be at least 1e6"),
        ("baud = '25G'\nthru = '*.s4p'", "for a cascade, list the files in order"),
        ('baud = "25G"\nthru = "c:\\thru.s4p"', "write a backslash twice"),
        ("baud = '25G'", "needs the key thru"),
        ("baud = 25G", "not TOML"),
    ],
)
def test_a_mistake_is_named(folder, text, message):
    with pytest.raises(InputError, match=f"^lane.toml: .*{re.escape(message)}"):
        loaded(folder, text)


@pytest.mark.parametrize(("ends", "message"), [((0, 5), "ends at 5 GHz"), ((10, 40), "starts at")])
def test_a_sweep_that_misses_the_band_is_named(folder, ends, message):
    saved(bus(frequency=skrf.Frequency(*ends, 200, "GHz")), folder / "odd")
    for text in f"{TOP}fext = 'odd.s4p'", "baud = '25G'\nthru = ['*thru*', 'odd.s4p']":
        with pytest.raises(InputError, match=f"odd.s4p: the sweep {message}"):
            loaded(folder, text)


def test_options_for_other_files_are_not_dropped_in_silence(folder):
    assert "ignores: sampling phase best" in loaded(folder, FULL, sampling_phase="best").notes[-1]
    assert loaded(folder, FULL, baud="25G", normalize=True).budget.baud == 25e9
    with pytest.raises(InputError, match="runs at 25 GBd"):
        loaded(folder, FULL, baud="26G")


def test_budget_writes_the_lane_that_it_showed(folder, cli, tmp_path, rough_plots):
    (tmp_path / "out").mkdir()
    thru, fext, near = (folder / f"board_{kind}.s4p" for kind in ("thru", "fext", "next"))
    words = "--baud", "25G", "--json", "--out", "out/lane.toml"
    first = cli("budget", thru, "--fext", fext, "--next", near, *words, "--plot", "budget.svg")
    assert "warning: no package was given" in first.err
    assert "\n  NEXT " in cli("budget", "out/lane.toml").out
    runs = first, cli("budget", "out/lane.toml", "--json"), cli("budget", folder, *words)
    figures = [json.loads(run.out) | {"channel": "", "notes": ""} for run in runs]
    assert figures[0] == figures[1] == figures[2]
    assert list(figures[0]["noise_mv"]) == ["rx", "tx", "fext", "next", "jitter", "adc", "total"]
    assert list(figures[0]["snr_db"]) == ["matched_filter", "dfe", "le"]
    assert figures[0].keys() >= {"cursor_mv", "loss_db", "ctle_db", "tx_ffe"}

    (tmp_path / "out" / "lane.toml").write_text("# mine")
    assert "may hold your edits" in cli("budget", folder, *words).err
    assert (tmp_path / "out" / "lane.toml").read_text() == "# mine"


def test_a_pattern_that_the_shell_expanded_names_every_file(folder, cli, monkeypatch):
    monkeypatch.chdir(folder)
    aggressors = "board_fext.s4p", "board_next.s4p"
    run = cli("budget", "board_thru.s4p", "--fext", *aggressors, "--baud", "25G")
    assert "2 FEXT and 0 NEXT" in run.err


def test_the_other_commands_take_a_lane(folder, cli, tmp_path, monkeypatch, small_batches):
    monkeypatch.setattr("intforce.report.page.render", lambda *_: b"")  # Other tests draw them.
    for name in "a.toml", "<b>.toml":
        (folder / name).write_text(FULL)
    lane, small = folder / "a.toml", ("--code", "bch:63,45")
    snr_db = load_channel(lane).snr_db
    assert json.loads(cli("design", lane, "--json").out)["snr_db"] == snr_db
    run = cli("simulate", lane, "--exact-noise", "--max-frames", 20, "--json", *small)
    assert json.loads(run.out)[0]["snr_db"] == snr_db
    assert "give an SNR" in cli("simulate", "1,0.9").err

    quick = "--scheme", "if,dfe", "--target-fer", 0.2, "--max-errors", 20, *small
    run = cli("compare", lane, folder / "<b>.toml", "1,0.5", "--json", "--report", "r.html", *quick)
    first, *_, last = json.loads(run.out)
    assert first["margin_db"] == pytest.approx(snr_db - first["required_snr_db"])
    assert last["margin_db"] is None
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.count("Link budget at the ADC") == 2
    assert f"{first['margin_db']:+.2f}" in page
    assert "no package was given" in page
    assert "<b>.toml" not in page
