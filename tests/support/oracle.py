"""Batches with known answers, and the check of a result against them."""

from typing import NamedTuple

import highspy
import numpy as np

from gpusimplex import Problem, Status, solve_batch
from tests.support.certify import TOL, unproved

UNKNOWN = -1  # HiGHS gave no verdict


class Case(NamedTuple):
    """Minimisations. An array without the leading batch axis is shared."""

    c: np.ndarray
    A: np.ndarray
    row_lb: np.ndarray
    row_ub: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    status: np.ndarray | None = None
    fun: np.ndarray | None = None  # NaN where there is no optimum
    accuracy: float = 1e-7  # to which the data fix the objective
    least: float = 1.0  # the size of objective under which `accuracy` is absolute
    meant: "Case | None" = None  # the data without their noise, which the proof must then fit
    precision: float = TOL  # to which it can: seven decimals are no finer than float32

    @property
    def problem(self):
        return Problem(*self[:6])

    @property
    def arrays(self):
        """The six data arrays, each with the batch axis."""
        p = self.problem
        size, m, n = (p.shape or (1,))[0], p.num_rows, p.num_cols
        cores = (n,), (m, n), (m,), (m,), (n,), (n,)
        return tuple(
            np.broadcast_to(np.asarray(a, float), (size, *core))
            for a, core in zip(self[:6], cores, strict=True)
        )


def planted(case, fun):
    return case._replace(status=np.zeros(len(fun), int), fun=np.asarray(fun, float))


def judged_by_highs(case):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    for name in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
        solver.setOptionValue(name, 1e-9)
    verdicts = [_highs(solver, *member) for member in zip(*case.arrays, strict=True)]
    status, fun = map(np.array, zip(*verdicts, strict=True))
    return case._replace(status=status, fun=fun)


def _highs(solver, c, A, row_lb, row_ub, lb, ub):
    (m, n), (rows, columns) = A.shape, np.nonzero(A)
    start = np.searchsorted(rows, np.arange(m + 1)).astype(np.int32)
    matrix = start, columns.astype(np.int32), A[rows, columns]
    bounds = (np.array(bound) for bound in (lb, ub, row_lb, row_ub))
    solver.passModel(
        n, m, len(rows), 2, 1, 0.0, np.array(c), *bounds, *matrix, np.zeros(n, np.int32)
    )
    solver.run()
    outcome, known = solver.getModelStatus(), highspy.HighsModelStatus
    if outcome == known.kOptimal:
        return Status.OPTIMAL, solver.getObjectiveValue()
    others = {known.kInfeasible: Status.INFEASIBLE, known.kUnbounded: Status.UNBOUNDED}
    return others.get(outcome, UNKNOWN), np.nan


def flaws(case, result):
    """Masks of the members that are wrong, that lack a proof, and that have no answer."""
    status, fun = np.atleast_1d(result.status), np.atleast_1d(result.fun)
    unsolved = ~np.isin(status, [Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED])
    fun, accuracy = np.where(status == 0, fun, np.nan), case.accuracy
    close = np.isclose(fun, case.fun, accuracy, accuracy * case.least, equal_nan=True)
    float32 = any(getattr(array, "dtype", None) == np.float32 for array in case[:6])
    wrong = ~unsolved & (case.status != UNKNOWN) & ((status != case.status) | ~close)
    proved_for = (case.meant or case).arrays
    return {
        "wrong": wrong,
        "unproved": ~unsolved
        & unproved(proved_for, result, tol=max(case.precision, 1e-6 * float32)),
        "unsolved": unsolved,
    }


def assert_right(case, backend, **options):
    """Solves a case, against HiGHS unless its answers are planted. Returns the result."""
    case = judged_by_highs(case) if case.status is None else case
    result = solve_batch(case.problem, backend=backend, **options)
    found = {name: np.flatnonzero(mask).tolist() for name, mask in flaws(case, result).items()}
    assert found == {"wrong": [], "unproved": [], "unsolved": []}
    return result


def assert_sample_is_right(case, result, every):
    sample = judged_by_highs(Case(*(array[::every] for array in case.arrays)))
    assert not any(mask.any() for mask in flaws(sample, result[::every]).values())
