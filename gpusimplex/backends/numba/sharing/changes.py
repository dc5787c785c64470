"""A member whose matrix differs from the model's in a few columns: each is one more factor.

Adding `δ` to column `j` moves the basic variables by some `u` for each unit of that variable. If it
is nonbasic, `u` is added to its column of the tableau. If it is basic, in row `p`, the tableau
gains `u` times its row `p`, over `1 - u[p]`.
"""

from math import inf

from ..host.windows import COLUMNS, COUNT, PLACES
from ..simd import (
    WIDTH,
    Pointer,
    floats_at,
    gather,
    integers_at,
    load,
    load_first,
    prefetch,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..steps.exchange import read_column
from ..steps.factors import build_row, column_factors, factored_times, row_factors, store_factor
from ..steps.install import swap_in
from ..steps.lines import list_if_long
from ..steps.read import find_matrix
from ..steps.variables import Pivot
from ..workspace.fields import Workspace
from ..workspace.layout import fill_with, given, list_nonzeros

_AHEAD = 384  # entries
_LEAST_DIVISOR = 1e-3  # under this, the changed basis is nearly singular


@stage
def find_changed_columns(w: Workspace) -> bool:
    """Lists and copies them. Returns whether they are few and finite."""
    find_matrix(w)
    fill_with(0.0, w.gap, w.columns)
    if w.matrix_window >= 0:
        _mark_sampled_columns(w)
    else:
        _mark_differing_columns(w)
    count, sound = list_nonzeros(w, w.gap, w.columns), True
    for k in span(0, count if count <= w.most_changed else 0, 1):
        j = w.changed_column[k] = w.listed[k]
        for i in span(0, w.rows, 1):
            entry = w.own_columns[k * w.rows + i] = floats_at(w.source_row[i])[j]
            sound &= abs(entry) < inf
    w.changed_count = count
    return sound and count <= w.most_changed


@step
def _mark_sampled_columns(w: Workspace) -> None:
    """The model's matrix differs from their base only where there are samples."""
    row = shifted(w.windows, w.matrix_window * COLUMNS)
    for k in span(0, row[COUNT], 1):
        place = integers_at(row[PLACES])[k]
        if w.given_A[place] != w.shared_matrix[place]:
            w.gap[place % w.n] = 1.0


@step
def _mark_differing_columns(w: Workspace) -> None:
    """Bound by memory, so it has no branch, and reads ahead into the next member."""
    for i in span(0, w.m, 1):
        for j in span(0, w.columns, WIDTH):
            prefetch(floats_at(w.source_row[i]), j + _AHEAD, True)
            differs = given(w, i, j) != load_first(w.shared_matrix, i * w.n + j, w.n - j)
            store(w.gap, j, where(differs, 1.0, load(w.gap, j)))


@stage
def apply_changes(w: Workspace) -> bool:
    """To a member that has just been started from an entry. Returns whether that worked."""
    for k in span(0, w.changed_count, 1):
        _measure_change(w, k)
        row = _slot_of(w.changed_column[k], w.basic, w.rows)
        if row >= 0 and not abs(1.0 - w.gap[row]) >= _LEAST_DIVISOR:
            if not _make_nonbasic(w, row):
                return False
            _measure_change(w, k)
            row = -1
        _add_change(w, k, row)
    return True


@step
def _slot_of(variable: int, variables: Pointer, length: int) -> int:
    for k in span(0, length, WIDTH):
        if some(load(variables, k) == variable):
            while variables[k] != variable:
                k += 1
            return k
    return -1


@stage
def _measure_change(w: Workspace, k: int) -> None:
    """Leaves `u` in `w.gap`."""
    j = w.changed_column[k]
    fill_with(0.0, w.ray, w.columns)
    for i in span(0, w.rows, WIDTH):
        change = load(w.own_columns, k * w.rows + i) - load(w.transposed, j * w.rows + i)
        store(w.ray, w.columns + i, change * (w.unit[j] * load(w.per_unit, w.columns + i)))
    for column in span(0, w.columns, WIDTH):
        store(w.gain, column, gather(w.ray, load(w.nonbasic, column)))
    factored_times(w, w.gain, w.gap, False)
    for i in span(0, w.rows, WIDTH):
        store(w.gap, i, gather(w.ray, load(w.basic, i)) - load(w.gap, i))


@step
def _add_change(w: Workspace, k: int, row: int) -> None:
    scale = 1.0
    if row >= 0:
        build_row(w, row)
        scale = 1.0 / (1.0 - w.gap[row])
    else:
        fill_with(0.0, w.pivot_row, w.columns)
        w.pivot_row[_slot_of(w.changed_column[k], w.nonbasic, w.columns)] = 1.0
        list_if_long(w.pivot_row, w.columns, w.row_vectors)
    list_if_long(w.gap, w.rows, w.column_vectors)
    store_factor(w, w.pivot_row, w.row_vectors, 1.0, row_factors(w))
    store_factor(w, w.gap, w.column_vectors, scale, column_factors(w))
    w.factor_count += 1


@step
def _make_nonbasic(w: Workspace, row: int) -> bool:
    """By the largest entry of its row."""
    build_row(w, row)
    column, largest = -1, _LEAST_DIVISOR
    for j in span(0, w.n, 1):
        if abs(w.pivot_row[j]) > largest:
            column, largest = j, abs(w.pivot_row[j])
    if column >= 0:
        read_column(w, splat(column))
        swap_in(w, Pivot(splat(row), splat(column), splat(w.pivot_column[row])))
    return column >= 0
