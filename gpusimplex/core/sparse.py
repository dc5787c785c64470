"""A matrix that all members share, of which only the nonzeros are stored."""

from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from .arrays import Floats, Integers, Mask, check_member_size


class Sparse:
    """In compressed rows: row `i` has `values[starts[i]:starts[i + 1]]`, by rising `columns`.

    It is never written to. Its batch axes all have length 1, as a shared array's do.
    """

    dtype = np.dtype(np.float64)
    given_as: np.dtype = dtype  # if that was narrower, it tells how the values were rounded

    def __init__(
        self, shape: tuple[int, ...], starts: Integers, columns: Integers, values: Floats
    ) -> None:
        self.shape, self.starts, self.columns, self.values = shape, starts, columns, values

    @classmethod
    def of(cls, matrix: "Floats | Sparse") -> "Sparse":
        """Of one matrix, with any batch axes of length 1."""
        if isinstance(matrix, Sparse):
            return matrix
        places = np.flatnonzero(matrix != 0)
        rows, columns = np.divmod(places, max(1, matrix.shape[-1]))
        return cls._of_sorted(matrix.shape, rows, columns, matrix.reshape(-1)[places])

    @classmethod
    def of_entries(
        cls, shape: tuple[int, ...], rows: Integers, columns: Integers, values: Floats
    ) -> "Sparse":
        """In any order. Entries in one place add up, and zeros are left out."""
        places, which = np.unique(rows.astype(np.int64) * shape[-1] + columns, return_inverse=True)
        sums = np.bincount(which, values, len(places))
        rows, columns = np.divmod(places[sums != 0], max(1, shape[-1]))
        return cls._of_sorted(shape, rows, columns, sums[sums != 0])

    @classmethod
    def _of_sorted(
        cls, shape: tuple[int, ...], rows: Integers, columns: Integers, values: Floats
    ) -> "Sparse":
        starts = np.searchsorted(rows, np.arange(shape[-2] + 1)).astype(np.int64)
        return cls(shape, starts, columns.astype(np.int64), values.astype(np.float64))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @cached_property
    def rows(self) -> Integers:
        """Of each value."""
        return np.repeat(np.arange(self.shape[-2]), np.diff(self.starts))

    @cached_property
    def transposed(self) -> "Sparse":
        order, shape = np.argsort(self.columns, kind="stable"), self._shaped(*self.shape[:-3:-1])
        return self._of_sorted(shape, self.columns[order], self.rows[order], self.values[order])

    def __len__(self) -> int:
        return self.shape[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return Sparse, (self.shape, self.starts, self.columns, self.values)

    def __abs__(self) -> "Sparse":
        return self.with_values(abs(self.values))

    def with_values(self, values: Floats) -> "Sparse":
        return Sparse(self.shape, self.starts, self.columns, values)

    def with_batch_axes(self, count: int) -> "Sparse":
        return Sparse((1,) * count + self.shape[-2:], self.starts, self.columns, self.values)

    def above(self, other: "Floats | Sparse") -> "Sparse":
        """Two blocks of rows as one."""
        if not other.shape[-2]:
            return self
        other, (m, n) = Sparse.of(other), self.shape[-2:]
        return Sparse(
            self._shaped(m + other.shape[-2], n),
            np.concatenate([self.starts[:-1], self.starts[-1] + other.starts]),
            np.concatenate([self.columns, other.columns]),
            np.concatenate([self.values, other.values]),
        )

    def part(self, rows: Mask, columns: Mask | None = None) -> "Sparse":
        columns = np.ones(self.shape[-1], bool) if columns is None else columns
        kept = rows[self.rows] & columns[self.columns]
        new_row, new_column = rows.cumsum() - 1, columns.cumsum() - 1
        entries = new_row[self.rows[kept]], new_column[self.columns[kept]], self.values[kept]
        return self._of_sorted(self._shaped(int(rows.sum()), int(columns.sum())), *entries)

    def times(self, x: Floats) -> Floats:
        """`A x` for each `x` along the last axis."""
        product, used = np.zeros((*x.shape[:-1], self.shape[-2])), np.diff(self.starts) > 0
        if len(self.values):
            terms = self.values * x[..., self.columns]
            product[..., used] = np.add.reduceat(terms, self.starts[:-1][used], axis=-1)
        return product

    def whole(self) -> Floats:
        """Raises ValueError if it is too large to be dense."""
        check_member_size(*self.shape[-2:])
        matrix = np.zeros(self.shape)
        matrix[..., self.rows, self.columns] = self.values
        return matrix

    @cached_property
    def dense(self) -> Floats:
        """The same, made once and read-only."""
        (matrix := self.whole()).setflags(write=False)
        return matrix

    @property
    def nbytes(self) -> int:
        return self.starts.nbytes + self.columns.nbytes + self.values.nbytes

    def with_entries(self, rows: Integers, columns: Integers, values: Floats) -> "Sparse":
        """These replace what is in their places."""
        n = self.shape[-1]
        kept = ~np.isin(self.rows * n + self.columns, rows * n + columns)
        rows, columns = np.append(self.rows[kept], rows), np.append(self.columns[kept], columns)
        return self.of_entries(self.shape, rows, columns, np.append(self.values[kept], values))

    def _shaped(self, m: int, n: int) -> tuple[int, ...]:
        return (*self.shape[:-2], m, n)
