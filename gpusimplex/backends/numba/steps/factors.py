"""A member's tableau as a read-only one, its base, plus the two factors of each pivot.

    tableau = row_kept · base · column_kept + Σ column factor ⊗ row factor

A pivot replaces one row and one column, so it zeroes them in all that came before. An iteration
builds the one row and the one column that it needs, and passes over every factor whose multiplier
is zero: in a sparse model, most of them. For ONE_MEMBER only.
"""

from typing import NamedTuple

from ..host.shape import LINE
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    address_of,
    each,
    first,
    fma,
    integers_at,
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
from ..workspace.layout import fill_with, per_lane_too, total
from .lines import (
    Lines,
    combine,
    is_sparse,
    line,
    list_all,
    list_if_long,
    take_multiplier,
    take_multipliers,
    vectors_of,
    without_noise,
)
from .variables import Pivot


@per_lane_too(lambda w: False)
def is_factored(w: Workspace) -> bool:
    return w.factored != 0


class Side(NamedTuple):
    """The rows of a member's tableau, or its columns."""

    base: Lines
    factors: Lines
    kept: Pointer


@step
def stored_rows(w: Workspace, entry: Pointer) -> Lines:
    lists = integers_at(address_of(shifted(entry, w.entry_row_lists)))
    return Lines(shifted(entry, w.entry_tableau), lists, w.columns, w.columns)


@step
def stored_columns(w: Workspace, entry: Pointer) -> Lines:
    lists = integers_at(address_of(shifted(entry, w.entry_column_lists)))
    return Lines(shifted(entry, w.entry_transposed), lists, w.rows, w.rows)


@step
def row_factors(w: Workspace) -> Lines:
    return Lines(w.row_factors, w.row_lists, w.columns, w.columns + LINE)


@step
def column_factors(w: Workspace) -> Lines:
    return Lines(w.column_factors, w.column_lists, w.rows, w.rows + LINE)


@step
def _rows(w: Workspace) -> Side:
    return Side(stored_rows(w, w.base), row_factors(w), w.column_kept)


@step
def _columns(w: Workspace) -> Side:
    return Side(stored_columns(w, w.base), column_factors(w), w.row_kept)


@per_lane_too(lambda w, i: None)
def build_row(w: Workspace, i: int) -> None:
    """Into `w.pivot_row`, with its list in `w.row_vectors`."""
    _build_row(w, i, w.pivot_row)


@per_lane_too(lambda w, j: None)
def build_column(w: Workspace, j: int) -> None:
    _build_column(w, j)


@stage
def _build_row(w: Workspace, i: int, target: Pointer) -> None:
    _build(w, _rows(w), _columns(w), i, target)
    list_if_long(target, w.columns, w.row_vectors)


@stage
def _build_column(w: Workspace, j: int) -> None:
    _build(w, _columns(w), _rows(w), j, w.pivot_column)
    list_if_long(w.pivot_column, w.rows, w.column_vectors)


@step
def _build(w: Workspace, own: Side, other: Side, k: int, target: Pointer) -> None:
    """Line `k` of the tableau: the `own` factors, each times entry `k` of its partner."""
    count = 0
    for t in span(0, w.factor_count, 1):
        count = take_multiplier(w, count, t, line(other.factors, t)[k])
    start, kept = line(own.base, k), other.kept[k] != 0
    sparse = kept and is_sparse(own.base, k)
    combine(w, target, start if kept and not sparse else w.zeros, own.kept, own.factors, count)
    if sparse:
        for j in each(vectors_of(own.base, k)):
            store(target, j, fma(load(start, j), load(own.kept, j), load(target, j)))


@step
def _dot(w: Workspace, factors: Lines, t: int, v: Pointer) -> float:
    product = splat(0.0)
    for k in each(vectors_of(factors, t)):
        product = fma(load(line(factors, t), k), load(v, k), product)
    return first(total(w, product))


@stage
def _times(w: Workspace, v: Pointer, target: Pointer, usual: bool, transposed: bool) -> None:
    """The entry knows its product with the `usual` vector, so only what differs costs work."""
    inner, outer, known, known_product = (
        _rows(w),
        _columns(w),
        w.entry_nonbasic_value,
        w.entry_value,
    )
    if transposed:
        inner, outer, known, known_product = outer, inner, w.entry_basic_cost, w.entry_priced
    reference = shifted(w.base, known) if usual else w.zeros
    for k in span(0, inner.base.length, WIDTH):
        store(w.rate, k, load(v, k) * load(inner.kept, k) - load(reference, k))
    start = shifted(w.base, known_product) if usual else w.zeros
    combine(w, target, start, w.ones, outer.base, take_multipliers(w, w.rate, inner.base.length))
    count = 0
    for t in span(0, w.factor_count, 1):
        count = take_multiplier(w, count, t, _dot(w, inner.factors, t, v))
    if w.factor_count:
        combine(w, target, target, outer.kept, outer.factors, count)


@per_lane_too(lambda w, by_column, by_row, usual: None)
def factored_times(w: Workspace, by_column: Pointer, by_row: Pointer, usual: bool) -> None:
    _times(w, by_column, by_row, usual, False)


@per_lane_too(lambda w, by_row, by_column, usual: None)
def factored_transposed_times(
    w: Workspace, by_row: Pointer, by_column: Pointer, usual: bool
) -> None:
    _times(w, by_row, by_column, usual, True)


@step
def store_factor(w: Workspace, source: Pointer, vectors: Pointer, scale: float, to: Lines) -> float:
    """As the next factor, from its listed `vectors`. Returns its squared length."""
    target, own_vectors = line(to, w.factor_count), vectors_of(to, w.factor_count)
    fill_with(0.0, target, to.length if WIDTH * vectors[0] < to.length else 0)
    squares, count = splat(0.0), 0
    for k in each(vectors):
        entries = without_noise(scale * load(source, k))
        store(target, k, entries)
        squares, count = fma(entries, entries, squares), count + 1
        own_vectors[count] = k
    own_vectors[0] = count
    return first(total(w, squares))


@stage
def _store_turned_row(w: Workspace, column: int, entry: float) -> None:
    w.pivot_row[column] = -1.0
    w.row_squares = store_factor(w, w.pivot_row, w.row_vectors, -1 / entry, row_factors(w))


@per_lane_too(lambda w, pivot: None)
def store_turned_row(w: Workspace, pivot: Pivot) -> None:
    """The pivot row, solved for the entering variable, is the first factor of a pivot."""
    _store_turned_row(w, first(pivot.column), first(pivot.entry))


@per_lane_too(lambda w, costs, pivot, entering_cost: None)
def eliminate_by_factor(w: Workspace, costs: Pointer, pivot: Pivot, entering_cost: Vec) -> None:
    """Updates reduced costs by the turned row."""
    turned, costs[first(pivot.column)] = line(row_factors(w), w.factor_count), 0.0
    if first(entering_cost):
        for j in each(w.row_vectors):
            store(costs, j, fma(entering_cost, load(turned, j), load(costs, j)))


@step
def _raise_weights(w: Workspace, weights: Pointer, factors: Lines, pivot_weight: float) -> None:
    """As Devex does. The weights start exact, and that of the pivot's own line is exact again."""
    for k in each(vectors_of(factors, w.factor_count)):
        entries = load(line(factors, w.factor_count), k)
        store(weights, k, maximum(entries * entries * pivot_weight, load(weights, k)))


@stage
def _add_pivot(w: Workspace, row: int, column: int, entry: float, in_dual: bool) -> None:
    columns, rows = column_factors(w), row_factors(w)
    for t in span(0, w.factor_count, 1):
        line(columns, t)[row] = line(rows, t)[column] = 0.0
    w.row_kept[row] = w.column_kept[column] = 0.0
    w.pivot_column[row] = 1.0
    column_squares = store_factor(w, w.pivot_column, w.column_vectors, 1.0, columns)
    if in_dual:
        _raise_weights(w, w.row_weight, columns, 1.0 + w.row_squares)
        w.row_weight[row] = 1.0 + w.row_squares
    else:
        _raise_weights(w, w.column_weight, rows, column_squares + entry * entry)
        w.column_weight[column] = 1.0 + column_squares / (entry * entry)
    w.factor_count += 1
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
        _build_row(w, i, shifted(w.tableau, i * w.columns))
    drop_factors(w)


@per_lane_too(lambda w: None)
def drop_factors(w: Workspace) -> None:
    w.factored = 0
    list_all(w, w.columns, w.row_vectors)
    list_all(w, w.rows, w.column_vectors)
