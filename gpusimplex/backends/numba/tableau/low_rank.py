"""The low-rank form of a tableau: a read-only base, plus one rank-1 update for each pivot.

    tableau = row_kept · base · column_kept + Σ update column ⊗ update row

A pivot replaces one row and one column, so it zeroes them in all that came before. An iteration
builds the one row and the one column that it needs, and passes over every update whose multiplier
is zero: in a sparse model, most of them. Only `_rows`, `_columns`, `_build` and `_product` read the
base's entries. For ONE_MEMBER only.
"""

from typing import NamedTuple

from ..host.records import Record, Tableau
from ..host.shape import CACHE_LINE, CachedBasis
from ..simd import (
    WIDTH,
    Pointer,
    each,
    first,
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
from ..workspace.fields import cached_basis_at
from ..workspace.layout import copy, fill_with, total
from .combination import (
    Matrix,
    combine,
    is_sparse,
    list_if_long,
    row_of,
    take_multiplier,
    take_multipliers,
    vectors_of,
    without_noise,
)
from .pivot import DUAL, CostRows, Pivot

Known = tuple[Pointer, Pointer]  # a vector, and its product with the base


class Side(NamedTuple):
    """The rows of a member's tableau, or those of its transpose."""

    base: Matrix
    updates: Matrix
    kept: Pointer


@step
def cached_rows(record: Record, cached: CachedBasis) -> Matrix:
    return Matrix(cached.tableau, cached.row_lists, record.columns, record.columns)


@step
def cached_columns(record: Record, cached: CachedBasis) -> Matrix:
    return Matrix(cached.transposed, cached.column_lists, record.rows, record.rows)


@step
def _base(tableau: Tableau) -> CachedBasis:
    return cached_basis_at(tableau, tableau.base)


@step
def _rows(tableau: Tableau) -> Side:
    length = tableau.columns
    updates = Matrix(tableau.update_rows, tableau.update_row_lists, length, length + CACHE_LINE)
    return Side(cached_rows(tableau, _base(tableau)), updates, tableau.column_kept)


@step
def _columns(tableau: Tableau) -> Side:
    length, lists = tableau.rows, tableau.update_column_lists
    updates = Matrix(tableau.update_columns, lists, length, length + CACHE_LINE)
    return Side(cached_columns(tableau, _base(tableau)), updates, tableau.row_kept)


@step
def start(tableau: Tableau, base: Pointer) -> None:
    tableau.base, tableau.update_count = base, 0
    copy(_base(tableau).row_weight, tableau.row_weight, tableau.rows)
    copy(_base(tableau).column_weight, tableau.column_weight, tableau.columns)
    fill_with(1.0, tableau.row_kept, tableau.rows)
    fill_with(1.0, tableau.column_kept, tableau.columns)


@step
def write_entries(tableau: Tableau) -> None:
    for i in span(0, tableau.rows, 1):
        read_row(tableau, i, shifted(tableau.entries, i * tableau.columns))


@stage
def read_row(tableau: Tableau, i: int, target: Pointer) -> None:
    _build(tableau, _rows(tableau), _columns(tableau), i, target)
    list_if_long(target, tableau.columns, tableau.row_vectors)


@stage
def read_column(tableau: Tableau, j: int) -> None:
    _build(tableau, _columns(tableau), _rows(tableau), j, tableau.pivot_column)
    list_if_long(tableau.pivot_column, tableau.rows, tableau.column_vectors)


@step
def _build(tableau: Tableau, own: Side, other: Side, k: int, target: Pointer) -> None:
    """Row `k` of the `own` side: each of its updates, times entry `k` of that update's partner."""
    terms, count = tableau.terms, 0
    for t in span(0, tableau.update_count, 1):
        count = take_multiplier(terms, count, t, row_of(other.updates, t)[k])
    base, kept = row_of(own.base, k), other.kept[k] != 0
    sparse = kept and is_sparse(own.base, k)
    start = base if kept and not sparse else terms.zeros
    combine(terms, target, start, own.kept, own.updates, count)
    if sparse:
        for j in each(vectors_of(own.base, k)):
            store(target, j, fma(load(base, j), load(own.kept, j), load(target, j)))


@step
def known_values(tableau: Tableau) -> Known:
    return _base(tableau).nonbasic_value, _base(tableau).basic_value


@step
def known_prices(tableau: Tableau) -> Known:
    return _base(tableau).basic_cost, _base(tableau).priced


@stage
def times(tableau: Tableau, by_column: Pointer, by_row: Pointer, known: Known) -> None:
    _product(tableau, _rows(tableau), _columns(tableau), by_column, by_row, known)


@stage
def transposed_times(tableau: Tableau, by_row: Pointer, by_column: Pointer, known: Known) -> None:
    _product(tableau, _columns(tableau), _rows(tableau), by_row, by_column, known)


@step
def _product(
    tableau: Tableau, inner: Side, outer: Side, v: Pointer, target: Pointer, known: Known
) -> None:
    """Only where `v` differs from the known vector does the base cost work."""
    terms, length, (known_vector, known_product) = tableau.terms, inner.base.length, known
    for k in span(0, length, WIDTH):
        store(tableau.difference, k, load(v, k) * load(inner.kept, k) - load(known_vector, k))
    count = take_multipliers(terms, tableau.difference, length)
    combine(terms, target, known_product, terms.ones, outer.base, count)
    count = 0
    for t in span(0, tableau.update_count, 1):
        count = take_multiplier(terms, count, t, _dot(tableau, inner.updates, t, v))
    if tableau.update_count:
        combine(terms, target, target, outer.kept, outer.updates, count)


@step
def _dot(record: Record, updates: Matrix, t: int, v: Pointer) -> float:
    product = splat(0.0)
    for k in each(vectors_of(updates, t)):
        product = fma(load(row_of(updates, t), k), load(v, k), product)
    return first(total(record, product))


@step
def _store_row(tableau: Tableau, factor: float) -> float:
    """The pivot row, times `factor`, as the next update's row. Returns its squared length."""
    return _store(tableau, tableau.pivot_row, tableau.row_vectors, factor, _rows(tableau).updates)


@step
def _store_column(tableau: Tableau, column: Pointer, factor: float) -> float:
    return _store(tableau, column, tableau.column_vectors, factor, _columns(tableau).updates)


@step
def _store(tableau: Tableau, source: Pointer, vectors: Pointer, factor: float, to: Matrix) -> float:
    target, own_vectors = row_of(to, tableau.update_count), vectors_of(to, tableau.update_count)
    fill_with(0.0, target, to.length if WIDTH * vectors[0] < to.length else 0)
    squares, count = splat(0.0), 0
    for k in each(vectors):
        entries = without_noise(factor * load(source, k))
        store(target, k, entries)
        squares, count = fma(entries, entries, squares), count + 1
        own_vectors[count] = k
    own_vectors[0] = count
    return first(total(tableau, squares))


@stage
def scale_pivot_row(tableau: Tableau, column: int, entry: float) -> None:
    """The pivot row, solved for the entering variable, is the row of the pivot's update."""
    tableau.pivot_row[column] = -1.0
    tableau.row_squares = _store_row(tableau, -1 / entry)


@step
def eliminate(tableau: Tableau, pivot: Pivot, cost_rows: CostRows) -> None:
    scale_pivot_row(tableau, first(pivot.column), first(pivot.entry))
    scaled_row = row_of(_rows(tableau).updates, tableau.update_count)
    for costs, entering_cost in cost_rows:
        costs[first(pivot.column)] = 0.0
        if first(entering_cost):
            for j in each(tableau.row_vectors):
                store(costs, j, fma(entering_cost, load(scaled_row, j), load(costs, j)))


@stage
def update(tableau: Tableau, row: int, column: int, entry: float, phase: int) -> None:
    """The pivot column completes the update whose row has been stored."""
    columns, rows, newest = _columns(tableau).updates, _rows(tableau).updates, tableau.update_count
    for t in span(0, newest, 1):
        row_of(columns, t)[row] = row_of(rows, t)[column] = 0.0
    tableau.row_kept[row] = tableau.column_kept[column] = 0.0
    tableau.pivot_column[row] = 1.0
    column_squares = _store_column(tableau, tableau.pivot_column, 1.0)
    if phase == DUAL:
        _raise_weights(tableau.row_weight, columns, newest, 1.0 + tableau.row_squares)
        tableau.row_weight[row] = 1.0 + tableau.row_squares
    else:
        _raise_weights(tableau.column_weight, rows, newest, column_squares + entry * entry)
        tableau.column_weight[column] = 1.0 + column_squares / (entry * entry)
    tableau.update_count += 1


@step
def _raise_weights(weights: Pointer, updates: Matrix, t: int, pivot_weight: float) -> None:
    """As Devex does. The weights start exact, and that of the pivot's own edge is exact again."""
    for k in each(vectors_of(updates, t)):
        entries = load(row_of(updates, t), k)
        store(weights, k, maximum(entries * entries * pivot_weight, load(weights, k)))


@step
def add_to_column(tableau: Tableau, column: int, by_row: Pointer) -> None:
    """An update that is no pivot."""
    fill_with(0.0, tableau.pivot_row, tableau.columns)
    tableau.pivot_row[column] = 1.0
    list_if_long(tableau.pivot_row, tableau.columns, tableau.row_vectors)
    _add_outer_product(tableau, by_row, 1.0)


@step
def add_multiples_of_row(tableau: Tableau, row: int, by_row: Pointer, factor: float) -> None:
    """Another: to each row, its element of `by_row` times `factor` times that `row`."""
    read_row(tableau, row, tableau.pivot_row)
    _add_outer_product(tableau, by_row, factor)


@stage
def _add_outer_product(tableau: Tableau, by_row: Pointer, factor: float) -> None:
    list_if_long(by_row, tableau.rows, tableau.column_vectors)
    _store_row(tableau, 1.0)
    _store_column(tableau, by_row, factor)
    tableau.update_count += 1
