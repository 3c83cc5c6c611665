"""The design of many channels at once, against the design of each and its true error."""

import numpy as np
import pytest

import intforce
from intforce.equalizers.dft_grid import forcing_equalizers
from intforce.equalizers.equalizer import measured
from intforce.equalizers.model_designer import ModelDesigner


@pytest.mark.parametrize(
    ("name", "snr_db", "max_taps"),
    [("tdl-b", 25, 8), ("gaussian:5", 35, 6), ("rayleigh:2", -10, 8), ("rayleigh:1", 20, 1)],
)
def test_each_is_within_a_hundredth_of_a_decibel_of_the_best(name, snr_db, max_taps):
    fading, noise = intforce.load_channel_or_fading(name), 10 ** (-snr_db / 10)
    channels = [fading.draw(seed) for seed in range(20)]
    found = forcing_equalizers(np.array([each.taps for each in channels]), noise, max_taps)
    for channel, ours in zip(channels, found, strict=True):
        best = ModelDesigner(channel, snr_db).integer_forcing(max_taps)
        true = measured(channel, noise, ours.feed_forward, ours.delay, ours.target).noise_variance
        np.testing.assert_array_equal(ours.target, best.target)
        assert true == pytest.approx(ours.noise_variance, rel=0.0023)
        assert true == pytest.approx(best.noise_variance, rel=0.0023)


def test_a_notch_that_no_grid_resolves_gets_no_design():
    mild, notched = forcing_equalizers(np.array([[1, 0.5], [1, np.exp(0.3j)]]), 1e-7, 8)
    assert mild is not None
    assert notched is None


def test_an_ffe_far_under_the_noise_keeps_a_tap():
    (found,) = forcing_equalizers(np.array([[1, 0.5]]), 1e30, 8)
    assert found.feed_forward.size == 1
