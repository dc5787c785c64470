"""The one entry point."""

import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from math import prod
from typing import Any

from .backends import open_backend
from .backends.cuda import DeviceError, DeviceLostError, worth
from .backends.protocol import BackendUnavailableError, CompileError
from .core.arrays import compact, is_lazy, on_device
from .core.settings import DEFAULT_TOL, WORKING_MEMORY
from .core.varied import Varied
from .driver import Kept, solve_problem
from .driver.assemble import ALWAYS_KEPT, layout_of
from .driver.linprog_options import check_keywords, translated
from .driver.options import Options, read_options, read_then
from .driver.repeats import Repeats, form_of
from .problem.linprog_form import read_linprog
from .problem.model import Problem, borrowed
from .problem.operands import CORE_NDIM
from .result.fields import BatchResult, SolveWarning

_REPEATS = Repeats()


def solve_batch(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = None,
    method: str | None = None,
    callback: Any = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
    *,
    lb: Any = None,
    ub: Any = None,
    maximize: bool = False,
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
) -> BatchResult:
    """Solves a batch of linear programs of one size, and verifies every answer.

    Pass a `Problem`, or the arguments of `scipy.optimize.linprog`. Every array may have leading
    batch axes, which broadcast as in `numpy.linalg.solve`.

    Args:
        c: Costs, `(..., n)`; or a `Problem`, with no other data.
        A_ub, b_ub: Rows `A_ub x <= b_ub`, `(..., m, n)` and `(..., m)`.
        A_eq, b_eq: Rows `A_eq x == b_eq`.
        bounds: One `(lower, upper)` pair, `n` pairs, an array `(..., n, 2)`, a pair of arrays
            or a `scipy.optimize.Bounds`. None is no bound. By default `x >= 0`.
        method, callback, options, x0, integrality: Accepted so that a call of `linprog` can be
            pasted. Of `options`, `maxiter`, `disp` and the feasibility tolerances count.
            Integer variables are refused.
        lb, ub: The bounds as two arrays `(..., n)`, instead of `bounds`.
        maximize: Maximise instead of minimising.
        backend: "cuda", "numba", "numpy", or "auto" for the best that can run.
        warm_start: An earlier result, or a basis array that broadcasts over the batch.
        tol: Relative tolerance to which every answer is verified.
        max_iter: Pivots that one member may spend; by default set from its size.
        threads: CPU threads; by default all usable cores. The result does not depend on it.
        ranging: Also compute `cost_range` and `rhs_range`.
        progress: Show a progress bar; by default only on a terminal or in a notebook, after 2 s.
        working_memory: Bytes that the call may use beyond its inputs and its result.
        fields: Keep only these, besides `status`, `nit` and `fun`. By default all.
        then: Further costs: of the optima, `x` is the best for the first; of those, for the next.
    """
    if method is not None or callback is not None or integrality is not None:
        check_keywords(method, callback, integrality)
    if options is not None:
        tol, max_iter, progress = translated(options, tol, max_iter, progress)
    data, form = (c, A_ub, b_ub, A_eq, b_eq, bounds, lb, ub), None
    if warm_start is None and fields is None and then is None:
        settings = maximize, backend, tol, max_iter, threads, ranging, progress, working_memory
        form = form_of(data, settings)
    if form is not None and (outcome := _REPEATS.solve(form, data)):
        return _reported(*outcome)
    if isinstance(c, Problem):
        problem = c
        if maximize or any(value is not None for value in data[1:]):
            raise TypeError(
                "a Problem holds all its own data, so only options may follow it; "
                "use problem.replace(...) to change its data or its maximize"
            )
    else:
        problem = borrowed(*read_linprog(*data), maximize)
    problem, later = (problem, ()) if then is None else read_then(problem, then)
    rest = warm_start, tol, max_iter, threads, ranging, progress, working_memory, fields, later
    result, complaints = solve_any(problem, checked := read_options(problem, backend, *rest))
    if form is not None and not problem.shape and result.backend == "numba":
        _REPEATS.note(form, data, problem, checked)
    return _reported(result, complaints)


def _reported(result: BatchResult, complaints: list[str]) -> BatchResult:
    for complaint in complaints:
        warnings.warn(complaint, SolveWarning, stacklevel=3)
    return result


def solve_any(
    problem: Problem, options: Options, kept: Kept | None = None
) -> tuple[BatchResult, list[str]]:
    """The result, and what the caller should be warned of."""
    if "dask.array" in sys.modules and any(
        map(is_lazy, (*problem._operands, options.basis, *options.then))
    ):
        from .driver.lazy import solve_lazily

        return solve_lazily(problem, options, solve_now), []
    return solve_now(problem, options, kept)


def solve_now(
    problem: Problem, options: Options, kept: Kept | None = None
) -> tuple[BatchResult, list[str]]:
    """The same for a problem held in memory."""
    if options.backend != "auto":
        return solve_problem(problem, options, open_backend(options.backend), kept)
    notes = []
    for name in ("cuda", "numba") if _suits_gpu(problem, options) else ("numba",):
        try:
            result, complaints = solve_problem(problem, options, open_backend(name), kept)
            break
        except BackendUnavailableError as error:
            if isinstance(error, DeviceLostError) and any(map(on_device, problem._operands)):
                raise  # the input has gone with the GPU
            notes += _fallback_note(error)
    else:
        result, complaints = solve_problem(problem, options, open_backend("numpy"), kept)
    return result, notes + complaints


def _fallback_note(error: BackendUnavailableError) -> list[str]:
    """A backend that is absent is passed over in silence, but not one that failed."""
    if isinstance(error, DeviceError):
        return [f"the GPU failed, so the batch was solved on the CPU: {error}"]
    if isinstance(error, CompileError):
        return [f"the batch was solved on the slower NumPy backend: {error}"]
    return []


def _suits_gpu(problem: Problem, options: Options) -> bool:
    if any(map(on_device, problem._operands)):
        return True
    if (size := prod(problem.shape)) < worth.LEAST_MEMBERS:
        return False
    m, n, data = problem.num_rows, problem.num_cols, problem._operands
    returned = sum(
        prod(core) * dtype.itemsize
        for name, (core, dtype) in layout_of(m, n, options.ranging).items()
        if options.fields is None or name in options.fields or name in ALWAYS_KEPT
    )
    sent = sum(
        8 * size * a.count if type(a) is Varied else compact(a, k).nbytes
        for a, k in zip(data, CORE_NDIM, strict=True)
    )
    shares_matrix = all(prod(compact(A, 2).shape[:-2]) == 1 for A in (data.A, data.A_eq))
    return worth.worth_the_transfer(worth.Load(size, m, n, shares_matrix, sent + size * returned))
