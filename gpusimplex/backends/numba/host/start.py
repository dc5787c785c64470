"""The memory of a shared start, which every thread reads; see SharedStart in records.py."""

from typing import Any

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.chunk import Chunk
from ....core.settings import INFEASIBLE
from ....core.sparse import Sparse
from ....core.varied import whole
from ..native.target import WIDTH
from .address import address
from .declare import Source, no_length
from .fields import fields_from
from .records import CACHED, WORDS
from .shape import CACHE_LINE, Shape, cached_offsets, padded
from .tuning import GATHER_COST

_FIELDS = fields_from(Source.SHARED_START)
_UNUSED_SCORE = -1e290


class StartMemory:
    """The matrix in the forms that verification wants, and room for the scaling and the pool."""

    def __init__(self, A: Floats, sample: Chunk, shape: Shape, pool_mode: int) -> None:
        nonzeros = Sparse.of(A)
        slices = sliced(nonzeros, nonzeros.transposed)
        basic = min(shape.m, shape.n)  # a dense product passes over about as many rows or columns
        sparse_rows = GATHER_COST * len(slices["by_row_index"]) < basic * shape.rows
        sparse_columns = GATHER_COST * len(slices["by_column_index"]) < basic * shape.columns
        self.shape = shape
        self._numbers = {
            "sparse_rows": int(sparse_rows),
            "sparse_columns": int(sparse_columns),
            "nonzeros": len(nonzeros.values),
            "pool_mode": pool_mode,
        }
        self._arrays = {
            "shared_matrix": A if shape.most_changed else A[:0],
            "transposed": _transposed(A, shape) if shape.most_changed or not sparse_rows else A[:0],
            **slices,
            "row_length": np.diff(nonzeros.starts),
            "varies": _varying_places(sample, shape),
        }
        self._arrays |= _empty_pool(shape)
        self._locate()

    def _locate(self) -> None:
        words = self._numbers | {name: address(array) for name, array in self._arrays.items()}
        self.fields = start_fields(words)

    def stored(self) -> dict[str, Any]:
        """Of the pool, only the part that is in use."""
        used = self._arrays["cached_memory"][: self._arrays["counts"][WORDS]]
        arrays = {name: a.copy() for name, a in (self._arrays | {"cached_memory": used}).items()}
        return {"shape": tuple(self.shape), "numbers": self._numbers, "arrays": arrays}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "StartMemory":
        memory = object.__new__(cls)
        memory.shape, memory._numbers = Shape(*stored["shape"]), stored["numbers"]
        memory._arrays = stored["arrays"] | (pool := _empty_pool(memory.shape))
        for name, array in pool.items():
            length = min(len(array), len(stored["arrays"][name]))
            array[:length] = stored["arrays"][name][:length]
        memory._locate()
        return memory

    def bases(self) -> Integers:
        """Those of the pool, without its rays."""
        s, arrays, count = self.shape, self._arrays, self._arrays["counts"][CACHED]
        starts = arrays["cached_start"][:count][arrays["cached_status"][:count] != INFEASIBLE]
        variables = cached_offsets(s)[0]["basis_status"] + np.r_[: s.n, s.columns : s.columns + s.m]
        return arrays["cached_memory"][starts[:, None] + variables].astype(np.int8)

    @property
    def is_open(self) -> bool:
        return bool(self._arrays["counts"][CACHED])


def start_fields(words: dict[str, int]) -> np.ndarray:
    """As a workspace holds them. Those of another form of the tableau are null."""
    return np.array([words.get(name, 0) for name in _FIELDS], np.int64)


def sliced(A: Sparse, transposed: Sparse) -> dict[str, np.ndarray]:
    sides = {"by_row": _slices(A), "by_column": _slices(transposed)}
    return {f"{side}_{name}": a for side, arrays in sides.items() for name, a in arrays.items()}


def _slices(A: Sparse) -> dict[str, np.ndarray]:
    """Where each slice starts, and its indices and values."""
    rows, lengths = A.rows, np.zeros(padded(A.shape[-2]), np.int64)
    lengths[: A.shape[-2]] = np.diff(A.starts)
    start = np.concatenate([[0], WIDTH * lengths.reshape(-1, WIDTH).max(1).cumsum()])
    every = np.arange(A.shape[-2])
    origin = start[every // WIDTH] + every % WIDTH - WIDTH * A.starts[:-1]
    place = origin[rows] + WIDTH * np.arange(len(rows))
    index, value = np.zeros(start[-1], np.int64), np.zeros(start[-1])
    index[place], value[place] = A.columns, A.values
    return {"start": start.astype(np.int64), "index": index, "value": value}


def _transposed(A: Floats, shape: Shape) -> Floats:
    transposed = _aligned(np.zeros(shape.columns * shape.rows + CACHE_LINE))[
        : shape.columns * shape.rows
    ]
    transposed.reshape(shape.columns, shape.rows)[: shape.n, : shape.m] = A.T
    return transposed


def varying_bounds(sample: Chunk) -> list[np.ndarray]:
    """Masks, for `lb`, `row_lb`, `ub`, `row_ub` and `b_eq`."""
    arrays = map(whole, (sample.lb, sample.row_lb, sample.ub, sample.row_ub, sample.b_eq))
    return [(a != a[0]).any(0) if len(a) > 1 else np.zeros(a.shape[1], bool) for a in arrays]


def _varying_places(sample: Chunk, s: Shape) -> Floats:
    varies, (lb, row_lb, ub, row_ub, b_eq) = (
        np.zeros((3, s.variable_stride)),
        varying_bounds(sample),
    )
    varies[1, : s.n], varies[1, s.columns : s.columns + s.m_top] = lb, row_lb
    varies[2, : s.n], varies[2, s.columns : s.columns + s.m] = ub, np.concatenate([row_ub, b_eq])
    return varies


def _empty_pool(s: Shape) -> dict[str, np.ndarray]:
    arrays = {
        name: _aligned(np.zeros(field.length(s) + CACHE_LINE, field.kind.element))
        for name, field in _FIELDS.items()
        if field.length is not no_length
    }
    arrays["score_constant"][:] = _UNUSED_SCORE
    return arrays | {"cached_memory": _aligned(np.empty(s.pool_words + CACHE_LINE))}


def _aligned(array: Floats) -> Floats:
    return array[-address(array) // 8 % CACHE_LINE :]
