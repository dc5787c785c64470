"""Reads and writes each member's own element, its slot, in several arrays at once.

With one member that is a scalar access. With one per lane, a pass over the arrays under a mask
costs less than gathering and scattering, as such arrays are short.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..simd.loops import opaque
from ..simd.memory import vector_at
from ..simd.vector import INTEGERS, WIDTH, Vector, constants, repeated
from .fields import MEMBER_PER_LANE

_FIRST = ir.IntType(32)(0)


@intrinsic
def pick(_: Any, record: Any, slot: Any, length: Any, arrays: Any) -> Any:
    """A tuple with the element at `slot` of each of a tuple of arrays."""
    kinds = [Vector(array.dtype) for array in arrays]
    result = types.Tuple(kinds)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        slot, length, pointers = values[1], values[2], cgutils.unpack_tuple(builder, values[3])
        if record != MEMBER_PER_LANE:
            offset = builder.extract_element(slot, _FIRST)
            found = [builder.load(builder.gep(pointer, [offset])) for pointer in pointers]
            return context.make_tuple(builder, result, [repeated(builder, v, WIDTH) for v in found])
        cells = [cgutils.alloca_once_value(builder, ir.Constant(k.llvm, None)) for k in kinds]
        with _each_vector(builder, slot, length) as (offset, here):
            for pointer, cell, kind in zip(pointers, cells, kinds, strict=True):
                value = builder.load(vector_at(builder, pointer, offset, kind.llvm), align=8)
                builder.store(builder.select(here, value, builder.load(cell)), cell)
        return context.make_tuple(builder, result, [builder.load(cell) for cell in cells])

    return result(record, INTEGERS, types.int64, arrays), lower


@intrinsic
def put(_: Any, record: Any, slot: Any, length: Any, arrays: Any, elements: Any) -> Any:
    """The reverse of `pick`. A lane whose slot is -1 is passed over; one member's never is."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _, slot, length = values[:3]
        pairs = zip(*(cgutils.unpack_tuple(builder, v) for v in values[3:]), strict=True)
        if record != MEMBER_PER_LANE:
            offset = builder.extract_element(slot, _FIRST)
            for pointer, value in pairs:
                builder.store(
                    builder.extract_element(value, _FIRST), builder.gep(pointer, [offset])
                )
            return
        with _each_vector(builder, slot, length) as (offset, here):
            for pointer, value in pairs:
                place = vector_at(builder, pointer, offset, value.type)
                builder.store(
                    builder.select(here, value, builder.load(place, align=8)), place, align=8
                )

    return types.void(record, INTEGERS, types.int64, arrays, elements), lower


@contextmanager
def _each_vector(builder: Any, slot: Any, length: Any) -> Iterator[tuple[Any, Any]]:
    """A loop over arrays that are not empty: the offset, and the lanes whose slot is there."""
    counter = cgutils.alloca_once_value(builder, length.type(0))
    start = builder.sub(slot, constants(range(WIDTH)))
    body, end = builder.append_basic_block("slots"), builder.append_basic_block("slots.end")
    builder.branch(body)
    builder.position_at_end(body)
    offset = builder.load(counter)
    yield offset, builder.icmp_signed("==", start, repeated(builder, offset, WIDTH))
    builder.store(following := opaque(builder, builder.add(offset, offset.type(WIDTH))), counter)
    builder.cbranch(builder.icmp_signed("<", following, length), body, end)
    builder.position_at_end(end)
