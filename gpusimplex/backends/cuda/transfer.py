"""Moves host arrays across the bus, packed into few copies, through pinned memory."""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import numpy as np

from ...core.arrays import Array

_ALIGNMENT = 256  # bytes, as cudaMalloc's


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
    return np.frombuffer(cupy.cuda.alloc_pinned_memory(size), np.uint8, size)


def as_bytes(array: np.ndarray) -> np.ndarray:
    return array.reshape(-1).view(np.uint8)


class Uploader:
    """Fills one pinned buffer while the other is on its way to the device."""

    def __init__(self, cupy: ModuleType, buffer_bytes: int) -> None:
        self._cupy, self._size = cupy, buffer_bytes
        self._in_flight: deque[tuple[np.ndarray, Any]] = deque()  # a buffer, and its copy's event

    def send(
        self, arrays: Mapping[str, np.ndarray], offsets: Mapping[str, int], target: Array
    ) -> None:
        """Into the device bytes `target`, on the current stream. `arrays` are not read later."""
        parts = [(offsets[name], as_bytes(array)) for name, array in arrays.items()]
        end = max(offset + len(data) for offset, data in parts)
        for start in range(0, end, self._size):
            stop, buffer = min(start + self._size, end), self._idle_buffer()
            for offset, data in parts:
                first, last = max(start, offset), min(stop, offset + len(data))
                if first < last:
                    buffer[first - start : last - start] = data[first - offset : last - offset]
            target[start:stop].set(buffer[: stop - start])
            self._in_flight.append((buffer, self._cupy.cuda.get_current_stream().record()))

    def _idle_buffer(self) -> np.ndarray:
        if len(self._in_flight) < 2:
            return pinned_bytes(self._cupy, self._size)
        buffer, copied = self._in_flight[0]
        copied.synchronize()  # a copy from pinned memory reads it only when its turn comes
        self._in_flight.popleft()
        return buffer
