"""The map and the proof of bunching.py, for a group of members that share an entry.

With a member in each lane, the map and the matrix are read once for all, and no sum crosses lanes.
"""

from ..host.model import TERMS
from ..simd import (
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
from ..workspace.fields import Workspace
from ..workspace.tiles import TILE, each_in_all_lanes
from .bunching import Column, closes_gap, entry_scales, place_column, write_settled
from .entry import integer_part, part
from .group_input import feature_change, fill_group_windows, read_group


@stage
def settle_group(w: Workspace, entry: int, members: Vec, count: int) -> int:
    """Of the first `count` lanes. Returns a bit for each member that it has written out."""
    store(w.group, 0, members)
    for k in span(0, count, 1):
        prefetch(w.out_basis, w.group[k] * (w.n + w.m), True)
    fill_group_windows(w, members)
    _apply_map(w, entry, members)
    sound, sums, largest_x = _place_columns(w, entry, members)
    if not some(sound):
        return 0
    _multiply(w)
    scales = entry_scales(w, entry, largest_x)
    rows_hold, sums = _check_rows(w, entry, members, scales, sums)
    proved = mask_bits(sound & rows_hold & closes_gap(w, sums, scales, largest_x))
    variables = w.columns + w.rows
    for k in span(0, variables if proved else 0, WIDTH):
        transpose_out(shifted(w.group_value, k * WIDTH), WIDTH, shifted(w.by_member, k), variables)
    for k in span(0, count, 1):
        if proved >> k & 1:
            w.member, w.fun = w.group[k], lane(sums.primal, k)
            write_settled(w, entry, shifted(w.by_member, k * variables))
    return proved


@step
def _apply_map(w: Workspace, entry: int, members: Vec) -> None:
    linear_map, features = part(w, entry, w.entry_map), integer_part(w, entry, w.entry_term_feature)
    count = 0
    for t in span(0, w.counts[TERMS], 1):
        change = feature_change(w, members, features[t])
        store(w.group_change, count * WIDTH, change)
        w.listed[count] = (t + 1) * w.columns
        count += some(change != 0.0)
    for j in span(0, w.columns, TILE):
        x = each_in_all_lanes(linear_map, j)
        for t in span(0, count, 1):
            rates = each_in_all_lanes(linear_map, w.listed[t] + j)
            x = fma(load(w.group_change, t * WIDTH), rates, x)
        store(w.group_value, j * WIDTH, x)


@step
def _place_columns(w: Workspace, entry: int, members: Vec) -> tuple[Vec, Objectives, Vec]:
    duals, sides = part(w, entry, w.entry_dual), part(w, entry, w.entry_side)
    state = splat(True), no_objectives(), splat(0.0)
    for j in span(0, w.n, 1):
        lower = read_group((w.given_lb, w.lb_stride), members, j)
        upper = read_group((w.given_ub, w.ub_stride), members, j)
        column = Column(lower, upper, splat(w.cost[j]), splat(duals[j]), splat(sides[j]))
        x, state = place_column(w, column, load(w.group_value, j * WIDTH), state)
        store(w.group_value, j * WIDTH, x)
        _prefetch_outputs(w, j, w.n, w.out_x, w.out_reduced_costs)
    return state


@step
def _multiply(w: Workspace) -> None:
    """Leaves the sizes of the rows' terms in `w.by_member`."""
    for i in span(0, w.m, 1):
        product = size = splat(0.0)
        start = w.by_row_start[i // WIDTH] + i % WIDTH
        for k in span(start, start + w.row_length[i] * WIDTH, WIDTH):
            term = w.by_row_value[k] * load(w.group_value, w.by_row_index[k] * WIDTH)
            product, size = product + term, size + abs(term)
        store(w.group_value, (w.columns + i) * WIDTH, product)
        store(w.by_member, i * WIDTH, size)


@step
def _prefetch_outputs(w: Workspace, k: int, length: int, values: Pointer, duals: Pointer) -> None:
    """One line for each variable of the proof: the members are too far apart to be foreseen."""
    place = w.group[k % WIDTH] * length + k
    prefetch(values, place, True)
    prefetch(duals, place, True)


@step
def _check_rows(
    w: Workspace, entry: int, members: Vec, scales: RowScales, sums: Objectives
) -> tuple[Vec, Objectives]:
    duals, sides, holds = part(w, entry, w.entry_dual), part(w, entry, w.entry_side), splat(True)
    for i in span(0, w.m, 1):
        if i < w.m_top:
            lower = read_group((w.given_row_lb, w.row_lb_stride), members, i)
            upper = read_group((w.given_row_ub, w.row_ub_stride), members, i)
        else:
            lower = upper = read_group((w.given_b_eq, w.b_eq_stride), members, i - w.m_top)
        k = w.columns + i
        activity, size = load(w.group_value, k * WIDTH), load(w.by_member, i * WIDTH)
        row = Row(activity, size, lower, upper, splat(w.sense * duals[k]), splat(sides[k]))
        slack = rounding_slack(w, splat(w.norm[k]), size, scales.share, scales.largest_x)
        feasible, on_bound, sums = check_row(row, slack, scales, sums)
        holds &= feasible & on_bound
        _prefetch_outputs(w, i, w.m, w.out_row_activity, w.out_row_duals)
    return holds, sums
