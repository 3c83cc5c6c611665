"""A lane as a channel: its own SNR, its peak limit, its search and its exact noise."""

import pickle

import numpy as np
import pytest
from boards import BAUD, FIXED, bus
from scipy import signal, stats

from intforce import (
    BCH,
    FrameFormat,
    InputError,
    Lane,
    Link,
    compare,
    design,
    read_curves,
    simulate,
)
from intforce.lanes.lane import sampled_of

BOARD, FRAME = bus(2, metres=0.4), FrameFormat(BCH(255, 215))
QUIET = {"snr_db": np.inf, "random_jitter": 0, "dual_dirac_jitter": 0, "fext_amplitude": 0}
LANE = Lane(BAUD, BOARD, rx=FIXED)


def test_its_snr_may_be_left_out():
    assert design(LANE).snr_db == Link("if", FRAME, LANE).snr_db == LANE.snr_db
    assert simulate(LANE, FRAME, max_frames=10)[0].snr_db == LANE.snr_db
    assert np.linalg.norm(LANE.taps) == pytest.approx(1)
    with pytest.raises(InputError, match="only a lane or a capture has a noise"):
        simulate(LANE.whitened(), FRAME)
    with pytest.raises(InputError, match="takes PAM and not qam16"):
        simulate(LANE, FrameFormat(BCH(63, 51), "qam16"))


def test_noise_raised_by_the_margin_gives_the_target(small_batches):
    def with_density(density):
        return Lane(BAUD, BOARD, tx=QUIET, rx=FIXED | {"noise_density": density, "adc_bits": 0})

    (row,) = compare(with_density(1e-17), FRAME, schemes="dfe", target_fer=0.1, max_errors=400)
    louder = with_density(1e-17 * 10 ** (row.margin_db / 10))
    (point,) = simulate(louder, FRAME, schemes="dfe", max_errors=1000, seed=1)
    assert row.margin_db > 5
    assert point.fer == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize(
    ("scheme", "frame", "power"),
    [
        ("dfe", FRAME, 5 / 9),
        ("dfe", FrameFormat(BCH(63, 51), "pam2"), 1),
        ("if", FrameFormat(BCH(63, 51), dither="continuous"), 1 / 3),
        ("thp", FRAME, 1 / 3),
        ("ofdm", FRAME, 1 / 3.29**2),
    ],
)
def test_every_signal_has_the_same_peak(scheme, frame, power):
    """The receiver's noise is fixed, so the SNR follows the mean power. Jitter's ignores it."""
    silent = FIXED | {"adc_bits": 0}
    steady = Lane(BAUD, BOARD, tx=QUIET, rx=silent)
    shaky = Lane(BAUD, BOARD, tx=QUIET | {"random_jitter": 0.02}, rx=silent | {"noise_density": 0})
    for lane, gain in (steady, power * 9 / 5), (shaky, 1):
        link = Link(scheme, frame, lane)
        received_db = link.snr_db + 20 * np.log10(np.linalg.norm(link.channel.taps))
        assert received_db == pytest.approx(lane.snr_db + 10 * np.log10(gain), abs=0.01)


def test_the_search_counts_the_receivers_taps():
    free = Lane(BAUD, BOARD, tx={"ffe": "best"})
    short = Link("dfe", FRAME, free, ffe_taps=1, dfe_taps=2).channel
    kept = {"tx": {"ffe": free.budget.tx_ffe}, "rx": {"ctle_db": free.budget.ctle_db}}
    untuned = Lane(BAUD, BOARD, ffe_taps=1, dfe_taps=2, **kept)
    assert short.budget.limited_snr_db > untuned.budget.limited_snr_db + 1
    assert short.budget.snr_db["dfe"] < free.budget.snr_db["dfe"]
    assert min(short.budget.tx_ffe) < 0
    assert sum(map(abs, short.budget.tx_ffe)) == pytest.approx(1)


def noise_of(lane, rise_db, count=2**18):
    sent = np.random.default_rng(0).choice([-3, -1, 1, 3], count) / 5**0.5
    received = lane.apply(sent, lane.snr_db - rise_db, rng=1) - lane.apply(sent)
    return received[1000:count] * 10 ** ((lane.snr_db - rise_db) / 20)


@pytest.mark.parametrize("rise_db", [0, 6])
@pytest.mark.parametrize("exact", [False, True])
def test_the_noise_drawn_has_the_budgets_spectrum(exact, rise_db):
    lane = Lane(BAUD, BOARD, rx=FIXED, exact_noise=exact)
    frequencies, found = signal.welch(noise_of(lane, rise_db), nperseg=64, detrend=False)
    wanted = sampled_of(lane).noise / (1e-3 * lane.budget.noise_mv["total"]) ** 2
    wanted = np.interp(frequencies, np.linspace(0, 0.5, wanted.size), wanted)
    assert found[1:-1] / 2 == pytest.approx(wanted[1:-1], rel=0.07 if exact else 0.16)


def test_exact_noise_is_not_gaussian_and_its_adc_clips():
    only_adc = {"tx": QUIET, "rx": FIXED | {"noise_density": 0, "adc_bits": 4}}
    lane = Lane(BAUD, BOARD, exact_noise=True, **only_adc)
    assert stats.kurtosis(noise_of(lane, 0)) == pytest.approx(-1.2, abs=0.05)
    loud = 5 * np.random.default_rng(0).standard_normal(10_000)
    assert np.unique(lane.apply(loud, lane.snr_db, rng=0)).size == 16
    crosstalk = {"tx": QUIET | {"fext_amplitude": 0.4}, "rx": only_adc["rx"] | {"adc_bits": 0}}
    assert stats.kurtosis(noise_of(Lane(BAUD, BOARD, exact_noise=True, **crosstalk), 0)) < -0.2


def test_a_store_tells_lanes_and_their_modes_apart(tmp_path):
    others = {"exact_noise": True}, {"tx": {"random_jitter": 0.015}}
    for lane in (
        LANE,
        pickle.loads(pickle.dumps(LANE)),
        *(Lane(BAUD, BOARD, rx=FIXED, **x) for x in others),
    ):
        simulate(lane, FRAME, 18, max_frames=10, store=tmp_path / "runs.db")
    labels = list(read_curves(tmp_path / "runs.db"))
    assert len(labels) == 3
    assert ["exact noise" in label for label in labels] == [False, True, False]
