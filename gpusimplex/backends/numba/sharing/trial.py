"""Whether a full pool is a better start than its first entry, the anchor.

Where many numbers vary, each member is further from every other than from their average, and one
tableau stays in cache. So the members that follow the last entry take turns, and the pivots decide.
"""

from ..simd import step
from ..workspace.fields import LEARN, Workspace
from .entry import ENTRIES, PIVOTS, TRIALS

_FEWEST_TRIALS, _MOST_TRIALS = 12, 40
_WORTHWHILE = 0.85  # of the pivots from the anchor


@step
def is_on_trial(w: Workspace) -> bool:
    full = w.counts[ENTRIES] == w.pool_size and w.pool_size > 1
    return w.task == LEARN and full and w.counts[TRIALS] < _MOST_TRIALS


@step
def entries_to_rank(w: Workspace) -> int:
    trials, from_pool, from_anchor = w.counts[TRIALS], w.counts[PIVOTS], w.counts[PIVOTS + 1]
    if is_on_trial(w):
        return 1 if trials & 1 else w.counts[ENTRIES]
    # The slack of half a pivot each keeps a pool whose members seldom need any.
    no_help = from_pool * (trials // 2) > (_WORTHWHILE * from_anchor + trials / 4) * (
        (trials + 1) // 2
    )
    return 1 if trials >= _FEWEST_TRIALS and no_help else w.counts[ENTRIES]


@step
def record_trial(w: Workspace) -> None:
    w.counts[PIVOTS + (w.counts[TRIALS] & 1)] += w.out_nit[w.member]
    w.counts[TRIALS] += 1
