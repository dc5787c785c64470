"""Arrays that come as a base and samples. A kernel reads them through a scatter buffer: a copy of
the base for each member in flight, into which it writes that member's samples."""

from typing import NamedTuple

import numpy as np

from ....core.chunk import Chunk
from ....core.varied import Varied
from .address import address

BUFFER, LENGTH, PLACES, VALUES, COUNT, COLUMNS = range(6)  # of a table


class ScatterBuffers(NamedTuple):
    table: np.ndarray  # a row for each such array
    arrays: dict[str, np.ndarray]  # by field of the chunk
    matrix_row: int  # or -1
    values: list[np.ndarray]  # kept alive while the table names them


class BufferStore:
    """One workspace's, kept from chunk to chunk, as a base may be large."""

    def __init__(self) -> None:
        self._made: dict[str, tuple[np.ndarray, bytes, np.ndarray]] = {}

    def open(self, chunk: Chunk, lanes: int) -> ScatterBuffers:
        varied = {name: array for name, array in chunk._asdict().items() if type(array) is Varied}
        rows, arrays, kept = [], {}, []
        for name, array in varied.items():
            ((places, values),) = array.blocks
            arrays[name] = buffer = self._buffer(name, array.base, places.tobytes(), lanes)
            kept.append(values := np.ascontiguousarray(values))
            rows.append(
                [address(buffer), buffer[0].size, address(places), address(values), len(places)]
            )
        matrix_row = list(varied).index("A") if "A" in varied else -1
        return ScatterBuffers(np.array(rows, np.int64), arrays, matrix_row, kept)

    def _buffer(self, name: str, base: np.ndarray, places: bytes, lanes: int) -> np.ndarray:
        """It still holds the last samples, so it serves only the same places again."""
        made_from, written, buffer = self._made.get(name, (None, b"", base))
        if made_from is not base or written != places or len(buffer) < lanes:
            buffer = np.array(np.broadcast_to(base, (lanes, *base.shape)), np.float64, order="C")
            self._made[name] = base, places, buffer
        return buffer
