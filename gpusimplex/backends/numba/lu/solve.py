"""Solves with the basis and with its transpose. The right-hand side is put into `lu.solving`.

Each triangle is applied a column at a time, and only where the solution is not zero. Looking for
those places takes one comparison for each vector, so no list of them is kept.
"""

from ..host.sparse_records import Lu
from ..simd import (
    WIDTH,
    Pointer,
    append_positions,
    load,
    some,
    span,
    splat,
    stage,
    step,
    store,
)
from ..workspace.layout import fill_with
from .pivots import NEGLIGIBLE
from .update import factors_of

Entries = tuple[Pointer, Pointer]  # indices and values


@step
def add_to_row(lu: Lu, i: int, value: float) -> None:
    """Of the right-hand side for `solve`."""
    lu.solving[factors_of(lu).position_of_row[i]] += value


@step
def set_slot(lu: Lu, slot: int, value: float) -> None:
    """Of the right-hand side for `solve_transposed`."""
    lu.solving[lu.position_of_slot[slot]] = value


@stage
def solve(lu: Lu, by_slot: Pointer, is_entering: bool) -> None:
    """With `is_entering`, the right-hand side is minus the column that an update may bring in."""
    _solve_lower(lu)
    _apply_etas(lu)
    if is_entering:
        _write_down(lu, lu.spike_start, -1.0)
    _solve_upper(lu)
    count = 0
    for k in span(0, lu.rows + lu.eta_count, WIDTH):
        values = load(lu.solving, k) * load(lu.inverse_pivot, k)
        count = append_positions(lu.nonzero_at, count, abs(values) > NEGLIGIBLE, k)
        store(lu.solved, k, values)
        store(lu.solving, k, splat(0.0))
    fill_with(0.0, by_slot, lu.rows)
    for k in span(0, count, 1):
        by_slot[lu.slot_at[lu.nonzero_at[k]]] = lu.solved[lu.nonzero_at[k]]


@stage
def solve_transposed(lu: Lu, solution: Entries, leaving: int) -> int:
    """Lists the nonzeros by row, and returns their count. `leaving` is -1, or the slot whose unit
    vector is the right-hand side, and which an update may replace."""
    position = lu.position_of_slot[leaving] if leaving >= 0 else 0
    _solve_upper_transposed(lu, position & -WIDTH)
    if leaving >= 0:
        _write_down(lu, lu.eta_start, 1.0 / lu.inverse_pivot[position])
    _apply_etas_transposed(lu)
    _solve_lower_transposed(lu)
    (rows, values), count, row_at = solution, _list_nonzeros(lu), factors_of(lu).row_at
    for k in span(0, count, 1):
        rows[k], values[k] = row_at[lu.nonzero_at[k]], lu.solving[lu.nonzero_at[k]]
    fill_with(0.0, lu.solving, lu.rows)
    return count


@step
def _list_nonzeros(lu: Lu) -> int:
    count = 0
    for k in span(0, lu.rows + lu.eta_count, WIDTH):
        count = append_positions(lu.nonzero_at, count, abs(load(lu.solving, k)) > NEGLIGIBLE, k)
    return count


@step
def _write_down(lu: Lu, starts: Pointer, factor: float) -> None:
    """After the last update's, where it counts only once `replace_column` has been called."""
    start, count = starts[lu.eta_count], _list_nonzeros(lu)
    for k in span(0, count, 1):
        p = lu.update_index[start + k] = lu.nonzero_at[k]
        lu.update_entry[start + k] = factor * lu.solving[p]
    starts[lu.eta_count + 1] = start + count


@step
def _subtract(x: Pointer, factor: float, entries: Entries, starts: Pointer, k: int) -> None:
    index, values = entries
    for t in span(starts[k], starts[k + 1], 1):
        x[index[t]] -= factor * values[t]


@step
def _dot(lu: Lu, starts: Pointer, k: int) -> float:
    """Two sums, so that one need not wait for the other."""
    x, index, values = lu.solving, lu.update_index, lu.update_entry
    start, stop, even, odd = starts[k], starts[k + 1], 0.0, 0.0
    for t in span(start, stop - 1, 2):
        even += x[index[t]] * values[t]
        odd += x[index[t + 1]] * values[t + 1]
    if (stop - start) & 1:
        even += x[index[stop - 1]] * values[stop - 1]
    return even + odd


@step
def _solve_lower(lu: Lu) -> None:
    factors, x = factors_of(lu), lu.solving
    entries, starts = (factors.factor_index, factors.factor_entry), factors.factor_start
    for k in span(factors.first_of_lower & -WIDTH, lu.rows, WIDTH):
        if some(abs(load(x, k)) > NEGLIGIBLE):
            for p in span(k, k + WIDTH, 1):
                if abs(x[p]) > NEGLIGIBLE:
                    _subtract(x, x[p], entries, starts, 2 * p)


@step
def _apply_etas(lu: Lu) -> None:
    for k in span(0, lu.eta_count, 1):
        lu.solving[lu.rows + k] = _dot(lu, lu.eta_start, k)
        lu.solving[lu.replaced[k]] = 0.0


@step
def _solve_upper(lu: Lu) -> None:
    """But for the division by the pivots."""
    factors, x, inverse = factors_of(lu), lu.solving, lu.inverse_pivot
    for back in span(0, lu.eta_count, 1):
        k = lu.eta_count - 1 - back
        value = x[lu.rows + k] * inverse[lu.rows + k]
        if abs(value) > NEGLIGIBLE:
            _subtract(x, value, (lu.update_index, lu.update_entry), lu.spike_start, k)
    entries, starts = (factors.crossed_index, factors.crossed_entry), factors.crossed_start
    for back in span(0, lu.rows - factors.first_of_upper, WIDTH):
        k = lu.rows - WIDTH - back
        if some(abs(load(x, k) * load(inverse, k)) > NEGLIGIBLE):
            for lane in span(0, WIDTH, 1):
                p = k + WIDTH - 1 - lane
                if abs(x[p] * inverse[p]) > NEGLIGIBLE:
                    _subtract(x, x[p] * inverse[p], entries, starts, 2 * p + 1)


@step
def _solve_upper_transposed(lu: Lu, first_nonzero: int) -> None:
    factors, x, inverse = factors_of(lu), lu.solving, lu.inverse_pivot
    entries, starts = (factors.factor_index, factors.factor_entry), factors.factor_start
    for k in span(first_nonzero, lu.rows, WIDTH):
        if some(load(x, k) != 0.0):
            for p in span(k, k + WIDTH, 1):
                value = x[p] = x[p] * inverse[p]
                if abs(value) > NEGLIGIBLE:
                    _subtract(x, value, entries, starts, 2 * p + 1)
    for k in span(0, lu.eta_count, 1):
        p = lu.rows + k
        x[p] = (x[p] - _dot(lu, lu.spike_start, k)) * inverse[p] if inverse[p] != 0.0 else 0.0


@step
def _apply_etas_transposed(lu: Lu) -> None:
    for back in span(0, lu.eta_count, 1):
        k = lu.eta_count - 1 - back
        value, lu.solving[lu.rows + k] = lu.solving[lu.rows + k], 0.0
        if abs(value) > NEGLIGIBLE:
            _subtract(lu.solving, -value, (lu.update_index, lu.update_entry), lu.eta_start, k)


@step
def _solve_lower_transposed(lu: Lu) -> None:
    factors, x = factors_of(lu), lu.solving
    entries, starts = (factors.crossed_index, factors.crossed_entry), factors.crossed_start
    for back in span(0, lu.rows - factors.first_of_lower, WIDTH):
        k = lu.rows - WIDTH - back
        if some(abs(load(x, k)) > NEGLIGIBLE):
            for lane in span(0, WIDTH, 1):
                p = k + WIDTH - 1 - lane
                if abs(x[p]) > NEGLIGIBLE:
                    _subtract(x, x[p], entries, starts, 2 * p)
