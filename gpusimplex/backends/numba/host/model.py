"""What the members of a call that share a matrix have in common. Every thread reads it."""

from typing import Any

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.chunk import Chunk
from ....core.varied import whole
from ..native.target import WIDTH
from .address import address
from .fields import MODEL
from .shape import LINE, Shape, padded

# In `w.counts`.
ENTRIES, WORDS, TABLEAUS, FEATURES, TERMS, USED_COLUMNS = range(6)
TRIALS, PIVOTS_FROM_POOL, PIVOTS_FROM_ANCHOR, COUNTS = range(6, 10)
MOST_ENTRIES = 512  # of a pool

_UNUSED_SCORE = -1e290
_GATHER_COST = 5  # of a vector of a sparse product, in vectors of a dense one


class Model:
    """The matrix in the forms that verification wants, and room for the scaling and the pool."""

    def __init__(self, A: Floats, sample: Chunk, shape: Shape, pool_mode: int) -> None:
        rows, columns = np.nonzero(A)
        values, by_column = A[rows, columns], np.argsort(columns, kind="stable")
        by_row = _slices(rows, columns, values, shape.m)
        transposed = _slices(columns[by_column], rows[by_column], values[by_column], shape.n)
        basic = min(shape.m, shape.n)  # a dense product passes over about as many lines
        sparse_rows = _GATHER_COST * len(by_row[1]) < basic * shape.rows
        sparse_columns = _GATHER_COST * len(transposed[1]) < basic * shape.columns
        self.shape, self._numbers = shape, (sparse_rows, sparse_columns, len(rows), pool_mode)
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
            "row_length": np.bincount(rows, minlength=shape.m).astype(np.int64),
            **_empty_pool(shape),
            "varies": _varying_places(sample, shape),
        }
        self._locate()

    def _locate(self) -> None:
        addresses = [address(self._arrays[name]) for name in list(MODEL)[: -len(self._numbers)]]
        self.fields = np.array([*addresses, *self._numbers], np.int64)

    def stored(self) -> dict[str, Any]:
        """Of the pool, only the entries that are in use."""
        used = self._arrays["entries"][: self._arrays["counts"][WORDS]]
        arrays = {name: a.copy() for name, a in (self._arrays | {"entries": used}).items()}
        return {
            "shape": tuple(self.shape),
            "numbers": tuple(map(int, self._numbers)),
            "arrays": arrays,
        }

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Model":
        model = object.__new__(cls)
        model.shape, model._numbers = Shape(*stored["shape"]), stored["numbers"]
        model._arrays = stored["arrays"] | (pool := _empty_pool(model.shape))
        for name, array in pool.items():
            length = min(len(array), len(stored["arrays"][name]))
            array[:length] = stored["arrays"][name][:length]
        model._locate()
        return model

    @property
    def is_open(self) -> bool:
        return bool(self._arrays["counts"][ENTRIES])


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


def varying_bounds(sample: Chunk) -> list[np.ndarray]:
    """Masks, for `lb`, `row_lb`, `ub`, `row_ub` and `b_eq`."""
    arrays = map(whole, (sample.lb, sample.row_lb, sample.ub, sample.row_ub, sample.b_eq))
    return [(a != a[0]).any(0) if len(a) > 1 else np.zeros(a.shape[1], bool) for a in arrays]


def _varying_places(sample: Chunk, s: Shape) -> Floats:
    varies, (lb, row_lb, ub, row_ub, b_eq) = np.zeros((3, s.place_stride)), varying_bounds(sample)
    varies[1, : s.n], varies[1, s.columns : s.columns + s.m_top] = lb, row_lb
    varies[2, : s.n], varies[2, s.columns : s.columns + s.m] = ub, np.concatenate([row_ub, b_eq])
    return varies


def _empty_pool(s: Shape) -> dict[str, np.ndarray]:
    places, features = 3 * s.place_stride, padded(s.most_features) + WIDTH
    reals = {
        **dict.fromkeys(("shared_scaling", "reference", "reference_value"), places),
        **dict.fromkeys(("score_constant", "score_is_ray", "fingerprint"), s.pool_stride),
        "feature_reference": features,
        "score_slope": s.most_features * s.pool_stride * (s.pool_size > 1),
    }
    integers = {
        **dict.fromkeys(("entry_status", "entry_start"), s.pool_stride),
        **{"counts": COUNTS, "feature_of": places, "feature_place": features},
    }
    arrays = {name: _aligned(np.zeros(length + LINE)) for name, length in reals.items()}
    arrays |= {name: np.zeros(length, np.int64) for name, length in integers.items()}
    arrays["score_constant"][:] = _UNUSED_SCORE
    return {**arrays, "entries": _aligned(np.empty(s.pool_words + LINE))}


def _aligned(array: Floats) -> Floats:
    return array[-address(array) // 8 % LINE :]
