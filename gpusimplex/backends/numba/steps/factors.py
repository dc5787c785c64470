"""A member's tableau as a read-only one, its base, plus the two factors of each pivot.

    tableau = row_kept · base · column_kept + Σ column factor ⊗ row factor

A pivot replaces one row and one column, so it zeroes them in all that came before. An iteration
builds the one row and the one column that it needs, and passes over every factor whose multiplier
is zero: in a sparse model, most of them. Of a sparse factor it reads only the nonzeros.
For ONE_MEMBER only.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    address_of,
    append_positions,
    first,
    floats_at,
    fma,
    load,
    maximum,
    shifted,
    span,
    splat,
    stage,
    step,
    store,
)
from ..workspace.fields import Workspace
from ..workspace.layout import denoised, list_nonzeros, per_lane_too, total
from ..workspace.shape import LINE, SPARSE_FACTOR
from ..workspace.tiles import Tile, over_tiles
from .variables import Pivot

_STORED_NOISE = 1e-14  # left in a stored tableau or factor, it would make the zeros cost work


@per_lane_too(lambda w: False)
def is_factored(w: Workspace) -> bool:
    return w.factored != 0


class Factors(NamedTuple):
    """The row factors, or the column factors."""

    entries: Pointer
    lists: Pointer  # for each, the count of its nonzeros and, if those are few, their places
    kept: Pointer
    length: int
    most_listed: int


@step
def column_factors(w: Workspace) -> Factors:
    return Factors(w.column_factors, w.column_lists, w.row_kept, w.rows, w.rows // SPARSE_FACTOR)


@step
def row_factors(w: Workspace) -> Factors:
    most_listed = w.columns // SPARSE_FACTOR
    return Factors(w.row_factors, w.row_lists, w.column_kept, w.columns, most_listed)


@step
def factor(factors: Factors, t: int) -> Pointer:
    return shifted(factors.entries, t * (factors.length + LINE))


@step
def _nonzeros(factors: Factors, t: int) -> Pointer:
    return shifted(factors.lists, t * (factors.most_listed + 1 + WIDTH))


@step
def without_noise(entries: Vec) -> Vec:
    return denoised(entries, splat(_STORED_NOISE))


@step
def list_line(w: Workspace, count: int, line: Pointer, multiplier: float) -> int:
    """Appends a line for `combine` unless its multiplier is zero, with no branch."""
    w.line[count], w.multiplier[count] = address_of(line), multiplier
    return count + (multiplier != 0)


@over_tiles
def _combine(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def combine_tile(w: Workspace, j: int, job: tuple[Pointer, Pointer, Pointer, int]) -> None:
        target, start, kept, count = job
        entries = load_tile(start, j) * load_tile(kept, j)
        for k in span(0, count, 1):
            entries = fma(w.multiplier[k], load_tile(floats_at(w.line[k]), j), entries)
        store(target, j, entries)

    return combine_tile


@stage
def combine(
    w: Workspace, target: Pointer, start: Pointer, kept: Pointer, length: int, count: int
) -> None:
    """`target = start · kept + Σ multiplier · line`."""
    _combine(w, length, (target, start, kept, count))


@per_lane_too(lambda w, i, target: None)
def build_row(w: Workspace, i: int, target: Pointer) -> None:
    start = shifted(w.base, w.entry_tableau + i * w.columns) if w.row_kept[i] else w.zeros
    _build(w, row_factors(w), column_factors(w), i, start, target)


@per_lane_too(lambda w, j, target: None)
def build_column(w: Workspace, j: int, target: Pointer) -> None:
    start = shifted(w.base, w.entry_transposed + j * w.rows) if w.column_kept[j] else w.zeros
    _build(w, column_factors(w), row_factors(w), j, start, target)


@stage
def _build(
    w: Workspace, own: Factors, other: Factors, k: int, start: Pointer, target: Pointer
) -> None:
    """Line `k` of the tableau: the `own` factors, each times entry `k` of its partner."""
    dense = sparse = 0
    for t in span(0, w.factor_count, 1):
        multiplier, is_sparse = factor(other, t)[k], _nonzeros(own, t)[0] <= own.most_listed
        dense = list_line(w, dense, factor(own, t), multiplier * (not is_sparse))
        w.sparse_factor[sparse] = t
        sparse += is_sparse & (multiplier != 0)
    combine(w, target, start, own.kept, own.length, dense)
    for s in span(0, sparse, 1):
        t = w.sparse_factor[s]
        multiplier, entries, nonzeros = factor(other, t)[k], factor(own, t), _nonzeros(own, t)
        for place in span(1, nonzeros[0] + 1, 1):
            target[nonzeros[place]] += multiplier * entries[nonzeros[place]]


@step
def list_lines(w: Workspace, lines: Pointer, stride: int, multipliers: Pointer, length: int) -> int:
    count = list_nonzeros(w, multipliers, length)
    for k in span(0, count, 1):
        w.line[k] = address_of(shifted(lines, w.listed[k] * stride))
        w.multiplier[k] = multipliers[w.listed[k]]
    return count


@step
def _dot(w: Workspace, one: Pointer, other: Pointer, length: int) -> float:
    product = splat(0.0)
    for k in span(0, length, WIDTH):
        product = fma(load(one, k), load(other, k), product)
    return first(total(w, product))


@stage
def _times(w: Workspace, v: Pointer, target: Pointer, usual: bool, transposed: bool) -> None:
    """The entry knows its product with the `usual` vector, so only what differs costs work."""
    inner, outer = row_factors(w), column_factors(w)
    known, known_product, lines = w.entry_nonbasic_value, w.entry_value, w.entry_transposed
    if transposed:
        inner, outer = outer, inner
        known, known_product, lines = w.entry_basic_cost, w.entry_priced, w.entry_tableau
    reference = shifted(w.base, known) if usual else w.zeros
    for k in span(0, inner.length, WIDTH):
        store(w.rate, k, load(v, k) * load(inner.kept, k) - load(reference, k))
    count = list_lines(w, shifted(w.base, lines), outer.length, w.rate, inner.length)
    start = shifted(w.base, known_product) if usual else w.zeros
    combine(w, target, start, w.ones, outer.length, count)
    count = 0
    for t in span(0, w.factor_count, 1):
        count = list_line(w, count, factor(outer, t), _dot(w, factor(inner, t), v, inner.length))
    if w.factor_count:
        combine(w, target, target, outer.kept, outer.length, count)


@per_lane_too(lambda w, by_column, by_row, usual: None)
def factored_times(w: Workspace, by_column: Pointer, by_row: Pointer, usual: bool) -> None:
    _times(w, by_column, by_row, usual, False)


@per_lane_too(lambda w, by_row, by_column, usual: None)
def factored_transposed_times(
    w: Workspace, by_row: Pointer, by_column: Pointer, usual: bool
) -> None:
    _times(w, by_row, by_column, usual, True)


@step
def store_factor(w: Workspace, source: Pointer, scale: float, factors: Factors) -> float:
    """As the next of `factors`. Returns its squared length."""
    target, nonzeros = factor(factors, w.factor_count), _nonzeros(factors, w.factor_count)
    squares, count = splat(0.0), 0
    for k in span(0, factors.length, WIDTH):
        entries = without_noise(scale * load(source, k))
        store(target, k, entries)
        squares = fma(entries, entries, squares)
        if count <= factors.most_listed:
            count = append_positions(shifted(nonzeros, 1), count, entries != 0.0, k)
    nonzeros[0] = count
    return first(total(w, squares))


@stage
def _store_turned_row(w: Workspace, column: int, entry: float) -> None:
    w.pivot_row[column] = -1.0
    w.row_squares = store_factor(w, w.pivot_row, -1 / entry, row_factors(w))


@per_lane_too(lambda w, pivot: None)
def store_turned_row(w: Workspace, pivot: Pivot) -> None:
    """The pivot row, solved for the entering variable, is the first factor of a pivot."""
    _store_turned_row(w, first(pivot.column), first(pivot.entry))


@per_lane_too(lambda w, costs, pivot, entering_cost: None)
def eliminate_by_factor(w: Workspace, costs: Pointer, pivot: Pivot, entering_cost: Vec) -> None:
    """Updates reduced costs by the turned row."""
    turned = factor(row_factors(w), w.factor_count)
    costs[first(pivot.column)] = 0.0
    for j in span(0, w.columns if first(entering_cost) else 0, WIDTH):
        store(costs, j, fma(entering_cost, load(turned, j), load(costs, j)))


@step
def _raise_weights(weights: Pointer, factor: Pointer, length: int, pivot_weight: float) -> None:
    """As Devex does. The weights start exact, and that of the pivot's own line is exact again."""
    for k in span(0, length, WIDTH):
        entries = load(factor, k)
        store(weights, k, maximum(entries * entries * pivot_weight, load(weights, k)))


@stage
def _add_pivot(w: Workspace, row: int, column: int, entry: float, in_dual: bool) -> None:
    columns, rows = column_factors(w), row_factors(w)
    for t in span(0, w.factor_count, 1):
        factor(columns, t)[row] = factor(rows, t)[column] = 0.0
    w.row_kept[row] = w.column_kept[column] = 0.0
    w.pivot_column[row] = 1.0
    column_squares = store_factor(w, w.pivot_column, 1.0, columns)
    by_row, by_column = factor(columns, w.factor_count), factor(rows, w.factor_count)
    w.factor_count += 1
    if in_dual:
        _raise_weights(w.row_weight, by_row, w.rows, 1.0 + w.row_squares)
        w.row_weight[row] = 1.0 + w.row_squares
    else:
        _raise_weights(w.column_weight, by_column, w.columns, column_squares + entry * entry)
        w.column_weight[column] = 1.0 + column_squares / (entry * entry)
    if w.factor_count == w.most_factors:
        own_tableau(w)


@per_lane_too(lambda w, pivot, in_dual: None)
def add_pivot(w: Workspace, pivot: Pivot, in_dual: bool) -> None:
    """The pivot column is the second factor."""
    _add_pivot(w, first(pivot.row), first(pivot.column), first(pivot.entry), in_dual)


@stage
def own_tableau(w: Workspace) -> None:
    """From here on the member has a dense tableau of its own."""
    for i in span(0, w.rows if w.factored else 0, 1):
        build_row(w, i, shifted(w.tableau, i * w.columns))
    w.factored = 0
