"""``if-np`` and ``if-turbo`` cover far echoes and short pads, by trying each detector in turn."""

import pickle

import numpy as np
import pytest
from support import frame_error_rate, random_bits

from intforce import BCH, Channel, FrameFormat, Link, load_channel

FAR_ECHO = Channel([1, *[0] * 19, 0.9]).normalized()


def frame(pad, modulation="pam4"):
    return FrameFormat(BCH(1023, 923), modulation, pad)


@pytest.mark.parametrize("scheme", ["if-np", "if-turbo"])
def test_a_far_echo_gets_a_filter_as_long(scheme):
    link = Link(scheme, frame(32), FAR_ECHO, 19.5)
    assert np.flatnonzero(link.receiver.integer_filter).tolist() == [0, 20]
    assert frame_error_rate(link, 500) == 0


def test_without_that_filter_the_same_detectors_fail():
    assert frame_error_rate(Link("rsse", frame(32), FAR_ECHO, 19.5), 200) > 0.05


def test_with_no_pad_a_deep_null_is_left_to_feedback():
    channel = load_channel("proakis-c", normalize=True)
    assert frame_error_rate(Link("if-np", frame(0), channel, 26.5), 500) < 0.01
    assert frame_error_rate(Link("dfe", frame(0), channel, 26.5), 500) > 0.1


@pytest.mark.parametrize(("scheme", "twin"), [("if-np", "rsse"), ("if-turbo", "rsse-turbo")])
def test_a_twin_is_the_same_receiver_with_no_filter(scheme, twin):
    setting = FrameFormat(BCH(255, 223)), Channel([1, 0.9]), 14
    bits = random_bits(setting[0], 200)
    ours, theirs = Link(scheme, *setting, integer_filter=[1]), Link(twin, *setting)
    assert not theirs.carry(bits, 1).ok.all()
    np.testing.assert_array_equal(ours.carry(bits, 1).bits, theirs.carry(bits, 1).bits)


@pytest.mark.parametrize("scheme", ["if-np", "if-turbo"])
@pytest.mark.parametrize("taps", [[1, 0.9, 0, 0, 0, 0.2], [1, *[0] * 17, 0.8, 0.3j]], ids=len)
def test_later_attempts_do_not_depend_on_how_a_stream_is_cut(scheme, taps, short_trials):
    channel, short = Channel(taps).normalized(), FrameFormat(BCH(255, 191), "qam16", 3)
    rng = np.random.default_rng(0)
    for snr_db in np.arange(14, 20, 0.5):  # until some frames pass, and some fail every attempt
        link = Link(scheme, short, channel, snr_db)
        received = channel.apply(link.transmitter.send(random_bits(short, 64)), snr_db, rng)
        whole, stream = link.receiver.receive(received), link.receiver.stream()
        if whole.ok.mean() > 0.2:
            break
    cuts = np.sort(rng.integers(0, received.size, 60))
    parts = [*map(stream.feed, np.split(received, cuts)), stream.finish()]
    assert 0.1 < whole.ok.mean() < 1
    np.testing.assert_array_equal(np.vstack([part.bits for part in parts]), whole.bits)
    np.testing.assert_array_equal(np.hstack([part.ok for part in parts]), whole.ok)


@pytest.mark.parametrize("seed", range(6))
def test_noise_prediction_loses_fewer_frames_than_either_simple_receiver(seed):
    """``benchmarks/random_links.py`` does this for 300 links, at the target itself."""
    rng = np.random.default_rng(seed)
    taps = rng.standard_normal(rng.integers(2, 30))
    taps[1:-1] *= rng.random(taps.size - 2) < 0.3
    setting, snr_db = (frame(int(rng.integers(0, 33))), Channel(taps).normalized()), 16

    def rate(scheme):
        return frame_error_rate(Link(scheme, *setting, snr_db), 128)

    while (simple := min(rate("if"), rate("dfe"))) > 0.2:
        snr_db += 0.5
    snr_db += 0.15
    assert rate("if-np") <= simple


def test_a_burst_in_one_frame_does_not_spoil_the_next_unseen():
    """With no filter, nothing checks the uncoded level, and this echo makes bursts last."""
    channel, wide = Channel([1, *[0] * 12, 0.98j]).normalized(), frame(11, "qam16")
    link, bits = Link("if-np", wide, channel, 22), random_bits(wide, 128)
    result = link.carry(bits, 1)
    assert not ((result.bits != bits).any(axis=1) & result.ok).any()


def test_a_link_of_several_attempts_can_be_pickled():
    link = Link("if-np", FrameFormat(BCH(63, 51)), Channel([1, 0.9]), 12)
    bits = np.random.default_rng(0).integers(0, 2, (200, link.frame.bits_per_frame))
    copied = pickle.loads(pickle.dumps(link)).carry(bits, 1)
    assert not copied.ok.all()
    np.testing.assert_array_equal(copied.bits, link.carry(bits, 1).bits)
