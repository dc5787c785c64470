"""The Numba backend: gives each chunk a workspace and a kernel."""

import threading

import numpy as np
from numba import config

from ...core.chunk import Answers, Chunk
from ...core.settings import Controls
from ..protocol import BackendUnavailableError, Sizing, Stop
from .compile import kernel
from .tuning import POOL_BYTES, is_tiny, padded, shape_of
from .workspace.fields import fill, plan

# Vector operations in a chunk: some milliseconds, against which Python's share is small.
_CHUNK_WORK = 2**24


class NumbaBackend:
    name = "numba"
    on_device = False

    def __init__(self) -> None:
        if config.DISABLE_JIT:
            raise BackendUnavailableError(
                'NUMBA_DISABLE_JIT is set: unset it, or pass backend="numpy"'
            )
        self._scratch: dict[int, np.ndarray] = {}  # by thread

    def sizing(self, m: int, n: int, shares_matrix: bool) -> Sizing:
        entries = padded(m) * padded(n)
        work = (entries // 8 + 8 * (m + n)) * (2 + min(m, n) // 2 + (m + n) // 16)
        members, fixed_bytes = max(1, _CHUNK_WORK // work), 8 * (entries + 40 * (m + n)) + 2**16
        if shares_matrix:  # each chunk builds its own pool, and its members take less time
            members, fixed_bytes = 8 * members, fixed_bytes + 16 * entries + POOL_BYTES
        return Sizing(members, 0, fixed_bytes, _anchor_from(m, n), True, is_tiny(m, n))

    def prepare(self, chunk: Chunk) -> None:
        kernel("in_lanes" if shape_of(chunk).lanes > 1 else "in_turn")

    def run(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        shape = shape_of(chunk)
        layout, thread = plan(shape), threading.get_ident()
        if thread not in self._scratch or len(self._scratch[thread]) < layout.words:
            self._scratch[thread] = np.empty(layout.words, np.int64)
        address = fill(self._scratch[thread], layout, chunk, answers, controls, stop)
        kernel("in_lanes" if shape.lanes > 1 else "in_turn")(address)


def _anchor_from(m: int, n: int) -> int:
    """Finding an anchor costs about 100 microseconds of Python, and one cold solve."""
    return 4 + 2**19 // ((m + 4) * (n + 4) * min(m, n))
