"""Sorts a block of members by their nearest cached bases, and bunches them in groups."""

from math import inf

from ....core.settings import OPTIMAL
from ..host.records import PARAMETERS, USED_COLUMNS, Call, Search, SharedStart, Workspace
from ..host.tuning import GROUP_DENSITY, GROUP_NONZEROS, GROUP_WIDTH, SMALLEST_GROUP
from ..simd import (
    WIDTH,
    Vec,
    fma,
    gather,
    halves,
    load,
    maximum,
    minimum,
    positions,
    some,
    span,
    splat,
    stage,
    step,
    store,
)
from ..workspace.tiles import TILE, each_in_all_lanes
from .cached_basis import cached_basis
from .group_input import parameter_change, scatter_group_samples
from .group_proof import bunch_group
from .pool import best_index, bid_of

BUNCHED = -1  # in `search.nearest_of`


@step
def suits_groups(shared: SharedStart) -> bool:
    """Lanes gain nothing on a dense matrix, nor on the many zero columns of a wide member."""
    used = shared.counts[USED_COLUMNS]
    few = shared.nonzeros < GROUP_DENSITY * used * shared.m + GROUP_NONZEROS
    sparse = shared.sparse_rows or few
    return shared.most_terms > 0 and sparse and shared.n <= GROUP_WIDTH * (used + shared.m)


@stage
def bunch_in_groups(w: Workspace, start: int, count: int) -> int:
    """Marks those that it has written out as BUNCHED, and returns how many they are."""
    search = w.search
    for k in span(0, count, WIDTH):
        members = start + minimum(positions(k), count - 1)
        store(search.nearest_of, k, _nearest_of_each(w.call, w.shared, search, members))
    ends, begin, bunched = search.order_end, 0, 0
    _sort_by_nearest(search, count)
    for index in span(0, search.ranked, 1):
        last = ends[index] - SMALLEST_GROUP if w.shared.cached_status[index] == OPTIMAL else -1
        for k in span(begin, last + 1, WIDTH):
            group = gather(search.order, minimum(positions(k), ends[index] - 1))
            size = min(WIDTH, ends[index] - k)
            proved = bunch_group(w, cached_basis(w.shared, index), start + group, size)
            for t in span(0, size, 1):
                if proved >> t & 1:
                    search.nearest_of[search.order[k + t]], bunched = BUNCHED, bunched + 1
        begin = ends[index]
    return bunched


@step
def _sort_by_nearest(search: Search, count: int) -> None:
    """Into `search.order`; `search.order_end` says where the members of each cached basis end."""
    ends = search.order_end
    for index in span(0, search.ranked + 1, 1):
        ends[index] = 0
    for k in span(0, count, 1):
        ends[search.nearest_of[k] + 1] += 1
    for index in span(0, search.ranked, 1):
        ends[index + 1] += ends[index]
    for k in span(0, count, 1):
        search.order[ends[search.nearest_of[k]]] = k
        ends[search.nearest_of[k]] += 1


@step
def _nearest_of_each(call: Call, shared: SharedStart, search: Search, members: Vec) -> Vec:
    if search.ranked == 1:
        return splat(0)
    scatter_group_samples(call, members)
    count, best = 0, splat(-inf)
    for f in span(0, shared.counts[PARAMETERS], 1):
        change = parameter_change(call, shared, members, f)
        store(search.group_change, count * WIDTH, change)
        search.changed_parameter[count] = f
        count += some(change != 0.0)
    for k in span(0, search.ranked, TILE):
        score = each_in_all_lanes(shared.score_constant, k)
        for t in span(0, count, 1):
            place = search.changed_parameter[t] * shared.pool_stride + k
            slopes = each_in_all_lanes(shared.score_slope, place)
            score = fma(load(search.group_change, t * WIDTH), slopes, score)
        one, other = halves(score)
        a, b = halves(one)
        c, d = halves(other)
        best = maximum(maximum(_bid(shared, a, k), _bid(shared, b, k + 1)), best)
        best = maximum(maximum(_bid(shared, c, k + 2), _bid(shared, d, k + 3)), best)
    return best_index(search, best)


@step
def _bid(shared: SharedStart, score: Vec, index: int) -> Vec:
    return bid_of(score, splat(shared.score_is_ray[index]), splat(index))
