"""One frame in each SIMD lane, so that a recursion along a frame runs on many frames at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from intforce.simd.jit import kernel
from intforce.simd.memory import aligned_empty, transpose_tile


def to_lanes(flat: NDArray[Any], rows: int, length: int, stride: int, lanes: int) -> NDArray[Any]:
    """Lay ``rows`` runs of ``length`` elements, ``stride`` apart, in SIMD lanes. They may overlap.

    Returns the shape ``(groups, length, lanes)``, with zeros in the lanes left over.
    """
    groups = aligned_empty((-(-rows // lanes), length, lanes), flat.dtype)
    groups[rows // lanes :] = 0
    _transpose(np.ascontiguousarray(flat).reshape(-1), groups, rows, stride, True)
    return groups


def rows_to_lanes(rows: NDArray[Any], lanes: int) -> NDArray[Any]:
    """Lay the rows of a matrix in SIMD lanes."""
    return to_lanes(rows, len(rows), rows.shape[1], rows.shape[1], lanes)


def from_lanes(groups: NDArray[Any], rows: int) -> NDArray[Any]:
    """Turn ``(groups, length, lanes)`` back into ``(rows, length)``."""
    result = np.empty((rows, groups.shape[1]), groups.dtype)
    _transpose(result.reshape(-1), groups, rows, groups.shape[1], False)
    return result


@kernel
def _transpose(
    flat: NDArray[Any], groups: NDArray[Any], rows: int, stride: int, inward: bool
) -> None:
    """Copy ``flat[row * stride + k]`` to ``groups[row // lanes, k, row % lanes]``, or back."""
    _, length, lanes = groups.shape
    for first in range(0, rows, 16):
        group, lane = first // lanes, first % lanes
        if first + 16 <= rows and length >= 16:
            for tile in range(0, length, 16):
                at = min(tile, length - 16)
                outer, inner = first * stride + at, (group, at, lane)
                if inward:
                    transpose_tile(flat, outer, stride, groups, inner, lanes)
                else:
                    transpose_tile(groups, inner, lanes, flat, outer, stride)
            continue
        for row in range(min(16, rows - first)):
            for at in range(length):
                if inward:
                    groups[group, at, lane + row] = flat[(first + row) * stride + at]
                else:
                    flat[(first + row) * stride + at] = groups[group, at, lane + row]
