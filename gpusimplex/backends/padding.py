"""Gives a member with no rows or no columns an idle one, so that no backend meets that case."""

import numpy as np

from ..core.arrays import Array, namespace, to_host
from ..core.chunk import Answers, Chunk
from ..core.settings import AT_LOWER, BASIC
from ..core.varied import whole


def padded(chunk: Chunk) -> Chunk:
    """With a column fixed at zero if it has none, and a free row if it has none."""
    chunk = Chunk(chunk.size, *(whole(to_host(array)) for array in chunk[1:]))
    if chunk.n == 0:
        chunk = chunk._replace(
            **{
                name: _grown(getattr(chunk, name), -1, 0.0)
                for name in ("c", "A", "A_eq", "lb", "ub")
            },
            basis=_grown(chunk.basis, 1, AT_LOWER, front=True),
        )
    if chunk.m == 0:
        chunk = chunk._replace(
            A=_grown(chunk.A, 1, 0.0),
            row_lb=_grown(chunk.row_lb, 1, -np.inf),
            row_ub=_grown(chunk.row_ub, 1, np.inf),
            basis=_grown(chunk.basis, 1, BASIC),
        )
    return chunk


def copy_back(source: Answers, target: Answers) -> None:
    """Without the idle row and column, and onto the device if that is where `target` lives."""
    xp = namespace(target.status)
    idle_columns = source.x.shape[1] - target.x.shape[1]
    source = source._replace(basis=source.basis[:, idle_columns:])
    for values, field in zip(source, target, strict=True):
        field[...] = xp.asarray(values[tuple(map(slice, field.shape))])


def _grown(array: Array | None, axis: int, value: float, front: bool = False) -> Array:
    if array is None:
        return None
    return np.ascontiguousarray(np.insert(array, 0 if front else array.shape[axis], value, axis))
