"""From a final tableau to a claim and a basis, by variable and in the caller's units."""

from math import inf

from ....core.settings import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, INFEASIBLE, RAY_NOISE, UNBOUNDED
from ..host.records import Answer, Basis, Progress, Record, Tableau, Workspace
from ..simd import (
    WIDTH,
    Vec,
    gather,
    load,
    positions,
    scatter,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..tableau.interface import read_column, read_row
from ..workspace.layout import clip, denoised, first_slot, lanes, only
from .allowance import take_shifted_bounds
from .progress import has_ray


@stage
def extract(w: Workspace) -> None:
    """Fills the basis statuses, and the answer's `x`, row duals and ray.

    Noise becomes an exact zero, as verification leaves no room around a sum of zeros.
    """
    lp, answer = w.lp, w.answer
    moved = (w.progress.shift_count > 0.0) & (w.progress.status != INFEASIBLE)
    if some(moved):
        take_shifted_bounds(w.controls, lp, w.basis, w.scratch, moved)
    for k in span(0, w.columns + w.rows, WIDTH):
        store(w.basis.basis_status, k, splat(float(BASIC)))
        store(answer.value, k, splat(0.0))
        store(answer.dual, k, splat(0.0))
    _spread_slots(w.basis, answer)
    if some(has_ray(w.progress, INFEASIBLE)):
        _dual_ray(w.basis, w.tableau, w.progress, answer)
    for j in span(0, w.columns, WIDTH):
        x = load(answer.value, j) * load(lp.scale, j)
        store(answer.value, j, clip(x, load(lp.lower, j), load(lp.upper, j)))
    for k in span(w.columns, w.columns + w.rows, WIDTH):
        store(answer.dual, k, load(answer.dual, k) * load(lp.inverse_scale, k))
    if some(has_ray(w.progress, UNBOUNDED)):
        _primal_ray(w)


@step
def _spread_slots(basis: Basis, answer: Answer) -> None:
    for j in span(0, basis.columns, WIDTH):
        variable = load(basis.nonbasic, j)
        scatter(basis.basis_status, variable, _basis_status(basis, j))
        scatter(answer.dual, variable, denoised(load(basis.reduced_cost, j), basis.dual_tol))
        scatter(answer.value, variable, load(basis.nonbasic_value, j))
    for i in span(0, basis.rows, WIDTH):
        value = only(_is_row(basis, i), denoised(load(basis.basic_value, i), basis.primal_tol))
        scatter(answer.value, load(basis.basic, i), value)


@step
def _is_row(record: Record, i: int) -> Vec:
    """And not padding."""
    return positions(i) < record.m * lanes(record)


@step
def cone(bound: Vec) -> Vec:
    """The bound that a ray must keep."""
    return only(abs(bound) == inf, bound)


@step
def _basis_status(basis: Basis, j: int) -> Vec:
    value = load(basis.nonbasic_value, j)
    on_lower = value == load(basis.nonbasic_lower, j)
    on_upper = value == load(basis.nonbasic_upper, j)
    on_lower &= ~(on_upper & (load(basis.reduced_cost, j) < 0.0))  # fixed: on the side that binds
    return where(on_lower, float(AT_LOWER), where(on_upper, float(AT_UPPER), float(AT_ZERO)))


@step
def _dual_ray(basis: Basis, tableau: Tableau, progress: Progress, answer: Answer) -> None:
    """The ray's row of the tableau, as an equation in all the variables."""
    own, direction = has_ray(progress, INFEASIBLE), progress.ray_direction
    row = where(own, progress.ray_index, first_slot(answer))
    read_row(tableau, row)
    for j in span(0, answer.columns, WIDTH):
        variable = load(basis.nonbasic, j)
        entry = denoised(load(tableau.pivot_row, j), splat(RAY_NOISE))
        dual = where(own, -direction * entry, gather(answer.dual, variable))
        scatter(answer.dual, variable, dual)
    for i in span(0, answer.rows, WIDTH):
        scatter(answer.dual, load(basis.basic, i), only(own & (positions(i) == row), direction))


@step
def _primal_ray(w: Workspace) -> None:
    """The ray's column of the tableau."""
    lp, answer = w.lp, w.answer
    column = where(has_ray(w.progress, UNBOUNDED), w.progress.ray_index, first_slot(w))
    read_column(w.tableau, column)
    for i in span(0, w.rows, WIDTH):
        entry = denoised(load(w.tableau.pivot_column, i), splat(RAY_NOISE))
        scatter(answer.ray, load(w.basis.basic, i), only(_is_row(w, i), entry))
    for j in span(0, w.columns, WIDTH):
        scatter(answer.ray, load(w.basis.nonbasic, j), where(positions(j) == column, 1.0, 0.0))
    for j in span(0, w.columns, WIDTH):
        ray = w.progress.ray_direction * load(answer.ray, j) * load(lp.scale, j)
        store(answer.ray, j, clip(ray, cone(load(lp.lower, j)), cone(load(lp.upper, j))))
