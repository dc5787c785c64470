"""Linear combinations of the rows of a matrix: a cached tableau, its transpose, updates or a map.

Each long row has a list of the vectors in which it is not zero: their count, then their offsets.
Real models leave most vectors empty, so work follows the lists. For ONE_MEMBER only.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..host.records import Record, Terms
from ..host.shape import LIST_SPARE, LONG_ROW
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
from ..workspace.layout import denoised, fill_with, list_nonzeros
from ..workspace.tiles import Tile, over_tiles

_NOISE = 1e-14  # left in a stored row, it would make the zeros cost work


class Matrix(NamedTuple):
    entries: Pointer
    lists: Pointer
    length: int
    stride: int


@step
def row_of(matrix: Matrix, t: int) -> Pointer:
    return shifted(matrix.entries, t * matrix.stride)


@step
def vectors_of(matrix: Matrix, t: int) -> Pointer:
    return shifted(matrix.lists, t * (matrix.length // WIDTH + LIST_SPARE))


@step
def is_sparse(matrix: Matrix, t: int) -> bool:
    """A listed vector costs about three of a row that is read in full, and its loop three more."""
    return matrix.length >= LONG_ROW and 3 * WIDTH * (vectors_of(matrix, t)[0] + 3) <= matrix.length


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
def list_rows(matrix: Matrix, count: int) -> None:
    for t in span(0, count if matrix.length >= LONG_ROW else 0, 1):
        list_vectors(row_of(matrix, t), matrix.length, 0.0, vectors_of(matrix, t))


@step
def list_if_long(entries: Pointer, length: int, vectors: Pointer) -> None:
    """A short row keeps its list of all vectors, as loops of one length are predicted."""
    if length >= LONG_ROW:
        list_vectors(entries, length, _NOISE, vectors)


@stage
def list_all(record: Record, length: int, vectors: Pointer) -> None:
    if WIDTH * vectors[0] < length:
        list_vectors(record.zeros, length, -1.0, vectors)


@step
def take_multipliers(terms: Terms, multipliers: Pointer, length: int) -> int:
    """Lists the nonzero ones for `combine`."""
    count = list_nonzeros(terms, multipliers, length)
    for k in span(0, count, 1):
        terms.multiplier[k] = multipliers[terms.listed[k]]
    return count


@step
def take_multiplier(terms: Terms, count: int, t: int, multiplier: float) -> int:
    """One more, unless it is zero, with no branch."""
    terms.listed[count], terms.multiplier[count] = t, multiplier
    return count + (multiplier != 0)


@over_tiles
def _add_dense(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def add_to_tile(terms: Terms, j: int, job: tuple[Pointer, Pointer, Pointer, int]) -> None:
        target, start, kept, count = job
        entries = load_tile(start, j) * load_tile(kept, j)
        for k in span(0, count, 1):
            row = floats_at(terms.dense_address[k])
            entries = fma(terms.multiplier[k], load_tile(row, j), entries)
        store(target, j, entries)

    return add_to_tile


@stage
def _sum_dense(
    terms: Terms, length: int, target: Pointer, start: Pointer, kept: Pointer, count: int
) -> None:
    _add_dense(terms, length, (target, start, kept, count))


@step
def combine(
    terms: Terms, target: Pointer, start: Pointer, kept: Pointer, matrix: Matrix, count: int
) -> None:
    """`target = start · kept + Σ multiplier · row`, over the `count` multipliers taken."""
    if matrix.length < LONG_ROW:
        for k in span(0, count, 1):
            terms.dense_address[k] = address_of(row_of(matrix, terms.listed[k]))
        _sum_dense(terms, matrix.length, target, start, kept, count)
    else:
        _combine_long(terms, (target, start, kept), matrix, count)


@stage
def _combine_long(
    terms: Terms, job: tuple[Pointer, Pointer, Pointer], matrix: Matrix, count: int
) -> None:
    (target, start, kept), dense, sparse = job, 0, 0
    for k in span(0, count, 1):
        t, multiplier = terms.listed[k], terms.multiplier[k]
        terms.dense_address[dense] = address_of(row_of(matrix, t))
        terms.multiplier[dense] = multiplier
        terms.listed[sparse], terms.sparse_multiplier[sparse] = t, multiplier
        few = is_sparse(matrix, t)
        dense, sparse = dense + (not few), sparse + few
    if dense or address_of(start) != address_of(terms.zeros):
        _sum_dense(terms, matrix.length, target, start, kept, dense)
    else:
        fill_with(0.0, target, matrix.length)
    for k in span(0, sparse, 1):
        entries, multiplier = row_of(matrix, terms.listed[k]), terms.sparse_multiplier[k]
        for j in each(vectors_of(matrix, terms.listed[k])):
            store(target, j, fma(multiplier, load(entries, j), load(target, j)))
