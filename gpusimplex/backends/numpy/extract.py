"""From a final tableau to a claim and a basis, in the caller's units."""

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.settings import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, INFEASIBLE, RAY_NOISE, Controls
from ...numerics.allowance import as_shifted
from ...numerics.claim import Claim
from ...numerics.stack import Stack, denoised
from ...numerics.verify import cone
from .tableau import Tableaus, at


def extract_claim(t: Tableaus, stack: Stack, scale: Floats) -> Claim:
    """Noise becomes an exact zero, as verification leaves no room around a sum of zeros."""
    n = stack.n
    lower, upper = stack.lower[:, :n], stack.upper[:, :n]
    values = by_variable(t, denoised(t.basic_value, t.primal_tol[:, None]), t.nonbasic_value)
    duals = by_variable(t, 0.0, denoised(t.reduced_cost, t.dual_tol[:, None]))
    ray = np.zeros(values.shape)
    if t.ray_index.any():
        duals = np.where((t.status == INFEASIBLE)[:, None], _dual_ray(t), duals)
        ray = _primal_ray(t)
    return Claim(
        t.status,
        np.clip((values * scale)[:, :n], lower, upper),
        (duals / scale)[:, n:],
        np.clip((ray * scale)[:, :n], cone(lower), cone(upper)),
    )


def extract_bounds(t: Tableaus, stack: Stack, controls: Controls) -> Stack:
    """What a point is verified against. A ray must hold for the bounds as they were given."""
    moved = ((t.shift_count > 0) & (t.status != INFEASIBLE))[:, None]
    if not moved.any():
        return stack
    lower = as_shifted(
        stack.lower, by_variable(t, t.basic_lower, t.nonbasic_lower) * t.scale, controls
    )
    upper = as_shifted(
        stack.upper, by_variable(t, t.basic_upper, t.nonbasic_upper) * t.scale, controls
    )
    return stack._replace(
        lower=np.where(moved, lower, stack.lower), upper=np.where(moved, upper, stack.upper)
    )


def extract_basis(t: Tableaus) -> Integers:
    on_lower, on_upper = t.nonbasic_value == t.nonbasic_lower, t.nonbasic_value == t.nonbasic_upper
    on_lower &= ~(on_upper & (t.reduced_cost < 0))  # a fixed variable is on the side that binds
    basis_status = np.select([on_lower, on_upper], [AT_LOWER, AT_UPPER], AT_ZERO)
    return by_variable(t, BASIC, basis_status).astype(np.int8)


def by_variable(t: Tableaus, basic: np.ndarray | float, nonbasic: np.ndarray) -> Floats:
    result = np.empty((len(t), t.basic.shape[1] + t.nonbasic.shape[1]))
    np.put_along_axis(result, t.basic, basic, axis=1)
    np.put_along_axis(result, t.nonbasic, nonbasic, axis=1)
    return result


def _dual_ray(t: Tableaus) -> Floats:
    """The ray's row of the tableau, as an equation in all the variables."""
    own = t.basic == abs(t.ray_index[:, None]) - 1
    row = denoised(at(t.entries, own.argmax(1)), RAY_NOISE)
    return np.sign(t.ray_index[:, None]) * by_variable(t, own, -row)


def _primal_ray(t: Tableaus) -> Floats:
    """The ray's column of the tableau."""
    own = t.nonbasic == abs(t.ray_index[:, None]) - 1
    column = denoised(at(t.entries.swapaxes(1, 2), own.argmax(1)), RAY_NOISE)
    return np.sign(t.ray_index[:, None]) * by_variable(t, column, own)
