"""A strict stand-in for the part of CuPy that gpusimplex uses, on the SIMT emulator.

It offers nothing that CuPy lacks (test_standin.py checks that), and refuses much that CuPy allows.
"""

import numpy as np

from . import cuda
from .array import allocated, computed, ndarray, operand, stored
from .machine import machine
from .raw import RawKernel, RawModule

__all__ = [
    "RawKernel",
    "RawModule",
    "arange",
    "asarray",
    "broadcast_to",
    "concatenate",
    "count_nonzero",
    "empty",
    "empty_like",
    "from_dlpack",
    "get_default_memory_pool",
    "isfinite",
    "isnan",
    "ndarray",
    "where",
    "zeros",
]
__version__ = "stand-in"


def empty(shape, dtype=float):
    return allocated(shape, dtype)


def empty_like(prototype, dtype=None, *, shape=None):
    return allocated(prototype.shape if shape is None else shape, dtype or prototype.dtype)


def zeros(shape, dtype=float):
    return stored(np.zeros(shape, dtype))


def arange(start, stop=None):
    return stored(np.arange(start, stop))


def asarray(a, dtype=None):
    if isinstance(a, ndarray):
        a = a if a._device == machine.current.device else a.copy()
        return a if dtype in (None, a.dtype) else a.astype(dtype)
    values = np.array(a, dtype)
    machine.uploads.append(values.nbytes)
    array = allocated(values.shape, values.dtype.newbyteorder("="))
    cuda.get_current_stream()._enqueue(lambda: np.copyto(array._values, values))
    return array


def from_dlpack(array):
    return array.__dlpack__(stream=1)


def broadcast_to(array, shape):
    return ndarray(np.broadcast_to(array._values, shape), array._device)


def concatenate(tup, axis=0):
    return stored(np.concatenate([operand(array) for array in tup], axis))


def count_nonzero(a):
    return computed(np.count_nonzero, a)


def isfinite(x, /):
    return computed(np.isfinite, x)


def isnan(x, /):
    return computed(np.isnan, x)


def where(condition, x=None, y=None):
    return computed(np.where, condition.astype(bool), x, y)


def get_default_memory_pool():
    return cuda.MemoryPool()
