"""Pivots that change no other entry: on a column, or a row, that has only one left.

Most of a real model's basis goes this way. The candidates are read row by row from a copy in the
pool.
"""

from ..host.sparse_records import SparseWorkspace
from ..simd import span, stage, step
from .pivots import factors_end, record_pivot


@stage
def eliminate_singletons(w: SparseWorkspace, count: int) -> bool:
    """Of the first `count` candidates. Returns whether there was room."""
    if _count_entries(w, count) > w.factors.lu_room:
        return False
    _copy_rows(w, count)
    _eliminate_columns(w, count)
    w.factors.first_of_lower = w.active.rank
    _eliminate_rows(w)
    return True


@step
def _count_entries(w: SparseWorkspace, count: int) -> int:
    """Of the structural columns."""
    matrix, active, entries = w.sparse_matrix, w.active, 0
    active.rank = active.pending_start[0] = 0
    for i in span(0, w.m, 1):
        active.active_length[w.columns + i], w.factors.position_of_row[i] = 0, -1
    for k in span(0, count, 1):
        j = active.candidate[k]
        if j < w.columns:
            start, stop = matrix.column_start[j], matrix.column_start[j + 1]
            active.position_of[j], active.active_length[j] = -1, stop - start
            entries += stop - start
            for t in span(start, stop, 1):
                active.active_length[w.columns + matrix.column_row[t]] += 1
    return entries


@step
def _copy_rows(w: SparseWorkspace, count: int) -> None:
    matrix, active, end = w.sparse_matrix, w.active, 0
    for row in span(w.columns, w.columns + w.m, 1):
        active.active_start[row] = active.active_stop[row] = end
        end += active.active_length[row]
    for k in span(0, count, 1):
        j = active.candidate[k]
        if j < w.columns:
            for t in span(matrix.column_start[j], matrix.column_start[j + 1], 1):
                row = w.columns + matrix.column_row[t]
                place = active.active_stop[row]
                active.pool_index[place] = j
                active.pool_entry[place] = matrix.column_entry[t]
                active.active_stop[row] = place + 1


@step
def _eliminate_columns(w: SparseWorkspace, count: int) -> None:
    matrix, active, queued, done = w.sparse_matrix, w.active, 0, 0
    for k in span(0, count, 1):
        j = active.singletons[queued] = active.candidate[k]
        queued += (j < w.columns) & (active.active_length[j] == 1)
    for k in span(0, count, 1):
        if active.candidate[k] >= w.columns:
            logical = active.candidate[k]
            queued = _take_row(w, logical - w.columns, logical, 1.0, queued)
    while done < queued:
        j = active.singletons[done]
        done += 1
        if active.active_length[j] == 1:
            t = matrix.column_start[j]
            while w.factors.position_of_row[matrix.column_row[t]] >= 0:
                t += 1
            if abs(matrix.column_entry[t]) > active.smallest_pivot:
                queued = _take_row(w, matrix.column_row[t], j, matrix.column_entry[t], queued)


@step
def _take_row(w: SparseWorkspace, i: int, variable: int, entry: float, queued: int) -> int:
    """It becomes a row of U. Queues the columns that this leaves with one entry."""
    active = w.active
    start = end = factors_end(w)
    for t in span(active.active_start[w.columns + i], active.active_stop[w.columns + i], 1):
        j = active.pool_index[t]
        active.pending_index[end], active.pending_entry[end] = j, active.pool_entry[t]
        end += j != variable
        left = active.active_length[j] = active.active_length[j] - 1
        active.singletons[queued] = j
        queued += left == 1
    record_pivot(w, i, variable, entry, (start, end))
    return queued


@step
def _eliminate_rows(w: SparseWorkspace) -> None:
    active, factors, queued, done = w.active, w.factors, 0, 0
    for i in span(0, w.m, 1):
        active.singletons[queued] = i
        queued += (factors.position_of_row[i] < 0) & (active.active_length[w.columns + i] == 1)
    while done < queued:
        i = active.singletons[done]
        done += 1
        if active.active_length[w.columns + i] == 1:
            t = active.active_start[w.columns + i]
            while active.position_of[active.pool_index[t]] >= 0:
                t += 1
            entry = active.pool_entry[t]
            if abs(entry) > active.smallest_pivot:
                queued = _take_column(w, i, active.pool_index[t], entry, queued)


@step
def _take_column(w: SparseWorkspace, pivot_row: int, j: int, entry: float, queued: int) -> int:
    """It becomes a column of L. Queues the rows that this leaves with one entry."""
    matrix, active, factors, end = w.sparse_matrix, w.active, w.factors, factors_end(w)
    for t in span(matrix.column_start[j], matrix.column_start[j + 1], 1):
        i = matrix.column_row[t]
        if factors.position_of_row[i] < 0 and i != pivot_row:
            active.pending_index[end], active.pending_entry[end] = i, matrix.column_entry[t] / entry
            end += 1
            left = active.active_length[w.columns + i] = active.active_length[w.columns + i] - 1
            active.singletons[queued] = i
            queued += left == 1
    record_pivot(w, pivot_row, j, entry, (end, end))
    return queued
