"""Shifts bounds, to end the conflicts between them that are within their allowance.

See numerics/allowance.py for bounds that cross, and numpy/shifting.py for rows.
"""

from ....core.settings import (
    BEYOND_FLOAT32,
    FAR_BOUND,
    INFEASIBLE,
    LEFTOVER,
    MOST_SPREADS,
    RAY_NOISE,
    ROUNDING_64,
    Controls,
)
from ..host.records import Basis, Lp, Progress, Record, Scratch, Tableau, Workspace
from ..simd import (
    WIDTH,
    Vec,
    as_bits,
    fma,
    gather,
    load,
    maximum,
    minimum,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..workspace.layout import anywhere, clip, finite, greatest, least, only, spread, total
from ..workspace.slots import put
from .progress import resume
from .setup import compute_values
from .variables import Priced, Variable


@step
def rounding_of(value: Vec, rounding: float) -> Vec:
    """Only a number that float32 can hold may have come as one."""
    return abs(value) * where(as_bits(value) & BEYOND_FLOAT32 == 0, rounding, ROUNDING_64)


@step
def bound_rounding_at(record: Record, controls: Controls, k: int) -> float:
    return controls.bound_rounding if k < record.columns else controls.row_rounding


@step
def near(value: Vec) -> Vec:
    """Its magnitude, or zero for a far one, which may only stand for infinity."""
    return only(abs(value) < FAR_BOUND, abs(value))


@step
def largest_bound(lp: Lp) -> Vec:
    """In scaled units."""
    largest = splat(0.0)
    for k in span(0, lp.columns + lp.rows, WIDTH):
        lower, upper = load(lp.lower, k), load(lp.upper, k)
        if k < lp.columns:
            lower, upper = near(lower), near(upper)
        bound = maximum(abs(finite(lower)), abs(finite(upper)))
        largest = maximum(bound * load(lp.inverse_scale, k), largest)
    return greatest(lp, largest)


@step
def uncross(controls: Controls, lp: Lp, progress: Progress) -> None:
    """Once the scale factors are known. Members whose bounds cross are INFEASIBLE."""
    if some(progress.status == INFEASIBLE):
        _uncross(controls, lp, progress)


@stage
def _uncross(controls: Controls, lp: Lp, progress: Progress) -> None:
    reach, crossed = largest_bound(lp), splat(False)
    for k in span(0, lp.columns + lp.rows, WIDTH):
        lower, upper = load(lp.lower, k), load(lp.upper, k)
        rounding = bound_rounding_at(lp, controls, k)
        size = maximum(reach * load(lp.scale, k), abs(lower))
        allowed = maximum(controls.tol * minimum(size, 1.0), LEFTOVER)
        allowed += rounding_of(finite(lower), rounding) + rounding_of(finite(upper), rounding)
        meets = lower - upper <= allowed
        crossed |= ~meets
        meet(lp, k, meets)
    sound = (progress.status == INFEASIBLE) & ~anywhere(lp, crossed)
    resume(progress, sound)
    lp.bounds_moved = 1


@step
def meet(lp: Lp, k: int, allowed: Vec) -> None:
    lower, upper = load(lp.lower, k), load(lp.upper, k)
    meets, point = allowed & (lower > upper), minimum(maximum(upper, 0.0), lower)
    store(lp.lower, k, where(meets, point, lower))
    store(lp.upper, k, where(meets, point, upper))


@stage
def shift_bounds(w: Workspace, leaving: Priced, stuck: Vec) -> bool:
    """By the pivot row that the ratio test has read. Returns whether any member may go on."""
    scratch = w.scratch
    reach, own = largest_bound(w.lp), leaving.variable
    own_scale = only(own.name >= w.columns, gather(w.lp.scale, own.name))
    share = _share(w.controls, abs(leaving.bound) * own_scale, own_scale, reach)
    for j in span(0, w.columns, WIDTH):
        variable = load(w.basis.nonbasic, j)
        counts = (variable >= w.columns) & (abs(load(w.tableau.pivot_row, j)) > RAY_NOISE)
        scale = only(counts, gather(w.lp.scale, variable))
        bound = only(counts, load(w.basis.nonbasic_value, j))
        store(scratch.room, j, bound)
        share = minimum(_share(w.controls, abs(bound) * scale, scale, reach), share)
    share, taken = least(w, share), splat(0.0)
    for j in span(0, w.columns, WIDTH):
        room = _room(w.controls, load(scratch.room, j), share)
        store(scratch.room, j, room)
        taken = fma(abs(load(w.tableau.pivot_row, j)), room, taken)
    own_room = _room(w.controls, only(own.name >= w.columns, leaving.bound), share)
    violation = abs(leaving.bound - own.value)
    alone = violation <= own_room  # then it disturbs no other row
    used = violation / (only(~alone, total(w, taken)) + own_room)
    shifts = stuck & (used <= 1.0) & (w.progress.shift_count < w.m)
    used = only(shifts, used * leaving.direction)
    if some(shifts):
        _shift_own_bound(w.basis, w.progress, own, shifts, used * own_room)
    if some(shifts & ~alone):
        _shift_other_bounds(w.controls, w.basis, w.tableau, scratch, only(~alone, used))
        w.progress.shift_count += where(shifts & ~alone, float(w.m // MOST_SPREADS), 0.0)
    return some(shifts)


@step
def _share(controls: Controls, bound: Vec, scale: Vec, reach: Vec) -> Vec:
    """A bound that is only noise may go altogether."""
    is_noise = bound <= controls.tol * minimum(reach * scale, 1.0)
    return where(is_noise, 2.0, controls.tol / maximum(bound, 1.0))


@step
def _room(controls: Controls, bound: Vec, share: Vec) -> Vec:
    return fma(abs(bound), share, rounding_of(bound, controls.row_rounding))


@step
def _shift_own_bound(
    basis: Basis, progress: Progress, own: Variable, shifts: Vec, shift: Vec
) -> None:
    bounds = own.lower - shift, own.upper - shift
    row = where(shifts, own.slot, -1)
    put(basis, row, basis.rows, (basis.basic_lower, basis.basic_upper), bounds)
    progress.shift_count += where(shifts, 1.0, 0.0)


@step
def _shift_other_bounds(
    controls: Controls, basis: Basis, tableau: Tableau, scratch: Scratch, used: Vec
) -> None:
    for j in span(0, basis.columns, WIDTH):
        share = where(load(tableau.pivot_row, j) > 0.0, used, -used)
        shift = only(used != 0.0, share * load(scratch.room, j))
        for array in (basis.nonbasic_value, basis.nonbasic_lower, basis.nonbasic_upper):
            store(array, j, load(array, j) + shift)
    compute_values(controls, basis, tableau)


@stage
def take_shifted_bounds(
    controls: Controls, lp: Lp, basis: Basis, scratch: Scratch, members: Vec
) -> None:
    """What a point is verified against: moved, but no further than any allowance goes."""
    lp.bounds_moved = 1
    lowers = lp.lower, basis.nonbasic_lower, basis.basic_lower
    uppers = lp.upper, basis.nonbasic_upper, basis.basic_upper
    for bounds, by_column, by_row in (lowers, uppers):
        spread(by_column, basis.nonbasic, basis.columns, scratch.shifted_bound)
        spread(by_row, basis.basic, basis.rows, scratch.shifted_bound)
        for k in span(basis.columns, basis.columns + basis.rows, WIDTH):
            bound = load(bounds, k)
            most = fma(abs(finite(bound)), controls.row_rounding, controls.tol)
            moved = load(scratch.shifted_bound, k) * load(lp.scale, k)
            moved = clip(moved, bound - most, bound + most)
            store(bounds, k, where(members, moved, bound))
