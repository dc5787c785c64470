"""What the driver asks of a backend."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ..core.chunk import Answers, Chunk
from ..core.settings import Controls

Stop = NDArray[np.int64]  # one element; any thread sets it to end a run early


class Sizing(NamedTuple):
    """How a backend's work is to be cut. None of it may depend on the thread count."""

    members: int  # per chunk, if memory allows
    member_bytes: int  # host working memory for each member of a running chunk ...
    fixed_bytes: int  # ... and for the chunk as a whole
    anchor_from: int  # members sharing a matrix from which a common starting basis pays
    pools: bool = False  # it learns better starts than that one, if only costs or only bounds vary
    cold_if_costs_vary: bool = False  # a cold start is so cheap that only shared costs can beat it
    most_changed: int = 0  # columns in which matrices may differ, and still be treated as shared
    pivot_discount: float = 1.0  # pivots from a shared start that cost as much as a cold one
    long_line: int = 256  # members along a grid from which sharing an array is worth a chunk border


class Backend(Protocol):
    """Each call of `solve_batch` makes its own, so it may keep buffers from chunk to chunk."""

    name: str
    on_device: bool  # takes CuPy arrays as well as NumPy's, and runs on the caller's thread alone
    # Optional: `reads_samples`, the fields of a chunk that it takes as `Varied`; and
    # `finds_ranges`, if its `run`, and that of its starts, takes `ranges`; `refactorises`, if it
    # does so itself in a long solve, and may be given all of `max_iter` at once.
    # A backend `on_device` also reads float32 and `Repeated` arrays. Its runs take `threads`, for
    # copying; and `fields`: of optimal members it then fills only those, status, nit and fun.

    def sizing(self, m: int, n: int, shares_matrix: bool) -> Sizing: ...

    def prepare(self, chunk: Chunk) -> None:
        """Compiles what chunks like this one need; called on the caller's thread."""

    def run(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        """Solves and verifies every member. Several threads may call this at once."""


@runtime_checkable
class PreciseBackend(Protocol):
    def run_precisely(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        """`run` with twice the digits, for members that a backend has not refused as they came."""


class Family(NamedTuple):
    """Members that share their matrix, or all but a few columns of it."""

    members: int
    shares_matrix: bool  # all of it
    sample: Chunk  # the first few
    average: Chunk  # one member, with the basis that all are to start from
    reference: Chunk  # one member: the value that most have in each place, or else zero
    memory: int  # bytes, for all that they have in common


class SharedStart(Protocol):
    can_learn: bool

    def run(
        self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop, learn: bool = False
    ) -> None:
        """As a backend's. A run that learns makes the later ones faster, and must be alone.

        A chunk has a basis only if each member has one of its own.
        """


@runtime_checkable
class SharingBackend(Protocol):
    def share(self, family: Family, controls: Controls, stop: Stop) -> SharedStart | None:
        """Does the work that a family has in common, unless that takes too much memory."""


class Repeater(Protocol):
    """Runs one small chunk after another, which differ in a few arrays, with the least overhead."""

    def run(self, size: int, arrays: Iterable[np.ndarray]) -> Answers:
        """`arrays` are float64 and C-contiguous, and have `size` members each."""


@runtime_checkable
class RepeatingStart(Protocol):
    def repeater(self, chunk: Chunk, fields: Sequence[str], controls: Controls) -> Repeater:
        """For chunks like `chunk`, which has one member, but for `fields`. A start learns."""


@runtime_checkable
class StoringBackend(Protocol):
    """Its starts can be stored as plain data."""

    def stored(self, start: SharedStart) -> dict[str, Any]: ...

    def restored(self, stored: dict[str, Any]) -> SharedStart | None:
        """None if another version or processor made it."""


class BackendUnavailableError(RuntimeError):
    """A backend cannot run here. The message says why, and how to fix it."""


class CompileError(BackendUnavailableError):
    """Numba is present, but could not compile the kernels."""
