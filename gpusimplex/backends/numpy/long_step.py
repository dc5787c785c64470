"""The long-step dual ratio test, which flips boxed variables instead of pivoting on each.

A candidate's breakpoint is the dual step at which its working cost changes sign. Past it, the
candidate stays dual feasible on its other bound, and moving it there takes up some of the leaving
variable's violation. The dual objective rises for as long as any violation is left.

The step always ends in a pivot, even if all the flips together would leave some. So infeasibility
is only ever declared for a row without candidates, where `shift_bounds` has its say.
"""

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.settings import (
    LONG_STEP_COLUMNS,
    LONG_STEP_OVERSHOOT,
    LONG_STEP_PIVOT,
    STALL_LIMIT,
    Controls,
)
from ...numerics.stack import largest, times
from .ratio_test import Blocking, dual_candidates, harris
from .reduced_cost import Priced
from .tableau import Tableaus, at


def lengthen_step(
    t: Tableaus, going: Mask, leaving: Priced, short: Blocking, controls: Controls
) -> tuple[Blocking, Mask]:
    """Flips the columns that the step passes. Returns the one that ends it, and those."""
    none = np.zeros(t.nonbasic.shape, bool)
    if t.nonbasic.shape[1] < LONG_STEP_COLUMNS:
        return short, none
    candidate, signed_rate, gap = dual_candidates(t, leaving, controls)
    rate = abs(signed_rate)
    other_bound = np.where(signed_rate > 0, t.nonbasic_upper, t.nonbasic_lower)
    relief = np.where(candidate, rate * abs(other_bound - t.nonbasic_value), 0.0)
    violation = at(t.violation, leaving.slot) - t.primal_tol
    overshoots = going & (LONG_STEP_OVERSHOOT * at(relief, short.slot) < violation)
    overshoots &= t.stall < STALL_LIMIT  # Bland's rule is proved for the short step only
    if not overshoots.any():
        return short, none

    ratio = np.where(candidate, np.maximum(gap, 0.0) / rate, np.inf)
    stable = rate >= LONG_STEP_PIVOT * at(rate, short.slot)[:, None]
    reached = ratio <= _best_breakpoint(ratio, relief, violation)[:, None]
    end = np.where(candidate & stable & reached, ratio, 0.0).max(1, keepdims=True)
    longer = overshoots[:, None] & (end > at(ratio, short.slot)[:, None])
    flips = longer & (ratio < end) & (gap + t.dual_tol[:, None] < end * rate)
    _flip(t, flips, other_bound, controls)
    return harris(t, candidate & ~flips, rate, gap, t.dual_tol, t.nonbasic), flips


def _best_breakpoint(ratio: Floats, relief: Floats, violation: Floats) -> Floats:
    """The first at which the flips would take up the whole violation, or infinity."""
    order = ratio.argsort(1)
    ratio, relief = np.take_along_axis(ratio, order, 1), np.take_along_axis(relief, order, 1)
    return np.where(relief.cumsum(1) >= violation[:, None], ratio, np.inf).min(1)


def _flip(t: Tableaus, flips: Mask, other_bound: Floats, controls: Controls) -> None:
    distance, k = np.where(flips, other_bound - t.nonbasic_value, 0.0), flips.any(1)
    t.nonbasic_value = np.where(flips, other_bound, t.nonbasic_value)
    t.basic_value[k] += times(t.entries[k], distance[k])
    t.primal_tol = np.maximum(t.primal_tol, controls.harris_tol * largest(distance))
