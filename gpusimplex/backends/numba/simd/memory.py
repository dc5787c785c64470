"""Moves vectors to and from raw pointers. Offsets count elements, and nothing checks them."""

from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .vector import FLOATS, INTEGERS, WIDTH, Vector, call_llvm, constants, repeated, shuffle

Pointer: TypeAlias = Any  # a CPointer, in the annotations of compiled code

FIRST_LEVEL, SECOND_LEVEL = 1, 2  # of the cache

_INT, _I32 = types.int64, ir.IntType(32)
_TRUE_LANES = b"".join(
    bytes(sorted(range(WIDTH), key=lambda lane: not bits >> lane & 1)) for bits in range(2**WIDTH)
)


def vector_at(builder: Any, pointer: Any, offset: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), kind.as_pointer())


def _leading(builder: Any, count: Any) -> Any:
    return builder.icmp_signed("<", constants(range(WIDTH)), repeated(builder, count, WIDTH))


def _masked_load(builder: Any, pointer: Any, offset: Any, mask: Any) -> Any:
    kind = FLOATS.llvm
    source, zeros = vector_at(builder, pointer, offset, kind), ir.Constant(kind, None)
    name = f"llvm.masked.load.v{WIDTH}f64.p0"
    return call_llvm(builder, name, kind, source, _I32(8), mask, zeros)


def _masked_store(
    builder: Any, pointer: Any, dtype: Any, offset: Any, value: Any, mask: Any
) -> None:
    suffix = "f64"
    if dtype != types.float64:
        narrow = ir.VectorType(ir.IntType(dtype.bitwidth), WIDTH)
        value, suffix = builder.fptosi(value, narrow), f"i{dtype.bitwidth}"
    target = vector_at(builder, pointer, offset, value.type)
    name = f"llvm.masked.store.v{WIDTH}{suffix}.p0"
    call_llvm(builder, name, ir.VoidType(), value, target, _I32(1), mask)


def _gathered(builder: Any, pointer: Any, offsets: list[Any]) -> Any:
    """By scalar loads: the gather instructions of several processors are slower."""
    elements = [builder.load(builder.gep(pointer, [offset])) for offset in offsets]
    value = ir.Constant(ir.VectorType(elements[0].type, WIDTH), None)
    for lane, element in enumerate(elements):
        value = builder.insert_element(value, element, _I32(lane))
    return value


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    for bit in (1 << shift for shift in range(WIDTH.bit_length() - 1)):
        low = [k + WIDTH - bit if k & bit else k for k in range(WIDTH)]
        high = [k + WIDTH if k & bit else k + bit for k in range(WIDTH)]
        rows = [
            shuffle(builder, rows[k & ~bit], rows[k | bit], high if k & bit else low)
            for k in range(WIDTH)
        ]
    return rows


def _strided(builder: Any, stride: Any) -> list[Any]:
    return [builder.mul(stride, stride.type(k)) for k in range(WIDTH)]


def tile_loader(vectors: int) -> Any:
    """A `load` of several vectors as one; LLVM keeps them in as many registers."""

    @intrinsic
    def load(_: Any, pointer: Any, offset: Any) -> Any:
        result = Vector(pointer.dtype, vectors * WIDTH)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            source = vector_at(builder, values[0], values[1], result.llvm)
            return builder.load(source, align=8, typ=result.llvm)

        return result(pointer, _INT), lower

    return load


load = tile_loader(1)


@intrinsic
def store(_: Any, pointer: Any, offset: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], vector_at(builder, values[0], values[1], vector.llvm), align=8)

    return (types.void(pointer, _INT, vector), lower) if pointer.dtype == vector.element else None


@intrinsic
def load_first(_: Any, pointer: Any, offset: Any, count: Any) -> Any:
    """Reads at most `count` elements; the other lanes are zero."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _masked_load(builder, values[0], values[1], _leading(builder, values[2]))

    return FLOATS(pointer, _INT, _INT), lower


@intrinsic
def store_first(_: Any, pointer: Any, offset: Any, vector: Any, count: Any) -> Any:
    """Writes at most `count` elements, converted to the pointer's type."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, offset, value, count = values
        _masked_store(builder, target, pointer.dtype, offset, value, _leading(builder, count))

    return types.void(pointer, _INT, FLOATS, _INT), lower


@intrinsic
def load_strided(_: Any, pointer: Any, stride: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _gathered(builder, values[0], _strided(builder, values[1]))

    return FLOATS(pointer, _INT), lower


@intrinsic
def gather(_: Any, pointer: Any, offsets: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        offsets = [builder.extract_element(values[1], _I32(k)) for k in range(WIDTH)]
        return _gathered(builder, values[0], offsets)

    return Vector(pointer.dtype)(pointer, offsets), lower


@intrinsic
def scatter(_: Any, pointer: Any, offsets: Any, vector: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for lane in map(_I32, range(WIDTH)):
            place = builder.gep(values[0], [builder.extract_element(values[1], lane)])
            builder.store(builder.extract_element(values[2], lane), place)

    return types.void(pointer, offsets, vector), lower


@intrinsic
def append_positions(_: Any, target: Any, count: Any, mask: Any, start: Any) -> Any:
    """Appends `start + lane` for each true lane to a list, and returns its new length.

    May write up to WIDTH elements past the old end.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target, count, mask, start = values
        bits = builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), count.type)
        packed = ir.VectorType(ir.IntType(8), WIDTH)
        table = context.insert_const_bytes(builder.module, _TRUE_LANES, "true_lanes")
        entry = vector_at(builder, table, builder.mul(bits, bits.type(WIDTH)), packed)
        lanes = builder.zext(builder.load(entry, align=1, typ=packed), INTEGERS.llvm)
        found = builder.add(lanes, repeated(builder, start, WIDTH))
        builder.store(found, vector_at(builder, target, count, found.type), align=8)
        return builder.add(count, builder.ctpop(bits))

    return _INT(target, _INT, mask, _INT), lower


@intrinsic
def transpose_in(_: Any, source: Any, stride: Any, count: Any, target: Any) -> Any:
    """Of WIDTH arrays `stride` apart, element `k < count` of each becomes vector `k` of `target`.

    Always writes WIDTH vectors.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        source, stride, count, target = values
        mask = _leading(builder, count)
        rows = [_masked_load(builder, source, k, mask) for k in _strided(builder, stride)]
        for k, row in enumerate(_transposed(builder, rows)):
            builder.store(
                row, vector_at(builder, target, stride.type(k * WIDTH), row.type), align=8
            )

    return types.void(source, _INT, _INT, target), lower


@intrinsic
def transpose_out(_: Any, source: Any, count: Any, target: Any, stride: Any) -> Any:
    """The inverse of `transpose_in`, converting to the target's type. Reads WIDTH vectors."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        source, count, pointer, stride = values
        kind, mask = FLOATS.llvm, _leading(builder, count)
        starts = (vector_at(builder, source, stride.type(k * WIDTH), kind) for k in range(WIDTH))
        rows = _transposed(builder, [builder.load(start, align=8, typ=kind) for start in starts])
        for row, offset in zip(rows, _strided(builder, stride), strict=True):
            _masked_store(builder, pointer, target.dtype, offset, row, mask)

    return types.void(source, _INT, target, _INT), lower


@intrinsic
def shifted(_: Any, pointer: Any, offset: Any) -> Any:
    return pointer(pointer, _INT), lambda context, builder, _, v: builder.gep(v[0], [v[1]])


@intrinsic
def address_of(_: Any, pointer: Any) -> Any:
    return _INT(pointer), lambda context, builder, _, v: builder.ptrtoint(v[0], ir.IntType(64))


def _pointer_maker(dtype: Any) -> Any:
    result = types.CPointer(dtype)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(result))

    return intrinsic(lambda _, address: (result(_INT), lower))


floats_at, integers_at = map(_pointer_maker, (types.float64, types.int64))


@intrinsic
def prefetch(_: Any, pointer: Any, offset: Any, level: Any) -> Any:
    """Into that level of the cache. It cannot fault."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        line = builder.bitcast(builder.gep(values[0], [values[1]]), ir.IntType(8).as_pointer())
        with builder.if_else(
            builder.icmp_signed("==", values[2], values[2].type(FIRST_LEVEL))
        ) as branches:
            for branch, locality in zip(branches, (3, 2), strict=True):
                with branch:
                    reading, data = _I32(0), _I32(1)
                    call_llvm(
                        builder,
                        "llvm.prefetch.p0",
                        ir.VoidType(),
                        line,
                        reading,
                        _I32(locality),
                        data,
                    )

    return types.void(pointer, _INT, _INT), lower


@intrinsic
def is_set(_: Any, flag: Any) -> Any:
    """Reads a flag that another thread may set."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.load_atomic(values[0], "monotonic", 8)
        return builder.icmp_unsigned("!=", value, value.type(0))

    return types.boolean(flag), lower
