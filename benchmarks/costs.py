"""What a user meets besides throughput: threads, start-up, size, older CPUs."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from typing import NamedTuple

from benchmarks.timing import microseconds_each, ours, seconds
from benchmarks.workloads import Batch, build, member, size_of
from gpusimplex import solve_batch

WITHOUT_AVX512 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2,+popcnt"}
_FIRST_CALL = "import gpusimplex; gpusimplex.solve_batch([-1, -1], [[1, 2]], [3], backend='numba')"


def two_threads() -> float:
    batch = build("dense-32", 100_000)
    times = microseconds_each({k: ours(batch, threads=k) for k in (1, 2)})
    return times[1] / times[2]


def start_up() -> tuple[float, float]:
    """Seconds for a process that imports and solves: with no compiled kernel, and with one."""
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (
            seconds(lambda: _python("-c", _FIRST_CALL, NUMBA_CACHE_DIR=cache)) for _ in range(4)
        )
    return first, min(later)


def without_avx512() -> float:
    """The ratio to the fastest peer on dense-32."""
    return float(_python("-m", "benchmarks.race", "dense-32", **WITHOUT_AVX512).split()[-1])


class Tenfold(NamedTuple):
    time_ratio: float  # per member
    working_bytes: int


def tenfold(large: Batch) -> Tenfold:
    """Of a batch, against its tenths."""
    size = size_of(large) // 10
    tenths = [member(large, slice(k * size, (k + 1) * size)) for k in range(10)]

    def in_tenths() -> None:  # the same data for the same time, so that noise strikes both alike
        for tenth in tenths:
            ours(tenth)[0]()

    # Each turn is two runs, so that the second meets memory that the system has just handed out:
    # a virtual machine can take several times longer over pages that have lain idle.
    turns = {"large": ours(large), "usual": (in_tenths, 10 * size)}
    twice = microseconds_each({(name, k): turns[name] for name in turns for k in (0, 1)}, 4)
    times = {name: min(twice[name, 0], twice[name, 1]) for name in turns}
    tracemalloc.start()
    result = solve_batch(**large, backend="numba")
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return Tenfold(times["large"] / times["usual"], peak - kept)


def _python(*arguments: str, **environment: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, env=os.environ | environment, text=True)
