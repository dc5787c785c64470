"""Solves with the basis and with its transpose. The right-hand side is put into `lu.solving`.

A sweep applies one triangle, a vector of positions at a time, and passes over those in which the
solution is zero. It takes all the entries of the others in one loop: most columns have two or
three, and a loop or a test for each would cost more in mispredicted branches than the zeros do.
"""

from ..host.sparse_records import LOWER, LOWER_TRANSPOSED, UPPER, UPPER_TRANSPOSED, Lu
from ..simd import (
    WIDTH,
    Pointer,
    append_positions,
    each,
    load,
    shifted,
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
    _sweep(lu, LOWER, 0 if is_entering else factors_of(lu).first_of_lower)
    _apply_etas(lu)
    if is_entering:
        _write_down(lu, lu.spike_start, -1.0)
    _apply_spikes(lu)
    _sweep(lu, UPPER, 0)
    _divide(lu)
    for k in span(lu.rows, lu.rows + lu.eta_count, WIDTH):
        store(lu.solving, k, load(lu.solving, k) * load(lu.inverse_pivot, k))
    fill_with(0.0, by_slot, lu.rows)
    for k in span(0, _list_nonzeros(lu), 1):
        by_slot[lu.slot_at[lu.nonzero_at[k]]] = lu.solving[lu.nonzero_at[k]]
    _clear(lu)


@stage
def solve_transposed(lu: Lu, solution: Entries, leaving: int) -> int:
    """Lists the nonzeros by row, and returns their count. `leaving` is -1, or the slot whose unit
    vector is the right-hand side, and which an update may replace."""
    position = lu.position_of_slot[leaving] if leaving >= 0 else 0
    _sweep(lu, UPPER_TRANSPOSED, position)
    _divide(lu)
    _apply_spikes_transposed(lu)
    if leaving >= 0:
        _write_down(lu, lu.eta_start, 1.0 / lu.inverse_pivot[position])
    _apply_etas_transposed(lu)
    _sweep(lu, LOWER_TRANSPOSED, 0)
    (rows, values), count, row_at = solution, _list_nonzeros(lu), factors_of(lu).row_at
    for k in span(0, count, 1):
        rows[k], values[k] = row_at[lu.nonzero_at[k]], lu.solving[lu.nonzero_at[k]]
    _clear(lu)
    return count


@step
def _sweep(lu: Lu, sweep: int, first: int) -> None:
    """One triangle, but for the division by the pivots. Lists the vectors that it leaves nonzero.
    A forward sweep begins at position `first`."""
    factors, x, count = factors_of(lu), lu.solving, 0
    start = shifted(factors.sweep_start, sweep * lu.rows)
    divides = UPPER <= sweep <= UPPER_TRANSPOSED
    for turn in span(first & -WIDTH, lu.rows, WIDTH):
        k = lu.rows - WIDTH - turn if sweep & 1 else turn
        if not some(load(x, k) != 0.0):
            continue
        values = load(x, k) * load(lu.inverse_pivot, k) if divides else load(x, k)
        if not some(abs(values) > NEGLIGIBLE):
            store(x, k, splat(0.0))
            continue
        count += 1
        lu.nonzero_vectors[count] = k
        for t in span(start[turn], start[turn + WIDTH], 1):
            source, entry = factors.sweep_source[t], factors.sweep_entry[t]
            if divides:
                entry *= lu.inverse_pivot[source]
            x[factors.sweep_target[t]] -= entry * x[source]
    lu.nonzero_vectors[0] = count


@step
def _divide(lu: Lu) -> None:
    for k in each(lu.nonzero_vectors):
        store(lu.solving, k, load(lu.solving, k) * load(lu.inverse_pivot, k))


@step
def _list_nonzeros(lu: Lu) -> int:
    """After a sweep."""
    count = 0
    for k in each(lu.nonzero_vectors):
        count = append_positions(lu.nonzero_at, count, abs(load(lu.solving, k)) > NEGLIGIBLE, k)
    for k in span(lu.rows, lu.rows + lu.eta_count, WIDTH):
        count = append_positions(lu.nonzero_at, count, abs(load(lu.solving, k)) > NEGLIGIBLE, k)
    return count


@step
def _clear(lu: Lu) -> None:
    for k in each(lu.nonzero_vectors):
        store(lu.solving, k, splat(0.0))
    fill_with(0.0, shifted(lu.solving, lu.rows), lu.eta_count)


@step
def _write_down(lu: Lu, starts: Pointer, factor: float) -> None:
    """After the last update's, where it counts only once `replace_column` has been called."""
    start, count = starts[lu.eta_count], _list_nonzeros(lu)
    for k in span(0, count, 1):
        p = lu.update_index[start + k] = lu.nonzero_at[k]
        lu.update_entry[start + k] = factor * lu.solving[p]
    starts[lu.eta_count + 1] = start + count


@step
def _subtract(lu: Lu, factor: float, starts: Pointer, k: int) -> None:
    for t in span(starts[k], starts[k + 1], 1):
        lu.solving[lu.update_index[t]] -= factor * lu.update_entry[t]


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
def _apply_etas(lu: Lu) -> None:
    for k in span(0, lu.eta_count, 1):
        lu.solving[lu.rows + k] = _dot(lu, lu.eta_start, k)
        lu.solving[lu.replaced[k]] = 0.0


@step
def _apply_spikes(lu: Lu) -> None:
    for back in span(0, lu.eta_count, 1):
        k = lu.eta_count - 1 - back
        value = lu.solving[lu.rows + k] * lu.inverse_pivot[lu.rows + k]
        if abs(value) > NEGLIGIBLE:
            _subtract(lu, value, lu.spike_start, k)


@step
def _apply_spikes_transposed(lu: Lu) -> None:
    x, inverse = lu.solving, lu.inverse_pivot
    for k in span(0, lu.eta_count, 1):
        p = lu.rows + k
        x[p] = (x[p] - _dot(lu, lu.spike_start, k)) * inverse[p] if inverse[p] != 0.0 else 0.0


@step
def _apply_etas_transposed(lu: Lu) -> None:
    for back in span(0, lu.eta_count, 1):
        k = lu.eta_count - 1 - back
        value, lu.solving[lu.rows + k] = lu.solving[lu.rows + k], 0.0
        if abs(value) > NEGLIGIBLE:
            _subtract(lu, -value, lu.eta_start, k)
