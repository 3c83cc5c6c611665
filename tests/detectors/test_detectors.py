"""Each detector's kernel against a plain twin."""

import itertools

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import logsumexp

from intforce.detectors.reduced_state.noise_prediction import LEAD, PredictingDetector, Predictor
from intforce.detectors.reduced_state.trellis import ReducedTrellis
from intforce.detectors.symbolwise.feedback_loop import FeedbackLoop
from intforce.detectors.symbolwise.slicer import Slicer


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize(("q", "step"), [(2, 1), (4, 1), (8, 2), (6, 1)])
def test_the_slicer_gives_the_nearest_point_and_the_summed_likelihoods(q, step, bounded):
    rng, variance = np.random.default_rng(q), 0.12 * step**2
    values = rng.uniform(-q, q, (1, 999)).astype(np.float32)
    dither = (rng.integers(0, q, (1, 999)) - (q - 1) / 2).astype(np.float32)
    known = rng.integers(0, step, (1, 999), np.uint8)
    whole = np.arange(-4 * q, 4 * q)
    points = whole + dither.T
    allowed = (whole % step == known.T) & ((np.abs(points) < q / 2) | (not bounded))
    logs = np.where(allowed, -((values.T - points) ** 2) / (2 * variance), -np.inf)
    slicer, bit = Slicer(values, dither, q, 999, variance, bounded), whole // step % 2 == 1
    np.testing.assert_array_equal(slicer.decide(known, step)[0], whole[logs.argmax(axis=1)] % q)
    expected = logsumexp(logs[:, ~bit], axis=1) - logsumexp(logs[:, bit], axis=1)
    np.testing.assert_allclose(slicer.llrs(known, step)[0], expected, atol=1e-3)


@pytest.mark.parametrize("rails", [1, 2])
@pytest.mark.parametrize(("lags", "step"), [(0, 1), (3, 1), (16, 2), (41, 1)])
def test_the_feedback_loop_agrees_with_a_plain_one(rails, lags, step):
    rng, count, unit = np.random.default_rng(lags), 203, np.array([1, 1j])[:rails]
    target = np.append(1, 0.2 * rng.standard_normal((lags, rails)) @ unit)
    values = rng.uniform(-3, 3, (rails, count)).astype(np.float32)
    dither = (rng.integers(0, 4, (rails, count)) - 1.5).astype(np.float32)
    known, is_pad = rng.integers(0, step, (rails, count), np.uint8), rng.random(count) < 0.1
    decisions, expected = np.zeros(lags + count, complex), np.zeros((rails, count))
    for k in range(count):
        seen = unit @ values[:, k] - target[:0:-1] @ decisions[k : k + lags]
        expected[:, k] = [seen.real, seen.imag][:rails]
        for rail in range(rails):
            symbols = np.array([0]) if is_pad[k] else np.arange(known[rail, k], 4, step)
            levels = (symbols + dither[rail, k] + 2) % 4 - 2
            decisions[lags + k] += unit[rail] * levels[np.abs(levels - expected[rail, k]).argmin()]
    seen = FeedbackLoop(target, 4, 29).run(values, dither, is_pad, known, step, None)[0]
    np.testing.assert_allclose(seen, expected, atol=1e-4)


def plain_viterbi(samples, taps, states):
    """``taps[k % len(taps)]`` weigh the past noise at step k."""
    survivors = {0: (0.0, [], np.zeros(taps.shape[1]))}
    for k, sample in enumerate(samples):
        found = {}
        for (state, (metric, path, past)), bit in itertools.product(survivors.items(), (0, 1)):
            whole, after = np.floor(sample) + bit, (2 * state + bit) % states
            cost = metric + (sample - whole + taps[k % len(taps)] @ past) ** 2
            if after not in found or cost < found[after][0]:
                found[after] = cost, [*path, whole], np.append(sample - whole, past[:-1])
        survivors = found
    return np.array(min(survivors.values(), key=lambda survivor: survivor[0])[1])


@pytest.mark.parametrize(("pole", "rails", "pieces"), [(0.8, 1, 1), (0.8j, 2, 1), (0.8j, 2, 4)])
def test_the_sequence_detector_agrees_with_a_plain_one(pole, rails, pieces):
    rng, count = np.random.default_rng(0), LEAD + 500
    noise = lfilter([1], [1, -pole], 0.19 * rng.standard_normal((count, 2)) @ [1, 1j])
    sent = rng.integers(0, 4, (rails, count))
    stream = (sent + np.array([noise.real, noise.imag])[:rails]).astype(np.float32)
    predictor = Predictor(pole ** np.arange(17))
    decided = PredictingDetector(stream, 500, 4, predictor, {}, pieces).decide(None, 1)
    expected = plain_viterbi(stream.T.ravel(), predictor.taps, predictor.states)
    np.testing.assert_array_equal(decided, expected.reshape(-1, rails).T[:, LEAD:] % 4)
    assert np.mean(decided != sent[:, LEAD:]) < 0.4 * np.mean(np.rint(stream) != sent)


@pytest.mark.parametrize(
    ("target", "label", "coupled"),
    [([1, 0.8, 0.3], [1, 1, 1], False), ([1, 0.5 + 0.6j], [1, 1j], True)],
)
def test_the_soft_trellis_is_exact_when_its_states_suffice(target, label, coupled):
    """With two levels, a state of parities is the channel's whole memory."""
    rng, target, label = np.random.default_rng(0), np.array(target), np.array(label)
    values, priors = rng.standard_normal((2, 1, 10, 16)).astype(np.float32)
    inputs = values, np.full_like(values, -0.5), np.ones(values.shape, np.uint8), priors
    llrs, choices = ReducedTrellis(target, 0.1, np.inf, coupled, 4).run(inputs, 1, label)

    def filtered(rows, taps):
        out = lfilter(taps, [1.0], rows.astype(float).view(complex) if coupled else rows)
        return np.ascontiguousarray(out).view(float)

    book = np.array(list(itertools.product([0, 1], repeat=10)))
    labels = np.rint(filtered(book, label)) % 2
    for lane in range(16):
        costs = ((values[0, :, lane] - filtered(book - 0.5, target)) ** 2).sum(axis=1) / 0.2
        costs += labels @ priors[0, :, lane]
        expected = [costs[bits == 1].min() - costs[bits == 0].min() for bits in labels.T]
        np.testing.assert_allclose(llrs[0, :, lane] + priors[0, :, lane], expected, atol=1e-3)
        np.testing.assert_array_equal(choices[0, :, lane], book[costs.argmin()])
