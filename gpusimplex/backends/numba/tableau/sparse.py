"""The sparse form of a tableau: minus the inverse of the basis, times the nonbasic columns.

A column is one solve with the factors of the basis. A row is a transposed solve, and then a sum of
the matrix's rows. For SPARSE_MEMBER only.
"""

from ..host.sparse_records import SINGULAR, SOUND, SparseWorkspace
from ..lu.factorise import SMALLEST_PIVOT, factorise
from ..lu.pivots import NEGLIGIBLE
from ..lu.solve import Entries, add_to_row, set_slot, solve, solve_transposed
from ..lu.update import is_worn, replace_column
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    each,
    first,
    fma,
    gather,
    load,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
)
from ..workspace.layout import fill_with, list_nonzeros, only
from .combination import list_vectors
from .pivot import CostRows, Pivot

_AGREEMENT = 1e-9  # of a pivot's size: by more than this, its row and column show worn factors


@step
def read_row(w: SparseWorkspace, row: Vec) -> None:
    _read_row(w, first(row))


@step
def read_column(w: SparseWorkspace, column: Vec) -> None:
    _read_column(w, first(column))


@stage
def _read_row(w: SparseWorkspace, row: int) -> None:
    tableau, form, count = w.tableau, w.form, 0
    inverse_row = form.inverse_index, form.inverse_entry
    set_slot(w.lu, row, 1.0)
    form.inverse_count = solve_transposed(w.lu, inverse_row, row)
    _sum_rows(w, inverse_row, form.inverse_count)
    for j in span(0, w.columns, WIDTH):
        entries = _taken_sums(w, j)
        store(tableau.pivot_row, j, entries)
        tableau.row_vectors[count + 1] = j
        count += some(entries != 0.0)
    tableau.row_vectors[0] = count


@stage
def _read_column(w: SparseWorkspace, column: int) -> None:
    _subtract_column(w, w.basis.nonbasic[column], 1.0)
    solve(w.lu, w.tableau.pivot_column, True)
    list_vectors(w.tableau.pivot_column, w.rows, 0.0, w.tableau.column_vectors)


@step
def _subtract_column(w: SparseWorkspace, variable: int, factor: float) -> None:
    matrix = w.sparse_matrix
    for t in span(matrix.column_start[variable], matrix.column_start[variable + 1], 1):
        add_to_row(w.lu, matrix.column_row[t], -factor * matrix.column_entry[t])


@stage
def _sum_rows(w: SparseWorkspace, multipliers: Entries, count: int) -> None:
    """Subtracts them from `form.sums`, by slot. What lands past the columns is never read."""
    matrix, sums, slot_of = w.sparse_matrix, w.form.sums, w.form.slot_of
    if count * matrix.row_cycles > matrix.slice_cycles:
        _sum_all_rows(w, multipliers, count)
        return
    for k in span(0, count, 1):
        i, multiplier = multipliers[0][k], multipliers[1][k]
        for t in span(matrix.row_start[i], matrix.row_start[i + 1], 1):
            sums[slot_of[matrix.row_variable[t]]] -= multiplier * matrix.row_entry[t]


@step
def _sum_all_rows(w: SparseWorkspace, multipliers: Entries, count: int) -> None:
    """By the slices of steps/products.py, which are in the caller's units."""
    shared, by_variable, y = w.shared, w.form.unslotted, w.form.unscaled
    by_row = shifted(by_variable, w.columns)
    fill_with(0.0, by_row, w.rows)
    for k in span(0, count, 1):
        by_row[multipliers[0][k]] = -multipliers[1][k]
    for i in span(0, w.rows, WIDTH):
        store(y, i, load(by_row, i) * -load(w.lp.inverse_scale, w.columns + i))
    for j in span(0, w.columns, WIDTH):
        sums, start = splat(0.0), shifted(shared.by_column_start, j // WIDTH)
        for k in span(start[0], start[1], WIDTH):
            factors = gather(y, load(shared.by_column_index, k))
            sums = fma(load(shared.by_column_value, k), factors, sums)
        store(by_variable, j, sums * load(w.lp.scale, j))
    for j in span(0, w.columns, WIDTH):
        store(w.form.sums, j, gather(by_variable, load(w.form.variable_in, j)))


@step
def _taken_sums(w: SparseWorkspace, j: int) -> Vec:
    sums = load(w.form.sums, j)
    store(w.form.sums, j, splat(0.0))
    return only(abs(sums) > NEGLIGIBLE, sums)


@stage
def times(w: SparseWorkspace, by_column: Pointer, by_row: Pointer) -> None:
    for k in span(0, list_nonzeros(w.terms, by_column, w.columns), 1):
        j = w.terms.listed[k]
        _subtract_column(w, w.basis.nonbasic[j], by_column[j])
    solve(w.lu, by_row, False)


@stage
def transposed_times(w: SparseWorkspace, by_row: Pointer, by_column: Pointer) -> None:
    multipliers = w.form.sum_index, w.form.sum_entry
    _sum_rows(w, multipliers, solve_by_slot(w, by_row))
    for j in span(0, w.columns, WIDTH):
        store(by_column, j, _taken_sums(w, j))


@step
def solve_by_slot(w: SparseWorkspace, by_row: Pointer) -> int:
    """With the transposed basis, into `form.sum_index` and `form.sum_entry`."""
    for k in span(0, list_nonzeros(w.terms, by_row, w.rows), 1):
        set_slot(w.lu, w.terms.listed[k], by_row[w.terms.listed[k]])
    return solve_transposed(w.lu, (w.form.sum_index, w.form.sum_entry), -1)


@step
def eliminate(w: SparseWorkspace, pivot: Pivot, cost_rows: CostRows) -> None:
    for costs, entering_cost in cost_rows:
        factor = -entering_cost * pivot.inverse
        if first(entering_cost):
            for j in each(w.tableau.row_vectors):
                store(costs, j, fma(factor, load(w.tableau.pivot_row, j), load(costs, j)))
        costs[first(pivot.column)] = -first(factor)


@stage
def update(w: SparseWorkspace, row: int, column: int) -> None:
    """Once the two variables have traded slots."""
    w.form.slot_of[w.basis.basic[row]] = w.columns + row
    w.form.slot_of[w.basis.nonbasic[column]] = column
    w.form.variable_in[column] = w.basis.nonbasic[column]
    entry, w.form.has_pivoted = w.tableau.pivot_column[row], 1
    replace_column(w.lu, row, -entry)
    if is_worn(w.lu) or not abs(entry - w.tableau.pivot_row[column]) <= _AGREEMENT * abs(entry):
        refactorise(w)


@step
def refactorise(w: SparseWorkspace) -> None:
    """Every variable keeps its slot. If that cannot be, the tableau is lost."""
    lu = w.lu
    for i in span(0, w.m, 1):
        w.active.candidate[i] = w.basis.basic[i]
    factorise(w, w.m, SMALLEST_PIVOT)
    for p in span(0, w.m, 1):
        slot = w.form.slot_of[w.active.variable_at[p]] - w.columns
        if slot < 0:
            lu.fault, slot = max(lu.fault, SINGULAR), 0
        lu.slot_at[p], lu.position_of_slot[slot] = slot, p
    if lu.fault != SOUND:
        place_by_row(w)


@step
def place_by_row(w: SparseWorkspace) -> None:
    """Gives each position the slot of the row that it has eliminated."""
    for p in span(0, w.m, 1):
        w.lu.slot_at[p], w.lu.position_of_slot[w.factors.row_at[p]] = w.factors.row_at[p], p
