"""Precoding and per-survivor feedback, seen from the ends of a link."""

import json

import numpy as np
import pytest
from scipy import special
from support import FORMATS, bit_errors, random_bits

from intforce import BCH, Channel, FrameFormat, InputError, Link, Uncoded, load_channel, load_code
from intforce.detectors.full_trellis import windows
from intforce.frames.format import frame_of
from intforce.schemes.rivals import trellis_shape

FRAME = FrameFormat(BCH(1023, 923))
TAIL = Channel(0.85 ** np.arange(30)).normalized()


def lost(link, frames):
    return np.count_nonzero(bit_errors(link, frames))


def channel_named(name):
    return load_channel(name, normalize=True)


@pytest.mark.parametrize("precoder", [[1, 1], [-1, 0, 1, 2], [1, *[0] * 8, -1], [1j, 1 + 1j, 3]])
def test_the_precoder_times_what_is_sent_is_the_plain_frame(precoder):
    frame = FrameFormat(load_code("rs:15,11"), "qam64", pad=2)
    link = Link("mlse-precoded", frame, Channel([1]), 20, precoder=precoder)
    bits, inner = random_bits(frame, 3), frame_of(frame)

    def planes(samples):
        rails = np.array([samples.real, samples.imag]) / inner.spacing
        real, imag = np.rint(rails - inner.dither_from(0, samples.size)) % 8
        return (real + 1j * imag).reshape(-1, 15)

    sent = planes(link.transmitter.send(bits))
    plain = planes(Link("mlse", frame, Channel([1]), 20).transmitter.send(bits))
    difference = np.array([np.convolve(x, precoder)[:13] for x in sent]) - plain[:, :13]
    assert not (difference.real % 8).any()
    assert not (difference.imag % 8).any()
    assert not sent[:, 13:].any()
    assert link.frame.rate == frame.rate


@pytest.mark.parametrize(("code", "modulation"), FORMATS)
@pytest.mark.parametrize(("pad", "precoder"), [(0, [1, 1, 1]), (2, [-1, 2, 0, 0, 0, 1])])
def test_every_kind_of_frame_comes_back(code, modulation, pad, precoder):
    frame = FrameFormat(load_code(code), modulation, pad)
    channel = Channel([1, 0.8, 0.5, 0.3, 0.2, 0, 0.3])
    link = Link("turbo-precoded", frame, channel, 45, precoder=precoder, states=32)
    assert lost(link, 5) == 0


@pytest.mark.parametrize(
    ("taps", "modulation", "precoder"),
    [
        ([1, 0.9], "pam4", [1, 1]),
        ([1, 0.5], "pam4", [1, 0, 1]),
        ([1, 0, 0, 0.9], "pam4", [1, 0, 0, 1]),
        ([1, 0.9j], "qam16", [1, 1j]),
        ([1, 0.9], "qam16", [1j, 1]),
    ],
)
def test_llrs_behind_a_precoder_state_the_true_odds(taps, modulation, precoder):
    frame, channel = FrameFormat(load_code("chase:63,57"), modulation, 0), Channel(taps)
    link = Link("turbo-precoded", frame, channel, 11, precoder=precoder)
    bits = random_bits(frame, 800)
    llrs = link.receiver.llrs(channel.apply(link.transmitter.send(bits), 11, 1))[:, 6:]
    wrong = (llrs < 0) != bits.reshape(len(llrs), -1)[:, :57]
    assert wrong.mean() < 0.3
    assert wrong.sum() == pytest.approx(special.expit(-np.abs(llrs)).sum(), rel=0.06)


@pytest.mark.parametrize(
    ("name", "code", "snr_db"),
    [
        ("1,0.9", "bch:1023,923", 17.6),
        ("proakis-b", "bch:1023,923", 20.0),
        ("1,0.9", "chase:1023,923", 17.16),
        ("proakis-b", "chase:1023,923", 19.26),
        ("1,0.9", "eg:1023,781+bch:1023,1003", 14.94),
        ("proakis-b", "eg:1023,781+bch:1023,1003", 17.08),
    ],
)
def test_it_does_as_well_as_an_independent_precoded_bcjr(name, code, snr_db):
    """That model lost about 1% of frames at these SNRs. With no precoder, 6% or more are lost."""
    scheme = "mlse-precoded" if code.startswith("bch") else "turbo-precoded"
    link = Link(scheme, FrameFormat(load_code(code)), channel_named(name), snr_db + 0.1)
    assert lost(link, 1000) <= 12


@pytest.mark.parametrize(
    ("name", "precoder"),
    [
        ("1,0.5", [1]),
        ("1,0.9", [1, 1]),
        ("1,-0.9", [1, -1]),
        ("pr4", [1, 0, -1]),
        ("proakis-c", [1, 1, 1]),
        ("1,0.1,0,0,0,0,0,0,0,0,0.9", [1, *[0] * 9, 1]),
    ],
)
def test_the_choice_suits_the_channel_at_any_snr(name, precoder):
    for snr_db in 5, 35:
        link = Link("mlse-precoded", FRAME, channel_named(name), snr_db)
        assert link.receiver.precoder.tolist() == precoder


def test_a_complex_channel_gets_a_complex_precoder():
    frame = FrameFormat(BCH(1023, 923), "qam16")
    link = Link("mlse-precoded", frame, Channel([1, 0.9j]), 20)
    assert link.receiver.precoder.tolist() == [1, 1j]


def test_only_a_chosen_precoder_needs_the_channel(cli, small_batches, short_trials):
    words = "compare 1,0.9 --code bch:63,45 --scheme mlse-precoded,thp --target-fer 0.3 --json"
    for given, needs in ([], True), (["--precoder", "1,1"], False):
        rows = json.loads(cli(*words.split(), "--max-errors", 5, "--workers", 1, *given).out)
        assert [row["transmitter_needs_channel"] for row in rows] == [needs, True]
    for precoder, needs in (None, True), ([1], False):
        link = Link("turbo-precoded", FRAME, Channel([1, 0.9]), 20, precoder=precoder)
        assert link.transmitter_needs_channel is needs


@pytest.mark.parametrize(
    ("precoder", "message"),
    [
        ([2, 1], "inverse modulo 4"),
        ([0, 1], "inverse modulo 4"),
        ([1, 1j], "needs QAM"),
        ([1, 0.5], "precoder.*integers"),
        ([], "precoder.*integers"),
    ],
)
def test_a_precoder_that_cannot_work_is_refused(precoder, message):
    with pytest.raises(InputError, match=message):
        Link("mlse-precoded", FRAME, Channel([1, 0.9]), 20, precoder=precoder)


def test_the_flag_is_named_when_its_text_is_bad(cli):
    result = cli("simulate", "1,0.9", "--snr", 20, "--precoder", "one")
    assert result.code == 2
    assert "--precoder must be integers" in result.err


@pytest.mark.parametrize(
    ("channel", "modulation", "pad", "snr_db", "share"),
    [
        (channel_named("1,0,0,0,0,0,0.7"), "pam4", 7, 18, 0.1),
        (channel_named("1,0.1,0,0,0,0,0.7"), "pam4", 0, 18, 1.1),
        (TAIL, "pam4", 0, 21.3, 0.3),
        (TAIL, "pam16", 7, 33.7, 0.85),
    ],
    ids=["only a far echo", "a far echo and a near one", "a long tail", "16 levels"],
)
def test_echoes_past_the_states_do_not_lose_to_a_dfe(channel, modulation, pad, snr_db, share):
    frame = FrameFormat(BCH(1023, 923), modulation, pad)
    dfe, mlse = (lost(Link(x, frame, channel, snr_db, states=16), 256) for x in ("dfe", "mlse"))
    assert dfe > 25
    assert mlse <= share * dfe


@pytest.mark.parametrize("taps", [TAIL.taps, [1, 0, 0, 0.9, 0, 0, 0.5, 0, 0, 0.3]])
def test_windows_with_feedback_change_no_decision(taps, monkeypatch):
    def errors():
        link = Link("mlse", FrameFormat(Uncoded(9001)), Channel(taps).normalized(), 18, states=16)
        return bit_errors(link, 5)

    in_windows = errors()
    monkeypatch.setattr(windows, "_SEGMENT", 10000)
    assert in_windows.sum() > 100
    np.testing.assert_array_equal(in_windows, errors())


@pytest.mark.parametrize("scheme", ["mlse-precoded", "turbo-precoded"])
def test_a_stream_with_feedback_equals_the_whole(scheme):
    link = Link(scheme, FrameFormat(BCH(255, 191), pad=1), TAIL, 18, precoder=[1, 1])
    bits = random_bits(link.frame, 40)
    received = TAIL.apply(link.transmitter.send(bits), 18, 2)
    whole, stream = link.receiver.receive(received), link.receiver.stream()
    parts = [*map(stream.feed, np.array_split(received, 23)), stream.finish()]
    assert 0 < whole.ok.sum() < 40
    np.testing.assert_array_equal(np.vstack([each.bits for each in parts]), whole.bits)


@pytest.mark.parametrize(("scheme", "snr_db"), [("mlse", 15.7), ("turbo", 15.2)])
def test_a_first_try_with_few_states_loses_no_frame(scheme, snr_db, monkeypatch):
    def losses():
        link = Link(scheme, FRAME, channel_named("proakis-a"), snr_db)
        return bit_errors(link, 128) > 0

    screened = losses()
    monkeypatch.setattr(trellis_shape, "can_screen", lambda frame: False)
    unscreened = losses()
    assert screened.any()
    assert not (screened & ~unscreened).any()
