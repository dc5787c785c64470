"""A member whose matrix differs from the shared one in a few columns: each is one more update.

Adding `δ` to column `j` moves the basic variables by some `u` for each unit of that variable. If it
is nonbasic, `u` is added to its column of the tableau. If it is basic, in row `p`, the tableau
gains `u` times its row `p`, over `1 - u[p]`.
"""

from math import inf

from ..host.records import Basis, Call, Lp, Scratch, SharedStart, Tableau, Workspace
from ..host.scatter import COLUMNS, COUNT, PLACES
from ..simd import (
    FIRST_LEVEL,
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
from ..steps.install import swap_in
from ..steps.read import find_matrix
from ..tableau.interface import read_column, read_row, times
from ..tableau.low_rank import add_multiples_of_row, add_to_column
from ..tableau.pivot import Pivot
from ..workspace.layout import fill_with, given, list_nonzeros

_AHEAD = 384  # entries
_LEAST_DIVISOR = 1e-3  # under this, the changed basis is nearly singular


@stage
def find_changed_columns(w: Workspace) -> bool:
    """Lists and copies them. Returns whether they are few and finite."""
    lp = w.lp
    find_matrix(w.call, lp)
    fill_with(0.0, w.scratch.is_changed, w.columns)
    if w.call.matrix_buffer >= 0:
        _mark_sampled_columns(w.call, w.shared, w.scratch)
    else:
        _mark_differing_columns(w.shared, lp, w.scratch)
    count, sound = list_nonzeros(w.terms, w.scratch.is_changed, w.columns), True
    for k in span(0, count if count <= lp.most_changed else 0, 1):
        j = lp.changed_column[k] = w.terms.listed[k]
        for i in span(0, w.rows, 1):
            entry = lp.own_columns[k * w.rows + i] = floats_at(lp.source_row[i])[j]
            sound &= abs(entry) < inf
    lp.changed_count = count
    return sound and count <= lp.most_changed


@step
def _mark_sampled_columns(call: Call, shared: SharedStart, scratch: Scratch) -> None:
    """The shared matrix differs from their base only where there are samples."""
    row = shifted(call.buffers, call.matrix_buffer * COLUMNS)
    for k in span(0, row[COUNT], 1):
        place = integers_at(row[PLACES])[k]
        if call.given_A[place] != shared.shared_matrix[place]:
            scratch.is_changed[place % call.n] = 1.0


@step
def _mark_differing_columns(shared: SharedStart, lp: Lp, scratch: Scratch) -> None:
    """Bound by memory, so it has no branch, and reads ahead into the next member."""
    for i in span(0, scratch.m, 1):
        for j in span(0, scratch.columns, WIDTH):
            prefetch(floats_at(lp.source_row[i]), j + _AHEAD, FIRST_LEVEL)
            usual = load_first(shared.shared_matrix, i * lp.n + j, lp.n - j)
            differs = given(lp, i, j) != usual
            store(scratch.is_changed, j, where(differs, 1.0, load(scratch.is_changed, j)))


@stage
def apply_changes(w: Workspace) -> bool:
    """To a member that has just been started from a cached basis. Returns whether that worked."""
    for k in span(0, w.lp.changed_count, 1):
        _measure_change(w, k)
        row = _slot_of(w.lp.changed_column[k], w.basis.basic, w.rows)
        if row >= 0 and not abs(1.0 - w.scratch.response[row]) >= _LEAST_DIVISOR:
            if not _make_nonbasic(w.basis, w.tableau, row):
                return False
            _measure_change(w, k)
            row = -1
        _add_change(w.lp, w.basis, w.tableau, w.scratch, k, row)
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
    """Leaves `u` in `scratch.response`."""
    lp, scratch = w.lp, w.scratch
    j = lp.changed_column[k]
    fill_with(0.0, scratch.column_change, w.columns)
    for i in span(0, w.rows, WIDTH):
        change = load(lp.own_columns, k * w.rows + i) - load(w.shared.transposed, j * w.rows + i)
        change = change * (lp.scale[j] * load(lp.inverse_scale, w.columns + i))
        store(scratch.column_change, w.columns + i, change)
    for column in span(0, w.columns, WIDTH):
        change = gather(scratch.column_change, load(w.basis.nonbasic, column))
        store(scratch.nonbasic_change, column, change)
    times(w.tableau, scratch.nonbasic_change, scratch.response)
    for i in span(0, w.rows, WIDTH):
        own = gather(scratch.column_change, load(w.basis.basic, i))
        store(scratch.response, i, own - load(scratch.response, i))


@step
def _add_change(lp: Lp, basis: Basis, tableau: Tableau, scratch: Scratch, k: int, row: int) -> None:
    if row >= 0:
        add_multiples_of_row(tableau, row, scratch.response, 1.0 / (1.0 - scratch.response[row]))
    else:
        column = _slot_of(lp.changed_column[k], basis.nonbasic, basis.columns)
        add_to_column(tableau, column, scratch.response)


@step
def _make_nonbasic(basis: Basis, tableau: Tableau, row: int) -> bool:
    """By the largest entry of its row."""
    read_row(tableau, splat(row))
    column, largest = -1, _LEAST_DIVISOR
    for j in span(0, tableau.n, 1):
        if abs(tableau.pivot_row[j]) > largest:
            column, largest = j, abs(tableau.pivot_row[j])
    if column >= 0:
        read_column(tableau, splat(column))
        entry = splat(tableau.pivot_column[row])
        swap_in(basis, tableau, Pivot(splat(row), splat(column), entry, 1.0 / entry))
    return column >= 0
