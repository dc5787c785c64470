"""The two phases: the dual simplex reaches a feasible basis, the primal an optimal one."""

from ....core.settings import INFEASIBLE, ITERATION_LIMIT, OPTIMAL, UNBOUNDED
from ..host.records import Progress, Workspace
from ..simd import Vec, is_set, some, splat, stage, step, where
from ..tableau.interface import (
    is_sound,
    update_in_dual,
    update_in_primal,
    weigh_columns,
    weigh_rows,
)
from .allowance import shift_bounds
from .degeneracy import perturb_costs, perturb_values, stalled
from .long_step import lengthen_step
from .pivot import pivot_in_dual, pivot_in_primal, reaches_own_bound
from .progress import end_with, end_with_ray
from .ratio_test import dual_ratio_test, primal_ratio_test
from .read import prefetch_next
from .reduced_cost import choose_entering, choose_leaving, find_improving, find_violated
from .setup import compute_values
from .variables import Priced


@stage
def dual_simplex(w: Workspace, infeasible: Vec) -> None:
    going, weighed = infeasible & (w.progress.status == OPTIMAL) & find_violated(w.basis), False
    while some(going) and is_sound(w.tableau) and not is_set(w.call.stop):
        if some(stalled(w.progress)):
            perturb_costs(w.basis, w.progress, w.scratch)
        if not weighed:
            weigh_rows(w.tableau, w.basis.violation)
        leaving = choose_leaving(w.basis, w.tableau, w.progress)
        entering = dual_ratio_test(w, leaving)
        if some(going & ~entering.found) and shift_bounds(w, leaving, going & ~entering.found):
            going &= find_violated(w.basis)
            continue
        going = _decide(w.progress, going, leaving, entering.found, INFEASIBLE)
        if not some(going):
            break
        leaving, entering = lengthen_step(w, leaving, entering)
        pivot = pivot_in_dual(w, going, leaving, entering)
        going &= find_violated(w.basis)
        weighed = update_in_dual(w.tableau, pivot)
        prefetch_next(w.call)


@stage
def primal_simplex(w: Workspace) -> None:
    progress = w.progress
    going = (progress.status == OPTIMAL) & find_improving(w.basis)
    if not some(going):
        return
    weigh_columns(w.tableau)
    progress.stall, unperturbed = splat(0.0), progress.perturbations_left
    while some(going) and is_sound(w.tableau) and not is_set(w.call.stop):
        if some(stalled(progress)):
            perturb_values(w.basis, progress, w.scratch)
        entering, reduced_cost = choose_entering(w.basis, w.tableau, progress)
        leaving = primal_ratio_test(w, entering)
        flips = reaches_own_bound(entering, leaving)
        going = _decide(progress, going, entering, leaving.found | flips, UNBOUNDED)
        if not some(going):
            break
        pivot = pivot_in_primal(w, going, flips, entering, leaving, reduced_cost)
        going &= find_improving(w.basis)
        if some(pivot.row >= 0):
            update_in_primal(w.tableau, pivot)
        prefetch_next(w.call)
    if some(progress.perturbations_left < unperturbed):
        compute_values(w.controls, w.basis, w.tableau)


@step
def _decide(progress: Progress, going: Vec, priced: Priced, blocked: Vec, ray: int) -> Vec:
    """Ends the members whose priced edge nothing blocks, or whose budget is spent; counts an
    iteration for the others."""
    endless, spent = going & ~blocked, going & (progress.nit >= progress.budget)
    if some(endless | spent):
        end_with(progress, spent, ITERATION_LIMIT)
        end_with_ray(progress, endless, ray, priced.variable.slot, priced.direction)
    going &= ~(endless | spent)
    progress.nit += where(going, 1.0, 0.0)
    return going
