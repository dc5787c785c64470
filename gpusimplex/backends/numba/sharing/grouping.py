"""Sorts a block of members by their nearest entries, and settles them in groups."""

from math import inf

from ....core.settings import OPTIMAL
from ..host.model import FEATURES, USED_COLUMNS
from ..host.shape import LONGEST_BLOCK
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
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
)
from ..workspace.fields import Workspace
from ..workspace.tiles import TILE, each_in_all_lanes
from .group_input import feature_change, fill_group_windows
from .group_proof import settle_group
from .pool import best_entry, bid_of

SETTLED = -1  # in `w.entry_of`
_FEW_ENTRIES = 256
_SMALLEST_GROUP = 3  # fewer are settled sooner one by one


@step
def suits_groups(w: Workspace) -> bool:
    """Lanes gain nothing on a dense matrix, nor on the many zero columns of a wide member."""
    used = w.counts[USED_COLUMNS]
    sparse = w.sparse_rows or 2 * w.nonzeros < used * w.m + _FEW_ENTRIES
    return w.most_terms > 0 and sparse and w.n <= 4 * (used + w.m)


@stage
def settle_in_groups(w: Workspace, start: int, count: int) -> int:
    """Marks those that it has written out as SETTLED, and returns how many they are."""
    for k in span(0, count, WIDTH):
        store(w.entry_of, k, _nearest_of_each(w, start + minimum(positions(k), count - 1)))
    ends, begin, settled = shifted(w.order, LONGEST_BLOCK), 0, 0
    _sort_by_entry(w, count)
    for entry in span(0, w.ranked, 1):
        last = ends[entry] - _SMALLEST_GROUP if w.entry_status[entry] == OPTIMAL else -1
        for k in span(begin, last + 1, WIDTH):
            group = gather(w.order, minimum(positions(k), ends[entry] - 1))
            proved = settle_group(w, entry, start + group, min(WIDTH, ends[entry] - k))
            for t in span(0, min(WIDTH, ends[entry] - k), 1):
                if proved >> t & 1:
                    w.entry_of[w.order[k + t]], settled = SETTLED, settled + 1
        begin = ends[entry]
    return settled


@step
def _sort_by_entry(w: Workspace, count: int) -> None:
    """Into `w.order`, which is followed by where each entry's members end."""
    ends = shifted(w.order, LONGEST_BLOCK)
    for entry in span(0, w.ranked + 1, 1):
        ends[entry] = 0
    for k in span(0, count, 1):
        ends[w.entry_of[k] + 1] += 1
    for entry in span(0, w.ranked, 1):
        ends[entry + 1] += ends[entry]
    for k in span(0, count, 1):
        w.order[ends[w.entry_of[k]]] = k
        ends[w.entry_of[k]] += 1


@step
def _nearest_of_each(w: Workspace, members: Vec) -> Vec:
    if w.ranked == 1:
        return splat(0)
    fill_group_windows(w, members)
    count, best = 0, splat(-inf)
    for f in span(0, w.counts[FEATURES], 1):
        change = feature_change(w, members, f)
        store(w.group_change, count * WIDTH, change)
        w.changed_feature[count] = f
        count += some(change != 0.0)
    for k in span(0, w.ranked, TILE):
        score = each_in_all_lanes(w.score_constant, k)
        for t in span(0, count, 1):
            slopes = each_in_all_lanes(w.score_slope, w.changed_feature[t] * w.pool_stride + k)
            score = fma(load(w.group_change, t * WIDTH), slopes, score)
        one, other = halves(score)
        a, b = halves(one)
        c, d = halves(other)
        best = maximum(maximum(_bid(w, a, k), _bid(w, b, k + 1)), best)
        best = maximum(maximum(_bid(w, c, k + 2), _bid(w, d, k + 3)), best)
    return best_entry(w, best)


@step
def _bid(w: Workspace, score: Vec, entry: int) -> Vec:
    return bid_of(score, splat(w.score_is_ray[entry]), splat(entry))
