"""The proofs behind statuses 0, 2 and 3, in NumPy. The Numba and CUDA kernels repeat them.

Each residual is measured against the size of the terms that were summed to get it, so no choice
of units changes a verdict. Every test is written so that NaN fails it.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers, Mask
from ..core.chunk import Answers
from ..core.settings import (
    GAP_ROUNDOFF,
    INFEASIBLE,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    RAY_MARGIN,
    SUM_ROUNDOFF,
    UNBOUNDED,
    Controls,
)
from .stack import Stack, times, transposed_times


class Claim(NamedTuple):
    """A status and its evidence, in the caller's units, for a minimisation."""

    status: Integers
    x: Floats
    duals: Floats  # the row duals, or the dual ray
    primal_ray: Floats


class Verdict(NamedTuple):
    status: Integers  # the claim's, or NUMERICAL_TROUBLE where its proof fails
    fun: Floats
    row_activity: Floats
    reduced_costs: Floats


def verify(stack: Stack, claim: Claim, controls: Controls, floor: float = 0.0) -> Verdict:
    """`floor` is added to every size; only repair sets it."""
    n, tol = stack.n, controls.verify_tol
    c, x, y = stack.cost[:, :n], claim.x, claim.duals
    magnitudes = abs(stack.A)
    activity, activity_size = times(stack.A, x), floor + times(magnitudes, abs(x))
    priced, priced_size = transposed_times(stack.A, y), transposed_times(magnitudes, abs(y))

    feasible = _within(x, 0.0, stack.lower[:, :n], stack.upper[:, :n])
    feasible &= _within(activity, tol * activity_size, stack.lower[:, n:], stack.upper[:, n:])
    cost_slack = tol * (floor + abs(c) + priced_size)
    reduced_costs, stationary = _reduced_costs(stack, x, c - priced, cost_slack)
    tight = _no_gap(stack, claim, reduced_costs, activity, tol * activity_size, tol, floor)
    objective_size, leverage = abs(c * x).sum(1), (abs(y) * activity_size).sum(1)
    steady = (objective_size == 0) | (controls.wariness * leverage <= objective_size)

    failed = (claim.status == OPTIMAL) & ~(feasible & stationary & tight & steady)
    if (infeasible := claim.status == INFEASIBLE).any():
        failed |= infeasible & ~_separates(stack, y, priced, priced_size, controls, floor)
    if (unbounded := claim.status == UNBOUNDED).any():
        recedes = _recedes(stack, magnitudes, claim.primal_ray, controls.ray_tol, floor)
        failed |= unbounded & ~(feasible & recedes)
    status = np.where(failed, NUMERICAL_TROUBLE, claim.status)
    return Verdict(status, (c * x).sum(1), activity, reduced_costs)


def write_out(
    answers: Answers, members: Integers, claim: Claim, verdict: Verdict, sense: float
) -> None:
    """Stores what each member's status makes meaningful, and NaN for the rest."""
    optimal, infeasible, unbounded = (verdict.status == s for s in (OPTIMAL, INFEASIBLE, UNBOUNDED))

    def either(first: Mask, one: Floats, second: Mask, other: Floats) -> Floats:
        return np.where(first[:, None], one, np.where(second[:, None], other, np.nan)) + 0.0

    fun = np.select([optimal, infeasible, unbounded], [verdict.fun, np.inf, -np.inf], np.nan)
    activity, reduced_costs = verdict.row_activity, sense * verdict.reduced_costs
    answers.status[members] = verdict.status
    answers.fun[members] = sense * fun + 0.0
    answers.x[members] = either(optimal, claim.x, unbounded, claim.x)
    answers.row_activity[members] = either(optimal, activity, unbounded, activity)
    answers.row_duals[members] = either(optimal, sense * claim.duals, infeasible, claim.duals)
    answers.reduced_costs[members] = either(optimal, reduced_costs, unbounded, claim.primal_ray)


def cone(bound: Floats) -> Floats:
    """The bound that a ray must keep."""
    return np.where(np.isinf(bound), bound, 0.0)


def _reach(stack: Stack) -> Floats:
    """The magnitude of each variable's larger finite bound, or 0."""
    lower, upper = (np.where(np.isinf(side), 0.0, abs(side)) for side in (stack.lower, stack.upper))
    return np.maximum(lower, upper)


def _within(value: Floats, slack: Floats | float, lower: Floats, upper: Floats) -> Mask:
    return ((value >= lower - slack) & (value <= upper + slack) & np.isfinite(value + slack)).all(1)


def _reduced_costs(stack: Stack, x: Floats, residual: Floats, slack: Floats) -> tuple[Floats, Mask]:
    """A reduced cost may only press `x` against a bound that it is on; the rest must vanish."""
    pressed = x == np.where(residual > 0, stack.lower[:, : stack.n], stack.upper[:, : stack.n])
    stationary = (pressed | (abs(residual) <= slack)) & np.isfinite(slack)
    return np.where(pressed, residual, 0.0), stationary.all(1)


def _no_gap(
    stack: Stack,
    claim: Claim,
    reduced_costs: Floats,
    activity: Floats,
    slack: Floats,
    tol: float,
    floor: float,
) -> Mask:
    """Each priced row is on the bound that its dual names, and the two objectives agree."""
    n, x, y = stack.n, claim.x, claim.duals
    bound = np.where(y > 0, stack.lower[:, n:], np.where(y < 0, stack.upper[:, n:], activity))
    dual_terms, primal_terms = np.hstack([y * bound, reduced_costs * x]), stack.cost[:, :n] * x
    allowed = tol * (floor + abs(primal_terms).sum(1)) + GAP_ROUNDOFF * abs(dual_terms).sum(1)
    closed = (abs(dual_terms.sum(1) - primal_terms.sum(1)) <= allowed) & np.isfinite(allowed)
    return closed & (abs(activity - bound) <= slack).all(1)


def _separates(
    stack: Stack, ray: Floats, combined: Floats, size: Floats, controls: Controls, floor: float
) -> Mask:
    """Farkas: `ray·r - (A'ray)·x` is zero wherever `r = A x`, yet positive all over the bounds."""
    weight, size = np.hstack([-combined, ray]), np.hstack([size, abs(ray)])
    bound = np.where(weight > 0, stack.lower, stack.upper)
    allowed = np.where(np.isinf(bound), controls.ray_tol * (floor + size), SUM_ROUNDOFF * size)
    noise = abs(weight) <= allowed
    margin = size * np.where(noise, controls.doubt * _reach(stack), RAY_MARGIN * abs(bound))
    return (weight * np.where(noise, 0.0, bound)).sum(1) > margin.sum(1)


def _recedes(stack: Stack, magnitudes: Floats, ray: Floats, tol: float, floor: float) -> Mask:
    """The ray never meets a bound, and the cost falls along it."""
    n, lower, upper = stack.n, cone(stack.lower), cone(stack.upper)
    slack = tol * (floor + times(magnitudes, abs(ray)))
    free = _within(ray, 0.0, lower[:, :n], upper[:, :n])
    free &= _within(times(stack.A, ray), slack, lower[:, n:], upper[:, n:])
    terms = stack.cost[:, :n] * ray
    return free & (terms.sum(1) < -2 * RAY_MARGIN * abs(terms).sum(1))
