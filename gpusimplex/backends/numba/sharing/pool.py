"""The bases that the first members of a call have ended in, and which of them to start from.

An entry's score is linear in how a member's data differ from the model's reference. Where bounds
vary, it is the entry's dual objective; where costs vary, its negated primal objective. Either way
an optimal basis scores highest, and failing one, a high score marks a basis few pivots from the
optimum. An entry may also be a ray, which outranks all others for the members that it cuts off.
"""

from collections.abc import Callable
from math import inf

from ....core.settings import INFEASIBLE, INFINITE_BOUND, OPTIMAL, RAY_RESIDUAL
from ..host.fields import BOUNDS_VARY, COSTS_VARY, SHARE
from ..host.model import ENTRIES, FEATURES, MOST_ENTRIES, TABLEAUS, WORDS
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
from ..workspace.fields import Workspace
from ..workspace.layout import clip, copy, denoised, greatest, only, total
from ..workspace.tiles import Tile, over_tiles
from .entry import UNPROVED, has_no_costs, integer_part, invent_costs, part, place_of, store_entry

_HUGE = 1e290
_CHANGE_CAP = INFINITE_BOUND  # an infinite bound times a zero slope must not give NaN


@step
def list_changed_costs(w: Workspace) -> None:
    """Each is a feature."""
    count = 0
    for j in span(0, w.columns, WIDTH):
        change = load(w.cost, j) - load(w.reference_value, j)
        store(w.change, j, change)
        matters = (change != 0.0) & (load(w.feature_of, j) > 0)
        count = append_positions(w.changed_feature, count, matters, j)
    w.change_count = count


@step
def list_changed_bounds(w: Workspace) -> None:
    """Of the features: the bounds that vary, and matter to some entry."""
    count = 0
    for f in span(0, w.counts[FEATURES], WIDTH):
        bounds = gather(w.cost, load(w.feature_place, f))
        change = change_from(load(w.feature_reference, f), bounds)
        change = only(positions(f) < w.counts[FEATURES], change)
        store(w.change, f, change)
        count = append_positions(w.changed_feature, count, change != 0.0, f)
    w.change_count = count


@step
def change_from(reference: Vec, bound: Vec) -> Vec:
    return clip(bound, -_CHANGE_CAP, _CHANGE_CAP) - reference


@step
def feature_at(w: Workspace, place: int) -> int:
    """Makes it one, if it is not."""
    if not w.feature_of[place]:
        f = place if w.pool_mode == COSTS_VARY else w.counts[FEATURES]
        w.feature_of[place], w.counts[FEATURES] = f + 1, max(f + 1, w.counts[FEATURES])
        w.feature_place[f], w.feature_reference[f] = place, w.reference_value[place]
    return w.feature_of[place] - 1


@step
def nearest(w: Workspace) -> int:
    """The entry of highest score for the changes that are listed. Leaves all in `w.score`."""
    best, count = splat(-inf), w.ranked
    if count == 1:
        return 0
    _score(w, (count + WIDTH - 1) & -WIDTH, w.change_count)
    for k in span(0, count, WIDTH):
        best = maximum(bid_of(load(w.score, k), load(w.score_is_ray, k), positions(k)), best)
    return first(best_entry(w, greatest(w, best)))


@over_tiles
def _score(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def score_tile(w: Workspace, k: int, count: int) -> None:
        score = load_tile(w.score_constant, k)
        for t in span(0, count, 1):
            f = w.changed_feature[t]
            score = fma(w.change[f], load_tile(w.score_slope, f * w.pool_stride + k), score)
        store(w.score, k, score)

    return score_tile


@step
def bid_of(score: Vec, is_ray: Vec, entry: Vec) -> Vec:
    """A score whose lowest bits name its entry."""
    score = where(is_ray != 0.0, where(score > 0.0, _HUGE, -2 * _HUGE), score)
    return as_floats((as_bits(score) & -MOST_ENTRIES) | entry)


@step
def best_entry(w: Workspace, highest_bid: Vec) -> Vec:
    entry = as_bits(highest_bid) & (MOST_ENTRIES - 1)
    return where(entry < w.ranked, entry, 0)


@stage
def enter(w: Workspace, status: int) -> int:
    """The entry for the answer just written, or -1 if it needs none."""
    fingerprint, count = _fingerprint(w), w.counts[ENTRIES]
    if status == INFEASIBLE:
        fingerprint += (w.basic[first(w.witness_slot)] + 1) * 1e-3
    entry = 0
    while entry < count and w.fingerprint[entry] != fingerprint:
        entry += 1
    if entry == count:
        _make_room(w, status != INFEASIBLE)
    elif w.entry_status[entry] != UNPROVED:
        return -1
    w.entry_status[entry], w.fingerprint[entry] = status, fingerprint
    if status == INFEASIBLE:
        copy(w.code, part(w, entry, w.entry_code), w.columns + w.rows)
    else:
        store_entry(w, entry)
    if w.task == SHARE and has_no_costs(w):
        invent_costs(w, entry)
    if w.pool_size > 1:
        _score_entry(w, entry, status)
    return entry


@step
def _make_room(w: Workspace, for_tableau: bool) -> None:
    w.entry_start[w.counts[ENTRIES]] = w.counts[WORDS]
    w.counts[WORDS] += w.entry_words if for_tableau else w.ray_words
    w.counts[ENTRIES] += 1
    w.counts[TABLEAUS] += for_tableau


@step
def _score_entry(w: Workspace, entry: int, status: int) -> None:
    w.score_constant[entry] = 0.0
    for f in span(0, w.counts[FEATURES], 1):
        w.score_slope[f * w.pool_stride + entry] = 0.0
    if status == INFEASIBLE:
        _score_ray(w, entry)
    elif w.pool_mode == BOUNDS_VARY:
        nonbasic = integer_part(w, entry, w.entry_nonbasic)
        for j in span(0, w.n, 1):
            d = part(w, entry, w.entry_reduced_cost)[j]
            if abs(d) > first(w.dual_tol):
                _add_term(w, entry, place_of(w, nonbasic[j], d < 0), d * w.per_unit[nonbasic[j]])
    elif status == OPTIMAL:
        for j in span(0, w.n, 1):
            _add_term(w, entry, j, -w.value[j])
    else:
        w.score_constant[entry] = -_HUGE


@step
def _score_ray(w: Workspace, entry: int) -> None:
    w.score_is_ray[entry] = 1.0
    for k in span(0, w.columns + w.rows, WIDTH):
        weight, size = ray_weight(w, k)
        store(w.ray, k, denoised(weight, RAY_RESIDUAL * size))
    for k in span(0, w.columns + w.rows, 1):
        _add_term(w, entry, place_of(w, k, w.ray[k] < 0), w.ray[k])


@stage
def _add_term(w: Workspace, entry: int, place: int, weight: float) -> None:
    w.score_constant[entry] += weight * w.reference_value[place]
    if weight != 0 and (w.varies[place] != 0 or w.pool_mode == COSTS_VARY):
        w.score_slope[feature_at(w, place) * w.pool_stride + entry] += weight
    elif weight != 0 and abs(w.reference[place]) == inf:  # a limit that the other members lack
        w.score_constant[entry] = -_HUGE


@step
def _fingerprint(w: Workspace) -> float:
    """Of a basis. Two that collide cost an entry, never an answer."""
    mixed = splat(0.0)
    for k in span(0, w.columns + w.rows, WIDTH):
        mixed = fma(load(w.code, k), sqrt(to_floats(positions(k)) + 0.618), mixed)
    return first(total(w, mixed))
