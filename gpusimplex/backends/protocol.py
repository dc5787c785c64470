"""What the driver asks of a backend."""

from collections.abc import Collection
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Integers
from ..core.chunk import Answers, Chunk, Ranges
from ..core.settings import WORKING_MEMORY, Controls

Stop = NDArray[np.int64]  # one element; any thread sets it to end a run early


class Sizing(NamedTuple):
    """What the plan must know of a backend, for members of one size. None of it may depend on the
    thread count."""

    members: int  # per chunk, if memory allows
    member_bytes: int  # host working memory for each member of a running chunk ...
    fixed_bytes: int  # ... and for the chunk as a whole
    share_from: int  # members with one matrix from which a shared start pays
    caches_bases: bool = False  # it learns better starts, if only costs or only bounds vary
    cold_if_costs_vary: bool = False  # a cold start is so cheap that only shared costs can beat it
    cold_if_matrix_varies: bool = True  # the same for a large batch whose matrices nearly agree
    most_changed: int = 0  # columns in which matrices may differ, and still share a start
    pivot_discount: float = 1.0  # pivots from a shared start that cost as much as a cold one
    long_line: int = 256  # members along a grid from which sharing an array is worth a chunk border
    starts_precisely: bool = False  # it can build a shared start in double-double arithmetic
    refactorises: bool = False  # as `Backend.refactorises`, for members of this size


class Request(NamedTuple):
    """What a run may be asked besides its answers. A backend may ignore any of it."""

    ranges: Ranges | None = None  # to be filled; they stay NaN where it does not
    fields: Collection[str] | None = None  # of optimal members, only these are needed
    threads: int | None = None  # that may copy to and from a device
    learn: bool = False  # a shared start may cache bases, as no other run is using it
    memory: int = WORKING_MEMORY  # bytes, up to which sparse factors may grow
    batch_size: int = 0  # of the whole call, which may repay more preparation than a chunk


PLAIN = Request()


class Family(NamedTuple):
    """Members that share their matrix, or all but a few columns of it."""

    members: int
    shares_matrix: bool  # all of it
    sample: Chunk  # the first few
    average: Chunk  # the mean scenario, with the basis that all are to start from
    reference: Chunk  # one member: the value that most have in each place, or else zero
    memory: int  # bytes, for all that they have in common
    precise: bool = False  # float64 could not build the start well enough
    mean_ray: Floats | None = None  # by row, if it has proved the mean scenario infeasible
    at_hand: int | None = None  # members, if the others are only expected in later calls


class Runner(Protocol):
    def run(
        self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop, request: Request = ...
    ) -> None:
        """Solves and verifies every member. Several threads may call this at once.

        Raises:
            NoRoomError: If a member's sparse factors need more than the request's memory.
        """


class SharedStart(Runner, Protocol):
    """A chunk that it runs has a basis only if each member has one of its own."""

    can_learn: bool

    def bases(self) -> Integers:
        """The status of each variable in each basis that it holds; the first is the family's."""

    def stored(self) -> dict[str, Any]:
        """As plain data."""


class Backend(Runner, Protocol):
    """Each `Solver` makes its own, so it may keep buffers from chunk to chunk."""

    name: str
    # It takes CuPy, float32 and `Repeated` arrays too, and runs on the caller's thread alone.
    on_device: bool
    reads_samples: Collection[str]  # the fields of a chunk that it takes as `Varied`
    reads_sparse: bool  # it takes a shared `A` and `A_eq` as `Sparse` too, however large
    refactorises: bool  # by itself in a long solve, so it may be given all of `max_iter` at once

    def sizing(self, m: int, n: int, shares_matrix: bool, nonzeros: int) -> Sizing:
        """`nonzeros` are those of the first member's matrix."""

    def prepare(self, chunk: Chunk) -> None:
        """Loads or compiles what chunks like this one need; called on the caller's thread."""

    def run_precisely(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        """`run` in double-double arithmetic, for members on the host that `run` did not refuse."""

    def share(self, family: Family, controls: Controls, stop: Stop) -> SharedStart | None:
        """Does the work that a family has in common. None if its matrix is flawed.

        Raises:
            NoRoomError: If that takes more than the family's memory.
        """

    def restored(self, stored: dict[str, Any]) -> SharedStart | None:
        """From `SharedStart.stored`. None if another version or processor made it."""


class NoRoomError(Exception):
    """Its argument is the number of bytes that a shared start, or a run, needs."""


class BackendUnavailableError(RuntimeError):
    """A backend cannot run here. The message says why, and how to fix it."""


class CompileError(BackendUnavailableError):
    """Numba is present, but could not compile the kernels."""
