"""The two phases: the dual simplex reaches a feasible basis, the primal an optimal one."""

from ....core.settings import INFEASIBLE, ITERATION_LIMIT, OPTIMAL, UNBOUNDED
from ..simd import Vec, is_set, some, splat, stage, step, where
from ..workspace.fields import Workspace
from .allowance import forgive
from .degeneracy import perturb_costs, perturb_values, stalled
from .exchange import exchange_in_dual, exchange_in_primal
from .factors import is_factored
from .pivot import pivot_in_dual, pivot_in_primal, reaches_own_bound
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
from .variables import Priced


@stage
def dual_simplex(w: Workspace, infeasible: Vec) -> None:
    going, weighed = infeasible & (w.status == OPTIMAL) & find_violated(w), is_factored(w)
    while some(going) and not is_set(w.stop):
        if some(stalled(w)):
            perturb_costs(w)
        leaving = choose_leaving(w, weighed)
        entering = dual_ratio_test(w, leaving)
        if some(going & ~entering.found) and forgive(w, leaving, going & ~entering.found):
            going &= find_violated(w)
            continue
        going = _decide(w, going, leaving, entering.found, INFEASIBLE)
        if not some(going):
            break
        pivot = pivot_in_dual(w, going, leaving, entering)
        going &= find_violated(w)
        weighed = exchange_in_dual(w, pivot)
        prefetch_next(w)


@stage
def primal_simplex(w: Workspace) -> None:
    going = (w.status == OPTIMAL) & find_improving(w)
    if not some(going):
        return
    if not is_factored(w):
        measure_columns(w)
    w.stall, unperturbed = splat(0.0), w.perturbations_left
    while some(going) and not is_set(w.stop):
        if some(stalled(w)):
            perturb_values(w)
        entering, reduced_cost = choose_entering(w)
        leaving = primal_ratio_test(w, entering)
        flips = reaches_own_bound(entering, leaving)
        going = _decide(w, going, entering, leaving.found | flips, UNBOUNDED)
        if not some(going):
            break
        pivot, improvable = pivot_in_primal(w, going, flips, entering, leaving, reduced_cost)
        going &= improvable
        if some(pivot.row >= 0):
            exchange_in_primal(w, pivot)
        prefetch_next(w)
    if some(w.perturbations_left < unperturbed):
        compute_values(w)


@step
def _decide(w: Workspace, going: Vec, priced: Priced, blocked: Vec, ray: int) -> Vec:
    """Ends the members whose priced edge nothing blocks, or whose budget is spent; counts an
    iteration for the others."""
    endless, spent = going & ~blocked, going & (w.nit >= w.budget)
    if some(endless | spent):
        w.status = where(endless, float(ray), where(spent, float(ITERATION_LIMIT), w.status))
        w.witness_slot = where(endless, priced.variable.slot, w.witness_slot)
        w.witness_direction = where(endless, priced.direction, w.witness_direction)
    going &= ~(endless | spent)
    w.nit += where(going, 1.0, 0.0)
    return going
