"""The dense form of a tableau: every entry, row by row, with exact edge weights.

A pivot adds the outer product of the pivot column and the scaled pivot row. The tableau's own pivot
row and column should be replaced, not added to. But they are multiples of those two vectors, so
adjusting one entry of each cancels them, and the update needs no mask. That magnifies rounding
errors by the pivot, so a large one has them cleared instead.
"""

from collections.abc import Callable

from ..host.records import Tableau, Terms
from ..host.tuning import SPARSE_UPDATE_FROM, SPARSE_UPDATE_SHARE
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    append_positions,
    filled,
    first,
    fma,
    load,
    maximum,
    positions,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..workspace.bands import (
    band_height,
    band_of_zeros,
    of_band,
    row_totals,
    store_band,
    tableau_band,
)
from ..workspace.layout import (
    column_entries,
    fill_with,
    lanes,
    list_nonzeros,
    nonzero_rows,
    of_row,
    only,
    per_lane_too,
    row_entries,
    set_row,
    total,
)
from ..workspace.slots import put
from ..workspace.tiles import Tile, over_tiles
from .combination import without_noise
from .pivot import DUAL, PRIMAL, CostRows, Pivot

_CANCELS_UP_TO = 16.0


@step
def read_row(tableau: Tableau, row: Vec) -> None:
    for j in span(0, tableau.columns, WIDTH):
        store(tableau.pivot_row, j, row_entries(tableau, row, j))


@step
def read_column(tableau: Tableau, column: Vec) -> None:
    for i in span(0, tableau.rows, WIDTH):
        store(tableau.pivot_column, i, column_entries(tableau, column, i))


@step
def times(tableau: Tableau, by_column: Pointer, by_row: Pointer) -> None:
    for i in span(0, tableau.m, band_height(tableau)):
        value = band_of_zeros(tableau)
        for j in span(0, tableau.columns, WIDTH):
            value = fma(tableau_band(tableau, i, j), load(by_column, j), value)
        store(by_row, i * lanes(tableau), row_totals(tableau, value))


@step
def transposed_times(tableau: Tableau, by_row: Pointer, by_column: Pointer) -> None:
    _sum_rows(tableau, tableau.columns, (by_row, by_column, nonzero_rows(tableau.terms, by_row)))


@over_tiles
def _sum_rows(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def sum_tile(
        tableau: Tableau, j: int, job: tuple[Pointer, Pointer, tuple[Pointer, int]]
    ) -> None:
        by_row, by_column, (rows, count) = job
        sums = load_tile(tableau.zeros, j)
        for k in span(0, count, 1):
            entries = load_tile(tableau.entries, rows[k] * tableau.columns + j)
            sums = fma(of_row(tableau, by_row, rows[k]), entries, sums)
        store(by_column, j, sums)

    return sum_tile


@step
def scale_pivot_row(tableau: Tableau, pivot: Pivot) -> None:
    for j in span(0, tableau.columns, WIDTH):
        _scale_vector(tableau, pivot, j)


@step
def eliminate(tableau: Tableau, pivot: Pivot, cost_rows: CostRows) -> None:
    for j in span(0, tableau.columns, WIDTH):
        scaled_row = _scale_vector(tableau, pivot, j)
        for costs, entering_cost in cost_rows:
            others = only(positions(j) != pivot.column, load(costs, j))
            store(costs, j, fma(entering_cost, scaled_row, others))


@step
def _scale_vector(tableau: Tableau, pivot: Pivot, j: int) -> Vec:
    """Returns one vector of the scaled pivot row, and stores it as the update needs it."""
    entering = positions(j) == pivot.column
    scaled_row = where(entering, pivot.inverse, load(tableau.pivot_row, j) * -pivot.inverse)
    cancels = entering & ~_is_large(pivot.entry)
    store(tableau.pivot_row, j, where(cancels, pivot.inverse - 1.0, scaled_row))
    return scaled_row


@step
def _is_large(entry: Vec) -> Vec:
    return abs(entry) > _CANCELS_UP_TO


@step
def update_in_primal(tableau: Tableau, pivot: Pivot) -> None:
    if not _update_sparsely(tableau, pivot, PRIMAL):
        _prepare_column(tableau, pivot)
        _update_and_weigh_columns(tableau, tableau.columns, tableau.column_weight)


@step
def update_in_dual(tableau: Tableau, pivot: Pivot) -> bool:
    if _update_sparsely(tableau, pivot, DUAL):
        return False
    _prepare_column(tableau, pivot)
    _update_and_weigh_rows(tableau)
    return True


@per_lane_too(lambda tableau, pivot, phase: False)
def _update_sparsely(tableau: Tableau, pivot: Pivot, phase: int) -> bool:
    """Only the rows and the vectors that change, if they are few. Returns whether they were."""
    size, width = tableau.m * tableau.columns, tableau.columns
    if size < SPARSE_UPDATE_FROM:
        return False
    row, column, weights = first(pivot.row), first(pivot.column), tableau.column_weight
    rows = list_nonzeros(tableau.terms, tableau.pivot_column, tableau.rows)
    vectors = _list_changing_vectors(tableau, column)
    if rows * vectors * WIDTH > SPARSE_UPDATE_SHARE * tableau.m * width:
        return False
    for j in span(0, width, WIDTH):
        old = load(tableau.entries, row * width + j)
        store(weights, j, maximum(load(weights, j) - old * old, 1.0))
        store(tableau.entries, row * width + j, splat(0.0))
    tableau.pivot_column[row], tableau.pivot_row[column] = 1.0, first(pivot.inverse)
    weights[column] = 1.0
    for k in span(0, rows, 1):
        i = tableau.terms.listed[k]
        entries = shifted(tableau.entries, i * width)
        entries[column] = 0.0
        _add_to_row(tableau, entries, tableau.pivot_column[i], vectors, phase)
    return True


@step
def _list_changing_vectors(tableau: Tableau, column: int) -> int:
    count = 0
    for j in span(0, tableau.columns, WIDTH):
        tableau.changing[count] = j
        count += some((load(tableau.pivot_row, j) != 0.0) | (positions(j) == column))
    return count


@step
def _add_to_row(tableau: Tableau, row: Pointer, factor: float, vectors: int, phase: int) -> None:
    for k in span(0, vectors, 1):
        j = tableau.changing[k]
        old = load(row, j)
        new = without_noise(fma(factor, load(tableau.pivot_row, j), old))
        store(row, j, new)
        if phase == PRIMAL:
            weight = fma(new - old, new + old, load(tableau.column_weight, j))
            store(tableau.column_weight, j, maximum(weight, 1.0))


@step
def _prepare_column(tableau: Tableau, pivot: Pivot) -> None:
    large = _is_large(pivot.entry)
    if some(large):
        _clear_cross(tableau, where(large, pivot.row, -1), where(large, pivot.column, -1))
    adjusted = where(large, 1.0, 1.0 + pivot.entry)
    put(tableau, pivot.row, tableau.rows, (tableau.pivot_column,), (adjusted,))


def _clear_cross_of_each(tableau: Tableau, row: Vec, column: Vec) -> None:
    for i in span(0, tableau.m, 1):
        on_row, entries = positions(i * WIDTH) == row, shifted(tableau.entries, i * tableau.columns)
        for j in span(0, tableau.columns, WIDTH):
            store(entries, j, only(~on_row & (positions(j) != column), load(entries, j)))


@per_lane_too(_clear_cross_of_each)
def _clear_cross(tableau: Tableau, row: Vec, column: Vec) -> None:
    fill_with(0.0, shifted(tableau.entries, first(row) * tableau.columns), tableau.columns)
    for i in span(0, tableau.m, 1):
        tableau.entries[i * tableau.columns + first(column)] = 0.0


@over_tiles
def _update_and_weigh_columns(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def update_tile(tableau: Tableau, j: int, weights: Pointer) -> None:
        scaled_row, entries = load_tile(tableau.pivot_row, j), shifted(tableau.entries, j)
        weight = filled(scaled_row, 1.0)
        for i in span(0, tableau.m, 1):
            factor = of_row(tableau, tableau.pivot_column, i)
            new = fma(factor, scaled_row, load_tile(entries, i * tableau.columns))
            store(entries, i * tableau.columns, new)
            weight = fma(new, new, weight)
        store(weights, j, weight)

    return update_tile


@step
def _update_and_weigh_rows(tableau: Tableau) -> None:
    for i in span(0, tableau.m, band_height(tableau)):
        factor, squares = of_band(tableau, tableau.pivot_column, i), band_of_zeros(tableau)
        for j in span(0, tableau.columns, WIDTH):
            new = fma(factor, load(tableau.pivot_row, j), tableau_band(tableau, i, j))
            store_band(tableau, i, j, new)
            squares = fma(new, new, squares)
        store(tableau.row_weight, i * lanes(tableau), 1.0 + row_totals(tableau, squares))


@step
def weigh_columns(tableau: Tableau) -> None:
    _weigh_columns(tableau, tableau.columns, tableau.column_weight)


@over_tiles
def _weigh_columns(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def weigh_tile(tableau: Tableau, j: int, weights: Pointer) -> None:
        weight = filled(load_tile(weights, j), 1.0)
        for k in span(j, tableau.m * tableau.columns, tableau.columns):
            weight = fma(load_tile(tableau.entries, k), load_tile(tableau.entries, k), weight)
        store(weights, j, weight)

    return weigh_tile


@stage
def weigh_rows(tableau: Tableau, wanted: Pointer) -> None:
    rows, count = _wanted_rows(tableau.terms, wanted)
    for k in span(0, count, 1):
        squares, entries = splat(0.0), shifted(tableau.entries, rows[k] * tableau.columns)
        for j in span(0, tableau.columns, WIDTH):
            squares = fma(load(entries, j), load(entries, j), squares)
        set_row(tableau, tableau.row_weight, rows[k], 1.0 + total(tableau, squares))


@per_lane_too(lambda terms, wanted: (terms.every_row, terms.m))
def _wanted_rows(terms: Terms, wanted: Pointer) -> tuple[Pointer, int]:
    count = 0
    for i in span(0, terms.rows, WIDTH):
        count = append_positions(terms.listed, count, load(wanted, i) >= 0.0, i)
    return terms.listed, count
