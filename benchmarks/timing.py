"""Timing on a noisy machine: contenders take turns, and each keeps its best."""

import time
from collections.abc import Callable
from typing import Any

from benchmarks.workloads import Batch, size_of
from gpusimplex import solve_batch

Contender = tuple[Callable[[], object], int]  # a run, and the members that it solves


def seconds(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def microseconds_each(contenders: dict[Any, Contender], rounds: int = 5) -> dict[Any, float]:
    best = dict.fromkeys(contenders, float("inf"))
    for _ in range(rounds):
        for name, (run, members) in contenders.items():
            best[name] = min(best[name], 1e6 * seconds(run) / members)
    return best


def ours(batch: Batch, backend: str = "numba", threads: int = 1, calls: int = 1) -> Contender:
    """The whole call: checking the input, solving, verifying and allocating the result."""

    def run() -> None:
        for _ in range(calls):
            solve_batch(**batch, backend=backend, threads=threads)

    return run, calls * size_of(batch)
