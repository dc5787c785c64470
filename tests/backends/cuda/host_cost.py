"""What the host code costs, with CuPy, on a GPU whose kernels and copies do nothing.

`python -m tests.backends.cuda.host_cost` prints it beside the Numba backend's time on one thread.
"""

import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import workloads
from gpusimplex import Problem, solve_batch
from tests.backends.cuda import fake_driver
from tests.backends.cuda.fake_driver import kernels, memory, runtime
from tests.backends.cuda.fake_driver.machine import machine
from tests.backends.cuda.gpus import GPUS

STORM = Path(__file__).resolve().parents[4] / "shared/data/models/storm.npz"


def install():
    """Answers arrive as the zeros of fresh memory, which say OPTIMAL."""
    fake_driver.install()
    machine.reset(GPUS["A100"].limits)
    runtime.use_pools(True)
    memory.POISON = 0
    kernels.OwnKernel.enqueue = lambda *launch: machine.launches.append(launch)
    machine.enqueue = lambda stream, *work, enqueue=machine.enqueue, **waits: enqueue(stream)


def dispatch(size):
    """Every limit that the workload draws: 41 right-hand sides and 18 bounds."""
    batch = workloads.build("dispatch", size)
    base = Problem.from_linprog(**workloads.member(batch, 0))
    rhs, ub = np.hstack([batch["b_ub"], batch["b_eq"]]), batch["ub"][:, 10:].copy()
    return base.vary(rhs={tuple(range(41)): rhs}, ub={tuple(range(10, 28)): ub})


def storm(size):
    model, rng = np.load(STORM), np.random.default_rng(0)
    A = np.zeros((len(model["row_lb"]), len(model["c"])))
    A[model["A_row"], model["A_col"]] = model["A_val"]
    limits = (model[name] - model["used"] for name in ("row_lb", "row_ub"))
    rows, values = model["random_row"], model["random_value"]
    draws = {
        int(row): rng.choice(values[rows == row], size) - model["used"][row]
        for row in np.unique(rows)
    }
    return Problem(model["c"], A, *limits, model["lb"], model["ub"]).vary(rhs=draws)


def seconds(work, repeats):
    """Of the processor, at best."""
    spent = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return min(spent)


def launches(batch):
    machine.launches.clear()
    solve_batch(**batch, backend="cuda", progress=False)
    return len(machine.launches)


def main():
    install()
    for build, size in [(dispatch, 10**6), *[(storm, 20_000)] * STORM.exists()]:
        solve = partial(solve_batch, build(size), fields=(), threads=1, progress=False)
        host, cpu = (seconds(partial(solve, backend=name), 7) for name in ("cuda", "numba"))
        per_member = f"{1e6 * host / size:.3f} µs a member, Numba {1e6 * cpu / size:.3f}"
        print(f"{build.__name__}: host code {per_member}: {host / cpu:.1%}")
    grid = workloads.build("recourse", 256)
    grid["c"] = grid["c"] * np.random.default_rng(0).uniform(0.5, 2, (4000, 1, 12))
    flat = {
        name: np.broadcast_to(grid[name], (4000, 256, length)).reshape(-1, length)
        for name, length in (("c", 12), ("b_ub", 7))
    }
    print(f"a (4000, 256) grid: {launches(grid)} launches; flat: {launches(grid | flat)}")


if __name__ == "__main__":
    main()
