"""The CPU backend: explicit SIMD kernels, fused from the caller's arrays to verified answers."""

import threading

import numpy as np

from ...settings import Controls
from ..protocol import Answers, Appetite, Chunk, Stop
from .compile import kernel
from .tuning import POOL_BYTES, padded, shape_of
from .workspace import fill, plan

# Vector operations in a chunk: some milliseconds, against which Python's share is small.
_CHUNK_WORK = 2**24
_LEAST_POOLED_CHUNK = 2**14  # a pool is built anew in each chunk


class NumbaBackend:
    name = "numba"
    on_device = False

    def __init__(self) -> None:
        self._scratch: dict[int, np.ndarray] = {}  # by thread

    def appetite(self, m: int, n: int, shares_matrix: bool) -> Appetite:
        entries = padded(m) * padded(n)
        work = (entries // 8 + 8 * (m + n)) * (2 + min(m, n) // 2 + (m + n) // 16)
        members = max(1, _CHUNK_WORK // work)
        vector_bytes = 8 * 40 * (m + n + 64)
        if not shares_matrix:
            return Appetite(members, 0, 8 * entries + vector_bytes + 2**16, _anchor_from(m, n))
        fixed_bytes = 3 * 8 * entries + vector_bytes + 2 * POOL_BYTES
        return Appetite(16 * members, 0, fixed_bytes, _anchor_from(m, n))

    def prepare(self, chunk: Chunk) -> None:
        kernel(shape_of(chunk).lanes > 1)

    def run(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        shape = shape_of(chunk)
        layout, thread = plan(shape), threading.get_ident()
        if thread not in self._scratch or len(self._scratch[thread]) < layout.words:
            self._scratch[thread] = np.empty(layout.words, np.int64)
        address = fill(self._scratch[thread], layout, chunk, answers, controls, stop)
        kernel(shape.lanes > 1)(address)


def _anchor_from(m: int, n: int) -> int:
    """Finding an anchor costs about 100 microseconds of Python, and one cold solve."""
    return 4 + 2**19 // ((m + 4) * (n + 4) * min(m, n))
