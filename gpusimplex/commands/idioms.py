"""The manual's ways of using a result, on a GPU, where CuPy's rules apply instead of NumPy's."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from ..core.arrays import to_host
from ..core.status import Status
from ..problem.model import Problem
from ..result.fields import BatchResult
from ..solve import solve_batch

_MEMBERS = 64

Idiom = Callable[[Problem, BatchResult], Any]


def _solved(problem: Problem, **options: Any) -> BatchResult:
    return solve_batch(problem, progress=False, **options)


def _refuses_one_too_many(problem: Problem, result: BatchResult) -> bool:
    try:
        result[[_MEMBERS]]
    except IndexError:
        return True
    return False


def _varied(problem: Problem, result: BatchResult) -> Any:
    study = Problem([1, 2], [[1, 1]], 1, ub=[2, 9]).vary(rhs={0: np.linspace(0, 5, _MEMBERS)})
    return _solved(study, backend=result.backend, fields=("x",)).x


def _from_lists(problem: Problem, result: BatchResult) -> Any:
    rows, top = list(problem.A), problem.A[0, 0]
    return solve_batch(
        problem.c, rows, problem.row_ub, bounds=(None, top), backend=result.backend
    ).fun


_IDIOMS: dict[str, Idiom] = {
    "status == Status.INFEASIBLE": lambda p, r: r.status == Status.INFEASIBLE,
    "problem[~result.success]": lambda p, r: p[~r.success].row_ub,
    "problem[result.fun.argmin()]": lambda p, r: p[r.fun.argmin()].row_ub,
    "result[result.success]": lambda p, r: r[r.success].x,
    "an index out of range": _refuses_one_too_many,
    "slack": lambda p, r: r.slack,
    "upper": lambda p, r: r.upper.residual,
    "summary": lambda p, r: r.summary().mean,
    "warm_start": lambda p, r: _solved(p, backend=r.backend, warm_start=r).nit[r.success],
    "ranging": lambda p, r: _solved(p, backend=r.backend, ranging=True).rhs_range,
    "vary and fields": _varied,
    "lists of device arrays": _from_lists,
}


def failed_idioms(cupy: ModuleType) -> list[str]:
    """Those that raise, or differ from the NumPy backend's."""
    rng = np.random.default_rng(0)
    c, A, b = -rng.random(4), rng.random((3, 4)), rng.uniform(-0.2, 1, (_MEMBERS, 3))
    host = Problem.from_linprog(c, A, b, ub=2.0)
    device = Problem.from_linprog(c, cupy.asarray(A), cupy.asarray(b), ub=2.0)
    expected, failed = _solved(host, backend="numpy"), []
    for name, idiom in _IDIOMS.items():
        try:
            found = to_host(idiom(device, _solved(device, backend="cuda")))
            if not np.allclose(found, idiom(host, expected), equal_nan=True):
                failed.append(f"{name} differs")
        except Exception as error:  # the report is wanted most when something breaks
            failed.append(f"{name} raises {type(error).__name__}: {error}")
    return failed
