"""``equalize``, ``llrs`` and ``assumed_channel``."""

import numpy as np
import pytest
from scipy import special
from support import SCHEMES, frame_error_rate, random_bits, takes

from intforce import (
    BCH,
    Channel,
    ChaseBCH,
    FrameFormat,
    InputError,
    IntegerForcingReceiver,
    Link,
    Noise,
    Transmitter,
    Uncoded,
    compare,
    load_code,
    read_curves,
    simulate,
)
from intforce.schemes.registry import ETHERNET

CHANNELS = {"pam4": Channel([0.2, 1, 0.7]), "qam16": Channel([0.2j, 1, 0.5 + 0.5j])}
each_link = pytest.mark.parametrize(
    ("scheme", "modulation"),
    [(scheme, each) for scheme in SCHEMES for each in CHANNELS if takes(scheme, each)],
)


def transmission(scheme, frame, channel, snr_db, frames=200):
    link = Link(scheme, frame, channel, snr_db, depth=8, gray_code=frame.codes[0])
    bits = random_bits(link.frame, frames)
    sent = link.transmitter.send(bits)
    received = channel.apply(sent, snr_db, 1)
    return link, bits, sent, (received, sent) if scheme == "dfe-ideal" else (received,)


@each_link
def test_equalized_samples_are_the_target_times_those_sent(scheme, modulation, short_trials):
    frame = FrameFormat(BCH(255, 223), modulation)
    link, bits, sent, given = transmission(scheme, frame, CHANNELS[modulation], 25)
    if scheme == "dfe-interleaved":  # These give the symbols before they were rearranged.
        sent = Transmitter(frame).send(bits)
    elif scheme in ("ofdm", "ofdm-loaded"):
        sent = Transmitter(link.receiver.frame).send(bits)
    error = link.receiver.equalize(*given) - np.convolve(sent, link.receiver.target)[: sent.size]
    assert np.mean(np.abs(error) ** 2) == pytest.approx(link.receiver.noise_variance, rel=0.06)


@each_link
def test_a_soft_decoder_given_the_llrs_finds_codewords(scheme, modulation):
    code = ChaseBCH(255, 223)
    frame = FrameFormat(code, modulation)
    link, bits, _, given = transmission(scheme, frame, CHANNELS[modulation], 23)
    if scheme.startswith("ethernet-mlse"):
        with pytest.raises(InputError, match="hard decisions, and no LLRs"):
            link.receiver.llrs(*given)
        return
    llrs = link.receiver.llrs(*given)
    if scheme in ETHERNET:  # KP4 has no soft decoder, and its words end in their data.
        assert ((llrs[:, -bits.shape[1] :] < 0) == bits).mean() > 0.9999
        return
    decoded = code.decode_soft(llrs)
    assert decoded.ok.mean() > 0.9
    if getattr(link.receiver, "integer_filter", np.ones(1)).size == 1:
        words = len(llrs) // len(bits)
        data = code.k - getattr(link.receiver.frame, "pad", 0)
        wanted = bits.reshape(len(bits) * words, -1)[:, :data]
        assert (decoded.messages[:, :data] == wanted).all(axis=1).mean() > 0.9


@pytest.mark.parametrize("scheme", ["if", "if-np", "le", "dfe-ideal", "mlse", "thp"])
def test_llrs_state_the_true_odds(scheme):
    """The errors that the LLRs expect of themselves are those that happen."""
    frame, channel = FrameFormat(Uncoded(500), "pam4", 2), Channel([1, 0.8])
    link, bits, _, given = transmission(scheme, frame, channel, 13)
    low = np.pad(bits[:, :498], ((0, 0), (0, 2)))
    taps = getattr(link.receiver, "integer_filter", [1])
    wanted = np.convolve(low.ravel(), taps)[: low.size].reshape(low.shape) % 2
    llrs = link.receiver.llrs(*given)
    expected = special.expit(-np.abs(llrs)).sum()
    assert np.count_nonzero((llrs < 0) != wanted) == pytest.approx(expected, rel=0.15)


def test_a_reed_solomon_word_has_a_row_of_bits():
    frame = FrameFormat(load_code("rs:31,25"), "pam4", 1)
    for scheme, rows in ("if", 5), ("ofdm", 10):
        link, _, _, given = transmission(scheme, frame, Channel([1]), 20, 5)
        assert link.receiver.llrs(*given).shape == (rows, 31 * 5)
        assert link.receiver.llrs([]).shape == (0, 31 * 5)
        assert link.receiver.equalize([]).shape == (0,)


@pytest.mark.parametrize(("code", "modulation"), [("signal:63", "pam4"), ("none:9", "pam3")])
def test_llrs_need_bits(code, modulation):
    link, _, _, given = transmission(
        "if", FrameFormat(load_code(code), modulation), Channel([1]), 30
    )
    assert link.receiver.equalize(*given).size == 200 * link.frame.symbols_per_frame
    with pytest.raises(InputError, match="bits"):
        link.receiver.llrs(*given)


def test_an_echo_that_the_receiver_does_not_know_closes_the_eye():
    """Through 1 + D, half the samples are near zero, and half of those are decided wrongly."""
    frame, flat = FrameFormat(Uncoded(1000), "pam2", 0), Channel([1])
    (point,) = simulate(Channel([1, 1]), frame, 40, schemes="le", assumed_channel=flat)
    assert point.ber == pytest.approx(0.25, abs=0.005)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_scheme_is_designed_for_the_assumed_channel(scheme):
    frame, true = FrameFormat(BCH(63, 51)), Channel([1, 0.5, *[0] * 70, 0.001])

    def fer(assumed):
        return frame_error_rate(Link(scheme, frame, true, 28, assumed_channel=assumed, depth=8), 64)

    assert fer(Channel([1, 0.5])) == fer(Channel([1, 0.5, *[0] * 200])) == 0
    assert fer(Channel([1, -0.5])) > 0.8


def test_a_store_and_compare_know_the_assumed_channel(tmp_path, small_batches):
    noise = Noise(autocorrelation=0.9 ** np.arange(200))
    true, frame = Channel([1, 0.5], noise=noise), FrameFormat(BCH(255, 223))
    settings = {
        "schemes": "dfe",
        "target_fer": 0.1,
        "max_errors": 10,
        "store": tmp_path / "runs.db",
    }
    knowing, unaware = (
        compare(true, frame, assumed_channel=assumed, **settings)[0].required_snr_db
        for assumed in (None, Channel(true.taps))
    )
    assert unaware > knowing + 1
    assert len(read_curves(settings["store"])) == 2


def test_an_assumed_channel_must_be_of_the_same_kind():
    frame = FrameFormat(BCH(63, 51))
    for assumed, message in (object(), "must be a Channel"), (Channel([1j]), "both be real"):
        with pytest.raises(InputError, match=message):
            Link("if", frame, Channel([1]), 20, assumed_channel=assumed)


def test_the_receiver_of_if_is_the_public_class():
    frame, channel = FrameFormat(BCH(63, 51)), Channel([1, 0.9])
    receiver = Link("if", frame, channel, 20).receiver
    assert type(receiver) is IntegerForcingReceiver
    assert repr(receiver) == repr(IntegerForcingReceiver(frame, channel, 20))


@pytest.mark.parametrize("scheme", ["if", "if-turbo"])
def test_writing_to_a_receivers_arrays_changes_no_decision(scheme):
    frame = FrameFormat(BCH(63, 51), "qam16")
    link = Link(scheme, frame, Channel([1, 0.9j]), 30, integer_filter=[1, 1j])
    link.receiver.target[1:] = link.receiver.integer_filter[1:] = 3
    bits = random_bits(frame, 4)
    assert (link.carry(bits, 1).bits == bits).all()
