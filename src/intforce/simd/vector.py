"""A SIMD vector for Numba kernels, made of LLVM's portable operations.

Numba widens small integers, which keeps plain loops from filling the registers. A ``Vector``
keeps its element type. It has Python's operators, a scalar operand is broadcast to every SIMD lane,
and a comparison gives a mask. LLVM splits it into whatever registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


class Vector(types.Type):
    """The Numba type of ``lanes`` values of one ``dtype``."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        self.is_float = isinstance(dtype, types.Float)
        self.bits = getattr(dtype, "bitwidth", 1)
        self.kind = "f" if self.is_float else "s" if getattr(dtype, "signed", False) else "u"
        super().__init__(name=f"Vector({dtype}x{lanes})")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.is_float else ir.IntType(self.bits), self.lanes)

    @property
    def suffix(self) -> str:
        """How the names of LLVM's intrinsics spell this type."""
        return f"v{self.lanes}{'f' if self.is_float else 'i'}{self.bits}"


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


F32 = Vector(types.float32, 16)
I32 = Vector(types.int32, 16)
U32 = Vector(types.uint32, 16)
U64 = Vector(types.uint64, 8)
I16 = Vector(types.int16, 32)
U16 = Vector(types.uint16, 32)
I8 = Vector(types.int8, 64)
U8 = Vector(types.uint8, 64)
WIDE_F32 = Vector(types.float32, 64)  # as many as there are bytes in a U8
WIDE_I16 = Vector(types.int16, 64)  # room for the products of an I8

# For annotations. Vectors exist only in compiled code, so Python has no class for them.
Floats: TypeAlias = Any  # an F32
FloatPair: TypeAlias = tuple[Floats, Floats]  # real and imaginary parts
Ints: TypeAlias = Any  # an I32
Shorts: TypeAlias = Any  # an I16
Bytes: TypeAlias = Any  # an I8 or a U8


def call_llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(first, second, mask)


def has_wide_registers(context: Any) -> bool:
    """Say whether 16 floats fit one register. LLVM splits shuffles badly where they do not."""
    return "+avx512f" in context.codegen().magic_tuple()[2]


def _halves(builder: Any, value: Any) -> list[Any]:
    half = value.type.count // 2
    return [shuffle(builder, value, value, list(range(at, at + half))) for at in (0, half)]


def as_vector(context: Any, builder: Any, value: Any, source: Any, target: Vector) -> Any:
    """Convert a vector lane by lane, as C would, or repeat a scalar in every lane."""
    if not isinstance(source, Vector):
        scalar = context.cast(builder, value, source, target.dtype)
        one = builder.insert_element(target.llvm(ir.Undefined), scalar, ir.IntType(32)(0))
        return shuffle(builder, one, one, [0] * target.lanes)
    if source.is_float and not target.is_float:
        value = builder.fptosi(value, ir.VectorType(ir.IntType(32), source.lanes))
        source = Vector(types.int32, source.lanes)
    if target.is_float and not source.is_float:
        return (builder.sitofp if source.kind == "s" else builder.uitofp)(value, target.llvm)
    if source.bits > target.bits:
        return builder.trunc(value, target.llvm)
    if source.bits < target.bits:
        return (builder.sext if source.kind == "s" else builder.zext)(value, target.llvm)
    return value


def _emit_lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Give ``emit`` its operands in the type of the first that is a vector."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _first_vector(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, vector, *(as_vector(context, builder, *p, vector) for p in pairs))

    return build


def _first_vector(*operands: Any) -> Any:
    return next((each for each in operands if isinstance(each, Vector)), None)


def _lanewise(emit: Callable[..., Any]) -> Any:
    """Make a function of one to three operands."""

    def typed(*operands: Any) -> Any:
        return _first_vector(*operands)(*operands), _emit_lanewise(emit)

    by_count = {
        1: lambda _, a: typed(a),
        2: lambda _, a, b: typed(a, b),
        3: lambda _, a, b, c: typed(a, b, c),
    }
    return intrinsic(by_count[emit.__code__.co_argcount - 2])


def _operator(name: str, emit: Callable[..., Any], *, gives_mask: bool = False) -> None:
    def result(a: Any, b: Any) -> Any:
        vector = _first_vector(a, b)
        return Vector(types.boolean, vector.lanes) if gives_mask and vector is not None else vector

    function = getattr(operator, name)
    type_callable(function)(lambda _: result)
    for operands in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *operands)(_emit_lanewise(emit))


def _arithmetic(name: str, **instructions: str) -> None:
    """Define ``a op b`` and ``a op= b`` by an instruction for each ``Vector.kind``."""
    for each in (f"__{name}__", f"__i{name}__"):
        _operator(each, lambda b, vector, x, y: getattr(b, instructions[vector.kind])(x, y))


def _function(builder: Any, vector: Vector, name: str, *values: Any) -> Any:
    return call_llvm(builder, f"llvm.{name}.{vector.suffix}", vector.llvm, *values)


def _compare(builder: Any, vector: Vector, symbol: str, a: Any, b: Any) -> Any:
    by_kind = {"f": builder.fcmp_ordered, "s": builder.icmp_signed, "u": builder.icmp_unsigned}
    return by_kind[vector.kind](symbol, a, b)


def _comparison(name: str, symbol: str) -> None:
    _operator(name, lambda b, vector, x, y: _compare(b, vector, symbol, x, y), gives_mask=True)


def _magnitude(builder: Any, vector: Vector, a: Any) -> Any:
    if vector.is_float:
        return _function(builder, vector, "fabs", a)
    return _function(builder, vector, "abs", a, cgutils.false_bit)


_arithmetic("add", f="fadd", s="add", u="add")
_arithmetic("sub", f="fsub", s="sub", u="sub")
_arithmetic("mul", f="fmul", s="mul", u="mul")
_arithmetic("truediv", f="fdiv")
_arithmetic("and", s="and_", u="and_")
_arithmetic("or", s="or_", u="or_")
_arithmetic("xor", s="xor", u="xor")
_arithmetic("lshift", s="shl", u="shl")
_arithmetic("rshift", s="ashr", u="lshr")
for _name, _symbol in {
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "eq": "==",
    "ne": "!=",
}.items():
    _comparison(_name, _symbol)

minimum = _lanewise(lambda b, v, x, y: b.select(_compare(b, v, "<", x, y), x, y))
maximum = _lanewise(lambda b, v, x, y: b.select(_compare(b, v, ">", x, y), x, y))
magnitude = _lanewise(_magnitude)
sqrt = _lanewise(lambda b, v, x: _function(b, v, "sqrt", x))
fma = _lanewise(lambda b, v, x, y, z: _function(b, v, "fmuladd", x, y, z))  # x * y + z
saturating_add = _lanewise(lambda b, v, x, y: _function(b, v, f"{v.kind}add.sat", x, y))
saturating_sub = _lanewise(lambda b, v, x, y: _function(b, v, f"{v.kind}sub.sat", x, y))


def _times_sign(builder: Any, vector: Vector, a: Any, b: Any) -> Any:
    ones = builder.ashr(b, vector.llvm([vector.bits - 1] * vector.lanes))
    return builder.sub(builder.xor(a, ones), ones)


times_sign = _lanewise(_times_sign)  # of integers: -a where b is negative, and a elsewhere


def _round(builder: Any, vector: Vector, a: Any) -> Any:
    # Adding 1.5 * 2**23 pushes the fraction out. Unlike llvm.rint this is one instruction each
    # way on every processor. It holds for magnitudes under 2**22.
    shift = ir.Constant(vector.llvm, [1.5 * 2**23] * vector.lanes)
    return builder.fsub(builder.fadd(a, shift), shift)


nearest = _lanewise(_round)


def _vector_of(kind: Any, value: Any) -> Vector:
    """A scalar type such as ``np.int32`` stands for as many lanes as the value has."""
    named = kind.instance_type
    return named if isinstance(named, Vector) else Vector(named, value.lanes)


@intrinsic
def convert(_: Any, kind: Any, value: Any) -> Any:
    """``convert(F32, v)`` converts each lane; ``convert(F32, 0)`` fills a vector."""
    vector = _vector_of(kind, value)
    return vector(kind, value), lambda c, b, _, args: as_vector(c, b, args[1], value, vector)


@intrinsic
def reinterpret(_: Any, kind: Any, value: Any) -> Any:
    """Reinterpret the same bits as another vector of the same size."""
    vector = _vector_of(kind, value)
    return vector(kind, value), lambda _c, builder, _s, args: builder.bitcast(args[1], vector.llvm)


@intrinsic
def select(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """Take ``a`` where the mask is set, and ``b`` elsewhere. One may be a scalar."""
    vector = a if isinstance(a, Vector) else b

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        yes = as_vector(context, builder, args[1], a, vector)
        return builder.select(args[0], yes, as_vector(context, builder, args[2], b, vector))

    return vector(mask, a, b), build


@intrinsic
def mask_bits(_: Any, mask: Any) -> Any:
    """Return a mask as a uint64, with lane 0 in the lowest bit."""

    def build(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.uint64(mask), build


@intrinsic
def bits_mask(_: Any, bits: Any) -> Any:
    """Return the mask of 64 lanes whose bits are the uint64 ``bits``."""
    mask = Vector(types.boolean, 64)
    return mask(types.uint64), lambda _c, builder, _s, args: builder.bitcast(args[0], mask.llvm)


@intrinsic
def total(_: Any, value: Any) -> Any:
    """Add the lanes, in their own type."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        sums, add = args[0], builder.fadd if value.is_float else builder.add
        while sums.type.count > 1:
            sums = add(*_halves(builder, sums))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return value.dtype(value), build


def _permute(builder: Any, table: Any, index: Any) -> Any:
    """The pattern that LLVM turns into one instruction, if the table fits a register."""
    count, result = table.type.count, table.type(ir.Undefined)
    wrapped = builder.and_(index, index.type([count - 1] * count))
    for lane in map(ir.IntType(32), range(count)):
        entry = builder.extract_element(table, builder.extract_element(wrapped, lane))
        result = builder.insert_element(result, entry, lane)
    return result


@intrinsic
def lookup(_: Any, table: Any, index: Any) -> Any:
    """Return ``table[index % 16]`` in each of 16 lanes."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        if has_wide_registers(context):
            return _permute(builder, *args)
        (low, high), parts = _halves(builder, args[0]), []
        for part in _halves(builder, args[1]):
            upper = builder.icmp_signed(
                "!=", builder.and_(part, part.type([8] * 8)), part.type(None)
            )
            choices = _permute(builder, high, part), _permute(builder, low, part)
            parts.append(builder.select(upper, *choices))
        return shuffle(builder, parts[0], parts[1], list(range(16)))

    return table(table, index), build
