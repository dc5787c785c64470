"""The pivot: one basic and one nonbasic variable trade places."""

from collections.abc import Callable

from .layout import (
    column_entries,
    nonzero_rows,
    of_row,
    only,
    per_lane_too,
    pick,
    put,
    row_entries,
)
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
    span,
    splat,
    step,
    store,
    tile_loader,
    tile_positions,
    where,
)
from .workspace import Workspace

_BLOCK = 64  # rows that all tiles pass over before the next, so that memory is read in order


@step
def read_column(w: Workspace, column: Vec) -> None:
    for i in span(0, w.rows, WIDTH):
        store(w.pivot_column, i, column_entries(w, column, i))


@step
def read_row(w: Workspace, row: Vec) -> None:
    for j in span(0, w.columns, WIDTH):
        store(w.pivot_row, j, row_entries(w, row, j))


@step
def move(
    w: Workspace, row: Vec, column: Vec, distance: Vec, bound: Vec, going: Vec, pivots: Vec
) -> None:
    """Moves the entering variable by `distance`, and the basic variables with it.

    In the members that `pivots`, it takes the leaving one's row; that comes to rest on `bound`.
    In the others that are `going`, it comes to rest on `bound` itself.
    """
    old, taken = pick(w, w.nonbasic_value, column), where(pivots, row, -1)
    put(w, w.nonbasic_value, column, where(going, bound, old))
    distance = only(going, distance)
    for i in span(0, w.rows, WIDTH):
        value = fma(distance, load(w.pivot_column, i), load(w.basic_value, i))
        store(w.basic_value, i, where(positions(i) == taken, old + distance, value))
    w.primal_tol = maximum(w.harris_tol * abs(distance), w.primal_tol)
    w.nit += where(going, 1.0, 0.0)


@step
def pivot(w: Workspace, row: Vec, column: Vec, active: Vec, weigh: bool) -> Vec:
    """For the `active` members, whose pivot row and column have been read. Returns 1 / pivot."""
    _swap(w, w.basic_lower, row, w.nonbasic_lower, column, active)
    _swap(w, w.basic_upper, row, w.nonbasic_upper, column, active)
    inverse = exchange(w, row, column, active, weigh)
    eliminate(w, w.reduced_cost, column, pick(w, w.reduced_cost, column), inverse, active)
    return inverse


@step
def eliminate(
    w: Workspace, costs: Pointer, column: Vec, entering: Vec, inverse: Vec, active: Vec
) -> None:
    """Brings a row of costs up to date with the pivot just made."""
    entering, taken = only(active, entering), where(active, column, -1)
    for j in span(0, w.columns, WIDTH):
        kept = only(positions(j) != taken, load(costs, j))
        store(costs, j, fma(entering, load(w.pivot_row, j), kept))
    magnitude = abs(entering) * maximum(abs(inverse), 1.0)
    w.dual_tol = maximum(w.harris_tol * magnitude, w.dual_tol)


@step
def exchange(w: Workspace, row: Vec, column: Vec, active: Vec, weigh: bool) -> Vec:
    """The rank-1 update. Leaves the new pivot row, and returns the reciprocal of the pivot.

    If `weigh`, it also leaves exact column weights; if not, it skips rows that do not change.
    """
    _swap(w, w.basic, row, w.nonbasic, column, active)
    inverse = only(active, 1.0 / pick(w, w.pivot_column, row))
    row, column = where(active, row, -1), where(active, column, -1)
    for j in span(0, w.columns, WIDTH):
        store(
            w.pivot_row, j, where(positions(j) == column, inverse, load(w.pivot_row, j) * -inverse)
        )
        store(w.column_weight, j, splat(1.0))
    _clear_row(w, row)
    rows, count = (w.every_row, w.m) if weigh else nonzero_rows(w, w.pivot_column)
    for k in span(0, count, _BLOCK):
        block, length, j = shifted(rows, k), min(_BLOCK, count - k), 0
        while j + 4 * WIDTH <= w.columns:
            j = _update_4(w, block, length, j, row, column)
        if j + 2 * WIDTH <= w.columns:
            j = _update_2(w, block, length, j, row, column)
        if j < w.columns:
            _update_1(w, block, length, j, row, column)
    return inverse


def _factor_of_one(w: Workspace, row: Vec) -> None:
    for i in span(0, w.rows, WIDTH):
        store(w.pivot_column, i, where(positions(i) == row, 1.0, load(w.pivot_column, i)))


@per_lane_too(_factor_of_one)
def _clear_row(w: Workspace, row: Vec) -> None:
    """The new pivot row is then the old one, taken as zero, plus once the new: like any other."""
    w.pivot_column[first(row)] = 1.0
    for j in span(0, w.columns, WIDTH):
        store(w.tableau, first(row) * w.columns + j, splat(0.0))


@per_lane_too(lambda w, i, row: positions(i * WIDTH) != row)
def _is_kept(w: Workspace, i: int, row: Vec) -> Vec:
    return splat(True)


def _tile_update(vectors: int) -> Callable[..., int]:
    """A tile's part of the pivot row, and of the weights, stays in registers down the rows."""
    load_tile, positions_of_tile = tile_loader(vectors), tile_positions(vectors)

    @step
    def update(w: Workspace, rows: Pointer, count: int, j: int, row: Vec, column: Vec) -> int:
        multiple, weight = load_tile(w.pivot_row, j), load_tile(w.column_weight, j)
        kept, tile = positions_of_tile(j) != column, shifted(w.tableau, j)
        for k in span(0, count, 1):
            i = rows[k]
            old = where(kept & _is_kept(w, i, row), load_tile(tile, i * w.columns), 0.0)
            new = fma(of_row(w, w.pivot_column, i), multiple, old)
            store(tile, i * w.columns, new)
            weight = fma(new, new, weight)
        store(w.column_weight, j, weight)
        return j + vectors * WIDTH

    return update


_update_1, _update_2, _update_4 = map(_tile_update, (1, 2, 4))


@step
def _swap(
    w: Workspace, by_row: Pointer, row: Vec, by_column: Pointer, column: Vec, active: Vec
) -> None:
    leaving, entering = pick(w, by_row, row), pick(w, by_column, column)
    put(w, by_row, row, where(active, entering, leaving))
    put(w, by_column, column, where(active, leaving, entering))
