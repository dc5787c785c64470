"""From a final tableau to a claim and a basis, in the caller's units."""

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.settings import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, INFEASIBLE, RAY_NOISE, Controls
from ...numerics.allowance import as_forgiven
from ...numerics.claim import Claim
from ...numerics.stack import Stack, denoised
from ...numerics.verify import cone
from .tableau import Tableaus, at


def extract_claim(t: Tableaus, stack: Stack, unit: Floats) -> Claim:
    """Noise becomes an exact zero, as verification leaves no room around a sum of zeros."""
    n = stack.n
    lower, upper = stack.lower[:, :n], stack.upper[:, :n]
    values = by_variable(t, denoised(t.basic_value, t.primal_tol[:, None]), t.nonbasic_value)
    duals = by_variable(t, 0.0, denoised(t.reduced_cost, t.dual_tol[:, None]))
    ray = np.zeros(values.shape)
    if t.witness.any():
        duals = np.where((t.status == INFEASIBLE)[:, None], _dual_ray(t), duals)
        ray = _primal_ray(t)
    return Claim(
        t.status,
        np.clip((values * unit)[:, :n], lower, upper),
        (duals / unit)[:, n:],
        np.clip((ray * unit)[:, :n], cone(lower), cone(upper)),
    )


def extract_limits(t: Tableaus, stack: Stack, controls: Controls) -> Stack:
    """What a point is verified against. A ray must hold for the limits as they were given."""
    moved = ((t.forgiven > 0) & (t.status != INFEASIBLE))[:, None]
    if not moved.any():
        return stack
    lower = as_forgiven(
        stack.lower, by_variable(t, t.basic_lower, t.nonbasic_lower) * t.unit, controls
    )
    upper = as_forgiven(
        stack.upper, by_variable(t, t.basic_upper, t.nonbasic_upper) * t.unit, controls
    )
    return stack._replace(
        lower=np.where(moved, lower, stack.lower), upper=np.where(moved, upper, stack.upper)
    )


def extract_basis(t: Tableaus) -> Integers:
    on_lower, on_upper = t.nonbasic_value == t.nonbasic_lower, t.nonbasic_value == t.nonbasic_upper
    on_lower &= ~(on_upper & (t.reduced_cost < 0))  # a fixed variable is on the side that binds
    code = np.select([on_lower, on_upper], [AT_LOWER, AT_UPPER], AT_ZERO)
    return by_variable(t, BASIC, code).astype(np.int8)


def by_variable(t: Tableaus, basic: np.ndarray | float, nonbasic: np.ndarray) -> Floats:
    result = np.empty((len(t), t.basic.shape[1] + t.nonbasic.shape[1]))
    np.put_along_axis(result, t.basic, basic, axis=1)
    np.put_along_axis(result, t.nonbasic, nonbasic, axis=1)
    return result


def _dual_ray(t: Tableaus) -> Floats:
    """The witness's row of the tableau, as an equation in all the variables."""
    own = t.basic == abs(t.witness[:, None]) - 1
    row = denoised(at(t.entries, own.argmax(1)), RAY_NOISE)
    return np.sign(t.witness[:, None]) * by_variable(t, own, -row)


def _primal_ray(t: Tableaus) -> Floats:
    """The witness's column of the tableau."""
    own = t.nonbasic == abs(t.witness[:, None]) - 1
    column = denoised(at(t.entries.swapaxes(1, 2), own.argmax(1)), RAY_NOISE)
    return np.sign(t.witness[:, None]) * by_variable(t, column, own)
