"""The caller's matrix times a vector, with the size of the terms of each sum.

A shared model has a transposed copy, and a sparse one in slices: WIDTH rows, or columns, side by
side, each padded to the longest. Columns in which a member differs from its model are read apart.
"""

from collections.abc import Callable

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
    stage,
    step,
    store,
)
from ..workspace.bands import band_height, band_of_zeros, given_band, row_totals
from ..workspace.fields import Workspace
from ..workspace.layout import lanes, list_nonzeros, nonzero_rows, of_row, per_lane_too, total
from ..workspace.tiles import Tile, over_tiles

Slices = tuple[Pointer, Pointer, Pointer]  # where each starts; the entries' indices and values


@stage
def multiply(w: Workspace, v: Pointer) -> None:
    """The rows of `v` become `A` times its columns; `w.activity_size`, the size of the terms."""
    if in_model(w):
        _multiply_with_changes(w, v)
        return
    activity = shifted(v, w.columns)
    for i in span(0, w.m, band_height(w)):
        product = size = band_of_zeros(w)
        for j in span(0, w.columns, WIDTH):
            product, size = _add_terms(given_band(w, i, j), load(v, j), product, size)
        store(activity, i * lanes(w), row_totals(w, product))
        store(w.activity_size, i * lanes(w), row_totals(w, size))


@step
def price_rows(w: Workspace) -> None:
    """`w.priced` becomes `Aᵀ` times the rows of `w.dual`; `w.priced_size`, its terms' size."""
    y = shifted(w.dual, w.columns)
    if in_model(w) and w.sparse_columns:
        _price_sparse_rows(w, y)
    else:
        _price_rows(w, w.columns, nonzero_rows(w, y))


@per_lane_too(lambda w: False)
def in_model(w: Workspace) -> bool:
    return w.in_model != 0


@step
def multiply_shared(w: Workspace, v: Pointer, columns: Pointer, count: int) -> None:
    """`v` is zero in all but the listed columns."""
    if w.sparse_rows:
        slices = w.by_row_start, w.by_row_index, w.by_row_value
        _sum_slices(slices, w.rows, v, shifted(v, w.columns), w.activity_size)
    else:
        _sum_columns(w, w.rows, (v, columns, count))


@step
def set_changed_columns_aside(w: Workspace, v: Pointer) -> None:
    """Moves their part of `v` into `w.multiplier`."""
    for k in span(0, w.changed_count, 1):
        w.multiplier[k], v[w.changed_column[k]] = v[w.changed_column[k]], 0.0


@per_lane_too(lambda w, v: None)
def _multiply_with_changes(w: Workspace, v: Pointer) -> None:
    set_changed_columns_aside(w, v)
    multiply_shared(w, v, w.listed, 0 if w.sparse_rows else list_nonzeros(w, v, w.columns))
    activity = shifted(v, w.columns)
    for k in span(0, w.changed_count, 1):
        v[w.changed_column[k]] = w.multiplier[k]
        for i in span(0, w.rows, WIDTH):
            entries, factor = load(w.own_columns, k * w.rows + i), splat(w.multiplier[k])
            product, size = _add_terms(entries, factor, load(activity, i), load(w.activity_size, i))
            store(activity, i, product)
            store(w.activity_size, i, size)


@per_lane_too(lambda w, y: None)
def _price_sparse_rows(w: Workspace, y: Pointer) -> None:
    slices = w.by_column_start, w.by_column_index, w.by_column_value
    _sum_slices(slices, w.columns, y, w.priced, w.priced_size)
    for k in span(0, w.changed_count, 1):
        product = size = splat(0.0)
        for i in span(0, w.rows, WIDTH):
            product, size = _add_terms(
                load(w.own_columns, k * w.rows + i), load(y, i), product, size
            )
        j = w.changed_column[k]
        w.priced[j], w.priced_size[j] = first(total(w, product)), first(total(w, size))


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
        product = size = filled(load_tile(w.activity_size, i), 0.0)
        for k in span(0, count, 1):
            entries = load_tile(w.transposed, columns[k] * w.rows + i)
            product, size = _add_terms(entries, splat(v[columns[k]]), product, size)
        store(v, w.columns + i, product)
        store(w.activity_size, i, size)

    return sum_tile


@over_tiles
def _price_rows(tile: Tile) -> Callable[..., None]:
    load_tile, given_tile = tile

    def price_tile(w: Workspace, j: int, priced_rows: tuple[Pointer, int]) -> None:
        (rows, count), y = priced_rows, shifted(w.dual, w.columns)
        priced = size = filled(load_tile(w.priced, j), 0.0)
        for k in span(0, count, 1):
            priced, size = _add_terms(
                given_tile(w, rows[k], j), of_row(w, y, rows[k]), priced, size
            )
        store(w.priced, j, priced)
        store(w.priced_size, j, size)

    return price_tile
