"""Compiles a shape into its kernel, once the process has spent long enough on that shape.

Both builds do the same arithmetic in the same order, so no answer depends on when that happens.
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from .kernel import kernel_for
from .plan import Variant
from .program import Known

_REPAYS_AFTER = 10.0  # seconds; compiling takes about two, and should save a fifth
_seconds: dict[tuple[Variant, Known], float] = defaultdict(float)


def expect_long_use(variant: Variant) -> None:
    """For the self-test: the shapes that this kernel has run are compiled in from now on."""
    _seconds.update({key: _REPAYS_AFTER for key in list(_seconds) if key[0] == variant})


@contextmanager
def solve_kernel(cupy: ModuleType, variant: Variant, known: Known) -> Iterator[Any]:
    """The build to use now. The time that it is used for counts towards the next choice."""
    kernel = kernel_for(cupy, "solve", variant)
    if _seconds[variant, known] >= _REPAYS_AFTER:
        shaped = kernel_for(cupy, "solve", variant, known)
        if not shaped.local_size_bytes:  # unrolled loops may spill
            kernel = shaped
    start = time.perf_counter()
    yield kernel
    _seconds[variant, known] += time.perf_counter() - start
