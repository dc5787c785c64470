"""Gives a sparse matrix to a backend, or to a step on the host, in a form that it takes."""

from ..core.arrays import Array
from ..core.chunk import Chunk
from ..core.sparse import Sparse


def dense(chunk: Chunk) -> Chunk:
    return chunk._replace(A=_dense(chunk.A), A_eq=_dense(chunk.A_eq))


def _dense(matrix: Array) -> Array:
    return matrix.dense if type(matrix) is Sparse else matrix
