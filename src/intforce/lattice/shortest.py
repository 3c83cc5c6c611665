"""The shortest vectors of a lattice over the integers or the Gaussian integers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.errors import InputError, whole_number
from intforce.lattice.enumeration import enumerate_shortest
from intforce.lattice.reduction import lll

NODE_BUDGET = 4_000_000  # about a tenth of a second
_RESOLUTION = 1e-13  # the least relative eigenvalue that a Gram matrix's digits resolve


@dataclass(frozen=True, eq=False)
class ShortVector:
    """Integer ``coordinates`` v, their ``norm`` vᴴKv, and whether the search was exhaustive."""

    coordinates: NDArray[Any]
    norm: float
    proven: bool


def shortest_vector(gram: ArrayLike, *, node_budget: int = NODE_BUDGET) -> ShortVector:
    """Minimize vᴴKv over integers v ≠ 0, or Gaussian integers if ``gram`` (K) is complex.

    LLL comes first, then enumeration of at most ``node_budget`` nodes: 0 gives plain LLL.

    >>> round(shortest_vector([[5, 4], [4, 5]]).norm, 9)
    2.0
    """
    matrix = np.asarray(gram)
    if matrix.dtype.kind not in "iufc" or matrix.ndim != 2 or len(set(matrix.shape)) != 1:
        raise InputError(f"a Gram matrix must be a square of numbers, not of shape {matrix.shape}")
    matrix = matrix.astype(complex if matrix.dtype.kind == "c" else float, copy=False)
    scale = np.abs(matrix).max(initial=0)
    if not 0 < scale < np.inf or np.abs(matrix - matrix.conj().T).max() > 1e-9 * scale:
        raise InputError("a Gram matrix must be finite, Hermitian and not zero")
    budget = whole_number("node_budget", node_budget, 0, 2**62)
    for ridge in (0.0, _RESOLUTION * scale * len(matrix)):
        try:
            lower = np.linalg.cholesky(matrix + ridge * np.eye(len(matrix)) if ridge else matrix)
        except np.linalg.LinAlgError:
            continue
        best = short_vectors(lower.conj().T, node_budget=budget)[0]
        size = np.vdot(best.coordinates, best.coordinates).real
        if not ridge and best.norm > _RESOLUTION * scale * size:
            return best
        norm = np.vdot(best.coordinates, matrix @ best.coordinates).real
        return ShortVector(best.coordinates, max(float(norm), 0.0), proven=False)
    raise InputError("a Gram matrix must have no negative eigenvalue")


def short_vectors(
    factor: NDArray[Any], count: int = 1, *, node_budget: int = NODE_BUDGET
) -> list[ShortVector]:
    """Return up to ``count`` vectors v of least |Fv|², shortest first, one of each pair ±v.

    ``factor`` is the paper's F: upper triangular with a real diagonal, and FᴴF = K. It holds a
    nearly singular lattice to twice the digits that K does. Whole multiples of the shortest
    vector may be left out.
    """
    is_complex = factor.dtype.kind == "c"
    basis = _real_form(factor).T.copy() if is_complex else factor.T.astype(float, order="C")
    n = len(basis)
    transform = np.eye(n)
    lll(basis, transform)
    found, norms = np.zeros((count, n)), np.full(count, np.inf)
    if count == 1:
        lengths = np.einsum("ij,ij->i", basis, basis)
        row = lengths.argmin()
        found[0, row], norms[0] = 1.0, lengths[row]
    proven = enumerate_shortest(basis, found, norms, np.zeros((4, n + 1)), node_budget)
    vectors = found @ transform
    vectors = vectors.view(complex) if is_complex else vectors.astype(np.int64)
    order = [row for row in norms.argsort(kind="stable") if norms[row] < np.inf]
    return [ShortVector(vectors[row], float(norms[row]), proven) for row in order]


def _real_form(matrix: NDArray[Any]) -> NDArray[Any]:
    """The same map on vectors whose real and imaginary parts alternate."""
    real = np.empty((2 * len(matrix), 2 * len(matrix)))
    real[::2, ::2] = real[1::2, 1::2] = matrix.real
    real[1::2, ::2] = matrix.imag
    real[::2, 1::2] = -matrix.imag
    return real
