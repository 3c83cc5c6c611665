"""A user's code is called, is never swapped for ours, and is refused if a filter would break it."""

import functools
from dataclasses import dataclass

import numpy as np
import pytest
from support import WITH_THE_GIVEN_CODE, random_bits

from intforce import (
    BCH,
    Channel,
    ChaseBCH,
    Code,
    CyclicLDPC,
    Decoded,
    FrameFormat,
    InputError,
    Link,
    compare,
    load_code,
    simulate,
)

CHANNEL = Channel([1, 0.5]).normalized()
OPTIONS = {"depth": 4, "states": 16}


def unchanged(code, words):
    return Decoded(words, words[:, code.n - code.k :], np.ones(len(words), bool))


class Idle(BCH):
    """Corrects nothing."""

    def decode(self, received):
        return unchanged(self, received)


class IdleChase(ChaseBCH):
    def decode(self, received):
        return unchanged(self, received)


class IdleSoft(BCH):
    def decode_soft(self, llrs):
        return unchanged(self, (llrs < 0).astype(int))


class IdleWrapped(BCH):
    @functools.wraps(BCH.decode)
    def decode(self, received):
        return unchanged(self, received)


class Borrowed(Code):
    """One of ours, through the public methods alone."""

    def __init__(self, inner):
        self.inner, self.n, self.k = inner, inner.n, inner.k
        self.alphabet, self.planes = inner.alphabet, inner.planes

    def encode(self, messages):
        return self.inner.encode(messages).astype(int)

    def decode(self, received):
        return self.inner.decode(received)


class BorrowedSoft(Borrowed):
    def decode_soft(self, llrs):
        return self.inner.decode_soft(llrs)


class Linear(Code):
    """A systematic linear code with random parity checks, which no shift preserves."""

    n, k = 63, 51

    def encode(self, messages):
        checks = np.random.default_rng(0).integers(0, 2, (self.k, self.n - self.k))
        return np.hstack([messages @ checks % 2, messages])

    def decode(self, received):
        return unchanged(self, received)


def lost(scheme, codes, snr_db=15, modulation="pam4", **options):
    frame = FrameFormat(codes, modulation, 3)
    link = Link(scheme, frame, CHANNEL, snr_db, **OPTIONS, **options)
    bits = random_bits(link.frame, 200)
    return (link.carry(bits, 1).bits != bits).any(axis=1)


@pytest.mark.parametrize("scheme", WITH_THE_GIVEN_CODE)
@pytest.mark.parametrize("kind", [Idle, IdleChase, IdleSoft, IdleWrapped])
def test_every_scheme_calls_a_subclasss_decoder(scheme, kind):
    """An idle decoder loses at least twice the frames that ours does."""
    ours = lost(scheme, BCH(63, 39), 17, gray_code=BCH(63, 39))
    assert lost(scheme, kind(63, 39), 17).sum() > 2 * ours.sum() + 10


def test_a_decoder_put_on_one_instance_is_called():
    code = BCH(63, 39)
    code.decode = lambda received: unchanged(code, received)
    assert (lost("turbo", code) == lost("turbo", Idle(63, 39))).all()


def test_a_subclass_with_our_decoder_is_treated_as_ours():
    class Renamed(BCH):
        pass

    for scheme in "turbo", "dfe-gray":
        assert (lost(scheme, Renamed(63, 39), 13) == lost(scheme, BCH(63, 39), 13)).all()


@pytest.mark.parametrize("scheme", ["if", "if-turbo", "dfe", "turbo"])
def test_ours_through_the_door_lose_the_same_frames(scheme):
    """With two levels and a soft decoder, so that carries and extrinsic values must pass too."""
    low, high = CyclicLDPC.euclidean(63, 37), ChaseBCH(63, 51)
    ours = lost(scheme, [low, high], 12)
    assert 0 < ours.mean() < 0.9
    theirs = lost(scheme, [BorrowedSoft(low), BorrowedSoft(high)], 12, integer_filter=[1])
    assert (theirs == lost(scheme, [low, high], 12, integer_filter=[1])).all()


@pytest.mark.parametrize(
    ("spec", "modulation"), [("rs:31,25", "pam4"), ("cyclic:15,4,1,3,2,0,1", "qam16")]
)
def test_a_code_need_not_be_binary(spec, modulation):
    ours = lost("if", load_code(spec), 14, modulation)
    assert ours.any()
    assert (lost("if", Borrowed(load_code(spec)), 14, modulation) == ours).all()


def test_a_generator_is_enough_to_encode():
    class Hamming(Code):
        n, k, generator = 7, 4, (1, 1, 0, 1)

        def decode(self, received):
            return unchanged(self, received)

    messages = (np.arange(16)[:, None] >> np.arange(4)) & 1
    multiples = {tuple(np.convolve(each, Hamming.generator) % 2) for each in messages}
    assert set(map(tuple, Hamming().encode(messages))) == multiples
    assert FrameFormat(Hamming(), pad=1).codes[0].name == "Hamming:7,4"


def test_a_code_may_be_a_dataclass():
    @dataclass
    class Parity(Code):
        generator: tuple
        n: int
        k: int
        decode = unchanged

    assert not lost("if-np", Parity((1, 1), 20, 19), 40).any()


def test_a_code_that_is_not_closed_under_a_shift_is_refused_but_serves_gray_rivals():
    with pytest.raises(InputError, match="Linear:63,51 is not closed under a shift"):
        FrameFormat(Linear())
    assert not lost("dfe-gray", BCH(63, 51), 40, gray_code=Linear()).any()


def variant(**members):
    return type("Mine", (BCH,), members)(63, 51)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"encode": lambda c, m: BCH.encode(c, m)[:, ::-1]}, "parity first and its message last"),
        ({"encode": lambda c, m: BCH.encode(c, m) ^ np.eye(1, 63, dtype=int)}, "closed under sums"),
        ({"encode": lambda c, m: BCH.encode(c, m)[:, 1:]}, r"shape \(rows, 63\)"),
        ({"encode": lambda c, m: 2 * BCH.encode(c, m)}, "whole numbers from 0 to 1"),
        ({"decode": lambda c, words: words}, "Mine.decode must return a Decoded"),
        ({"decode": lambda c, words: BCH.decode(c, words[1:])}, "must have the shape"),
        ({"decode": lambda c, w: Decoded(w, BCH.decode(c, w).messages, w[:, 0])}, "whole word"),
        ({"decode": lambda c, w: Decoded(w, w[:, 12:], True)}, "one ok for each"),
    ],
)
def test_a_slip_in_a_code_is_named(members, message):
    with pytest.raises(InputError, match=message):
        lost("if", variant(**members))


def test_a_code_that_lacks_a_part_is_named():
    for members, message in [
        ({}, "Mine.n must be a whole number"),
        ({"n": 7, "k": 4}, "has no decoder"),
        ({"n": 7, "k": 4, "decode": unchanged}, "must set its generator"),
        ({"n": 7, "k": 4, "decode": unchanged, "generator": [1, 1]}, "the generator must have"),
    ]:
        with pytest.raises(InputError, match=message):
            FrameFormat(type("Mine", (Code,), members)(), pad=0)


def test_a_generator_must_be_the_encoders():
    code = Borrowed(BCH(63, 51))
    code.generator = BCH(63, 51).generator[::-1]
    with pytest.raises(InputError, match="not that of its encoder"):
        FrameFormat(code)


def test_a_hook_that_would_not_be_called_is_refused():
    with pytest.raises(InputError, match=r"Mine\._correct would never be called; write decode"):
        variant(_correct=lambda code, words: None)


def test_a_store_tells_a_subclass_from_ours(tmp_path):
    def errors(code, **keywords):
        (point,) = simulate(CHANNEL, FrameFormat(code), 18, max_frames=500, **keywords)
        return point.frame_errors

    ours, theirs = errors(BCH(63, 39)), errors(Idle(63, 39))
    assert theirs > 5 * ours
    for _ in range(2):
        assert errors(BCH(63, 39), store=tmp_path / "runs.db") == ours
        assert errors(Idle(63, 39), store=tmp_path / "runs.db") == theirs


def test_compare_reports_the_decoder_that_ran(small_batches):
    rows = [
        compare(CHANNEL, FrameFormat(code), schemes="turbo", target_fer=0.5, max_errors=5)[0]
        for code in (BCH(63, 39), Idle(63, 39))
    ]
    assert [row.soft_decoding for row in rows] == [True, False]
    assert rows[1].required_snr_db > rows[0].required_snr_db + 2
