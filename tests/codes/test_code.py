import pickle

import numpy as np
import pytest

from intforce import InputError, load_code

NAMES = [
    "bch:63,45",
    "chase:63,45",
    "rs:15,9",
    "rs:544,514",
    "rs-prime:16,12",
    "cyclic:7,4,3,1,2,1",
    "eg:63,37",
    "pg:73,45",
    "circulant:21,3,6,7,12,14",
    "none:9",
]


@pytest.fixture(params=NAMES, scope="module")
def code(request):
    return load_code(request.param)


def some_words(code):
    return code.encode(np.random.default_rng(0).integers(0, code.alphabet, (6, code.k)))


def test_errors_in_the_parity_alone_are_corrected(code):
    words = some_words(code)
    received = words.astype(int)
    parity = received[:, : code.n - code.k][:, -1:]
    parity[:] = (parity + 1) % code.alphabet
    np.testing.assert_array_equal(code.decode(received).codewords, words)


def test_awkward_arrays_give_the_same_result(code):
    words = some_words(code)
    frozen = words.copy()
    frozen.flags.writeable = False
    strided = np.repeat(words, 2, axis=1)[:, ::2]
    for form in (frozen, strided, words.tolist(), words.astype(float), np.asfortranarray(words)):
        np.testing.assert_array_equal(code.decode(form).codewords, words)
        np.testing.assert_array_equal(code.encode(np.asarray(form)[:, -code.k :]), words)
    assert code.decode(words[0]).messages.shape == (code.k,)
    assert code.encode(np.empty((0, code.k))).shape == (0, code.n)
    assert code.decode(np.empty((0, code.n))).ok.shape == (0,)


def test_wrong_arrays_get_a_message(code):
    words = some_words(code).astype(int)
    for wrong in (
        words[:, 1:],
        words + code.alphabet,
        words - 1,
        words + 0.5,
        words * 1j,
        "text",
        words * np.nan,
    ):
        with pytest.raises(InputError, match="received words must"):
            code.decode(wrong)
    with pytest.raises(InputError, match=r"NaN|no soft decoder"):
        code.decode_soft(words * np.nan)


def test_a_code_survives_pickling_and_its_name_builds_it_again(code):
    for twin in (pickle.loads(pickle.dumps(code)), load_code(code.name)):
        assert twin.decode(some_words(code)).ok.all()
        np.testing.assert_array_equal(twin.generator, code.generator)
