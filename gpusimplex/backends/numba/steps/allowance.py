"""Forgives the conflicts between limits that are within their allowance.

See numerics/allowance.py for bounds that cross, and numpy/forgive.py for rows.
"""

from ....core.settings import (
    BEYOND_FLOAT32,
    FAR_BOUND,
    INFEASIBLE,
    LEFTOVER,
    MOST_SPREADS,
    OPTIMAL,
    RAY_NOISE,
    ROUNDING_64,
)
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
from ..workspace.fields import Workspace
from ..workspace.layout import anywhere, clip, finite, greatest, least, only, spread, total
from ..workspace.slots import put
from .setup import compute_values
from .variables import Priced, Variable


@step
def rounding_of(value: Vec, rounding: float) -> Vec:
    """Only a number that float32 can hold may have come as one."""
    return abs(value) * where(as_bits(value) & BEYOND_FLOAT32 == 0, rounding, ROUNDING_64)


@step
def limit_rounding(w: Workspace, k: int) -> float:
    return w.bound_rounding if k < w.columns else w.row_rounding


@step
def near(value: Vec) -> Vec:
    """Its magnitude, or zero for a far one, which may only stand for infinity."""
    return only(abs(value) < FAR_BOUND, abs(value))


@step
def largest_limit(w: Workspace) -> Vec:
    """In scaled units."""
    largest = splat(0.0)
    for k in span(0, w.columns + w.rows, WIDTH):
        lower, upper = load(w.lower, k), load(w.upper, k)
        if k < w.columns:
            lower, upper = near(lower), near(upper)
        limit = maximum(abs(finite(lower)), abs(finite(upper)))
        largest = maximum(limit * load(w.per_unit, k), largest)
    return greatest(w, largest)


@step
def uncross(w: Workspace) -> None:
    """Once the units are known. The members whose bounds cross have been called INFEASIBLE."""
    if some(w.status == INFEASIBLE):
        _uncross(w)


@stage
def _uncross(w: Workspace) -> None:
    reach, crossed = largest_limit(w), splat(False)
    for k in span(0, w.columns + w.rows, WIDTH):
        lower, upper, rounding = load(w.lower, k), load(w.upper, k), limit_rounding(w, k)
        scale = maximum(reach * load(w.unit, k), abs(lower))
        allowed = maximum(w.tol * minimum(scale, 1.0), LEFTOVER)
        allowed += rounding_of(finite(lower), rounding) + rounding_of(finite(upper), rounding)
        meets = lower - upper <= allowed
        crossed |= ~meets
        meet(w, k, meets)
    sound = (w.status == INFEASIBLE) & ~anywhere(w, crossed)
    w.status, w.limits_moved = where(sound, float(OPTIMAL), w.status), 1


@step
def meet(w: Workspace, k: int, allowed: Vec) -> None:
    lower, upper = load(w.lower, k), load(w.upper, k)
    meets, point = allowed & (lower > upper), minimum(maximum(upper, 0.0), lower)
    store(w.lower, k, where(meets, point, lower))
    store(w.upper, k, where(meets, point, upper))


@stage
def forgive(w: Workspace, leaving: Priced, stuck: Vec) -> bool:
    """By the pivot row that the ratio test has read. Returns whether any member may go on."""
    reach, own = largest_limit(w), leaving.variable
    own_unit = only(own.name >= w.columns, gather(w.unit, own.name))
    share = _share(w, abs(leaving.bound) * own_unit, own_unit, reach)
    for j in span(0, w.columns, WIDTH):
        variable = load(w.nonbasic, j)
        counts = (variable >= w.columns) & (abs(load(w.pivot_row, j)) > RAY_NOISE)
        unit = only(counts, gather(w.unit, variable))
        limit = only(counts, load(w.nonbasic_value, j))
        store(w.rate, j, limit)
        share = minimum(_share(w, abs(limit) * unit, unit, reach), share)
    share, taken = least(w, share), splat(0.0)
    for j in span(0, w.columns, WIDTH):
        room = _room(w, load(w.rate, j), share)
        store(w.rate, j, room)
        taken = fma(abs(load(w.pivot_row, j)), room, taken)
    own_room = _room(w, only(own.name >= w.columns, leaving.bound), share)
    flaw = abs(leaving.bound - own.value)
    alone = flaw <= own_room  # then it disturbs no other row
    used = flaw / (only(~alone, total(w, taken)) + own_room)
    forgiven = stuck & (used <= 1.0) & (w.forgiven < w.m)
    used = only(forgiven, used * leaving.direction)
    if some(forgiven):
        _shift_own_limit(w, own, forgiven, used * own_room)
    if some(forgiven & ~alone):
        _shift_other_limits(w, only(~alone, used))
        w.forgiven += where(forgiven & ~alone, float(w.m // MOST_SPREADS), 0.0)
    return some(forgiven)


@step
def _share(w: Workspace, limit: Vec, unit: Vec, reach: Vec) -> Vec:
    """A limit that is only noise may go altogether."""
    is_noise = limit <= w.tol * minimum(reach * unit, 1.0)
    return where(is_noise, 2.0, w.tol / maximum(limit, 1.0))


@step
def _room(w: Workspace, limit: Vec, share: Vec) -> Vec:
    return fma(abs(limit), share, rounding_of(limit, w.row_rounding))


@step
def _shift_own_limit(w: Workspace, own: Variable, forgiven: Vec, shift: Vec) -> None:
    bounds = own.lower - shift, own.upper - shift
    put(w, where(forgiven, own.slot, -1), w.rows, (w.basic_lower, w.basic_upper), bounds)
    w.forgiven += where(forgiven, 1.0, 0.0)


@step
def _shift_other_limits(w: Workspace, used: Vec) -> None:
    for j in span(0, w.columns, WIDTH):
        shift = only(used != 0.0, where(load(w.pivot_row, j) > 0.0, used, -used) * load(w.rate, j))
        for array in (w.nonbasic_value, w.nonbasic_lower, w.nonbasic_upper):
            store(array, j, load(array, j) + shift)
    compute_values(w)


@stage
def take_forgiven_limits(w: Workspace, forgiven: Vec) -> None:
    """What a point is verified against: moved, but no further than any allowance goes."""
    w.limits_moved = 1
    lowers, uppers = (
        (w.lower, w.nonbasic_lower, w.basic_lower),
        (w.upper, w.nonbasic_upper, w.basic_upper),
    )
    for limits, by_column, by_row in (lowers, uppers):
        spread(by_column, w.nonbasic, w.columns, w.ray)
        spread(by_row, w.basic, w.rows, w.ray)
        for k in span(w.columns, w.columns + w.rows, WIDTH):
            limit = load(limits, k)
            most = fma(abs(finite(limit)), w.row_rounding, w.tol)
            moved = clip(load(w.ray, k) * load(w.unit, k), limit - most, limit + most)
            store(limits, k, where(forgiven, moved, limit))
