"""Information rates against an independent model, closed forms and each other."""

import csv
import json

import numpy as np
import pytest

import intforce
from intforce.equalizers.model_designer import ModelDesigner
from intforce.frames.constellation import Constellation
from intforce.simulation.rates import uniform_input
from tests.support import SCHEMES, random_bits

NOTCH = intforce.Channel([0.5, 0.8, 0.35]).normalized()
WITH_LLRS = [name for name in SCHEMES if not name.startswith("ethernet-mlse")]


def rates_of(*arguments, **keywords):
    return {row.scheme: row for row in intforce.information_rates(*arguments, **keywords)}


def awgn_rate(levels, snr_db):
    """By Gauss-Hermite quadrature."""
    points = np.arange(levels) - (levels - 1) / 2
    points *= 10 ** (snr_db / 20) / points.std()
    noise, weights = np.polynomial.hermite_e.hermegauss(80)
    gaps = points[:, None, None] - points[:, None] + noise
    sums = np.exp((noise**2 - gaps**2) / 2).sum(axis=1)
    return np.log2(levels) - (np.log2(sums) @ weights).mean() / weights.sum()


def test_the_reference_table(shared):
    with (shared / "reference" / "rates.csv").open() as file:
        table = list(csv.DictReader(file))
    assert len(table) == 8
    for line in table:
        found = rates_of(
            intforce.load_channel(line["channel"], normalize=True),
            line["snr_db"],
            schemes="if,le,dfe-ideal",
            modulation=line["modulation"],
            integer_filter=line["filter"],
        )
        for name in "uniform_input", "if", "le", "dfe-ideal":
            assert found[name.replace("_", "-")].rate == pytest.approx(float(line[name]), abs=0.01)


@pytest.mark.parametrize(
    ("taps", "modulation", "levels", "rails", "gain_db"),
    [([1], "pam8", 8, 1, 0), ([0, 1j], "qam16", 4, 2, 0), ([0.6 + 0.8j], "pam4", 4, 1, 3.0103)],
)
def test_without_isi_the_limit_and_a_slicer_have_the_textbook_rate(
    taps, modulation, levels, rails, gain_db
):
    found = rates_of(taps, 9, schemes="le", modulation=modulation)
    for name in "le", "uniform-input":
        assert found[name].rate == pytest.approx(rails * awgn_rate(levels, 9 + gain_db), abs=0.012)


def test_a_complex_trellis_gives_twice_the_rate_of_the_real_channel_that_it_turns():
    real, turned = (
        rates_of(taps, 8, schemes="le", modulation=modulation)["uniform-input"].rate
        for taps, modulation in (([1, 0.9, 0.3], "pam2"), ([1, 0.9j, -0.3], "qam4"))
    )
    assert turned == pytest.approx(2 * real, abs=0.01)


@pytest.mark.parametrize(("taps", "modulation"), [([0.5, 0.8, 0.35], "pam4"), ([1, 0.7j], "qam16")])
def test_the_bound_lies_a_little_above_the_exact_limit(taps, modulation, monkeypatch):
    def rate():
        parts = ModelDesigner(intforce.Channel(taps), 11), Constellation.named(modulation)
        samples, is_bound = uniform_input.uniform_input_rate(
            *parts, 2**16, np.random.default_rng(1)
        )
        return samples.mean(), is_bound

    exact, is_bound = rate()
    assert not is_bound
    monkeypatch.setattr(uniform_input, "_MOST_BRANCHES", 2)
    bound, is_bound = rate()
    assert is_bound
    assert exact - 0.01 < bound < exact + 0.12


@pytest.mark.parametrize("scheme", WITH_LLRS)
def test_llrs_are_calibrated_and_within_the_limit(scheme):
    found = rates_of(NOTCH, 16, schemes=scheme, symbols=2**16, depth=8, states=16)
    assert found[scheme].scaling_gain < 0.02
    assert 0.5 < found[scheme].rate < found["uniform-input"].rate_high + 0.02


@pytest.mark.parametrize("scheme", WITH_LLRS)
def test_the_coded_bits_are_the_signs_of_clean_llrs(scheme):
    modulation = "pam4" if scheme.startswith("ethernet") else "qam16"
    frame = intforce.FrameFormat("eg:63,37", modulation)
    link = intforce.Link(scheme, frame, [1, 0.9], 40, depth=2, states=16, precoder=[1, 1])
    bits = random_bits(link.frame, 4)
    sent = link.transmitter.send(bits)
    llrs = link.receiver.llrs(link.channel.apply(sent), *[sent] * (scheme == "dfe-ideal"))
    assert np.array_equal(llrs < 0, link.receiver.coded_bits(bits))


def test_a_dfes_own_llrs_carry_what_a_scaling_would_give():
    link = intforce.Link("dfe", "bch:1023,923", NOTCH, 16)
    bits = random_bits(link.frame, 200)
    llrs = link.receiver.llrs(NOTCH.apply(link.transmitter.send(bits), 16, 1))
    signs = 1 - 2.0 * link.receiver.coded_bits(bits)
    assert (
        1 - np.logaddexp(0, -signs * llrs).mean() / np.log(2) > 0.25
    )  # Uncalibrated, it is -0.26.


def test_a_capture_has_the_rate_of_the_channel_that_it_came_from():
    channel = intforce.Channel([1, 0.9]).normalized()
    sent = np.random.default_rng(0).choice([-3, -1, 1, 3], 100_000)
    samples = channel.apply(sent / 5**0.5, 14, 1)[: sent.size]
    found = rates_of(intforce.Capture(samples, sent, samples_per_symbol=1), schemes="if,dfe-gray")
    assert found["if"].rate == pytest.approx(1.679, abs=0.02)
    assert found["dfe-gray"].rate == pytest.approx(1.356, abs=0.05)
    assert "Gaussian model" in found["uniform-input"].note


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"channel": "tdl-a"}, "fading ensemble"),
        ({"modulation": "pam3"}, "2, 4, 8"),
        ({"schemes": "ethernet-mlse"}, "ethernet-mlse: .* no LLRs"),
        ({"schemes": "ethernet-dfe", "modulation": "pam2"}, "it sends pam4"),
        ({"snr_db": None}, "give an SNR"),
    ],
)
def test_what_has_no_rate_is_refused(keywords, message):
    with pytest.raises(intforce.InputError, match=message):
        intforce.information_rates(**{"channel": [1, 0.5], "snr_db": 10} | keywords)


class Borrowed:
    def __init__(self, frame, channel, snr_db):
        ours = intforce.IntegerForcingReceiver(frame, channel, snr_db)
        self.equalize = ours.equalize
        self.back_end = intforce.BackEnd(frame, ours.target, noise_variance=ours.noise_variance)

    def receive(self, heard):
        return self.back_end.receive(self.equalize(heard))


def test_a_users_equalizer_has_a_rate_and_is_not_taken_for_a_trained_one():
    schemes = ["if", intforce.Scheme("mine", Borrowed)]
    found = rates_of(NOTCH, 16, schemes=schemes, symbols=1e4)
    assert found["mine"].rate == pytest.approx(found["if"].rate, abs=1e-4)
    with pytest.raises(intforce.InputError, match="mine takes no pilots"):
        rates_of(NOTCH, 16, schemes=schemes[1], pilots=100)


def test_two_runs_are_drawn_apart_or_refused():
    known, trained = (
        intforce.information_rates(NOTCH, 16, schemes="if", symbols=5e3, pilots=x)
        for x in (None, 40)
    )
    assert trained[0].rate_high < known[0].rate_low
    (axes,) = intforce.plot_information_rates({"known": known, "trained": trained}).axes
    assert [x.get_label() for x in axes.lines if "if," in x.get_label()] == [
        "if, known",
        "if, trained",
    ]
    with pytest.raises(intforce.InputError, match="several runs"):
        intforce.plot_information_rates(known + trained)


def test_the_command(cli, tmp_path, rough_plots):
    words = "rates", "1,.5,.4,.3,.2,.1,.1", "--snr", "8,12", "--scheme", "if", "--symbols", "1e4"
    rows = json.loads(cli(*words, "--json", "--plot", str(tmp_path / "a.pdf")).out)
    names = ["if", "uniform-input", "gaussian-input", "water-filling"]
    assert [(x["scheme"], x["snr_db"]) for x in rows] == [(x, y) for x in names for y in (8, 12)]
    assert [x["is_upper_bound"] for x in rows[::2]] == [False, True, False, False]
    assert rows[4]["rate"] == intforce.gaussian_rate(words[1], 8)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
