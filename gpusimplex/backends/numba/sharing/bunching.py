"""Bunching: where only bounds vary, a cached basis may answer a member with no pivot.

An optimal basis's duals were verified with the member that made it, and hold for all. Its basic
columns are a linear map of the bounds, so a member needs one product, and its own proof of
feasibility and of a closed gap.
"""

from typing import NamedTuple

from ....core.settings import INFEASIBLE, INFINITE_BOUND, OPTIMAL, VALUE_NOISE, Controls
from ..host.records import (
    TERMS,
    USED_COLUMNS,
    Answer,
    Basis,
    Call,
    Lp,
    Progress,
    Search,
    SharedStart,
    Terms,
    Workspace,
)
from ..host.shape import CachedBasis
from ..host.tuning import HIT_WORTH, MOST_HIT_RATE, MOST_TIES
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
from ..steps.products import multiply_shared
from ..steps.progress import end_with_ray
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
from ..tableau.combination import combine, take_multiplier
from ..workspace.layout import clip, copy, emit_number, fetch, fill_with, greatest
from .cached_basis import cached_basis
from .pool import list_changed_bounds
from .vertex_map import cached_scales, rates_of

_TIE = 1e-10

# Whether the columns so far are sound, their sums, and the largest of them.
Placed = tuple[Vec, Objectives, Vec]


class Column(NamedTuple):
    lower: Vec
    upper: Vec
    cost: Vec
    dual: Vec
    side: Vec


@step
def read_varying_bounds(call: Call, shared: SharedStart, search: Search, lp: Lp) -> None:
    """And lists their changes. The rest is still there from the last member read in full."""
    top, bottom, equalities = call.columns, call.columns + call.m_top, call.m - call.m_top
    if call.lb_stride:
        fetch(call, call.given_lb, call.lb_stride, call.n, lp.lower)
    if call.ub_stride:
        fetch(call, call.given_ub, call.ub_stride, call.n, lp.upper)
    if call.row_lb_stride:
        fetch(call, call.given_row_lb, call.row_lb_stride, call.m_top, shifted(lp.lower, top))
    if call.row_ub_stride:
        fetch(call, call.given_row_ub, call.row_ub_stride, call.m_top, shifted(lp.upper, top))
    fetch(call, call.given_b_eq, call.b_eq_stride, equalities, shifted(lp.lower, bottom))
    fetch(call, call.given_b_eq, call.b_eq_stride, equalities, shifted(lp.upper, bottom))
    list_changed_bounds(shared, search, lp)


@step
def bunch(w: Workspace, index: int) -> int:
    """Tries the cached basis, then those that tie with it: they share its duals, not its vertex.
    Returns the one that the member was written out from, or -1."""
    search = w.search
    if search.hit_rate <= 0:
        return -1
    floor, other = search.score[index] - _TIE * abs(search.score[index]), search.ranked
    candidate = index
    for _ in span(0, MOST_TIES, 1):
        cached = cached_basis(w.shared, candidate)
        if w.shared.cached_status[candidate] == OPTIMAL and _is_proved(w, cached):
            write_bunched(w.call, w.controls, w.answer, cached, w.answer.value)
            count_hit(search)
            return candidate
        search.hit_rate -= 1
        other -= 1
        while other >= 0 and (other == index or not search.score[other] >= floor):
            other -= 1
        if other < 0:
            break
        candidate = other
    return -1


@step
def count_hit(search: Search) -> None:
    search.hit_rate = min(search.hit_rate + HIT_WORTH, MOST_HIT_RATE)


@step
def _apply_map(
    shared: SharedStart, search: Search, answer: Answer, terms: Terms, cached: CachedBasis
) -> None:
    parameters, count = cached.term_parameter, 0
    for t in span(0, shared.counts[TERMS], 1):
        count = take_multiplier(terms, count, t, search.change[parameters[t]])
    combine(terms, answer.value, cached.map, terms.ones, rates_of(terms, cached), count)


@step
def _is_proved(w: Workspace, cached: CachedBasis) -> bool:
    lp, answer = w.lp, w.answer
    _apply_map(w.shared, w.search, answer, w.terms, cached)
    duals, sides = cached.dual, cached.side
    state = splat(True), no_objectives(), splat(0.0)
    for j in span(0, w.columns, WIDTH):
        bounds = load(lp.lower, j), load(lp.upper, j)
        column = Column(*bounds, load(lp.cost, j), load(duals, j), load(sides, j))
        x, state = place_column(w.controls, column, load(answer.value, j), state)
        store(answer.value, j, x)
    sound, sums, largest_x = state
    if some(~sound):
        return False
    multiply_shared(w, answer.value, cached.used_column, w.shared.counts[USED_COLUMNS])
    largest_x, y = greatest(w, largest_x), shifted(duals, w.columns)
    sides = shifted(sides, w.columns)
    scales = cached_scales(cached, largest_x)
    sense = w.controls.sense
    feasible, on_bounds, sums = check_rows(w.controls, lp, answer, y, sense, sides, scales, sums)
    sums = totals(w, sums)
    answer.fun = sums.primal
    closed = closes_gap(w.controls, w.search, sums, scales, largest_x)
    return not some(~(feasible & on_bounds & closed))


@step
def place_column(
    controls: Controls, column: Column, mapped: Vec, state: Placed
) -> tuple[Vec, Placed]:
    """Puts a value of the map within its bounds, or on the one that its dual names."""
    (lower, upper, cost, dual, side), (sound, sums, largest_x) = column, state
    x = on_side(side, clip(mapped, lower, upper), lower, upper) + 0.0
    # The rows would refuse a column that had to be moved, but this saves their product.
    sound &= (lower <= upper) & (abs(x - mapped) <= fma(controls.verify_tol, abs(x), VALUE_NOISE))
    sound &= (x == 0.0) | (mapped != 0.0)  # only the map's used columns are summed
    sums = add_column_terms(sums, cost * x, controls.sense * dual * x)
    return x, (sound, sums, maximum(abs(x), largest_x))


@step
def closes_gap(
    controls: Controls, search: Search, sums: Objectives, scales: RowScales, largest_x: Vec
) -> Vec:
    """Huge values are left to the full proof, which looks into why they are huge."""
    floor = minimum(search.largest_cost * scales.largest_x, 1.0)
    clear = (largest_x < INFINITE_BOUND) & rounding_is_under(sums, controls.verify_tol, floor)
    return clear & objectives_agree(controls, sums, floor)


@step
def write_bunched(
    call: Call, controls: Controls, answer: Answer, cached: CachedBasis, values: Pointer
) -> None:
    emit_number(call, splat(float(OPTIMAL)), call.out_status)
    emit_number(call, splat(0.0), call.out_nit)
    emit_number(call, fma(answer.fun, controls.sense, 0.0), call.out_fun)
    emit_vectors(call, values, cached.dual, cached.basis_status)


@stage
def recall_ray(basis: Basis, progress: Progress, answer: Answer, cached: CachedBasis) -> None:
    """Claims that the cached ray proves the member infeasible."""
    copy(cached.dual, answer.dual, progress.columns + progress.rows)
    copy(cached.basis_status, basis.basis_status, progress.columns + progress.rows)
    fill_with(0.0, answer.value, progress.columns)
    end_with_ray(progress, progress.status == OPTIMAL, INFEASIBLE, splat(0), splat(1.0))
    progress.nit = splat(0.0)
