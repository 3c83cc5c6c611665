"""Rails, as kernels take samples: one float32 row for a real signal, or two for I and Q."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from intforce.errors import InputError
from intforce.simd.jit import kernel
from intforce.simd.memory import load_until
from intforce.simd.vector import F32, convert, magnitude, mask_bits

Rails = NDArray[np.float32]
_LARGEST = 1e30


class OwnSamples(np.ndarray[Any, Any]):
    """A view of samples that pass between two built-in parts, and so need no check."""


def for_kernels(values: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Return the values contiguous, aligned and writeable. Any too large become infinite."""
    if values.dtype == dtype and values.flags.carray:
        return values
    with np.errstate(over="ignore"):
        return values.astype(dtype, "C")


def sample_array(samples: ArrayLike) -> NDArray[Any]:
    """Return users' samples as an array, if they are one sequence of numbers."""
    try:
        values = np.asarray(samples)
    except ValueError:
        raise InputError("samples must be one sequence of numbers") from None
    if values.dtype.kind not in "iufc" or values.ndim != 1:
        found = f"{values.dtype.name} values of shape {values.shape}"
        raise InputError(f"samples must be one sequence of numbers, not {found}")
    return values


def to_rails(samples: ArrayLike) -> Rails:
    """Check users' samples and return them as rails. The result may share their memory."""
    values = sample_array(samples)
    if values.dtype.kind == "c":
        rails = np.empty((2, values.size), np.float32)
        _split(for_kernels(values, np.complex64).view(np.float32), rails)
    else:
        rails = for_kernels(values, np.float32).reshape(1, -1)
    if not isinstance(samples, OwnSamples) and not all_finite(rails):
        index = np.argmin((np.abs(rails) < _LARGEST).all(axis=0))
        raise InputError(f"samples must be finite, but sample {index} is {values[index]}")
    return rails


def from_rails(rails: Rails) -> NDArray[Any]:
    """Return float32 samples for one rail, and complex64 for two."""
    if len(rails) == 1:
        return rails[0]
    samples = np.empty(rails.shape[1], np.complex64)
    _join(np.ascontiguousarray(rails), samples.view(np.float32))
    return samples


def window(rails: Rails, start: int, count: int) -> Rails:
    """Copy ``count`` samples from ``start`` on, with zeros where there are none."""
    result = np.empty((len(rails), count), np.float32)
    first = min(max(-start, 0), count)
    last = max(min(rails.shape[1] - start, count), first)
    result[:, :first] = 0
    result[:, first:last] = rails[:, start + first : start + last]
    result[:, last:] = 0
    return result


@kernel
def _split(pairs: NDArray[np.float32], rails: Rails) -> None:
    for k in range(rails.shape[1]):
        rails[0, k], rails[1, k] = pairs[2 * k], pairs[2 * k + 1]


@kernel
def _join(rails: Rails, pairs: NDArray[np.float32]) -> None:
    for k in range(rails.shape[1]):
        pairs[2 * k], pairs[2 * k + 1] = rails[0, k], rails[1, k]


@kernel
def all_finite(rails: Rails) -> bool:
    """Say whether every value is a number, and far from overflow."""
    limit, good = convert(F32, _LARGEST), np.uint64(0xFFFF)
    for at in range(0, rails.size, 16):
        good &= mask_bits(magnitude(load_until(F32, rails, at, rails.size)) < limit)
    return good == np.uint64(0xFFFF)
