"""The few operations that differ between the two layouts (see host/records.py)."""

from collections.abc import Callable
from math import inf
from typing import Any

from numba import types
from numba.extending import intrinsic

from ..host.records import Call, Lp, Record, Tableau, Terms
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    append_positions,
    each,
    first,
    floats_at,
    gather,
    load,
    load_first,
    load_strided,
    maximum,
    minimum,
    positions,
    shifted,
    some,
    span,
    splat,
    step,
    store,
    store_first,
    transpose_in,
    transpose_out,
    where,
)
from ..simd.compiler import Function, compiled_as
from ..simd.vector import Emit, across_lanes, emit_maximum, emit_minimum, emit_sum
from .fields import MEMBER_PER_LANE, SPARSE_MEMBER


def per_lane_too(
    for_lanes: Callable[..., Any], for_sparse: Callable[..., Any] | None = None
) -> Callable[[Function], Function]:
    """Marks a step for ONE_MEMBER whose place `for_lanes` takes in the other layout, and
    `for_sparse`, if there is one, in the sparse kernel."""
    return _replaced_in({MEMBER_PER_LANE: for_lanes, SPARSE_MEMBER: for_sparse}, inline=True)


def sparse_too(
    for_sparse: Callable[..., Any], inline: bool = True
) -> Callable[[Function], Function]:
    """Marks a step, or a stage, whose place `for_sparse` takes in the sparse kernel."""
    return _replaced_in({SPARSE_MEMBER: for_sparse}, inline)


def _replaced_in(others: dict[Any, Any], inline: bool) -> Callable[[Function], Function]:
    def decorate(usual: Function) -> Function:
        return compiled_as(usual, lambda record, *rest: others.get(record) or usual, inline)

    return decorate


@intrinsic
def lanes(_: Any, record: Any) -> Any:
    """`lanes`, as a constant."""
    count = WIDTH if record == MEMBER_PER_LANE else 1
    return types.int64(record), lambda context, *_: context.get_constant(types.int64, count)


@intrinsic
def listed(_: Any, record: Any, vectors: Any, length: Any) -> Any:
    """The offsets of the `vectors` of a row or column that may hold a nonzero; in lanes, all."""
    function: Any = span if record == MEMBER_PER_LANE else each
    kinds = (types.int64,) * 3 if record == MEMBER_PER_LANE else (vectors,)
    inner, lower_inner = function._defn(_, *kinds)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        length = values[2]
        whole = length.type(0), length, length.type(WIDTH)
        return lower_inner(
            context, builder, inner, whole if record == MEMBER_PER_LANE else values[1:2]
        )

    return inner.return_type(record, vectors, types.int64), lower


def _per_member(combine: Emit) -> Any:
    @intrinsic
    def fold(_: Any, record: Any, partial: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return (
                values[1]
                if record == MEMBER_PER_LANE
                else across_lanes(builder, values[1], combine)
            )

        return partial(record, partial), lower

    return fold


# Each finishes a loop's running vector into one number per member.
total, greatest, least = map(_per_member, (emit_sum, emit_maximum, emit_minimum))


@per_lane_too(lambda record, mask: mask)
def anywhere(record: Record, mask: Vec) -> Vec:
    return splat(some(mask))


@per_lane_too(lambda record: positions(0))
def first_slot(record: Record) -> Vec:
    return splat(0)


@per_lane_too(lambda record, array, i: load(array, i * WIDTH))
def of_row(record: Record, array: Pointer, i: int) -> Vec:
    """Row `i`'s element of an array by row."""
    return splat(array[i])


@per_lane_too(lambda record, array, i, value: store(array, i * WIDTH, value))
def set_row(record: Record, array: Pointer, i: int, value: Vec) -> None:
    array[i] = first(value)


@per_lane_too(lambda lp, i, j: load(lp.matrix, i * lp.columns + j))
def given(lp: Lp, i: int, j: int) -> Vec:
    """Entries of the caller's matrix."""
    return load_first(floats_at(lp.source_row[i]), j, lp.n - j)


@per_lane_too(lambda terms, array: (terms.every_row, terms.m))
def nonzero_rows(terms: Terms, array: Pointer) -> tuple[Pointer, int]:
    """A list that includes the rows in which `array` is not zero, and its length."""
    return terms.listed, list_nonzeros(terms, array, terms.rows)


@step
def list_nonzeros(terms: Terms, array: Pointer, length: int) -> int:
    """Fills `terms.listed`, for ONE_MEMBER. NaN counts as zero, so padding is never listed."""
    count = 0
    for k in span(0, length, WIDTH):
        count = append_positions(terms.listed, count, abs(load(array, k)) > 0.0, k)
    return count


def _column_of_each(tableau: Tableau, column: Vec, i: int) -> Vec:
    return gather(shifted(tableau.entries, (i >> _LOG_WIDTH) * tableau.columns), column)


@per_lane_too(_column_of_each)
def column_entries(tableau: Tableau, column: Vec, i: int) -> Vec:
    """The part of each member's own column of the tableau that goes to offset `i` by row."""
    top = shifted(tableau.entries, i * tableau.columns + first(column))
    return load_strided(top, tableau.columns)


def _row_of_each(tableau: Tableau, row: Vec, j: int) -> Vec:
    return gather(shifted(tableau.entries, j), (row >> _LOG_WIDTH) * tableau.columns + positions(0))


@per_lane_too(_row_of_each)
def row_entries(tableau: Tableau, row: Vec, j: int) -> Vec:
    return load(tableau.entries, first(row) * tableau.columns + j)


@step
def member_start(call: Call, stride: int) -> int:
    """In an input. A scatter buffer holds only the members in flight."""
    return call.member * max(stride, 0)


def _fetch_each(call: Call, source: Pointer, stride: int, length: int, target: Pointer) -> None:
    for k in span(0, 0 if stride else length, 1):
        store(target, k * WIDTH, splat(source[k]))
    for k in span(0, length if stride else 0, WIDTH):
        start = shifted(source, member_start(call, stride) + k)
        transpose_in(start, abs(stride), length - k, shifted(target, k * WIDTH))


@per_lane_too(_fetch_each)
def fetch(call: Call, source: Pointer, stride: int, length: int, target: Pointer) -> None:
    """Reads an input of the members in flight. May write zeros past its end."""
    for k in span(0, length, WIDTH):
        store(target, k, load_first(source, member_start(call, stride) + k, length - k))


def _emit_each(call: Call, source: Pointer, length: int, target: Pointer, stride: int) -> None:
    for k in span(0, length, WIDTH):
        start = shifted(target, call.member * stride + k)
        transpose_out(shifted(source, k * WIDTH), length - k, start, stride)


@per_lane_too(_emit_each)
def emit(call: Call, source: Pointer, length: int, target: Pointer, stride: int) -> None:
    """Writes an output of the members in flight."""
    for k in span(0, length, WIDTH):
        store_first(target, call.member * stride + k, load(source, k), length - k)


def _emit_number_of_each(call: Call, value: Vec, target: Pointer) -> None:
    store_first(target, call.member, value, WIDTH)


@per_lane_too(_emit_number_of_each)
def emit_number(call: Call, value: Vec, target: Pointer) -> None:
    target[call.member] = first(value)


@step
def copy(source: Pointer, target: Pointer, length: int) -> None:
    for k in span(0, length, WIDTH):
        store(target, k, load(source, k))


@step
def spread(source: Pointer, variables: Pointer, length: int, by_variable: Pointer) -> None:
    """From an array by slot."""
    for k in span(0, length, 1):
        by_variable[variables[k]] = source[k]


@step
def fill_with(value: float, target: Pointer, length: int) -> None:
    for k in span(0, length, WIDTH):
        store(target, k, splat(value))


@step
def largest_of(record: Record, array: Pointer, length: int) -> Vec:
    largest = splat(0.0)
    for k in span(0, length, WIDTH):
        largest = maximum(abs(load(array, k)), largest)
    return greatest(record, largest)


@step
def index_of(record: Record, offset: Vec) -> Vec:
    """The row or column at an offset."""
    return offset >> (_LOG_WIDTH if lanes(record) > 1 else 0)


@step
def every_lane() -> Vec:
    return splat(True)


@step
def only(mask: Vec, value: Vec) -> Vec:
    return where(mask, value, 0.0)


@step
def finite(value: Vec) -> Vec:
    return only(abs(value) < inf, value)


@step
def denoised(value: Vec, noise: Vec) -> Vec:
    return only(~(abs(value) <= noise), value)


@step
def clip(value: Vec, lower: Vec, upper: Vec) -> Vec:
    return minimum(upper, maximum(lower, value))


_LOG_WIDTH = WIDTH.bit_length() - 1
