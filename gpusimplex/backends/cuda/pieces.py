"""How much of a chunk one launch takes: pure functions of its sizes and of the free memory."""

from typing import NamedTuple

from .plan import Plan

STAGING_BYTES = 8 * 2**20  # of one pinned buffer: enough for a copy to reach full speed

_WITHHELD_BYTES = 2**28  # of one piece
_WAVES = 2  # of members in a piece, so that teams that finish early find more
# Tableau entries that a multiprocessor updates in a second, calculated for the slowest: a T4's does
# two float64 operations a cycle, and an entry takes two.
_ENTRY_RATE = 1e9
# The same in global memory, at 16 bytes an entry: an L4 has 5 GB/s for each multiprocessor.
_GLOBAL_ENTRY_RATE = 3e8
_PIVOT_OVERHEAD = 2000  # pricing and ratio test, in entries
_LINES = 32  # factors that count in one row or column
_MOST_MEMBERS = 2**24  # keeps the kernel's counter far inside 32 bits


class Traffic(NamedTuple):
    """Bytes that a member needs on the device, beyond the arrays that are there already."""

    sent: int
    returned: int
    withheld: int = 0  # answers that nobody has asked for


class Cut(NamedTuple):
    members: int  # per piece
    blocks: int  # per launch
    streams: int  # each with device memory for one piece
    device_bytes: int  # in all


def members_per_second(plan: Plan, m: int, n: int, low_rank: bool = False) -> int:
    """A launch cannot be interrupted, so none is longer; but each fills the device."""
    if low_rank:  # two products, and few pivots that each sum some lines
        entries = 2 * m * n + (min(m, n) // 4 + 8) * (_LINES * (m + n) + _PIVOT_OVERHEAD)
    else:
        entries = (2 * min(m, n) + max(m, n) // 8 + 8) * (m * n + _PIVOT_OVERHEAD)
    rate = _ENTRY_RATE if plan.variant.in_shared and not low_rank else _GLOBAL_ENTRY_RATE
    rate *= plan.blocks // plan.resident_blocks
    return min(max(int(rate / entries), plan.teams), _MOST_MEMBERS)


def cut_chunk(plan: Plan, size: int, longest: int, traffic: Traffic, room: float) -> Cut:
    """`room` is the device memory to stay within, if one member can."""
    members, (sent, returned, withheld) = min(size, longest), traffic
    if sent or returned:
        fitting = min(STAGING_BYTES // (sent + returned), _WITHHELD_BYTES // max(withheld, 1))
        members = min(members, max(fitting, _WAVES * plan.teams))
        members = max(1, min(members, STAGING_BYTES // max(returned, 1)))
    members = -(-size // -(-size // members))  # pieces of nearly equal size
    blocks, streams = plan.blocks, 1 if members == size else 2
    while True:
        blocks = min(blocks, -(-members // plan.teams_per_block))
        moved, scratch = members * sum(traffic), blocks * plan.scratch_bytes
        if streams * (moved + scratch) <= room:
            break
        if streams > 1:  # the overlap is worth less than the teams
            streams = 1
        elif members > 1 and moved > scratch:
            members = -(-members // 2)
        elif blocks > 1 and scratch:
            blocks = -(-blocks // 2)
        elif members > 1 and moved:
            members = -(-members // 2)
        else:
            break
    return Cut(members, blocks, streams, streams * (moved + scratch))
