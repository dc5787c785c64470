"""Solves one problem again and again, with other data each time."""

import threading
from collections.abc import Hashable, Iterable, Sequence
from math import inf
from time import perf_counter
from typing import Any

import numpy as np

from .core.arrays import is_lazy, to_host
from .core.limits import fits_dense
from .core.settings import BASIC, DEFAULT_TOL, WORKING_MEMORY, default_max_iter
from .driver.options import Options, checked_basis, read_options, read_then
from .driver.pipeline import Outcome
from .driver.session import Form, Session
from .driver.shared import Kept, Shared
from .modelling import refuse_model
from .problem.added_rows import read_rows, with_arrays_and_rows, with_rows
from .problem.batch import Batch
from .problem.model import Problem, batch_of, problem_of
from .problem.operands import Operands
from .problem.stepping import LINPROG_ROWS, means_entries, with_arrays
from .result.fields import BatchResult, reported

_MATRICES = {"A", "A_ub", "A_eq"}
_NUMBERS, _FLOAT = {float, int, np.float64}, np.dtype(np.float64)


class Solver:
    """Keeps the scaling, the starting tableau, the bases that it learns and its buffers.

    The options are those of `solve_batch`. The same calls in the same order give the same bits.
    Calls from several threads take turns.
    """

    _stated: Problem  # without the rows that were added
    _added: Batch | None
    _problem: Problem
    _options: Options
    _session: Session
    _lock: threading.Lock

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
        batch = batch_of(problem)
        shaped, later = (batch, ()) if then is None else read_then(batch, then)
        rest = warm_start, tol, max_iter, threads, ranging, progress, working_memory, fields, later
        options = read_options(_with_axes_of(warm_start, shaped), backend, *rest)
        # The caller may go on to overwrite these.
        basis = None if options.basis is None else options.basis.copy()
        self._begin(problem, options._replace(basis=basis, then=tuple(c.copy() for c in later)))

    @property
    def problem(self) -> Problem:
        """With the rows that have been added."""
        return self._problem

    def solve(self, **arrays: Any) -> BatchResult:
        """Solves the problem with some of its arrays or entries replaced, for this call only.

        Args:
            arrays: Any of `c`, `A`, `row_lb`, `row_ub`, `lb`, `ub` and `offset`, with any batch
                axes; after `Problem.from_linprog`, also `A_ub`, `b_ub`, `A_eq` and `b_eq`.
                A mapping gives entries by name, as in `Problem.vary`, and so does `rhs`.
        """
        began, (key, plain) = perf_counter(), _form_of(arrays)
        with self._lock:
            outcome = self._session.solve_again(key, plain, began)
            result, complaints = outcome or self._read_and_solve(arrays, key, plain, began)
        return reported(result, complaints) if complaints else result

    def add_rows(
        self, A: Any, row_lb: Any = -inf, row_ub: Any = inf, names: Iterable[str] | None = None
    ) -> None:
        """Appends rows, such as cuts, for all later calls. The bases that were learnt stay valid.

        Args:
            A: Their coefficients, `(k, n)`; or `(n,)` for one row.
            row_lb, row_ub: Their bounds, `(k,)` or scalars.
            names: One for each of them.
        """
        with self._lock:
            old, options = batch_of(self._problem), self._options
            rows = read_rows(old, A, row_lb, row_ub, names)
            new, count = with_rows(old, rows), rows.num_rows
            if options.basis is not None:
                basic = np.full((*options.basis.shape[:-1], count), BASIC, options.basis.dtype)
                options = options._replace(
                    basis=np.concatenate([to_host(options.basis), basic], -1)
                )
            if options.max_iter == default_max_iter(old.num_rows, old.num_cols):
                options = options._replace(max_iter=default_max_iter(new.num_rows, new.num_cols))
            self._problem, self._options = problem_of(new), options
            self._added = rows if self._added is None else with_rows(self._added, rows)
            self._session.add_rows(count, new.num_cols)

    def __repr__(self) -> str:
        return f"Solver({self._problem!r})"

    def __getstate__(self) -> dict[str, Any]:
        """Plain data, so that any later version can open it, and at worst learns again."""
        with self._lock:
            kept = [(sorted(varying), each) for varying, each in self._session.kept.items()]
            return {
                "problem": self._problem,
                "options": self._options._asdict(),
                "starts": [
                    (v, k, own.stored()) for v, each in kept for k, own in each.shared.items()
                ],
                "bases": [(varying, each.bases) for varying, each in kept],
                "stated": self._stated,
                "added": self._added and problem_of(self._added),
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._begin(state["problem"], Options(**state["options"]))
        if added := state.get("added"):
            self._stated, self._added = state["stated"], batch_of(added)
        for varying, bases in state.get("bases", ()):
            self._session.kept[frozenset(varying)] = Kept(frozenset(varying), {}, [], bases)
        for varying, name, stored in state["starts"]:
            if shared := Shared.restored(name, stored):
                self._session.kept_for(frozenset(varying)).shared[name] = shared

    def _begin(self, problem: Problem, options: Options) -> None:
        self._problem, self._options, self._lock = problem, options, threading.Lock()
        self._stated, self._added, self._session = problem, None, Session()

    def _read_and_solve(
        self, arrays: dict[str, Any], key: Hashable, plain: list[np.ndarray], began: float
    ) -> Outcome:
        own, options = batch_of(self._problem), self._options
        if self._added is None:
            batch = with_arrays(own, arrays)
        else:
            batch = with_arrays_and_rows(batch_of(self._stated), self._added, arrays)
        if options.then:
            batch, later = read_then(batch, options.then)
            options = options._replace(then=later)
        if options.basis is not None:
            checked_basis(options.basis, batch)
        slots = None if key is None else _slots(batch, arrays, plain)
        form = None if slots is None else Form(key, slots)
        return self._session.solve(batch, options, began, self._kept(own, batch, arrays), form)

    def _kept(self, own: Batch, batch: Batch, arrays: dict[str, Any]) -> Kept | None:
        """A start belongs to one matrix, and to its rows as they are split into two blocks."""
        whole = {name for name, value in arrays.items() if not means_entries(name, value)}
        if whole & _MATRICES or not own.shares_matrix:
            return None
        is_split = batch.operands.A_eq.shape[-2] > 0
        aliases = {
            "rhs": ("row_lb", "row_ub"),
            "b_eq": ("b_eq",) if is_split else ("row_lb", "row_ub"),
        }
        varying = {k for name in arrays for k in aliases.get(name, [LINPROG_ROWS.get(name, name)])}
        if not is_split and batch_of(self._stated).operands.A_eq.shape[-2]:
            varying.add("joined")
        matrix = None
        if "A" in arrays and not any(map(is_lazy, own.operands)):
            if not fits_dense(own.num_rows, own.num_cols):
                return None
            matrix = np.ascontiguousarray(to_host(own.array("A")), float)
            matrix = matrix[(0,) * (matrix.ndim - 2)]
        return self._session.kept_for(frozenset(varying), matrix)


def _form_of(arrays: dict[str, Any]) -> tuple[Hashable, list[np.ndarray]]:
    """All of a call but its numbers, and those. The former is None for what may have labels."""
    form: list[Hashable] = []
    plain: list[np.ndarray] = []
    for name, array in arrays.items():
        if type(array) is not np.ndarray:
            if type(array) is not list or not {*map(type, array)} <= _NUMBERS:
                return None, plain
            array = np.array(array)
        if (dtype := array.dtype) is not _FLOAT and (dtype.metadata or dtype.kind not in "fiub"):
            return None, plain
        form += name, array.shape, array.strides, dtype, array.flags.aligned
        plain.append(array)
    return tuple(form), plain


def _slots(batch: Batch, arrays: dict[str, Any], plain: list[np.ndarray]) -> list[int] | None:
    """Which operand each array is. None unless reading has left all of them as they came."""
    if batch.inequalities is None and arrays.keys() & LINPROG_ROWS:
        return None
    slots = [Operands._fields.index(LINPROG_ROWS.get(name, name)) for name in arrays]
    pairs = zip((batch.operands[slot] for slot in slots), plain, strict=True)
    return slots if all(_form_of({"": a})[0] == _form_of({"": b})[0] for a, b in pairs) else None


def _with_axes_of(warm_start: Any, batch: Batch) -> Batch:
    """The batch axes of a warm start are those of the calls to come."""
    basis = warm_start.basis if isinstance(warm_start, BatchResult) else warm_start
    axes = getattr(basis, "shape", ())[:-1]
    return batch._replace(shape=axes) if axes and not batch.shape else batch
