"""Steepest-edge weights for the sparse form, updated as Forrest and Goldfarb do, by one more solve.

A row's weight is the squared length of its row of the inverse of the basis, and a column's is one
more than that of its column of the tableau. Each phase lets the other's go out of date. They then
serve as they are for a few pivots, which is often all that is left, and are found anew after those.
"""

from ..host.sparse_records import SparseWorkspace
from ..host.tuning import PATIENCE, PROBES
from ..lu.solve import add_to_row, solve
from ..simd import (
    WIDTH,
    Pointer,
    each,
    first,
    fma,
    load,
    maximum,
    span,
    splat,
    stage,
    step,
    store,
)
from ..workspace.layout import fill_with, total
from . import sparse

UP_TO_DATE = -1
_LEAST_WEIGHT = 1e-4
_SCRAMBLER = 0x5851F42D4C957F2D


@stage
def pivot_in_dual(w: SparseWorkspace, row: int, column: int) -> None:
    form = w.form
    if form.row_patience == UP_TO_DATE:
        _update_rows(w, row, w.basis.nonbasic[column])
    sparse.update(w, row, column)
    form.column_patience = PATIENCE
    if form.row_patience == 0:
        weigh_rows(w, PROBES)
    form.row_patience = max(form.row_patience - 1, UP_TO_DATE)


@stage
def pivot_in_primal(w: SparseWorkspace, row: int, column: int) -> None:
    form = w.form
    if form.column_patience == UP_TO_DATE:
        _update_columns(w, column, 1.0 / w.tableau.pivot_column[row])
    sparse.update(w, row, column)
    form.row_patience = PATIENCE
    if form.column_patience == 0:
        weigh_columns(w, PROBES)
    form.column_patience = max(form.column_patience - 1, UP_TO_DATE)


@step
def _update_rows(w: SparseWorkspace, row: int, leaving: int) -> None:
    tableau, form, matrix = w.tableau, w.form, w.sparse_matrix
    own = length = 0.0
    for k in span(0, form.inverse_count, 1):
        add_to_row(w.lu, form.inverse_index[k], form.inverse_entry[k])
        own += form.inverse_entry[k] * form.inverse_entry[k]
    for t in span(matrix.column_start[leaving], matrix.column_start[leaving + 1], 1):
        length += matrix.column_entry[t] * matrix.column_entry[t]
    solve(w.lu, form.overlap, False)
    inverse, least = 1.0 / tableau.pivot_column[row], 1.0 / length
    for i in each(tableau.column_vectors):
        ratio = load(tableau.pivot_column, i) * inverse
        weight = fma(ratio, ratio * own - 2.0 * load(form.overlap, i), load(tableau.row_weight, i))
        store(tableau.row_weight, i, maximum(weight, fma(ratio * ratio, least, _LEAST_WEIGHT)))
    tableau.row_weight[row] = max(own * inverse * inverse, _LEAST_WEIGHT)


@step
def _update_columns(w: SparseWorkspace, column: int, inverse: float) -> None:
    tableau, overlaps, squares = w.tableau, w.form.probe, splat(0.0)
    for i in each(tableau.column_vectors):
        squares = fma(load(tableau.pivot_column, i), load(tableau.pivot_column, i), squares)
    own = 1.0 + first(total(w, squares))
    sparse.transposed_times(w, tableau.pivot_column, overlaps)
    for j in each(tableau.row_vectors):
        ratio = load(tableau.pivot_row, j) * inverse
        weight = fma(ratio, ratio * own - 2.0 * load(overlaps, j), load(tableau.column_weight, j))
        store(tableau.column_weight, j, maximum(weight, fma(ratio, ratio, 1.0)))
    tableau.column_weight[column] = own * inverse * inverse


@stage
def weigh_rows(w: SparseWorkspace, probes: int) -> None:
    """By so many solves. Each takes its share of the unit vectors at once, with random signs, so
    that a weight is right on average, and exact if no two of its terms meet in one solve."""
    fill_with(_LEAST_WEIGHT, w.tableau.row_weight, w.rows)
    for probe in span(0, min(probes, w.m), 1):
        for i in span(probe, w.m, probes):
            add_to_row(w.lu, i, _random_sign(i))
        solve(w.lu, w.form.overlap, False)
        _add_squares(w.form.overlap, w.tableau.row_weight, w.rows)
    w.form.row_patience = UP_TO_DATE


@stage
def weigh_columns(w: SparseWorkspace, probes: int) -> None:
    """Likewise."""
    fill_with(1.0, w.tableau.column_weight, w.columns)
    for probe in span(0, min(probes, w.m), 1):
        fill_with(0.0, w.form.overlap, w.rows)
        for i in span(probe, w.m, probes):
            w.form.overlap[i] = _random_sign(i)
        sparse.transposed_times(w, w.form.overlap, w.form.probe)
        _add_squares(w.form.probe, w.tableau.column_weight, w.columns)
    w.form.column_patience = UP_TO_DATE


@step
def _random_sign(i: int) -> float:
    mixed = (i + 1) * _SCRAMBLER
    return 1.0 if ((mixed ^ (mixed >> 29)) * _SCRAMBLER >> 40) & 1 else -1.0


@step
def _add_squares(terms: Pointer, sums: Pointer, length: int) -> None:
    for k in span(0, length, WIDTH):
        store(sums, k, fma(load(terms, k), load(terms, k), load(sums, k)))
