"""The vector type and its arithmetic. Scalars and shorter vectors repeat to fit a longer one."""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..native.target import WIDTH

Vec: TypeAlias = Any  # a Vector, in the annotations of compiled code
Emit: TypeAlias = Callable[..., Any]  # (builder, *LLVM values) -> LLVM value

ELEMENTS = {
    types.float64: ir.DoubleType(),
    types.int64: ir.IntType(64),
    types.boolean: ir.IntType(1),
}


class Vector(types.Type):
    def __init__(self, element: Any, lanes: int = WIDTH) -> None:
        self.element, self.lanes = element, lanes
        super().__init__(f"{element}x{lanes}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ELEMENTS[self.element], self.lanes)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


FLOATS, INTEGERS, MASK = map(Vector, ELEMENTS)


def constants(values: Any, bits: int = 64) -> Any:
    values = list(values)
    return ir.Constant(ir.VectorType(ir.IntType(bits), len(values)), values)


def shuffle(builder: Any, one: Any, other: Any, order: Any) -> Any:
    return builder.shuffle_vector(one, other, constants(order, 32))


def repeated(builder: Any, value: Any, lanes: int) -> Any:
    if not isinstance(value.type, ir.VectorType):
        empty = ir.Constant(ir.VectorType(value.type, 1), None)
        value = builder.insert_element(empty, value, ir.IntType(32)(0))
    have = value.type.count
    return (
        value if have == lanes else shuffle(builder, value, value, (k % have for k in range(lanes)))
    )


def call_llvm(builder: Any, name: str, returns: Any, *values: Any) -> Any:
    kind = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _common(*operands: Any) -> Vector:
    elements = [getattr(t, "element", types.unliteral(t)) for t in operands]
    element = types.float64 if types.float64 in elements else elements[0]
    return Vector(element, max(getattr(t, "lanes", 0) for t in operands) or WIDTH)


def _fit(context: Any, builder: Any, value: Any, given: Any, wanted: Vector) -> Any:
    if not isinstance(given, Vector):
        value = context.cast(builder, value, given, wanted.element)
    return repeated(builder, value, wanted.lanes)


def _lowering(emit: Emit) -> Emit:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common, pairs = _common(*signature.args), zip(values, signature.args, strict=True)
        return emit(builder, *(_fit(context, builder, *pair, common) for pair in pairs))

    return lower


def _is_float(value: Any) -> bool:
    return value.type.element == ir.DoubleType()


def _binary(function: Any, emit: Emit, compares: bool = False) -> None:
    def typer(one: Any, other: Any) -> Vector | None:
        if not (isinstance(one, Vector) or isinstance(other, Vector)):
            return None
        common = _common(one, other)
        return Vector(types.boolean, common.lanes) if compares else common

    type_callable(function)(lambda context: typer)
    for scalar in (types.Number, types.Boolean):
        lower_builtin(function, Vector, scalar)(_lowering(emit))
        lower_builtin(function, scalar, Vector)(_lowering(emit))
    lower_builtin(function, Vector, Vector)(_lowering(emit))


def _unary(function: Any, emit: Emit) -> None:
    type_callable(function)(lambda context: lambda v: v if isinstance(v, Vector) else None)
    lower_builtin(function, Vector)(_lowering(emit))


def _arithmetic(on_floats: str, on_integers: str) -> Emit:
    return lambda builder, a, b: getattr(builder, on_floats if _is_float(a) else on_integers)(a, b)


def comparison(sign: str) -> Emit:
    """As in Python: NaN makes every comparison false, but for `!=`."""
    on_floats = "fcmp_unordered" if sign == "!=" else "fcmp_ordered"
    return lambda builder, a, b: getattr(builder, on_floats if _is_float(a) else "icmp_signed")(
        sign, a, b
    )


def _math(name: str) -> Emit:
    return lambda builder, *v: call_llvm(
        builder, f"llvm.{name}.v{v[0].type.count}f64", v[0].type, *v
    )


def _chooser(sign: str) -> Emit:
    return lambda builder, a, b: builder.select(comparison(sign)(builder, a, b), a, b)


emit_sum, emit_maximum, emit_minimum = _arithmetic("fadd", "add"), _chooser(">"), _chooser("<")

for _name, _emit in {
    "add": emit_sum,
    "sub": _arithmetic("fsub", "sub"),
    "mul": _arithmetic("fmul", "mul"),
    "truediv": _arithmetic("fdiv", ""),
    "and_": _arithmetic("", "and_"),
    "or_": _arithmetic("", "or_"),
    "xor": _arithmetic("", "xor"),
    "lshift": _arithmetic("", "shl"),
    "rshift": _arithmetic("", "ashr"),
}.items():
    _binary(getattr(operator, _name), _emit)
    _binary(getattr(operator, "i" + _name.rstrip("_")), _emit)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _binary(getattr(operator, _name), comparison(_sign), compares=True)
_unary(operator.neg, lambda builder, v: builder.fneg(v))
_unary(operator.invert, lambda builder, v: builder.not_(v))
_unary(abs, _math("fabs"))


@intrinsic
def splat(_: Any, scalar: Any) -> Any:
    return _common(scalar)(scalar), _lowering(lambda builder, v: v)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`."""
    return _common(a, b, c)(a, b, c), _lowering(_math("fmuladd"))


@intrinsic
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c` with one rounding, even where the processor has to emulate that."""
    return _common(a, b, c)(a, b, c), _lowering(_math("fma"))


@intrinsic
def sqrt(_: Any, v: Any) -> Any:
    return v(v), _lowering(_math("sqrt"))


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """`b` where either is NaN."""
    return _common(a, b)(a, b), _lowering(emit_maximum)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """`b` where either is NaN."""
    return _common(a, b)(a, b), _lowering(emit_minimum)


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    result = _common(yes, no)
    result = Vector(result.element, max(result.lanes, mask.lanes))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return builder.select(*(_fit(context, builder, *pair, result) for pair in pairs))

    return result(mask, yes, no), lower


@intrinsic
def some(_: Any, mask: Any) -> Any:
    def emit(builder: Any, v: Any) -> Any:
        bits = builder.bitcast(v, ir.IntType(mask.lanes))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), _lowering(emit)


@intrinsic
def mask_bits(_: Any, mask: Any) -> Any:
    """Lane 0 is the lowest."""
    return types.int64(mask), _lowering(
        lambda builder, v: builder.zext(builder.bitcast(v, ir.IntType(mask.lanes)), ir.IntType(64))
    )


@intrinsic
def first(_: Any, v: Any) -> Any:
    return v.element(v), _lowering(lambda builder, v: builder.extract_element(v, ir.IntType(32)(0)))


@intrinsic
def lane(_: Any, v: Any, index: Any) -> Any:
    """One lane of a vector of any length, in all the lanes of an ordinary one."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return repeated(builder, builder.extract_element(*values), WIDTH)

    return Vector(v.element)(v, types.int64), lower


@intrinsic
def positions(_: Any, start: Any) -> Any:
    """`start`, `start + 1`, and so on."""
    return INTEGERS(types.int64), _lowering(lambda b, v: b.add(v, constants(range(WIDTH))))


@intrinsic
def as_bits(_: Any, v: Any) -> Any:
    result = Vector(types.int64, v.lanes)
    return result(v), _lowering(lambda builder, v: builder.bitcast(v, result.llvm))


@intrinsic
def as_floats(_: Any, v: Any) -> Any:
    """The inverse of `as_bits`."""
    result = Vector(types.float64, v.lanes)
    return result(v), _lowering(lambda builder, v: builder.bitcast(v, result.llvm))


@intrinsic
def to_floats(_: Any, v: Any) -> Any:
    return FLOATS(INTEGERS), _lowering(lambda builder, v: builder.sitofp(v, FLOATS.llvm))


@intrinsic
def joined(_: Any, a: Any, b: Any) -> Any:
    """Two vectors, end to end."""
    result = Vector(a.element, 2 * a.lanes)
    return result(a, a), _lowering(
        lambda builder, a, b: shuffle(builder, a, b, range(result.lanes))
    )


@intrinsic
def halves(_: Any, v: Any) -> Any:
    """The inverse of `joined`."""
    half = Vector(v.element, v.lanes // 2)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = range(half.lanes), range(half.lanes, v.lanes)
        parts = [shuffle(builder, values[0], values[0], part) for part in lanes]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(half, 2)(v), lower


@intrinsic
def filled(_: Any, like: Any, scalar: Any) -> Any:
    """`scalar`, in as many lanes as `like` has."""
    return like(like, scalar), _lowering(lambda builder, like, value: value)


def across_quarters(builder: Any, value: Any, combine: Emit) -> Any:
    """Combines the lanes within each of four joined vectors, giving four lanes."""

    def pair(one: Any, other: Any, bit: int) -> Any:
        own = [k + WIDTH if k & bit else k for k in range(WIDTH)]
        partner = shuffle(builder, one, other, (k ^ bit for k in own))
        return combine(builder, shuffle(builder, one, other, own), partner)

    a, b, c, d = (
        shuffle(builder, value, value, range(k * WIDTH, (k + 1) * WIDTH)) for k in range(4)
    )
    four = pair(pair(a, b, 1), pair(c, d, 1), 2)
    four = four if WIDTH == 4 else pair(four, four, 4)
    return shuffle(builder, four, four, range(4))


def across_lanes(builder: Any, value: Any, combine: Emit) -> Any:
    """Combines all lanes, and leaves the outcome in each."""
    lanes = value.type.count
    for shift in reversed(range(lanes.bit_length() - 1)):
        partner = shuffle(builder, value, value, (k ^ (1 << shift) for k in range(lanes)))
        value = combine(builder, value, partner)
    return value
