"""Clicks and dropouts: one costs no byte wherever it falls, and many are named as the cause."""

import functools

import numpy as np
import pytest
import soundfile
from devices import noisy

from intforce import FrameFormat, Profile, demodulate, load_code, modulate
from intforce.files.recordings.source import source_of
from intforce.modem.probe import sounding
from intforce.modem.v2.channel_tracker import ChannelTracker
from intforce.modem.v2.layout import LayoutV2
from intforce.modem.v2.outliers import blanked, is_clipped

DATA = np.random.default_rng(0).bytes(9000)
LENGTHS = {"cable": 9000, "phone": 3000, "radio": 1500, "codec": 10}


@functools.cache
def transmission(name):
    """Return the data, samples of 16 bits, the layout, and a function from symbols to samples."""
    profile, data = Profile.named(name), DATA[: LENGTHS[name]]
    samples = np.round(np.pad(modulate(data, profile), 1000) * 2**15) / 2**15
    start, layout = demodulate(samples).start, LayoutV2.of(profile, len(data))
    return data, samples, layout, lambda time: start + round(time * 48_000 / profile.baud)


@pytest.mark.parametrize(("count", "value"), [(5, 0.9), (480, 0)], ids=["click", "dropout"])
@pytest.mark.parametrize("part", ["training", "mark", "header", "late header", "pilot"])
@pytest.mark.parametrize("name", ["cable", "phone", "radio"])
def test_one_fault_costs_no_byte(name, part, count, value):
    data, samples, layout, sample_at = transmission(name)
    times = {"training": 200, "mark": 520, "header": 700, "late header": 900}
    damaged = samples.copy()
    damaged[sample_at(times.get(part, layout.pilot_time(1) + 12)) :][:count] = value
    assert demodulate(damaged, sample_rate=48_000).data == data


def test_a_click_on_a_pilot_between_two_good_blocks_leaves_the_estimate_alone():
    data, samples, layout, sample_at = transmission("cable")
    damaged = samples.copy()
    for run in range(1, layout.runs):
        damaged[sample_at(layout.pilot_time(run) + 12)] += 0.01
    result = demodulate(damaged)
    assert (result.data, result.snr_db > 60) == (data, True)


def test_a_loud_click_does_not_hide_a_quiet_preamble():
    data, samples, _, sample_at = transmission("cable")
    damaged = samples / 100
    damaged[sample_at(250) :][:10] = 1
    assert demodulate(damaged).data == data


def test_the_blanker_takes_a_click_and_leaves_the_start_of_a_signal():
    samples = np.random.default_rng(0).standard_normal((16_384, 1)).astype(np.float32)
    samples[:5000] *= 1e-4
    damaged = samples.copy()
    damaged[9000:9010], samples[9000:9010] = 20, 0
    assert np.array_equal(blanked(damaged), samples)


def test_an_update_that_spoils_the_estimate_is_undone(monkeypatch):
    data, samples, layout, _ = transmission("cable")
    update = ChannelTracker.update

    def spoiling(self, window, symbols, start, stop):
        update(self, window, symbols, start, stop)
        if start == layout.block_time(0):
            self.taps = self.taps + np.roll(self.taps, 9) / 5

    monkeypatch.setattr(ChannelTracker, "update", spoiling)
    result = demodulate(samples)
    assert (result.data, result.repaired_frames) == (data, 0)


def test_integer_forcing_resumes_after_a_long_burst():
    frame = FrameFormat(load_code("eg:255,175+bch:255,231"), "qam64", 8)
    sent = modulate(DATA[:6000], Profile(frame, 12_000, redundancy=0.2))
    received = noisy(np.convolve(sent, np.r_[1, np.zeros(31), 0.95]), 22)
    received[9500:15_500] = noisy(received[9500:15_500], 10)
    result = demodulate(received)
    assert (result.data, result.scheme, result.repaired_frames <= 8) == (DATA[:6000], "if", True)


@pytest.mark.parametrize(
    ("impair", "cause"),
    [
        (lambda x, at: np.where(at % 2400 < 10, 0.9, x), "clicks"),
        (lambda x, at: x * (at % 2400 > 100), "clicks"),
        (lambda x, at: np.where(at > 8000, x.clip(-0.2, 0.2), x), "clipping"),
        (lambda x, at: np.where(at > 8000, noisy(x, 20), x), "noise"),
        (lambda x, at: np.where(at > 8000, noisy(x, -20), x), "unknown"),
    ],
)
def test_a_clean_preamble_is_not_blamed_for_what_comes_later(impair, cause, short_trials):
    _, samples, _, sample_at = transmission("cable")
    result = demodulate(impair(samples, np.arange(len(samples)) - sample_at(1152)))
    assert (result.data, result.cause, cause in result.problem) == (None, cause, True)


def test_a_slip_in_the_training_is_not_called_noise():
    _, samples, layout, sample_at = transmission("codec")
    at = sample_at(2.5 * layout.period)
    assert demodulate(np.delete(noisy(samples, 10), range(at, at + 37))).cause != "noise"


@functools.cache
def probe():
    return noisy(np.concatenate(list(sounding.probe_signal(200_000, True).chunks)), 40)


@pytest.mark.parametrize(
    ("impair", "note"),
    [
        (lambda x, at: x[: len(x) * 2 // 3], "holds only 67% of the probe"),
        (lambda x, at: x[len(x) // 2 :], "holds only 50% of the probe"),
        (lambda x, at: x * (abs(at / len(x) - 0.5) > 0.2), "of the probe's 4 bands"),
    ],
)
def test_a_probe_says_what_its_recording_lacks(impair, note):
    samples = impair(probe(), np.arange(len(probe())))
    assert note in sounding.measurements(source_of([samples], 200_000))[1]


def test_clicks_do_not_change_what_a_probe_measures():
    damaged = np.where(np.arange(len(probe())) % 30_000 < 5, 0.9, probe())
    (clean, none), (clicked, note) = (
        sounding.measurements(source_of([each], 200_000)) for each in (probe(), damaged)
    )
    assert (none, note) == (None, None)
    expected = [np.var(each.errors) for each in clean]
    assert [np.var(each.errors) for each in clicked] == pytest.approx(expected, rel=0.1)


def test_equal_clicks_are_not_taken_for_clipping():
    signal = np.random.default_rng(0).normal(0, 0.17, 20_000).astype(np.float32)
    assert is_clipped(signal.clip(-0.45, 0.45))
    signal[np.arange(signal.size) % 1500 < 5] = 0.9
    assert not is_clipped(signal)


def test_a_probe_that_stops_while_the_recorder_runs_on_is_noted(cli, tmp_path, monkeypatch):
    own, path = sounding.bands, tmp_path / "probe.wav"
    monkeypatch.setattr(sounding, "bands", lambda *given: own(*given)[:2])  # to save time
    monkeypatch.setattr("intforce.modem.probe.probe._LENGTHS", (256,))  # likewise
    assert cli("probe", "--out", path).code == 0
    samples, rate = soundfile.read(path)
    samples[sounding._parts(rate, False)[0].count :] = 0
    soundfile.write(path, samples + np.random.default_rng(0).normal(0, 1e-3, samples.size), rate)
    assert "holds only" in cli("probe", path).out
