"""Predictions against closed forms, other people's computations and counts."""

import csv
import json
import math
import shlex
from threading import Event

import numpy as np
import pytest
from scipy import stats

from intforce import (
    BCH,
    Channel,
    FrameFormat,
    Link,
    Noise,
    Uncoded,
    load_channel,
    load_code,
    simulate,
)
from intforce.prediction import predict
from intforce.prediction.detectors import Detectors

NOTCH = Channel([1, 0.9]).normalized()


def predicted(channel, frame, snr_db, scheme, **options):
    options = {"max_errors": 25, "workers": 1} | options
    return simulate(channel, frame, snr_db, schemes=scheme, method="predict", **options)[0]


def test_white_noise_gives_the_binomial():
    frame = FrameFormat(BCH(255, 215), "pam2", 0)
    point, *_ = points = [predicted(Channel([1]), frame, 11.5, "le", seed=x) for x in range(3)]
    raw = stats.norm.sf(10 ** (11.5 / 20))
    assert point.raw_error_rate == pytest.approx(raw, rel=0.1)
    assert sum(x.fer_low < stats.binom.sf(5, 255, raw) < x.fer_high for x in points) >= 2
    assert all(each.fer_high < 2 * each.fer_low for each in points)
    wanted = [*stats.binom.pmf(range(6), 255, raw), stats.binom.sf(5, 255, raw)]
    assert np.log(point.errors_in_word) == pytest.approx(np.log(wanted), abs=0.2)
    assert point.burst_lengths[0] > 0.99
    assert (point.method, point.frames, 0 < point.ber < point.fer) == ("predict", 0, True)


def test_the_interval_covers_an_uncoded_levels_floor():
    frame, snr_db = FrameFormat(BCH(255, 131), pad=0), 18
    wanted = 255 * stats.norm.sf(2 * 10 ** (snr_db / 20) / 5**0.5)
    points = [predicted(Channel([1]), frame, snr_db, "le", seed=seed) for seed in range(3)]
    assert sum(each.fer_low < wanted < each.fer_high for each in points) >= 2
    assert np.mean([math.log(each.fer / wanted) for each in points]) == pytest.approx(0, abs=0.1)
    assert points[0].level_fers[1] == pytest.approx(points[0].fer, rel=0.01, abs=0)


def test_coloured_noise_makes_pairs_of_errors():
    """With no filter at all, two neighbours are wrong as often as a bivariate Gaussian says."""
    channel = Channel([1], noise=Noise(autocorrelation=[1, 0.45]))
    frame, distance = FrameFormat(BCH(63, 57), "pam2", 0), 10 ** (15 / 20)
    point = predicted(channel, frame, 15, "le", ffe_taps=1, max_errors=100)
    firsts = distance + np.linspace(0, 3, 3001)
    seconds = stats.norm.sf((distance - 0.45 * firsts) / math.sqrt(1 - 0.45**2))
    pair = np.trapezoid(stats.norm.pdf(firsts) * seconds, firsts) / 2  # The symbols must agree.
    assert 62 * pair > 100 * stats.binom.sf(1, 63, stats.norm.sf(distance))
    assert math.log(point.fer / (62 * pair)) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(
    ("scheme", "code", "modulation", "snr_db"),
    [
        ("if", "bch:255,215+bch:255,247", "qam16", 18.6),
        ("if-np", "bch:127,99", "pam4", 17),
        ("if-np", "none:100", "pam4", 20),
        ("dfe", "bch:255,215", "pam4", 21.3),
        ("dfe-ideal", "bch:255,215", "pam6", 21.6),
        ("dfe-precoded", "rs:63,55", "pam4", 19.3),
        ("thp", "bch:255,215", "pam4", 18.5),
        ("mlse-precoded", "bch:255,215", "pam4", 17.8),
        ("ethernet-mlse-precoded", "none:8", "pam4", 17.5),
    ],
)
def test_it_agrees_with_counting(scheme, code, modulation, snr_db):
    frame = FrameFormat(load_code(code), modulation, 3)
    (count,) = simulate(NOTCH, frame, snr_db, schemes=scheme, max_errors=100, seed=1)
    assert 1e-3 < count.fer < 5e-2
    assert math.log(predicted(NOTCH, frame, snr_db, scheme).fer / count.fer) == pytest.approx(
        0, abs=0.55
    )


def test_with_no_pad_a_burst_spills_into_the_next_word():
    channel, frame = Channel([1, 1]).normalized(), FrameFormat(BCH(15, 7), "pam8", 0)
    (count,) = simulate(channel, frame, 28, schemes="dfe", max_errors=500, max_frames=1e6)
    assert predicted(channel, frame, 28, "dfe").fer == pytest.approx(count.fer, rel=0.2)


def test_an_attempt_that_errs_all_the_time_does_not_hide_the_others_bursts():
    """The last resort of rsse has 300 times the bursts of its first try. Counting gives 1.1e-3."""
    channel, frame = load_channel("proakis-b", normalize=True), FrameFormat(BCH(1023, 923))
    assert 3e-4 < predicted(channel, frame, 21.98, "rsse").fer < 4e-3


def test_a_quick_trellis_ahead_of_the_large_one_is_an_attempt_of_its_own():
    channel, frame = load_channel("proakis-a", normalize=True), FrameFormat(BCH(1023, 923))
    quick, large = Detectors(Link("mlse", frame, channel, 25), Event()).of_bit_level(1)
    assert quick.model.memory < large.model.memory


@pytest.mark.parametrize("number", [5, 7, 8])
def test_it_meets_independent_results_at_1e_12(number, shared, cli):
    row = list(csv.DictReader((shared / "reference" / "deep.csv").read_text().splitlines()))[number]
    target = "--target-fer", row["target_fer"], "--max-errors", 25
    (found,) = json.loads(cli("compare", *shlex.split(row["arguments"]), *target, "--json").out)
    assert found["method"] == "predict"
    assert found["required_snr_db"] == pytest.approx(float(row["required_snr_db"]), abs=0.08)
    assert found["required_snr_low_db"] < found["required_snr_db"] < found["required_snr_high_db"]


def test_a_dfes_longest_bursts_decide_as_a_markov_chain_says():
    point = predicted(
        Channel([1, 0.7]),
        FrameFormat(Uncoded(8)),
        20.22,
        "ethernet-dfe",
        criterion="zf",
        max_errors=100,
    )
    assert point.fer_low < 1e-12 < point.fer_high < 1e-11


def reflection(size, lag):
    return Channel([1, *[0] * (lag - 1), size]).normalized()


@pytest.mark.parametrize(
    ("channel", "scheme", "code", "pad", "snr_db", "counted"),
    [
        (reflection(0.8, 100), "dfe", "bch:255,215", 7, 20, 1.2e-3),
        (reflection(0.5, 300), "dfe", "bch:255,215", 7, 18, 7e-6),
        (Channel([1, 1]).normalized(), "mlse", "bch:31,21", 0, 21.2, 2e-4),
        (NOTCH, "if-np", "bch:63,45", 0, 21, 1e-4),
    ],
    ids=["far", "further than a frame", "unterminated", "unterminated, reduced-state"],
)
def test_far_reflections_and_the_end_of_a_frame(channel, scheme, code, pad, snr_db, counted):
    """These rates were counted with 21 to 201 errors. With less effort a reflection is retried."""
    frame, effort = FrameFormat(load_code(code), pad=pad), 200 if scheme == "dfe" else 25
    point = predicted(channel, frame, snr_db, scheme, max_errors=effort)
    assert point.method == "predict"
    assert counted / 2 < point.fer < counted * 2


def test_a_rough_estimate_is_tried_harder_and_then_given_up_for_a_count(monkeypatch):
    efforts, levels = [], predict._levels

    def at_the_first_effort(receiver, stages, decoders, effort, seed):
        efforts.append(effort)
        return levels(receiver, stages, decoders, efforts[0], seed)

    monkeypatch.setattr(predict, "_levels", at_the_first_effort)
    monkeypatch.setattr(predict, "_ROUGHEST", 0)
    point = predicted(Channel([1]), FrameFormat(BCH(255, 215), "pam2", 0), 8, "le")
    assert [effort / efforts[0] for effort in efforts] == [1, 4, 16]
    assert point.method == "count"
    assert "could not be sampled often enough" in point.note


def test_a_precoder_starts_afresh_on_a_burst_that_enters_its_frame():
    channel, frame = reflection(0.8, 20), FrameFormat(BCH(63, 57), pad=0)
    options = {"precoder": [1, *[0] * 19, 1], "states": 4}
    (count,) = simulate(channel, frame, 19, schemes="mlse-precoded", max_errors=400, **options)
    point = predicted(channel, frame, 19, "mlse-precoded", **options)
    assert point.fer == pytest.approx(count.fer, rel=0.25)


def test_an_undecoded_lead_puts_a_floor_under_an_upper_bit_level():
    """With no pad, a wrong symbol before the frame is fed back into its uncoded bits."""
    channel, code = Channel([1, 0.7]).normalized(), BCH(63, 16)
    (count,) = simulate(
        channel, FrameFormat(code, pad=0), 16, schemes="rsse", criterion="zf", max_errors=60
    )
    bare, padded = (
        predicted(channel, FrameFormat(code, pad=x), 16, "rsse", criterion="zf") for x in (0, 3)
    )
    assert count.fer / 1.5 < bare.fer < 2.5 * count.fer
    assert padded.level_fers[1] < bare.level_fers[1] / 100 > 1e-6


def test_bounded_isi_is_not_taken_for_gaussian():
    """One FFE tap leaves the postcursor, and each level then errs with a known probability."""
    sigma, frame = 10 ** (-22 / 20), FrameFormat(Uncoded(100), "pam2", 0)
    point = predicted(Channel([1, 0.4]), frame, 22, "le", ffe_taps=1)
    raw = stats.norm.sf(np.array([0.6, 1.4]) / sigma).mean()
    assert point.fer == pytest.approx(100 * raw, rel=0.15, abs=0)


@pytest.mark.parametrize("scheme", ["if", "dfe", "mlse"])
@pytest.mark.parametrize("snr_db", [36, 200])
def test_a_link_that_never_errs_gets_the_bound(scheme, snr_db):
    point = predicted(NOTCH, FrameFormat(BCH(63, 45), pad=0 + (scheme == "if")), snr_db, scheme)
    assert (point.method, point.fer, point.fer_high) == ("predict", 0, 1e-21)


def test_bit_levels_that_never_err_are_left_out():
    frame = FrameFormat(load_code("bch:63,39+bch:63,57+bch:63,57"), "pam16")
    point = predicted(NOTCH, frame, 36, "if")
    assert 0 < point.level_fers[0] < 1e-12
    assert point.level_fers[3] == 0


def test_a_rate_out_of_range_is_a_bound():
    point = predicted(Channel([1]), FrameFormat(BCH(63, 45), "pam2", 0), 25, "le")
    assert (point.fer, point.fer_high) == (0, 1e-21)
