"""From a final tableau to a claim and a basis, by variable and in the caller's units."""

from math import inf

from ....core.settings import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, INFEASIBLE, RAY_NOISE, UNBOUNDED
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    load,
    maximum,
    minimum,
    positions,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..workspace.fields import Workspace
from ..workspace.layout import column_entries, first_slot, lanes, only, row_entries


@stage
def extract(w: Workspace) -> None:
    """Fills `w.code`, the columns of `w.value` and `w.ray`, and the rows of `w.dual`.

    Noise becomes an exact zero, as verification leaves no room around a sum of zeros.
    """
    for k in span(0, w.columns + w.rows, WIDTH):
        store(w.code, k, splat(float(BASIC)))
        store(w.value, k, splat(0.0))
        store(w.dual, k, splat(0.0))
    for j in span(0, w.columns, WIDTH):
        store(w.gap, j, _code(w, j))
        store(w.rate, j, _denoised(load(w.reduced_cost, j), w.dual_tol))
    for i in span(0, w.rows, WIDTH):
        store(w.violation, i, _denoised(load(w.basic_value, i), w.primal_tol))
    if some(has_ray(w, INFEASIBLE)):
        _dual_ray(w)
    for j in span(0, w.n * lanes(w), 1):
        variable = w.nonbasic[j]
        w.code[variable], w.dual[variable] = w.gap[j], w.rate[j]
        w.value[variable] = w.nonbasic_value[j]
    _spread(w.violation, w.basic, w.m * lanes(w), w.value)
    for j in span(0, w.columns, WIDTH):
        x = load(w.value, j) * load(w.unit, j)
        store(w.value, j, clip(x, load(w.lower, j), load(w.upper, j)))
    for k in span(w.columns, w.columns + w.rows, WIDTH):
        store(w.dual, k, load(w.dual, k) * load(w.per_unit, k))
    if some(has_ray(w, UNBOUNDED)):
        _primal_ray(w)


@step
def has_ray(w: Workspace, status: int) -> Vec:
    return (w.status == status) & (w.witness_direction != 0.0)


@step
def clip(value: Vec, lower: Vec, upper: Vec) -> Vec:
    return minimum(upper, maximum(lower, value))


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
        entry = _denoised(row_entries(w, row, j), splat(RAY_NOISE))
        store(w.rate, j, where(own, -w.witness_direction * entry, load(w.rate, j)))
    for i in span(0, w.rows, WIDTH):
        store(w.pivot_column, i, only(own & (positions(i) == row), w.witness_direction))
    _spread(w.pivot_column, w.basic, w.m * lanes(w), w.dual)


@step
def _primal_ray(w: Workspace) -> None:
    """The witness's column of the tableau."""
    column = where(has_ray(w, UNBOUNDED), w.witness_slot, first_slot(w))
    for i in span(0, w.rows, WIDTH):
        store(w.pivot_column, i, _denoised(column_entries(w, column, i), splat(RAY_NOISE)))
    for j in span(0, w.columns, WIDTH):
        store(w.pivot_row, j, where(positions(j) == column, 1.0, 0.0))
    _spread(w.pivot_column, w.basic, w.m * lanes(w), w.ray)
    _spread(w.pivot_row, w.nonbasic, w.columns, w.ray)
    for j in span(0, w.columns, WIDTH):
        ray = w.witness_direction * load(w.ray, j) * load(w.unit, j)
        store(w.ray, j, clip(ray, cone(load(w.lower, j)), cone(load(w.upper, j))))


@step
def _spread(by_slot: Pointer, variables: Pointer, length: int, by_variable: Pointer) -> None:
    for k in span(0, length, 1):
        by_variable[variables[k]] = by_slot[k]


@step
def _denoised(value: Vec, noise: Vec) -> Vec:
    return only(~(abs(value) <= noise), value)
