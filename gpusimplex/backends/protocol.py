"""What the driver and a backend say to each other."""

from types import ModuleType
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..settings import Controls

Stop = NDArray[np.int64]  # one element; any thread sets it to end a run early


class Chunk(NamedTuple):
    """Some members. Each array has one leading axis: of length `size`, or 1 if it is shared.

    All are C-contiguous and float64, but for `basis` (int8) and `budget` (int32). Variables are
    numbered columns first, then one logical per row of `A`, then one per row of `A_eq`. A backend
    is never given a chunk without members, rows or columns.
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
    row_cost: Array | None = None  # costs of the logicals; with them only the basis means anything

    @property
    def m(self) -> int:
        return self.A.shape[1] + self.A_eq.shape[1]

    @property
    def n(self) -> int:
        return self.c.shape[1]

    @property
    def shares_matrix(self) -> bool:
        return len(self.A) == 1 and len(self.A_eq) == 1

    def take(self, members: Array | slice, size: int) -> "Chunk":
        return Chunk(size, *(a if a is None or len(a) == 1 else a[members] for a in self[1:]))


class Answers(NamedTuple):
    """Where a backend writes: C-contiguous arrays with one leading axis of the chunk's size.

    Rays travel in the room that their members do not need: an infeasible member's in `row_duals`,
    an unbounded member's in `reduced_costs`. `fun` is without the offset. A member that fails
    verification gets NUMERICAL_TROUBLE, NaN, and the basis and witness that it ended with.
    """

    status: Array
    nit: Array
    fun: Array
    x: Array
    row_activity: Array
    row_duals: Array
    reduced_costs: Array
    basis: Array
    # ±(variable + 1), or 0: the basic variable that cannot rise (+) or fall (-) to its bound,
    # or the nonbasic one that can rise (+) or fall (-) without end.
    witness: Array

    @classmethod
    def empty(
        cls, size: int, m: int, n: int, xp: ModuleType = np, witnesses: bool = True
    ) -> "Answers":
        return cls(
            xp.empty(size, np.int8),
            xp.empty(size, np.int32),
            xp.empty(size, np.float64),
            xp.empty((size, n), np.float64),
            xp.empty((size, m), np.float64),
            xp.empty((size, m), np.float64),
            xp.empty((size, n), np.float64),
            xp.empty((size, n + m), np.int8),
            xp.empty(size if witnesses else 0, np.int32),
        )

    @staticmethod
    def member_bytes(m: int, n: int) -> int:
        return 17 * (m + n + 1)

    def take(self, members: Array | slice) -> "Answers":
        return Answers(*(field[members] for field in self))


class Appetite(NamedTuple):
    """How a backend likes its work cut. None of it may depend on the thread count."""

    members: int  # per chunk, if memory allows
    member_bytes: int  # host working memory for each member of a running chunk ...
    fixed_bytes: int  # ... and for the chunk as a whole
    anchor_from: int  # members sharing a matrix from which a common starting basis pays
    pools: bool = False  # it learns better starts than that one, if only costs or only bounds vary
    cold_if_costs_vary: bool = False  # a cold start is so cheap that only shared costs can beat it


class Backend(Protocol):
    """Each call of `solve_batch` makes its own, so it may keep buffers from chunk to chunk."""

    name: str
    on_device: bool  # takes CuPy arrays as well as NumPy's, and runs on the caller's thread alone

    def appetite(self, m: int, n: int, shares_matrix: bool) -> Appetite: ...

    def prepare(self, chunk: Chunk) -> None:
        """Compiles what chunks like this one need; called on the caller's thread."""

    def run(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        """Solves and verifies every member. Several threads may call this at once."""


class BackendUnavailableError(RuntimeError):
    """A backend cannot run here. The message says why, and how to fix it."""
