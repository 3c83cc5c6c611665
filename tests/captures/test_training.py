"""The folds and the Gaussian model, against plain least squares and the channel's own figures."""

import numpy as np
import pytest

from intforce import Channel
from intforce.captures.gaussian_model import gaussian_model
from intforce.captures.levels import points
from intforce.captures.synchronized import Synchronized
from intforce.captures.training import Features, folds
from intforce.equalizers.lagged_covariance import lagged_covariance
from intforce.equalizers.model_designer import ModelDesigner
from intforce.frames.constellation import Constellation

COUNT = 30_000


def signal(taps, modulation="pam4", snr_db=20, distort=lambda y: y):
    rng, constellation = np.random.default_rng(0), Constellation.named(modulation)
    levels = rng.integers(constellation.levels, size=(COUNT, constellation.rails), dtype=np.uint8)
    y = distort(Channel(taps).apply(points(levels, constellation))[:COUNT])
    noise = rng.standard_normal((COUNT, 2)) @ [1, 1j] * 10 ** (-snr_db / 20)
    y = y + (noise / np.sqrt(2) if np.iscomplexobj(y) else noise.real)
    return Synchronized(y[:, None], levels, constellation)


def error(features, design):
    return np.mean([fold.mean_squared_error(design(fold.designer)) for fold in folds(features)])


def test_lagged_covariances_are_the_plain_sums():
    v = np.random.default_rng(1).standard_normal((3, 40, 2, 2)) @ [1, 1j]
    rows = np.array([piece[k - 4 : k + 1][::-1].ravel() for piece in v for k in range(4, 40)])
    plain = rows.conj().T @ rows / len(rows)
    np.testing.assert_allclose(lagged_covariance(v, 5).reshape(10, 10), plain, atol=1e-12)


@pytest.mark.parametrize("gain_db", [0, 6])
@pytest.mark.parametrize(
    ("taps", "modulation"), [([1, 0.9], "pam4"), ([1, 0.8j], "qam16"), ([1, 0.5 + 0.7j], "pam2")]
)
def test_any_target_at_any_gain_of_the_residual_has_the_models_error(taps, modulation, gain_db):
    features = Features(signal(taps, modulation), residual_gain=10 ** (gain_db / 20))
    model = ModelDesigner(Channel(taps), 20 - gain_db, real_symbols=modulation == "pam2")
    for design in (
        lambda designer: designer.linear(),
        lambda designer: designer.integer_forcing(),
        lambda designer: designer.shortener(1),
    ):
        assert error(features, design) == pytest.approx(design(model).noise_variance, rel=0.04)


def test_no_symbol_is_scored_by_a_filter_that_was_trained_on_it():
    """Only a filter that had seen the second half could know that its sign is changed."""
    changed = signal([1], distort=lambda y: y * np.repeat([1, -1], COUNT // 2))
    assert error(Features(changed), lambda each: each.linear()) == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize(
    ("modulation", "distort"),
    [("pam4", lambda y: y + 0.08 * y**2), ("qam16", lambda y: y - 0.06 * y * abs(y) ** 2)],
)
def test_a_volterra_front_end_undoes_a_nonlinearity(modulation, distort):
    bent = signal([1, 0.3], modulation, 40, distort)
    linear, volterra = (
        error(Features(bent, each), lambda d: d.linear()) for each in ("linear", "volterra")
    )
    assert volterra < linear / 4


def test_conjugate_taps_undo_a_skew_of_i_and_q():
    skewed = signal([1], "qam16", distort=lambda y: y.real + 1j * np.roll(y.imag, 1))
    assert error(Features(skewed), lambda each: each.linear()) == pytest.approx(0.01, rel=0.04)


@pytest.mark.parametrize(("taps", "modulation"), [([0.6, 0.8], "pam4"), ([0.8, 0.6j], "qam16")])
@pytest.mark.parametrize("front_end", ["linear", "volterra"])
def test_the_gaussian_model_is_the_channel_at_minimum_phase(taps, modulation, front_end):
    channel = gaussian_model(Features(signal(taps, modulation), front_end), 20, "", ())
    assert np.linalg.norm(channel.taps) == pytest.approx(1, abs=0.02)
    np.testing.assert_allclose(channel.taps, sorted(taps, key=abs)[::-1], atol=0.025)


def test_the_model_keeps_a_weak_late_echo():
    taps = np.r_[1, np.zeros(49), 0.15]
    assert gaussian_model(Features(signal(taps)), 20, "", ()).taps.size == taps.size


def test_the_model_takes_no_gain_from_a_soft_slicer():
    """Volterra's products cut the mean squared error of 2-PAM by 10 dB, and correct no error."""
    channel = gaussian_model(Features(signal([1], "pam2"), "volterra"), 20, "", ())
    assert 20 * np.log10(np.linalg.norm(channel.taps)) == pytest.approx(0, abs=0.7)
