"""Room for the answers of small calls that repeat. One copy of it is quicker than new arrays."""

from collections.abc import Container

import numpy as np

from ..core.chunk import Answers, Ranges

Layout = dict[str, tuple[tuple[int, ...], np.dtype]]  # the shape and dtype of one member's fields


class Room:
    def __init__(self, layout: Layout, shape: tuple[int, ...], kept: Container[str]) -> None:
        fields = [(name, dtype, shape + core) for name, (core, dtype) in layout.items()]
        fields.sort(key=lambda field: field[0] not in kept)
        self._kept = np.dtype([field for field in fields if field[0] in kept], align=True)
        record = np.zeros(1, np.dtype(fields, align=True))
        self._bytes = record.view(np.uint8)[: self._kept.itemsize].data
        size = record["status"].size
        arrays = [record[name].reshape(size, *core) for name, (core, _) in layout.items()]
        count = len(Answers._fields)
        self.answers = Answers._make(arrays[:count])
        self.ranges = Ranges._make(arrays[count:]) if arrays[count:] else None

    def copied(self) -> np.ndarray:
        """One record of the fields that are kept, which have the batch shape."""
        return np.ndarray((), self._kept, bytearray(self._bytes))
