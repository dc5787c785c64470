"""Settles a member from a pool entry with no pivot, where only bounds vary.

An optimal entry's duals were verified with the member that made it, and hold for all. Its basic
columns are a linear map of the bounds, so a member needs one product, and its own proof of
feasibility and of a closed gap.
"""

from typing import NamedTuple

from ....core.settings import (
    INFEASIBLE,
    INFINITE_BOUND,
    OPTIMAL,
    VALUE_NOISE,
)
from ..host.model import TERMS, USED_COLUMNS
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    fma,
    load,
    maximum,
    minimum,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
)
from ..steps.lines import combine, take_multiplier
from ..steps.products import multiply_shared
from ..steps.verify import (
    Objectives,
    RowScales,
    add_column_terms,
    check_rows,
    no_objectives,
    objectives_agree,
    on_side,
    rounding_is_under,
    totals,
)
from ..steps.write_out import emit_vectors
from ..workspace.fields import Workspace
from ..workspace.layout import (
    clip,
    copy,
    emit_number,
    fetch,
    fill_with,
    greatest,
)
from .entry import LARGEST_SIZE, LARGEST_X, SHARE_OF_SIZE, integer_part, part
from .pool import list_changed_bounds
from .vertex_map import rates_of

# A hit saves the work of several misses. With no credit left, the attempts stop.
FIRST_CREDIT, _HIT_CREDIT, _MOST_CREDIT = 12, 6, 200
_TIE = 1e-10
_MOST_TIES = 8

# Whether the columns so far are sound, their sums, and the largest of them.
Placed = tuple[Vec, Objectives, Vec]


class Column(NamedTuple):
    lower: Vec
    upper: Vec
    cost: Vec
    dual: Vec
    side: Vec


@step
def read_varying_bounds(w: Workspace) -> None:
    """And lists their changes. The rest is still there from the last member read in full."""
    bottom, equalities = w.columns + w.m_top, w.m - w.m_top
    if w.lb_stride:
        fetch(w, w.given_lb, w.lb_stride, w.n, w.lower)
    if w.ub_stride:
        fetch(w, w.given_ub, w.ub_stride, w.n, w.upper)
    if w.row_lb_stride:
        fetch(w, w.given_row_lb, w.row_lb_stride, w.m_top, shifted(w.lower, w.columns))
    if w.row_ub_stride:
        fetch(w, w.given_row_ub, w.row_ub_stride, w.m_top, shifted(w.upper, w.columns))
    fetch(w, w.given_b_eq, w.b_eq_stride, equalities, shifted(w.lower, bottom))
    fetch(w, w.given_b_eq, w.b_eq_stride, equalities, shifted(w.upper, bottom))
    list_changed_bounds(w)


@step
def settle(w: Workspace, entry: int) -> int:
    """Tries the entry, then those that tie with it: they share its duals, but not its vertex.
    Returns the one that the member was written out from, or -1."""
    if w.credit <= 0:
        return -1
    floor, other = w.score[entry] - _TIE * abs(w.score[entry]), w.ranked
    candidate = entry
    for _ in span(0, _MOST_TIES, 1):
        if w.entry_status[candidate] == OPTIMAL and _is_proved(w, candidate):
            write_settled(w, candidate, w.value)
            earn_credit(w)
            return candidate
        w.credit -= 1
        other -= 1
        while other >= 0 and (other == entry or not w.score[other] >= floor):
            other -= 1
        if other < 0:
            break
        candidate = other
    return -1


@step
def earn_credit(w: Workspace) -> None:
    w.credit = min(w.credit + _HIT_CREDIT, _MOST_CREDIT)


@step
def _apply_map(w: Workspace, entry: int) -> None:
    features, count = integer_part(w, entry, w.entry_term_feature), 0
    for t in span(0, w.counts[TERMS], 1):
        count = take_multiplier(w, count, t, w.change[features[t]])
    combine(w, w.value, part(w, entry, w.entry_map), w.ones, rates_of(w, entry), count)


@step
def _is_proved(w: Workspace, entry: int) -> bool:
    _apply_map(w, entry)
    duals, sides = part(w, entry, w.entry_dual), part(w, entry, w.entry_side)
    state = splat(True), no_objectives(), splat(0.0)
    for j in span(0, w.columns, WIDTH):
        bounds = load(w.lower, j), load(w.upper, j)
        column = Column(*bounds, load(w.cost, j), load(duals, j), load(sides, j))
        x, state = place_column(w, column, load(w.value, j), state)
        store(w.value, j, x)
    sound, sums, largest_x = state
    if some(~sound):
        return False
    multiply_shared(w, w.value, integer_part(w, entry, w.entry_used_column), w.counts[USED_COLUMNS])
    largest_x, y, sides = (
        greatest(w, largest_x),
        shifted(duals, w.columns),
        shifted(sides, w.columns),
    )
    scales = entry_scales(w, entry, largest_x)
    feasible, on_bounds, sums = check_rows(w, y, w.sense, sides, scales, sums)
    sums = totals(w, sums)
    w.fun = sums.primal
    return not some(~(feasible & on_bounds & closes_gap(w, sums, scales, largest_x)))


@step
def place_column(w: Workspace, column: Column, mapped: Vec, state: Placed) -> tuple[Vec, Placed]:
    """Puts a value of the map within its bounds, or on the one that its dual names."""
    (lower, upper, cost, dual, side), (sound, sums, largest_x) = column, state
    x = on_side(side, clip(mapped, lower, upper), lower, upper) + 0.0
    # The rows would refuse a column that had to be moved, but this saves their product.
    sound &= (lower <= upper) & (abs(x - mapped) <= fma(w.verify_tol, abs(x), VALUE_NOISE))
    sound &= (x == 0.0) | (mapped != 0.0)  # only the entry's used columns are summed
    sums = add_column_terms(sums, cost * x, w.sense * dual * x)
    return x, (sound, sums, maximum(abs(x), largest_x))


@step
def entry_scales(w: Workspace, entry: int, largest_x: Vec) -> RowScales:
    """The map rounds at the size of the entry, which is no excuse for a far smaller member."""
    numbers = part(w, entry, w.entry_numbers)
    largest_x = minimum(largest_x, numbers[LARGEST_X])
    return RowScales(splat(numbers[LARGEST_SIZE]), splat(numbers[SHARE_OF_SIZE]), largest_x)


@step
def closes_gap(w: Workspace, sums: Objectives, scales: RowScales, largest_x: Vec) -> Vec:
    """Huge values are left to the full proof, which looks into why they are huge."""
    floor = minimum(w.largest_cost * scales.largest_x, 1.0)
    clear = (largest_x < INFINITE_BOUND) & rounding_is_under(sums, w.verify_tol, floor)
    return clear & objectives_agree(w, sums, floor)


@step
def write_settled(w: Workspace, entry: int, values: Pointer) -> None:
    emit_number(w, splat(float(OPTIMAL)), w.out_status)
    emit_number(w, splat(0.0), w.out_nit)
    emit_number(w, fma(w.fun, w.sense, 0.0), w.out_fun)
    emit_vectors(w, values, part(w, entry, w.entry_dual), part(w, entry, w.entry_code))


@stage
def recall_ray(w: Workspace, entry: int) -> None:
    """Claims that the entry's ray proves the member infeasible."""
    copy(part(w, entry, w.entry_dual), w.dual, w.columns + w.rows)
    copy(part(w, entry, w.entry_code), w.code, w.columns + w.rows)
    fill_with(0.0, w.value, w.columns)
    w.status, w.witness_direction, w.nit = splat(float(INFEASIBLE)), splat(1.0), splat(0.0)
