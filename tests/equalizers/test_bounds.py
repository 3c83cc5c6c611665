import math

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.special import gammaln

from intforce.equalizers.bounds import alpha_db, eta, loss_bound
from intforce.equalizers.design import design


def random_channel(rng, p, is_complex):
    return rng.standard_normal(2 * p + 2).view(complex) if is_complex else rng.normal(size=p + 1)


def alpha_db_from_zeros(taps):
    """The paper's definition, in logarithms."""
    zeros = np.roots(taps[::-1])
    zeros = np.where(np.abs(zeros) > 1, zeros, 1 / zeros.conj())
    below = np.log10(np.abs(np.outer(zeros.conj(), zeros) - 1)).sum()
    return 10 * (2 * zeros.size * np.log10(np.abs(zeros)).sum() - below)


@pytest.mark.parametrize("p", [1, 4, 20, 70])
@pytest.mark.parametrize("is_complex", [False, True])
def test_alpha_follows_its_definition(p, is_complex):
    taps = random_channel(np.random.default_rng(p), p, is_complex)
    assert alpha_db(taps) == pytest.approx(alpha_db_from_zeros(taps), rel=1e-4)


def test_alpha_of_a_far_echo():
    assert alpha_db([1, *[0] * 199, 0.9]) == pytest.approx(-2000 * math.log10(0.19))


@pytest.mark.parametrize("snr_db", [None, 15])
@pytest.mark.parametrize("taps", [[0.547, -0.736, -0.163, -0.482, 0.599], [0.5j, 1, 0.3 - 0.6j]])
def test_lemma_2(taps, snr_db):
    spectrum = np.abs(np.fft.fft(taps, 2**16)) ** 2 + (10 ** (-snr_db / 10) if snr_db else 0)
    for n in len(taps), 12, 40:
        log_det = np.linalg.slogdet(toeplitz(np.fft.ifft(1 / spectrum)[:n]))[1]
        expected = alpha_db(taps, snr_db) * math.log(10) / 10 - n * np.log(spectrum).mean()
        assert log_det == pytest.approx(expected, abs=1e-4)


def test_eta_lies_just_above_minkowskis_constant():
    for n in 1, 2, 8, 50:
        ball = n / 2 * math.log(math.pi) - gammaln(n / 2 + 1)
        assert 1 < eta(n) / (4 * math.exp(-2 * ball / n)) < 1.1
        assert eta(n, is_complex=True) == pytest.approx(
            4 * n / (math.pi * math.e) * (2.8 * math.pi * n) ** (1 / (2 * n))
        )


@pytest.mark.parametrize("snr_db", [None, 20])
@pytest.mark.parametrize("is_complex", [False, True])
def test_the_optimum_never_exceeds_theorem_1(is_complex, snr_db):
    rng = np.random.default_rng(5)
    for p in rng.integers(1, 7, 30):
        taps = random_channel(rng, p, is_complex)
        bound, n = loss_bound(taps, snr_db)
        alpha = alpha_db(taps, snr_db)
        each = [
            10 * math.log10(eta(m, is_complex=is_complex)) + alpha / m for m in range(p + 1, 99)
        ]
        assert (bound, n) == (pytest.approx(min(each)), p + 1 + np.argmin(each))
        assert design(taps, snr_db, max_taps=n).loss_db["if"] <= bound


def test_theorem_1_holds_on_the_edge_of_a_null():
    bound, n = loss_bound([1, 0.7123456, 1], 200)
    assert design([1, 0.7123456, 1], 200, max_taps=n).loss_db["if"] <= bound
    assert loss_bound([1, 1]) == (math.inf, None)
