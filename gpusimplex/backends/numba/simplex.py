"""The two phases: the dual simplex reaches a feasible basis, the primal an optimal one."""

from math import inf

from ...settings import INFEASIBLE, ITERATION_LIMIT, OPTIMAL, UNBOUNDED
from .degeneracy import count_stall, perturb_costs, perturb_values, stalled
from .layout import number_of, only, pick
from .pivot import eliminate, move, pivot, read_column, read_row
from .ratio_test import dual_ratio_test, primal_ratio_test
from .read import prefetch_next
from .reduced_cost import choose_entering, choose_leaving, improvable, measure_columns
from .setup import compute_values
from .simd import Pointer, Vec, is_set, some, splat, stage, step, to_floats, where
from .workspace import Workspace


@stage
def dual_simplex(w: Workspace, infeasible: Vec) -> None:
    going = infeasible & (w.status == OPTIMAL)
    while not is_set(w.stop):
        if some(stalled(w)):
            perturb_costs(w)
        priced, row, direction, length = choose_leaving(w)
        going &= priced
        if not some(going):
            break
        blocked, column, gap, _ = dual_ratio_test(w, row, direction, length)
        going = _decide(w, going, blocked, w.basic, row, direction, INFEASIBLE)
        if not some(going):
            break
        read_column(w, column)
        bound = where(direction > 0.0, pick(w, w.basic_lower, row), pick(w, w.basic_upper, row))
        distance = (bound - pick(w, w.basic_value, row)) / pick(w, w.pivot_row, column)
        value = pick(w, w.nonbasic_value, column)
        free = (value > pick(w, w.nonbasic_lower, column)) & (
            value < pick(w, w.nonbasic_upper, column)
        )
        # A free variable that enters never leaves, so its pivot is progress.
        count_stall(w, going & (gap <= w.dual_tol) & ~free)
        working_cost = only(gap > 0.0, pick(w, w.working_cost, column))
        move(w, row, column, distance, bound, going, going)
        inverse = pivot(w, row, column, going, False)
        eliminate(w, w.working_cost, column, working_cost, inverse, going)
        prefetch_next(w)


@stage
def primal_simplex(w: Workspace) -> None:
    going = (w.status == OPTIMAL) & improvable(w)
    if not some(going):
        return
    measure_columns(w)
    w.stall, unperturbed = splat(0.0), w.perturbations_left
    while not is_set(w.stop):
        if some(stalled(w)):
            perturb_values(w)
        priced, column, direction, length = choose_entering(w)
        going &= priced
        if not some(going):
            break
        blocked, row, gap, limit = primal_ratio_test(w, column, direction, length)
        rises = direction > 0.0
        own_bound = where(
            rises, pick(w, w.nonbasic_upper, column), pick(w, w.nonbasic_lower, column)
        )
        own_distance = own_bound - pick(w, w.nonbasic_value, column)
        flips = (abs(own_distance) < inf) & (abs(own_distance) <= limit)
        going = _decide(w, going, blocked | flips, w.nonbasic, column, direction, UNBOUNDED)
        if not some(going):
            break
        rate = pick(w, w.pivot_column, row) * direction
        lower, upper = pick(w, w.basic_lower, row), pick(w, w.basic_upper, row)
        distance = where(flips, own_distance, direction * gap / abs(rate))
        bound, pivots = where(flips, own_bound, where(rate > 0.0, upper, lower)), going & ~flips
        # A fixed variable that leaves never returns, so its pivot is progress.
        count_stall(w, pivots & (gap <= w.primal_tol) & (lower < upper))
        move(w, row, column, distance, bound, going, pivots)
        if some(pivots):
            read_row(w, row)
            pivot(w, row, column, pivots, True)
        prefetch_next(w)
    if some(w.perturbations_left < unperturbed):
        compute_values(w)


@step
def _decide(
    w: Workspace, going: Vec, blocked: Vec, variables: Pointer, slot: Vec, direction: Vec, ray: int
) -> Vec:
    """Ends the members whose priced edge nothing blocks, or whose budget is spent."""
    endless, spent = going & ~blocked, going & (w.nit >= w.budget)
    if some(endless | spent):
        w.status = where(endless, float(ray), where(spent, float(ITERATION_LIMIT), w.status))
        number = to_floats(number_of(w, pick(w, variables, slot)))
        w.witness = where(endless, direction * (number + 1.0), w.witness)
        w.witness_slot = where(endless, slot, w.witness_slot)
        w.witness_direction = where(endless, direction, w.witness_direction)
    return going & ~(endless | spent)
