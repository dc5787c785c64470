"""The two phases: the dual simplex reaches a feasible basis, the primal an optimal one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.settings import INFEASIBLE, ITERATION_LIMIT, OPTIMAL, UNBOUNDED, Controls
from ..protocol import Stop
from .degeneracy import count_stall, perturb_costs, perturb_values
from .long_step import lengthen_step
from .pivot import move, pivot
from .ratio_test import dual_ratio_test, primal_ratio_test
from .reduced_cost import Priced, choose_entering, choose_leaving
from .setup import compute_values
from .shifting import shift_bounds
from .tableau import Tableaus, at


class Move(NamedTuple):
    """What one iteration did."""

    moved: Mask
    entering: Integers
    leaving: Integers  # the same variable, if that only moved to its other bound
    step: Floats  # of the entering variable, with its sign
    flipped: Mask | None = None  # by column: what a long dual step passed


Observer = Callable[[Tableaus, Move], None]  # called after each iteration
Iteration = Callable[[Tableaus, Controls, Observer | None], Mask]


def simplex(t: Tableaus, controls: Controls, stop: Stop, observe: Observer | None = None) -> None:
    infeasible = (t.violation > t.primal_tol[:, None]).any(1)
    run_phase(t, infeasible, dual_iteration, controls, stop, observe)
    t.stall[:], t.working_cost[:] = 0, 0.0
    unperturbed = t.perturbations.copy()
    run_phase(t, t.status == OPTIMAL, primal_iteration, controls, stop, observe)
    if (perturbed := np.flatnonzero(t.perturbations < unperturbed)).size:
        compute_values(part := t.take(perturbed), controls)
        t.put(perturbed, part)


def dual_iteration(t: Tableaus, controls: Controls, observe: Observer | None) -> Mask:
    """One iteration of every member. Returns who is to go on."""
    perturb_costs(t)
    leaving = choose_leaving(t)
    entering = dual_ratio_test(t, leaving, controls)
    shifted = shift_bounds(t, leaving, leaving.found & ~entering.found, controls)
    leaving = leaving._replace(found=leaving.found & ~shifted)
    going = _decide(t, leaving, entering.found, t.basic, INFEASIBLE)
    entering, flipped = lengthen_step(t, going, leaving, entering, controls)

    row, column = leaving.slot, entering.slot
    bound = np.where(leaving.direction > 0, at(t.basic_lower, row), at(t.basic_upper, row))
    step = np.where(going, (bound - at(t.basic_value, row)) / at(at(t.entries, row), column), 0.0)
    # A free variable that enters never leaves, so its pivot is progress.
    count_stall(t, going & (entering.gap <= t.dual_tol) & ~at(t.can_rise & t.can_fall, column))
    t.working_cost[np.arange(len(t)), column] *= (entering.gap > 0) | shifted
    made = _advance(t, row, column, step, bound, going, going, controls)
    if observe:
        observe(t, made._replace(flipped=flipped))
    return going | shifted


def primal_iteration(t: Tableaus, controls: Controls, observe: Observer | None) -> Mask:
    perturb_values(t)
    entering = choose_entering(t)
    leaving = primal_ratio_test(t, entering, controls)
    row, column, rises = leaving.slot, entering.slot, entering.direction > 0
    own_bound = np.where(rises, at(t.nonbasic_upper, column), at(t.nonbasic_lower, column))
    own_step = own_bound - at(t.nonbasic_value, column)
    flips = np.isfinite(own_step) & (abs(own_step) <= leaving.max_step)
    going = _decide(t, entering, leaving.found | flips, t.nonbasic, UNBOUNDED)

    rate = at(at(t.entries, row), column) * entering.direction
    lower, upper = at(t.basic_lower, row), at(t.basic_upper, row)
    step = np.where(flips, own_step, entering.direction * leaving.gap / abs(rate))
    # A fixed variable that leaves never returns, so its pivot is progress.
    count_stall(t, ~flips & (leaving.gap <= t.primal_tol) & (lower < upper))
    bound = np.where(flips, own_bound, np.where(rate > 0, upper, lower))
    step = np.where(going, step, 0.0)
    made = _advance(t, row, column, step, bound, going, going & ~flips, controls)
    if observe:
        observe(t, made)
    return going


def run_phase(
    t: Tableaus,
    needed: Mask,
    iterate: Iteration,
    controls: Controls,
    stop: Stop,
    observe: Observer | None,
) -> None:
    running = t.take(needed)
    while len(running) and not stop[0]:
        going = iterate(running, controls, observe)
        if not going.all():
            finished = running.take(~going)
            t.put(finished.member, finished)
            running = running.take(going)


def _decide(t: Tableaus, priced: Priced, blocked: Mask, variables: Integers, ray: int) -> Mask:
    """Ends the members whose priced edge nothing blocks, or whose budget is spent."""
    endless, spent = priced.found & ~blocked, priced.found & (t.nit >= t.budget)
    t.status = np.where(endless, ray, np.where(spent, ITERATION_LIMIT, t.status))
    ray_index = np.where(priced.direction > 0, 1, -1) * (at(variables, priced.slot) + 1)
    t.ray_index = np.where(endless, ray_index, 0)
    return priced.found & blocked & ~spent


def _advance(
    t: Tableaus,
    row: Integers,
    column: Integers,
    step: Floats,
    bound: Floats,
    going: Mask,
    pivots: Mask,
    controls: Controls,
) -> Move:
    entering = at(t.nonbasic, column)
    move(t, column, step, controls)
    t.nit = t.nit + going
    pivot(t, row, column, bound, pivots, controls)
    flipped = going & ~pivots
    t.nonbasic_value[flipped, column[flipped]] = bound[flipped]
    return Move(going, entering, at(t.nonbasic, column), step)
