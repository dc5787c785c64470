"""The rank-1 update of the tableau.

The tableau gains the product of two factors: the pivot column and the turned pivot row. Its own
pivot row and column should be replaced, not added to. But they are multiples of the factors, so
adjusting one entry of each factor cancels them, and the update needs no mask. That magnifies
rounding errors by the pivot, so a large one has them cleared instead.
"""

from collections.abc import Callable

from ..simd import (
    WIDTH,
    Pointer,
    Vec,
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
from ..workspace.fields import Workspace
from ..workspace.layout import (
    column_entries,
    lanes,
    list_nonzeros,
    of_row,
    only,
    per_lane_too,
)
from ..workspace.slots import put
from ..workspace.tiles import Tile, over_tiles
from .factors import add_pivot, build_column, is_factored
from .lines import without_noise
from .reduced_cost import measure_columns
from .variables import Pivot

_SPARSE = 0.6  # share of the tableau
_LARGE_TABLEAU = 2**13  # entries; in a smaller one, looking for zeros costs more than it saves
_CANCELS_UP_TO = 16.0


@step
def read_column(w: Workspace, column: Vec) -> None:
    if is_factored(w):
        build_column(w, first(column))
        return
    for i in span(0, w.rows, WIDTH):
        store(w.pivot_column, i, column_entries(w, column, i))


@step
def turn(w: Workspace, j: int, entries: Vec, column: Vec, pivot: Vec, inverse: Vec) -> Vec:
    """Solves a vector of the pivot row for the entering variable, and stores it as a factor."""
    entering = positions(j) == column
    turned = where(entering, inverse, entries * -inverse)
    store(w.pivot_row, j, where(entering & ~_is_large(pivot), inverse - 1.0, turned))
    return turned


@step
def _is_large(pivot: Vec) -> Vec:
    return abs(pivot) > _CANCELS_UP_TO


@step
def exchange_in_primal(w: Workspace, pivot: Pivot) -> None:
    """The rank-1 update by the pivot column and the turned pivot row, with exact column weights."""
    if is_factored(w):
        add_pivot(w, pivot, False)
        if not is_factored(w):
            measure_columns(w)
        return
    if _update_sparsely(w, pivot, True):
        return
    _prepare_column(w, pivot)
    _update_and_weigh_columns(w, w.columns, w.column_weight)


@step
def exchange_in_dual(w: Workspace, pivot: Pivot) -> bool:
    """The same with exact row weights, or, if it pays to skip the rows that do not change, with
    none. Returns which."""
    if is_factored(w):
        add_pivot(w, pivot, True)
        return is_factored(w)
    if _update_sparsely(w, pivot, False):
        return False
    _prepare_column(w, pivot)
    _update_and_weigh_rows(w)
    return True


@per_lane_too(lambda w, pivot, weigh: False)
def _update_sparsely(w: Workspace, pivot: Pivot, weigh: bool) -> bool:
    """Only the rows and the vectors that change, if they are few. Returns whether they were."""
    if w.m * w.columns < _LARGE_TABLEAU:
        return False
    row, column = first(pivot.row), first(pivot.column)
    rows, vectors = list_nonzeros(w, w.pivot_column, w.rows), _list_changing_vectors(w, column)
    if rows * vectors * WIDTH > _SPARSE * w.m * w.columns:
        return False
    for j in span(0, w.columns, WIDTH):
        old = load(w.tableau, row * w.columns + j)
        store(w.column_weight, j, maximum(load(w.column_weight, j) - old * old, 1.0))
        store(w.tableau, row * w.columns + j, splat(0.0))
    w.pivot_column[row], w.pivot_row[column] = 1.0, 1 / first(pivot.entry)
    w.column_weight[column] = 1.0
    for k in span(0, rows, 1):
        start = shifted(w.tableau, w.listed[k] * w.columns)
        start[column] = 0.0
        _add_to_row(w, start, w.pivot_column[w.listed[k]], vectors, weigh)
    return True


@step
def _list_changing_vectors(w: Workspace, column: int) -> int:
    count = 0
    for j in span(0, w.columns, WIDTH):
        w.changing[count] = j
        count += some((load(w.pivot_row, j) != 0.0) | (positions(j) == column))
    return count


@step
def _add_to_row(w: Workspace, row: Pointer, factor: float, vectors: int, weigh: bool) -> None:
    for k in span(0, vectors, 1):
        j = w.changing[k]
        old = load(row, j)
        new = without_noise(fma(factor, load(w.pivot_row, j), old))
        store(row, j, new)
        if weigh:
            weight = fma(new - old, new + old, load(w.column_weight, j))
            store(w.column_weight, j, maximum(weight, 1.0))


@step
def _prepare_column(w: Workspace, pivot: Pivot) -> None:
    row, column, entry = pivot
    large = _is_large(entry)
    if some(large):
        _clear_cross(w, where(large, row, -1), where(large, column, -1))
    put(w, row, w.rows, (w.pivot_column,), (where(large, 1.0, 1.0 + entry),))


def _clear_cross_of_each(w: Workspace, row: Vec, column: Vec) -> None:
    for i in span(0, w.m, 1):
        on_row = positions(i * WIDTH) == row
        for j in span(0, w.columns, WIDTH):
            k = i * w.columns + j
            store(w.tableau, k, only(~on_row & (positions(j) != column), load(w.tableau, k)))


@per_lane_too(_clear_cross_of_each)
def _clear_cross(w: Workspace, row: Vec, column: Vec) -> None:
    for j in span(0, w.columns, WIDTH):
        store(w.tableau, first(row) * w.columns + j, splat(0.0))
    for i in span(0, w.m, 1):
        w.tableau[i * w.columns + first(column)] = 0.0


@over_tiles
def _update_and_weigh_columns(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def update_tile(w: Workspace, j: int, weights: Pointer) -> None:
        multiple, entries = load_tile(w.pivot_row, j), shifted(w.tableau, j)
        weight = filled(multiple, 1.0)
        for i in span(0, w.m, 1):
            new = fma(of_row(w, w.pivot_column, i), multiple, load_tile(entries, i * w.columns))
            store(entries, i * w.columns, new)
            weight = fma(new, new, weight)
        store(weights, j, weight)

    return update_tile


@step
def _update_and_weigh_rows(w: Workspace) -> None:
    for i in span(0, w.m, band_height(w)):
        factor, squares = of_band(w, w.pivot_column, i), band_of_zeros(w)
        for j in span(0, w.columns, WIDTH):
            new = fma(factor, load(w.pivot_row, j), tableau_band(w, i, j))
            store_band(w, i, j, new)
            squares = fma(new, new, squares)
        store(w.row_weight, i * lanes(w), 1.0 + row_totals(w, squares))
