"""Takes a chunk through a shared start, block by block: in groups first, where that pays."""

from ..host.fields import BOUNDS_VARY
from ..host.records import Call, Lp, SharedStart, Workspace
from ..host.shape import LONGEST_BLOCK
from ..host.tuning import (
    BLOCK_BESIDES,
    BLOCK_GROWTH,
    BLOCK_PER_BASIS,
    FIRST_BLOCK,
    FIRST_HIT_RATE,
    GROUPED_FROM,
)
from ..simd import WIDTH, first, is_set, load, some, span, splat, stage, step
from ..steps.read import find_matrix, read_vectors, scatter_samples
from ..workspace.layout import fill_with, largest_of
from .grouping import BUNCHED, bunch_in_groups, suits_groups
from .members import take_member
from .trial import bases_to_rank


@stage
def solve_from_shared_start(w: Workspace) -> None:
    call, search = w.call, w.search
    fill_with(1.0, w.ones, max(w.rows, w.columns))
    scatter_samples(call)
    find_matrix(call, w.lp)
    read_vectors(call, w.controls, w.lp, w.progress)
    search.hit_rate = FIRST_HIT_RATE
    search.largest_cost = first(largest_of(w, w.lp.cost, w.columns))
    bounds_vary = w.shared.pool_mode == BOUNDS_VARY
    search.bunches = bounds_vary and _has_the_reference_costs(call, w.shared, w.lp)
    search.ranked = bases_to_rank(call, w.shared)
    begin, length, grouped = 0, FIRST_BLOCK, False
    while begin < call.size and not is_set(call.stop):
        count = min(length, call.size - begin)
        bunched = _take_block(w, begin, count, bunch_in_groups(w, begin, count) if grouped else 0)
        begin += count
        # Long enough that most cached bases fill their groups, and short enough to stay in cache.
        enough = BLOCK_PER_BASIS * search.ranked + BLOCK_BESIDES
        length = min(BLOCK_GROWTH * length, enough, LONGEST_BLOCK)
        pays = bunched >= GROUPED_FROM * count and call.size - begin > FIRST_BLOCK
        grouped = pays and suits_groups(w.shared)


@step
def _has_the_reference_costs(call: Call, shared: SharedStart, lp: Lp) -> bool:
    """Whether all members of the chunk have, once the first has been read."""
    differs = splat(call.c_stride != 0)
    for j in span(0, call.columns, WIDTH):
        differs |= load(lp.cost, j) != load(shared.reference, j)
    return not some(differs)


@step
def _take_block(w: Workspace, begin: int, count: int, done: int) -> int:
    """The members that are left after groups have `done` some. Returns how many in all were bunched
    by their nearest bases."""
    bunched = done
    for k in span(0, count if done < count else 0, 1):
        if not (done and w.search.nearest_of[k] == BUNCHED) and not is_set(w.call.stop):
            w.call.member = begin + k
            bunched += take_member(w)
    return bunched
