"""Sums of lines: the rows or the columns of a stored tableau, of its factors, or of a map.

Each long line has a list of the vectors in which it is not zero: their count, then their offsets.
Real models leave most vectors empty, so work follows the lists. For ONE_MEMBER only.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..host.shape import LIST_SPARE, LONG_LINE
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    address_of,
    each,
    floats_at,
    fma,
    load,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
)
from ..workspace.fields import Workspace
from ..workspace.layout import denoised, fill_with, list_nonzeros
from ..workspace.tiles import Tile, over_tiles

_NOISE = 1e-14  # left in a stored line, it would make the zeros cost work


class Lines(NamedTuple):
    entries: Pointer
    lists: Pointer
    length: int
    stride: int


@step
def line(lines: Lines, t: int) -> Pointer:
    return shifted(lines.entries, t * lines.stride)


@step
def vectors_of(lines: Lines, t: int) -> Pointer:
    return shifted(lines.lists, t * (lines.length // WIDTH + LIST_SPARE))


@step
def is_sparse(lines: Lines, t: int) -> bool:
    """A listed vector costs about three of a line that is read in full, and its loop three more."""
    return lines.length >= LONG_LINE and 3 * WIDTH * (vectors_of(lines, t)[0] + 3) <= lines.length


@step
def without_noise(entries: Vec) -> Vec:
    return denoised(entries, splat(_NOISE))


@step
def list_vectors(entries: Pointer, length: int, noise: float, vectors: Pointer) -> None:
    count = 0
    for k in span(0, length, WIDTH):
        vectors[count + 1] = k
        count += some(~(abs(load(entries, k)) <= noise))
    vectors[0] = count


@stage
def list_lines(lines: Lines, count: int) -> None:
    for t in span(0, count if lines.length >= LONG_LINE else 0, 1):
        list_vectors(line(lines, t), lines.length, 0.0, vectors_of(lines, t))


@step
def list_if_long(entries: Pointer, length: int, vectors: Pointer) -> None:
    """A short line keeps its list of all vectors, as loops of one length are predicted."""
    if length >= LONG_LINE:
        list_vectors(entries, length, _NOISE, vectors)


@stage
def list_all(w: Workspace, length: int, vectors: Pointer) -> None:
    if WIDTH * vectors[0] < length:
        list_vectors(w.zeros, length, -1.0, vectors)


@step
def take_multipliers(w: Workspace, multipliers: Pointer, length: int) -> int:
    """Lists the nonzero ones for `combine`."""
    count = list_nonzeros(w, multipliers, length)
    for k in span(0, count, 1):
        w.multiplier[k] = multipliers[w.listed[k]]
    return count


@step
def take_multiplier(w: Workspace, count: int, t: int, multiplier: float) -> int:
    """One more, unless it is zero, with no branch."""
    w.listed[count], w.multiplier[count] = t, multiplier
    return count + (multiplier != 0)


@over_tiles
def _add_dense(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def add_to_tile(w: Workspace, j: int, job: tuple[Pointer, Pointer, Pointer, int]) -> None:
        target, start, kept, count = job
        entries = load_tile(start, j) * load_tile(kept, j)
        for k in span(0, count, 1):
            entries = fma(w.multiplier[k], load_tile(floats_at(w.line[k]), j), entries)
        store(target, j, entries)

    return add_to_tile


@stage
def _sum_dense(
    w: Workspace, length: int, target: Pointer, start: Pointer, kept: Pointer, count: int
) -> None:
    _add_dense(w, length, (target, start, kept, count))


@step
def combine(
    w: Workspace, target: Pointer, start: Pointer, kept: Pointer, lines: Lines, count: int
) -> None:
    """`target = start · kept + Σ multiplier · line`, over the `count` multipliers taken."""
    if lines.length < LONG_LINE:
        for k in span(0, count, 1):
            w.line[k] = address_of(line(lines, w.listed[k]))
        _sum_dense(w, lines.length, target, start, kept, count)
    else:
        _combine_long(w, (target, start, kept), lines, count)


@stage
def _combine_long(
    w: Workspace, job: tuple[Pointer, Pointer, Pointer], lines: Lines, count: int
) -> None:
    (target, start, kept), dense, sparse = job, 0, 0
    for k in span(0, count, 1):
        t, multiplier = w.listed[k], w.multiplier[k]
        w.line[dense], w.multiplier[dense] = address_of(line(lines, t)), multiplier
        w.listed[sparse], w.sparse_multiplier[sparse] = t, multiplier
        few = is_sparse(lines, t)
        dense, sparse = dense + (not few), sparse + few
    if dense or address_of(start) != address_of(w.zeros):
        _sum_dense(w, lines.length, target, start, kept, dense)
    else:
        fill_with(0.0, target, lines.length)
    for k in span(0, sparse, 1):
        entries, multiplier = line(lines, w.listed[k]), w.sparse_multiplier[k]
        for j in each(vectors_of(lines, w.listed[k])):
            store(target, j, fma(multiplier, load(entries, j), load(target, j)))
