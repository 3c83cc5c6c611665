import numpy as np
import pytest

from intforce.channels.trim import trimmed


def snrs_db(taps):
    """The MMSE-DFE and MMSE-LE at 25 dB, from a long block's matrix."""
    size = 400
    lags = np.correlate(taps, taps, "full")[taps.size - 1 :] / (taps @ taps)
    lags = np.r_[lags, np.zeros(size)][:size]
    matrix = np.eye(size) + 10**2.5 * lags[np.abs(np.subtract.outer(*[np.arange(size)] * 2))]
    dfe = np.linalg.cholesky(matrix)[-1, -1] ** 2
    le = 1 / np.linalg.solve(matrix, np.eye(size)[size // 2])[size // 2]
    return 10 * np.log10(np.array([dfe, le]) - 1)


@pytest.mark.parametrize("seed", range(4))
def test_trimming_keeps_both_snrs(seed):
    rng = np.random.default_rng(seed)
    tail = np.convolve([0.5, 1, 0.5], np.arange(1, 200) ** -1.5)
    taps = np.r_[np.zeros(50), tail] + 1e-5 * rng.normal(size=251)
    taps[70 + 5 * seed] += 0.05  # a reflection
    short = trimmed(taps)
    assert short.size < 80
    assert short[0] == taps[50]
    assert snrs_db(short) == pytest.approx(snrs_db(taps), abs=0.02)


def test_an_all_pass_keeps_its_energy():
    taps = np.r_[-0.8, 0.36 * 0.8 ** np.arange(100)]
    assert np.linalg.norm(trimmed(taps)) ** 2 > 0.999
