"""The one entry point."""

from collections.abc import Iterable, Mapping, Sequence
from time import perf_counter
from typing import Any

from .core.settings import DEFAULT_TOL, WORKING_MEMORY
from .driver.linprog_options import check_keywords, translated
from .driver.options import read_options, read_then
from .driver.session import solve_once
from .problem.linprog_form import read_linprog
from .problem.model import Problem, batch_of
from .result.fields import BatchResult, reported

solve_now = solve_once  # as lazy results in the pickles of earlier releases name it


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
    began = perf_counter()
    if method is not None or callback is not None or integrality is not None:
        check_keywords(method, callback, integrality)
    if options is not None:
        tol, max_iter, progress = translated(options, tol, max_iter, progress)
    data = A_ub, b_ub, A_eq, b_eq, bounds, lb, ub
    if not isinstance(c, Problem):
        batch = read_linprog(c, *data, maximize)
    elif maximize or any(value is not None for value in data):
        raise TypeError(
            "a Problem holds all its own data, so only options may follow it; "
            "use problem.replace(...) to change its data or its maximize"
        )
    else:
        batch = batch_of(c)
    batch, later = (batch, ()) if then is None else read_then(batch, then)
    rest = warm_start, tol, max_iter, threads, ranging, progress, working_memory, fields, later
    return reported(*solve_once(batch, read_options(batch, backend, *rest), began))
