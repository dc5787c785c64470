"""Which backend runs a call."""

from math import prod

from ..backends.cuda import DeviceError, DeviceLostError, worth
from ..backends.protocol import BackendUnavailableError, CompileError
from ..core.arrays import Array, compact, on_device
from ..core.limits import DENSE_LIMIT, fits_dense
from ..core.sparse import Sparse
from ..core.varied import Varied
from ..problem.batch import Batch
from ..problem.operands import CORE_NDIM
from .assemble import ALWAYS_KEPT, layout_of
from .costs import SPARSE_ON_CPU
from .options import Options


def candidates(batch: Batch, options: Options) -> tuple[str, ...]:
    """In the order in which they are tried."""
    if not fits_dense(batch.num_rows, batch.num_cols):
        _check_sparse_will_do(batch, options)
        return ("numba",)
    if options.backend != "auto":
        return (options.backend,)
    return ("cuda", "numba", "numpy") if _suits_gpu(batch, options) else ("numba", "numpy")


def can_go_on(error: BackendUnavailableError, batch: Batch) -> bool:
    """Not if the input has gone with the GPU."""
    return not (isinstance(error, DeviceLostError) and any(map(on_device, batch.operands)))


def fallback_note(error: BackendUnavailableError) -> list[str]:
    """A backend that is absent is passed over in silence, but not one that failed."""
    if isinstance(error, DeviceError):
        return [f"the GPU failed, so the batch was solved on the CPU: {error}"]
    if isinstance(error, CompileError):
        return [f"the batch was solved on the slower NumPy backend: {error}"]
    return []


def _check_sparse_will_do(batch: Batch, options: Options) -> None:
    size = f"a member of {batch.num_rows:,} rows and {batch.num_cols:,} columns is over the size "
    size += f"limit of a dense tableau ({DENSE_LIMIT})"
    if options.backend not in ("auto", "numba"):
        raise ValueError(f'{size}, which the {options.backend} backend needs; pass backend="numba"')
    if options.ranging:
        raise ValueError(f"{size}, which ranging needs; pass ranging=False")


def _sent(array: Array, core_ndim: int, size: int) -> int:
    """In bytes."""
    if type(array) is Varied:
        return 8 * size * array.count
    return 8 * array.size if type(array) is Sparse else compact(array, core_ndim).nbytes


def _suits_gpu(batch: Batch, options: Options) -> bool:
    if any(map(on_device, batch.operands)):
        return True
    if (size := prod(batch.shape)) < worth.LEAST_MEMBERS:
        return False
    m, n, data = batch.num_rows, batch.num_cols, batch.operands
    if m * n > SPARSE_ON_CPU and Sparse in (type(data.A), type(data.A_eq)):
        return False
    returned = sum(
        prod(core) * dtype.itemsize
        for name, (core, dtype) in layout_of(m, n, options.ranging).items()
        if options.fields is None or name in options.fields or name in ALWAYS_KEPT
    )
    sent = sum(_sent(a, k, size) for a, k in zip(data, CORE_NDIM, strict=True))
    load = worth.Load(size, m, n, batch.shares_matrix, sent + size * returned)
    return worth.worth_the_transfer(load)
