"""From data to a starting tableau in double-double."""

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.settings import (
    AT_LOWER,
    AT_UPPER,
    AT_ZERO,
    BASIC,
    FAR_BOUND,
    OPTIMAL,
    SOUND_PIVOT,
    Controls,
)
from ....numerics.allowance import largest_bound, near, uncertainty_of
from ....numerics.condition import balance
from ....numerics.stack import Stack, finite, largest
from ...protocol import Stop
from ..tableau import at, gather, per_member
from .simplex import real_reduced_costs
from .tableau import PreciseTableaus, exchange


def start(
    stack: Stack, basis: Integers | None, budget: Integers, controls: Controls, stop: Stop
) -> PreciseTableaus:
    size, m, n = len(stack.cost), stack.m, stack.n
    scale = balance(stack.A)
    scaled = stack.scaled(scale)
    uncertainty = uncertainty_of(stack.A, controls) * scale[:, None, :n] / scale[:, n:, None]
    nonbasic, basic = np.hsplit(np.tile(np.arange(n + m), (size, 1)), [n])
    bounds, inverse_scale = np.hstack([stack.lower, stack.upper]), np.tile(1 / scale, 2)
    t = PreciseTableaus(
        member=np.arange(size),
        high=per_member(scaled.A, size),
        low=np.zeros((size, m, n)),
        basic=basic,
        nonbasic=nonbasic,
        magnitudes=per_member(abs(scaled.A), size),
        uncertainty=per_member(uncertainty, size),
        scale=per_member(scale, size),
        cost=scaled.cost,
        lower=scaled.lower,
        upper=scaled.upper,
        basis_status=per_member(
            np.full((1, n + m), -1) if basis is None else basis.astype(int), size
        ),
        cost_shift=np.zeros((size, n + m)),
        bound_shift=np.zeros((size, n + m)),
        working_cost=np.zeros((size, n)),
        perturbation=np.zeros((size, m)),
        typical_cost=_typical(stack.cost, scale),
        typical_bound=_typical(bounds, inverse_scale),
        largest_cost=largest(near(stack.cost) * scale),
        largest_bound=largest_bound(stack, scale),
        shift_count=np.zeros(size, int),
        ignored_violation=np.zeros(size),
        ignored_cost=np.zeros(size),
        status=np.full(size, OPTIMAL),
        ray_index=np.zeros(size, int),
        nit=np.zeros(size, int),
        budget=per_member(budget, size),
    )
    _install_basis(t, SOUND_PIVOT * (not controls.literal), stop)
    _place_nonbasic(t, controls)
    return t


def _typical(given: Floats, scale: Floats) -> Floats:
    """The geometric mean of the near ones, or of the far ones if there is no other; or zero."""
    values = abs(np.where(near(given).any(1, keepdims=True), near(given), finite(given))) * scale
    logs = np.log2(values, where=values > 0, out=np.zeros(values.shape))
    return np.where(values.any(1), np.exp2(logs.sum(1) / (values > 0).sum(1)), 0.0)


def _install_basis(t: PreciseTableaus, least: float, stop: Stop) -> None:
    """Pivots the wanted columns in, one by one. One that finds only a small pivot stays out: the
    simplex method can tell whether that is the rounding of a dependent row."""
    wanted = t.basis_status == BASIC
    for j in np.flatnonzero(wanted[:, : t.n].any(0)):
        if stop[0]:
            break
        column, is_open = np.full(len(t), j), ~gather(wanted, t.basic) & wanted[:, [j]]
        sizes = abs(t.high[:, :, j]) * is_open
        row = sizes.argmax(1)
        exchange(t, row, column, at(sizes, row) > least)


def _place_nonbasic(t: PreciseTableaus, controls: Controls) -> None:
    """On the bound that the status names, else on the one nearer zero; but on a far one only
    if the reduced cost holds it there, or if zero is outside the bounds."""
    d, far = t.by_variable(0.0, real_reduced_costs(t, controls)[0]), FAR_BOUND / t.scale
    low = (t.lower > -far) | (np.isfinite(t.lower) & (t.basis_status == AT_LOWER) & (d > 0))
    high = (t.upper < far) | (np.isfinite(t.upper) & (t.basis_status == AT_UPPER) & (d < 0))
    named = [low & (t.basis_status == AT_LOWER), high & (t.basis_status == AT_UPPER)]
    nearer = [low & (~high | (abs(t.lower) <= abs(t.upper))), high]
    t.basis_status = np.select(named + nearer, [AT_LOWER, AT_UPPER] * 2, AT_ZERO)
