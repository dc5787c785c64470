"""The map and the proof of bunching.py, for a group of members that share a cached basis.

With a member in each lane, the map and the matrix are read once for all, and no sum crosses lanes.
"""

from ....core.settings import Controls
from ..host.records import TERMS, Call, Lp, Search, SharedStart, Workspace
from ..host.shape import CachedBasis
from ..simd import (
    FIRST_LEVEL,
    WIDTH,
    Pointer,
    Vec,
    fma,
    lane,
    load,
    mask_bits,
    prefetch,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
    transpose_out,
)
from ..steps.verify import Objectives, Row, RowScales, check_row, no_objectives, rounding_slack
from ..workspace.tiles import TILE, each_in_all_lanes
from .bunching import Column, closes_gap, place_column, write_bunched
from .group_input import parameter_change, read_group, scatter_group_samples
from .vertex_map import cached_scales


@stage
def bunch_group(w: Workspace, cached: CachedBasis, members: Vec, count: int) -> int:
    """Of the first `count` lanes. Returns a bit for each member that it has written out."""
    search = w.search
    store(search.group, 0, members)
    for k in span(0, count, 1):
        prefetch(w.call.out_basis, search.group[k] * (w.n + w.m), FIRST_LEVEL)
    scatter_group_samples(w.call, members)
    _apply_map(w.call, w.shared, search, cached, members)
    sound, sums, largest_x = _place_columns(w.call, w.controls, search, w.lp, cached, members)
    if not some(sound):
        return 0
    _multiply(w.shared, search)
    scales = cached_scales(cached, largest_x)
    rows_hold, sums = _check_rows(w, cached, members, scales, sums)
    proved = mask_bits(sound & rows_hold & closes_gap(w.controls, search, sums, scales, largest_x))
    variables = w.columns + w.rows
    for k in span(0, variables if proved else 0, WIDTH):
        values = shifted(search.group_value, k * WIDTH)
        transpose_out(values, WIDTH, shifted(search.by_member, k), variables)
    for k in span(0, count, 1):
        if proved >> k & 1:
            w.call.member, w.answer.fun = search.group[k], lane(sums.primal, k)
            values = shifted(search.by_member, k * variables)
            write_bunched(w.call, w.controls, w.answer, cached, values)
    return proved


@step
def _apply_map(
    call: Call, shared: SharedStart, search: Search, cached: CachedBasis, members: Vec
) -> None:
    linear_map, parameters = cached.map, cached.term_parameter
    count = 0
    for t in span(0, shared.counts[TERMS], 1):
        change = parameter_change(call, shared, members, parameters[t])
        store(search.group_change, count * WIDTH, change)
        search.group_term[count] = (t + 1) * search.columns
        count += some(change != 0.0)
    for j in span(0, search.columns, TILE):
        x = each_in_all_lanes(linear_map, j)
        for t in span(0, count, 1):
            rates = each_in_all_lanes(linear_map, search.group_term[t] + j)
            x = fma(load(search.group_change, t * WIDTH), rates, x)
        store(search.group_value, j * WIDTH, x)


@step
def _place_columns(
    call: Call, controls: Controls, search: Search, lp: Lp, cached: CachedBasis, members: Vec
) -> tuple[Vec, Objectives, Vec]:
    duals, sides = cached.dual, cached.side
    state = splat(True), no_objectives(), splat(0.0)
    for j in span(0, call.n, 1):
        lower = read_group((call.given_lb, call.lb_stride), members, j)
        upper = read_group((call.given_ub, call.ub_stride), members, j)
        column = Column(lower, upper, splat(lp.cost[j]), splat(duals[j]), splat(sides[j]))
        x, state = place_column(controls, column, load(search.group_value, j * WIDTH), state)
        store(search.group_value, j * WIDTH, x)
        _prefetch_outputs(search, j, call.n, call.out_x, call.out_reduced_costs)
    return state


@step
def _multiply(shared: SharedStart, search: Search) -> None:
    """Leaves the sizes of the rows' terms in `search.group_size`."""
    for i in span(0, shared.m, 1):
        product = size = splat(0.0)
        start = shared.by_row_start[i // WIDTH] + i % WIDTH
        for k in span(start, start + shared.row_length[i] * WIDTH, WIDTH):
            term = shared.by_row_value[k] * load(search.group_value, shared.by_row_index[k] * WIDTH)
            product, size = product + term, size + abs(term)
        store(search.group_value, (shared.columns + i) * WIDTH, product)
        store(search.group_size, i * WIDTH, size)


@step
def _prefetch_outputs(search: Search, k: int, length: int, values: Pointer, duals: Pointer) -> None:
    """A cache line for each variable: the members are too far apart to be foreseen."""
    place = search.group[k % WIDTH] * length + k
    prefetch(values, place, FIRST_LEVEL)
    prefetch(duals, place, FIRST_LEVEL)


@step
def _check_rows(
    w: Workspace, cached: CachedBasis, members: Vec, scales: RowScales, sums: Objectives
) -> tuple[Vec, Objectives]:
    call = w.call
    duals, sides, holds = cached.dual, cached.side, splat(True)
    for i in span(0, w.m, 1):
        if i < w.m_top:
            lower = read_group((call.given_row_lb, call.row_lb_stride), members, i)
            upper = read_group((call.given_row_ub, call.row_ub_stride), members, i)
        else:
            lower = upper = read_group((call.given_b_eq, call.b_eq_stride), members, i - w.m_top)
        k = w.columns + i
        activity, size = load(w.search.group_value, k * WIDTH), load(w.search.group_size, i * WIDTH)
        row = Row(activity, size, lower, upper, splat(w.controls.sense * duals[k]), splat(sides[k]))
        norm = splat(w.lp.norm[k])
        slack = rounding_slack(w.controls, norm, size, scales.share, scales.largest_x)
        feasible, on_bound, sums = check_row(row, slack, scales, sums)
        holds &= feasible & on_bound
        _prefetch_outputs(w.search, i, w.m, call.out_row_activity, call.out_row_duals)
    return holds, sums
