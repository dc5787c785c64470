"""The bases that the first members of a call have ended in, and which of them to start from.

A cached basis's score is linear in how a member's data differ from the reference. Where bounds
vary, it is the basis's dual objective; where costs vary, its negated primal objective. Either way
an optimal basis scores highest, and failing one, a high score marks a basis few pivots from the
optimum. The pool also caches rays. One outranks all bases for the members that it cuts off.
"""

from collections.abc import Callable
from math import inf

from ....core.settings import INFEASIBLE, INFINITE_BOUND, OPTIMAL, RAY_RESIDUAL
from ..host.fields import BOUNDS_VARY, COSTS_VARY, SHARE
from ..host.records import (
    CACHED,
    PARAMETERS,
    TABLEAUS,
    WORDS,
    Answer,
    Basis,
    Lp,
    Scratch,
    Search,
    SharedStart,
    Workspace,
)
from ..host.shape import MOST_CACHED
from ..simd import (
    WIDTH,
    Vec,
    append_positions,
    as_bits,
    as_floats,
    first,
    fma,
    gather,
    load,
    maximum,
    positions,
    span,
    splat,
    sqrt,
    stage,
    step,
    store,
    to_floats,
    where,
)
from ..steps.rays import ray_weight
from ..workspace.layout import clip, copy, denoised, greatest, only, total
from ..workspace.tiles import Tile, over_tiles
from .cached_basis import UNPROVED, cached_basis, has_no_costs, invent_costs, place_of, store_basis

_HUGE = 1e290
_CHANGE_CAP = INFINITE_BOUND  # an infinite bound times a zero slope must not give NaN


@step
def list_changed_costs(shared: SharedStart, search: Search, lp: Lp) -> None:
    """Each is a varying parameter."""
    count = 0
    for j in span(0, search.columns, WIDTH):
        change = load(lp.cost, j) - load(shared.reference_value, j)
        store(search.change, j, change)
        matters = (change != 0.0) & (load(shared.parameter_of, j) > 0)
        count = append_positions(search.changed_parameter, count, matters, j)
    search.change_count = count


@step
def list_changed_bounds(shared: SharedStart, search: Search, lp: Lp) -> None:
    """Of the varying parameters: the bounds that vary, and matter to some cached basis."""
    count = 0
    for f in span(0, shared.counts[PARAMETERS], WIDTH):
        bounds = gather(lp.data, load(shared.parameter_place, f))
        change = change_from(load(shared.parameter_reference, f), bounds)
        change = only(positions(f) < shared.counts[PARAMETERS], change)
        store(search.change, f, change)
        count = append_positions(search.changed_parameter, count, change != 0.0, f)
    search.change_count = count


@step
def change_from(reference: Vec, bound: Vec) -> Vec:
    return clip(bound, -_CHANGE_CAP, _CHANGE_CAP) - reference


@step
def parameter_at(shared: SharedStart, place: int) -> int:
    """Makes it one, if it is not."""
    if not shared.parameter_of[place]:
        f = place if shared.pool_mode == COSTS_VARY else shared.counts[PARAMETERS]
        shared.parameter_of[place] = f + 1
        shared.counts[PARAMETERS] = max(f + 1, shared.counts[PARAMETERS])
        shared.parameter_place[f] = place
        shared.parameter_reference[f] = shared.reference_value[place]
    return shared.parameter_of[place] - 1


@step
def nearest(shared: SharedStart, search: Search) -> int:
    """The index of highest score for the changes that are listed. Leaves all in `search.score`."""
    best, count = splat(-inf), search.ranked
    if count == 1:
        return 0
    _score(shared, (count + WIDTH - 1) & -WIDTH, search)
    for k in span(0, count, WIDTH):
        bids = bid_of(load(search.score, k), load(shared.score_is_ray, k), positions(k))
        best = maximum(bids, best)
    return first(best_index(search, greatest(search, best)))


@over_tiles
def _score(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def score_tile(shared: SharedStart, k: int, search: Search) -> None:
        score = load_tile(shared.score_constant, k)
        for t in span(0, search.change_count, 1):
            f = search.changed_parameter[t]
            slopes = load_tile(shared.score_slope, f * shared.pool_stride + k)
            score = fma(search.change[f], slopes, score)
        store(search.score, k, score)

    return score_tile


@step
def bid_of(score: Vec, is_ray: Vec, index: Vec) -> Vec:
    """A score whose lowest bits are its index in the pool."""
    score = where(is_ray != 0.0, where(score > 0.0, _HUGE, -2 * _HUGE), score)
    return as_floats((as_bits(score) & -MOST_CACHED) | index)


@step
def best_index(search: Search, highest_bid: Vec) -> Vec:
    index = as_bits(highest_bid) & (MOST_CACHED - 1)
    return where(index < search.ranked, index, 0)


@stage
def cache(w: Workspace, status: int) -> int:
    """Caches the answer just written. Returns its index, or -1 if the pool has it already."""
    shared = w.shared
    fingerprint, count = _fingerprint(w.basis), shared.counts[CACHED]
    if status == INFEASIBLE:
        fingerprint += (w.basis.basic[first(w.progress.ray_index)] + 1) * 1e-3
    index = 0
    while index < count and shared.fingerprint[index] != fingerprint:
        index += 1
    if index == count:
        _make_room(shared, status)
    elif shared.cached_status[index] != UNPROVED:
        return -1
    shared.cached_status[index], shared.fingerprint[index] = status, fingerprint
    if status == INFEASIBLE:
        copy(w.basis.basis_status, cached_basis(shared, index).basis_status, w.columns + w.rows)
    else:
        store_basis(w, cached_basis(shared, index))
    if w.call.task == SHARE and has_no_costs(shared, w.search):
        invent_costs(w.basis, cached_basis(shared, index))
    if shared.pool_size > 1:
        _score_cached(w, index, status)
    return index


@step
def _make_room(shared: SharedStart, status: int) -> None:
    for_tableau = status != INFEASIBLE
    shared.cached_start[shared.counts[CACHED]] = shared.counts[WORDS]
    shared.counts[WORDS] += shared.basis_words if for_tableau else shared.ray_words
    shared.counts[CACHED] += 1
    shared.counts[TABLEAUS] += for_tableau


@step
def _score_cached(w: Workspace, index: int, status: int) -> None:
    shared = w.shared
    shared.score_constant[index] = 0.0
    for f in span(0, shared.counts[PARAMETERS], 1):
        shared.score_slope[f * shared.pool_stride + index] = 0.0
    if status == INFEASIBLE:
        _score_ray(shared, w.answer, w.scratch, index)
    elif shared.pool_mode == BOUNDS_VARY:
        nonbasic = cached_basis(shared, index).nonbasic
        for j in span(0, w.n, 1):
            d = cached_basis(shared, index).reduced_cost[j]
            if abs(d) > first(w.basis.dual_tol):
                weight = d * w.lp.inverse_scale[nonbasic[j]]
                _add_term(shared, index, place_of(w, nonbasic[j], d < 0), weight)
    elif status == OPTIMAL:
        for j in span(0, w.n, 1):
            _add_term(shared, index, j, -w.answer.value[j])
    else:
        shared.score_constant[index] = -_HUGE


@step
def _score_ray(shared: SharedStart, answer: Answer, scratch: Scratch, index: int) -> None:
    shared.score_is_ray[index] = 1.0
    for k in span(0, scratch.columns + scratch.rows, WIDTH):
        weight, size = ray_weight(answer, k)
        store(scratch.ray_weight, k, denoised(weight, RAY_RESIDUAL * size))
    for k in span(0, scratch.columns + scratch.rows, 1):
        term = scratch.ray_weight[k]
        _add_term(shared, index, place_of(shared, k, term < 0), term)


@stage
def _add_term(shared: SharedStart, index: int, place: int, weight: float) -> None:
    shared.score_constant[index] += weight * shared.reference_value[place]
    if weight != 0 and (shared.varies[place] != 0 or shared.pool_mode == COSTS_VARY):
        shared.score_slope[parameter_at(shared, place) * shared.pool_stride + index] += weight
    elif weight != 0 and abs(shared.reference[place]) == inf:  # a bound that other members lack
        shared.score_constant[index] = -_HUGE


@step
def _fingerprint(basis: Basis) -> float:
    """Of a basis. Two that collide cost a cached basis, never an answer."""
    mixed = splat(0.0)
    for k in span(0, basis.columns + basis.rows, WIDTH):
        mixed = fma(load(basis.basis_status, k), sqrt(to_floats(positions(k)) + 0.618), mixed)
    return first(total(basis, mixed))
