"""Iterative refinement of a member of a model whose optimum has failed its proof.

The residuals are summed with twice the digits, and the tableau turns them into corrections. The
values and reduced costs are then as good as float64 holds them, so the tolerances can shrink.
"""

from ....core.settings import OPTIMAL, TIGHT_HARRIS_TOL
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
from ..simd.twofold import Twofold, add_product
from ..steps.products import Slices, set_changed_columns_aside
from ..steps.reduced_cost import find_violated
from ..steps.setup import (
    compute_values,
    make_dual_feasible,
    tableau_times,
    transposed_tableau_times,
)
from ..workspace.fields import Workspace
from ..workspace.layout import fill_with, largest_of, list_nonzeros, spread


@stage
def refine(w: Workspace) -> Vec:
    """Returns whether the member now needs the dual simplex."""
    _refine_reduced_costs(w)
    _refine_values(w)
    w.status, w.stall = splat(float(OPTIMAL)), splat(0.0)
    infeasible = find_violated(w)
    if some(infeasible) and make_dual_feasible(w, infeasible):
        return compute_values(w)
    return infeasible


@step
def _refine_values(w: Workspace) -> None:
    spread(w.nonbasic_value, w.nonbasic, w.columns, w.ray)
    spread(w.basic_value, w.basic, w.rows, w.ray)
    for k in span(0, w.columns + w.rows, WIDTH):
        store(w.ray, k, load(w.ray, k) * load(w.unit, k))
    slices, rows = (w.by_row_start, w.by_row_index, w.by_row_value), shifted(w.ray, w.columns)
    set_changed_columns_aside(w, w.ray)
    _residuals(w, slices, w.rows, w.ray, rows, rows, w.changed_count)
    fill_with(0.0, w.ray, w.columns)
    _scale_by_slot(w, w.per_unit)
    tableau_times(w, w.gain, w.gap, False)
    for i in span(0, w.rows, WIDTH):
        store(w.basic_value, i, load(w.basic_value, i) + (load(w.gap, i) - load(w.violation, i)))
    largest = largest_of(w, w.basic_value, w.rows), largest_of(w, w.nonbasic_value, w.columns)
    w.primal_tol = TIGHT_HARRIS_TOL * maximum(largest[0], largest[1])


@step
def _refine_reduced_costs(w: Workspace) -> None:
    y = shifted(w.ray, w.columns)
    fill_with(0.0, w.ray, w.columns + w.rows)
    spread(w.reduced_cost, w.nonbasic, w.columns, w.ray)
    w.dual_tol = TIGHT_HARRIS_TOL / w.harris_tol * w.dual_tol
    for i in span(0, w.rows, WIDTH):
        store(y, i, load(y, i) * load(w.per_unit, w.columns + i))
    slices = w.by_column_start, w.by_column_index, w.by_column_value
    _residuals(w, slices, w.columns, y, w.cost, w.ray, 0)
    for k in span(0, w.changed_count, 1):
        w.ray[w.changed_column[k]] = _own_residual(w, k, y)
    _scale_by_slot(w, w.unit)
    transposed_tableau_times(w, w.violation, w.gap, False)
    for j in span(0, w.columns, WIDTH):
        store(w.reduced_cost, j, load(w.gain, j) + load(w.gap, j))


@step
def _scale_by_slot(w: Workspace, factors: Pointer) -> None:
    """From `w.ray` into `w.gain`, by column, and into `w.violation`, by row."""
    for k in span(0, w.columns + w.rows, WIDTH):
        store(w.ray, k, load(w.ray, k) * load(factors, k))
    for j in span(0, w.columns, WIDTH):
        store(w.gain, j, gather(w.ray, load(w.nonbasic, j)))
    for i in span(0, w.rows, WIDTH):
        store(w.violation, i, gather(w.ray, load(w.basic, i)))


@stage
def _residuals(
    w: Workspace, slices: Slices, length: int, v: Pointer, given: Pointer, target: Pointer, own: int
) -> None:
    """`given`, less the sliced matrix times `v`, and less the `own` columns that were set aside."""
    start, index, entries = slices
    for i in span(0, length, WIDTH):
        residual = load(given, i), splat(0.0)
        for k in span(start[i // WIDTH], start[i // WIDTH + 1], WIDTH):
            residual = _less(residual, load(entries, k), gather(v, load(index, k)))
        for k in span(0, own, 1):
            residual = _less(residual, load(w.own_columns, k * w.rows + i), splat(w.multiplier[k]))
        store(target, i, residual[0] + residual[1])


@step
def _own_residual(w: Workspace, k: int, y: Pointer) -> float:
    column, residual = (
        shifted(w.own_columns, k * w.rows),
        (splat(w.cost[w.changed_column[k]]), splat(0.0)),
    )
    for t in span(0, list_nonzeros(w, column, w.rows), 1):
        residual = _less(residual, splat(column[w.listed[t]]), splat(y[w.listed[t]]))
    return first(residual[0] + residual[1])


@step
def _less(residual: Twofold, a: Vec, b: Vec) -> Twofold:
    return add_product(residual, (-a, splat(0.0)), (b, splat(0.0)))
