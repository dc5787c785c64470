"""Gives a sparse matrix to a backend, or to a step on the host, in a form that it takes."""

from ..core.arrays import Array
from ..core.chunk import Chunk
from ..core.settings import MAX_ENTRIES
from ..core.sparse import Sparse


def fits_densely(m: int, n: int) -> bool:
    return m * n <= MAX_ENTRIES


def is_sparse(chunk: Chunk) -> bool:
    return type(chunk.A) is Sparse or type(chunk.A_eq) is Sparse


def dense(chunk: Chunk) -> Chunk:
    return chunk._replace(A=_dense(chunk.A), A_eq=_dense(chunk.A_eq)) if is_sparse(chunk) else chunk


def _dense(matrix: Array) -> Array:
    return matrix.whole() if type(matrix) is Sparse else matrix
