"""The proofs behind statuses 0, 2 and 3, in NumPy. The Numba and CUDA kernels repeat them.

A float64 pass is held far inside the allowance, and is refused wherever rounding could hide a
visible error, or the allowance could change the status: double-double decides those members.
Every test is written so that NaN fails it.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.settings import (
    BLUR,
    CANCELLATION,
    FAR_BOUND,
    GAP_ROUNDOFF,
    HALF_ULP,
    INFEASIBLE,
    LEFTOVER,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    PRECISE_RAY_RESIDUAL,
    RAY_MARGIN,
    RAY_REACH,
    RAY_RESIDUAL,
    SUM_ROUNDOFF,
    THIN_MARGIN,
    UNBOUNDED,
    VALUE_NOISE,
    VISIBLE,
    Controls,
)
from .allowance import bound_roundings
from .claim import Claim, Verdict
from .stack import Stack, finite, largest, times


class _Product(NamedTuple):
    """The matrix, or its transpose, times a vector."""

    value: Floats
    size: Floats  # of the terms of each sum
    reach: Floats  # of one term, had it the largest entry and the largest factor

    @classmethod
    def of(cls, A: Floats, v: Floats) -> "_Product":
        magnitudes = abs(A)
        return cls(
            times(A, v), times(magnitudes, abs(v)), largest(magnitudes) * largest(v)[:, None]
        )


def verify(
    stack: Stack, claim: Claim, controls: Controls, allowance: Floats | None = None
) -> Verdict:
    """A pass in double-double gives the `allowance`: of each cost, and then of each row."""
    n, precise = stack.n, allowance is not None
    c, x = stack.cost[:, :n], claim.x
    rows, priced = _Product.of(stack.A, x), _Product.of(stack.A.swapaxes(1, 2), claim.duals)
    cost_size, cost_in_use = abs(c) + priced.size, largest(c * (x != 0))
    if allowance is None:
        row_slack = _slack(rows, rows.size, largest(rows.value), controls)
        cost_slack = _slack(priced, cost_size, cost_in_use, controls)
    else:
        cost_slack, row_slack = np.hsplit(allowance, [n])
    row_slack = row_slack + SUM_ROUNDOFF * rows.size
    cost_slack = cost_slack + SUM_ROUNDOFF * cost_size

    feasible = _within(x, 0.0, stack.lower[:, :n], stack.upper[:, :n])
    feasible &= _within(rows.value, row_slack, stack.lower[:, n:], stack.upper[:, n:])
    reduced_costs, optimal = _reduced_costs(stack, x, c - priced.value, cost_slack)
    bound = _priced_bound(stack, claim.duals, rows.value)
    optimal &= (abs(rows.value - bound) <= row_slack).all(1)
    objectives = _Objectives.of(c, claim, reduced_costs, bound, rows.size)
    optimal &= objectives.rounding_is_under(VISIBLE if precise else BLUR)
    if not precise:
        feasible &= _hides_nothing(rows.size, np.maximum(largest(rows.value), 1.0))
        optimal &= _hides_nothing(priced.size, np.maximum(cost_in_use, largest(c).clip(max=1.0)))
        optimal &= objectives.agree(controls.verify_tol)
        adrift = _on_needless_far_bound(stack, claim, rows.value, c - priced.value, cost_slack)
        optimal &= ~adrift | objectives.rounding_is_under(controls.verify_tol)

    failed = (claim.status == OPTIMAL) & ~(feasible & optimal)
    sensitive = (claim.status == OPTIMAL) & _cancels(rows, priced, controls.cancelling)
    if (infeasible := claim.status == INFEASIBLE).any():
        proved, thin = _farkas_check(stack, claim, priced, controls, precise)
        failed, sensitive = failed | (infeasible & ~proved), sensitive | (infeasible & thin)
    if (unbounded := claim.status == UNBOUNDED).any():
        failed |= unbounded & ~(feasible & _ray_check(stack, claim, controls, precise))
    status = np.where(failed, NUMERICAL_TROUBLE, claim.status)
    return Verdict(status, objectives.primal, rows.value, reduced_costs, sensitive & ~failed)


def cone(bound: Floats) -> Floats:
    """The bound that a ray must keep."""
    return np.where(np.isinf(bound), bound, 0.0)


def _cancels(rows: _Product, priced: _Product, share: float) -> Mask:
    """Whether the duals, or `x`, are far larger than their products with the matrix: the sign of
    a basis that is nearly singular. Activities of zero are common, and are no such sign."""
    activity, size = largest(rows.value), largest(rows.size)
    in_rows = (activity < share * share * size) & (activity > RAY_RESIDUAL * size)
    return in_rows | (largest(priced.value) < share * largest(priced.size))


def _slack(product: _Product, size: Floats, scale: Floats, controls: Controls) -> Floats:
    """One share of its size for every sum, so that no row can stand in for a larger one: 1e-9 of
    `Σ λ = 1` would move a point in map coordinates by 5 mm."""
    share = np.fmin(
        (controls.tol + VALUE_NOISE * scale) / largest(product.size), controls.verify_tol
    )
    most_noise = np.where(size <= controls.verify_tol, controls.verify_tol, VALUE_NOISE)
    return share[:, None] * size + np.minimum(VALUE_NOISE * product.reach, most_noise)


def _hides_nothing(size: Floats, scale: Floats) -> Mask:
    return HALF_ULP * largest(size) <= VISIBLE * scale


def _within(value: Floats, slack: Floats | float, lower: Floats, upper: Floats) -> Mask:
    return ((value >= lower - slack) & (value <= upper + slack) & np.isfinite(value + slack)).all(1)


def _reduced_costs(stack: Stack, x: Floats, residual: Floats, slack: Floats) -> tuple[Floats, Mask]:
    """A reduced cost may only press `x` against a bound that it is on; the rest must vanish."""
    pressed = x == np.where(residual > 0, stack.lower[:, : stack.n], stack.upper[:, : stack.n])
    stationary = (pressed | (abs(residual) <= slack)) & np.isfinite(slack)
    return np.where(pressed, residual, 0.0), stationary.all(1)


def _priced_bound(stack: Stack, y: Floats, activity: Floats) -> Floats:
    """The bound that each row's dual says it is on."""
    n = stack.n
    return np.where(y > 0, stack.lower[:, n:], np.where(y < 0, stack.upper[:, n:], activity))


class _Objectives(NamedTuple):
    primal: Floats
    primal_size: Floats
    dual: Floats
    dual_size: Floats
    leverage: Floats  # the size of the terms that the duals price
    floor: Floats  # the scale of an objective of zero

    @classmethod
    def of(cls, c: Floats, claim: Claim, d: Floats, bound: Floats, size: Floats) -> "_Objectives":
        primal, dual = c * claim.x, np.hstack([claim.duals * bound, d * claim.x])
        terms = primal, abs(primal), dual, abs(dual), abs(claim.duals) * size
        floor = (largest(c) * largest(claim.x)).clip(max=1.0)
        return cls._make([*(each.sum(1) for each in terms), floor])

    def rounding_is_under(self, share: float) -> Mask:
        """What rounding `x` can do to the objective, against what the data make of it."""
        return HALF_ULP * (self.leverage + self.primal_size) <= share * (
            self.dual_size + self.floor
        )

    def agree(self, tol: float) -> Mask:
        """And not merely as huge terms cancel."""
        allowed = tol * (self.primal_size + self.floor) + GAP_ROUNDOFF * self.dual_size
        steady = self.dual_size <= CANCELLATION * (self.primal_size + self.floor)
        return (abs(self.dual - self.primal) <= allowed) & np.isfinite(allowed) & steady


def _on_needless_far_bound(
    stack: Stack, claim: Claim, activity: Floats, residual: Floats, cost_slack: Floats
) -> Mask:
    """A warm start can leave a variable there, and its size rounds the others' digits away."""
    value = np.hstack([claim.x, activity])
    bound = np.where(value > 0, stack.upper, stack.lower)
    far = (abs(value) >= FAR_BOUND) & (2 * abs(value) >= abs(bound))
    unpriced = np.hstack([abs(residual) <= cost_slack, claim.duals == 0])
    return (far & unpriced & (stack.lower <= 0) & (stack.upper >= 0)).any(1)


def _tolerated(scale: Floats, controls: Controls) -> Floats:
    """At least what `tol` tolerates in any one bound or cost of a member."""
    return np.maximum(controls.tol * np.minimum(scale, 1.0), LEFTOVER)


def _farkas_check(
    stack: Stack, claim: Claim, combined: _Product, controls: Controls, precise: bool
) -> tuple[Mask, Mask]:
    """Farkas: `ray·r - (A'ray)·x` is zero wherever `r = A x`, yet positive all over the bounds.
    Returns whether it is, and whether only just."""
    ray = claim.duals
    weight, size = np.hstack([-combined.value, ray]), np.hstack([combined.size, abs(ray)])
    bound = np.where(weight > 0, stack.lower, stack.upper)
    residual = PRECISE_RAY_RESIDUAL + controls.matrix_rounding if precise else RAY_RESIDUAL
    noise = abs(weight) <= np.where(np.isinf(bound), residual, SUM_ROUNDOFF) * size
    bound = np.where(noise, 0.0, bound)
    lowest, terms = (weight * bound).sum(1), (size * abs(bound)).sum(1)
    leverage = (combined.size * abs(claim.x)).sum(1)
    thin = lowest < THIN_MARGIN * (terms + leverage)
    if precise:
        return lowest > SUM_ROUNDOFF * terms, thin

    reach = np.maximum(abs(stack.lower), abs(stack.upper))
    largest_bound = largest(np.hstack([finite(stack.lower), finite(stack.upper)]))
    reach = np.where(np.isinf(reach), RAY_REACH * largest_bound[:, None], reach)
    rounding = RAY_MARGIN + bound_roundings(stack.m, stack.n, controls)
    unsure = np.where(
        noise, (abs(weight) + 2 * HALF_ULP * size) * reach, rounding * size * abs(bound)
    )
    margin = unsure.sum(1) + _tolerated(largest_bound, controls) * abs(ray).sum(1)
    return lowest > margin + controls.matrix_rounding * leverage, thin


def _ray_check(stack: Stack, claim: Claim, controls: Controls, precise: bool) -> Mask:
    """The ray never meets a bound, and the cost falls along it."""
    n, ray, lower, upper = stack.n, claim.primal_ray, cone(stack.lower), cone(stack.upper)
    c, rows = stack.cost[:, :n], _Product.of(stack.A, ray)
    residual = PRECISE_RAY_RESIDUAL + controls.matrix_rounding if precise else RAY_RESIDUAL
    free = _within(ray, 0.0, lower[:, :n], upper[:, :n])
    free &= _within(rows.value, residual * rows.size, lower[:, n:], upper[:, n:])
    slope, size = (c * ray).sum(1), abs(c * ray).sum(1)
    if precise:
        return free & (-slope > SUM_ROUNDOFF * size)

    drift = abs(rows.value - np.clip(rows.value, lower[:, n:], upper[:, n:]))
    margin = RAY_REACH * largest(c) * (drift + 2 * HALF_ULP * rows.size).sum(1)
    margin += (2 * RAY_MARGIN + controls.cost_rounding) * size
    margin += _tolerated(largest(c), controls) * abs(ray).sum(1)
    margin += controls.matrix_rounding * (rows.size * abs(claim.duals)).sum(1)
    return free & (-slope > margin)
