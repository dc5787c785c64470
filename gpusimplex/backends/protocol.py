"""What the driver asks of a backend."""

from typing import NamedTuple, Protocol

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


class Backend(Protocol):
    """Each call of `solve_batch` makes its own, so it may keep buffers from chunk to chunk."""

    name: str
    on_device: bool  # takes CuPy arrays as well as NumPy's, and runs on the caller's thread alone

    def sizing(self, m: int, n: int, shares_matrix: bool) -> Sizing: ...

    def prepare(self, chunk: Chunk) -> None:
        """Compiles what chunks like this one need; called on the caller's thread."""

    def run(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        """Solves and verifies every member. Several threads may call this at once."""


class BackendUnavailableError(RuntimeError):
    """A backend cannot run here. The message says why, and how to fix it."""


class CompileError(BackendUnavailableError):
    """Numba is present, but could not compile the kernels."""
