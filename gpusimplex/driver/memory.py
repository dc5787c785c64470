"""Refuses a result that cannot fit, before the system would kill the process over it."""

import os
from contextlib import suppress
from pathlib import Path

_SURELY_FITS = 2**26
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def check_result_fits(members: int, result_bytes: int) -> None:
    if result_bytes > _SURELY_FITS and result_bytes > (room := host_memory()):
        raise too_large(members, result_bytes, f"the {room / 2**30:,.1f} GiB of this machine")


def too_large(members: int, result_bytes: int, room: str) -> MemoryError:
    return MemoryError(
        f"the result of {members:,} members needs {result_bytes / 2**30:,.1f} GiB of memory, which "
        f"does not fit in {room}; solve the batch in slices, or pass Dask arrays and reduce the "
        "result chunk by chunk"
    )


def host_memory() -> float:
    """Infinite where the system does not say; such systems refuse the allocation themselves."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)
