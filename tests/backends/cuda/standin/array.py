"""cupy.ndarray: never mixes with a NumPy array, and works only on the device that it is on."""

import ctypes
import sys
from math import prod
from types import SimpleNamespace

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .cuda import Device, get_current_stream
from .machine import Misuse, machine

_DTYPES = "?bhilqBHILQefd"
_DLPACK_CUDA = 2
_SCALARS = bool, int, float, *(np.dtype(code).type for code in _DTYPES)  # and no subclass of them


class ndarray(NDArrayOperatorsMixin):
    def __init__(self, values, device):
        self._values, self._device = values, device

    shape = property(lambda self: self._values.shape)
    ndim = property(lambda self: self._values.ndim)
    size = property(lambda self: self._values.size)
    dtype = property(lambda self: self._values.dtype)
    itemsize = property(lambda self: self._values.itemsize)
    nbytes = property(lambda self: self._values.nbytes)
    strides = property(lambda self: self._values.strides)
    device = property(lambda self: Device(self._device))

    @property
    def flags(self):
        return SimpleNamespace(c_contiguous=self._values.flags.c_contiguous)

    @property
    def data(self):
        return SimpleNamespace(ptr=self._values.ctypes.data if self.size else 0)

    def get(self, *, out=None, blocking=True):
        stream = get_current_stream()
        if self._device != machine.current.device:
            raise Misuse("get() would copy on a stream of another device")
        machine.downloads.append(self.nbytes)
        if out is None:
            stream.synchronize()
            return np.array(self._values, order="C")
        self._check_partner(out)
        _copy_later(out, self._values, machine.current.device, out, self)
        if blocking:
            stream.synchronize()
        return out

    def set(self, arr):
        self._check_partner(arr)
        machine.uploads.append(arr.nbytes)
        _copy_later(self._values, arr, machine.current.device, arr, self)

    def _check_partner(self, host):
        if type(host) is not np.ndarray or host.dtype != self.dtype:
            raise TypeError("only a NumPy array of the same dtype can be copied")
        if host.shape != self.shape:
            raise ValueError("Shape mismatch")
        if not (host.flags.c_contiguous and self.flags.c_contiguous):
            raise Misuse("a copy of a strided array goes through a pageable temporary")

    def astype(self, dtype, order="K", *, copy=True):
        if not copy and dtype == self.dtype and order == "K":
            return self
        return computed(np.ndarray.astype, self, dtype, order)

    def copy(self):
        if self._device != machine.current.device:
            raise Misuse("a copy between GPUs is not ordered after the work that made its source")
        return computed(np.copy, self)

    def reshape(self, *shape):
        values = self._values.reshape(*shape)
        if values.size and not np.may_share_memory(values, self._values):
            return computed(np.ndarray.reshape, self, *shape)
        return ndarray(values, self._device)

    def take(self, indices, axis=None):
        return computed(np.take, self, indices, axis, None, "wrap")

    def tolist(self):
        return self.get().tolist()

    def max(self):
        return computed(np.max, self)

    def argmin(self):
        return computed(np.argmin, self)

    def any(self, axis=None):
        return computed(np.any, self, axis)

    def __getitem__(self, slices):
        index = slices if isinstance(slices, tuple) else (slices,)
        if any(isinstance(k, ndarray | np.ndarray | list) for k in index):
            return computed(lambda values: values[_index(index, self.shape)], self)
        ellipsis = () if any(k is ... for k in index) else (...,)  # never a NumPy scalar
        return ndarray(self._values[index + ellipsis], self._device)

    def __setitem__(self, slices, value):
        index = slices if isinstance(slices, tuple) else (slices,)
        operand(self)[_index(index, self.shape)] = operand(value)

    def __array_ufunc__(self, ufunc, method, *inputs, out=None):
        function = getattr(ufunc, method)
        for value in inputs:
            if type(value) not in (ndarray, np.ndarray, *_SCALARS):
                if hasattr(value, "__array_ufunc__"):
                    return NotImplemented
                raise TypeError(f"Unsupported type {type(value)}")
        if out is None:
            return computed(function, *inputs)
        with np.errstate(all="ignore"):
            function(*map(operand, inputs), out=operand(*out))
        return out[0]

    def __array_function__(self, func, types, args, kwargs):
        if any(kind is not ndarray for kind in types):
            return NotImplemented
        return getattr(sys.modules[__package__], func.__name__)(*args, **kwargs)

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __dlpack_device__(self):
        return _DLPACK_CUDA, self._device

    def __dlpack__(self, *, stream=None):
        return self  # in the place of a capsule

    def __len__(self):
        return len(self._values)

    def __bool__(self):
        return bool(self.get())

    def __int__(self):
        return int(self.get())

    def __float__(self):
        return float(self.get())

    def __reduce__(self):
        return stored, (self.get(),)


def allocated(shape, dtype):
    dtype = np.dtype(dtype)
    if dtype.char not in _DTYPES or not dtype.isnative:
        raise ValueError(f"Unsupported dtype {dtype}")
    shape = (shape,) if isinstance(shape, int) else shape
    memory = machine.allocate(prod(shape) * dtype.itemsize, machine.current.device)
    return ndarray(memory.bytes().view(dtype).reshape(shape), machine.current.device)


def stored(values):
    array = allocated(values.shape, values.dtype.newbyteorder("="))
    array._values[...] = values
    return array


def operand(value):
    """What an element-wise kernel on the current stream would see."""
    if isinstance(value, np.ndarray | list):
        raise TypeError(f"Unsupported type {type(value)}")
    if not isinstance(value, ndarray):
        return value
    if value._device != machine.current.device:
        raise ValueError("The device where the array resides is different from the current device")
    get_current_stream().synchronize()
    return value._values


def computed(function, *arguments):
    with np.errstate(all="ignore"):
        return stored(np.asarray(function(*map(operand, arguments))))


def _index(index, shape):
    """An array of positions wraps around, where NumPy would raise."""
    parts, axis = [], 0
    for k in index:
        k = operand(k) if isinstance(k, ndarray) else np.array(k) if isinstance(k, list) else k
        is_array = isinstance(k, np.ndarray)
        parts.append(k % shape[axis] if is_array and k.dtype.kind in "iu" and k.size else k)
        if k is ...:
            axis += len(shape) - sum(part is not None for part in index) + 1
        elif k is not None:
            axis += k.ndim if is_array and k.dtype == bool else 1
    return tuple(parts)


def _copy_later(target, source, device, host, array):
    """By address, as the hardware does: a queued copy keeps neither side alive."""
    machine.check()
    if not machine.holds(host.ctypes.data, None):
        raise Misuse("a copy to or from pageable memory cannot overlap a kernel")
    addresses = (host.ctypes.data, None), (array.data.ptr, device)
    copy = target.ctypes.data, source.ctypes.data, source.nbytes

    def job():
        if not all(machine.holds(*address) for address in addresses):
            raise Misuse("memory was freed under a copy, or is on another device")
        ctypes.memmove(*copy)

    get_current_stream()._enqueue(job)
