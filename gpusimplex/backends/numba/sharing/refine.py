"""Iterative refinement of a member of a model whose optimum has failed its proof.

The residuals are summed with twice the digits, and the tableau turns them into corrections. The
values and reduced costs are then as good as float64 holds them, so the tolerances can shrink.
"""

from ....core.settings import OPTIMAL, TIGHT_HARRIS_TOL
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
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
from ..simd.twofold import add_product
from ..steps.reduced_cost import find_violated
from ..steps.setup import (
    compute_values,
    make_dual_feasible,
    tableau_times,
    transposed_tableau_times,
)
from ..workspace.fields import Workspace
from ..workspace.layout import fill_with, largest_of, spread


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
    _residuals(slices, w.rows, w.ray, rows, rows)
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
    _residuals(
        (w.by_column_start, w.by_column_index, w.by_column_value), w.columns, y, w.cost, w.ray
    )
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
    slices: tuple[Pointer, Pointer, Pointer],
    length: int,
    v: Pointer,
    given: Pointer,
    target: Pointer,
) -> None:
    """`given`, less the sliced matrix times `v`."""
    (start, index, entries), zero = slices, splat(0.0)
    for i in span(0, length, WIDTH):
        residual = load(given, i), zero
        for k in span(start[i // WIDTH], start[i // WIDTH + 1], WIDTH):
            residual = add_product(
                residual, (-load(entries, k), zero), (gather(v, load(index, k)), zero)
            )
        store(target, i, residual[0] + residual[1])
