"""The bases that members of a chunk with one matrix have ended in, and which to start from.

An entry's score is linear in the data that varies (its features). Where bounds vary, it is the
entry's dual objective; where costs vary, its negated primal objective. Either way an optimal
basis scores highest, and failing one, a high score marks a basis few pivots from the optimum.
An entry may also be a ray, which outranks all others for the members that it proves infeasible.
"""

from collections.abc import Callable
from math import inf

from ....core.settings import INFEASIBLE, OPTIMAL
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    address_of,
    as_bits,
    as_floats,
    first,
    floats_at,
    fma,
    integers_at,
    load,
    maximum,
    positions,
    shifted,
    span,
    splat,
    sqrt,
    stage,
    step,
    store,
    tile_loader,
    to_floats,
    where,
)
from ..steps.verify import ray_weight
from ..workspace.bands import clear_spare_rows
from ..workspace.fields import BOUNDS_VARY, COSTS_VARY, Workspace
from ..workspace.layout import greatest, total

UNPROVED = -1  # an entry's status until a member has ended in it
MOST_ENTRIES = 128
_HUGE = 1e290
_FEATURE_CAP = 1e30  # an infinite bound times a zero slope must not give NaN


@step
def part(w: Workspace, entry: int, offset: int) -> Pointer:
    return shifted(w.entries, entry * w.entry_words + offset)


@step
def integer_part(w: Workspace, entry: int, offset: int) -> Pointer:
    return integers_at(address_of(part(w, entry, offset)))


@step
def copy(source: Pointer, target: Pointer, length: int) -> None:
    for k in span(0, length, WIDTH):
        store(target, k, load(source, k))


@stage
def open_pool(w: Workspace) -> None:
    """The basis just installed, the anchor, becomes entry 0."""
    for i in span(0, w.m, 1):
        source = floats_at(w.source_row[i])
        for j in span(0, w.n, 1):
            w.transposed[j * w.rows + i] = source[j]
    for entry in span(0, w.pool_stride, 1):
        w.score_constant[entry] = -_HUGE
    for j in span(0, w.n if w.pool_mode == COSTS_VARY else 0, 1):
        _feature(w, shifted(w.cost, j))
    w.entry_count, w.entry_status[0], w.fingerprint[0] = 1, UNPROVED, _fingerprint(w)
    _save(w, 0)


@stage
def enter(w: Workspace) -> int:
    """The entry for the answer just written, or -1 if it needs none or there is no room."""
    status, fingerprint = int(first(w.status)), _fingerprint(w)
    if status == INFEASIBLE:
        fingerprint += first(w.witness) * 1e-3
    entry = 0
    while entry < w.entry_count and w.fingerprint[entry] != fingerprint:
        entry += 1
    if entry == w.pool_size or (entry < w.entry_count and w.entry_status[entry] != UNPROVED):
        return -1
    w.entry_count = max(w.entry_count, entry + 1)
    w.entry_status[entry], w.fingerprint[entry] = status, fingerprint
    _save(w, entry)
    if status == OPTIMAL:
        score_basis(w, entry)
    else:
        _score_ray(w, entry)
    return entry


@step
def restore(w: Workspace, entry: int) -> None:
    clear_spare_rows(w)
    copy(part(w, entry, w.entry_tableau), w.tableau, w.m * w.columns)
    copy(part(w, entry, w.entry_code), w.code, w.columns + w.rows)
    copy(integer_part(w, entry, w.entry_basic), w.basic, w.rows)
    copy(integer_part(w, entry, w.entry_nonbasic), w.nonbasic, w.columns)


@step
def nearest(w: Workspace) -> int:
    """The entry of highest score for the data that has been read. Leaves all in `w.score`."""
    for f in span(0, w.feature_count, 1):
        w.feature[f] = min(_FEATURE_CAP, max(-_FEATURE_CAP, w.cost[w.feature_offset[f]]))
    best, k = splat(-inf), 0
    while k + 2 * WIDTH < w.entry_count:
        k = _score_4(w, k)
    if k < w.entry_count:
        _score_2(w, k)
    for k in span(0, w.entry_count, WIDTH):
        best = maximum(_bid(w, k), best)
    entry = first(as_bits(greatest(w, best))) & (MOST_ENTRIES - 1)
    return entry if entry < w.entry_count else 0


def _scorer(vectors: int) -> Callable[..., int]:
    load_tile = tile_loader(vectors)

    @step
    def score_tile(w: Workspace, k: int) -> int:
        score = load_tile(w.score_constant, k)
        for f in span(0, w.feature_count, 1):
            score = fma(w.feature[f], load_tile(w.score_slope, f * w.pool_stride + k), score)
        store(w.score, k, score)
        return k + vectors * WIDTH

    return score_tile


_score_2, _score_4 = _scorer(2), _scorer(4)


@step
def _bid(w: Workspace, k: int) -> Vec:
    """A score whose lowest bits name its entry."""
    score = load(w.score, k)
    score = where(load(w.score_is_ray, k) != 0.0, where(score > 0.0, _HUGE, -2 * _HUGE), score)
    return as_floats((as_bits(score) & -MOST_ENTRIES) | positions(k))


@stage
def score_basis(w: Workspace, entry: int) -> None:
    """From the tableau, which where costs vary must be feasible."""
    _clear_score(w, entry)
    if w.pool_mode == COSTS_VARY:
        _score_values(w, entry, w.basic, w.basic_value, w.m)
        _score_values(w, entry, w.nonbasic, w.nonbasic_value, w.n)
    for j in span(0, w.n if w.pool_mode == BOUNDS_VARY else 0, 1):
        if abs(w.reduced_cost[j]) > first(w.dual_tol):
            _add_term(w, entry, w.nonbasic[j], w.reduced_cost[j] * w.per_unit[w.nonbasic[j]])


@step
def _score_values(
    w: Workspace, entry: int, variables: Pointer, values: Pointer, count: int
) -> None:
    for k in span(0, count, 1):
        if variables[k] < w.columns:
            w.score_slope[variables[k] * w.pool_stride + entry] = -values[k] * w.unit[variables[k]]


@step
def _score_ray(w: Workspace, entry: int) -> None:
    _clear_score(w, entry)
    w.score_is_ray[entry] = 1.0
    for k in span(0, w.columns + w.rows, WIDTH):
        weight, size = ray_weight(w, k)
        store(w.ray, k, where(abs(weight) > w.ray_tol * size, weight, 0.0))
    for k in span(0, w.columns + w.rows, 1):
        if w.ray[k] != 0:
            _add_term(w, entry, k, w.ray[k])


@step
def _clear_score(w: Workspace, entry: int) -> None:
    w.score_constant[entry] = 0.0
    for f in span(0, w.feature_count, 1):
        w.score_slope[f * w.pool_stride + entry] = 0.0


@stage
def _add_term(w: Workspace, entry: int, variable: int, weight: float) -> None:
    """Adds the least that `weight` times the variable can be."""
    bound, f = bound_feature(w, variable, weight < 0)
    if f >= 0:
        w.score_slope[f * w.pool_stride + entry] += weight
    else:
        w.score_constant[entry] = max(w.score_constant[entry] + weight * bound, -_HUGE / 2)


@step
def bound_feature(w: Workspace, variable: int, upper: bool) -> tuple[float, int]:
    """A bound, and its feature if it varies, else -1."""
    if variable < w.columns:
        stride = w.ub_stride if upper else w.lb_stride
    elif variable < w.columns + w.m_top:
        stride = w.row_ub_stride if upper else w.row_lb_stride
    else:
        stride, upper = w.b_eq_stride, True
    bound = shifted(w.upper if upper else w.lower, variable)
    return bound[0], _feature(w, bound) if stride else -1


@step
def _feature(w: Workspace, place: Pointer) -> int:
    """The number of the feature that is read from `place`, which is new if need be."""
    offset, f = (address_of(place) - address_of(w.cost)) // 8, 0
    while f < w.feature_count and w.feature_offset[f] != offset:
        f += 1
    w.feature_offset[f], w.feature_count = offset, max(w.feature_count, f + 1)
    return f


@stage
def _save(w: Workspace, entry: int) -> None:
    copy(w.tableau, part(w, entry, w.entry_tableau), w.m * w.columns)
    copy(w.code, part(w, entry, w.entry_code), w.columns + w.rows)
    copy(w.basic, integer_part(w, entry, w.entry_basic), w.rows)
    copy(w.nonbasic, integer_part(w, entry, w.entry_nonbasic), w.columns)


@step
def _fingerprint(w: Workspace) -> float:
    """Of a basis. Two that collide cost an entry, never an answer."""
    mixed = splat(0.0)
    for k in span(0, w.columns + w.rows, WIDTH):
        mixed = fma(load(w.code, k), sqrt(to_floats(positions(k)) + 0.618), mixed)
    return first(total(w, mixed))
