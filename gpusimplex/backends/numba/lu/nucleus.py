"""Gaussian elimination of what the singletons leave, by Markowitz's rule with threshold pivoting.

Columns hold their entries, and rows only the names of their columns. One that outgrows its place in
the pool moves to the end.
"""

from ..host.sparse_records import Active, SparseWorkspace
from ..simd import span, stage, step
from .pivots import NEGLIGIBLE, factors_end, record_pivot

_THRESHOLD = 0.1  # of the largest entry of its column: the least that a pivot may be
_SEARCHED = 4  # columns and rows, among which the best pivot is taken
_SPARE = 4  # entries
_NO_COST = 1 << 62
_CYCLES_PER_ENTRY, _CYCLES_PER_COLUMN = 3, 100


@stage
def eliminate_nucleus(w: SparseWorkspace, count: int) -> bool:
    """A column that depends on the others gets no pivot. Returns whether there was room."""
    longest = max(w.m - w.active.rank, min(count - w.active.rank, w.n))
    if not _gather(w, count, longest):
        return False
    while w.active.rank < w.m:
        row, j = _choose_pivot(w, longest)
        if j < 0:
            break
        if row < 0:
            _withdraw(w, j)
            _relink_rows(w, j)
        elif not _eliminate(w, row, j):
            return False
    return True


@step
def _pool_room(w: SparseWorkspace) -> int:
    return 2 * w.factors.lu_room


@step
def _ring(active: Active, length: int, of_rows: bool) -> int:
    """The link that stands for the ring itself."""
    return active.variable_stride + 2 * length + of_rows


@step
def _link(active: Active, k: int) -> None:
    ring = _ring(active, active.active_length[k], k >= active.columns)
    following = active.next_alike[ring]
    active.next_alike[k], active.previous_alike[k] = following, ring
    active.next_alike[ring] = active.previous_alike[following] = k


@step
def _unlink(active: Active, k: int) -> None:
    following, previous = active.next_alike[k], active.previous_alike[k]
    active.next_alike[previous], active.previous_alike[following] = following, previous


@step
def _gather(w: SparseWorkspace, count: int, longest: int) -> bool:
    active, room = w.active, _pool_room(w)
    for ring in span(_ring(active, 0, False), _ring(active, longest + 1, False), 1):
        active.next_alike[ring] = active.previous_alike[ring] = ring
    active.columns_end = active.rows_end = 0
    for i in span(0, w.m, 1):
        if w.factors.position_of_row[i] < 0:
            row, active.met_in[i] = w.columns + i, -1
            _link(active, row)
            active.active_start[row] = active.rows_end
            active.rows_end += active.active_length[row] + _SPARE
            active.active_stop[row], active.active_length[row] = active.rows_end, 0
    if active.rows_end > room:
        return False
    for k in span(0, count, 1):
        j = active.candidate[k]
        if active.position_of[j] < 0:
            active.active_start[j] = active.columns_end
            active.active_stop[j] = active.columns_end = (
                active.columns_end + active.active_length[j] + _SPARE
            )
            if active.columns_end > room:
                return False
            _gather_column(w, j)
    return True


@step
def _gather_column(w: SparseWorkspace, j: int) -> None:
    matrix, active, end, largest = w.sparse_matrix, w.active, w.active.active_start[j], 0.0
    for t in span(matrix.column_start[j], matrix.column_start[j + 1], 1):
        i, entry = matrix.column_row[t], matrix.column_entry[t]
        if w.factors.position_of_row[i] < 0:
            active.pool_index[end], active.pool_entry[end] = i, entry
            end, largest = end + 1, max(largest, abs(entry))
            _append_to_row(w, w.columns + i, j)
    active.largest_entry[j] = largest
    _link(active, j)


@step
def _end(active: Active, k: int) -> int:
    return active.active_start[k] + active.active_length[k]


@step
def _append_to_row(w: SparseWorkspace, row: int, j: int) -> None:
    w.active.pool_column[_end(w.active, row)] = j
    w.active.active_length[row] += 1


@step
def _remove_from_row(w: SparseWorkspace, row: int, j: int) -> None:
    names, t = w.active.pool_column, w.active.active_start[row]
    while names[t] != j:
        t += 1
    w.active.active_length[row] -= 1
    names[t] = names[_end(w.active, row)]


@step
def _place_in_column(w: SparseWorkspace, j: int, i: int) -> int:
    t = w.active.active_start[j]
    while w.active.pool_index[t] != i:
        t += 1
    return t


@step
def _remove_from_column(w: SparseWorkspace, j: int, t: int) -> None:
    w.active.active_length[j] -= 1
    last, rows, entries = _end(w.active, j), w.active.pool_index, w.active.pool_entry
    rows[t], entries[t] = rows[last], entries[last]


@step
def _choose_pivot(w: SparseWorkspace, longest: int) -> tuple[int, int]:
    """Its row and column. The row is -1 for a column that has none, and both if none is left."""
    active, best, searched = w.active, (_NO_COST, -1, -1), 0
    for length in span(1, longest + 1, 1):
        j = active.next_alike[_ring(active, length, False)]
        while j < w.variable_stride:
            if not active.largest_entry[j] > active.smallest_pivot:
                return -1, j
            best, searched = _best_in_column(w, j, best), searched + 1
            if searched >= _SEARCHED or best[0] <= (length - 1) * (length - 1):
                return best[1], best[2]
            j = active.next_alike[j]
        row = active.next_alike[_ring(active, length, True)]
        while row < w.variable_stride:
            best, searched = _best_in_row(w, row, best), searched + 1
            if best[2] >= 0 and (searched >= _SEARCHED or best[0] <= length * (length - 1)):
                return best[1], best[2]
            row = active.next_alike[row]
    return best[1], best[2]


@step
def _least_pivot(active: Active, j: int) -> float:
    return max(_THRESHOLD * active.largest_entry[j], active.smallest_pivot)


@step
def _best_in_column(w: SparseWorkspace, j: int, best: tuple[int, int, int]) -> tuple[int, int, int]:
    """Each is the fill that a pivot may cause, its row and its column."""
    active, least = w.active, _least_pivot(w.active, j)
    for t in span(active.active_start[j], _end(active, j), 1):
        row = w.columns + active.pool_index[t]
        cost = (active.active_length[j] - 1) * (active.active_length[row] - 1)
        if cost < best[0] and abs(active.pool_entry[t]) >= least:
            best = cost, row - w.columns, j
    return best


@step
def _best_in_row(w: SparseWorkspace, row: int, best: tuple[int, int, int]) -> tuple[int, int, int]:
    active, i = w.active, row - w.columns
    for t in span(active.active_start[row], _end(active, row), 1):
        j = active.pool_column[t]
        cost = (active.active_length[j] - 1) * (active.active_length[row] - 1)
        if cost < best[0]:
            entry = active.pool_entry[_place_in_column(w, j, i)]
            if abs(entry) >= _least_pivot(active, j):
                best = cost, i, j
    return best


@step
def _withdraw(w: SparseWorkspace, j: int) -> None:
    """Takes a column out of its rows, which leave their rings."""
    _unlink(w.active, j)
    for t in span(w.active.active_start[j], _end(w.active, j), 1):
        row = w.columns + w.active.pool_index[t]
        _unlink(w.active, row)
        _remove_from_row(w, row, j)


@step
def _relink_rows(w: SparseWorkspace, j: int) -> None:
    for t in span(w.active.active_start[j], _end(w.active, j), 1):
        _link(w.active, w.columns + w.active.pool_index[t])
        w.active.row_multiplier[w.active.pool_index[t]] = 0.0


@step
def _eliminate(w: SparseWorkspace, i: int, j: int) -> bool:
    active, factors, row, start = w.active, w.factors, w.columns + i, factors_end(w)
    if start + active.active_length[j] + active.active_length[row] > factors.lu_room:
        return False
    _withdraw(w, j)
    place = _place_in_column(w, j, i)
    pivot, middle = active.pool_entry[place], start
    _remove_from_column(w, j, place)
    for t in span(active.active_start[j], _end(active, j), 1):
        below, multiplier = active.pool_index[t], active.pool_entry[t] / pivot
        active.pending_index[middle], active.pending_entry[middle] = below, multiplier
        active.row_multiplier[below], middle = multiplier, middle + 1
        if not _make_room_in_row(w, w.columns + below, active.active_length[row]):
            return False
    end = middle
    for t in span(active.active_start[row], _end(active, row), 1):
        other = active.pool_column[t]
        _unlink(active, other)
        place = _place_in_column(w, other, i)
        entry = active.pool_entry[place]
        active.pending_index[end], active.pending_entry[end] = other, entry
        end += 1
        _remove_from_column(w, other, place)
        if not _subtract_from_column(w, other, entry, start, middle):
            return False
        _link(active, other)
    _relink_rows(w, j)
    record_pivot(w, i, j, pivot, (middle, end))
    return True


@step
def _subtract_from_column(w: SparseWorkspace, j: int, factor: float, start: int, stop: int) -> bool:
    """`factor` times the newest column of L, which lies from `start` to `stop`."""
    active, factors = w.active, w.factors
    rows, entries, visit = active.pool_index, active.pool_entry, active.rank * w.columns + j
    largest, smallest, fill = 0.0, 1.0, stop - start
    factors.factor_work += _CYCLES_PER_COLUMN + _CYCLES_PER_ENTRY * (active.active_length[j] + fill)
    for t in span(active.active_start[j], _end(active, j), 1):
        multiplier = active.row_multiplier[rows[t]]
        entry = entries[t] = entries[t] - factor * multiplier
        largest, smallest = max(largest, abs(entry)), min(smallest, abs(entry))
        active.met_in[rows[t]] = visit
        fill -= multiplier != 0.0
    if fill and not _make_room_in_column(w, j, fill):
        return False
    for t in span(start, stop if fill else start, 1):
        i, entry = active.pending_index[t], -factor * active.pending_entry[t]
        if active.met_in[i] != visit and abs(entry) > NEGLIGIBLE:
            rows[_end(active, j)], entries[_end(active, j)] = i, entry
            active.active_length[j] += 1
            largest = max(largest, abs(entry))
            _append_to_row(w, w.columns + i, j)
    active.largest_entry[j] = largest
    if smallest <= NEGLIGIBLE:
        _drop_cancelled(w, j)
    return True


@stage
def _drop_cancelled(w: SparseWorkspace, j: int) -> None:
    """Only from the rows that this pivot changes, as the others are in their rings."""
    t = w.active.active_start[j]
    while t < _end(w.active, j):
        i = w.active.pool_index[t]
        if abs(w.active.pool_entry[t]) <= NEGLIGIBLE and w.active.row_multiplier[i] != 0.0:
            _remove_from_row(w, w.columns + i, j)
            _remove_from_column(w, j, t)
        else:
            t += 1


@step
def _make_room_in_column(w: SparseWorkspace, j: int, more: int) -> bool:
    active = w.active
    if _end(active, j) + more <= active.active_stop[j]:
        return True
    start, length = active.columns_end, active.active_length[j]
    active.columns_end += 3 * (length + more) // 2 + _SPARE
    if active.columns_end > _pool_room(w):
        return False
    for k in span(0, length, 1):
        active.pool_index[start + k] = active.pool_index[active.active_start[j] + k]
        active.pool_entry[start + k] = active.pool_entry[active.active_start[j] + k]
    active.active_start[j], active.active_stop[j] = start, active.columns_end
    return True


@step
def _make_room_in_row(w: SparseWorkspace, row: int, more: int) -> bool:
    active, names = w.active, w.active.pool_column
    if _end(active, row) + more <= active.active_stop[row]:
        return True
    start, length = active.rows_end, active.active_length[row]
    active.rows_end += 3 * (length + more) // 2 + _SPARE
    if active.rows_end > _pool_room(w):
        return False
    for k in span(0, length, 1):
        names[start + k] = names[active.active_start[row] + k]
    active.active_start[row], active.active_stop[row] = start, active.rows_end
    return True
