"""The two phases: the dual simplex reaches a feasible basis, the primal an optimal one.

An optimal answer needs only values and reduced costs. Unless told to `keep` the tableau, both leave
out the rank-1 update of the last pivot.
"""

from math import inf

from ...settings import INFEASIBLE, ITERATION_LIMIT, OPTIMAL, UNBOUNDED
from .degeneracy import count_stall, perturb_costs, perturb_values, stalled
from .layout import number_of, only
from .pivot import (
    exchange_in_dual,
    exchange_in_primal,
    move,
    read_column,
    trade_slots,
    turn_in_dual,
    turn_in_primal,
    widen_dual_tol,
)
from .ratio_test import dual_ratio_test, primal_ratio_test
from .read import prefetch_next
from .reduced_cost import (
    choose_entering,
    choose_leaving,
    find_improving,
    find_violated,
    measure_columns,
)
from .setup import compute_values
from .simd import Vec, is_set, maximum, some, splat, stage, step, to_floats, where
from .slots import pick, put
from .workspace import Workspace


@stage
def dual_simplex(w: Workspace, infeasible: Vec, keep: bool) -> None:
    going, weighed = infeasible & (w.status == OPTIMAL) & find_violated(w), False
    while some(going) and not is_set(w.stop):
        if some(stalled(w)):
            perturb_costs(w)
        row = choose_leaving(w, weighed)
        by_row = w.basic, w.basic_lower, w.basic_upper, w.basic_value, w.row_weight
        leaving, lower, upper, value, weight = pick(w, row, w.rows, by_row)
        direction, bound = where(value < lower, 1.0, -1.0), where(value < lower, lower, upper)
        blocked, column, _ = dual_ratio_test(w, row, direction, weight)
        going = _decide(w, going, blocked, leaving, row, direction, INFEASIBLE)
        if not some(going):
            break

        read_column(w, column)
        by_column = w.nonbasic, w.nonbasic_lower, w.nonbasic_upper, w.nonbasic_value
        entering, own_lower, own_upper, own_value = pick(w, column, w.columns, by_column)
        costs = w.pivot_row, w.gap, w.reduced_cost, w.working_cost
        pivot, gap, d, working_cost = pick(w, column, w.columns, costs)
        # A free variable that enters never leaves, so its pivot is progress.
        free = (own_value > own_lower) & (own_value < own_upper)
        count_stall(w, going & (gap <= w.dual_tol) & ~free)

        row, column = where(going, row, -1), where(going, column, -1)
        trade_slots(w, row, column, (entering, own_lower, own_upper), (leaving, lower, upper))
        put(w, column, w.columns, (w.nonbasic_value,), (bound,))
        move(w, only(going, (bound - value) / pivot), row, own_value)
        pivot, inverse = only(going, pivot), only(going, 1 / pivot)
        d, working_cost = only(going, d), only(going & (gap > 0.0), working_cost)
        widen_dual_tol(w, maximum(abs(d), abs(working_cost)), inverse)
        turn_in_dual(w, column, pivot, inverse, (d, working_cost))
        going &= find_violated(w)
        if some(going) or keep or some(find_improving(w)):
            weighed = exchange_in_dual(w, row, column, pivot)
        prefetch_next(w)


@stage
def primal_simplex(w: Workspace, keep: bool) -> None:
    going = (w.status == OPTIMAL) & find_improving(w)
    if not some(going):
        return
    measure_columns(w)
    w.stall, unperturbed = splat(0.0), w.perturbations_left
    while some(going) and not is_set(w.stop):
        if some(stalled(w)):
            perturb_values(w)
            keep = True
        column = choose_entering(w)
        by_column = (
            w.nonbasic,
            w.nonbasic_lower,
            w.nonbasic_upper,
            w.nonbasic_value,
            w.reduced_cost,
            w.column_weight,
        )
        entering, own_lower, own_upper, own_value, d, weight = pick(w, column, w.columns, by_column)
        direction, own_bound = where(d < 0.0, 1.0, -1.0), where(d < 0.0, own_upper, own_lower)
        blocked, row, limit = primal_ratio_test(w, column, direction, weight)
        flips = (abs(own_bound) < inf) & (abs(own_bound - own_value) <= limit)
        going = _decide(w, going, blocked | flips, entering, column, direction, UNBOUNDED)
        if not some(going):
            break

        by_row = w.basic, w.basic_lower, w.basic_upper, w.pivot_column, w.gap
        leaving, lower, upper, pivot, gap = pick(w, row, w.rows, by_row)
        pivots = going & ~flips
        # A fixed variable that leaves never returns, so its pivot is progress.
        count_stall(w, pivots & (gap <= w.primal_tol) & (lower < upper))
        distance = where(flips, own_bound - own_value, direction * maximum(gap, 0.0) / abs(pivot))
        bound = where(flips, own_bound, where(pivot * direction > 0.0, upper, lower))
        put(w, where(going, column, -1), w.columns, (w.nonbasic_value,), (bound,))
        move(w, only(going, distance), where(pivots, row, -1), own_value)
        if some(pivots):
            read, row, column = row, where(pivots, row, -1), where(pivots, column, -1)
            trade_slots(w, row, column, (entering, own_lower, own_upper), (leaving, lower, upper))
            pivot, inverse, d = only(pivots, pivot), only(pivots, 1 / pivot), only(pivots, d)
            widen_dual_tol(w, d, inverse)
            going &= turn_in_primal(w, read, column, pivot, inverse, d)
            if some(going) or keep:
                exchange_in_primal(w, row, column, pivot)
        else:
            going &= find_improving(w)
        prefetch_next(w)
    if some(w.perturbations_left < unperturbed):
        compute_values(w)


@step
def _decide(
    w: Workspace, going: Vec, blocked: Vec, variable: Vec, slot: Vec, direction: Vec, ray: int
) -> Vec:
    """Ends the members whose priced edge nothing blocks, or whose budget is spent; counts an
    iteration for the others."""
    endless, spent = going & ~blocked, going & (w.nit >= w.budget)
    if some(endless | spent):
        w.status = where(endless, float(ray), where(spent, float(ITERATION_LIMIT), w.status))
        w.witness = where(endless, direction * (to_floats(number_of(w, variable)) + 1.0), w.witness)
        w.witness_slot = where(endless, slot, w.witness_slot)
        w.witness_direction = where(endless, direction, w.witness_direction)
    going &= ~(endless | spent)
    w.nit += where(going, 1.0, 0.0)
    return going
