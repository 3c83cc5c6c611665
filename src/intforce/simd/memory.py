"""Moving vectors between registers and arrays.

Arrays are C-contiguous, and an index takes one of three forms:

- ``load(F32, metrics, (now, state))`` leaves out the last axis, and reads ``metrics[now, state]``.
  That axis must be exactly as long as the vector.
- ``load(F32, rows, (row, k))`` gives every axis, and reads ``rows[row, k:k + 16]``.
- ``load(F32, rows, k)`` counts elements from the start, and reads ``rows.flat[k:k + 16]``.

No bounds are checked, and a negative index does not count from the end.

``load_until`` and ``store_until`` are for a walk along an array, so they also prefetch. A batch is
larger than the L2 cache, and the processor's own prefetching stops at each page.
"""

import ctypes
import itertools
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from intforce.simd.vector import Vector, as_vector, call_llvm, has_wide_registers, shuffle

_PREFETCH_BYTES = 1024  # how far ahead


def _aligned(shape: tuple[int, ...], dtype: DTypeLike, allocate: Any) -> NDArray[Any]:
    raw = allocate(math.prod(shape) * np.dtype(dtype).itemsize + 64, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(raw.data))  # quicker than raw.ctypes
    return np.ndarray(shape, dtype, buffer=raw, offset=-address % 64)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return zeros that start on a cache line, so that no whole vector straddles two."""
    return _aligned(shape, dtype, np.zeros)


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return the same without clearing it, for a kernel that writes each entry before it reads."""
    return _aligned(shape, dtype, np.empty)


def zero_vectors(*shape: int, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Return an array of this shape whose entries are vectors of 16 zeros, on a last axis."""
    return aligned_zeros((*shape, 16), dtype)


def empty_vectors(*shape: int, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Return the same without clearing it."""
    return aligned_empty((*shape, 16), dtype)


def _index_type(array: Any, index: Any) -> Any:
    """Return the type to which Numba should convert an index."""
    if not isinstance(index, types.BaseTuple):
        return types.intp
    if len(index) not in (array.ndim - 1, array.ndim):
        raise TypeError(f"an index of {len(index)} does not pick a vector from {array.ndim} axes")
    return types.UniTuple(types.intp, len(index))


def _parts(builder: Any, index: Any) -> list[Any]:
    is_tuple = isinstance(index.type, ir.ArrayType)
    return cgutils.unpack_tuple(builder, index) if is_tuple else [index]


def _pointer(context: Any, builder: Any, array: Any, value: Any, index: Any, lanes: int) -> Any:
    if array.layout != "C":
        raise TypeError("vectors are read from and written to C-contiguous arrays only")
    fields = context.make_array(array)(context, builder, value)
    parts, pointer = _parts(builder, index), fields.data
    picks_vector = isinstance(index.type, ir.ArrayType) and len(parts) < array.ndim
    strides = [cgutils.intp_t(lanes if picks_vector else 1)]
    for axis in range(len(parts) - 1, 0, -1):
        strides.insert(0, builder.mul(strides[0], builder.extract_value(fields.shape, axis)))
    for part, stride in zip(parts, strides, strict=True):  # Outer axes can then leave a loop.
        pointer = builder.gep(pointer, [builder.mul(part, stride)])
    return builder.bitcast(pointer, Vector(array.dtype, lanes).llvm.as_pointer())


def _copy_part(builder: Any, to: Any, source: Any, count: Any, stored: Vector) -> None:
    cgutils.raw_memcpy(builder, to, source, count, stored.bits // 8)


def _prefetch_after(builder: Any, pointer: Any, stored: Vector) -> None:
    start, int32 = builder.bitcast(pointer, cgutils.voidptr_t), ir.IntType(32)
    to_read, to_keep, as_data = int32(0), int32(3), int32(1)
    for at in range(_PREFETCH_BYTES, _PREFETCH_BYTES + stored.lanes * stored.bits // 8, 64):
        line = builder.gep(start, [cgutils.intp_t(at)])
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), line, to_read, to_keep, as_data)


@intrinsic
def load(_: Any, kind: Any, array: Any, index: Any) -> Any:
    """Read the vector at ``index`` and convert it to the vector type ``kind``."""
    vector = kind.instance_type

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, array, args[1], args[2], vector.lanes)
        stored = Vector(array.dtype, vector.lanes)
        return as_vector(context, builder, builder.load(pointer, align=1), stored, vector)

    return vector(kind, array, _index_type(array, index)), build


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Convert a vector to the array's type and write it at ``index``."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> None:
        converted = as_vector(context, builder, args[2], value, Vector(array.dtype, value.lanes))
        pointer = _pointer(context, builder, array, args[0], args[1], value.lanes)
        builder.store(converted, pointer, align=1)

    return types.void(array, _index_type(array, index), value), build


@intrinsic
def load_until(_: Any, kind: Any, array: Any, index: Any, end: Any) -> Any:
    """Like ``load``, with zeros in the lanes from ``end`` on.

    ``index`` is a count or gives every axis. ``end`` bounds its last part, and is no less than it.
    """
    vector = kind.instance_type
    stored = Vector(array.dtype, vector.lanes)

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, array, args[1], args[2], vector.lanes)
        _prefetch_after(builder, pointer, stored)
        count, whole = builder.sub(args[3], _parts(builder, args[2])[-1]), builder.block
        spare = cgutils.alloca_once(builder, stored.llvm)
        with cgutils.if_unlikely(
            builder, builder.icmp_signed("<", count, count.type(vector.lanes))
        ):
            builder.store(stored.llvm(None), spare)
            _copy_part(builder, spare, pointer, count, stored)
            partial = builder.block
        source = builder.phi(pointer.type)
        source.add_incoming(pointer, whole)
        source.add_incoming(spare, partial)
        return as_vector(context, builder, builder.load(source, align=1), stored, vector)

    return vector(kind, array, _index_type(array, index), types.intp), build


@intrinsic
def store_until(_: Any, array: Any, index: Any, end: Any, value: Any) -> Any:
    """Like ``store``, but write nothing from ``end`` on. See ``load_until``."""
    stored = Vector(array.dtype, value.lanes)

    def build(context: Any, builder: Any, _: Any, args: Any) -> None:
        converted = as_vector(context, builder, args[3], value, stored)
        pointer = _pointer(context, builder, array, args[0], args[1], value.lanes)
        _prefetch_after(builder, pointer, stored)
        count = builder.sub(args[2], _parts(builder, args[1])[-1])
        spare = cgutils.alloca_once(builder, stored.llvm)
        fits = builder.icmp_signed(">=", count, count.type(value.lanes))
        with builder.if_else(fits, likely=True) as (whole, partial):
            with whole:
                builder.store(converted, pointer, align=1)
            with partial:
                builder.store(converted, spare)
                _copy_part(builder, pointer, spare, count, stored)

    return types.void(array, _index_type(array, index), types.intp, value), build


@intrinsic
def prefetch_after(_: Any, kind: Any, array: Any, index: Any) -> Any:
    """Prefetch the vector some way past this one. It is harmless if the array ends before that."""
    stored = Vector(array.dtype, kind.instance_type.lanes)

    def build(context: Any, builder: Any, _: Any, args: Any) -> None:
        pointer = _pointer(context, builder, array, args[1], args[2], stored.lanes)
        _prefetch_after(builder, pointer, stored)

    return types.void(kind, array, _index_type(array, index)), build


@intrinsic
def assume_equal(_: Any, sizes: Any) -> Any:
    """Promise the compiler that a tuple of sizes are all equal. Nothing is checked.

    Arrays with axes in common then share their index arithmetic, which matters in short loops.
    """

    def build(_c: Any, builder: Any, _s: Any, args: Any) -> None:
        first, *others = _parts(builder, args[0])
        for other in others:
            builder.assume(builder.icmp_signed("==", other, first))

    return types.void(types.UniTuple(types.intp, len(sizes))), build


@intrinsic
def transpose_tile(
    _: Any, source: Any, start: Any, stride: Any, target: Any, to: Any, to_stride: Any
) -> Any:
    """Copy 16 rows of 16 elements, ``stride`` apart, to 16 columns, ``to_stride`` apart.

    The indices ``start`` and ``to`` are each a count, or give every axis.
    """

    def build(context: Any, builder: Any, _: Any, args: Any) -> None:
        size = 16 if source.dtype.bitwidth == 8 or has_wide_registers(context) else 8

        def pointer(array: Any, location: Any, row: int, column: int) -> Any:
            value, first, step = location
            corner = _pointer(context, builder, array, value, first, size)
            offset = builder.add(builder.mul(step, step.type(row)), step.type(column))
            elements = builder.bitcast(corner, context.get_data_type(array.dtype).as_pointer())
            return builder.bitcast(builder.gep(elements, [offset]), corner.type)

        half = size // 2
        zips = [[at + lane // 2 + size * (lane % 2) for lane in range(size)] for at in (0, half)]
        for top, left in itertools.product(range(0, 16, size), repeat=2):
            rows = [
                builder.load(pointer(source, args[:3], top + i, left), align=1) for i in range(size)
            ]
            for _round in range(half.bit_length()):  # log₂ size perfect shuffles transpose.
                rows = [
                    shuffle(builder, rows[i], rows[i + half], z) for i in range(half) for z in zips
                ]
            for i, value in enumerate(rows):
                builder.store(value, pointer(target, args[3:], left + i, top), align=1)

    start, to = _index_type(source, start), _index_type(target, to)
    return types.void(source, start, types.intp, target, to, types.intp), build
