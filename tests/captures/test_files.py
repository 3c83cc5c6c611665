"""``intforce capture`` on each kind of file, and the capture file."""

import json
import runpy
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from scipy.io import savemat
from waveforms import Link

from intforce import InputError, load_channel
from intforce.captures.capture_file import is_capture_file, read_capture
from intforce.files.waveforms.formats import read_columns
from intforce.files.waveforms.waveform import sample_rate, signal_columns, signal_values

EXAMPLES = Path(__file__).parents[2] / "examples"
SENT = np.random.default_rng(0).choice([-3, -1, 1, 3], 6000)
CODES = np.round(5000 * Link(4, ppm=100).record(SENT, np.random.default_rng(1))).astype("i2")
TIMES = np.arange(len(CODES)) / 48_000 - 0.1


def write_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["run/y"], file["run/Fs"] = CODES[None], [[48_000.0]]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_sigmf(path):
    CODES.tofile(path.with_suffix(".sigmf-data"))
    path.write_text(json.dumps({"global": {"core:datatype": "ri16_le", "core:sample_rate": 48e3}}))


def write_isf(path):
    header = (
        f":WFMPRE:BYT_NR 2;BIT_NR 16;ENCDG BIN;BN_FMT RI;BYT_OR LSB;NR_PT {len(CODES)};PT_FMT Y;"
        f"XINCR {1 / 48_000};PT_OFF 0;XZERO 0;YMULT 1;YZERO 0;YOFF 0;:CURVE #5{CODES.nbytes}"
    )
    path.write_bytes(header.encode() + CODES.tobytes())


def write_text(header, form, *columns):
    return lambda path: path.write_text(header + "".join(map(form, *columns)))


WRITERS = {
    "timed.csv": write_text("Scope X\nTime (ms),CH1\n", "{:.6e},{}\n".format, 1e3 * TIMES, CODES),
    "bare.txt": write_text("", "{:.5g} {}\r\n".format, TIMES, CODES),
    "german.csv": write_text("Zeit;U\n", lambda t, y: f"{t};{y}\n".replace(".", ","), TIMES, CODES),
    "rigol.csv": write_text(
        f"X,CH1,Start,Increment,\nSequence,Volt,-0.1,{1 / 48_000},\n",
        "{},{},\n".format,
        range(len(CODES)),
        CODES,
    ),
    "x.npy": lambda path: np.save(path, np.c_[TIMES, CODES]),
    "x.mat": lambda path: savemat(path, {"y": CODES, "fs": 48_000}, do_compression=True),
    "v73.mat": write_73,
    "x.wav": lambda path: soundfile.write(path, CODES, 48_000),
    "x.sigmf-meta": write_sigmf,
    "x.isf": write_isf,
}


def read(path):
    table, _ = read_columns(path, None, None)
    own = signal_columns(table, None, "--column", [])
    return signal_values(table, own, []), sample_rate(table, own, [])


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_samples_and_their_rate(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    values, rate = read(path)
    np.testing.assert_array_equal(values * (CODES.max() // values.max()), CODES)
    assert rate == pytest.approx(48_000, rel=1e-6)


def test_a_gap_in_the_times_is_refused(tmp_path):
    np.save(tmp_path / "x.npy", np.delete(np.c_[TIMES, CODES], 999, axis=0))
    with pytest.raises(InputError, match="not evenly spaced"):
        read(tmp_path / "x.npy")


def test_a_vendors_file_names_the_missing_package(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "RigolWFM", None)
    write_isf(tmp_path / "x.isf")
    with pytest.raises(InputError, match="pip install RigolWFM"):
        read(tmp_path / "x.isf")


def test_a_capture_file_moves_with_its_folder_and_notices_a_change(
    cli, tmp_path, monkeypatch, rough_plots
):
    (tmp_path / "a" / "out").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "a")
    CODES.tofile("$x^$.raw")
    np.savetxt("sent.txt", SENT)
    rates = "--baud", "12k", "--sample-rate", "48k", "--datatype", "ri16_le"
    outputs = "--out", "out/x.toml", "--plot", "x.svg", "--json"
    printed = json.loads(cli("capture", "$x^$.raw", "--sent", "sent.txt", *rates, *outputs).out)
    assert " ".join(printed) == (
        "symbols modulation samples_per_symbol clock_offset_ppm sent sndr_db snr_db "
        "filter taps notes"
    )
    assert printed["sent"] == "sent.txt"
    assert "$x^$.raw" in Path("x.svg").read_text()
    monkeypatch.chdir(tmp_path)
    Path("a").rename("b")
    assert is_capture_file("b/out/x.toml")
    assert not is_capture_file(EXAMPLES / "lane" / "lane.toml")
    assert read_capture("b/out/x.toml").snr_db == printed["snr_db"]
    np.savetxt("b/sent.txt", -SENT)
    assert "sent.txt has changed" in cli("capture", "b/out/x.toml").err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "newer intforce"),
        ("wavefrom = 'x'", "did you mean waveform"),
        ("waveform = ['x']", "text or a number"),
        ("waveform = 'x'\nbaud = 1", "No such file"),
    ],
)
def test_a_bad_capture_file_is_refused(text, cause, tmp_path):
    (tmp_path / "x.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_capture(tmp_path / "x.toml")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--column rx", "give --baud"),
        ("--column rx --baud 1G", "give --sample-rate"),
        ("--samples-per-symbol 4", "choose with --column"),
        ("--samples-per-symbol 4 --sent-column ty", "--sent-column 'ty' is not one"),
        ("--samples-per-symbol 4 --sent-column tx --column tx", "the same column"),
    ],
)
def test_a_missing_option_is_named(cli, words, cause, tmp_path):
    savemat(tmp_path / "x.mat", {"rx": CODES, "tx": SENT})
    run = cli("capture", tmp_path / "x.mat", *words.split())
    assert (run.code, run.out) == (2, "")
    assert cause in run.err


def test_a_waveform_given_as_taps_points_to_capture(tmp_path):
    np.save(tmp_path / "wave.npy", CODES[:2000])
    np.save(tmp_path / "room.npy", CODES[:2000] * np.exp(-np.arange(2000) / 500))
    assert "intforce capture" in "".join(load_channel(tmp_path / "wave.npy").notes)
    assert "intforce capture" not in "".join(load_channel(tmp_path / "room.npy").notes)


def test_the_script_makes_the_example(tmp_path):
    runpy.run_path(str(EXAMPLES / "make_capture.py"))["main"](tmp_path)
    made, kept = (read(each / "scope.csv")[0] for each in (tmp_path, EXAMPLES / "capture"))
    assert np.mean(made != kept) < 1e-3


@pytest.mark.parametrize(
    ("words", "sent", "le", "dfe"),
    [
        (
            "pon-pam4.mat --column rxSamples --sent-column dataIn --samples-per-symbol 2",
            None,
            12.83,
            13.97,
        ),
        ("backplane-16g.wfm --baud 16G", "prbs23", 22.62, 25.34),
        (
            "underwater-pam16.mat --column PAMRxSig --sent-column PAMsymTx --samples-per-symbol 8",
            None,
            27.1,
            27.2,
        ),
        (
            "10gbase-r.bin --datatype rf32_le --sample-rate 40G --baud 10.3125G",
            "decisions",
            32.1,
            32.4,
        ),
        ("radio-over-fibre-qam16.mat --sent-column 2 --samples-per-symbol 1", None, 21.2, 21.3),
    ],
)
def test_real_captures_reach_an_independent_models_snrs(cli, shared, words, sent, le, dfe):
    name, *options = words.split()
    run = cli("capture", shared / "captures" / name, *options, "--json")
    printed = json.loads(run.out)
    assert "warning" not in run.err
    assert printed["sent"] == (sent or name)
    assert -0.05 < printed["snr_db"]["le"] - le < 1.2
    assert -0.05 < printed["snr_db"]["dfe"] - dfe < 1.2
