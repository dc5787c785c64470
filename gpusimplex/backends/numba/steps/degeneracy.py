"""What ends a stall: perturbation while any is left, then Bland's rule, which cannot cycle."""

from math import inf

from ....core.settings import JITTER, MAX_VARIABLES, PERTURB_OF_GAP, PERTURB_OVER_TOL, STALL_LIMIT
from ..host.records import Basis, Progress, Record, Scratch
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
from ..workspace.layout import first_slot, greatest, index_of, least, only

# A bid is a merit whose lowest bits name its slot, so one maximum finds both.
_SLOT_BITS = (MAX_VARIABLES + 2 * WIDTH).bit_length()
_SLOT = (1 << _SLOT_BITS) - 1
NO_BID = -1
_ROUNDER = 2.0**52  # adding this leaves no bits for a fraction


@step
def stalled(progress: Progress) -> Vec:
    return progress.stall >= STALL_LIMIT


@step
def bid(bland: Vec, eligible: Vec, merit: Vec, variable: Vec, slot: Vec) -> Vec:
    """By merit or, for a member that is still stalled, by lowest index."""
    worth = as_bits(merit)
    if some(bland):
        worth = where(bland, (_SLOT - variable) << _SLOT_BITS, worth)
    return where(eligible, (worth | _SLOT) ^ slot, NO_BID)


@step
def winner(record: Record, bids: Vec) -> tuple[Vec, Vec]:
    """Whether there was a bid, and the slot of the highest: always a slot that exists."""
    highest = greatest(record, bids)
    found = highest >= 0
    return found, where(found, ~highest & _SLOT, first_slot(record))


@step
def count_stall(progress: Progress, degenerate: Vec) -> None:
    progress.stall = only(degenerate, progress.stall + 1.0)


@stage
def perturb_values(basis: Basis, progress: Progress, scratch: Scratch) -> None:
    """Moves basic variables off their bounds. Computing the values afresh undoes it."""
    for i in span(0, basis.rows, WIDTH):
        value = load(basis.basic_value, i)
        gap = minimum(value - load(basis.basic_lower, i), load(basis.basic_upper, i) - value)
        store(scratch.perturbation, i, gap)
    _choose_shifts(progress, scratch, basis.rows, basis.primal_tol)
    for i in span(0, basis.rows, WIDTH):
        value, lower = load(basis.basic_value, i), load(basis.basic_lower, i)
        upper = load(basis.basic_upper, i)
        shift = minimum(load(scratch.perturbation, i), (upper - lower) * 0.5)
        moved = where(value - lower < upper - value, lower + shift, upper - shift)
        store(basis.basic_value, i, where(load(scratch.perturbation, i) > 0.0, moved, value))


@stage
def perturb_costs(basis: Basis, progress: Progress, scratch: Scratch) -> None:
    """Moves working costs off zero. The primal simplex, on the true costs, undoes it."""
    for j in span(0, basis.columns, WIDTH):
        store(scratch.perturbation, j, free_side(basis, j) * load(basis.working_cost, j))
    _choose_shifts(progress, scratch, basis.columns, basis.dual_tol)
    for j in span(0, basis.columns, WIDTH):
        shift = load(scratch.perturbation, j)
        cost = where(shift > 0.0, free_side(basis, j) * shift, load(basis.working_cost, j))
        store(basis.working_cost, j, cost)


@step
def free_side(basis: Basis, j: int) -> Vec:
    value = load(basis.nonbasic_value, j)
    can_rise = value < load(basis.nonbasic_upper, j)
    can_fall = value > load(basis.nonbasic_lower, j)
    return where(can_rise, 1.0, 0.0) - where(can_fall, 1.0, 0.0)


@stage
def _choose_shifts(progress: Progress, scratch: Scratch, length: int, tol: Vec) -> None:
    """Replaces each gap in `scratch.perturbation` by a shift: zero, but for a tie that is due."""
    due = stalled(progress) & (progress.perturbations_left > 0.0)
    progress.perturbations_left -= where(due, 1.0, 0.0)
    progress.stall = only(~due, progress.stall)
    smallest = splat(inf)
    for k in span(0, length, WIDTH):
        gap = load(scratch.perturbation, k)
        smallest = minimum(where(gap > tol, gap, inf), smallest)
    smallest = least(progress, smallest)
    size = maximum(PERTURB_OVER_TOL * tol, PERTURB_OF_GAP * where(smallest < inf, smallest, 1.0))
    for k in span(0, length, WIDTH):
        tied = load(scratch.perturbation, k) <= tol
        store(scratch.perturbation, k, only(due & tied, size * jitter(progress, k)))


@step
def jitter(progress: Progress, k: int) -> Vec:
    """From 1 to 2."""
    turns = JITTER * sqrt(to_floats(index_of(progress, positions(k))) + progress.nit + 2.0)
    return 1.0 + (turns - ((turns - 0.5 + _ROUNDER) - _ROUNDER))
