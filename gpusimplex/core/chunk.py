"""What the driver and a backend hand each other: some members, and room for their answers."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from .arrays import Array


class Chunk(NamedTuple):
    """Some members. Each array has one leading axis: of length `size`, or 1 if it is shared.

    All are C-contiguous and float64, but for `basis` (int8) and `budget` (int32). Variables are
    numbered columns first, then one logical per row of `A`, then one per row of `A_eq`. A backend
    is never given a chunk without members, rows or columns. A field that the backend
    names in `reads_samples` may be a `Varied`, and if it `reads_sparse`, a matrix that all
    members share may be a `Sparse`.
    """

    size: int
    c: Array
    A: Array
    row_lb: Array
    row_ub: Array
    A_eq: Array
    b_eq: Array
    lb: Array
    ub: Array
    budget: Array  # iterations that a member may spend
    basis: Array | None = None  # where to start, in any state of repair

    @property
    def m(self) -> int:
        return self.A.shape[1] + self.A_eq.shape[1]

    @property
    def n(self) -> int:
        return self.c.shape[1]

    @property
    def shares_matrix(self) -> bool:
        return len(self.A) == 1 and len(self.A_eq) == 1

    @property
    def bounds_vary(self) -> bool:
        return max(map(len, (self.row_lb, self.row_ub, self.b_eq, self.lb, self.ub))) > 1

    def first(self, most: int) -> "Chunk":
        return self.take(slice(most), min(most, self.size))

    def followed_by(self, other: "Chunk") -> "Chunk":
        """Of two single members."""
        pairs = zip(self[1:], other[1:], strict=True)
        return Chunk(2, *(a if a is b else np.concatenate([a, b]) for a, b in pairs))

    def take(self, members: Array | slice, size: int) -> "Chunk":
        return Chunk(size, *(a if a is None or len(a) == 1 else a[members] for a in self[1:]))


class Answers(NamedTuple):
    """Where a backend writes: C-contiguous arrays with one leading axis of the chunk's size.

    Rays travel in the room that their members do not need: an infeasible member's in `row_duals`,
    an unbounded member's in `reduced_costs`. `fun` is without the offset. A member that fails
    verification gets NUMERICAL_TROUBLE, NaN, and the basis that it ended with. SENSITIVE may be
    added to OPTIMAL or INFEASIBLE; the driver takes it off again.
    """

    status: Array
    nit: Array
    fun: Array
    x: Array
    row_activity: Array
    row_duals: Array
    reduced_costs: Array
    basis: Array

    @classmethod
    def empty(cls, size: int, m: int, n: int, xp: ModuleType = np) -> "Answers":
        return cls(
            xp.empty(size, np.int8),
            xp.empty(size, np.int32),
            xp.empty(size, np.float64),
            xp.empty((size, n), np.float64),
            xp.empty((size, m), np.float64),
            xp.empty((size, m), np.float64),
            xp.empty((size, n), np.float64),
            xp.empty((size, n + m), np.int8),
        )

    @staticmethod
    def member_bytes(m: int, n: int) -> int:
        return 17 * (m + n + 1)

    def take(self, members: Array | slice) -> "Answers":
        return Answers(*(field[members] for field in self))

    def put(self, members: Array, part: "Answers") -> None:
        for field, values in zip(self, part, strict=True):
            field[members] = values

    def resume(self, members: Array, part: "Answers") -> None:
        """`put`, for members that have been solved again: their pivots add up."""
        part.nit[...] += self.nit[members]
        self.put(members, part)


class Ranges(NamedTuple):
    """Where a backend that `finds_ranges` writes those of the optimal members."""

    cost_range: Array
    rhs_range: Array
