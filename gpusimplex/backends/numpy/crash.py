"""A better start for members whose slack basis is far from both kinds of feasibility.

With every near bound moved to zero, the slack basis is feasible, and a basis that is optimal there
is dual feasible for the real bounds. The dual simplex can then keep the true costs, and the two
phases together take a fifth fewer pivots than with shifted costs.
"""

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.settings import BASIC, CRASH_ENTRIES, CRASH_VIOLATED, FAR_BOUND, OPTIMAL, Controls
from ...numerics.stack import Stack
from ..protocol import Stop
from .setup import load_bounds, take_bounds
from .simplex import Observer, primal_iteration, run_phase
from .tableau import Tableaus


def crash(
    t: Tableaus,
    scaled: Stack,
    scale: Floats,
    controls: Controls,
    stop: Stop,
    observe: Observer | None = None,
) -> None:
    """For a cold start. However this ends, it only chooses a basis."""
    if scaled.m * scaled.n <= CRASH_ENTRIES or not (members := np.flatnonzero(_gains(t))).size:
        return
    part, scaled = t.take(members), scaled.take(members)
    scale = scale if len(scale) == 1 else scale[members]
    lower = np.where(scaled.lower <= -FAR_BOUND / scale, -np.inf, 0.0)
    load_bounds(part, lower, np.where(scaled.upper >= FAR_BOUND / scale, np.inf, 0.0))
    part.member = np.arange(len(part))
    part.basic_value[:] = part.nonbasic_value[:] = part.working_cost[:] = 0.0
    run_phase(part, np.ones(len(part), bool), primal_iteration, controls, stop, observe)
    part.member = members
    part.status[:], part.ray_index[:], part.stall[:] = OPTIMAL, 0, 0
    take_bounds(part, scaled, scale, BASIC, controls)
    t.put(members, part)


def _gains(t: Tableaus) -> Mask:
    violated = (t.violation > t.primal_tol[:, None]).mean(1)
    shifted = (t.working_cost != t.reduced_cost) & (abs(t.reduced_cost) > t.dual_tol[:, None])
    return (violated >= CRASH_VIOLATED) & shifted.any(1)
