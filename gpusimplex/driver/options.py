"""The options of `solve_batch`, checked."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from ..backends import NAMES
from ..core.arrays import Array, as_real
from ..core.settings import TOL_RANGE, default_max_iter
from ..problem.model import Problem, as_flag
from ..result.fields import BatchResult

_MAX_ITER = 2**31 - 1
_LEAST_MEMORY = 2**20


class Options(NamedTuple):
    backend: str
    basis: Array | None
    tol: float
    max_iter: int
    threads: int | None
    ranging: bool
    progress: bool | None
    working_memory: int


def read_options(
    problem: Problem,
    backend: Any,
    warm_start: Any,
    tol: Any,
    max_iter: Any,
    threads: Any,
    ranging: Any,
    progress: Any,
    working_memory: Any,
) -> Options:
    if not isinstance(backend, str) or (backend != "auto" and backend not in NAMES):
        raise ValueError(f'backend must be "auto", "cuda", "numba" or "numpy", but is {backend!r}')
    if max_iter is None:
        max_iter = default_max_iter(problem.num_rows, problem.num_cols)
    return Options(
        backend,
        None if warm_start is None else _basis(warm_start, problem),
        _tolerance(tol),
        min(_count(max_iter, "max_iter", 0), _MAX_ITER),
        None if threads is None else _count(threads, "threads", 1),
        as_flag(ranging, "ranging"),
        None if progress is None else as_flag(progress, "progress"),
        _count(working_memory, "working_memory", _LEAST_MEMORY),
    )


def _tolerance(tol: Any) -> float:
    least, most = TOL_RANGE
    if type(tol) is not float and (isinstance(tol, bool) or not isinstance(tol, numbers.Real)):
        raise TypeError(f"tol must be a number from {least:g} to {most:g}, but is {tol!r}")
    if not least <= float(tol) <= most:
        raise ValueError(f"tol must be from {least:g} to {most:g}, but is {tol!r}")
    return float(tol)


def _count(value: Any, name: str, least: int) -> int:
    if type(value) is not int and not _is_whole(value):
        raise TypeError(f"{name} must be an integer of at least {least}, but is {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, but is {value}")
    return int(value)


def _is_whole(value: Any) -> bool:
    """People write 1e4."""
    return isinstance(value, np.integer) or (
        isinstance(value, float | np.floating) and float(value).is_integer()
    )


def _basis(warm_start: Any, problem: Problem) -> Array:
    is_result = isinstance(warm_start, BatchResult)
    basis = warm_start.basis if is_result else as_real(warm_start, "warm_start")
    wanted = (*problem.shape, problem.num_cols + problem.num_rows)
    axes = zip(basis.shape[::-1], wanted[::-1], strict=False)
    fits = basis.ndim <= len(wanted) and all(have in (1, want) for have, want in axes)
    if not fits or basis.shape[-1:] != wanted[-1:]:
        raise ValueError(
            f"warm_start must have one code per column and row, and broadcast to shape {wanted}, "
            f"but has shape {basis.shape}"
        )
    return basis
