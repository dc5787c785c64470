"""Whole studies from other tools, with set-up counted, against one hot-started HiGHS object."""

import importlib
import sys
from statistics import geometric_mean
from typing import Any

import highspy
import numpy as np

from benchmarks.models import BUILDERS
from benchmarks.pages import figure, publish, table
from benchmarks.timing import microseconds_each
from gpusimplex import Problem, Solver, solve_batch

_STEPS = 30  # of a loop
_DUAL, _PRIMAL = 1, 4  # values of simplex_strategy
_SETTERS = {
    "changeColsCost": ["c"],
    "changeColsBounds": ["lb", "ub"],
    "changeRowsBounds": ["row_lb", "row_ub"],
}


class HighsLoop:
    """What differs between neighbouring members is worked out beforehand, and is not timed."""

    def __init__(self, study: Any) -> None:
        self._study, self._edits = study, [[] for _ in range(study.size)]
        for setter, names in _SETTERS.items():
            stacks = [np.atleast_2d(study.vectors[name]) for name in names]
            stacks = np.array(np.broadcast_arrays(*stacks))
            for k in range(1, stacks.shape[1]):
                if (at := np.flatnonzero((stacks[:, k] != stacks[:, k - 1]).any(0))).size:
                    self._edits[k].append((setter, at.size, at.astype("i4"), *stacks[:, k, at]))
        for edits, values in zip(self._edits, study.values, strict=False):
            entries = zip(study.places.tolist(), values.tolist(), strict=True)
            edits += [("changeCoeff", *place, value) for place, value in entries]

    def __call__(self, strategy: int) -> np.ndarray:
        solver, A, found = highspy.Highs(), self._study.A, np.full(self._study.size, np.nan)
        for name, value in {"output_flag": False, "simplex_strategy": strategy}.items():
            solver.setOptionValue(name, value)
        first = (self._study.vector(name, 0) for name in ("c", "lb", "ub", "row_lb", "row_ub"))
        sizes, continuous = (*A.shape[::-1], A.nnz), np.zeros(A.shape[1], "i4")
        solver.passModel(*sizes, 2, 1, 0.0, *first, A.indptr, A.indices, A.data, continuous)
        for k, edits in enumerate(self._edits):
            for setter, *arguments in edits:
                getattr(solver, setter)(*arguments)
            solver.run()
            if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                found[k] = solver.getObjectiveValue()
        return found


def one_call(study: Any) -> np.ndarray:
    problem = Problem(A=study.A, **study.vectors)
    if entries := dict(zip(map(tuple, study.places.tolist()), study.values.T, strict=True)):
        problem = problem.vary(A=entries)
    return solve_batch(problem, backend="numba", threads=1).fun


def loop(study: Any) -> np.ndarray:
    first = {name: study.vector(name, 0) for name in study.vectors}
    solver = Solver(Problem(A=study.A, **first), backend="numba", threads=1)
    stacks = {name: array for name, array in study.vectors.items() if array.ndim > 1}
    steps = ({name: array[k] for name, array in stacks.items()} for k in range(study.size))
    return np.array([solver.solve(**step).fun for step in steps])


def lead(study: Any, ours: Any) -> tuple[float, float]:
    """And our time, in milliseconds."""
    highs, fun = HighsLoop(study), np.broadcast_to(ours(study), study.size)
    # A hot-started HiGHS drifts where the matrix changes.
    accuracy = 1e-2 if len(study.places) else 1e-6
    np.testing.assert_allclose(np.where(np.isinf(fun), np.nan, fun), highs(_DUAL), accuracy, 1e-6)
    probe = HighsLoop(study.first(10))
    times = microseconds_each({k: (lambda k=k: probe(k), 1) for k in (_DUAL, _PRIMAL)}, 1)
    strategy = min(times, key=times.get)
    runs = {"ours": (lambda: ours(study), 1000), "highs": (lambda: highs(strategy), 1000)}
    times = microseconds_each(runs, rounds=3)
    return times["highs"] / times["ours"], times["ours"]


def publish_studies() -> None:
    sys.path.append(str(BUILDERS.parent))
    rows, leads = [], []
    for name, build in importlib.import_module("studies").STUDIES.items():
        study = build()
        whole, milliseconds = lead(study, one_call)
        few = (f"{lead(study.first(size), one_call)[0]:.1f}×" for size in (1, 10))
        stepped = "–" if len(study.places) else f"{lead(study.first(_STEPS), loop)[0]:.1f}×"
        shape = "{:,} × {:,}".format(*study.A.shape)
        rows.append(
            [name, shape, study.size, figure(milliseconds), f"**{whole:.1f}×**", *few, stepped]
        )
        leads.append(whole)
    head = "Study", "Rows × columns", "Members", "ms", "Lead", "1 member", "10 members", "`Solver`"
    mean = f"The geometric mean of the {len(leads)} leads is **{geometric_mean(leads):.1f}×**."
    publish("performance.md", "studies", f"{table(head, rows)}\n\n{mean}")
