"""What ends a stall: perturbation while any is left, then Bland's rule, which cannot cycle."""

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.settings import JITTER, PERTURB_OF_GAP, PERTURB_OVER_TOL, STALL_LIMIT
from .tableau import Tableaus, at


def choose(
    t: Tableaus, eligible: Mask, merit: Floats, variables: Integers
) -> tuple[Mask, Integers]:
    """The eligible slot of most merit or, for a member that is still stalled, of lowest index."""
    if (bland := t.stall >= STALL_LIMIT).any():
        merit = np.where(bland[:, None], -variables, merit)
    slot = np.where(eligible, merit, -np.inf).argmax(1)
    return at(eligible, slot), slot


def count_stall(t: Tableaus, degenerate: Mask) -> None:
    t.stall = np.where(degenerate, t.stall + 1, 0)


def perturb_values(t: Tableaus) -> None:
    """Moves basic variables off their bounds. Computing the values afresh undoes it."""
    if (due := _due(t)).any():
        above, below = t.basic_value - t.basic_lower, t.basic_upper - t.basic_value
        tied, shift = _shifts(t, np.minimum(above, below), t.primal_tol)
        shift = np.minimum(shift, (t.basic_upper - t.basic_lower) / 2)
        moved = np.where(above < below, t.basic_lower + shift, t.basic_upper - shift)
        t.basic_value = np.where(due[:, None] & tied, moved, t.basic_value)


def perturb_costs(t: Tableaus) -> None:
    """Moves working costs off zero. The primal simplex, on the true costs, undoes it."""
    if (due := _due(t)).any():
        side = t.can_rise.astype(float) - t.can_fall
        tied, shift = _shifts(t, side * t.working_cost, t.dual_tol)
        t.working_cost = np.where(due[:, None] & tied, side * shift, t.working_cost)


def _due(t: Tableaus) -> Mask:
    due = (t.stall >= STALL_LIMIT) & (t.perturbations > 0)
    t.perturbations = t.perturbations - due
    t.stall = np.where(due, 0, t.stall)
    return due


def _shifts(t: Tableaus, gap: Floats, tol: Floats) -> tuple[Mask, Floats]:
    tied = gap <= tol[:, None]
    smallest = np.where(tied, np.inf, gap).min(1, initial=np.inf)
    smallest = np.where(smallest < np.inf, smallest, 1.0)
    size = np.maximum(PERTURB_OVER_TOL * tol, PERTURB_OF_GAP * smallest)
    jitter = (JITTER * np.sqrt(np.arange(gap.shape[1]) + t.nit[:, None] + 2.0)) % 1
    return tied, size[:, None] * (1 + jitter)
