"""Whether a batch in host memory is worth sending to a GPU."""

from ...core.chunk import Answers
from ...core.machine import usable_cores

_LEAST_MEMBERS = 256  # one team owns one member, so fewer leave most of a GPU idle
_LEAST_GAIN = 0.25  # seconds; less cannot repay opening a device
_TRANSFER_RATE = 1e10  # bytes a second, assumed: one thread fills the pinned buffers
# Seconds of one core for each entry of a dense member, fitted to the Numba backend on Zen 4.
_PER_ENTRY, _PER_ENTRY_AND_SIDE = 4e-9, 5e-11


def worth_the_transfer(size: int, m: int, n: int) -> bool:
    """By the machine's cores and not by `threads`, on which no result may depend."""
    if size < _LEAST_MEMBERS:
        return False
    on_cpu = m * n * (_PER_ENTRY + _PER_ENTRY_AND_SIDE * min(m, n)) / usable_cores()
    moved = 8 * (m * n + m + n) + Answers.member_bytes(m, n)
    return size * (on_cpu - moved / _TRANSFER_RATE) >= _LEAST_GAIN
