"""The Forrest-Tomlin update, in a form that leaves the factors as they are.

A pivot gives up the leaving variable's position, and opens a new one after all others. That one's
column of U is the *spike*: the entering column, solved as far as U. Its row is a combination of the
old rows, the *eta*, in which nothing but the diagonal is left. The two solves of an iteration pass
through both vectors and write them down. A position that has been given up gets an inverse pivot of
zero, so whatever its old entries add to a solve is ignored.
"""

from ..host.sparse_records import Factors, Lu
from ..simd import step
from ..workspace.fields import open_sparse

_CYCLES_PER_ENTRY, _CYCLES_PER_ETA = 3, 40  # in the solves of one iteration


@step
def factors_of(lu: Lu) -> Factors:
    return open_sparse(lu.owner).factors


@step
def forget_updates(lu: Lu) -> None:
    lu.eta_count = lu.eta_work = lu.eta_start[0] = 0
    lu.spike_start[0] = lu.update_room


@step
def replace_column(lu: Lu, slot: int, pivot: float) -> None:
    """`pivot` is the entry in that slot of the entering column, solved."""
    k, old = lu.eta_count, lu.position_of_slot[slot]
    new = lu.position_of_slot[slot] = lu.rows + k
    lu.slot_at[new], lu.replaced[k], lu.eta_count = slot, old, k + 1
    lu.inverse_pivot[new], lu.inverse_pivot[old] = lu.inverse_pivot[old] / pivot, 0.0
    entries = lu.eta_start[k + 1] + lu.spike_start[k + 1] - lu.update_room
    lu.eta_work += _CYCLES_PER_ENTRY * entries + _CYCLES_PER_ETA * k


@step
def is_worn(lu: Lu) -> bool:
    """Whether the updates have cost as much as new factors would, or another might not fit."""
    k = lu.eta_count
    longer = max(lu.eta_start[k], lu.spike_start[k] - lu.update_room)
    is_full = k == lu.most_etas or longer + lu.m > lu.update_room
    return is_full or lu.eta_work > factors_of(lu).factor_work
