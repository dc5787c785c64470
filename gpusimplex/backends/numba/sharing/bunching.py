"""Settles a member from a pool entry with no pivot, where only bounds vary.

An optimal entry's duals were verified with the member that made it, and hold for all. Its basic
columns are a linear map of the bounds, so a member needs one product, and its own proof of
feasibility and of a closed gap.
"""

from collections.abc import Callable

from ....core.settings import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    INFEASIBLE,
    INFINITE_BOUND,
    OPTIMAL,
    VALUE_NOISE,
)
from ..simd import (
    WIDTH,
    fma,
    gather,
    load,
    maximum,
    minimum,
    scatter,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..steps.products import multiply_shared
from ..steps.verify import (
    add_column_terms,
    check_rows,
    no_objectives,
    objectives_agree,
    on_side,
    rounding_is_under,
    totals,
)
from ..steps.write_out import emit_vectors
from ..workspace.fields import Workspace
from ..workspace.layout import (
    clip,
    copy,
    denoised,
    emit_number,
    fetch,
    fill_with,
    greatest,
    largest_of,
    only,
)
from ..workspace.tiles import Tile, over_tiles
from .entry import integer_part, part
from .pool import list_changes

# A hit saves the work of several misses. With no credit left, the attempts stop.
FIRST_CREDIT, _HIT_CREDIT, _MOST_CREDIT = 12, 6, 200
_TIE = 1e-10
_MOST_TIES = 8
_LB, _UB, _ROW_LB, _ROW_UB = 1, 2, 4, 8  # the bits of `w.varying`


@step
def find_varying_bounds(w: Workspace) -> None:
    """Once a chunk, from a member that has been read. What a chunk shares may still differ from
    the reference."""
    lower, upper, rows = w.place_stride, 2 * w.place_stride, w.columns
    w.varying = (
        _LB * (w.lb_stride != 0 or differs_from_reference(w, lower, w.columns))
        | _UB * (w.ub_stride != 0 or differs_from_reference(w, upper, w.columns))
        | _ROW_LB * (w.row_lb_stride != 0 or differs_from_reference(w, lower + rows, w.rows))
        | _ROW_UB
        * (w.row_ub_stride + w.b_eq_stride != 0 or differs_from_reference(w, upper + rows, w.rows))
    )


@stage
def differs_from_reference(w: Workspace, start: int, length: int) -> bool:
    differs = splat(False)
    for place in span(start, start + length, WIDTH):
        differs |= load(w.cost, place) != load(w.reference, place)
    return some(differs)


@step
def read_varying_bounds(w: Workspace) -> None:
    """And lists their changes. The rest is still there from the last member read in full."""
    bottom, equalities = w.columns + w.m_top, w.m - w.m_top
    if w.lb_stride:
        fetch(w, w.given_lb, w.lb_stride, w.n, w.lower)
    if w.ub_stride:
        fetch(w, w.given_ub, w.ub_stride, w.n, w.upper)
    if w.row_lb_stride:
        fetch(w, w.given_row_lb, w.row_lb_stride, w.m_top, shifted(w.lower, w.columns))
    if w.row_ub_stride:
        fetch(w, w.given_row_ub, w.row_ub_stride, w.m_top, shifted(w.upper, w.columns))
    fetch(w, w.given_b_eq, w.b_eq_stride, equalities, shifted(w.lower, bottom))
    fetch(w, w.given_b_eq, w.b_eq_stride, equalities, shifted(w.upper, bottom))

    lower, upper, w.place_count = w.place_stride, 2 * w.place_stride, 0
    if w.varying & _LB:
        list_changes(w, lower, lower + w.columns)
    if w.varying & _UB:
        list_changes(w, upper, upper + w.columns)
    if w.varying & _ROW_LB:
        list_changes(w, lower + w.columns, lower + w.columns + w.m_top)
    if w.varying & _ROW_UB:
        list_changes(w, upper + w.columns, upper + w.columns + w.rows)


@step
def settle(w: Workspace, entry: int) -> bool:
    """Tries the entry, then those that tie with it: they share its duals, but not its vertex."""
    if w.credit <= 0:
        return False
    floor, other = w.score[entry] - _TIE * abs(w.score[entry]), w.entry_count[0]
    candidate = entry
    for _ in span(0, _MOST_TIES, 1):
        if w.entry_status[candidate] == OPTIMAL and _is_proved(w, candidate):
            _write_settled(w, candidate)
            earn_credit(w)
            return True
        w.credit -= 1
        other -= 1
        while other >= 0 and (other == entry or not w.score[other] >= floor):
            other -= 1
        if other < 0:
            break
        candidate = other
    return False


@step
def earn_credit(w: Workspace) -> None:
    w.credit = min(w.credit + _HIT_CREDIT, _MOST_CREDIT)


@step
def _find_vertex(w: Workspace, entry: int) -> None:
    """Puts the basic columns into `w.value`."""
    column_of_place = integer_part(w, entry, w.entry_column_of_place)
    nonbasic, count = integer_part(w, entry, w.entry_nonbasic), 0
    for f in span(0, w.place_count, 1):
        place = w.changed_place[f]
        w.line[count], w.listed[count] = column_of_place[place], place
        count += column_of_place[place] >= 0
    for k in span(0, count, 1):
        w.multiplier[k] = w.change[w.listed[k]] * w.per_unit[nonbasic[w.line[k]]]
    length = (w.entry_structurals[entry] + WIDTH - 1) & -WIDTH
    _move_basic_columns(w, length, (entry, count))
    basic, noise = (
        integer_part(w, entry, w.entry_basic),
        VALUE_NOISE * largest_of(w, w.basic_value, length),
    )
    for i in span(0, length, WIDTH):
        variable = load(basic, i)
        scatter(
            w.value, variable, denoised(load(w.basic_value, i), noise) * gather(w.unit, variable)
        )


@over_tiles
def _move_basic_columns(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def move_tile(w: Workspace, i: int, job: tuple[int, int]) -> None:
        entry, count = job
        columns, value = (
            part(w, entry, w.entry_transposed + i),
            load_tile(part(w, entry, w.entry_value), i),
        )
        for k in span(0, count, 1):
            value = fma(w.multiplier[k], load_tile(columns, w.line[k] * w.rows), value)
        store(w.basic_value, i, value)

    return move_tile


@step
def _is_proved(w: Workspace, entry: int) -> bool:
    _find_vertex(w, entry)
    duals, sides = part(w, entry, w.entry_dual), part(w, entry, w.entry_side)
    sound, sums, largest_x = splat(True), no_objectives(), splat(0.0)
    for j in span(0, w.columns, WIDTH):
        lower, upper = load(w.lower, j), load(w.upper, j)
        basic = only(load(part(w, entry, w.entry_code), j) == BASIC, load(w.value, j))
        inside = clip(basic, lower, upper)
        x = on_side(load(sides, j), inside, lower, upper) + 0.0
        store(w.value, j, x)
        # The rows would refuse a column that was clipped by much, but this saves their product.
        sound &= (lower <= upper) & ((load(sides, j) != 0.0) | (abs(inside - basic) <= w.tol))
        sums = add_column_terms(sums, load(w.cost, j) * x, w.sense * load(duals, j) * x)
        largest_x = maximum(abs(x), largest_x)
    if some(~sound):
        return False
    multiply_shared(w, w.value)
    largest_x, y, sides = (
        greatest(w, largest_x),
        shifted(duals, w.columns),
        shifted(sides, w.columns),
    )
    feasible, on_bounds, sums = check_rows(w, y, w.sense, sides, largest_x, sums)
    sums, floor = totals(w, sums), minimum(w.largest_cost * largest_x, 1.0)
    w.fun = sums.primal
    # Huge values are left to the full proof, which looks into why they are huge.
    sound = rounding_is_under(sums, w.verify_tol, floor) & (largest_x < INFINITE_BOUND)
    return not some(~(feasible & on_bounds & sound & objectives_agree(w, sums, floor)))


@step
def _write_settled(w: Workspace, entry: int) -> None:
    emit_number(w, splat(float(OPTIMAL)), w.out_status)
    emit_number(w, splat(0.0), w.out_nit)
    emit_number(w, fma(w.fun, w.sense, 0.0), w.out_fun)
    emit_vectors(w, w.value, part(w, entry, w.entry_dual), part(w, entry, w.entry_code))


@stage
def recall_ray(w: Workspace, entry: int) -> None:
    """Claims that the entry's ray proves the member infeasible."""
    copy(part(w, entry, w.entry_dual), w.dual, w.columns + w.rows)
    copy(part(w, entry, w.entry_code), w.code, w.columns + w.rows)
    fill_with(0.0, w.value, w.columns)
    w.status, w.witness_direction, w.nit = splat(float(INFEASIBLE)), splat(1.0), splat(0.0)


@stage
def prepare_to_settle(w: Workspace, entry: int) -> None:
    """Completes the entry of the answer just written, with its duals and the bound that each
    variable must be on: the lower where its side is positive, the upper where negative."""
    for k in span(0, w.columns + w.rows, WIDTH):
        dual, code = load(w.dual, k), load(w.code, k)
        if k < w.columns:  # what is left on a basic column would tie it to its bound
            dual = denoised(dual, only(code == BASIC, VALUE_NOISE * load(w.priced_size, k)))
        side = where(code == AT_LOWER, 1.0, where(code == AT_UPPER, -1.0, 0.0))
        store(part(w, entry, w.entry_dual), k, dual)
        store(part(w, entry, w.entry_side), k, where(dual != 0.0, w.sense * dual, side))
    earn_credit(w)
