import numba
import numpy as np
import pytest

from intforce.simd.elementary import exp, log, sine_cosine
from intforce.simd.lanes import from_lanes, rows_to_lanes
from intforce.simd.memory import load_until, store_until
from intforce.simd.vector import F32, convert, times_sign


@numba.njit
def elementary(x, out):
    n = len(x)
    for at in range(0, n, 16):
        value = load_until(F32, x, at, n)
        sine, cosine = sine_cosine(value)
        store_until(out, at, n, sine)
        store_until(out, n + at, 2 * n, cosine)
        store_until(out, 2 * n + at, 3 * n, exp(value * 32))
        store_until(out, 3 * n + at, 4 * n, log(exp(value * 32)))


def test_elementary_functions_agree_with_numpy_and_stop_at_the_end():
    x = np.linspace(-np.pi / 2, np.pi / 2, 1003, dtype=np.float32)
    out = np.full((5, len(x)), 7, np.float32)
    elementary(x, out)
    np.testing.assert_allclose(out[:2], [np.sin(x), np.cos(x)], atol=1e-6)
    np.testing.assert_allclose(out[2], np.exp(32 * x.astype(float)), rtol=1e-5)
    np.testing.assert_allclose(out[3], np.log(out[2].astype(float)), rtol=3e-7, atol=1e-7)
    assert (out[4] == 7).all()


@pytest.mark.parametrize(("dtype", "lanes"), [(np.uint8, 64), (np.float32, 16)])
@pytest.mark.parametrize("shape", [(0, 20), (1, 1), (16, 15), (70, 37), (128, 64)])
def test_lanes_are_a_transposition(dtype, lanes, shape):
    rows = np.random.default_rng(0).integers(0, 255, shape).astype(dtype)
    groups = rows_to_lanes(rows, lanes)
    padded = np.pad(rows, ((0, -len(rows) % lanes), (0, 0)))
    np.testing.assert_array_equal(groups, padded.reshape(-1, lanes, shape[1]).transpose(0, 2, 1))
    np.testing.assert_array_equal(from_lanes(groups, len(rows)), rows)


@numba.njit
def signs_given(x, signs, out):
    whole = convert(np.int16, load_until(F32, x, 0, len(x)))
    signed = times_sign(whole, convert(np.int16, load_until(F32, signs, 0, len(x))))
    store_until(out, 0, len(x), signed)


def test_a_scalar_type_keeps_the_lanes_and_a_sign_of_zero_is_positive():
    x, signs, out = np.float32([[5, -5, 5, -5, 7], [1, 1, -1, -9, 0], [0] * 5])
    signs_given(x, signs, out)
    assert out.tolist() == [5, -5, -5, 5, 7]
