"""The pivot: one basic and one nonbasic variable trade places.

The tableau gains the product of two factors: the pivot column and the turned pivot row. Its own
pivot row and column should be replaced, not added to. But they are multiples of the factors, so
adjusting one entry of each factor cancels them, and the update needs no mask. That magnifies
rounding errors by the pivot, so a large one has them cleared instead.

A lane that makes no pivot has -1 for its row and column, and zero for the pivot and its inverse.
"""

from collections.abc import Callable

from .bands import band_height, band_of_zeros, of_band, row_totals, store_band, tableau_band
from .layout import (
    anywhere,
    column_entries,
    lanes,
    nonzero_rows,
    of_row,
    only,
    per_lane_too,
    row_entries,
)
from .reduced_cost import NO_CANDIDATE, note_gain
from .simd import (
    WIDTH,
    Pointer,
    Vec,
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
from .slots import put
from .tiles import Tile, over_tiles
from .workspace import Workspace

Variable = tuple[Vec, Vec, Vec]  # its name, and its lower and upper bound

_SPARSE = 0.6  # share of the rows
_CANCELS_UP_TO = 16.0
_BLOCK = 64  # rows that all tiles pass over before the next, so that memory is read in order


@step
def read_column(w: Workspace, column: Vec) -> None:
    for i in span(0, w.rows, WIDTH):
        store(w.pivot_column, i, column_entries(w, column, i))


@step
def move(w: Workspace, distance: Vec, taken_row: Vec, entering_value: Vec) -> None:
    """Moves the basic variables as the entering one goes `distance`, and gives it `taken_row`."""
    for i in span(0, w.rows, WIDTH):
        value = fma(distance, load(w.pivot_column, i), load(w.basic_value, i))
        store(w.basic_value, i, where(positions(i) == taken_row, entering_value + distance, value))
    w.primal_tol = maximum(w.harris_tol * abs(distance), w.primal_tol)


@step
def trade_slots(w: Workspace, row: Vec, column: Vec, entering: Variable, leaving: Variable) -> None:
    put(w, row, w.rows, (w.basic, w.basic_lower, w.basic_upper), entering)
    put(w, column, w.columns, (w.nonbasic, w.nonbasic_lower, w.nonbasic_upper), leaving)


@step
def turn_in_primal(w: Workspace, row: Vec, column: Vec, pivot: Vec, inverse: Vec, d: Vec) -> Vec:
    """Turns the pivot row, and updates the reduced costs by it. Returns who can still improve."""
    tol, largest = w.dual_tol, splat(NO_CANDIDATE)
    for j in span(0, w.columns, WIDTH):
        turned = turn(w, j, row_entries(w, row, j), column, pivot, inverse)
        reduced_cost = _eliminate(w.reduced_cost, j, column, d, turned)
        largest = maximum(note_gain(w, j, reduced_cost, tol), largest)
    return anywhere(w, largest >= 0.0)


@step
def turn_in_dual(
    w: Workspace, column: Vec, pivot: Vec, inverse: Vec, costs: tuple[Vec, Vec]
) -> None:
    """The same for the row that the ratio test has read, and for both kinds of cost."""
    for j in span(0, w.columns, WIDTH):
        turned = turn(w, j, load(w.pivot_row, j), column, pivot, inverse)
        _eliminate(w.reduced_cost, j, column, costs[0], turned)
        _eliminate(w.working_cost, j, column, costs[1], turned)


@step
def turn(w: Workspace, j: int, entries: Vec, column: Vec, pivot: Vec, inverse: Vec) -> Vec:
    """Solves a vector of the pivot row for the entering variable, and stores it as a factor."""
    entering = positions(j) == column
    turned = where(entering, inverse, entries * -inverse)
    store(w.pivot_row, j, where(entering & ~_is_large(pivot), inverse - 1.0, turned))
    return turned


@step
def _eliminate(costs: Pointer, j: int, column: Vec, entering_cost: Vec, turned: Vec) -> Vec:
    cost = fma(entering_cost, turned, only(positions(j) != column, load(costs, j)))
    store(costs, j, cost)
    return cost


@step
def _is_large(pivot: Vec) -> Vec:
    return abs(pivot) > _CANCELS_UP_TO


@step
def widen_dual_tol(w: Workspace, entering_cost: Vec, inverse: Vec) -> None:
    magnitude = abs(entering_cost) * maximum(abs(inverse), 1.0)
    w.dual_tol = maximum(w.harris_tol * magnitude, w.dual_tol)


@step
def exchange_in_primal(w: Workspace, row: Vec, column: Vec, pivot: Vec) -> None:
    """The rank-1 update by the pivot column and the turned pivot row, with exact column weights."""
    _prepare_column(w, row, column, pivot)
    # Up and down in turn: the rows that one pivot ends on are still in cache for the next.
    rows = shifted(w.every_row, w.m * (int(first(w.nit)) & 1))
    for k in span(0, w.m, _BLOCK):
        _update_and_weigh_columns(w, w.columns, (rows, k, min(k + _BLOCK, w.m)))


@step
def exchange_in_dual(w: Workspace, row: Vec, column: Vec, pivot: Vec) -> bool:
    """The same with exact row weights, or, if it pays to skip the rows that do not change, with
    none. Returns which."""
    rows, count = nonzero_rows(w, w.pivot_column)
    _prepare_column(w, row, column, pivot)
    if lanes(w) > 1 or count > _SPARSE * w.m:
        _update_and_weigh_rows(w)
        return True
    for k in span(0, count, 1):
        factor, start = w.pivot_column[rows[k]], shifted(w.tableau, rows[k] * w.columns)
        for j in span(0, w.columns, WIDTH):
            store(start, j, fma(factor, load(w.pivot_row, j), load(start, j)))
    return False


@step
def _prepare_column(w: Workspace, row: Vec, column: Vec, pivot: Vec) -> None:
    large = _is_large(pivot)
    if some(large):
        _clear_cross(w, where(large, row, -1), where(large, column, -1))
    put(w, row, w.rows, (w.pivot_column,), (where(large, 1.0, 1.0 + pivot),))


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

    def update_tile(w: Workspace, j: int, block: tuple[Pointer, int, int]) -> None:
        rows, start, stop = block
        multiple, entries = load_tile(w.pivot_row, j), shifted(w.tableau, j)
        weight = where(splat(start > 0), load_tile(w.column_weight, j), 1.0)
        for k in span(start, stop, 1):
            i = rows[k]
            new = fma(of_row(w, w.pivot_column, i), multiple, load_tile(entries, i * w.columns))
            store(entries, i * w.columns, new)
            weight = fma(new, new, weight)
        store(w.column_weight, j, weight)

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
