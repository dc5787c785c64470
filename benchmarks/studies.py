"""Small calls in a loop, and the costs of a large study."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.timing import microseconds_each, ours, seconds
from benchmarks.workloads import CORE_NDIM, build, member, size_of
from gpusimplex import Problem, Solver, solve_batch

LOOPS = "recourse", "dispatch", "transport", "support"
MEMBERS_A_CALL = 1, 32
SCENARIOS = 10_000_000
_CALLS = 300


def time_steps(workload: str) -> dict[object, float]:
    """Microseconds per member: of a hot-started highspy loop, and by the members in a call."""
    batch = build(workload, _CALLS * max(MEMBERS_A_CALL))
    varying = {key: array for key, array in batch.items() if array.ndim > CORE_NDIM[key]}

    def loop(size: int) -> np.ndarray:
        solver = Solver(Problem.from_linprog(**member(batch, 0)), threads=1)
        return np.concatenate([solver.solve(**step).fun for step in steps[size]])

    steps = {
        size: [member(varying, slice(k * size, (k + 1) * size)) for k in range(_CALLS)]
        for size in MEMBERS_A_CALL
    }
    highs = peers.highs(member(batch, slice(_CALLS)))
    np.testing.assert_allclose(loop(1), highs(), rtol=1e-6, atol=1e-6)
    contenders = {size: (lambda size=size: loop(size), _CALLS * size) for size in MEMBERS_A_CALL}
    return microseconds_each(contenders | {"highs": (highs, _CALLS)})


def one_member() -> tuple[float, float]:
    """Median microseconds for a call on one 5 x 5 member, and for `linprog` on the same.

    They take turns call by call, so that each finds the caches as other code has left them.
    """
    from scipy.optimize import linprog  # here, so that the large study does not weigh it

    batch = build("dense-5", 1000)
    lps = [member(batch, k) for k in range(size_of(batch))]
    turns = [[seconds(lambda: f(**lp)) for f in (solve_batch, linprog)] for lp in lps]  # noqa: B023
    call, theirs = 1e6 * np.median(turns, axis=0)
    return call, theirs


def with_ranging(workload: str) -> float:
    """The time of a call with ranging, over that of one without."""
    batch = build(workload)
    ranging = lambda: solve_batch(**batch, backend="numba", threads=1, ranging=True)  # noqa: E731
    times = microseconds_each({"plain": ours(batch), "ranging": (ranging, size_of(batch))})
    return times["ranging"] / times["plain"]


def large_study() -> tuple[float, float]:
    """Peak bytes of a whole process, its samples included, and the seconds of its call. Linux."""
    return tuple(json.loads(subprocess.check_output([sys.executable, "-m", __spec__.name])))


def _study() -> tuple[float, float]:
    """A 100 x 500 model of which two matrix entries, two limits and one cost are sampled."""
    rng, (m, n) = np.random.default_rng(0), (100, 500)
    A = rng.uniform(0.1, 1, (m, n)) * (rng.random((m, n)) < 0.05)
    model = Problem(-rng.random(n), A, -np.inf, rng.uniform(1, 2, m), 0, 1)
    used = np.flatnonzero(solve_batch(model).basis[:n] == 1)

    def around(value: float) -> np.ndarray:
        return rng.normal(value, 0.05 * abs(value), SCENARIOS)

    study = model.vary(
        A={(A[:, j].argmax(), j): around(A[:, j].max()) for j in used[:2]},
        rhs={i: around(model.row_ub[i]) for i in (0, 1)},
        c={used[2]: around(model.c[used[2]])},
    )
    start = time.perf_counter()
    result = solve_batch(study, fields=(), progress=False)
    took = time.perf_counter() - start
    sample = study[:: SCENARIOS // 20]
    truth = peers.highs({"c": sample.c, "A_ub": sample.A, "b_ub": sample.row_ub, "ub": model.ub})()
    np.testing.assert_allclose(result.fun[:: SCENARIOS // 20], truth, rtol=1e-6)
    # Unlike getrusage, this does not count what the parent process held.
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return 1024 * int(peak[1]), took


if __name__ == "__main__":
    print(json.dumps(_study()))
