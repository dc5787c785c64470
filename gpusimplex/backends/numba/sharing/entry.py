"""One entry of a pool: a basis with its tableau, which any number of members read at once.

It also knows its values at the model's reference bounds, and its prices at the reference costs.
"""

from ....core.settings import AT_LOWER, AT_UPPER, AT_ZERO
from ..host.fields import BOUNDS_VARY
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
    sqrt,
    stage,
    step,
    store,
    transpose_in,
    where,
)
from ..steps.factors import own_tableau, stored_columns, stored_rows
from ..steps.lines import combine, list_lines, take_multipliers, without_noise
from ..workspace.fields import Workspace
from ..workspace.layout import copy, fill_with, only, total

UNPROVED = -1  # an entry's status until a member has ended in it
LARGEST_SIZE, SHARE_OF_SIZE, LARGEST_X = range(3)  # in an entry's numbers


@step
def part(w: Workspace, entry: int, offset: int) -> Pointer:
    return shifted(w.entries, w.entry_start[entry] + offset)


@step
def integer_part(w: Workspace, entry: int, offset: int) -> Pointer:
    return integers_at(address_of(part(w, entry, offset)))


@step
def place_of(w: Workspace, variable: int, upper: bool) -> int:
    """Of a bound, counted from `w.cost`. An equality's is that of its upper bound."""
    return variable + w.place_stride * (2 if upper or variable >= w.columns + w.m_top else 1)


@step
def has_no_costs(w: Workspace) -> bool:
    return w.largest_cost == 0 and w.pool_mode == BOUNDS_VARY


@stage
def invent_costs(w: Workspace, entry: int) -> None:
    """With no costs, every basis scores the same and every dual pivot is degenerate. These steer
    instead: the entry is optimal for them, and they favour long columns, which are good pivots."""
    nonbasic = integer_part(w, entry, w.entry_nonbasic)
    for j in span(0, w.columns, WIDTH):
        code, weight = (
            gather(w.code, load(nonbasic, j)),
            load(part(w, entry, w.entry_column_weight), j),
        )
        side = where(code == AT_LOWER, 1.0, only(code == AT_UPPER, splat(-1.0)))
        store(part(w, entry, w.entry_reduced_cost), j, side / sqrt(weight))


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
    copy(w.basic, integer_part(w, entry, w.entry_basic), w.rows)
    copy(w.nonbasic, integer_part(w, entry, w.entry_nonbasic), w.columns)
    costs = w.working_cost if has_no_costs(w) else w.reduced_cost
    copy(costs, part(w, entry, w.entry_reduced_cost), w.columns)
    tableau, transposed = part(w, entry, w.entry_tableau), part(w, entry, w.entry_transposed)
    for k in span(0, w.rows * w.columns, WIDTH):
        store(tableau, k, without_noise(load(w.tableau, k)))
    _transpose(w, tableau, transposed)
    _weigh(w, tableau, w.rows, w.columns, part(w, entry, w.entry_row_weight))
    _weigh(w, transposed, w.columns, w.rows, part(w, entry, w.entry_column_weight))
    list_lines(stored_rows(w, part(w, entry, 0)), w.rows)
    list_lines(stored_columns(w, part(w, entry, 0)), w.columns)
    _store_reference_values(w, entry)
    _store_reference_prices(w, entry)


@step
def _transpose(w: Workspace, tableau: Pointer, target: Pointer) -> None:
    for i in span(0, w.rows, WIDTH):
        for j in span(0, w.columns, WIDTH):
            transpose_in(shifted(tableau, i * w.columns + j), w.columns, WIDTH, w.change)
            for k in span(0, WIDTH, 1):
                store(target, (j + k) * w.rows + i, load(w.change, k * WIDTH))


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
    for j in span(0, w.columns, 1):
        variable, values[j] = nonbasic[j], 0.0
        if w.code[variable] != AT_ZERO:
            place = place_of(w, variable, w.code[variable] == AT_UPPER)
            values[j] = w.reference_value[place] * w.per_unit[variable]
    columns, count = stored_columns(w, part(w, entry, 0)), take_multipliers(w, values, w.columns)
    combine(w, part(w, entry, w.entry_value), w.zeros, w.ones, columns, count)


@step
def _store_reference_prices(w: Workspace, entry: int) -> None:
    basic, costs = integer_part(w, entry, w.entry_basic), part(w, entry, w.entry_basic_cost)
    for i in span(0, w.rows, WIDTH):
        store(costs, i, gather(w.reference_value, load(basic, i)) * gather(w.unit, load(basic, i)))
    rows, count = stored_rows(w, part(w, entry, 0)), take_multipliers(w, costs, w.rows)
    combine(w, part(w, entry, w.entry_priced), w.zeros, w.ones, rows, count)
