"""Takes a chunk through a shared model, block by block: in groups first, where that pays."""

from ..host.fields import BOUNDS_VARY
from ..host.shape import LONGEST_BLOCK
from ..simd import WIDTH, first, is_set, load, some, span, splat, stage, step
from ..steps.read import fill_windows, find_matrix, read_vectors
from ..workspace.fields import Workspace
from ..workspace.layout import fill_with, largest_of
from .bunching import FIRST_CREDIT
from .grouping import SETTLED, settle_in_groups, suits_groups
from .members import take_member
from .trial import entries_to_rank

_FIRST_BLOCK, _BLOCK_PER_ENTRY = 16, 32  # members
_GROUPED_FROM = 0.75  # share of the last block that its nearest entries settled


@stage
def solve_in_model(w: Workspace) -> None:
    fill_with(1.0, w.ones, max(w.rows, w.columns))
    fill_windows(w)
    find_matrix(w)
    read_vectors(w)
    w.credit, w.largest_cost = FIRST_CREDIT, first(largest_of(w, w.cost, w.columns))
    bunches = w.pool_mode == BOUNDS_VARY and _has_the_reference_costs(w)
    w.ranked = entries_to_rank(w)
    begin, length, grouped = 0, _FIRST_BLOCK, False
    while begin < w.size and not is_set(w.stop):
        count = min(length, w.size - begin)
        settled = _take_block(w, begin, count, bunches, grouped)
        begin += count
        # Long enough that most entries fill their groups, and short enough to stay in cache.
        length = min(4 * length, _BLOCK_PER_ENTRY * (w.ranked + 4), LONGEST_BLOCK)
        grouped = (
            settled >= _GROUPED_FROM * count and suits_groups(w) and w.size - begin > _FIRST_BLOCK
        )


@step
def _has_the_reference_costs(w: Workspace) -> bool:
    """Whether all members of the chunk have, once the first has been read."""
    differs = splat(w.c_stride != 0)
    for j in span(0, w.columns, WIDTH):
        differs |= load(w.cost, j) != load(w.reference, j)
    return not some(differs)


@step
def _take_block(w: Workspace, begin: int, count: int, bunches: bool, grouped: bool) -> int:
    """Returns how many members their nearest entries settled."""
    settled = settle_in_groups(w, begin, count) if grouped else 0
    for k in span(0, count if settled < count else 0, 1):
        if not (grouped and w.entry_of[k] == SETTLED) and not is_set(w.stop):
            w.member = begin + k
            settled += take_member(w, bunches)
    return settled
