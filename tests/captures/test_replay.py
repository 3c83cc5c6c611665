"""A capture as a channel: its replay against the ordinary simulation of the same link."""

import functools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import SCHEMES

import intforce
from intforce import BCH, Capture, Channel, FrameFormat, InputError, compare, simulate
from intforce.captures import capture_file
from intforce.channels.notes import warnings_in
from intforce.report.verdict import judge
from intforce.schemes.registry import ETHERNET
from intforce.simulation.status import Status, joined

CHANNEL, SNR_DB = Channel([1, 0.8]).normalized(), 24
FRAME = FrameFormat(BCH(127, 99), pad=1)
UNREPLAYABLE = ["thp", "ofdm", "ofdm-loaded", "dfe-interleaved"]
SCOPE = Path(__file__).parents[2] / "examples" / "capture" / "scope.csv"


@functools.cache
def capture(modulation="pam4", count=100_000, channel=CHANNEL, seed=0):
    rng = np.random.default_rng(seed)
    rails = rng.choice([-3, -1, 1, 3], (2, count)) / 5**0.5
    sent = rails[0] if modulation == "pam4" else (rails[0] + 1j * rails[1]) / 2**0.5
    return Capture(channel.apply(sent, SNR_DB, rng)[50:count], sent, 1)


@pytest.fixture
def synchronized_once(monkeypatch):
    """Every command would synchronize the same waveform again."""
    monkeypatch.setattr(capture_file, "read_capture", functools.cache(capture_file.read_capture))


def assert_alike(replayed, simulated):
    """Training costs a few hundredths of a dB, which is a tenth or so more errors."""
    assert (replayed.method, simulated.method) == ("replay", "count")
    assert simulated.fer > 0.02
    assert simulated.fer_low < 1.05 * replayed.fer_high  # Of so many 95% intervals, one may miss.
    assert replayed.fer_low < 1.25 * simulated.fer_high


@pytest.mark.parametrize("scheme", [x for x in SCHEMES if x not in (*UNREPLAYABLE, *ETHERNET)])
def test_each_scheme_loses_the_frames_that_it_does_in_a_simulation(scheme):
    is_sequence = any(word in scheme for word in ("np", "rsse", "mlse", "ideal"))
    snr_db = 15 if "turbo" in scheme else 16.3 if is_sequence else 20 if scheme == "le" else 17.2
    options = {
        "schemes": scheme,
        "states": 4,
        "iterations": 2,
        "max_errors": 1000,
        "max_frames": 800,
    }
    (replayed,), (simulated,) = (
        simulate(x, FRAME, snr_db, **options) for x in (capture(), CHANNEL)
    )
    assert_alike(replayed, simulated)


@pytest.mark.parametrize(
    ("scheme", "order", "snr_db"),
    [
        ("ethernet-dfe", {}, 18.2),
        ("ethernet-dfe", {"bit_mux": 4}, 18.9),
        ("ethernet-mlse-precoded", {"bit_mux": 4, "interleave": 2}, 16.9),
    ],
)
def test_ethernets_links_are_replayed_in_their_order(scheme, order, snr_db):
    options = {"schemes": scheme, "max_errors": 1000, "max_frames": 400} | order
    both = (simulate(x, FRAME, snr_db, **options)[0] for x in (capture(count=400_000), CHANNEL))
    assert_alike(*both)


@pytest.mark.parametrize("scheme", ["if", "dfe", "dfe-gray", "if-np"])
def test_qam_is_replayed_on_both_rails(scheme):
    channel, frame = Channel([1, 0.8j]).normalized(), FrameFormat(BCH(127, 99), "qam16", 1)
    snr_db, options = 16.5 if scheme == "if-np" else 17.2, {"schemes": scheme, "max_frames": 800}
    recorded = capture("qam16", 60_000, channel)
    assert_alike(*(simulate(x, frame, snr_db, **options)[0] for x in (recorded, channel)))


def test_with_no_snr_the_samples_are_as_recorded_and_each_frame_is_scored_once():
    (rates,) = simulate(capture(), FRAME)
    assert rates.snr_db == pytest.approx(SNR_DB, abs=0.1)
    assert 780 < rates.frames <= 100_000 // 127
    assert (rates.frame_errors, rates.method) == (0, "replay")


def test_no_symbol_is_scored_by_a_filter_that_was_trained_on_it():
    """Where the halves have mirror-image channels, each half's filter is wrong for the other."""
    rng = np.random.default_rng(1)
    sent = rng.choice([-3.0, -1, 1, 3], 40_000)
    halves = [np.convolve(sent, [1, sign * 0.3])[:40_000] for sign in (1, -1)]
    samples = np.r_[halves[0][:20_000], halves[1][20_000:]] + rng.normal(0, 0.02, 40_000)
    (rates,) = simulate(Capture(samples, sent, 1), FRAME, schemes="dfe")
    assert rates.fer == 1


def test_the_margin_is_the_gain_of_the_residual_and_stops_where_the_frames_do(small_batches):
    settings = {"schemes": "if", "max_errors": 60}
    replayed, simulated = (
        compare(x, FRAME, target_fer=0.1, **settings)[0] for x in (capture(), CHANNEL)
    )
    assert (replayed.method, replayed.filter, replayed.note) == ("replay", (1, 1), None)
    assert replayed.margin_db == pytest.approx(SNR_DB - simulated.required_snr_db, abs=0.15)
    assert replayed.raw_error_rate == pytest.approx(simulated.raw_error_rate, rel=0.2)

    modelled, true = (
        compare(x, FRAME, target_fer=1e-10, **settings)[0] for x in (capture(), CHANNEL)
    )
    assert modelled.method == "predict"
    assert modelled.note.startswith("for a Gaussian model of the capture, whose 78")
    assert modelled.required_snr_db == pytest.approx(true.required_snr_db, abs=0.15)
    assert {each.method for each in modelled.curve} == {"replay", "predict"}


def test_a_model_that_differs_from_the_replay_gets_a_warning(small_batches):
    """Clicks raise the noise's power, and hardly ever lose a frame."""
    rng = np.random.default_rng(2)
    sent = rng.choice([-1.0, 1], 60_000)
    samples = (
        sent + rng.normal(0, 0.1, 60_000) + rng.normal(0, 3, 60_000) * (rng.random(60_000) < 2e-3)
    )
    frame = FrameFormat(BCH(127, 99), "pam2")
    (row,) = compare(Capture(samples, sent, 1), frame, schemes="le", target_fer=1e-5, max_errors=25)
    assert row.note.startswith("warning: for a Gaussian model that differs from the capture")


@pytest.mark.parametrize(
    ("scheme", "length", "method"),
    [("le", 127, "count"), ("le", 1023, "predict"), ("thp", 31, "predict")],
    ids=["few frames", "no frame", "no replay"],
)
def test_a_model_that_no_replay_checks_gets_a_warning(
    scheme, length, method, small_batches, rough_predictions
):
    frame = FrameFormat(BCH(length, length - length.bit_length()))
    settings = {"schemes": scheme, "method": method, "target_fer": 0.1, "max_errors": 10}
    (row,) = compare(capture(count=2000), frame, **settings)
    assert row.margin_db is not None
    assert row.note.startswith("warning: for a Gaussian model that is not checked")


def test_every_output_marks_a_model_that_was_counted(
    cli, tmp_path, synchronized_once, small_batches
):
    file, samples, store = (tmp_path / each for each in ("a.toml", "a.npy", "runs.db"))
    rng = np.random.default_rng(3)
    np.save(samples, rng.choice([-1, 1], 3000) + rng.normal(0, 0.1, 3000))
    cli("capture", samples, "--samples-per-symbol", 1, "--out", file)
    words = "compare", file, "--code", "chase:63,57", "--scheme", "le", "--target-fer", 0.1
    words = *words, "--max-errors", 10, "--store", store
    text = " ".join(cli(*words).out.split())
    assert "Monte Carlo (model)" in text
    assert "dB (predicted for a Gaussian model" in text
    assert "‡ For a Gaussian model" in cli(*words, "--markdown").out
    (row,) = json.loads(cli(*words, "--json", "--taps").out)
    assert row["note"].removeprefix("warning: ").startswith("for a Gaussian model")
    assert "streams" not in row["taps"][0]
    assert set(intforce.read_curves(store)) == {"le, Gaussian model", "le, replay"}
    assert "as its Gaussian model" in cli("design", file).out


def test_a_models_note_hides_no_other():
    model = Status.MODEL_DIFFERS.note(remarks="")
    row = intforce.Comparison("a", "if", 0.1, False, required_snr_db=9, curve=(None,), note=model)
    assert "A capture cannot be replayed through ofdm-loaded or thp." in judge([row])[0].sentences
    note = joined(model, Status.DISAGREES.note(snr_db=9, count=0.1, predicted=0.01))
    assert [each.title for each in judge([replace(row, note=note)])] == ["Left out"]


@pytest.mark.parametrize(
    ("frame", "options", "cause"),
    [
        *((FRAME, {"schemes": name}, "cannot be replayed") for name in UNREPLAYABLE),
        (FrameFormat(BCH(127, 99), dither="continuous"), {}, "continuous dither changes"),
        (FrameFormat(intforce.load_code("signal:127")), {}, "signal code changes"),
        (FrameFormat(BCH(127, 99), "pam2"), {}, "is of pam4, so pam2"),
        (FrameFormat(BCH(60_000, 59_984)), {}, "too few symbols"),
        (FRAME, {"criterion": "zf"}, "least squares"),
        (FRAME, {"assumed_channel": CHANNEL}, "assume no channel"),
        (FRAME, {"schemes": intforce.Scheme("own", intforce.IntegerForcingReceiver)}, "your own"),
    ],
)
def test_what_cannot_be_replayed_says_so(frame, options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(capture(), frame, **options)


def test_a_store_tells_captures_apart_and_gives_the_same_counts(tmp_path):
    store = tmp_path / "runs.db"
    first, again, other = (simulate(capture(seed=x), FRAME, 17, store=store)[0] for x in (0, 0, 1))
    assert first.bit_errors == again.bit_errors != other.bit_errors
    assert [curve[0].method for curve in intforce.read_curves(store).values()] == ["replay"] * 2


def test_a_frame_is_chosen_for_the_captures_modulation(small_batches, rough_predictions):
    chosen = intforce.choose_frame(capture(), 31, 0.9, scheme="le", target_fer=0.2, max_errors=20)
    assert (chosen.result.method, chosen.frame.modulation) == ("replay", "pam4")


def test_each_command_takes_a_capture_file(cli, tmp_path, synchronized_once, small_batches):
    file, code = tmp_path / "scope.toml", ("--code", "bch:63,51")
    cli("capture", SCOPE, "--baud", "26.5625G", "--out", file)

    def result(*words):
        return json.loads(cli(words[0], file, *words[1:], "--json").out)

    assert (
        result("design")["filter"]
        == intforce.design(intforce.load_channel(file)).integer_filter.tolist()
    )
    assert result("simulate", *code)[0]["method"] == "replay"
    words = "compare", "--scheme", "dfe", "--target-fer", 0.4, "--max-errors", 20, *code
    (linear,), (volterra,) = result(*words), result(*words, "--front-end", "volterra", "--taps")
    (stage,) = volterra["taps"]
    assert len(stage["streams"]) == len(stage["ffe"][0])
    assert result("design")["gaussian_model"]
    assert 5 < linear["margin_db"] < volterra["margin_db"]
    assert "is for a capture file" in cli("design", "1,0.9", "--front-end", "volterra").err


def test_the_plastic_fibre_agrees_with_an_independent_model(shared):
    from scipy.io import loadmat

    data = loadmat(shared / "captures" / "pof-pam2.mat")
    recorded, frame = (
        Capture(data["PAMsymRx"], data["PAMsymTx"], 1),
        FrameFormat(BCH(1023, 923), "pam2"),
    )
    assert recorded.snr_db == pytest.approx({"le": 4.04, "dfe": 10.11}, abs=0.05)
    assert not warnings_in(recorded.notes)
    rows = simulate(recorded, frame, schemes="le,if,dfe,dfe-precoded")
    assert [x.raw_error_rate for x in rows] == pytest.approx(
        [5.6e-2, 3.3e-3, 1e-3, 7.7e-4], rel=0.05
    )
    for row, lost in zip(rows, (981, 3, 11, 2), strict=True):
        assert row.fer_low <= lost / 981 <= row.fer_high
