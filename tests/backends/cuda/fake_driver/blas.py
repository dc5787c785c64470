"""CuPy's module `cublas`, as far as `matmul`, `dot` and `einsum` need it for real numbers."""

import ctypes
from functools import partial

import numpy as np
from cupy_backends.cuda.api import runtime

from .machine import machine
from .runtime import handles, stream_of

CUBLAS_OP_N, CUBLAS_OP_T = 0, 1
CUBLAS_GEMM_DEFAULT, CUBLAS_GEMM_DEFAULT_TENSOR_OP = -1, 99
CUBLAS_COMPUTE_32F, CUBLAS_COMPUTE_32F_PEDANTIC, CUBLAS_COMPUTE_32F_FAST_TF32 = 68, 69, 77
CUBLAS_COMPUTE_64F, CUBLAS_COMPUTE_64F_PEDANTIC = 70, 71
_DTYPES = {runtime.CUDA_R_32F: np.dtype(np.float32), runtime.CUDA_R_64F: np.dtype(np.float64)}


def create():
    return next(handles)


def destroy(handle):
    pass


def gemmEx(handle, op_a, op_b, m, n, k, alpha, *rest):
    a, b, beta, c = rest[:3], rest[3:6], rest[6], rest[7:10]
    gemmStridedBatchedEx(handle, op_a, op_b, m, n, k, alpha, *a, 0, *b, 0, beta, *c, 0, 1)


def gemmStridedBatchedEx(handle, op_a, op_b, m, n, k, alpha, *rest):
    """Each operand is an address, a type, a leading dimension and the step between matrices."""
    operands, beta, count = (rest[:4], rest[4:8], rest[9:13]), rest[8], rest[13]
    dtype = _DTYPES[operands[0][1]]
    starts, _, leading, steps = zip(*operands, strict=True)
    addresses = np.array(starts) + dtype.itemsize * np.arange(count)[:, None] * steps
    _multiply(dtype, (op_a, op_b), (m, n, k), (alpha, beta), leading, starts, lambda: addresses)


def _gemm_batched(dtype, handle, op_a, op_b, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc, count):
    """Each operand is a table of addresses, in device memory."""

    def addresses():
        return np.transpose([_array(table, np.dtype(np.int64), count) for table in (a, b, c)])

    _multiply(dtype, (op_a, op_b), (m, n, k), (alpha, beta), (lda, ldb, ldc), (a, b, c), addresses)


sgemmBatched, dgemmBatched = (partial(_gemm_batched, dtype) for dtype in _DTYPES.values())


def _multiply(dtype, operations, sizes, factors, leading, used, addresses):
    """Queues `c = alpha op(a) op(b) + beta c` for each row of `addresses()`."""
    import cupy

    (m, n, k), (alpha, beta) = sizes, (_array(at, dtype, 1).item() for at in factors)
    forms = list(zip([(m, k), (k, n), (m, n)], [*operations, CUBLAS_OP_N], leading, strict=True))

    def work():
        for row in addresses().tolist():
            a, b, c = (_matrix(at, dtype, *form) for at, form in zip(row, forms, strict=True))
            with np.errstate(all="ignore"):
                c[...] = alpha * (a @ b) + (beta * c if beta else 0)

    stream = stream_of(cupy.cuda.get_current_stream().ptr)
    machine.enqueue(stream, work, [machine.allocation_at(address) for address in used])


def _array(address, dtype, length):
    return np.frombuffer((ctypes.c_char * (length * dtype.itemsize)).from_address(address), dtype)


def _matrix(address, dtype, shape, operation, leading):
    """cuBLAS stores one by column."""
    strides = dtype.itemsize, leading * dtype.itemsize
    strides = strides if operation == CUBLAS_OP_N else strides[::-1]
    return np.lib.stride_tricks.as_strided(_array(address, dtype, 1), shape, strides)
