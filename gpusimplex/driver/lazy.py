"""Dask arrays in, Dask arrays out. Each block of members is one task; Dask does the scheduling."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from math import prod
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from dask.sizeof import sizeof

from ..backends import NAMES
from ..core.arrays import Array, as_real, compact, is_lazy, on_device, to_host
from ..core.chunk import Answers
from ..core.settings import Rounding
from ..core.sparse import Sparse
from ..core.varied import whole
from ..problem.batch import Batch
from ..problem.operands import CORE_NDIM, Operands, check_shared, linprog_bounds
from ..result.fields import BatchResult, SolveWarning
from ..result.outcome import complaint_of
from .assemble import ALWAYS_KEPT, about_of, layout_of
from .lazy_result import LazyResult
from .options import Options

Solver = Callable[[Batch, Options], tuple[BatchResult, list[str]]]

_BLOCK_BYTES = 192 * 2**20  # of one block's result; a larger block is split
_SMALL_MODEL = 2**12  # bytes that cost a task less to carry than to depend on
_BASIS = len(CORE_NDIM)  # its place among the arrays: after the operands, before further costs


class _Common(NamedTuple):
    """What every task needs. Unless it is tiny, it is one node of the graph."""

    shared: tuple[Array | None, ...]  # None where a task is given a block, or there is no basis
    in_blocks: tuple[int, ...]
    unchecked: tuple[int, ...]  # shared by all members, but too lazy to have been checked
    maximize: bool
    options: Options
    solve: Solver
    rounding: Rounding | None = None


def solve_lazily(batch: Batch, options: Options, solve: Solver) -> LazyResult:
    m, n, axes = batch.num_rows, batch.num_cols, tuple(range(len(batch.shape)))
    arrays = *batch.operands, options.basis, *options.then
    given = [None if a is None else _snapshot(a, _core_ndim(k)) for k, a in enumerate(arrays)]
    blocks = _solved_blocks(batch, options, solve, given)
    metas = (getattr(array, "_meta", None) for array in given[:_BASIS])
    like = next(filter(on_device, metas), np.empty(0))

    def field(name: str, dtype: Any, *core: int) -> Array:
        new_axes = {len(axes) + k: length for k, length in enumerate(core)}
        meta = np.empty_like(like, dtype, shape=(0,) * (len(axes) + len(core)))
        indices = (*axes, *new_axes)
        return da.blockwise(
            _field, indices, blocks, axes, name, None, new_axes=new_axes, meta=meta, token=name
        )

    kinds = dict(layout_of(m, n, options.ranging))
    kinds |= {"primal_ray": kinds["x"], "dual_ray": kinds["row_duals"], "backend": kinds["status"]}
    kept = kinds if options.fields is None else {*options.fields, *ALWAYS_KEPT, "backend"}
    fields = {k: field(k, dtype, *core) for k, (core, dtype) in kinds.items() if k in kept}
    if batch.inequalities is not None:
        fields |= linprog_bounds(Operands(*given[:_BASIS]), options.fields)
    return LazyResult(fields, about_of(batch, options.backend))


def _core_ndim(k: int) -> int:
    return CORE_NDIM[k] if k < _BASIS else 1


def _snapshot(array: Array, core_ndim: int) -> Array:
    """The solve comes later, and must not see what the caller does to an array meanwhile."""
    if type(array) is Sparse:
        return array
    return array if is_lazy(array) else to_host(compact(whole(array), core_ndim)).copy()


def _solved_blocks(
    batch: Batch, options: Options, solve: Solver, given: list[Array | None]
) -> Array:
    """A Dask array with the batch's shape and chunks, each of whose blocks is a BatchResult."""
    shape = batch.shape
    batches = {
        k: array.shape[: array.ndim - _core_ndim(k)]
        for k, array in enumerate(given)
        if array is not None
    }
    in_blocks = tuple(k for k, own in batches.items() if is_lazy(given[k]) or prod(own) != 1)
    shared = tuple(None if k in in_blocks else array for k, array in enumerate(given))
    own = prod(shape) == 1 and bool(shape)
    unchecked = tuple(k for k in in_blocks if prod(batches[k]) == 1 and not (own and batches[k]))
    # Dask already runs one task on each thread that a worker may use.
    options = options._replace(basis=None, then=(), threads=options.threads or 1, progress=False)
    common = _Common(shared, in_blocks, unchecked, batch.maximize, options, solve, batch.rounding)

    member_bytes = Answers.member_bytes(batch.num_rows, batch.num_cols) * (1 + options.ranging)
    lazy = [(given[k], batches[k]) for k in in_blocks if is_lazy(given[k])]
    chunks = _batch_chunks(shape, lazy, max(1, _BLOCK_BYTES // member_bytes))
    axes = tuple(range(len(shape)))
    task: Callable[..., BatchResult] = _solve_block
    arguments = [dask.delayed(common, traverse=False, pure=True), None]
    held = (array.values if type(array) is Sparse else array for array in shared)
    if sum(array.nbytes for array in held if array is not None) <= _SMALL_MODEL:
        # With no second dependency, Dask fuses drawing, solving and reducing into one task.
        task, arguments = partial(_solve_block, common), []
    if np.broadcast_shapes(*(batches[k] for k in in_blocks)) == shape:
        arguments += [None, None]
    else:  # every array shares some axis, so an empty one must tell a task its block's shape
        arguments += [da.empty(shape, dtype=[], chunks=chunks), axes]
    for k in in_blocks:
        core = tuple(len(axes) + 2 * k + axis for axis in range(_core_ndim(k)))  # its own labels
        arguments += [
            _aligned(given[k], batches[k], chunks),
            axes[len(axes) - len(batches[k]) :] + core,
        ]
    meta = np.empty((0,) * len(shape), object)
    return da.blockwise(task, axes, *arguments, concatenate=True, meta=meta, token="solve_batch")


def _batch_chunks(
    shape: tuple[int, ...], lazy: list[tuple[Array, tuple[int, ...]]], most: int
) -> tuple[tuple[int, ...], ...]:
    """Cut wherever any input is cut, and further until no block has more than `most` members."""
    chunks: list[tuple[int, ...]] = []
    for axis in range(-1, -len(shape) - 1, -1):
        borders = {0, shape[axis]}
        for array, batch in lazy:
            if len(batch) >= -axis and batch[axis] == shape[axis]:
                borders.update(np.cumsum(array.chunks[len(batch) + axis]).tolist())
        lengths = []
        for length in np.diff(sorted(borders)).tolist():
            pieces = -(-length // most)
            lengths += [(length + k) // pieces for k in range(pieces)]
        chunks.insert(0, tuple(lengths) or (0,))
        most = max(1, most // max(1, *chunks[0]))
    return tuple(chunks)


def _aligned(array: Array, batch: tuple[int, ...], chunks: tuple[tuple[int, ...], ...]) -> Array:
    own = chunks[len(chunks) - len(batch) :]
    wanted = tuple(cuts if length != 1 else (1,) for length, cuts in zip(batch, own, strict=True))
    if not is_lazy(array):
        return da.from_array(array, wanted + array.shape[len(batch) :])
    return array.rechunk(wanted + array.chunks[len(batch) :], method="tasks")


def _solve_block(common: _Common, members: Array | None, *blocks: Array) -> BatchResult:
    given, shape = list(common.shared), () if members is None else members.shape
    for k, block in zip(common.in_blocks, blocks, strict=True):
        given[k] = block = as_real(block, "a Dask block")
        shape = np.broadcast_shapes(shape, block.shape[: block.ndim - _core_ndim(k)])
        if k in common.unchecked and k < len(CORE_NDIM):
            name = Operands._fields[k]
            check_shared(name, block, CORE_NDIM[k], name in ("c", "A", "A_eq", "offset"))
    batch = Batch.of(Operands(*given[:_BASIS]), shape, common.maximize)
    options = common.options._replace(basis=given[_BASIS], then=tuple(given[_BASIS + 1 :]))
    result, complaints = common.solve(batch.inheriting(common.rounding or Rounding()), options)
    for complaint in complaints:
        if complaint not in complaint_of(to_host(result.status)):
            _warn(complaint)
    return result


def _warn(complaint: str) -> None:
    """The statuses show which members have no answer, but nothing shows the other complaints."""
    distributed = sys.modules.get("distributed")
    (distributed.warn if distributed else warnings.warn)(complaint, SolveWarning)


def _field(result: BatchResult, name: str) -> Array:
    if name == "backend":
        return np.full_like(result.status, NAMES.index(result.backend))
    return np.asanyarray(value) if np.isscalar(value := getattr(result, name)) else value


@sizeof.register(BatchResult)
def _result_bytes(result: BatchResult) -> int:
    return sum(array.nbytes for array in (*result._arrays.values(), *result._rays.values()))
