"""Under fading, the sequence receivers hold no trial and design an attempt only if it is needed."""

import numpy as np
import pytest

import intforce
from intforce.schemes.forcing import sequence
from intforce.schemes.registry import SCHEMES, with_build

FRAME = intforce.FrameFormat(intforce.BCH(1023, 923))
UNTRIED = with_build(SCHEMES["if-np"], trials=False)


def lost(scheme, channel, snr_db, seed):
    rng = np.random.default_rng(seed)
    bits = rng.integers(0, 2, (8, FRAME.bits_per_frame))
    result = intforce.Link(scheme, FRAME, channel, snr_db).carry(bits, rng)
    return (result.bits != bits).any(axis=1).sum()


def test_they_lose_no_more_than_after_a_trial():
    fading = intforce.load_channel_or_fading("gaussian:4", normalize=True)
    rng = np.random.default_rng(0)
    draws = list(enumerate(fading.draw(rng) for _ in range(30)))
    untried = sum(lost(UNTRIED, each, 17, seed) for seed, each in draws)
    tried = sum(lost("if-np", each, 17, seed) for seed, each in draws)
    plain = sum(lost("if", each, 17, seed) for seed, each in draws)
    assert 20 < tried < plain / 2
    assert untried <= tried + 4


@pytest.mark.parametrize("scheme", ["if-np", "if-turbo", "rsse"])
def test_a_good_draw_needs_neither_a_trial_nor_a_trellis(scheme, monkeypatch, rough_outage):
    monkeypatch.delattr(sequence, "rank_filters")
    monkeypatch.delattr(sequence.ReducedStateDesign, "__call__")
    fading = intforce.Fading("mild", (0, 1), (0, -20), is_complex=False, normalize=True)
    (point,) = intforce.simulate(fading, FRAME, 40, schemes=scheme, max_frames=20)
    assert (point.frames, point.frame_errors) == (20, 0)


def test_a_code_that_may_not_notice_its_failures_still_gets_a_trial(monkeypatch):
    trials, rank = [], sequence.rank_filters
    monkeypatch.setattr(sequence, "rank_filters", lambda *x: trials.append(x) or rank(*x))
    weak = intforce.FrameFormat(intforce.BCH(63, 57))
    intforce.Link(UNTRIED, weak, intforce.Channel([1, 0.9]), 20)
    assert trials
