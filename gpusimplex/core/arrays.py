"""Turns whatever the caller passed into a real array, without copying one that already is."""

import numbers
import sys
from contextlib import AbstractContextManager, nullcontext
from decimal import Decimal
from functools import lru_cache
from math import prod
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .limits import DENSE_LIMIT, fits_dense

Array: TypeAlias = Any  # NumPy, CuPy or Dask
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = Any  # of booleans; NumPy's stubs cannot tell that `any(axis)` gives one

_BARE = {list, tuple, np.ndarray}
_UNMASKED = "unmasked"
_ANYWHERE = nullcontext()
_DLPACK_ON_DEVICE = (2, 13)  # kDLCUDA, kDLCUDAManaged
# NumPy has no bfloat16. Such data are held as float32, in a dtype that remembers their rounding.
_WAS_BFLOAT16 = np.dtype(np.float32, metadata={"eps": 2.0**-7})


def on_device(array: Array) -> bool:
    return type(array) is not np.ndarray and is_instance(array, "cupy", "ndarray")


def is_lazy(array: Array) -> bool:
    return type(array) is not np.ndarray and is_instance(array, "dask.array", "Array")


def has_device_blocks(array: Array) -> bool:
    return is_lazy(array) and on_device(array._meta)


def namespace(array: Array) -> ModuleType:
    return sys.modules["cupy"] if on_device(array) else np


def beside(array: Array) -> AbstractContextManager[Any]:
    """Makes the array's GPU the current one: CuPy computes there, wherever its operands are."""
    return array.device if on_device(array) else _ANYWHERE


def to_host(array: Array) -> Array:
    if type(array) is np.ndarray or not on_device(array):
        return array
    with array.device:
        return _contiguous(array).get()


def _contiguous(array: Array) -> Array:
    """Before a copy to the host: CuPy would do this in a way that forgets `Stream.use()`."""
    with array.device:
        return array if array.flags.c_contiguous else array.copy()


def on_other_device(array: Array) -> bool:
    """Such an array travels by way of the host, as CuPy does not order a copy between two GPUs."""
    return on_device(array) and array.device.id != namespace(array).cuda.runtime.getDevice()


def as_float64(array: Array) -> Array:
    """Of an array on the host that a chunk holds as float32; any other stays as it is."""
    return array.astype(np.float64) if getattr(array, "dtype", None) == np.float32 else array


def host_index(index: Any) -> Any:
    """With NumPy's arrays for CuPy's: an index of NumPy's suits both, and can be checked."""
    if "cupy" in sys.modules and type(index) in (tuple, list):
        return type(index)(map(host_index, index))
    return to_host(index)[()] if on_device(index) else index


def computed_index(index: Any) -> Any:
    """With what is lazy in it computed, as the shape of a selection depends on it."""
    if type(index) is tuple:
        return tuple(map(computed_index, index))
    return index.compute() if is_lazy(index) else index


def moved_beside(array: Array, other: Array) -> Array:
    """On the current GPU, if `other` or its blocks are on one."""
    if has_device_blocks(other):
        meta = np.empty_like(other._meta, array.dtype, shape=(0,) * array.ndim)
        return sys.modules["dask.array"].asarray(array).map_blocks(_to_device, meta=meta)
    return _to_device(array) if on_device(other) else array


def with_blocks_alike(*arrays: Array) -> tuple[Array, ...]:
    """If any is lazy: with blocks all on a GPU or all on the host, so that Dask can join them."""
    if not any(map(is_lazy, arrays)):
        return arrays
    resident = next(filter(has_device_blocks, arrays), None)
    return tuple(moved_beside(to_host(array), resident) for array in arrays)


def _to_device(array: Array) -> Array:
    if on_device(array) and not on_other_device(array):
        return array
    import cupy

    distinct = np.asarray(to_host(compact(array, 1)), np.float64)  # CuPy lacks some dtypes
    return cupy.broadcast_to(cupy.asarray(distinct), array.shape)


@lru_cache(maxsize=64)
def constant(value: float, *shape: int) -> Floats:
    """A read-only array that calls share: a simulation asks for the same ones again and again."""
    array = np.full(shape, value)
    array.setflags(write=False)
    return array


def as_real(value: Any, name: str, none: float | None = None) -> Array:
    """`value` as an array of a real dtype; `none` is what a None entry stands for, if anything."""
    array = value if type(value) is np.ndarray else _as_array(value, name, none)
    if array.dtype.kind == "O" and isinstance(array, np.ndarray):
        return _from_objects(array, name, none)
    if array.dtype.kind not in "fiub":
        if array.dtype.name == "bfloat16":
            return _from_bfloat16(array)
        kind = {"c": "complex", "U": "text", "S": "text"}.get(array.dtype.kind, "other")
        raise TypeError(f"{name} must hold real numbers, but holds {kind} data ({array.dtype})")
    return array


def eps_of(dtype: np.dtype) -> float:
    """The spacing at 1 of the numbers that an array of floats was given in."""
    remembered = dtype.metadata and dtype.metadata.get("eps")
    return float(remembered or np.finfo(dtype).eps)


def compact(array: Array, core_ndim: int) -> Array:
    """Cuts every zero-stride batch axis to length one, so that it is seen to be shared."""
    if array.ndim == core_ndim:
        return array
    strides = getattr(array, "strides", ())[: array.ndim - core_ndim]
    if 0 not in strides:
        return array
    return array[tuple(slice(None) if stride else slice(1) for stride in strides)]


def packed(array: Array) -> tuple[Array, tuple[int, ...] | None]:
    """For pickle, which would write out every repeat of a broadcast array; see `unpacked`."""
    distinct = compact(array, 0)
    stored, shape = (
        (array, None) if distinct is array or not array.size else (distinct, array.shape)
    )
    return _contiguous(stored) if on_device(stored) else stored, shape


def unpacked(array: Array, shape: tuple[int, ...] | None) -> Array:
    return array if shape is None else np.broadcast_to(array, shape)


def select(array: Array, index: Any, core_ndim: int) -> Array:
    """Indexes the batch axes alone."""
    index = index if isinstance(index, tuple) else (index,)
    return array[(*index, *[slice(None)] * core_ndim)]


def select_shared(array: Array, index: Any, shape: tuple[int, ...], core_ndim: int) -> Array:
    """The same for an array that broadcasts to the batch `shape`."""
    if array.ndim == core_ndim:
        return array
    core = array.shape[array.ndim - core_ndim :]
    with beside(array):
        if type(array) is np.ndarray and (one := compact(array, core_ndim)).size == prod(core) > 0:
            # A list or a mask as the index would copy it for each member.
            members = np.broadcast_to(False, shape)[index].shape
            return np.broadcast_to(one.reshape(core), members + core)
        return select(np.broadcast_to(array, shape + core), index, core_ndim)


def check_member_size(m: int, n: int) -> None:
    if not fits_dense(m, n):
        raise ValueError(
            f"a member of {m:,} rows and {n:,} columns is over the size limit of a dense tableau "
            f"({DENSE_LIMIT}); use a sparse solver such as HiGHS (scipy.optimize.linprog) instead"
        )


def is_instance(value: Any, module: str, name: str) -> bool:
    """Nothing is an instance of a class that nobody has imported, so this never imports."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _as_array(value: Any, name: str, none: float | None = None) -> Array:
    if not isinstance(value, list | tuple | float | int):
        if on_device(value):
            return value
        if is_lazy(value):
            return _unmasked_lazily(value)
        if is_instance(value, "numpy.ma", "MaskedArray"):
            return _unmasked(value)
        if hasattr(value, "toarray") and hasattr(value, "nnz"):
            if value.ndim >= 2:
                check_member_size(*value.shape[-2:])
            return value.toarray()
        if hasattr(value, "__dlpack_device__") and not isinstance(value, np.ndarray):
            return _from_dlpack(value, name)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    except TypeError:  # an array on a GPU refuses to become NumPy's
        if not isinstance(value, list | tuple):
            raise
        return _stacked_on_device(value, name, none)
    if array.ndim > 1 and isinstance(value, list | tuple) and _hides_a_mask(value, array.ndim):
        return np.asarray([_as_array(item, name) for item in value])
    return array


def _stacked_on_device(items: Any, name: str, none: float | None) -> Array:
    """On the GPU of the first that is on one."""
    arrays = [computed_index(as_real(item, name, none)) for item in items]
    if len(shapes := {array.shape for array in arrays}) > 1:
        raise ValueError(
            f"{name} must be a rectangular array of numbers, but has items of shapes {shapes}"
        )
    xp = namespace(resident := next(filter(on_device, arrays), None))
    with beside(resident):
        stack = xp.stack([moved_beside(array, resident) for array in arrays])
        dtype = np.result_type(*(array.dtype for array in arrays))
        return stack.astype(dtype, copy=False) if dtype.itemsize < 8 else stack


def _hides_a_mask(items: Any, ndim: int) -> bool:
    """NumPy drops the masks of arrays in a list. The numbers themselves need no look."""
    kinds = set(map(type, items))
    if not kinds <= _BARE and any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return True
    if ndim == 2 or kinds == {np.ndarray}:
        return False
    return _hides_a_mask(
        [k for item in items if isinstance(item, list | tuple) for k in item], ndim - 1
    )


def _unmasked(array: Array) -> Array:
    """With NaN for what is masked."""
    if not is_instance(array, "numpy.ma", "MaskedArray"):
        return array
    if array.dtype.kind not in "fiubO" or not np.ma.is_masked(array):
        return np.asarray(array.data)
    return np.asarray((array if array.dtype.kind in "fO" else array.astype(float)).filled(np.nan))


def _unmasked_lazily(array: Array) -> Array:
    """Any block may turn out to have a mask, which Dask's broadcasting and joining would drop."""
    if array.dtype.kind not in "fiub" or array.name.startswith(_UNMASKED):
        return array
    dtype = array.dtype if array.dtype.kind == "f" else np.dtype(float)
    meta = _unmasked_block(array._meta, dtype)
    axes, blockwise = tuple(range(array.ndim)), sys.modules["dask.array"].blockwise
    return blockwise(_unmasked_block, axes, array, axes, dtype, None, meta=meta, token=_UNMASKED)


def _unmasked_block(block: Array, dtype: np.dtype) -> Array:
    return _unmasked(block).astype(dtype, copy=False)


def _from_dlpack(value: Any, name: str) -> Array:
    if str(getattr(value, "dtype", "")).endswith("bfloat16"):
        return _from_bfloat16(value)
    try:
        on_gpu = value.__dlpack_device__()[0] in _DLPACK_ON_DEVICE
    except BufferError:  # an array that is spread over several devices is gathered on the host
        on_gpu = False
    if not on_gpu:
        return np.asarray(value) if hasattr(value, "__array__") else np.from_dlpack(value)
    try:
        import cupy
    except ImportError:
        raise TypeError(
            f"{name} is on a GPU, which needs CuPy: install the extra cuda12 or cuda13, "
            "or pass a host array"
        ) from None
    return cupy.from_dlpack(value)


def _from_bfloat16(value: Any) -> Array:
    """On the host, wherever it was."""
    if is_lazy(value):
        return value.map_blocks(_from_bfloat16, meta=_from_bfloat16(value._meta))
    value = value.cpu().float() if is_instance(value, "torch", "Tensor") else value
    return np.asarray(value).astype(np.float32, copy=False).view(_WAS_BFLOAT16)


def _from_objects(array: NDArray[Any], name: str, none: float | None) -> Floats:
    missing = getattr(sys.modules.get("pandas"), "NA", np.nan)

    def number(entry: Any) -> float:
        entry = entry[()] if type(entry) is np.ndarray else entry  # a scalar, as an array
        if entry is None and none is not None:
            return none
        if entry is missing:
            return np.nan
        if isinstance(entry, numbers.Real | Decimal | np.bool_):
            return float(entry)
        raise TypeError(f"{name} must hold real numbers, but holds {entry!r}")

    try:
        return np.fromiter(map(number, array.flat), float, array.size).reshape(array.shape)
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for float64") from None
