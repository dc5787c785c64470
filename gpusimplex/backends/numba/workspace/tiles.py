"""Passes down the rows, a tile of columns at a time.

A tile is several vectors wide and stays in registers. Its vectors are independent chains of
arithmetic, which hide each other's latency and share one loop's overhead.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..host.records import Lp, Record
from ..simd import WIDTH, Pointer, Vec, joined, span, splat, step, tile_loader
from .layout import given


class Tile(NamedTuple):
    """How a step reads one width of tile."""

    load: Callable[..., Vec]  # (array, offset)
    given: Callable[..., Vec]  # (lp, row, offset by column), from the caller's matrix


@step
def _given_2(lp: Lp, i: int, j: int) -> Vec:
    return joined(given(lp, i, j), given(lp, i, j + WIDTH))


@step
def _given_4(lp: Lp, i: int, j: int) -> Vec:
    return joined(_given_2(lp, i, j), _given_2(lp, i, j + 2 * WIDTH))


_TILES = Tile(tile_loader(1), given), Tile(tile_loader(2), _given_2), Tile(tile_loader(4), _given_4)


TILE = 4  # vectors in the widest


@step
def each_in_all_lanes(array: Pointer, k: int) -> Vec:
    """The widest tile, with one of the elements from `k` on in each vector."""
    one = joined(splat(array[k]), splat(array[k + 1]))
    return joined(one, joined(splat(array[k + 2]), splat(array[k + 3])))


def over_tiles(make: Callable[[Tile], Callable[..., None]]) -> Callable[..., None]:
    """A step `(record, length, job)` that covers `length` with `make`'s `(record, j, job)`."""
    one, two, four = (step(make(tile)) for tile in _TILES)

    @step
    def cover(record: Record, length: int, job: Any) -> None:
        for j in span(0, length - 3 * WIDTH, 4 * WIDTH):
            four(record, j, job)
        if length & 2 * WIDTH:
            two(record, length & -4 * WIDTH, job)
        if length & WIDTH:
            one(record, length - WIDTH, job)

    return cover
