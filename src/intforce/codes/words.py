"""The arrays that codes work on, and the checks that turn users' values into them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from intforce.errors import InputError
from intforce.simd.rails import all_finite, for_kernels

Words = NDArray[Any]
Flags = NDArray[np.bool_]
Llrs = NDArray[np.float32]


def symbol_type(alphabet: int) -> type[np.unsignedinteger]:
    return np.uint8 if alphabet <= 256 else np.uint16


def checked_symbols(name: str, values: ArrayLike, length: int, alphabet: int) -> Words:
    """Return rows of whole numbers under ``alphabet``. They may be a view of ``values``."""
    array = _checked_rows(name, values, length)
    if array.size:
        whole = array.dtype.kind != "f" or (array == np.floor(array)).all()
        if not (whole and array.max() < alphabet and (array.dtype.kind == "u" or array.min() >= 0)):
            raise InputError(f"{name} must hold whole numbers from 0 to {alphabet - 1}")
    return array.astype(symbol_type(alphabet), copy=False)


def checked_llrs(name: str, values: ArrayLike, length: int) -> Llrs:
    """Return rows of finite LLRs, as kernels take them. An infinite one counts as very large."""
    rows = for_kernels(_checked_rows(name, values, length), np.float32)
    if all_finite(rows.reshape(-1, length)):
        return rows
    if np.isnan(rows).any():
        raise InputError(f"{name} must not hold NaN")
    return np.clip(rows, -1e6, 1e6)


def ends_in_zeros(rows: Words, count: int) -> Flags:
    """Say of each row, along the last axis, whether its last ``count`` symbols are zero."""
    ends = rows[..., rows.shape[-1] - count :].T.copy()  # NumPy is slow along a short last axis.
    is_zero: Flags = ~np.logical_or.reduce(ends).T
    return is_zero


def _checked_rows(name: str, values: ArrayLike, length: int) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be rows of the same length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name} values")
    if array.ndim not in (1, 2) or array.shape[-1] != length:
        raise InputError(f"{name} must have the shape (rows, {length}), not {array.shape}")
    return array
