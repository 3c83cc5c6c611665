"""A user's noise, as a ``Noise`` or as a ``Channel`` subclass, is what runs and what is stored."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

from intforce import (
    BCH,
    Channel,
    Fading,
    FrameFormat,
    InputError,
    Noise,
    Uncoded,
    compare,
    read_curves,
    simulate,
)

TAPS, FRAME = Channel([1, 0.9]).normalized().taps, FrameFormat(BCH(255, 223))


@dataclass(frozen=True)
class Laplacian(Noise):
    scale: float = 0.5**0.5

    def draw(self, count, rng, is_complex=False):
        return rng.laplace(0, self.scale, count)


class Clicking(Channel):
    """Adds its impulses in ``apply``, and has a parameter that is no field."""

    def __init__(self, taps, name="", notes=(), details=(), rate=0.0):
        super().__init__(taps, name, notes, details)
        self.rate = rate

    def apply(self, sent, snr_db=None, rng=None):
        received = super().apply(sent, snr_db, rng)
        return received + (rng.random(received.size) < self.rate)


class Shadowing(Channel):
    def __init__(self, taps, noise):
        super().__init__(taps)
        self.noise = noise


def errors(channel, **keywords):
    return simulate(channel, FRAME, 18, max_frames=500, max_errors=500, **keywords)[0].frame_errors


@pytest.mark.filterwarnings("error")
def test_a_users_noise_gives_the_error_rate_of_its_own_tail():
    frame = FrameFormat(Uncoded(1000), "pam2", 0)
    (point,) = simulate(Channel([1], noise=Laplacian()), frame, 10, schemes="le", max_errors=1000)
    assert point.ber == pytest.approx(stats.laplace.sf(10**0.5, scale=0.5**0.5), rel=0.06)


@pytest.mark.parametrize(
    "channels",
    [
        [Channel(TAPS), Clicking(TAPS, rate=0.002), Clicking(TAPS, rate=0.01)],
        [Channel(TAPS), Channel(TAPS, noise=Laplacian()), Channel(TAPS, noise=Laplacian(0.71))],
        [Channel(TAPS), *(Channel(TAPS, noise=Noise(spectrum=[low, 1])) for low in (0.2, 0.1))],
    ],
    ids=["subclass", "noise", "colour"],
)
def test_a_store_tells_noises_apart(channels, tmp_path):
    store, alone = tmp_path / "runs.db", [errors(channel) for channel in channels]
    assert len(set(alone)) == 3
    for _ in range(2):
        assert [errors(channel, store=store) for channel in channels] == alone
    curves = read_curves(store)
    assert [curve[0].frame_errors for curve in curves.values()] == alone
    assert not any(label.endswith(")") for label in curves)  # Each label says how it differs.


def test_compare_keeps_a_subclasss_own_parameters(small_batches):
    channels = [Clicking(TAPS), Clicking(TAPS, rate=0.01)]
    quiet, clicking = compare(channels, FRAME, schemes="if", target_fer=0.1, max_errors=10)
    assert (quiet.channel, clicking.channel) == (channels[0].name, f"{channels[0].name} (2)")
    assert quiet.required_snr_db < 20
    assert clicking.note == "not reached by 45 dB"


def test_normalizing_keeps_the_class_its_parameters_and_the_noise():
    loud = Clicking([3, 4], rate=0.5)
    loud.apply([1.0], rng=np.random.default_rng(0))  # It has now cached its filter.
    unit = loud.normalized()
    assert (type(unit), unit.rate) == (Clicking, 0.5)
    assert Channel.apply(unit, [1.0]) == pytest.approx([0.6, 0.8])
    assert Channel([2], noise=Laplacian()).normalized().noise == Laplacian()


def test_a_subclass_may_set_its_noise_or_have_another_use_for_the_name():
    rising = Noise(spectrum=[0.2, 1])
    declared = type("Declared", (Channel,), {"noise": rising})(TAPS)
    assert (
        errors(declared) == errors(Shadowing(TAPS, rising)) == errors(Channel(TAPS, noise=rising))
    )
    assert errors(Shadowing(TAPS, 0.1)) == errors(Channel(TAPS)) != errors(declared)


def test_a_noise_that_is_not_as_it_claims_gets_a_warning():
    class Uncoloured(Noise):
        def draw(self, count, rng, is_complex=False):
            return rng.standard_normal(count)

    with pytest.warns(UserWarning, match="a power of 2"):
        Channel([1], noise=Laplacian(1))
    with pytest.warns(UserWarning, match="another colour"):
        Channel([1], noise=Uncoloured(autocorrelation=[1, 0.3]))


def test_a_users_ensemble_is_told_apart_and_claims_no_capacity(tmp_path, rough_outage):
    class Faint(Fading):
        def draw(self, rng):
            return Channel(0.1 * super().draw(rng).taps)

    ours, theirs = (
        simulate(kind("flat", (0,), (0,)), FRAME, 25, max_frames=40, store=tmp_path / "runs.db")[0]
        for kind in (Fading, Faint)
    )
    assert ours.fer < 0.3 < 0.9 < theirs.fer
    assert ours.capacity_outage > 0
    assert theirs.capacity_outage is None


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda self, count, rng, is_complex: np.zeros(count - 1), "must return the .* real"),
        (lambda self, count, rng, is_complex: np.zeros(count, complex), "must return the .* real"),
        (lambda self, count, rng, is_complex: np.full(count, np.nan), "Mine.draw: .* finite"),
        (lambda self, count, rng: np.zeros(count), r"must take \(count, rng, is_complex\)"),
    ],
)
def test_a_slip_in_a_noise_is_named(draw, message):
    with pytest.raises(InputError, match=message):
        Channel([1], noise=type("Mine", (Noise,), {"draw": draw})()).apply(np.ones(4), 10, 0)
