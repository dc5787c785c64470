"""Whether a batch in host memory is worth sending to a GPU. The GPU's side is estimated."""

from types import ModuleType
from typing import NamedTuple

from ...core.machine import usable_cores
from ..protocol import BackendUnavailableError

LEAST_MEMBERS = 256  # one team owns one member, so fewer leave most of a GPU idle
_LEAST_GAIN = 0.25  # seconds; less cannot repay opening a device
_THREAD_RATE, _BUS_RATE = 5e9, 1.2e10  # bytes a second: into pinned memory, and across PCIe 3
# Seconds of one core, fitted to the Numba backend on Zen 4: for each entry of a dense member ...
_PER_ENTRY, _PER_ENTRY_AND_SIDE = 4e-9, 5e-11
_SHARED_PER_ENTRY, _SHARED_PER_VARIABLE = 1.5e-10, 4e-9  # ... and of one whose matrix is shared
# Cores that one multiprocessor stands for: as on a simulated V100, which gave 0.2 to 0.6; and at a
# third of the bounds in docs/gpu.md.
_WITH_FAST_FLOAT64, _WITH_SLOW_FLOAT64 = 0.4, 0.2
_FAST_FLOAT64 = 70, 80, 90, 100  # compute capabilities


class Load(NamedTuple):
    members: int
    m: int
    n: int
    shares_matrix: bool
    moved: int  # bytes that would cross the bus, both ways and for all members


def worth_the_transfer(load: Load) -> bool:
    """By the machine's cores and not by `threads`, on which no result may depend."""
    cores, on_one_core = (
        usable_cores(),
        load.members * core_seconds(load.m, load.n, load.shares_matrix),
    )
    affordable = on_one_core / cores - _LEAST_GAIN
    # Copies overlap the kernels, so the slower of the two counts.
    if load.moved / min(cores * _THREAD_RATE, _BUS_RATE) > affordable:
        return False
    from .device import reporting_failures, usable_cupy

    try:
        with reporting_failures(cupy := usable_cupy()):
            return on_one_core / gpu_in_cores(cupy) <= affordable
    except BackendUnavailableError:
        return True  # so that opening the backend says what is wrong


def core_seconds(m: int, n: int, shares_matrix: bool) -> float:
    """Of one member."""
    if shares_matrix:
        return m * n * _SHARED_PER_ENTRY + (m + n) * _SHARED_PER_VARIABLE
    return m * n * (_PER_ENTRY + _PER_ENTRY_AND_SIDE * min(m, n))


def gpu_in_cores(cupy: ModuleType) -> float:
    """How many cores the current device is as fast as."""
    from .kernel import compute_capability, device_limits

    device = cupy.cuda.runtime.getDevice()
    fast = compute_capability(cupy, device) in _FAST_FLOAT64
    each = _WITH_FAST_FLOAT64 if fast else _WITH_SLOW_FLOAT64
    return each * device_limits(cupy, device).multiprocessors
