"""From a scaled matrix to a starting tableau: install the basis, place the nonbasic variables."""

from math import inf

from ....core.settings import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, COST_SHIFT, FAR_BOUND, Controls
from ..host.records import Basis, Call, Lp, Progress, Tableau, Workspace
from ..simd import (
    WIDTH,
    Vec,
    fma,
    gather,
    load,
    maximum,
    minimum,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..tableau.interface import times_values, transposed_times_costs
from ..workspace.layout import anywhere, fill_with, greatest, only
from .reduced_cost import violation

Bounds = tuple[Vec, Vec, Vec]  # lower and upper, with the inverse of the scale factor


@step
def clear_statuses(basis: Basis) -> None:
    fill_with(float(BASIC), basis.basis_status, basis.columns + basis.rows)


@step
def start_cold(w: Workspace) -> Vec:
    """From the slack basis. Returns which members need the dual simplex."""
    reset(w.call, w.controls, w.basis, w.progress)
    for j in span(0, w.columns, WIDTH):
        store(w.basis.reduced_cost, j, load(w.lp.cost, j) * load(w.lp.scale, j))
        _store_column_bounds(w.basis, j, _bounds_at(w.lp, j))
        _place_nonbasic(w.basis, j, splat(float(BASIC)))
    for i in span(0, w.rows, WIDTH):
        _store_row_bounds(w.basis, i, _bounds_at(w.lp, w.columns + i))
    return _take_values(w.controls, w.basis, w.tableau)


@step
def start_warm(w: Workspace) -> Vec:
    """The same from the tableau's basis, on the bounds that `basis.basis_status` names."""
    reset(w.call, w.controls, w.basis, w.progress)
    _price_basis(w)
    return take_bounds(w.controls, w.lp, w.basis, w.tableau)


@stage
def take_bounds(controls: Controls, lp: Lp, basis: Basis, tableau: Tableau) -> Vec:
    """Gives a basis its bounds and values. Returns which members need the dual simplex."""
    for j in span(0, basis.columns, WIDTH):
        variable = load(basis.nonbasic, j)
        _store_column_bounds(basis, j, _bounds_of(lp, variable))
        _place_nonbasic(basis, j, gather(basis.basis_status, variable))
    for i in span(0, basis.rows, WIDTH):
        _store_row_bounds(basis, i, _bounds_of(lp, load(basis.basic, i)))
    return _take_values(controls, basis, tableau)


@step
def _bounds_at(lp: Lp, k: int) -> Bounds:
    return load(lp.lower, k), load(lp.upper, k), load(lp.inverse_scale, k)


@step
def _bounds_of(lp: Lp, variable: Vec) -> Bounds:
    lower, upper = gather(lp.lower, variable), gather(lp.upper, variable)
    return lower, upper, gather(lp.inverse_scale, variable)


@step
def _store_column_bounds(basis: Basis, j: int, bounds: Bounds) -> None:
    lower, upper, inverse_scale = bounds
    store(basis.nonbasic_lower, j, lower * inverse_scale)
    store(basis.nonbasic_upper, j, upper * inverse_scale)
    store(basis.far, j, FAR_BOUND * inverse_scale)


@step
def _store_row_bounds(basis: Basis, i: int, bounds: Bounds) -> None:
    lower, upper, inverse_scale = bounds
    store(basis.basic_lower, i, lower * inverse_scale)
    store(basis.basic_upper, i, upper * inverse_scale)


@stage
def _take_values(controls: Controls, basis: Basis, tableau: Tableau) -> Vec:
    basis.primal_tol = splat(0.0)
    infeasible = compute_values(controls, basis, tableau)
    if some(infeasible) and make_dual_feasible(basis, infeasible):
        infeasible = compute_values(controls, basis, tableau)
    return infeasible


@step
def reset(call: Call, controls: Controls, basis: Basis, progress: Progress) -> None:
    progress.nit = progress.stall = basis.dual_tol = progress.shift_count = splat(0.0)
    progress.perturbations_left = splat(controls.perturbations)
    budget = call.given_budget[call.member * call.budget_stride]  # lanes share theirs
    progress.budget = splat(float(budget))


@stage
def _price_basis(w: Workspace) -> None:
    lp, basis = w.lp, w.basis
    largest = splat(0.0)
    for i in span(0, w.rows, WIDTH):
        cost = gather(lp.cost, load(basis.basic, i)) * gather(lp.scale, load(basis.basic, i))
        store(w.scratch.basic_cost, i, cost)
        largest = maximum(abs(cost), largest)
    basis.dual_tol = maximum(w.controls.harris_tol * greatest(w, largest), basis.dual_tol)
    transposed_times_costs(w.tableau, w.scratch.basic_cost, basis.reduced_cost)
    for j in span(0, w.columns, WIDTH):
        variable = load(basis.nonbasic, j)
        cost, scale = gather(lp.cost, variable), gather(lp.scale, variable)
        store(basis.reduced_cost, j, fma(cost, scale, load(basis.reduced_cost, j)))


@step
def _place_nonbasic(basis: Basis, j: int, basis_status: Vec) -> None:
    """On the bound that the status names, else on the one nearer zero; but on a far one only
    if the reduced cost holds it there."""
    lower, upper = load(basis.nonbasic_lower, j), load(basis.nonbasic_upper, j)
    far = load(basis.far, j)
    d = load(basis.reduced_cost, j)
    nearer = where(abs(lower) <= abs(upper), lower, upper)
    inside = minimum(maximum(lower, 0.0), upper)
    value = where((abs(nearer) < far) & (basis_status != AT_ZERO), nearer, inside)
    held_low = (lower > -inf) & (d > basis.dual_tol)
    held_high = (upper < inf) & (-d > basis.dual_tol)
    value = where((basis_status == AT_LOWER) & ((abs(lower) < far) | held_low), lower, value)
    value = where((basis_status == AT_UPPER) & ((abs(upper) < far) | held_high), upper, value)
    store(basis.nonbasic_value, j, value)


@stage
def compute_values(controls: Controls, basis: Basis, tableau: Tableau) -> Vec:
    """The basic values, afresh. Returns the members in which one is outside its bounds."""
    largest = splat(0.0)
    for j in span(0, basis.columns, WIDTH):
        largest = maximum(abs(load(basis.nonbasic_value, j)), largest)
    for i in span(0, basis.rows, WIDTH):
        store(basis.basic_value, i, splat(0.0))
    if some(largest > 0.0):
        times_values(tableau, basis.nonbasic_value, basis.basic_value)
    worst = splat(0.0)
    for i in span(0, basis.rows, WIDTH):
        largest = maximum(abs(load(basis.basic_value, i)), largest)
        worst = maximum(violation(basis, i), worst)
    basis.primal_tol = maximum(controls.harris_tol * greatest(basis, largest), basis.primal_tol)
    return anywhere(basis, worst > basis.primal_tol)


@step
def make_dual_feasible(basis: Basis, infeasible: Vec) -> bool:
    """Flips what has a near bound, and shifts the other costs. Returns whether a value moved."""
    moved = splat(False)
    for j in span(0, basis.columns, WIDTH):
        d, old = load(basis.reduced_cost, j), load(basis.nonbasic_value, j)
        lower, upper = load(basis.nonbasic_lower, j), load(basis.nonbasic_upper, j)
        favoured = where(d > 0.0, lower, upper)
        flips = infeasible & (abs(d) > basis.dual_tol) & (abs(favoured) < load(basis.far, j))
        value = where(flips, favoured, old)
        moved |= value != old
        store(basis.nonbasic_value, j, value)
        free = (value > lower) & (value < upper)
        store(basis.working_cost, j, only(~free, where(value != favoured, -COST_SHIFT * d, d)))
    return some(moved)
