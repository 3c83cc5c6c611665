import numpy as np
import pytest

from intforce.errors import InputError
from intforce.simd.fir import Fir, FirStream
from intforce.simd.rails import from_rails, to_rails


def draw(rng, size, is_complex):
    return rng.standard_normal(size) + (1j * rng.standard_normal(size) if is_complex else 0)


@pytest.mark.parametrize("length", [1, 2, 16, 32, 33, 129, 130, 700, 2500])
@pytest.mark.parametrize("complex_taps", [False, True])
@pytest.mark.parametrize("complex_samples", [False, True])
def test_agrees_with_numpy_also_past_both_ends(length, complex_taps, complex_samples):
    rng = np.random.default_rng(length)
    taps, samples = draw(rng, length, complex_taps), draw(rng, 9001, complex_samples)
    expected = np.pad(np.convolve(samples, taps), 70)
    result = from_rails(Fir(taps)(to_rails(samples), -70, len(expected)))
    np.testing.assert_allclose(result, expected, atol=1e-5 * length**0.5)


@pytest.mark.parametrize("length", [5, 200])
@pytest.mark.parametrize("skip", [-40, 0, 333])
def test_pieces_give_exactly_the_whole(length, skip):
    rng = np.random.default_rng(1)
    fir, rails = Fir(rng.standard_normal(length)), to_rails(rng.standard_normal(70_000))
    stream = FirStream(fir, skip)
    cuts = np.sort([0, 1, 3, *rng.integers(0, 70_000, 12)])
    parts = [stream.feed(np.ascontiguousarray(part)) for part in np.split(rails, cuts, axis=1)]
    parts.append(stream.feed(rails[:, :0].copy(), 70_100 - sum(part.size for part in parts)))
    np.testing.assert_array_equal(np.hstack(parts), fir(rails, skip, 70_100))


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ([1, 2, np.nan], "sample 2 is nan"),
        ([1e300], "finite"),
        ([1, complex(0, np.inf)], "sample 1"),
        ([[1, 2]], "shape"),
        ([[1], [1, 2]], "one sequence"),
        (["a"], "numbers"),
    ],
)
def test_bad_samples_are_named(samples, cause):
    with pytest.raises(InputError, match=cause):
        to_rails(samples)
