import itertools

import numpy as np
import pytest
from lattice.oracle import least_norm
from scipy.linalg import hilbert

from intforce.lattice.reduction import lll
from intforce.lattice.shortest import short_vectors


def shortest_vector(gram, **budget):
    return short_vectors(np.linalg.cholesky(gram).conj().T, **budget)[0]


@pytest.mark.parametrize("n", [2, 5, 16, 24])
def test_agrees_with_fpylll(n):
    rng = np.random.default_rng(n)
    for _ in range(20):
        basis = rng.integers(-500, 500, (n, n))
        theirs = least_norm(basis.tolist())
        ours = shortest_vector(basis @ basis.T)
        assert ours.proven
        assert np.sum((ours.coordinates @ basis) ** 2) == round(theirs)
        assert ours.norm == pytest.approx(theirs)


def test_gaussian_integers_agree_with_exhaustive_search():
    rng = np.random.default_rng(0)
    box = np.array([v for v in itertools.product(range(-2, 3), repeat=6) if any(v)], float)
    box = box.view(complex)
    for _ in range(30):
        basis = np.eye(3) + 0.4 * rng.standard_normal((3, 6)).view(complex)
        best = shortest_vector(basis.conj().T @ basis)
        assert best.norm == pytest.approx(np.linalg.norm(basis @ best.coordinates) ** 2)
        assert best.norm <= (np.abs(box @ basis.T) ** 2).sum(axis=1).min() * (1 + 1e-9)


def test_several_vectors_come_shortest_first():
    factor = np.triu(np.random.default_rng(1).uniform(-0.4, 0.4, (4, 4)), 1) + np.eye(4)
    box = np.array([v for v in itertools.product(range(-3, 4), repeat=4) if v > (0, 0, 0, 0)])
    expected = np.sort(((box @ factor.T) ** 2).sum(axis=1))[:12]
    assert [v.norm for v in short_vectors(factor, 12)] == pytest.approx(expected)


def test_lll_gives_a_reduced_basis_of_the_same_lattice():
    rng = np.random.default_rng(2)
    start = np.linalg.cholesky(np.cov(rng.standard_normal((12, 14))))
    basis, transform = start.copy(), np.eye(12)
    lll(basis, transform)
    assert abs(np.linalg.det(transform)) == pytest.approx(1)
    assert basis @ basis.T == pytest.approx(transform @ start @ start.T @ transform.T)
    pivots = np.abs(basis.diagonal())
    assert (np.abs(np.tril(basis, -1)) <= 0.5000001 * pivots).all()
    assert (pivots[1:] ** 2 + basis.diagonal(-1) ** 2 >= 0.99 * pivots[:-1] ** 2).all()


def test_a_spent_budget_is_reported():
    basis = np.random.default_rng(3).standard_normal((40, 40))
    quick, plain = (shortest_vector(basis @ basis.T, node_budget=b) for b in (100, 0))
    assert not quick.proven
    assert not plain.proven
    assert quick.norm <= plain.norm


def test_a_nearly_singular_lattice_gets_an_answer_within_the_budget():
    factor = np.linalg.qr(hilbert(30), mode="r")
    (best,) = short_vectors(factor, node_budget=1000)
    assert best.coordinates.any()
    assert best.norm < 1e-12
    assert not best.proven
