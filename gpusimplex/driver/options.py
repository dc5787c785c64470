"""The options of `solve_batch`, checked."""

import numbers
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..backends import NAMES
from ..core.arrays import Array, as_real
from ..core.chunk import Answers
from ..core.settings import TOL_RANGE, default_max_iter
from ..problem.batch import Batch, as_flag
from ..problem.operands import batch_shape
from ..problem.replace import replaced
from ..result.fields import BatchResult

_MAX_ITER = 2**31 - 1
_LEAST_MEMORY = 2**20
_RANGES = frozenset({"cost_range", "rhs_range"})
# The arrays that a result must keep for each field.
_FIELDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("status", "success", "nit", "fun"), ()),
    **{
        name: (name,) for name in (*Answers._fields[3:], "primal_ray", "dual_ray", *sorted(_RANGES))
    },
}
_LINPROG_FIELDS: dict[str, tuple[str, ...]] = {
    "slack": ("row_activity", "_b_ub"),
    "con": ("row_activity", "_b_ub", "_b_eq"),
    "ineqlin": ("row_activity", "row_duals", "_b_ub"),
    "eqlin": ("row_activity", "row_duals", "_b_ub", "_b_eq"),
    "lower": ("x", "reduced_costs", "_lb"),
    "upper": ("x", "reduced_costs", "_ub"),
}


class Options(NamedTuple):
    backend: str
    basis: Array | None
    tol: float
    max_iter: int
    threads: int | None
    ranging: bool
    progress: bool | None
    working_memory: int
    fields: frozenset[str] | None = None  # the arrays to keep besides status, nit and fun; or all
    then: tuple[Array, ...] = ()  # further costs


def read_options(
    batch: Batch,
    backend: Any,
    warm_start: Any,
    tol: Any,
    max_iter: Any,
    threads: Any,
    ranging: Any,
    progress: Any,
    working_memory: Any,
    fields: Any = None,
    then: tuple[Array, ...] = (),
) -> Options:
    if not isinstance(backend, str) or (backend != "auto" and backend not in NAMES):
        raise ValueError(f'backend must be "auto", "cuda", "numba" or "numpy", but is {backend!r}')
    if max_iter is None:
        max_iter = default_max_iter(batch.num_rows, batch.num_cols)
    ranging, kept = (
        as_flag(ranging, "ranging"),
        None if fields is None else _fields(fields, batch),
    )
    if kept is not None and ranging and not kept & _RANGES:
        kept |= _RANGES
    return Options(
        backend,
        None if warm_start is None else checked_basis(warm_start, batch),
        _tolerance(tol),
        min(_count(max_iter, "max_iter", 0), _MAX_ITER),
        None if threads is None else _count(threads, "threads", 1),
        ranging if kept is None else bool(kept & _RANGES),
        None if progress is None else as_flag(progress, "progress"),
        _count(working_memory, "working_memory", _LEAST_MEMORY),
        kept,
        then,
    )


def read_then(batch: Batch, then: Any) -> tuple[Batch, tuple[Array, ...]]:
    """The further costs, and the problem with any batch axes that they add."""
    if not isinstance(then, list | tuple) or any(np.isscalar(costs) for costs in then):
        raise TypeError("then must be a list of cost vectors, such as then=[c2] or then=[c2, c3]")
    costs, shape = [], batch.shape
    for k, given in enumerate(then):
        try:
            later = replaced(batch, {"c": given}).frozen()
            shape = batch_shape([("the problem", shape), ("c", later.shape)])
        except (ValueError, TypeError) as error:
            raise type(error)(f"with then[{k}] in the place of c: {error}") from None
        costs.append(later.operands.c)
    return batch._replace(shape=shape), tuple(costs)


def _fields(fields: Any, batch: Batch) -> frozenset[str]:
    if not isinstance(fields, Iterable):
        raise TypeError(f'fields must be a sequence of names, such as ("x",), but is {fields!r}')
    names = [fields] if isinstance(fields, str) else list(fields)
    known = _FIELDS | ({} if batch.inequalities is None else _LINPROG_FIELDS)
    if unknown := [name for name in names if not isinstance(name, str) or name not in known]:
        raise ValueError(f"fields must be among {', '.join(known)}, but holds {unknown[0]!r}")
    return frozenset(array for name in names for array in known[name])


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


def checked_basis(warm_start: Any, batch: Batch) -> Array:
    is_result = isinstance(warm_start, BatchResult)
    basis = warm_start.basis if is_result else as_real(warm_start, "warm_start")
    wanted = (*batch.shape, batch.num_cols + batch.num_rows)
    axes = zip(basis.shape[::-1], wanted[::-1], strict=False)
    fits = basis.ndim <= len(wanted) and all(have in (1, want) for have, want in axes)
    if not fits or basis.shape[-1:] != wanted[-1:]:
        raise ValueError(
            f"warm_start must have one code per column and row, and broadcast to shape {wanted}, "
            f"but has shape {basis.shape}"
        )
    return basis
