"""Version 2 of the signal, between devices with clocks, carriers and impairments of their own."""

import math
from dataclasses import replace

import numpy as np
import pytest
from devices import clocked, faded, frequency_shifted, noisy, room, telephone, unbalanced
from scipy import signal

from intforce import (
    BCH,
    FrameFormat,
    InputError,
    Profile,
    QuasiCyclicLDPC,
    demodulate,
    load_code,
    modulate,
    plot_reception,
)

DATA = np.random.default_rng(0).bytes(8000)
QAM16 = FrameFormat(BCH(1023, 923), "qam16")
RADIO = Profile(QAM16, 12_000, rolloff=0.25)
SOUND = Profile(QAM16, 8000, 6000)
SENT = {name: modulate(DATA, each) for name, each in [("radio", RADIO), ("sound", SOUND)]}
SENT["short"] = modulate(DATA[:2000], SOUND)  # Every receiver is tried on every lost block.
FAST_CLOCK = noisy(clocked(SENT["sound"], 100), 25)


def test_the_signal_keeps_to_its_band_and_its_level():
    frequencies, density = signal.welch(
        SENT["sound"], 48_000, "blackmanharris", 4096, detrend=False
    )
    assert density[np.abs(frequencies - 6000) > 4450].max() < 1e-7 * density.max()
    assert SENT["sound"][6000:-6000].std() == pytest.approx(10 ** (-15 / 20), rel=0.01)


@pytest.mark.parametrize(("ppm", "rate"), [(500, 44_100), (-500, 192_000), (30_000, 22_050)])
def test_the_two_ends_have_their_own_clocks_and_rates(ppm, rate):
    received = clocked(SENT["sound"], ppm, rate / 48_000)
    result = demodulate(noisy(received, 25), sample_rate=rate)
    exact = len(clocked(SENT["sound"])) * rate / 48_000 / len(received)
    assert result.data == DATA
    assert result.clock_offset_ppm == pytest.approx((exact - 1) * 1e6, abs=0.5)
    assert result.snr_db == pytest.approx(25 + 10 * math.log10(rate / 16_000), abs=0.3)


@pytest.mark.parametrize("offset", [0.04, -0.04, 1.1])
def test_a_carrier_is_found(offset):
    result = demodulate(noisy(frequency_shifted(clocked(SENT["radio"], 200), offset / 4), 16))
    assert result.data == DATA
    assert result.carrier_offset == pytest.approx(offset, rel=1e-3)


@pytest.mark.parametrize(
    "impair",
    [
        lambda x: unbalanced(frequency_shifted(x, 0.005)) + 0.1,
        lambda x: frequency_shifted(unbalanced(x), 0.005),
        lambda x: 1j * unbalanced(frequency_shifted(x, -0.01)).conj(),
    ],
    ids=["receiver", "sender", "swapped"],
)
def test_unbalanced_or_swapped_i_and_q_cost_little(impair):
    result = demodulate(noisy(impair(SENT["radio"]), 29))
    assert (result.data, result.snr_db > 33) == (DATA, True)


@pytest.mark.parametrize("seed", range(4))
def test_it_tracks_two_rayleigh_paths(seed):
    received = noisy(faded(clocked(SENT["radio"], 100), 3e-5 / 4, 5 + seed, seed), 29)
    assert demodulate(received).data == DATA


def test_it_estimates_a_delay_spread_of_a_third_of_a_second():
    sent = modulate(DATA, replace(SOUND, echo=0.3))
    far = np.zeros(14_401)
    far[[0, -1]] = 1, 0.5
    for taps, least_db in (far, 26.5), (room(0.3), 22):
        result = demodulate(noisy(signal.fftconvolve(clocked(sent, 100), taps), 25))
        assert (result.data, result.snr_db > least_db) == (DATA, True)


@pytest.mark.parametrize(
    "impair",
    [
        lambda x, at: np.concatenate([x[:at], np.zeros(2400), x[at + 2400 :]]),
        lambda x, at: np.delete(x, range(at, at + 37)),
        lambda x, at: np.concatenate([x[:at], x[at - 501 :]]),
        lambda x, at: np.concatenate([x[:at], np.zeros(30_000), x[at:]]),
        lambda x, at: np.delete(x, range(at, at + 7001)),
        lambda x, at: np.concatenate([x[:at], -0.4 * x[at:]]),
        lambda x, at: np.where(np.arange(len(x)) == at, 1e30, x),
    ],
    ids=["silence", "lost", "repeated", "paused", "cut", "gain", "click"],
)
@pytest.mark.parametrize("at", [14_000, 55_555])
def test_it_resynchronizes_and_restores_what_was_lost(impair, at):
    assert demodulate(impair(FAST_CLOCK, at), sample_rate=48_000).data == DATA


def test_a_dropout_and_a_slip_together_fit_the_default_parity():
    received = np.delete(noisy(SENT["sound"], 25), range(80_000, 80_037))
    received[36_000:38_400] = 0
    result = demodulate(received)
    assert (result.data, result.repaired_frames, result.failed_frames) == (DATA, 3, 0)


@pytest.mark.parametrize("late", [30, 900])
def test_a_recording_may_start_inside_the_preamble(late):
    sent = modulate(DATA, Profile.named("cable"))
    assert demodulate(sent[demodulate(sent).start + late // 2 :]).data == DATA


def jittered(samples, depth):
    positions = np.arange(len(samples))
    fine = signal.resample(samples, 16 * len(samples))
    return np.interp(16 * (positions + depth * np.sin(positions / 90)), np.arange(len(fine)), fine)


@pytest.mark.parametrize(
    ("kind", "impair", "cause"),
    [
        ("short", lambda x: noisy(x, 6), "noise"),
        ("sound", lambda x: noisy(x, -7), "noise"),
        ("short", lambda x: x.clip(-0.1, 0.1), "clipping"),
        ("short", lambda x: np.convolve(np.tanh(20 * x), [1, 0.5]), "clipping"),
        ("short", lambda x: np.rint(2.5 * x), "level"),
        ("sound", lambda x: x * (np.arange(len(x)) // 30_000 != 1), "level"),
        ("sound", lambda x: x[np.arange(len(x)) % 13_000 > 20], "clock"),
        ("short", lambda x: jittered(x, 0.5), "clock"),
        (
            "radio",
            lambda x: frequency_shifted(x, 0) * np.exp(0.5j * np.sin(np.arange(len(x)) / 70)),
            "carrier",
        ),
        ("sound", lambda x: x[:60_000], "cut"),
        ("sound", lambda x: np.delete(x, range(9500, 9537)), "clock"),
        ("sound", lambda x: np.pad(x[:9000], (0, 2_000_000)), "level"),
    ],
)
def test_a_failure_names_its_cause_and_gives_no_bytes(kind, impair, cause, short_trials):
    result = demodulate(impair(noisy(SENT[kind], 35)))
    assert (result.ok, result.data, result.cause) == (False, None, cause)
    assert cause in result.problem
    assert len(plot_reception(result).axes) >= 2


def test_the_integer_filter_is_used_only_where_it_is_needed():
    frame = FrameFormat(load_code("eg:255,175+bch:255,231"), "qam64", 8)
    sent, echo = modulate(DATA, Profile(frame, 12_000)), np.r_[1, np.zeros(31), 0.95]
    easy, hard = (demodulate(noisy(np.convolve(sent, echo), snr_db)) for snr_db in (32, 21.5))
    assert (easy.data, easy.scheme, easy.integer_filter) == (DATA, "le", None)
    assert (hard.data, hard.scheme, hard.integer_filter.tolist()) == (DATA, "if", [1, *[0] * 7, 1])
    assert not demodulate(noisy(np.convolve(sent, echo), 21.5), scheme="le").ok


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("voice", lambda x: noisy(signal.fftconvolve(x, room(0.3)), 10)),
        ("phone", telephone),
        ("room", lambda x: noisy(signal.fftconvolve(x, room(0.3)), 18)),
        ("codec", lambda x: noisy(x, 5)),
        ("cable", lambda x: noisy(x, 50)),
        ("radio", lambda x: noisy(x, 6)),
    ],
)
def test_each_profile_crosses_its_kind_of_channel(name, path):
    assert (
        demodulate(path(clocked(modulate(DATA[:2000], Profile.named(name)), -80))).data
        == DATA[:2000]
    )


@pytest.mark.parametrize("seed", range(12))
def test_random_settings_come_back(seed):
    rng = np.random.default_rng(seed)
    code = rng.choice(["bch:63,45", "rs:31,25", "none:300", "nr:600,400+bch:600,560", "signal:200"])
    frame = FrameFormat(load_code(code), rng.choice(["pam4", "qam64"]), int(rng.integers(2, 5)))
    rate, rolloff = rng.choice([8000, 44_100, 192_000]), rng.choice([0.02, 0.1, 0.5])
    baud = max(rate * rng.choice([0.03, 0.2, 0.48]) / (1 + rolloff), 200)
    carrier = 0 if rng.random() < 0.4 else rate / 4
    profile = Profile(frame, baud, carrier, rate, rolloff=rolloff, redundancy=rng.choice([0, 0.3]))
    data = DATA[: rng.choice([0, 1, 700])]
    assert demodulate(noisy(modulate(data, profile), 45)).data == data


def test_a_code_with_no_name_must_be_given():
    code = QuasiCyclicLDPC([[0, 1, 3, 0, -1], [2, 7, 0, 0, 0]], 101)
    frame = FrameFormat(code, "qam4", 0)
    sent = modulate(b"mine", Profile(frame, 12_000))
    assert demodulate(sent, frame).data == b"mine"
    with pytest.raises(InputError, match="give its --code"):
        demodulate(sent)
    with pytest.raises(InputError, match="sent with bch:1023,923, not with --code"):
        demodulate(SENT["radio"], frame)


def test_noise_and_music_are_no_signal():
    times = np.arange(240_000) / 48_000
    notes = (110 * 2 ** (np.floor(4 * times) * step % 24 / 12) for step in (5, 7))
    music = sum(signal.sawtooth(2 * np.pi * each * times) for each in notes)
    for samples in music, noisy(music, -30), np.zeros(5000), np.zeros(0):
        with pytest.raises(InputError, match="no preamble"):
            demodulate(samples)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"baud": 30_000}, "change the baud rate, the carrier or the sample rate"),
        ({"carrier": 1000}, "fill -3,400 to 5,400 Hz"),
        ({"sample_rate": 4000}, "from 8000 to 192000"),
        ({"echo": 2}, "the echo, in seconds"),
        ({"redundancy": -1}, "the redundancy"),
        ({"carrier": 0, "sample_rate": 1e8}, "samples per symbol are too many"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        replace(SOUND, iq=None, **settings)
