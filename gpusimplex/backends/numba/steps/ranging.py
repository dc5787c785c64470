"""The ranges of analysis/ranging.py, from the final tableau."""

from math import inf, nan

from ....core.settings import (
    BASIC,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    RANGE_NOISE,
    RANGE_NOISE_SHARE,
    RANGE_RATE,
    RAY_NOISE,
)
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    address_of,
    fma,
    load,
    maximum,
    minimum,
    positions,
    scatter,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..workspace.fields import Workspace
from ..workspace.layout import (
    anywhere,
    denoised,
    emit,
    index_of,
    lanes,
    largest_of,
    least,
    of_row,
    set_row,
    spread,
)

_TIE = 1 + 1e-9  # a row midway between its bounds is ranged on the upper one, however it rounds


@step
def wants_ranges(w: Workspace) -> bool:
    return address_of(w.out_cost_range) != 0


@stage
def write_ranges(w: Workspace) -> None:
    """After `write_out`, from a dense tableau. A member that is not optimal gets NaN, and so does
    one whose tolerances or tableau are too coarse to range it."""
    unsure = _erases_real_numbers(w)
    sure_from = RANGE_RATE * maximum(largest_of(w, w.tableau, w.m * w.columns), 1.0)
    _find_room(w)
    if _find_reach(w, sure_from):
        unsure |= _small_entry_blocks(w, sure_from)
    w.status = where(unsure, float(NUMERICAL_TROUBLE), w.status)
    by_variable = w.value, w.dual  # which have been written out: how far each may fall, and rise
    for side in span(0, 2, 1):
        by_row, by_column = (w.row_weight, w.column_weight) if side else (w.violation, w.gain)
        _spread_reach(w, by_row, by_column, w.rate if side else w.gap, side, by_variable[side])
    _write_cost_ranges(w)
    _write_rhs_ranges(w)


@step
def _erases_real_numbers(w: Workspace) -> Vec:
    erases = splat(False)
    for j in span(0, w.columns, WIDTH):
        erases |= _is_erased(load(w.reduced_cost, j), w.dual_tol)
        erases |= _erases_room(w, j, w.nonbasic_lower, w.nonbasic_value, w.nonbasic_upper)
    for i in span(0, w.rows, WIDTH):
        erases |= _erases_room(w, i, w.basic_lower, w.basic_value, w.basic_upper)
    return anywhere(w, erases)


@step
def _erases_room(w: Workspace, k: int, lower: Pointer, values: Pointer, upper: Pointer) -> Vec:
    value, tol = load(values, k), w.primal_tol
    gaps = _is_erased(value - load(lower, k), tol) | _is_erased(load(upper, k) - value, tol)
    return gaps | _is_erased(value, tol)


@step
def _is_erased(number: Vec, tol: Vec) -> Vec:
    return (abs(number) <= tol) & (abs(number) > minimum(RANGE_NOISE_SHARE * tol, RANGE_NOISE))


@step
def _find_room(w: Workspace) -> None:
    """How far each reduced cost may fall, `w.pivot_row`, and rise, `w.working_cost`; and how far
    each basic variable may, `w.gap` and `w.rate`."""
    for j in span(0, w.columns, WIDTH):
        d, value = denoised(load(w.reduced_cost, j), w.dual_tol), load(w.nonbasic_value, j)
        store(w.pivot_row, j, where(value < load(w.nonbasic_upper, j), maximum(d, 0.0), inf))
        store(w.working_cost, j, where(value > load(w.nonbasic_lower, j), maximum(-d, 0.0), inf))
        store(w.gain, j, splat(inf))
        store(w.column_weight, j, splat(inf))
    for i in span(0, w.rows, WIDTH):
        value = load(w.basic_value, i)
        store(w.gap, i, maximum(denoised(value - load(w.basic_lower, i), w.primal_tol), 0.0))
        store(w.rate, i, maximum(denoised(load(w.basic_upper, i) - value, w.primal_tol), 0.0))


@step
def _find_reach(w: Workspace, sure_from: Vec) -> bool:
    """The ratio test in both directions: how far a row's cost may fall, `w.violation`, and rise,
    `w.row_weight`; how far a column's value may, `w.gain` and `w.column_weight`. Returns whether it
    left out an entry that may be more than rounding."""
    left_out = splat(False)
    for i in span(0, w.m, 1):
        below, above, falls, rises = (
            of_row(w, w.gap, i),
            of_row(w, w.rate, i),
            splat(inf),
            splat(inf),
        )
        for j in span(0, w.columns, WIDTH):
            entry = load(w.tableau, i * w.columns + j)
            up, slowness = entry > 0.0, where(abs(entry) > sure_from, 1.0 / abs(entry), nan)
            left_out |= (abs(entry) > RAY_NOISE) & (abs(entry) <= sure_from)
            lower, higher = load(w.pivot_row, j), load(w.working_cost, j)
            falls = minimum(where(up, lower, higher) * slowness, falls)  # NaN never wins
            rises = minimum(where(up, higher, lower) * slowness, rises)
            store(w.gain, j, minimum(where(up, below, above) * slowness, load(w.gain, j)))
            store(
                w.column_weight,
                j,
                minimum(where(up, above, below) * slowness, load(w.column_weight, j)),
            )
        set_row(w, w.violation, i, least(w, falls))
        set_row(w, w.row_weight, i, least(w, rises))
    return some(left_out)


@stage
def _small_entry_blocks(w: Workspace, sure_from: Vec) -> Vec:
    """Whether one that was left out would shorten a range, were it real."""
    blocks = splat(False)
    for i in span(0, w.m, 1):
        below, above = of_row(w, w.gap, i), of_row(w, w.rate, i)
        falls, rises = of_row(w, w.violation, i), of_row(w, w.row_weight, i)
        for j in span(0, w.columns, WIDTH):
            entry = load(w.tableau, i * w.columns + j)
            up, speed = entry > 0.0, abs(entry)
            lower, higher = load(w.pivot_row, j), load(w.working_cost, j)
            cost = (where(up, lower, higher) < speed * falls) | (
                where(up, higher, lower) < speed * rises
            )
            side = where(up, below, above) < speed * load(w.gain, j)
            side |= where(up, above, below) < speed * load(w.column_weight, j)
            cost &= of_row(w, w.basic, i) < w.columns
            side &= load(w.nonbasic, j) >= w.columns
            blocks |= (cost | side) & (speed > RAY_NOISE) & (speed <= sure_from)
    return anywhere(w, blocks)


@step
def _spread_reach(
    w: Workspace, by_row: Pointer, by_column: Pointer, gaps: Pointer, side: int, target: Pointer
) -> None:
    """A column's is that of its cost, and a row's that of its activity."""
    costs = w.working_cost if side else w.pivot_row
    for j in span(0, w.columns, WIDTH):
        variable = load(w.nonbasic, j)
        scatter(target, variable, where(variable < w.columns, load(costs, j), load(by_column, j)))
    for i in span(0, w.rows, WIDTH):
        variable = load(w.basic, i)
        scatter(target, variable, where(variable < w.columns, load(by_row, i), load(gaps, i)))


@step
def _write_cost_ranges(w: Workspace) -> None:
    for j in span(0, w.columns, WIDTH):
        cost, per_unit = load(w.cost, j), load(w.per_unit, j)
        lowest, highest = cost - load(w.value, j) * per_unit, cost + load(w.dual, j) * per_unit
        _store_pair(w, j, lowest if w.sense > 0 else -highest, highest if w.sense > 0 else -lowest)
    emit(w, w.pairs, 2 * w.n, w.out_cost_range, 2 * w.n)


@step
def _write_rhs_ranges(w: Workspace) -> None:
    spread(w.nonbasic_value, w.nonbasic, w.columns, w.ray)
    spread(w.basic_value, w.basic, w.rows, w.ray)
    for k in span(w.columns, w.columns + w.rows, WIDTH):
        unit, lower, upper = load(w.unit, k), load(w.lower, k), load(w.upper, k)
        value, noise = load(w.ray, k) * unit, w.primal_tol * unit
        below, above = (
            maximum(denoised(value - lower, noise), 0.0),
            maximum(denoised(upper - value, noise), 0.0),
        )
        value = where(above == 0.0, upper, where(below == 0.0, lower, denoised(value, noise)))
        on_upper, equality = above <= below * _TIE, lower == upper
        tight = (load(w.code, k) != BASIC) & ((above == 0.0) | (below == 0.0))
        # A tight bound carries the row along, as far as its other bound; an equality moves whole.
        lowest, highest = value - load(w.value, k) * unit, value + load(w.dual, k) * unit
        lowest = where(on_upper & ~equality, maximum(lowest, lower), lowest)
        highest = where(~on_upper & ~equality, minimum(highest, upper), highest)
        # A slack bound may come as close as the activity, and recede without end.
        free = (lower == -inf) & (upper == inf)
        lowest = where(tight, lowest, where((on_upper & ~free) | equality, value, -inf))
        highest = where(tight, highest, where(~on_upper | equality, value, inf))
        _store_pair(w, k - w.columns, lowest, highest)
    emit(w, w.pairs, 2 * w.m, w.out_rhs_range, 2 * w.m)


@step
def _store_pair(w: Workspace, k: int, lowest: Vec, highest: Vec) -> None:
    place, factor = (
        positions(k) + index_of(w, positions(k)) * lanes(w),
        where(w.status == OPTIMAL, 1.0, nan),
    )
    scatter(w.pairs, place, fma(lowest, factor, 0.0))
    scatter(w.pairs, place + lanes(w), fma(highest, factor, 0.0))
