import csv
import itertools

import galois
import numpy as np
import pytest
from support import with_errors

from intforce import BCH, ChaseBCH, InputError


def test_generators_match_the_textbook(shared):
    with open(shared / "reference" / "bch-generators.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 40
    for row in rows:
        bits = "".join(map(str, BCH(int(row["n"]), int(row["k"])).generator[::-1]))
        assert int(bits, 2) == int(row["generator_octal"], 8), row


def test_encoding_and_decoding_agree_with_galois_also_past_t():
    galois.GF2.compile("python-calculate")  # Its compiler takes longer than this whole test.
    field = galois.GF(64, irreducible_poly="x^6 + x + 1", compile="python-calculate")
    rng, theirs = np.random.default_rng(0), galois.BCH(63, 45, extension_field=field)
    for code in (BCH(63, 45), BCH(50, 32)):
        messages = rng.integers(0, 2, (200, code.k))
        words = code.encode(messages)
        np.testing.assert_array_equal(words[:, ::-1], theirs.encode(messages[:, ::-1]))
        received = with_errors(words, rng.integers(0, 7, 200), 2, rng)
        expected, counts = theirs.decode(received[:, ::-1], output="codeword", errors=True)
        result = code.decode(received)
        assert 50 < result.ok.sum() < 150
        np.testing.assert_array_equal(result.ok, counts >= 0)
        np.testing.assert_array_equal(result.codewords[:, ::-1], expected)


SIZES = [
    (7, 4),
    (1023, 923),
    (2047, 1937),
    (1023, 1003),
    (255, 1),
    (255, 9),
    (700, 600),
    (128, 64),
    (65535, 64895),
]


@pytest.mark.parametrize(("n", "k"), SIZES)
def test_up_to_t_errors_are_corrected_and_more_never_give_a_false_codeword(n, k):
    rng, code = np.random.default_rng(n), BCH(n, k)
    words = code.encode(rng.integers(0, 2, (40, k)))
    result = code.decode(with_errors(words, np.linspace(0, code.t, 40, dtype=int), 2, rng))
    assert result.ok.all()
    np.testing.assert_array_equal(result.codewords, words)
    result = code.decode(with_errors(words, [code.t + 1] * 40, 2, rng))
    np.testing.assert_array_equal(
        result.ok, (code.encode(result.messages) == result.codewords).all(1)
    )


def test_codes_of_two_fields_can_take_turns():
    rng, codes = np.random.default_rng(0), [BCH(1023, 923), BCH(2047, 1937)]
    for code in codes * 2:
        words = code.encode(rng.integers(0, 2, (4, code.k)))
        assert (code.decode(with_errors(words, [10] * 4, 2, rng)).codewords == words).all()


@pytest.mark.parametrize(
    ("n", "k", "cause"),
    [
        (1023, 925, "nearest k are 913, 923, 933"),
        (65536, 100, "65,535"),
        (15, 15, "k must"),
        (15.0, 7, "whole"),
    ],
)
def test_sizes_that_do_not_exist_are_refused(n, k, cause):
    with pytest.raises(InputError, match=cause):
        BCH(n, k)


def test_chase_agrees_with_its_plain_twin():
    rng, code = np.random.default_rng(3), ChaseBCH(31, 16, flips=4)
    words = code.encode(rng.integers(0, 2, (400, 16)))
    llrs = 1 - 2.0 * words + 0.85 * rng.standard_normal(words.shape)
    patterns = np.array(list(itertools.product([0, 1], repeat=4)), np.uint8)
    result = code.decode_soft(llrs)
    for row, word, ok in zip(llrs, result.codewords, result.ok, strict=True):
        trials = np.tile(row < 0, (16, 1)).astype(np.uint8)
        trials[:, np.argsort(abs(row))[:4]] ^= patterns
        found = code.decode(trials)
        candidates = found.codewords[found.ok]
        assert ok == found.ok.any()
        assert (word == (candidates[np.argmin(candidates @ row)] if ok else row < 0)).all()
    hard = code.decode(llrs < 0).codewords
    assert (result.codewords != words).any(1).sum() < 0.5 * (hard != words).any(1).sum()
