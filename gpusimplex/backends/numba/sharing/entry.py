"""One entry of a pool: a basis with its tableau, which any number of members read at once.

The basic columns have the first rows, and each nonbasic column the slot of its own number. The
entry also knows its values at the model's reference bounds, and its prices at the reference costs.
"""

from ....core.settings import AT_UPPER, AT_ZERO
from ..simd import (
    WIDTH,
    Pointer,
    address_of,
    first,
    fma,
    gather,
    integers_at,
    load,
    shifted,
    span,
    splat,
    stage,
    step,
    store,
    transpose_in,
)
from ..steps.factors import combine, list_lines, own_tableau, without_noise
from ..workspace.fields import Workspace
from ..workspace.layout import copy, fill_with, total

UNPROVED = -1  # an entry's status until a member has ended in it


@step
def part(w: Workspace, entry: int, offset: int) -> Pointer:
    return shifted(w.entries, entry * w.entry_words + offset)


@step
def integer_part(w: Workspace, entry: int, offset: int) -> Pointer:
    return integers_at(address_of(part(w, entry, offset)))


@step
def place_of(w: Workspace, variable: int, upper: bool) -> int:
    """Of a bound, counted from `w.cost`. An equality's is that of its upper bound."""
    return variable + w.place_stride * (2 if upper or variable >= w.columns + w.m_top else 1)


@step
def start_from(w: Workspace, entry: int) -> None:
    """Copies the entry's vectors, but not its tableau."""
    w.base, w.factored, w.factor_count = part(w, entry, 0), 1, 0
    copy_basis(w, entry)
    copy(part(w, entry, w.entry_row_weight), w.row_weight, w.rows)
    copy(part(w, entry, w.entry_column_weight), w.column_weight, w.columns)
    fill_with(1.0, w.row_kept, w.rows)
    fill_with(1.0, w.column_kept, w.columns)


@step
def copy_basis(w: Workspace, entry: int) -> None:
    copy(part(w, entry, w.entry_code), w.code, w.columns + w.rows)
    copy(integer_part(w, entry, w.entry_basic), w.basic, w.rows)
    copy(integer_part(w, entry, w.entry_nonbasic), w.nonbasic, w.columns)


@stage
def store_entry(w: Workspace, entry: int) -> None:
    """Of the member that has just been solved."""
    own_tableau(w)
    copy(w.code, part(w, entry, w.entry_code), w.columns + w.rows)
    _store_rows(w, entry)
    _order_columns(w, entry)
    tableau, transposed = part(w, entry, w.entry_tableau), part(w, entry, w.entry_transposed)
    _transpose(w, tableau, w.rows, w.columns, transposed)
    for i in span(0, w.rows, 1):
        w.line[i] = i
    _transpose(w, transposed, w.columns, w.rows, tableau)
    _weigh(w, tableau, w.rows, w.columns, part(w, entry, w.entry_row_weight))
    _weigh(w, transposed, w.columns, w.rows, part(w, entry, w.entry_column_weight))
    _store_reference_values(w, entry)
    _store_reference_prices(w, entry)


@step
def _store_rows(w: Workspace, entry: int) -> None:
    basic, structurals = integer_part(w, entry, w.entry_basic), 0
    for i in span(0, w.m, 1):
        structurals += w.basic[i] < w.columns
    w.entry_structurals[entry], front, back = structurals, 0, structurals
    for i in span(0, w.rows, 1):
        is_column = w.basic[i] < w.columns
        row, front, back = front if is_column else back, front + is_column, back + (not is_column)
        basic[row], source = w.basic[i], shifted(w.tableau, i * w.columns) if i < w.m else w.zeros
        target = part(w, entry, w.entry_tableau + row * w.columns)
        for j in span(0, w.columns, WIDTH):
            store(target, j, without_noise(load(source, j)))


@step
def _order_columns(w: Workspace, entry: int) -> None:
    """Leaves each column's new slot in `w.line`. A logical takes that of a basic column."""
    basic, nonbasic = (
        integer_part(w, entry, w.entry_basic),
        integer_part(w, entry, w.entry_nonbasic),
    )
    logicals = 0
    for j in span(0, w.columns, 1):
        variable = w.nonbasic[j]
        w.line[j] = variable if variable < w.columns else basic[logicals]
        nonbasic[w.line[j]] = variable
        logicals += variable >= w.columns


@stage
def _transpose(w: Workspace, source: Pointer, height: int, width: int, target: Pointer) -> None:
    """Column `j` becomes row `w.line[j]`."""
    for i in span(0, height, WIDTH):
        for j in span(0, width, WIDTH):
            transpose_in(shifted(source, i * width + j), width, WIDTH, w.change)
            for k in span(0, WIDTH, 1):
                store(target, w.line[j + k] * height + i, load(w.change, k * WIDTH))


@stage
def _weigh(w: Workspace, lines: Pointer, count: int, length: int, weights: Pointer) -> None:
    for i in span(0, count, 1):
        squares = splat(0.0)
        for k in span(i * length, (i + 1) * length, WIDTH):
            squares = fma(load(lines, k), load(lines, k), squares)
        weights[i] = 1.0 + first(total(w, squares))


@step
def _store_reference_values(w: Workspace, entry: int) -> None:
    nonbasic, values = (
        integer_part(w, entry, w.entry_nonbasic),
        part(w, entry, w.entry_nonbasic_value),
    )
    column_of_place = integer_part(w, entry, w.entry_column_of_place)
    for place in span(0, 3 * w.place_stride, WIDTH):
        store(column_of_place, place, splat(-1))
    for j in span(0, w.columns, 1):
        variable, values[j] = nonbasic[j], 0.0
        if w.code[variable] != AT_ZERO:
            place = place_of(w, variable, w.code[variable] == AT_UPPER)
            values[j], column_of_place[place] = w.reference_value[place] * w.per_unit[variable], j
            w.has_slope[place] = 1.0
    count = list_lines(w, part(w, entry, w.entry_transposed), w.rows, values, w.columns)
    combine(w, part(w, entry, w.entry_value), w.zeros, w.ones, w.rows, count)


@step
def _store_reference_prices(w: Workspace, entry: int) -> None:
    basic, costs = integer_part(w, entry, w.entry_basic), part(w, entry, w.entry_basic_cost)
    for i in span(0, w.rows, WIDTH):
        store(costs, i, gather(w.reference_value, load(basic, i)) * gather(w.unit, load(basic, i)))
    count = list_lines(w, part(w, entry, w.entry_tableau), w.columns, costs, w.rows)
    combine(w, part(w, entry, w.entry_priced), w.zeros, w.ones, w.columns, count)
