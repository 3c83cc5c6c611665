"""From bursts to words, against closed forms and a plain simulation."""

import numpy as np
import pytest
from scipy import stats

from intforce.frames.wire_order import WireOrder
from intforce.prediction.bursts import REPLICATES, Bursts, Links, keep_burst
from intforce.prediction.decoders import Decoder, Labelling, WrongBits
from intforce.prediction.placement import place
from intforce.prediction.words import Word, poisson_tail

NRZ = Labelling(q=2, rails=1)


def bursts_of(kinds, footprint=None):
    """``kinds`` pairs each rate with the positions that are wrong in each attempt."""
    kinds = [(rate / REPLICATES, wrong) for rate, wrong in kinds for _ in range(REPLICATES)]
    lengths = np.array([1 + max(max(own, default=0) for own in wrong) for _, wrong in kinds])

    def wrong_bits(attempt):
        rows = [(row, at, 0) for row, (_, wrong) in enumerate(kinds) for at in wrong[attempt]]
        return WrongBits(*np.array(rows).T)

    return Bursts(
        rate=np.array([rate for rate, _ in kinds]),
        replicate=np.arange(len(kinds)) % REPLICATES,
        start=0 * lengths,
        length=lengths,
        footprint=lengths if footprint is None else 0 * lengths + footprint,
        is_cut_short=lengths < 0,
        wrong=tuple(map(wrong_bits, range(len(kinds[0][1])))),
    )


def word_of(bursts, decoder, copies=500, **placing):
    rng = np.random.default_rng(0)
    parts = [
        place(bursts, decoder, [0] * len(bursts.wrong), 0, rng, **placing) for _ in range(copies)
    ]
    parts = [each._replace(rate=each.rate / copies) for each in parts]
    return Word(parts, round(decoder.symbols))


def failure(word, needed, deciding=(1.0,)):
    return word.failure(needed, np.array(deciding), np.random.default_rng(1))


@pytest.mark.parametrize(("rate", "t"), [(1e-9, 0), (1e-3, 5), (2e-2, 30)])
def test_single_errors_give_the_binomial(rate, t, rough_predictions):
    word = word_of(bursts_of([(rate, [[0]])]), Decoder(NRZ, t, 0, 200))
    assert failure(word, t + 1).value == pytest.approx(stats.binom.sf(t, 200, rate), rel=0.1, abs=0)
    assert word.mean_errors == pytest.approx(200 * rate)


def test_independent_attempts_multiply_unless_a_failure_passes_unnoticed():
    word = word_of(bursts_of([(1e-4, [[0], []]), (2e-4, [[], [0]])]), Decoder(NRZ, 2, 0, 1000))
    first, second = (stats.binom.sf(2, 1000, rate) for rate in (1e-4, 2e-4))
    assert failure(word, 3, (0, 1)).value == pytest.approx(first * second, rel=0.15, abs=0)
    assert failure(word, 3, (0.1, 0.9)).value == pytest.approx(first / 10, rel=0.05, abs=0)


@pytest.mark.parametrize(("crosses", "starts"), [(False, 20 - 4), (True, 20 - 4 + 5)])
def test_a_burst_defeats_each_word_that_gets_five_of_its_ten_errors(crosses, starts):
    word = word_of(bursts_of([(1e-9, [range(10)])]), Decoder(NRZ, 4, 0, 20), crosses=crosses)
    assert failure(word, 5).value == pytest.approx(starts * 1e-9, rel=0.03, abs=0)


def test_a_chain_behind_a_far_reflection_feeds_later_words():
    """Three errors 100 apart never meet in a word of 50, but they triple its error rate."""
    chain = bursts_of([(1e-4, [[0, 100, 200]])], footprint=3)
    word = word_of(chain, Decoder(NRZ, 2, 0, 50), crosses=True)
    assert failure(word, 3).value == pytest.approx(stats.binom.sf(2, 50, 3e-4), rel=0.1, abs=0)


def test_interleaved_words_each_get_their_part_of_a_burst():
    """Forty wrong bits in a row touch four or five code symbols of ten bits."""
    labelling, burst = Labelling(2, 1, is_gray=True), bursts_of([(1e-9, [range(40)])])

    def lost(t, interleaved):
        decoder = Decoder(
            labelling, t, 0, 500, bits_per_code_symbol=10, order=WireOrder(1, interleaved)
        )
        return failure(word_of(burst, decoder), t + 1).value / (1e-9 * decoder.symbols)

    assert [lost(3, 1), lost(2, 2), lost(1, 4)] == pytest.approx([1, 0.9, 0.9], abs=0.03)
    assert max(lost(3, 2), lost(2, 4)) < 1e-4  # That takes a second burst.


def test_the_interval_follows_the_spread_between_replicates():
    bursts = bursts_of([(1e-5, [[0]])])
    factors = 1 + 0.2 * np.resize([-1, 1], REPLICATES)
    word = word_of(
        Bursts(**vars(bursts) | {"rate": bursts.rate * factors}), Decoder(NRZ, 3, 0, 500)
    )
    assert failure(word, 4).relative_error == pytest.approx(4 * stats.sem(factors), rel=0.15)


def test_panjers_recursion_gives_the_poisson_tail():
    tail = poisson_tail(np.eye(1, 12, 1)[0] * 0.3)
    np.testing.assert_allclose(tail, stats.poisson.sf(np.arange(12) - 1, 0.3))


@pytest.mark.parametrize("runs", [[[1, 3]], [[1, 1], [7, 9]]], ids=str)
def test_a_burst_is_the_errors_that_are_linked_to_its_start(runs):
    rng, lags = np.random.default_rng(0), [x for a, b in runs for x in range(a, b + 1)]
    errors = (rng.random((1, 1, 300, 60)) < 0.2).astype(np.uint8)
    before = errors[0, 0].copy()
    outcome = keep_burst(errors, np.full(300, 10), Links(np.array(runs), 0), 50)
    for row, kept, count, footprint in zip(
        before, errors[0, 0], outcome.errors, outcome.footprint, strict=True
    ):
        members = [10] * bool(row[10] and not any(row[10 - lag] for lag in lags))
        for at in range(11, 50):
            members += [at] * bool(row[at] and any(at - lag in members for lag in lags))
        held = {at + lag for at in members for lag in [0, *lags]}
        assert (np.flatnonzero(kept).tolist(), count, footprint) == (
            members,
            len(members),
            len(held),
        )
    assert outcome.errors.max() > 3
