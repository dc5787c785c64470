"""What a basis says when it is solved afresh from the data, and what is still wrong with it."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.settings import (
    AT_LOWER,
    AT_UPPER,
    INFEASIBLE,
    OPTIMAL,
    RAY_TILT,
    ROUNDOFF_VALUE,
    UNBOUNDED,
    Care,
)
from ..numerics.factor import Factor
from ..numerics.stack import Stack, denoised, transposed_times
from ..numerics.verify import Claim, cone


class Vertex(NamedTuple):
    claim: Claim
    # The same LP seen from this vertex: every variable is at zero, and each cost is a reduced
    # cost. Only the real flaws are left in it, so a backend's tolerances shrink to their size.
    correction: Stack


def examine(stack: Stack, basis: Integers, witness: Integers, care: Care, tol: float) -> Vertex:
    """For conditioned members. Anything under `care.noise` times its own error bound is zero."""
    n, noise, factor = stack.n, care.noise, Factor(stack.A, basis)
    values, value_error = factor.primal(resting_values(stack, basis), care.precise_values)
    costs, cost_error = factor.dual(stack.cost, care.precise_costs)
    value_noise = noise * value_error
    if care.precise_values:
        # Round-off in the data still counts as zero, or a huge penalty would be paid for it.
        value_noise = np.clip(ROUNDOFF_VALUE, noise * value_noise, value_noise)
    cost_noise = cost_error * (noise**2 if care.precise_costs else noise)
    x = np.clip(denoised(values, value_noise), stack.lower, stack.upper)[:, :n]
    pressed = values == np.where(costs > 0, stack.lower, stack.upper)
    duals = denoised(costs, cost_noise)[:, n:]

    own = np.arange(basis.shape[1]) == abs(witness[:, None]) - 1
    stuck = (own & factor.basic).any(1)
    status = np.where(witness == 0, OPTIMAL, np.where(stuck, INFEASIBLE, UNBOUNDED))
    ray = np.zeros(values.shape)
    if witness.any():
        push = own * np.sign(witness[:, None]).astype(float)
        dual_ray = _dual_ray(factor, push, noise)
        if care.doubts:
            dual_ray = _tilted(dual_ray, stack, factor)
        duals = np.where(stuck[:, None], dual_ray[:, n:], duals)
        ray, ray_error = factor.primal(push)
        ray = np.clip(denoised(ray, noise * ray_error), cone(stack.lower), cone(stack.upper))

    value_noise = np.maximum(value_noise, tol * abs(values))
    lower, upper = stack.lower - values, stack.upper - values
    lower, upper = denoised(lower, value_noise), denoised(upper, value_noise)
    costs = np.where(pressed, costs, denoised(costs, cost_noise))
    return Vertex(Claim(status, x, duals, ray[:, :n]), Stack(costs, stack.A, lower, upper))


def resting_values(stack: Stack, basis: Integers) -> Floats:
    """Where each variable is if it is nonbasic."""
    bound = np.select([basis == AT_LOWER, basis == AT_UPPER], [stack.lower, stack.upper], np.inf)
    return np.where(np.isfinite(bound), bound, np.clip(0.0, stack.lower, stack.upper))


def _dual_ray(factor: Factor, push: Floats, noise: float) -> Floats:
    """The witness's row of the tableau is its reduced costs, were it the only objective."""
    row, error = factor.dual(push)
    return push - denoised(row, noise * error)


def _tilted(ray: Floats, stack: Stack, factor: Factor) -> Floats:
    """Gives each basic column's zero in `A'ray` a sign, so that rounding cannot turn it towards
    the farther of two finite bounds."""
    n, lower, upper = stack.n, stack.lower, stack.upper
    size = transposed_times(factor.magnitudes, abs(ray[:, n:]))
    lopsided = np.isfinite(upper - lower) & (upper > lower) & factor.basic & (ray == 0)
    push = np.where(lopsided, np.sign(abs(upper) - abs(lower)), 0.0)
    push[:, :n] *= RAY_TILT * size
    push[:, n:] = 0.0
    return np.where(ray != 0, ray - factor.dual(push)[0], 0.0)
