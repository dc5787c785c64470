"""Whether a full pool is a better start than its first entry, the anchor.

Where many numbers vary, each member is further from every other than from their average, and one
tableau stays in cache. So the members that follow the last tableau are solved both ways.
"""

from ..host.fields import LEARN
from ..host.model import ENTRIES, PIVOTS_FROM_ANCHOR, PIVOTS_FROM_POOL, TABLEAUS, TRIALS
from ..simd import step
from ..workspace.fields import Workspace

_FEWEST_TRIALS, _MOST_TRIALS = 6, 16
_WORTHWHILE = 0.9  # of the pivots from the anchor
_SLACK = 0.5  # pivots for each member: it keeps a pool whose members seldom need any


@step
def is_on_trial(w: Workspace) -> bool:
    full = w.counts[TABLEAUS] == w.pool_size and w.pool_size > 1
    return w.task == LEARN and full and w.counts[TRIALS] < _MOST_TRIALS


@step
def entries_to_rank(w: Workspace) -> int:
    trials = w.counts[TRIALS]
    most = _WORTHWHILE * w.counts[PIVOTS_FROM_ANCHOR] + _SLACK * trials
    failed = trials >= _FEWEST_TRIALS and w.counts[PIVOTS_FROM_POOL] > most
    return 1 if failed and not is_on_trial(w) else w.counts[ENTRIES]


@step
def record_trial(w: Workspace, from_anchor: bool) -> None:
    """Of the member that has just been written out."""
    w.counts[PIVOTS_FROM_ANCHOR if from_anchor else PIVOTS_FROM_POOL] += w.out_nit[w.member]
    w.counts[TRIALS] += not from_anchor
