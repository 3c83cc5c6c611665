import csv

import numpy as np
import pytest
from support import bit_errors

from intforce import BCH, Channel, FrameFormat, InputError, Link, load_channel, load_code
from intforce.schemes.registry import ETHERNET

NATURAL = ["dfe-interleaved", "mlse", "turbo", "mlse-precoded", "turbo-precoded", "thp"]
RIVALS = [*NATURAL, "dfe-gray", "dfe-precoded", "ofdm", "ofdm-loaded"]
LINKS = [  # code, modulation, pad, taps
    ("bch:255,215", "pam4", 7, [1, 0.9, 0.3]),
    ("bch:63,45+bch:63,57", "pam8", 0, [0.3, 1, -0.4]),
    ("eg:63,37+bch:63,51", "qam16", 0, [0.4, 1, 0.5j]),
    ("eg:255,175", "pam8", 2, [1, 0.7j]),
    ("eg:63,37", "qam64", 1, [0, 0, 1, 0.5]),
    ("rs:544,514", "qam4", 1, [1, 0.5, 0.2]),
    ("chase:63,45", "pam2", 3, 0.6 ** np.arange(40)),
    ("none:3", "pam4", 0, [1]),
]


def link_and_bits(scheme, case, snr_db, frames=20, **frame_options):
    code, modulation, pad, taps = case
    frame = FrameFormat(load_code(code), modulation, pad, **frame_options)
    link = Link(scheme, frame, Channel(taps), snr_db, depth=4)
    return link, np.random.default_rng(1).integers(2, size=(frames, link.frame.bits_per_frame))


def assert_round_trip(link, bits):
    sent = link.transmitter.send(bits)
    assert bits.size / sent.size == pytest.approx(link.frame.rate)
    result = link.receiver.receive(link.channel.apply(sent))
    np.testing.assert_array_equal(result.bits, bits)
    assert result.ok.tolist() == [True] * len(bits)
    assert link.carry(bits[:0], 1).bits.shape == (0, bits.shape[1])


@pytest.mark.parametrize("case", LINKS, ids=lambda case: f"{case[0]}-{case[1]}")
@pytest.mark.parametrize("scheme", RIVALS)
def test_round_trip_without_noise(scheme, case, short_trials):
    assert_round_trip(*link_and_bits(scheme, case, 60))


@pytest.mark.parametrize("taps", [[1], [0.2, 1, 0.9], [1, 0.7j]], ids=str)
@pytest.mark.parametrize("scheme", ETHERNET)
def test_ethernet_sends_its_own_frame_and_streams(scheme, taps):
    link, bits = link_and_bits(scheme, ("bch:63,45", "pam8", 3, taps), 60, frames=4)
    assert_round_trip(link, bits)
    sent, stream = link.transmitter.send(bits), link.receiver.stream()
    assert (sent.size, np.mean(sent**2)) == (4 * 2720, pytest.approx(1, abs=0.03))
    results = [*map(stream.feed, np.array_split(link.channel.apply(sent), 7)), stream.finish()]
    np.testing.assert_array_equal(np.vstack([each.bits for each in results]), bits)


@pytest.mark.parametrize("scheme", NATURAL)
def test_natural_labels_take_any_alphabet_and_dither(scheme, short_trials):
    assert_round_trip(*link_and_bits(scheme, ("rs-prime:10,6", "pam11", 1, [1, 0.8, 0.3]), 60))
    assert_round_trip(*link_and_bits(scheme, LINKS[2], 60, dither="continuous"))


@pytest.mark.parametrize("taps", [[1], [1, 0.1], [1, 1], [1, 0.7j, 0.4]])
@pytest.mark.parametrize("scheme", RIVALS)
def test_unit_power_whatever_the_data(scheme, taps, short_trials):
    for modulation in "pam2", "qam16":
        link, bits = link_and_bits(scheme, ("bch:255,215", modulation, 7, taps), 20, frames=200)
        for data in bits, 0 * bits:
            assert np.mean(np.abs(link.transmitter.send(data)) ** 2) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("case", LINKS[1:3], ids=["real", "complex"])
@pytest.mark.parametrize("scheme", RIVALS)
def test_a_stream_in_pieces_equals_the_whole(scheme, case, short_trials):
    snr_db = 8 if case[1] == "qam16" else 17
    link, bits = link_and_bits(scheme, case, snr_db, frames=40)
    received = link.channel.apply(link.transmitter.send(bits), snr_db, 2)
    whole, stream = link.receiver.receive(received), link.receiver.stream()
    pieces = np.split(received, np.sort(np.random.default_rng(3).integers(received.size, size=30)))
    results = [*map(stream.feed, pieces), stream.finish()]
    assert (whole.bits != bits).any()
    np.testing.assert_array_equal(np.vstack([each.bits for each in results]), whole.bits)
    np.testing.assert_array_equal(np.hstack([each.ok for each in results]), whole.ok)


def test_rivals_beat_the_plain_dfe_where_it_just_works(shared):
    frame = FrameFormat(BCH(1023, 923))
    with open(shared / "reference/required-snr.csv") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        source = shared / "channels" / row["channel"] if row["baud"] else row["channel"]
        channel = load_channel(str(source), baud=row["baud"] or None, normalize=True)
        for scheme in "mlse", "thp", "dfe-interleaved":
            link = Link(scheme, frame, channel, float(row["dfe"]) + 0.3)
            lost = np.count_nonzero(bit_errors(link, 256))
            assert lost <= 2, (row["channel"], scheme)


@pytest.mark.parametrize(
    ("scheme", "option", "value"),
    [
        ("mlse", "states", 10**6),
        ("turbo", "iterations", 0),
        ("dfe-interleaved", "depth", 0),
        ("dfe-interleaved", "dfe_taps", -1),
        ("ofdm", "prefix", 1.5),
        ("ofdm-loaded", "prefix", -1),
    ],
)
def test_bad_options_are_named(scheme, option, value):
    with pytest.raises(InputError, match=option):
        Link(scheme, FrameFormat(BCH(63, 51)), Channel([1, 0.5]), 20, **{option: value})


@pytest.mark.parametrize(("scale", "snr_db"), [(1, 300), (1e-9, 240), (1e9, -120)])
@pytest.mark.parametrize("scheme", RIVALS)
def test_extreme_scales_lose_nothing(scheme, scale, snr_db, short_trials):
    case = "eg:63,37", "pam4", 0, scale * np.array([1, 0.8, 0.3])
    assert_round_trip(*link_and_bits(scheme, case, snr_db, frames=4))
