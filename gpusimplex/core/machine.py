"""What this process may use of its machine, and whether anyone is watching it."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import ceil, inf
from pathlib import Path

_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_SURELY_FITS = 2**26
_THREAD_LIMITS = "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"  # the first that is set counts


def usable_cores() -> int:
    """Within the affinity mask, a container's quota, and the limit that a parent has set."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return int(min(cores, _cpu_quota(), _thread_limit()))


def host_memory() -> float:
    """Infinite where the system does not say; such systems refuse the allocation themselves."""
    limits = [inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for group in _control_groups("memory"):
        limits += _numbers(group / "memory.max") or _numbers(group / "memory.limit_in_bytes")
    return min(limit for limit in limits if limit > 0)


def fits_in_memory(size: int) -> bool:
    """Of bytes. Asking the system takes longer than a small call does."""
    return size <= _SURELY_FITS or size <= host_memory()


def someone_is_watching() -> bool:
    """On a terminal or in a notebook."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    with suppress(AttributeError, ValueError):  # stderr may be absent or closed
        return hasattr(shell, "kernel") or sys.stderr.isatty()
    return False


def _thread_limit() -> float:
    for name in _THREAD_LIMITS:
        outermost = os.environ.get(name, "").partition(",")[0].strip()  # OpenMP takes a list
        if outermost.isdecimal() and int(outermost):
            return int(outermost)
    return inf


@cache
def _cpu_quota() -> float:
    cores = inf
    for group in _control_groups("cpu"):
        quota = _numbers(group / "cpu.max")
        quota = quota or _numbers(group / "cpu.cfs_quota_us") + _numbers(
            group / "cpu.cfs_period_us"
        )
        if len(quota) == 2 and min(quota) > 0:
            cores = min(cores, ceil(quota[0] / quota[1]))
    return cores


@cache
def _control_groups(controller: str) -> tuple[Path, ...]:
    """This process's group and all above it, in both versions of Linux's layout."""
    return tuple(
        root.joinpath(*parts[:depth])
        for root in (_GROUPS, _GROUPS / controller)
        for parts in {(), *_own_groups(controller)}
        for depth in range(bool(parts), len(parts) + 1)
    )


def _own_groups(controller: str) -> Iterator[tuple[str, ...]]:
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                yield Path(path).parts[1:]


def _numbers(path: Path) -> list[int]:
    """None if the file is absent, or says "max"."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []
