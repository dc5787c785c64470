"""How a batch ended, in words."""

import numpy as np

from ..core.arrays import Array, computed_index, is_lazy, to_host
from ..core.settings import UNANSWERED, Status

_SLAB = 2**20  # statuses looked at together
_MESSAGES = {
    Status.OPTIMAL: "Optimization terminated successfully.",
    Status.ITERATION_LIMIT: "Iteration limit reached.",
    Status.INFEASIBLE: "The problem is infeasible.",
    Status.UNBOUNDED: "The problem is unbounded.",
    Status.NUMERICAL_TROUBLE: "Numerical difficulties: no answer could be verified.",
    Status.INVALID_INPUT: "The data hold NaN, or an infinite cost or coefficient.",
}


def message_of(status: Array) -> str:
    status = to_host(status if status.shape else computed_index(status))
    return counted(status) if status.shape else _MESSAGES[Status(int(status))]


def counted(status: Array) -> str:
    counts: Array = [np.count_nonzero(status == code.value) for code in Status]
    if is_lazy(status):
        counts = to_host(computed_index(np.stack(counts))).tolist()
    parts = [f"{count:,} {code.name}" for code, count in zip(Status, counts, strict=True) if count]
    return f"{status.size:,} members: {', '.join(parts) or 'none'}"


def complaint_of(status: Array) -> list[str]:
    """The text of the one warning about members that have no answer, if there are any."""
    flat, counts, first = status.reshape(-1), dict.fromkeys(UNANSWERED, 0), status.size
    for start in range(0, flat.size, _SLAB):
        for code in UNANSWERED:
            if (found := flat[start : start + _SLAB] == code).any():
                counts[code] += int(np.count_nonzero(found))
                first = min(first, start + int(found.argmax()))
    if first == flat.size:
        return []
    listed = ", ".join(f"{count:,} {Status(code).name}" for code, count in counts.items() if count)
    index = tuple(map(int, np.unravel_index(first, status.shape or (1,))))
    return [
        f"{sum(counts.values()):,} of {flat.size:,} members have no answer ({listed}); "
        f"the first is at index {index[0] if len(index) == 1 else index}"
    ]
