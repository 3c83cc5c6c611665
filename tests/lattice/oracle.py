"""fpylll's exact search, to check ours against."""

import pytest


def least_norm(basis):
    """The least squared length in the lattice of these integer rows."""
    fpylll = pytest.importorskip("fpylll")
    gso = fpylll.GSO.Mat(fpylll.LLL.reduction(fpylll.IntegerMatrix.from_matrix(basis)))
    gso.update_gso()
    return fpylll.Enumeration(gso).enumerate(0, len(basis), 1.001 * gso.get_r(0, 0), 0)[0][0]
