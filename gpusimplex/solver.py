"""Solves one problem again and again, with other data each time."""

import threading
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from .backends import open_backend
from .backends.protocol import BackendUnavailableError, SharedStart, StoringBackend
from .core.settings import DEFAULT_TOL, WORKING_MEMORY
from .driver import Kept
from .driver.anchor import FromBasis
from .driver.options import Options, read_options, read_then
from .driver.steps import Steps
from .modelling import refuse_model
from .problem.model import Problem
from .problem.stepping import LINPROG_ROWS, with_arrays
from .result.fields import BatchResult, SolveWarning
from .solve import solve_any

_MATRICES = {"A", "A_ub", "A_eq"}
_MOST_KEPT = 4  # sets of arrays for which what was learnt is kept


class Solver:
    """Keeps the scaling, the starting tableau, the bases that it learns and its buffers.

    The options are those of `solve_batch`. The same calls in the same order give the same bits.
    Calls from several threads take turns.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        backend: str = "auto",
        warm_start: Any = None,
        tol: float = DEFAULT_TOL,
        max_iter: int | None = None,
        threads: int | None = None,
        ranging: bool = False,
        progress: bool | None = None,
        working_memory: int = WORKING_MEMORY,
        fields: Iterable[str] | None = None,
        then: Sequence[Any] | None = None,
    ) -> None:
        if not isinstance(problem, Problem):
            refuse_model(problem)
            raise TypeError(
                f"Solver takes a Problem, but was given {type(problem).__name__}; "
                "Problem.from_linprog(...) makes one from the arguments of linprog"
            )
        shaped, later = (problem, ()) if then is None else read_then(problem, then)
        rest = warm_start, tol, max_iter, threads, ranging, progress, working_memory, fields, later
        options = read_options(_with_axes_of(warm_start, shaped), backend, *rest)
        # The caller may go on to overwrite these.
        basis = None if options.basis is None else options.basis.copy()
        self._begin(problem, options._replace(basis=basis, then=tuple(c.copy() for c in later)))

    @property
    def problem(self) -> Problem:
        return self._problem

    def solve(self, **arrays: Any) -> BatchResult:
        """Solves the problem with some of its arrays replaced, for this call only.

        Args:
            arrays: Any of `c`, `A`, `row_lb`, `row_ub`, `lb`, `ub` and `offset`, with any batch
                axes; after `Problem.from_linprog`, also `A_ub`, `b_ub`, `A_eq` and `b_eq`.
        """
        with self._lock:
            steps = self._steps.get(tuple(arrays))
            outcome = steps and steps.solve(arrays.values())
            result, complaints = outcome or self._solve_in_full(arrays)
        for complaint in complaints:
            warnings.warn(complaint, SolveWarning, stacklevel=2)
        return result

    def __repr__(self) -> str:
        return f"Solver({self._problem!r})"

    def __getstate__(self) -> dict[str, Any]:
        """Plain data, so that any later version can open it, and at worst learns again."""
        with self._lock:
            starts = [
                (sorted(kept.varying), name, start and _stored(name, start))
                for kept in self._kept.values()
                for name, start in kept.starts.items()
            ]
            options, steps = self._options._asdict(), list(self._steps)
        return {"problem": self._problem, "options": options, "starts": starts, "steps": steps}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._begin(state["problem"], Options(**state["options"]))
        for varying, name, stored in state["starts"]:
            start = stored and _restored(name, stored)
            if start is not None or stored is None:
                self._kept_for(frozenset(varying)).starts[name] = start
        for names in state["steps"]:
            self._add_steps(names)

    def _begin(self, problem: Problem, options: Options) -> None:
        self._problem, self._options, self._lock = problem, options, threading.Lock()
        self._kept: dict[frozenset[str], Kept] = {}
        self._steps: dict[tuple[str, ...], Steps | None] = {}

    def _solve_in_full(self, arrays: dict[str, Any]) -> tuple[BatchResult, list[str]]:
        problem, options = with_arrays(self._problem, arrays), self._options
        if options.then:
            problem, later = read_then(problem, options.then)
            options = options._replace(then=later)
        if options.basis is not None:
            read_options(problem, options.backend, options.basis, *options[2:8])  # that it fits
        # A start belongs to one matrix, and to its rows as they are split into two blocks.
        splits = self._problem._operands.A_eq.shape[-2] != problem._operands.A_eq.shape[-2]
        if arrays.keys() & _MATRICES:
            return solve_any(problem, options)
        fields = [LINPROG_ROWS.get(name, name) for name in arrays]
        kept = self._kept_for(frozenset([*fields, *["joined"] * splits]))
        result, complaints = solve_any(problem, options, kept)
        same_form = problem._inequalities == self._problem._inequalities and "offset" not in arrays
        if tuple(arrays) not in self._steps and same_form:
            self._add_steps(tuple(arrays))
        return result, complaints

    def _add_steps(self, names: tuple[str, ...]) -> None:
        fields = [LINPROG_ROWS.get(name, name) for name in names]
        if (kept := self._kept.get(frozenset(fields))) and "numba" in kept.starts:
            backend = open_backend("numba")
            start = kept.starts["numba"] or backend  # members that had better start cold
            self._steps[names] = Steps.of(self._problem, self._options, backend, start, fields)

    def _kept_for(self, varying: frozenset[str]) -> Kept:
        if varying not in self._kept and len(self._kept) == _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
            self._steps.clear()
        return self._kept.setdefault(varying, Kept(varying, {}))


def _with_axes_of(warm_start: Any, problem: Problem) -> Problem:
    """The batch axes of a warm start are those of the calls to come."""
    basis = warm_start.basis if isinstance(warm_start, BatchResult) else warm_start
    axes = getattr(basis, "shape", ())[:-1]
    return problem._with(problem._operands, axes) if axes and not problem.shape else problem


def _stored(name: str, start: SharedStart) -> dict[str, Any]:
    if isinstance(start, FromBasis):
        return {"basis": start.basis}
    backend = open_backend(name)
    return backend.stored(start) if isinstance(backend, StoringBackend) else {"lost": True}


def _restored(name: str, stored: dict[str, Any]) -> SharedStart | None:
    try:
        backend = open_backend(name)
    except BackendUnavailableError:
        return None
    if "basis" in stored:
        return FromBasis(backend, stored["basis"])
    return backend.restored(stored) if isinstance(backend, StoringBackend) else None
