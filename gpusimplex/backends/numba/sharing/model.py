"""What the members of a call that share a matrix have in common. Every thread reads it."""

import numpy as np

from ....core.arrays import Floats, Integers
from ..simd import WIDTH
from ..workspace.address import address
from ..workspace.fields import MODEL
from ..workspace.shape import LINE, Shape, padded

_UNUSED_SCORE = -1e290
_GATHER_COST = 5  # of a vector of a sparse product, in vectors of a dense one


class Model:
    """The matrix in the forms that verification wants, and room for the scaling and the pool."""

    def __init__(self, A: Floats, shape: Shape, pool_mode: int) -> None:
        rows, columns = np.nonzero(A)
        values, by_column = A[rows, columns], np.argsort(columns, kind="stable")
        by_row = _slices(rows, columns, values, shape.m)
        transposed = _slices(columns[by_column], rows[by_column], values[by_column], shape.n)
        basic = min(shape.m, shape.n)  # a dense product passes over about as many lines
        sparse_rows = _GATHER_COST * len(by_row[1]) < basic * shape.rows
        sparse_columns = _GATHER_COST * len(transposed[1]) < basic * shape.columns
        self.shape, self._numbers = shape, (sparse_rows, sparse_columns, pool_mode)
        self._arrays = {
            "shared_matrix": A if shape.most_changed else A[:0],
            "transposed": _transposed(A, shape) if shape.most_changed or not sparse_rows else A[:0],
            **dict(zip(("by_row_start", "by_row_index", "by_row_value"), by_row, strict=True)),
            **dict(
                zip(
                    ("by_column_start", "by_column_index", "by_column_value"),
                    transposed,
                    strict=True,
                )
            ),
            **_empty_pool(shape),
        }
        addresses = [address(self._arrays[name]) for name in list(MODEL)[: -len(self._numbers)]]
        self.fields = np.array([*addresses, *self._numbers], np.int64)

    @property
    def is_open(self) -> bool:
        return bool(self._arrays["entry_count"][0])


def pool_bytes(shape: Shape) -> int:
    return 8 * (shape.pool_size * shape.entry_words + 3 * shape.place_stride * shape.pool_stride)


def _slices(
    lines: Integers, across: Integers, values: Floats, count: int
) -> tuple[Integers, Integers, Floats]:
    """Of entries that are sorted by line: where each slice starts, and its indices and values."""
    lengths = np.bincount(lines, minlength=padded(count))
    start = np.concatenate([[0], WIDTH * lengths.reshape(-1, WIDTH).max(1).cumsum()])
    rank = np.arange(len(lines)) - (lengths.cumsum() - lengths)[lines]
    place = start[lines // WIDTH] + rank * WIDTH + lines % WIDTH
    index, value = np.zeros(start[-1], np.int64), np.zeros(start[-1])
    index[place], value[place] = across, values
    return start.astype(np.int64), index, value


def _transposed(A: Floats, shape: Shape) -> Floats:
    transposed = _aligned(np.zeros(shape.columns * shape.rows + LINE))[: shape.columns * shape.rows]
    transposed.reshape(shape.columns, shape.rows)[: shape.n, : shape.m] = A.T
    return transposed


def _empty_pool(s: Shape) -> dict[str, np.ndarray]:
    places = 3 * s.place_stride
    lengths = {
        **dict.fromkeys(("shared_scaling", "reference", "reference_value", "has_slope"), places),
        **dict.fromkeys(("score_constant", "score_is_ray", "fingerprint"), s.pool_stride),
        **dict.fromkeys(("entry_count", "entry_status", "entry_structurals"), s.pool_stride),
        "score_slope": places * s.pool_stride * (s.pool_size > 1),
    }
    arrays = {name: _aligned(np.zeros(length + LINE)) for name, length in lengths.items()}
    arrays["score_constant"][:], arrays["entry_count"] = _UNUSED_SCORE, np.zeros(1, np.int64)
    return {**arrays, "entries": _aligned(np.empty(s.pool_size * s.entry_words + LINE))}


def _aligned(array: Floats) -> Floats:
    return array[-address(array) // 8 % LINE :]
