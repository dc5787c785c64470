"""Moves host arrays across the bus, packed into few copies, through pinned memory."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

from ...core.arrays import Array
from .copier import Copier

LEAST_PINNED = 2**16  # bytes
_ALIGNMENT = 256  # bytes, as cudaMalloc's

Part = tuple[int, np.ndarray]  # where they go in a buffer on the device, and some bytes


def packing(sizes: Mapping[str, int]) -> tuple[dict[str, int], int]:
    """Where arrays of these sizes start in one buffer, and its size; all in bytes."""
    offsets, end = {}, 0
    for name, size in sizes.items():
        offsets[name] = end
        end += -(-size // _ALIGNMENT) * _ALIGNMENT
    return offsets, end


@contextmanager
def on_stream(cupy: ModuleType, stream: Any) -> Iterator[None]:
    """Leaving `with stream:` would forget a stream that the caller has set with `use()`."""
    previous = cupy.cuda.get_current_stream()
    try:
        stream.use()
        yield
    finally:
        previous.use()


def pinned_bytes(cupy: ModuleType, size: int) -> np.ndarray:
    memory = cupy.cuda.alloc_pinned_memory(size) if size else b""
    return np.frombuffer(memory, np.uint8, size)


def is_pinned(cupy: ModuleType, array: np.ndarray) -> bool:
    """Whether the GPU can read it where it is. A small one is better packed with the others."""
    if array.nbytes < LEAST_PINNED or not array.flags.c_contiguous:
        return False
    runtime, first = cupy.cuda.runtime, array.ctypes.data
    ends = (runtime.pointerGetAttributes(end) for end in (first, first + array.nbytes - 1))
    return all(end.type == runtime.memoryTypeHost for end in ends)


def as_bytes(array: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


class Uploader:
    """Fills one pinned buffer while the other is on its way to the device."""

    def __init__(self, cupy: ModuleType, buffer_bytes: int, copier: Copier) -> None:
        self._cupy, self._size, self._copier = cupy, buffer_bytes, copier
        self._in_flight: deque[tuple[np.ndarray, Any]] = deque()  # a buffer, and its copy's event

    def send(self, parts: list[Part], target: Array) -> None:
        """Into the device bytes `target`, on the current stream. `parts` are not read later."""
        end = max(offset + len(data) for offset, data in parts)
        for start in range(0, end, self._size):
            stop, buffer, copies = min(start + self._size, end), self._idle_buffer(), []
            for offset, data in parts:
                first, last = max(start, offset), min(stop, offset + len(data))
                if first < last:
                    source = data[first - offset : last - offset]
                    copies.append((buffer[first - start : last - start], source))
            self._copier.copy(copies)
            target[start:stop].set(buffer[: stop - start])
            self._in_flight.append((buffer, self._cupy.cuda.get_current_stream().record()))

    def _idle_buffer(self) -> np.ndarray:
        if len(self._in_flight) < 2:
            return pinned_bytes(self._cupy, self._size)
        buffer, copied = self._in_flight[0]
        copied.synchronize()  # a copy from pinned memory reads it only when its turn comes
        self._in_flight.popleft()
        return buffer
