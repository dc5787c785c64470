"""Recourse scenarios drawn, solved and averaged on two Dask workers, against two local threads.

python -m benchmarks.cluster [SCENARIOS] [--publish]
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

from benchmarks.pages import machine, publish, table
from benchmarks.workloads import build
from gpusimplex import solve_batch

MODEL = build("recourse", 1)
CAPACITY = MODEL.pop("b_ub")[0, :4]
DEMAND = 0.5, 4.3
BLOCK = 500_000
_WORKERS, _ROUNDS = 2, 3


def right_hand_sides(demand: np.ndarray) -> np.ndarray:
    return np.hstack([np.broadcast_to(CAPACITY, (len(demand), len(CAPACITY))), -demand])


def on_cluster(scenarios: int) -> float:
    demand = da.random.default_rng(0).uniform(*DEMAND, (scenarios, 3), chunks=(BLOCK, 3))
    b_ub = demand.map_blocks(right_hand_sides, chunks=(demand.chunks[0], 7), dtype=float)
    return float(solve_batch(**MODEL, b_ub=b_ub).fun.mean().compute())


def on_two_threads(scenarios: int) -> float:
    """Each thread draws its own blocks, which is faster than drawing on one and solving on two."""

    def total(start: int) -> float:
        demand = np.random.default_rng(start).uniform(*DEMAND, (min(BLOCK, scenarios - start), 3))
        return float(solve_batch(**MODEL, b_ub=right_hand_sides(demand), threads=1).fun.sum())

    with ThreadPoolExecutor(_WORKERS) as pool:
        return sum(pool.map(total, range(0, scenarios, BLOCK))) / scenarios


def timed(study: Callable[[int], float], scenarios: int) -> tuple[float, float]:
    """Scenarios per second, and their mean cost."""
    start = time.perf_counter()
    mean = study(scenarios)
    return scenarios / (time.perf_counter() - start), mean


def peak_bytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="?", type=lambda text: int(float(text)), default=10**8)
    parser.add_argument("--publish", action="store_true", help="write to docs/scaling-out.md")
    arguments = parser.parse_args()
    loopback: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=_WORKERS, threads_per_worker=1, memory_limit="1GB", **loopback)
    with cluster, Client(cluster) as client:
        studies = on_two_threads, on_cluster
        for study in studies:
            study(8 * BLOCK)  # loads the kernel in every process
        rounds = [[timed(study, arguments.scenarios) for study in studies] for _ in range(_ROUNDS)]
        peak = max(client.run(peak_bytes).values())
    (local, local_mean), (spread, spread_mean) = map(max, zip(*rounds, strict=True))
    rows = [
        ["Two local threads", f"{local / 1e6:.1f} million", f"{local_mean:.2f}", "–"],
        [
            "Two Dask workers",
            f"{spread / 1e6:.1f} million ({spread / local:.0%})",
            f"{spread_mean:.2f}",
            f"{peak / 1e6:.0f} MB",
        ],
    ]
    text = table(
        [f"{arguments.scenarios:,} scenarios", "LPs a second", "Mean", "Peak memory of a worker"],
        rows,
    )
    text += f"\n\nMeasured on: {machine()}."
    if arguments.publish:
        publish("scaling-out.md", "cluster", text)
    else:
        print(text)


if __name__ == "__main__":
    main()
