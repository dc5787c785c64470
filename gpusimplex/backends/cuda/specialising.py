"""Compiles a shape into its kernel, if the work that is expected on that shape repays it.

Both builds do the same arithmetic in the same order, so no answer depends on which is used.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from types import ModuleType
from typing import Any

from .kernel import kernel_for
from .plan import Variant
from .program import Known

_COMPILE_SECONDS = 2.0  # NVRTC took 1.5 to 4 for seven shapes
_SAVED_SHARE = 0.2  # of a kernel's time; a simulated V100 saved 13 to 29%
_seconds: dict[tuple[Variant, Known], float] = defaultdict(float)  # estimated, of the work so far
_forced = ContextVar("forced", default=False)


@contextmanager
def always_shaped() -> Iterator[None]:
    """For the self-test."""
    token = _forced.set(True)
    try:
        yield
    finally:
        _forced.reset(token)


def solve_kernel(
    cupy: ModuleType, variant: Variant, known: Known, seconds: float, call_seconds: float
) -> Any:
    """The build for a chunk that is estimated at `seconds`, in a call estimated at `call_seconds`.

    A long call repays a build from its start, and many short ones once they have added up.
    """
    key = variant, known
    _seconds[key] += seconds
    if _SAVED_SHARE * max(_seconds[key], call_seconds) >= _COMPILE_SECONDS:
        _seconds[key] = inf  # once it is built, it is free
    if _seconds[key] == inf or _forced.get():
        shaped = kernel_for(cupy, "solve", variant, known)
        if not shaped.local_size_bytes:  # unrolled loops may spill
            return shaped
    return kernel_for(cupy, "solve", variant)
