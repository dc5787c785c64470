"""What ends a stall: perturbation while any is left, then Bland's rule, which cannot cycle."""

from math import inf

from ....core.settings import JITTER, MAX_VARIABLES, PERTURB_OF_GAP, PERTURB_OVER_TOL, STALL_LIMIT
from ..simd import (
    WIDTH,
    Vec,
    as_bits,
    load,
    maximum,
    minimum,
    positions,
    some,
    span,
    splat,
    sqrt,
    stage,
    step,
    store,
    to_floats,
    where,
)
from ..workspace.fields import Workspace
from ..workspace.layout import first_slot, greatest, index_of, least, only

# A bid is a merit whose lowest bits name its slot, so one maximum finds both.
_SLOT_BITS = (MAX_VARIABLES + 2 * WIDTH).bit_length()
_SLOT = (1 << _SLOT_BITS) - 1
NO_BID = -1
_ROUNDER = 2.0**52  # adding this leaves no bits for a fraction


@step
def stalled(w: Workspace) -> Vec:
    return w.stall >= STALL_LIMIT


@step
def bid(bland: Vec, eligible: Vec, merit: Vec, variable: Vec, slot: Vec) -> Vec:
    """By merit or, for a member that is still stalled, by lowest index."""
    worth = as_bits(merit)
    if some(bland):
        worth = where(bland, (_SLOT - variable) << _SLOT_BITS, worth)
    return where(eligible, (worth | _SLOT) ^ slot, NO_BID)


@step
def winner(w: Workspace, bids: Vec) -> tuple[Vec, Vec]:
    """Whether there was a bid, and the slot of the highest: always a slot that exists."""
    highest = greatest(w, bids)
    found = highest >= 0
    return found, where(found, ~highest & _SLOT, first_slot(w))


@step
def count_stall(w: Workspace, degenerate: Vec) -> None:
    w.stall = only(degenerate, w.stall + 1.0)


@stage
def perturb_values(w: Workspace) -> None:
    """Moves basic variables off their bounds. Computing the values afresh undoes it."""
    for i in span(0, w.rows, WIDTH):
        value = load(w.basic_value, i)
        store(w.gap, i, minimum(value - load(w.basic_lower, i), load(w.basic_upper, i) - value))
    _choose_shifts(w, w.rows, w.primal_tol)
    for i in span(0, w.rows, WIDTH):
        value, lower, upper = load(w.basic_value, i), load(w.basic_lower, i), load(w.basic_upper, i)
        shift = minimum(load(w.gap, i), (upper - lower) * 0.5)
        moved = where(value - lower < upper - value, lower + shift, upper - shift)
        store(w.basic_value, i, where(load(w.gap, i) > 0.0, moved, value))


@stage
def perturb_costs(w: Workspace) -> None:
    """Moves working costs off zero. The primal simplex, on the true costs, undoes it."""
    for j in span(0, w.columns, WIDTH):
        store(w.gap, j, free_side(w, j) * load(w.working_cost, j))
    _choose_shifts(w, w.columns, w.dual_tol)
    for j in span(0, w.columns, WIDTH):
        shift = load(w.gap, j)
        store(
            w.working_cost, j, where(shift > 0.0, free_side(w, j) * shift, load(w.working_cost, j))
        )


@step
def free_side(w: Workspace, j: int) -> Vec:
    value = load(w.nonbasic_value, j)
    can_rise, can_fall = value < load(w.nonbasic_upper, j), value > load(w.nonbasic_lower, j)
    return where(can_rise, 1.0, 0.0) - where(can_fall, 1.0, 0.0)


@stage
def _choose_shifts(w: Workspace, length: int, tol: Vec) -> None:
    """Replaces each gap in `w.gap` by a shift, which is zero unless it is a tie that is due."""
    due = stalled(w) & (w.perturbations_left > 0.0)
    w.perturbations_left -= where(due, 1.0, 0.0)
    w.stall = only(~due, w.stall)
    smallest = splat(inf)
    for k in span(0, length, WIDTH):
        smallest = minimum(where(load(w.gap, k) > tol, load(w.gap, k), inf), smallest)
    smallest = least(w, smallest)
    size = maximum(PERTURB_OVER_TOL * tol, PERTURB_OF_GAP * where(smallest < inf, smallest, 1.0))
    for k in span(0, length, WIDTH):
        store(w.gap, k, only(due & (load(w.gap, k) <= tol), size * jitter(w, k)))


@step
def jitter(w: Workspace, k: int) -> Vec:
    """From 1 to 2."""
    turns = JITTER * sqrt(to_floats(index_of(w, positions(k))) + w.nit + 2.0)
    return 1.0 + (turns - ((turns - 0.5 + _ROUNDER) - _ROUNDER))
