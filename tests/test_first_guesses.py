"""The library as a new user first types it."""

import json
from importlib.metadata import version

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import intforce
from tests.support import random_bits

CHANNEL, FRAME = intforce.Channel([1, 0.5]), intforce.FrameFormat(intforce.BCH(63, 51))
QUICK = {"max_frames": 200, "workers": 1}


@pytest.mark.parametrize("channel", ["1,0.5", [1, 0.5], (1, 0.5), np.array([1, 0.5])])
@pytest.mark.parametrize("frame", ["bch:63,51", intforce.BCH(63, 51)])
def test_a_channel_and_a_code_in_any_form(channel, frame):
    (expected,) = intforce.simulate(CHANNEL, FRAME, 12, **QUICK)
    (found,) = intforce.simulate(channel, frame, 12, **QUICK)
    assert found.bit_errors == expected.bit_errors > 0
    assert intforce.Link("if", frame, channel, 12, assumed_channel=channel).channel == CHANNEL
    assert intforce.IntegerForcingReceiver(frame, channel, 12).frame == FRAME
    assert intforce.design(channel).channel == CHANNEL


def test_compare_tells_one_channels_taps_from_several_channels(small_batches):
    def names(channels):
        rows = intforce.compare(channels, "bch:63,51", schemes="le", target_fer=0.3, max_errors=10)
        return [row.channel for row in rows]

    assert names([1, 0.5]) == names("1,0.5") == ["1,0.5"]
    assert names([[1, 0.5], "proakis-a"]) == ["1,0.5", "proakis-a"]


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        *(("BPSK", "pam2"), ("nrz", "pam2"), ("Qpsk", "qam4")),
        *(("4-PAM", "pam4"), ("PAM 4", "pam4"), ("16QAM", "qam16"), ("PAM-8", "pam8")),
    ],
)
def test_modulations(typed, name):
    assert intforce.FrameFormat("bch:63,51", typed).modulation == name


def test_rates_take_arrays():
    snrs = np.array([[0.0, 10], [20, 30]])
    rates = 0.5 * np.log2(1 + 10 ** (snrs / 10))
    assert intforce.gaussian_rate([1], snrs) == pytest.approx(rates)
    assert intforce.water_filling_capacity("1", snrs) == pytest.approx(rates)
    assert intforce.snr_for_rate([1], rates) == pytest.approx(snrs, abs=1e-6)


def test_equal_channels_are_equal():
    coloured = [intforce.Channel([1, 0.5], noise=intforce.Noise(spectrum=[1, 2])) for _ in "ab"]
    assert len({CHANNEL, intforce.load_channel("1,0.5"), *coloured, intforce.Channel([1])}) == 3


@pytest.mark.parametrize(
    ("call", "right"),
    [
        (lambda: intforce.simulate(CHANNEL, FRAME, 12, scheme="if"), "schemes"),
        (lambda: intforce.simulate(CHANNEL, FRAME, snr=12), "snr_db"),
        (lambda: intforce.simulate(CHANNEL, FRAME, ebn0=12), "ebn0_db"),
        (lambda: intforce.compare(CHANNEL, FRAME, target=0.1), "target_fer"),
        (lambda: intforce.choose_frame(CHANNEL, 63, 1, schemes="if"), "scheme"),
        (lambda: intforce.Link("if", FRAME, CHANNEL, snr=12), "snr_db"),
        (lambda: intforce.Link("if", FRAME, CHANNEL, 12, filter=[1]), "integer_filter"),
        (lambda: intforce.design(CHANNEL, snr=12), "snr_db"),
        (lambda: intforce.gaussian_rate(CHANNEL, snr=12), "snr_db"),
        (lambda: CHANNEL.apply([1], 12, seed=1), "rng"),
    ],
)
def test_a_wrong_keyword_names_the_right_one(call, right):
    with pytest.raises(intforce.InputError, match=f"did you mean {right}[?]"):
        call()


def test_the_version():
    assert intforce.__version__ == version("intforce")


def test_a_design_tells_of_a_longer_filter():
    assert "max_taps=9 it loses 0.22 dB" in repr(intforce.design([1] + [0] * 7 + [0.9]))


@pytest.mark.parametrize(("modulation", "real_dimensions"), [("pam4", 1), ("qam16", 2)])
def test_each_scheme_runs_at_its_own_snr_for_an_ebn0(modulation, real_dimensions, cli):
    words = "simulate", "1,0.5", "--code", "bch:63,51", "--modulation", modulation, "--json"
    rows = json.loads(cli(*words, "--ebn0", "9,7", "--scheme", "if,ofdm", "--max-frames", "64").out)
    assert [row["ebn0_db"] for row in rows] == pytest.approx([9, 7, 9, 7])
    assert rows[0]["snr_db"] != rows[2]["snr_db"]
    for row in rows:
        bits_in_two = 2 * row["rate"] / real_dimensions
        assert row["snr_db"] == pytest.approx(row["ebn0_db"] + 10 * np.log10(bits_in_two))


@pytest.mark.parametrize("modulation", ["pam4", "qam16"])
def test_the_back_end_behind_our_own_equalizer_is_our_receiver(modulation):
    frame = intforce.FrameFormat("eg:63,37", modulation)
    for scheme in "if", "le":
        link = intforce.Link(scheme, frame, [1, 0.9], 11)
        receiver, bits = link.receiver, random_bits(frame, 50)
        received = link.channel.apply(link.transmitter.send(bits), 11, 1)
        back_end = intforce.BackEnd(frame, receiver.target, noise_variance=receiver.noise_variance)
        ours, theirs = back_end.receive(receiver.equalize(received)), receiver.receive(received)
        assert not theirs.ok.all()
        assert np.array_equal(ours.ok, theirs.ok)
        assert np.array_equal(ours.bits[ours.ok], theirs.bits[ours.ok])


def test_plots_follow_the_users_axes_and_rcparams():
    points = intforce.simulate(CHANNEL, FRAME, ebn0_db=[6, 8], **QUICK)
    figure = Figure()
    with matplotlib.rc_context(
        {"axes.prop_cycle": matplotlib.cycler(color=["red"]), "font.size": 7}
    ):
        assert intforce.plot_error_rates(points, axis="ebn0", ax=figure.subplots()) is figure
        ours = intforce.plot_error_rates(points)
    (axes,) = figure.axes
    assert axes.lines[0].get_xdata() == pytest.approx([6, 8])
    assert axes.lines[0].get_color() == ours.axes[0].lines[0].get_color() == "red"
    assert ours.axes[0].xaxis.label.get_fontsize() == 7


@pytest.mark.parametrize(
    ("plot", "given"),
    [
        (intforce.plot_channel, "proakis-b"),
        (intforce.plot_design, intforce.design(CHANNEL)),
        (intforce.plot_paper_figure, "two-tap-real"),
    ],
)
def test_the_other_plots_take_axes_too(plot, given):
    figure = Figure()
    assert plot(given, ax=figure.subplots()) is figure
    assert len(figure.axes) == 1
    assert figure.axes[0].lines


def test_a_narrow_figure_size_gives_one_panel_and_a_pdf_has_no_type_3_fonts(tmp_path):
    points = intforce.simulate(CHANNEL, FRAME, [10, 12], **QUICK)
    with matplotlib.rc_context({"figure.figsize": (3.5, 2.5)}):
        figures = intforce.plot_error_rates(points), intforce.plot_channel(CHANNEL)
    for figure in figures:
        assert (len(figure.axes), *figure.get_size_inches()) == (1, 3.5, 2.5)
    figures[0].savefig(tmp_path / "a.pdf")
    assert b"Type3" not in (tmp_path / "a.pdf").read_bytes()


def test_a_frame_may_be_text_for_a_transmitter_and_for_the_modem():
    assert intforce.Transmitter("bch:63,51").frame == FRAME
    assert np.array_equal(intforce.modulate(b"hi", "bch:63,51"), intforce.modulate(b"hi", FRAME))
    assert intforce.load_channel([3, 4], normalize=True) == intforce.Channel([3, 4]).normalized()
