"""A member's tableau as a read-only one, its base, plus the two factors of each pivot.

    tableau = row_kept · base · column_kept + Σ column factor ⊗ row factor

A pivot replaces one row and one column, so it zeroes them in all that came before. An iteration
builds the one row and the one column that it needs, and passes over every factor whose multiplier
is zero: in a sparse model, most of them. For ONE_MEMBER only.
"""

from collections.abc import Callable

from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    address_of,
    first,
    floats_at,
    fma,
    load,
    maximum,
    shifted,
    span,
    splat,
    stage,
    step,
    store,
)
from ..workspace.fields import Workspace
from ..workspace.layout import denoised, list_nonzeros, per_lane_too, total
from ..workspace.shape import LINE
from ..workspace.tiles import Tile, over_tiles
from .variables import Pivot

_STORED_NOISE = 1e-14  # left in a stored tableau or factor, it would make the zeros cost work


@per_lane_too(lambda w: False)
def is_factored(w: Workspace) -> bool:
    return w.factored != 0


@step
def column_factor(w: Workspace, t: int) -> Pointer:
    return shifted(w.column_factors, t * (w.rows + LINE))


@step
def row_factor(w: Workspace, t: int) -> Pointer:
    return shifted(w.row_factors, t * (w.columns + LINE))


@step
def without_noise(entries: Vec) -> Vec:
    return denoised(entries, splat(_STORED_NOISE))


@step
def list_line(w: Workspace, count: int, line: Pointer, multiplier: float) -> int:
    """Appends a line for `combine` unless its multiplier is zero, with no branch."""
    w.line[count], w.multiplier[count] = address_of(line), multiplier
    return count + (multiplier != 0)


@over_tiles
def _combine(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def combine_tile(w: Workspace, j: int, job: tuple[Pointer, Pointer, Pointer, int]) -> None:
        target, start, kept, count = job
        entries = load_tile(start, j) * load_tile(kept, j)
        for k in span(0, count, 1):
            entries = fma(w.multiplier[k], load_tile(floats_at(w.line[k]), j), entries)
        store(target, j, entries)

    return combine_tile


@stage
def combine(
    w: Workspace, target: Pointer, start: Pointer, kept: Pointer, length: int, count: int
) -> None:
    """`target = start · kept + Σ multiplier · line`."""
    _combine(w, length, (target, start, kept, count))


@per_lane_too(lambda w, i, target: None)
def build_row(w: Workspace, i: int, target: Pointer) -> None:
    count = 0
    for t in span(0, w.factor_count, 1):
        count = list_line(w, count, row_factor(w, t), column_factor(w, t)[i])
    start = shifted(w.base, w.entry_tableau + i * w.columns) if w.row_kept[i] else w.zeros
    combine(w, target, start, w.column_kept, w.columns, count)


@per_lane_too(lambda w, j, target: None)
def build_column(w: Workspace, j: int, target: Pointer) -> None:
    count = 0
    for k in span(0, w.long_count, 1):
        t = w.long_factor[k]
        count = list_line(w, count, column_factor(w, t), row_factor(w, t)[j])
    start = shifted(w.base, w.entry_transposed + j * w.rows) if w.column_kept[j] else w.zeros
    combine(w, target, start, w.row_kept, w.rows, count)
    for k in span(0, w.factor_count - w.long_count, 1):
        t, i = w.short_factor[k], w.short_row[k]
        target[i] += column_factor(w, t)[i] * row_factor(w, t)[j]


@step
def count_factor(w: Workspace, only_row: int) -> None:
    """A short column factor has one entry, in `only_row`, as when a slack replaces a surplus."""
    short = w.factor_count - w.long_count
    w.short_factor[short], w.short_row[short] = w.factor_count, only_row
    w.long_factor[w.long_count] = w.factor_count
    w.factor_count, w.long_count = w.factor_count + 1, w.long_count + (only_row < 0)


@step
def list_lines(w: Workspace, lines: Pointer, stride: int, multipliers: Pointer, length: int) -> int:
    count = list_nonzeros(w, multipliers, length)
    for k in span(0, count, 1):
        w.line[k] = address_of(shifted(lines, w.listed[k] * stride))
        w.multiplier[k] = multipliers[w.listed[k]]
    return count


@step
def _dot(w: Workspace, one: Pointer, other: Pointer, length: int) -> float:
    product = splat(0.0)
    for k in span(0, length, WIDTH):
        product = fma(load(one, k), load(other, k), product)
    return first(total(w, product))


@stage
def _times(w: Workspace, v: Pointer, target: Pointer, usual: bool, transposed: bool) -> None:
    """The entry knows its product with the `usual` vector, so only what differs costs work."""
    length, known, known_product = w.columns, w.entry_nonbasic_value, w.entry_value
    other, lines, kept, other_kept = w.rows, w.entry_transposed, w.column_kept, w.row_kept
    inner, outer = w.row_factors, w.column_factors
    if transposed:
        length, other, kept, other_kept, inner, outer = (
            other,
            length,
            other_kept,
            kept,
            outer,
            inner,
        )
        known, known_product, lines = w.entry_basic_cost, w.entry_priced, w.entry_tableau
    reference = shifted(w.base, known) if usual else w.zeros
    for k in span(0, length, WIDTH):
        store(w.rate, k, load(v, k) * load(kept, k) - load(reference, k))
    count = list_lines(w, shifted(w.base, lines), other, w.rate, length)
    combine(w, target, shifted(w.base, known_product) if usual else w.zeros, w.ones, other, count)
    count = 0
    for t in span(0, w.factor_count, 1):
        multiplier = _dot(w, shifted(inner, t * (length + LINE)), v, length)
        count = list_line(w, count, shifted(outer, t * (other + LINE)), multiplier)
    if w.factor_count:
        combine(w, target, target, other_kept, other, count)


@per_lane_too(lambda w, by_column, by_row, usual: None)
def factored_times(w: Workspace, by_column: Pointer, by_row: Pointer, usual: bool) -> None:
    _times(w, by_column, by_row, usual, False)


@per_lane_too(lambda w, by_row, by_column, usual: None)
def factored_transposed_times(
    w: Workspace, by_row: Pointer, by_column: Pointer, usual: bool
) -> None:
    _times(w, by_row, by_column, usual, True)


@step
def _store_factor(w: Workspace, source: Pointer, target: Pointer, length: int) -> Vec:
    """Returns its squared length."""
    squares = splat(0.0)
    for k in span(0, length, WIDTH):
        entries = without_noise(load(source, k))
        store(target, k, entries)
        squares = fma(entries, entries, squares)
    return total(w, squares)


@step
def _raise_weights(weights: Pointer, factor: Pointer, length: int, pivot_weight: Vec) -> None:
    """As Devex does. The weights start exact, and that of the pivot's own line is exact again."""
    for k in span(0, length, WIDTH):
        entries = load(factor, k)
        store(weights, k, maximum(entries * entries * pivot_weight, load(weights, k)))


@stage
def _add_pivot(w: Workspace, row: int, column: int, entry: float, in_dual: bool) -> None:
    for t in span(0, w.factor_count, 1):
        column_factor(w, t)[row] = row_factor(w, t)[column] = 0.0
    w.row_kept[row] = w.column_kept[column] = 0.0
    by_row, by_column = column_factor(w, w.factor_count), row_factor(w, w.factor_count)
    w.pivot_column[row], w.pivot_row[column] = 0.0, 1 / entry
    other_squares = _store_factor(w, w.pivot_column, by_row, w.rows)
    by_row[row], column_squares = 1.0, 1.0 + other_squares
    count_factor(w, -1 if first(other_squares) else row)
    row_squares = _store_factor(w, w.pivot_row, by_column, w.columns)
    if in_dual:
        _raise_weights(w.row_weight, by_row, w.rows, 1.0 + row_squares)
        w.row_weight[row] = 1.0 + first(row_squares)
    else:
        _raise_weights(w.column_weight, by_column, w.columns, column_squares + entry * entry)
        w.column_weight[column] = 1.0 + first(column_squares) / (entry * entry)
    if w.factor_count == w.most_factors:
        own_tableau(w)


@per_lane_too(lambda w, pivot, in_dual: None)
def add_pivot(w: Workspace, pivot: Pivot, in_dual: bool) -> None:
    """From the pivot column and the turned pivot row."""
    _add_pivot(w, first(pivot.row), first(pivot.column), first(pivot.entry), in_dual)


@stage
def own_tableau(w: Workspace) -> None:
    """From here on the member has a dense tableau of its own."""
    for i in span(0, w.rows if w.factored else 0, 1):
        build_row(w, i, shifted(w.tableau, i * w.columns))
    w.factored = 0
