"""From a final tableau to a claim and a basis, by variable and in the caller's units."""

from math import inf

from ....core.settings import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, INFEASIBLE, RAY_NOISE, UNBOUNDED
from ..simd import (
    WIDTH,
    Vec,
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
from ..workspace.fields import Workspace
from ..workspace.layout import (
    clip,
    column_entries,
    denoised,
    first_slot,
    lanes,
    only,
    row_entries,
    spread,
)
from .allowance import take_forgiven_limits


@stage
def extract(w: Workspace) -> None:
    """Fills `w.code`, the columns of `w.value` and `w.ray`, and the rows of `w.dual`.

    Noise becomes an exact zero, as verification leaves no room around a sum of zeros.
    """
    forgiven = (w.forgiven > 0.0) & (w.status != INFEASIBLE)
    if some(forgiven):
        take_forgiven_limits(w, forgiven)
    for k in span(0, w.columns + w.rows, WIDTH):
        store(w.code, k, splat(float(BASIC)))
        store(w.value, k, splat(0.0))
        store(w.dual, k, splat(0.0))
    for j in span(0, w.columns, WIDTH):
        store(w.gap, j, _code(w, j))
        store(w.rate, j, denoised(load(w.reduced_cost, j), w.dual_tol))
    for i in span(0, w.rows, WIDTH):
        store(w.violation, i, denoised(load(w.basic_value, i), w.primal_tol))
    if some(has_ray(w, INFEASIBLE)):
        _dual_ray(w)
    _spread_nonbasic(w)
    spread(w.violation, w.basic, w.m * lanes(w), w.value)
    for j in span(0, w.columns, WIDTH):
        x = load(w.value, j) * load(w.unit, j)
        store(w.value, j, clip(x, load(w.lower, j), load(w.upper, j)))
    for k in span(w.columns, w.columns + w.rows, WIDTH):
        store(w.dual, k, load(w.dual, k) * load(w.per_unit, k))
    if some(has_ray(w, UNBOUNDED)):
        _primal_ray(w)


@step
def _spread_nonbasic(w: Workspace) -> None:
    for j in span(0, w.columns, WIDTH):
        variable = load(w.nonbasic, j)
        scatter(w.code, variable, load(w.gap, j))
        scatter(w.dual, variable, load(w.rate, j))
        scatter(w.value, variable, load(w.nonbasic_value, j))


@step
def has_ray(w: Workspace, status: int) -> Vec:
    return (w.status == status) & (w.witness_direction != 0.0)


@step
def cone(bound: Vec) -> Vec:
    """The bound that a ray must keep."""
    return only(abs(bound) == inf, bound)


@step
def _code(w: Workspace, j: int) -> Vec:
    value = load(w.nonbasic_value, j)
    on_lower, on_upper = value == load(w.nonbasic_lower, j), value == load(w.nonbasic_upper, j)
    on_lower &= ~(on_upper & (load(w.reduced_cost, j) < 0.0))  # fixed: on the side that binds
    return where(on_lower, float(AT_LOWER), where(on_upper, float(AT_UPPER), float(AT_ZERO)))


@step
def _dual_ray(w: Workspace) -> None:
    """The witness's row of the tableau, as an equation in all the variables."""
    own = has_ray(w, INFEASIBLE)
    row = where(own, w.witness_slot, first_slot(w))
    for j in span(0, w.columns, WIDTH):
        entry = load(w.pivot_row, j) if lanes(w) == 1 else row_entries(w, row, j)
        entry = denoised(entry, splat(RAY_NOISE))
        store(w.rate, j, where(own, -w.witness_direction * entry, load(w.rate, j)))
    for i in span(0, w.rows, WIDTH):
        store(w.pivot_column, i, only(own & (positions(i) == row), w.witness_direction))
    spread(w.pivot_column, w.basic, w.m * lanes(w), w.dual)


@step
def _primal_ray(w: Workspace) -> None:
    """The witness's column of the tableau."""
    column = where(has_ray(w, UNBOUNDED), w.witness_slot, first_slot(w))
    for i in span(0, w.rows, WIDTH):
        entry = load(w.pivot_column, i) if lanes(w) == 1 else column_entries(w, column, i)
        store(w.pivot_column, i, denoised(entry, splat(RAY_NOISE)))
    for j in span(0, w.columns, WIDTH):
        store(w.pivot_row, j, where(positions(j) == column, 1.0, 0.0))
    spread(w.pivot_column, w.basic, w.m * lanes(w), w.ray)
    spread(w.pivot_row, w.nonbasic, w.columns, w.ray)
    for j in span(0, w.columns, WIDTH):
        ray = w.witness_direction * load(w.ray, j) * load(w.unit, j)
        store(w.ray, j, clip(ray, cone(load(w.lower, j)), cone(load(w.upper, j))))
