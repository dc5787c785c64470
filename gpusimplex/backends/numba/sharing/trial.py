"""Whether a full pool is a better start than the mean-scenario basis, which it caches first.

Where many numbers vary, each member is further from every other than from their average, and one
tableau stays in cache. So the members that follow the last tableau are solved both ways.
"""

from ..host.fields import LEARN
from ..host.records import (
    CACHED,
    PIVOTS_FROM_MEAN,
    PIVOTS_FROM_POOL,
    TABLEAUS,
    TRIALS,
    Call,
    SharedStart,
)
from ..host.tuning import FEWEST_TRIALS, MOST_TRIALS, POOL_SLACK, POOL_WORTHWHILE
from ..simd import step


@step
def is_on_trial(call: Call, shared: SharedStart) -> bool:
    full = shared.counts[TABLEAUS] == shared.pool_size and shared.pool_size > 1
    return call.task == LEARN and full and shared.counts[TRIALS] < MOST_TRIALS


@step
def bases_to_rank(call: Call, shared: SharedStart) -> int:
    trials = shared.counts[TRIALS]
    most = POOL_WORTHWHILE * shared.counts[PIVOTS_FROM_MEAN] + POOL_SLACK * trials
    failed = trials >= FEWEST_TRIALS and shared.counts[PIVOTS_FROM_POOL] > most
    return 1 if failed and not is_on_trial(call, shared) else shared.counts[CACHED]


@step
def record_trial(call: Call, shared: SharedStart, total: int) -> None:
    """Adds the pivots of the member just written out to PIVOTS_FROM_MEAN or PIVOTS_FROM_POOL."""
    shared.counts[total] += call.out_nit[call.member]
    shared.counts[TRIALS] += total == PIVOTS_FROM_POOL
