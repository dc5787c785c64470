"""What the host code costs, on a GPU whose kernels and copies take no time and do nothing.

`python -m tests.backends.cuda.host_cost` prints it beside the Numba backend's time on one thread.
"""

import sys
import time
import weakref
from collections import defaultdict
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from benchmarks import workloads
from gpusimplex import Problem, solve_batch
from tests.backends.cuda import standin
from tests.backends.cuda.gpus import GPUS
from tests.backends.cuda.standin.machine import machine

STORM = Path(__file__).resolve().parents[4] / "shared/data/models/storm.npz"


class Unbacked:
    """A device array. Its answers arrive as the zeros of a fresh buffer, which say OPTIMAL."""

    data = SimpleNamespace(ptr=256)

    def __getitem__(self, index):
        return self

    def set(self, array):
        pass

    def get(self, out, blocking):
        pass


class FreeKernel:
    num_regs, local_size_bytes = 112, 0

    def __call__(self, *launch, shared_mem):
        machine.launches.append(launch)


def install():
    idle = defaultdict(list)

    def pinned(size):  # from a pool, as CuPy's
        memory = idle[size].pop() if idle[size] else np.zeros(size, np.uint8)
        weakref.finalize(lent := memory[:], idle[size].append, memory)
        return memoryview(lent)

    def upload(array):
        np.array(array)  # CuPy copies it to pinned memory
        return Unbacked()

    machine.reset(GPUS["A100"].limits)
    standin.empty, standin.asarray = lambda *args: Unbacked(), upload
    standin.RawModule = lambda **source: SimpleNamespace(get_function=lambda name: FreeKernel())
    standin.cuda.alloc_pinned_memory = pinned
    sys.modules["cupy"] = standin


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
