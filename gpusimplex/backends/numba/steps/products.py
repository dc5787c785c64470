"""The caller's matrix times a vector, with the size of the terms of each sum.

A shared start has a transposed copy, and a sparse one in slices: WIDTH rows, or columns, side by
side, each padded to the longest. Columns in which a member differs from it are read apart.
"""

from collections.abc import Callable

from ..host.records import Answer, Lp, Scratch, SharedStart, Workspace
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    filled,
    first,
    fma,
    gather,
    load,
    shifted,
    span,
    splat,
    step,
    store,
)
from ..workspace.bands import band_height, band_of_zeros, given_band, row_totals
from ..workspace.layout import (
    lanes,
    list_nonzeros,
    nonzero_rows,
    of_row,
    per_lane_too,
    sparse_too,
    total,
)
from ..workspace.tiles import Tile, over_tiles

Slices = tuple[Pointer, Pointer, Pointer]  # where each starts; the entries' indices and values


@step
def _multiply_slices(w: Workspace, v: Pointer) -> None:
    slices = w.shared.by_row_start, w.shared.by_row_index, w.shared.by_row_value
    _sum_slices(slices, w.rows, v, shifted(v, w.columns), w.answer.activity_size)


def _price_slices(w: Workspace) -> None:
    _price_sparse_rows(w.shared, w.lp, w.answer, shifted(w.answer.dual, w.columns))


@sparse_too(_multiply_slices, inline=False)
def multiply(w: Workspace, v: Pointer) -> None:
    """The rows of `v` become `A` times its columns. Also fills `answer.activity_size`."""
    if lanes(w) == 1 and w.lp.shares_matrix:
        _multiply_with_changes(w, v)
        return
    activity = shifted(v, w.columns)
    for i in span(0, w.m, band_height(w)):
        product = size = band_of_zeros(w)
        for j in span(0, w.columns, WIDTH):
            product, size = _add_terms(given_band(w.lp, i, j), load(v, j), product, size)
        store(activity, i * lanes(w), row_totals(w, product))
        store(w.answer.activity_size, i * lanes(w), row_totals(w, size))


@sparse_too(_price_slices)
def price_rows(w: Workspace) -> None:
    """Fills `answer.priced` and `answer.priced_size`, from the rows of `answer.dual`."""
    y = shifted(w.answer.dual, w.columns)
    if lanes(w) == 1 and w.lp.shares_matrix and w.shared.sparse_columns:
        _price_sparse_rows(w.shared, w.lp, w.answer, y)
    else:
        _price_rows(w, w.columns, nonzero_rows(w.terms, y))


@step
def multiply_shared(w: Workspace, v: Pointer, columns: Pointer, count: int) -> None:
    """`v` is zero in all but the listed columns."""
    if w.shared.sparse_rows:
        _multiply_slices(w, v)
    else:
        _sum_columns(w, w.rows, (v, columns, count))


@step
def set_changed_columns_aside(lp: Lp, scratch: Scratch, v: Pointer) -> None:
    """Moves their part of `v` into `scratch.set_aside`."""
    for k in span(0, lp.changed_count, 1):
        scratch.set_aside[k], v[lp.changed_column[k]] = v[lp.changed_column[k]], 0.0


@per_lane_too(lambda w, v: None)
def _multiply_with_changes(w: Workspace, v: Pointer) -> None:
    lp = w.lp
    set_changed_columns_aside(lp, w.scratch, v)
    count = 0 if w.shared.sparse_rows else list_nonzeros(w.terms, v, w.columns)
    multiply_shared(w, v, w.terms.listed, count)
    activity = shifted(v, w.columns)
    for k in span(0, lp.changed_count, 1):
        v[lp.changed_column[k]] = w.scratch.set_aside[k]
        for i in span(0, w.rows, WIDTH):
            entries, factor = load(lp.own_columns, k * w.rows + i), splat(w.scratch.set_aside[k])
            product, size = load(activity, i), load(w.answer.activity_size, i)
            product, size = _add_terms(entries, factor, product, size)
            store(activity, i, product)
            store(w.answer.activity_size, i, size)


@per_lane_too(lambda shared, lp, answer, y: None)
def _price_sparse_rows(shared: SharedStart, lp: Lp, answer: Answer, y: Pointer) -> None:
    slices = shared.by_column_start, shared.by_column_index, shared.by_column_value
    _sum_slices(slices, answer.columns, y, answer.priced, answer.priced_size)
    for k in span(0, lp.changed_count, 1):
        product = size = splat(0.0)
        for i in span(0, answer.rows, WIDTH):
            entries = load(lp.own_columns, k * answer.rows + i)
            product, size = _add_terms(entries, load(y, i), product, size)
        j = lp.changed_column[k]
        answer.priced[j] = first(total(answer, product))
        answer.priced_size[j] = first(total(answer, size))


@step
def _add_terms(entry: Vec, factor: Vec, product: Vec, size: Vec) -> tuple[Vec, Vec]:
    return fma(entry, factor, product), fma(abs(entry), abs(factor), size)


@step
def _sum_slices(slices: Slices, length: int, v: Pointer, sums: Pointer, sizes: Pointer) -> None:
    start, index, entries = slices
    for i in span(0, length, WIDTH):
        product = size = splat(0.0)
        for k in span(start[i // WIDTH], start[i // WIDTH + 1], WIDTH):
            product, size = _add_terms(load(entries, k), gather(v, load(index, k)), product, size)
        store(sums, i, product)
        store(sizes, i, size)


@over_tiles
def _sum_columns(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def sum_tile(w: Workspace, i: int, job: tuple[Pointer, Pointer, int]) -> None:
        v, columns, count = job
        product = size = filled(load_tile(w.answer.activity_size, i), 0.0)
        for k in span(0, count, 1):
            entries = load_tile(w.shared.transposed, columns[k] * w.rows + i)
            product, size = _add_terms(entries, splat(v[columns[k]]), product, size)
        store(v, w.columns + i, product)
        store(w.answer.activity_size, i, size)

    return sum_tile


@over_tiles
def _price_rows(tile: Tile) -> Callable[..., None]:
    load_tile, given_tile = tile

    def price_tile(w: Workspace, j: int, priced_rows: tuple[Pointer, int]) -> None:
        answer = w.answer
        (rows, count), y = priced_rows, shifted(answer.dual, w.columns)
        priced = size = filled(load_tile(answer.priced, j), 0.0)
        for k in span(0, count, 1):
            entries = given_tile(w.lp, rows[k], j)
            priced, size = _add_terms(entries, of_row(w, y, rows[k]), priced, size)
        store(answer.priced, j, priced)
        store(answer.priced_size, j, size)

    return price_tile
