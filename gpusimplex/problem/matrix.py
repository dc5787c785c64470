"""Reads a matrix, and chooses whether a batch holds it dense or as a `Sparse`.

Either every block of rows is a `Sparse`, or none is. It has no batch axes, and a block without
rows stays dense.
"""

import sys
from math import prod
from typing import Any

import numpy as np

from ..core.arrays import Array, as_real, compact
from ..core.limits import (
    MAX_NONZEROS,
    check_shared_size,
    fits_dense,
    fits_sparse,
    too_large_unless_shared,
)
from ..core.sparse import Sparse
from ..core.varied import Varied
from ..modelling.plain import Nonzeros

_FEWEST_ENTRIES = 2**14  # a smaller matrix is quicker dense, and so is one ...
_MOST_FILLED = 1 / 4  # ... with this share of nonzeros
_MOST_STORED = 8 * MAX_NONZEROS  # with duplicates and zeros: more are refused without a look
_SCANNED_AT_ONCE = 2**20  # entries


def read_matrix(value: Any, name: str) -> Array:
    if type(value) in (Varied, Sparse):
        return value
    if type(value) is np.ndarray or not _is_sparse(value):
        return as_real(value, name)
    (m, n), stored = map(int, value.shape), int(value.nnz)
    if fits_dense(m, n) and not _is_better_sparse(m, n, stored):
        return as_real(value, name)
    check_shared_size(m, n, stored if stored > _MOST_STORED else 0)
    if type(value) is Nonzeros:
        return Sparse.of_entries((m, n), value.row, value.col, value.data)
    as_real(np.empty(0, value.dtype), name)  # refuses complex data
    return _of_scipy(value)


def in_one_form(top: Array, bottom: Array) -> tuple[Array, Array]:
    """Two blocks of rows as a batch holds them. Raises ValueError if they are too large."""
    blocks, m, n = (top, bottom), top.shape[-2] + bottom.shape[-2], top.shape[-1]
    if not fits_dense(m, n):
        check_shared_size(m, n)
        if not all(map(_is_shared_on_host, blocks)):
            raise too_large_unless_shared(m, n)
        top, bottom = (_as_sparse(block, m) for block in blocks)
        check_shared_size(m, n, _count(top) + _count(bottom))
        return top, bottom
    if type(top) is not Sparse and type(bottom) is not Sparse:
        return blocks
    is_plain = all(block.ndim == 2 and _is_shared_on_host(block) for block in blocks)
    if is_plain and _is_better_sparse(m, n, _count(top) + _count(bottom)):
        return _as_sparse(top, m), _as_sparse(bottom, m)
    return _as_dense(top), _as_dense(bottom)


def as_scipy(matrix: Sparse) -> Any:
    """For the caller, of a matrix that is too large to be dense."""
    try:
        from scipy.sparse import csr_array
    except ImportError:
        m, n = matrix.shape
        raise ImportError(
            f"A has {m:,} rows and {n:,} columns, too many for a dense array, "
            "so it is given as a scipy.sparse.csr_array; install SciPy"
        ) from None
    result = csr_array((matrix.values, matrix.columns, matrix.starts), matrix.shape, copy=True)
    result.data.setflags(write=False)
    return result


def _is_sparse(value: Any) -> bool:
    scipy = sys.modules.get("scipy.sparse")
    return type(value) is Nonzeros or bool(scipy and scipy.issparse(value) and value.ndim == 2)


def _is_better_sparse(m: int, n: int, nonzeros: int) -> bool:
    is_thin = m * n >= _FEWEST_ENTRIES and nonzeros < _MOST_FILLED * m * n
    return is_thin and fits_sparse(m, n, nonzeros)


def _is_shared_on_host(block: Array) -> bool:
    if type(block) is Sparse or not block.shape[-2]:
        return True
    return isinstance(block, np.ndarray) and prod(compact(block, 2).shape[:-2]) == 1


def _count(block: Array) -> int:
    if type(block) is Sparse:
        return len(block.values)
    return int(np.count_nonzero(block)) if block.size else 0


def _of_scipy(matrix: Any) -> Sparse:
    """Duplicates add up in the matrix's own dtype, as they do in its `toarray`."""
    own = matrix.tocsr(copy=True)
    own.check_format()  # the kernels trust the indices
    own.sum_duplicates()
    own.eliminate_zeros()
    starts, columns = (np.asarray(part, np.int64) for part in (own.indptr, own.indices))
    result = Sparse(tuple(map(int, own.shape)), starts, columns, np.asarray(own.data, np.float64))
    return _given_as(result, own.dtype)


def _as_sparse(block: Array, all_rows: int) -> Array:
    """A few rows at a time, so that a matrix with too many nonzeros is refused early."""
    m, n = block.shape[-2:]
    if type(block) is Sparse or not m:
        return block
    matrix, step = block[(0,) * (block.ndim - 2)], max(1, _SCANNED_AT_ONCE // max(1, n))
    found, count = [], 0
    for first in range(0, m, step):
        found.append(first * n + np.flatnonzero(matrix[first : first + step] != 0))
        check_shared_size(all_rows, n, count := count + len(found[-1]))
    rows, columns = np.divmod(np.concatenate(found), n)
    values = matrix[rows, columns].astype(np.float64)
    return _given_as(Sparse.of_entries((m, n), rows, columns, values), block.dtype)


def _as_dense(block: Array) -> Array:
    return block.dense.astype(block.given_as, copy=False) if type(block) is Sparse else block


def _given_as(matrix: Sparse, dtype: np.dtype) -> Sparse:
    if dtype.kind == "f" and dtype.itemsize < 8:
        matrix.given_as = dtype
    return matrix
