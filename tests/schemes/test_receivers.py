import math

import numpy as np
import pytest
from support import FORMATS, random_bits

from intforce import BCH, Channel, FrameFormat, InputError, IntegerForcingReceiver, Link, load_code
from intforce.frames import modular

SCHEMES = ["if", "if-np", "if-turbo", "le", "dfe"]
REAL, COMPLEX = Channel([0.2, 1, 0.5, -0.1]), Channel([0.3j, 1, 0.5 + 0.4j])
LONG = Channel(np.r_[1, 0.6, 0.1 * np.sin(np.arange(150)) * 0.97 ** np.arange(150)])


def assert_exact(link, frames=5):
    bits = random_bits(link.frame, frames)
    result = link.carry(bits, rng=1)
    np.testing.assert_array_equal(result.bits, bits)
    assert result.ok.all()


@pytest.mark.parametrize(("code", "modulation"), FORMATS)
def test_any_filter_with_coprime_taps_makes_an_exact_round_trip(code, modulation):
    rng, frame = np.random.default_rng(0), FrameFormat(load_code(code), modulation, pad=4)
    filters = [[2, 1], [2, 3], [6, 10, 15], [0, 1], [-1]]
    filters += [rng.integers(-7, 8, rng.integers(1, 6)) for _ in range(12)]
    filters = [taps for taps in filters if math.gcd(*taps) == 1]
    if modulation.startswith("qam"):
        filters += [[1 + 1j, 1], [2 + 1j, 2 - 1j], [1j, 3, 1 - 2j], [2, 1 + 1j, 1j]]
    for taps in filters:
        assert_exact(Link("if", frame, REAL, 120, criterion="zf", integer_filter=taps))


@pytest.mark.parametrize("scheme", [*SCHEMES, "dfe-ideal"])
@pytest.mark.parametrize(("code", "modulation"), FORMATS)
def test_every_scheme_carries_every_format(scheme, code, modulation, short_trials):
    frame = FrameFormat(load_code(code), modulation, pad=3)
    for channel in (REAL, COMPLEX):
        assert_exact(Link(scheme, frame, channel, 60))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("channel", "settings", "options"),
    [
        (REAL, {"pad": 0}, {}),
        (REAL, {"dither": "continuous"}, {}),
        (REAL, {}, {"criterion": "zf"}),
        (REAL, {}, {"ffe_taps": 21, "dfe_taps": 3}),
        (Channel([0] * 200 + [1e-3, 4e-4]), {}, {}),
        (Channel(np.exp(2j) * np.array([1, 0.5])), {}, {}),
        (LONG, {}, {}),
    ],
)
def test_every_scheme_takes_every_setting(scheme, channel, settings, options, short_trials):
    assert_exact(Link(scheme, FrameFormat(BCH(63, 45), **settings), channel, 100, **options))


@pytest.mark.parametrize("scheme", ["if", "if-np", "if-turbo", "dfe"])
@pytest.mark.parametrize("criterion", ["mmse", "zf"])
def test_spectral_nulls_are_no_obstacle(scheme, criterion):
    frame = FrameFormat(BCH(255, 239))
    assert_exact(Link(scheme, frame, Channel([1, 1, -1, -1]), 35, criterion=criterion))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("code", "modulation", "channel", "snr_db"),
    [
        ("bch:63,45", "pam4", LONG, 11),
        ("bch:63,45", "qam16", Channel([1, 1, -1, -1]).normalized(), 18),
        ("eg:63,37+bch:63,51", "qam16", COMPLEX, 10),
    ],
)
def test_a_stream_in_pieces_gives_the_bits_of_the_whole(
    scheme, code, modulation, channel, snr_db, short_trials
):
    rng = np.random.default_rng(0)
    link = Link(scheme, FrameFormat(load_code(code), modulation), channel, snr_db)
    bits = random_bits(link.frame, 900)
    received = channel.apply(link.transmitter.send(bits), snr_db, rng)
    whole, stream = link.receiver.receive(received), link.receiver.stream()
    cuts = np.sort([0, 1, 2, 63, *rng.integers(0, len(received), 25)])
    parts = [*map(stream.feed, np.split(received, cuts)), stream.finish()]
    assert (whole.bits != bits).any()  # Rounding would show first in the doubtful frames.
    np.testing.assert_array_equal(np.vstack([part.bits for part in parts]), whole.bits)
    np.testing.assert_array_equal(np.hstack([part.ok for part in parts]), whole.ok)
    with pytest.raises(InputError, match="finished"):
        stream.feed(received)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_awkward_samples_give_a_result_or_a_message(scheme, short_trials):
    link = Link(scheme, FrameFormat(load_code("eg:63,37")), REAL, 30)
    bits, receive = random_bits(link.frame, 3), link.receiver.receive
    received = REAL.apply(link.transmitter.send(bits))
    frozen = received.copy()
    frozen.flags.writeable = False
    for form in (
        frozen,
        received.tolist(),
        np.repeat(received, 2)[::2],
        received[:-3],
        received.astype(">f8"),
    ):
        np.testing.assert_array_equal(receive(form).bits, bits)
    assert [len(receive(received[:count]).ok) for count in (0, 3, 62, 100)] == [0, 0, 0, 1]
    assert receive(received * 1e25).bits.max() <= 1
    with pytest.raises(InputError, match="samples are complex"):
        receive(received * 1j)


def test_failed_frames_are_flagged():
    link = Link("if", FrameFormat(BCH(1023, 923)), Channel([1, 0.9]).normalized(), 17.7)
    bits = random_bits(link.frame, 500)
    result = link.carry(bits, rng=0)
    wrong = (result.bits != bits).any(axis=1)
    assert 50 < wrong.sum() < 450
    np.testing.assert_array_equal(result.ok, ~wrong)


def test_the_pad_exposes_a_wrong_symbol_that_has_spread():
    filtered = np.zeros((1, 2, 20), np.uint8)
    filtered[0, 1, 5] = 2
    assert modular.undo_filter(filtered, np.array([1, 1]), 4, 3)[1].tolist() == [True, False]


@pytest.mark.parametrize(
    ("taps", "cause"),
    [
        ([2, 2], "cannot be undone"),
        ([1] * 9, "pad of 8"),
        ([1, 1j], "needs QAM"),
        ([1, 0.5], "integer"),
        ([0], "zero"),
        ([[1], [1, 2]], "filter"),
    ],
)
def test_unusable_filters_get_a_message(taps, cause):
    with pytest.raises(InputError, match=cause):
        IntegerForcingReceiver(FrameFormat(BCH(63, 45)), REAL, 20, integer_filter=taps)


def test_unknown_schemes_and_options_get_a_message():
    frame = FrameFormat(BCH(63, 45))
    with pytest.raises(InputError, match="one of if, "):
        Link("magic", frame, REAL, 20)
    with pytest.raises(InputError, match="no scheme takes colour"):
        Link("if", frame, REAL, 20, colour=3)
    with pytest.raises(InputError, match="were sent"):
        Link("dfe-ideal", frame, REAL, 20).receiver.receive(np.zeros(63))


@pytest.mark.parametrize("scheme", ["if-np", "if-turbo"])
@pytest.mark.parametrize("code", ["bch:255,239", "eg:255,175"])
@pytest.mark.parametrize("lag", [8, 12, 40])
def test_echoes_longer_than_the_pad_leave_no_floor(scheme, code, lag):
    channel = Channel([1] + [0] * (lag - 1) + [0.9]).normalized()
    assert_exact(Link(scheme, FrameFormat(load_code(code), "pam16"), channel, 42), frames=100)


def test_the_number_of_frames_settles_a_channel_longer_than_a_frame():
    link = Link("if", FrameFormat(BCH(63, 51)), Channel([1, 0.5] + [0] * 61 + [0.01]), 30)
    bits = random_bits(link.frame, 5)
    received = link.channel.apply(link.transmitter.send(bits))
    for samples in (received[: 5 * 63], np.append(received, 0)):
        np.testing.assert_array_equal(link.receiver.receive(samples, frames=5).bits, bits)
    with pytest.raises(InputError, match="frames must"):
        link.receiver.receive(received, frames=7)


def test_only_a_users_frame_is_taken():
    gray = Link("dfe-gray", FrameFormat(BCH(63, 45)), REAL, 20).frame
    for wrong in (63, gray):
        with pytest.raises(InputError, match="must be a FrameFormat"):
            IntegerForcingReceiver(wrong, REAL, 20)
        with pytest.raises(InputError, match="must be a FrameFormat"):
            Link("le", wrong, REAL, 20)
