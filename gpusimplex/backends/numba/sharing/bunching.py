"""Settles a member from a pool entry with no pivot, where only bounds vary.

An optimal entry's duals were verified with the member that made it, and hold for all. It keeps
`x` as a linear map of the bounds that vary, so a member needs one product, and its own proof of
feasibility and of a closed gap.
"""

from collections.abc import Callable

from ....core.settings import AT_LOWER, AT_UPPER, AT_ZERO, INFEASIBLE, OPTIMAL
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    first,
    fma,
    load,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..steps.extract import clip
from ..steps.verify import gap_is_closed, priced_bound, sum_columns, within
from ..steps.write_out import emit_vectors
from ..workspace.fields import Workspace
from ..workspace.layout import emit_number, fetch, only, total
from ..workspace.tiles import Tile, over_tiles
from .pool import bound_feature, copy, integer_part, part

# A hit saves the work of several misses. With no credit left, the attempts stop.
_HIT_CREDIT, _MOST_CREDIT = 6, 200
_TIE = 1e-10
_MOST_TIES = 8
_TABLEAU_NOISE = 1e-14  # left in the map, it would blur the zeros of a degenerate vertex


@step
def read_varying_bounds(w: Workspace) -> None:
    """The rest is still there from the last member that was read in full."""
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


@step
def settle(w: Workspace, entry: int) -> bool:
    """Tries the entry, then those that tie with it: they share its duals, but not its vertex."""
    if w.credit <= 0:
        return False
    floor, other = w.score[entry] - _TIE * abs(w.score[entry]), w.entry_count
    candidate = entry
    for _ in span(0, _MOST_TIES, 1):
        if w.entry_status[candidate] == OPTIMAL and _fits(w, candidate):
            _write_settled(w, candidate)
            earn_credit(w)
            return True
        w.credit -= 1
        other -= 1
        while other >= 0 and (other == entry or not w.score[other] >= floor):
            other -= 1
        if other < 0:
            break
        candidate = other
    return False


@step
def earn_credit(w: Workspace) -> None:
    w.credit = min(w.credit + _HIT_CREDIT, _MOST_CREDIT)


@step
def _fits(w: Workspace, entry: int) -> bool:
    _apply_map(w, w.columns, entry)
    duals, support = part(w, entry, w.entry_dual), part(w, entry, w.entry_support)
    codes, sound = part(w, entry, w.entry_code), splat(True)
    fun = dual_fun = primal_size = dual_size = leverage = splat(0.0)
    for j in span(0, w.columns, WIDTH):
        x, lower, upper = load(w.value, j), load(w.lower, j), load(w.upper, j)
        x = only(load(support, j) != 0.0, clip(x, lower, upper)) + 0.0
        store(w.value, j, x)
        d, c = w.sense * load(duals, j), load(w.cost, j)
        sound &= (x >= lower) & (x <= upper) & (abs(x) < w.infinity)
        sound &= (x == priced_bound(d, x, lower, upper)) & (
            x == _resting(load(codes, j), x, lower, upper)
        )
        fun, primal_size = fun + c * x, primal_size + abs(c * x)
        dual_fun, dual_size = dual_fun + d * x, dual_size + abs(d * x)
    sum_columns(w, w.rows, (w.value, integer_part(w, entry, w.entry_used_column), w.used_count))
    for i in span(0, w.rows, WIDTH):
        k = w.columns + i
        activity, size = load(w.value, k), load(w.activity_size, i)
        y, lower, upper = w.sense * load(duals, k), load(w.lower, k), load(w.upper, k)
        bound, slack = priced_bound(y, activity, lower, upper), w.verify_tol * size
        sound &= within(activity, slack, lower, upper) & (lower <= upper) & (size < w.infinity / 2)
        sound &= abs(activity - bound) <= slack
        sound &= abs(activity - _resting(load(codes, k), activity, lower, upper)) <= slack
        dual_fun, dual_size = dual_fun + y * bound, dual_size + abs(y * bound)
        leverage = fma(abs(y), size, leverage)
    w.fun = total(w, fun)
    return not some(~(sound & gap_is_closed(w, dual_fun - fun, primal_size, dual_size, leverage)))


@over_tiles
def _apply_map(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def map_tile(w: Workspace, j: int, entry: int) -> None:
        linear_map, sources = (
            part(w, entry, w.entry_map),
            integer_part(w, entry, w.entry_term_source),
        )
        x = load_tile(linear_map, j)
        for t in span(0, w.term_count, 1):
            x = fma(w.cost[sources[t]], load_tile(linear_map, (t + 1) * w.columns + j), x)
        store(w.value, j, x)

    return map_tile


@step
def _resting(code: Vec, value: Vec, lower: Vec, upper: Vec) -> Vec:
    """Where the basis says that a variable is."""
    return where(code == AT_LOWER, lower, where(code == AT_UPPER, upper, value))


@step
def _write_settled(w: Workspace, entry: int) -> None:
    emit_number(w, splat(float(OPTIMAL)), w.out_status)
    emit_number(w, splat(0.0), w.out_nit)
    emit_number(w, splat(0.0), w.out_witness)
    emit_number(w, fma(w.fun, w.sense, 0.0), w.out_fun)
    emit_vectors(w, w.value, part(w, entry, w.entry_dual), part(w, entry, w.entry_code))


@stage
def recall_ray(w: Workspace, entry: int) -> None:
    """Claims that the entry's ray proves the member infeasible."""
    copy(part(w, entry, w.entry_dual), w.dual, w.columns + w.rows)
    copy(part(w, entry, w.entry_code), w.code, w.columns + w.rows)
    w.status, w.witness_direction = splat(float(INFEASIBLE)), splat(1.0)
    w.nit = w.witness = splat(0.0)


@stage
def prepare_to_settle(w: Workspace, entry: int) -> None:
    """Completes the entry of the answer just written."""
    copy(w.dual, part(w, entry, w.entry_dual), w.columns + w.rows)
    if first(w.status) != OPTIMAL:
        return
    linear_map, sources = part(w, entry, w.entry_map), integer_part(w, entry, w.entry_term_source)
    for k in span(0, (w.pool_terms + 1) * w.columns, WIDTH):
        store(linear_map, k, splat(0.0))
    # All entries run the loops of the longest, which a branch predictor can learn.
    for t in span(0, w.pool_terms, 1):
        sources[t] = w.columns  # the cost of a logical: zero
    terms = 0
    for j in span(0, w.n, 1):
        code, f = w.code[w.nonbasic[j]], -1
        if code != AT_ZERO:
            _, f = bound_feature(w, w.nonbasic[j], code == AT_UPPER)
        if f >= 0:
            sources[terms] = w.feature_offset[f]
            terms += 1
            _add_column(w, j, w.per_unit[w.nonbasic[j]], shifted(linear_map, terms * w.columns))
        elif w.nonbasic_value[j] != 0:
            _add_column(w, j, w.nonbasic_value[j], linear_map)
    w.term_count = max(w.term_count, terms)
    _find_support(w, entry, terms)
    earn_credit(w)


@stage
def _add_column(w: Workspace, j: int, amount: float, x: Pointer) -> None:
    """Adds to `x` what `amount` of the nonbasic variable in column `j` does to it."""
    if w.nonbasic[j] < w.columns:
        x[w.nonbasic[j]] += amount * w.unit[w.nonbasic[j]]
    for i in span(0, w.m, 1):
        entry = w.tableau[i * w.columns + j]
        if w.basic[i] < w.columns and abs(entry) > _TABLEAU_NOISE:
            x[w.basic[i]] += amount * entry * w.unit[w.basic[i]]


@step
def _find_support(w: Workspace, entry: int, terms: int) -> None:
    linear_map, support = part(w, entry, w.entry_map), part(w, entry, w.entry_support)
    for j in span(0, w.columns, WIDTH):
        size = splat(0.0)
        for t in span(0, terms + 1, 1):
            size += abs(load(linear_map, t * w.columns + j))
        store(support, j, size)
    used, count = integer_part(w, entry, w.entry_used_column), 0
    for j in span(0, w.n, 1):
        if support[j] != 0:
            used[count] = j
            count += 1
    w.used_count = max(w.used_count, count)
    for j in span(0, w.n, 1):  # the spare places get columns in which x is zero
        if support[j] == 0:
            used[count] = j
            count += 1
