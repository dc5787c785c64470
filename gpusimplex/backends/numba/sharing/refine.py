"""Iterative refinement of a member of a shared start whose optimum has failed its proof.

The residuals are summed in double-double, and the tableau turns them into corrections. The
values and reduced costs are then as good as float64 holds them, so the tolerances can shrink.
"""

from ....core.settings import TIGHT_HARRIS_TOL
from ..host.records import Basis, Lp, Scratch, Terms, Workspace
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    first,
    gather,
    load,
    maximum,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
)
from ..simd.double_double import DoubleDouble, add_product
from ..steps.products import Slices, set_changed_columns_aside
from ..steps.progress import restart
from ..steps.reduced_cost import find_violated
from ..steps.setup import compute_values, make_dual_feasible
from ..tableau.interface import times, transposed_times
from ..workspace.layout import fill_with, largest_of, list_nonzeros, spread


@stage
def refine(w: Workspace) -> Vec:
    """Returns whether the member now needs the dual simplex."""
    _refine_reduced_costs(w)
    _refine_values(w)
    restart(w.progress)
    infeasible = find_violated(w.basis)
    if some(infeasible) and make_dual_feasible(w.basis, infeasible):
        return compute_values(w.controls, w.basis, w.tableau)
    return infeasible


@step
def _refine_values(w: Workspace) -> None:
    shared, lp, basis, scratch = w.shared, w.lp, w.basis, w.scratch
    spread(basis.nonbasic_value, basis.nonbasic, w.columns, scratch.residual)
    spread(basis.basic_value, basis.basic, w.rows, scratch.residual)
    for k in span(0, w.columns + w.rows, WIDTH):
        store(scratch.residual, k, load(scratch.residual, k) * load(lp.scale, k))
    slices = shared.by_row_start, shared.by_row_index, shared.by_row_value
    rows = shifted(scratch.residual, w.columns)
    set_changed_columns_aside(lp, scratch, scratch.residual)
    _residuals(lp, scratch, slices, w.rows, scratch.residual, rows, rows, lp.changed_count)
    fill_with(0.0, scratch.residual, w.columns)
    _scale_by_slot(basis, scratch, lp.inverse_scale)
    times(w.tableau, scratch.column_residual, scratch.value_correction)
    for i in span(0, w.rows, WIDTH):
        correction = load(scratch.value_correction, i) - load(scratch.row_residual, i)
        store(basis.basic_value, i, load(basis.basic_value, i) + correction)
    largest = (
        largest_of(w, basis.basic_value, w.rows),
        largest_of(w, basis.nonbasic_value, w.columns),
    )
    basis.primal_tol = TIGHT_HARRIS_TOL * maximum(largest[0], largest[1])


@step
def _refine_reduced_costs(w: Workspace) -> None:
    shared, lp, basis, scratch = w.shared, w.lp, w.basis, w.scratch
    y = shifted(scratch.residual, w.columns)
    fill_with(0.0, scratch.residual, w.columns + w.rows)
    spread(basis.reduced_cost, basis.nonbasic, w.columns, scratch.residual)
    basis.dual_tol = TIGHT_HARRIS_TOL / w.controls.harris_tol * basis.dual_tol
    for i in span(0, w.rows, WIDTH):
        store(y, i, load(y, i) * load(lp.inverse_scale, w.columns + i))
    slices = shared.by_column_start, shared.by_column_index, shared.by_column_value
    _residuals(lp, scratch, slices, w.columns, y, lp.cost, scratch.residual, 0)
    for k in span(0, lp.changed_count, 1):
        scratch.residual[lp.changed_column[k]] = _own_residual(lp, w.terms, k, y)
    _scale_by_slot(basis, scratch, lp.scale)
    transposed_times(w.tableau, scratch.row_residual, scratch.cost_correction)
    for j in span(0, w.columns, WIDTH):
        d = load(scratch.column_residual, j) + load(scratch.cost_correction, j)
        store(basis.reduced_cost, j, d)


@step
def _scale_by_slot(basis: Basis, scratch: Scratch, factors: Pointer) -> None:
    """From `scratch.residual` into `scratch.column_residual` and `scratch.row_residual`."""
    for k in span(0, scratch.columns + scratch.rows, WIDTH):
        store(scratch.residual, k, load(scratch.residual, k) * load(factors, k))
    for j in span(0, scratch.columns, WIDTH):
        store(scratch.column_residual, j, gather(scratch.residual, load(basis.nonbasic, j)))
    for i in span(0, scratch.rows, WIDTH):
        store(scratch.row_residual, i, gather(scratch.residual, load(basis.basic, i)))


@stage
def _residuals(
    lp: Lp,
    scratch: Scratch,
    slices: Slices,
    length: int,
    v: Pointer,
    given: Pointer,
    target: Pointer,
    own: int,
) -> None:
    """`given`, less the sliced matrix times `v`, and less the `own` columns that were set aside."""
    start, index, entries = slices
    for i in span(0, length, WIDTH):
        residual = load(given, i), splat(0.0)
        for k in span(start[i // WIDTH], start[i // WIDTH + 1], WIDTH):
            residual = _less(residual, load(entries, k), gather(v, load(index, k)))
        for k in span(0, own, 1):
            column = load(lp.own_columns, k * lp.rows + i)
            residual = _less(residual, column, splat(scratch.set_aside[k]))
        store(target, i, residual[0] + residual[1])


@step
def _own_residual(lp: Lp, terms: Terms, k: int, y: Pointer) -> float:
    column = shifted(lp.own_columns, k * lp.rows)
    residual = splat(lp.cost[lp.changed_column[k]]), splat(0.0)
    for t in span(0, list_nonzeros(terms, column, lp.rows), 1):
        residual = _less(residual, splat(column[terms.listed[t]]), splat(y[terms.listed[t]]))
    return first(residual[0] + residual[1])


@step
def _less(residual: DoubleDouble, a: Vec, b: Vec) -> DoubleDouble:
    return add_product(residual, (-a, splat(0.0)), (b, splat(0.0)))
