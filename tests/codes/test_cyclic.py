import itertools

import numpy as np
import pytest
from support import with_errors

from intforce import CyclicCode, InputError


@pytest.mark.parametrize(
    ("n", "generator", "q", "t"),
    [(23, [1, 0, 1, 0, 1, 1, 1, 0, 0, 0, 1, 1], 2, 3), (11, [-1, 0, 1, -1, 1, 1], 3, 2)],
)
def test_the_golay_codes_are_perfect(n, generator, q, t):
    rng, code = np.random.default_rng(0), CyclicCode(n, generator, q)
    assert code.t == t
    assert code.decode(rng.integers(0, q, (500, n))).ok.all()
    words = code.encode(rng.integers(0, q, (100, code.k)))
    assert (code.encode(np.roll(words, 1, axis=1)[:, -code.k :]) == np.roll(words, 1, axis=1)).all()
    assert (code.decode(with_errors(words, [t] * 100, q, rng)).codewords == words).all()


@pytest.mark.parametrize(
    ("n", "generator", "q"), [(7, [3, 1, 2, 1], 4), (6, [5, 1, 0, 5, 1], 6), (5, [2, 0, 1, 4], 9)]
)
def test_decoding_finds_the_nearest_codeword_in_the_lee_metric(n, generator, q):
    code = CyclicCode(n, generator, q)
    factors = itertools.product(range(q), repeat=code.k)
    book = np.array([np.convolve(factor, generator) % q for factor in factors])
    received = np.random.default_rng(1).integers(0, q, (300, n))
    result = code.decode(received)

    def lee(difference):
        return np.minimum(difference % q, -difference % q).sum(axis=-1)

    least = lee(received[:, None] - book).min(axis=1)
    np.testing.assert_array_equal(lee(received - result.codewords), least)
    assert {*map(tuple, result.codewords)} <= {*map(tuple, book)}
    assert code.t == (np.sort(lee(book))[1] - 1) // 2
    np.testing.assert_array_equal(result.ok, least <= code.t)


@pytest.mark.parametrize(
    ("generator", "q", "cause"),
    [([1, 2], 4, "units"), ([1] * 12, 4, "syndromes"), ([1.5, 1], 2, "whole"), ([1], 2, "2 to 30")],
)
def test_unusable_generators_are_refused(generator, q, cause):
    with pytest.raises(InputError, match=cause):
        CyclicCode(30, generator, q)


def test_a_long_crc_corrects_one_error_and_flags_two():
    rng, code = np.random.default_rng(0), CyclicCode(32767, np.bincount([0, 5, 12, 16]))
    words = code.encode(rng.integers(0, 2, (20, code.k)))
    result = code.decode(with_errors(words, [1, 2] * 10, 2, rng))
    assert result.ok.tolist() == [True, False] * 10
    np.testing.assert_array_equal(result.codewords[::2], words[::2])
