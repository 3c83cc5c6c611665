import numpy as np
import pytest

from intforce.simd.fir_bank import filter_each


@pytest.mark.parametrize("kind", [np.float32, np.complex64])
def test_each_row_is_convolved_with_its_own_taps(kind):
    rng = np.random.default_rng(0)
    for _ in range(40):
        rows, length, count = rng.integers(1, [4, 60, 120])
        signals = rng.standard_normal((rows, 2 * length), np.float32).view(kind)
        taps = [rng.standard_normal(size) for size in rng.integers(1, 90, rows)]
        starts = rng.integers(-40, 100, rows).tolist()
        found = filter_each(signals, taps, starts, count)
        for signal, own, start, output in zip(signals, taps, starts, found, strict=True):
            whole = np.pad(np.convolve(signal, own), (40, 220))
            np.testing.assert_allclose(output, whole[40 + start :][:count], atol=1e-4)
