"""Draws that are run side by side, against each draw through a link of its own."""

import numpy as np
import pytest

import intforce
from intforce.schemes.registry import SCHEMES
from intforce.simulation.experiment import Experiment
from intforce.simulation.grouped_point import GroupedPoint
from intforce.simulation.point import Point
from intforce.simulation.point_of import point_of

RAYLEIGH = intforce.load_channel_or_fading("rayleigh:3")
QAM = intforce.FrameFormat("bch:255,191", "qam16")


@pytest.mark.parametrize(
    ("scheme", "fading", "code", "modulation", "snr_db"),
    [
        ("if", "tdl-a", "bch:255,191", "qam16", 16),
        ("if", "tdl-c", "bch:255,191", "pam4", 11),
        ("if", "gaussian:4", "rs:31,25", "pam8", 27),
        ("if", "rayleigh:3", "eg:63,37+bch:63,51", "qam16", 13),
        ("if-np", "rayleigh:3", "bch:511,421", "qam16", 14),
        ("if-np", "gaussian:4", "bch:511,421", "qam16", 15),
        ("if-turbo", "gaussian:3", "eg:255,175", "pam4", 17),
    ],
)
def test_the_same_frames_are_lost(scheme, fading, code, modulation, snr_db):
    setting = intforce.load_channel_or_fading(fading), intforce.FrameFormat(code, modulation)
    experiment = Experiment(*setting, SCHEMES[scheme], {})
    together = point_of(experiment, snr_db).batch(32, 32)[0]
    alone = np.concatenate([Point(experiment, snr_db).batch(32 + at)[0] for at in range(32)])
    assert experiment.draws_per_group >= 32
    assert 12 < np.count_nonzero(alone) < 100
    assert np.count_nonzero((together > 0) != (alone > 0)) <= 3  # The FFEs differ by 0.01 dB.
    assert together.sum() == pytest.approx(alone.sum(), rel=0.15)


@pytest.mark.parametrize(
    "other",
    [
        {"options": {"criterion": "zf"}},
        {"options": {"ffe_taps": 9}},
        {"options": {"integer_filter": np.array([1, 1])}},
        {"options": {"pilots": 500}},
        {"assumed_channel": intforce.Channel([1, 1j])},
        {"frame": intforce.FrameFormat("bch:255,191", "qam16", pad=16)},
        {"frames_per_draw": 4096},
        {"scheme": SCHEMES["if-np"], "frame": intforce.FrameFormat("bch:127,120", "qam16")},
    ],
)
def test_other_designs_are_made_draw_by_draw(other):
    default = {"channel": RAYLEIGH, "frame": QAM, "scheme": SCHEMES["if"], "options": {}}
    assert type(point_of(Experiment(**default), 20)) is GroupedPoint
    assert type(point_of(Experiment(**default | other), 20)) is Point


def test_groups_are_smaller_on_longer_channels():
    ensembles = (intforce.load_channel_or_fading(f"rayleigh:{taps}") for taps in (40, 128, 600))
    sizes = [Experiment(each, QAM, SCHEMES["if"], {}).draws_per_group for each in ensembles]
    assert sizes == [128, 16, 2]


def test_frames_per_draw_may_be_a_numpy_integer():
    experiment = Experiment(RAYLEIGH, QAM, SCHEMES["if"], {}, frames_per_draw=np.int64(4))
    assert experiment.draws_per_group == 128
