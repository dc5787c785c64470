"""The ranges of analysis/ranging.py, from the final tableau."""

from math import inf, nan

from ....core.settings import (
    BASIC,
    OPTIMAL,
    RANGE_NOISE,
    RANGE_NOISE_SHARE,
    RANGE_RATE,
    RAY_NOISE,
    Controls,
)
from ..host.records import Basis, Call, Lp, Ranging, Tableau, Workspace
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
from ..tableau.interface import whole_row
from ..workspace.layout import (
    anywhere,
    denoised,
    emit,
    greatest,
    index_of,
    lanes,
    least,
    of_row,
    set_row,
    spread,
)

_TIE = 1 + 1e-9  # a row midway between its bounds is ranged on the upper one, however it rounds


@step
def wants_ranges(call: Call) -> bool:
    return address_of(call.out_cost_range) != 0


@stage
def write_ranges(w: Workspace) -> None:
    """After `write_out` and `make_dense`. A member that is not optimal gets NaN, and so does
    one whose tolerances or tableau are too coarse to range it."""
    ranging = w.ranging
    unsure = _erases_real_numbers(w.basis)
    sure_from = RANGE_RATE * _largest_entry(w.tableau)
    _find_room(w.basis, ranging)
    if _find_reach(w.tableau, ranging, sure_from):
        unsure |= _small_entry_blocks(w.basis, w.tableau, ranging, sure_from)
    falls = ranging.cost_may_fall, ranging.column_may_fall, ranging.row_may_fall
    _spread_reach(w.basis, falls, ranging.value_may_fall, ranging.may_fall)
    rises = ranging.cost_may_rise, ranging.column_may_rise, ranging.row_may_rise
    _spread_reach(w.basis, rises, ranging.value_may_rise, ranging.may_rise)
    ranged = (w.progress.status == OPTIMAL) & ~unsure
    _write_cost_ranges(w.call, w.controls, w.lp, ranging, ranged)
    _write_rhs_ranges(w.call, w.lp, w.basis, ranging, ranged)


@step
def _largest_entry(tableau: Tableau) -> Vec:
    """Or 1, if that is larger."""
    largest = splat(1.0)
    for i in span(0, tableau.m, 1):
        row = whole_row(tableau, i)
        for j in span(0, tableau.columns, WIDTH):
            largest = maximum(abs(load(row, j)), largest)
    return greatest(tableau, largest)


@step
def _erases_real_numbers(basis: Basis) -> Vec:
    erases = splat(False)
    for j in span(0, basis.columns, WIDTH):
        erases |= _is_erased(load(basis.reduced_cost, j), basis.dual_tol)
        erases |= _erases_room(
            basis, j, basis.nonbasic_lower, basis.nonbasic_value, basis.nonbasic_upper
        )
    for i in span(0, basis.rows, WIDTH):
        erases |= _erases_room(basis, i, basis.basic_lower, basis.basic_value, basis.basic_upper)
    return anywhere(basis, erases)


@step
def _erases_room(basis: Basis, k: int, lower: Pointer, values: Pointer, upper: Pointer) -> Vec:
    value, tol = load(values, k), basis.primal_tol
    gaps = _is_erased(value - load(lower, k), tol) | _is_erased(load(upper, k) - value, tol)
    return gaps | _is_erased(value, tol)


@step
def _is_erased(number: Vec, tol: Vec) -> Vec:
    return (abs(number) <= tol) & (abs(number) > minimum(RANGE_NOISE_SHARE * tol, RANGE_NOISE))


@step
def _find_room(basis: Basis, ranging: Ranging) -> None:
    """How far each reduced cost, and each basic variable, may fall and rise."""
    for j in span(0, basis.columns, WIDTH):
        d = denoised(load(basis.reduced_cost, j), basis.dual_tol)
        value = load(basis.nonbasic_value, j)
        can_rise = value < load(basis.nonbasic_upper, j)
        store(ranging.cost_may_fall, j, where(can_rise, maximum(d, 0.0), inf))
        can_fall = value > load(basis.nonbasic_lower, j)
        store(ranging.cost_may_rise, j, where(can_fall, maximum(-d, 0.0), inf))
        store(ranging.column_may_fall, j, splat(inf))
        store(ranging.column_may_rise, j, splat(inf))
    for i in span(0, basis.rows, WIDTH):
        value = load(basis.basic_value, i)
        below = maximum(denoised(value - load(basis.basic_lower, i), basis.primal_tol), 0.0)
        store(ranging.value_may_fall, i, below)
        above = maximum(denoised(load(basis.basic_upper, i) - value, basis.primal_tol), 0.0)
        store(ranging.value_may_rise, i, above)


@step
def _find_reach(tableau: Tableau, ranging: Ranging, sure_from: Vec) -> bool:
    """The ratio test in both directions: how far a row's cost, and a column's value, may fall and
    rise. Returns whether it left out an entry that may be more than rounding."""
    left_out = splat(False)
    for i in span(0, ranging.m, 1):
        row, below = whole_row(tableau, i), of_row(ranging, ranging.value_may_fall, i)
        above = of_row(ranging, ranging.value_may_rise, i)
        falls = rises = splat(inf)
        for j in span(0, ranging.columns, WIDTH):
            entry = load(row, j)
            up, slowness = entry > 0.0, where(abs(entry) > sure_from, 1.0 / abs(entry), nan)
            left_out |= (abs(entry) > RAY_NOISE) & (abs(entry) <= sure_from)
            lower, higher = load(ranging.cost_may_fall, j), load(ranging.cost_may_rise, j)
            falls = minimum(where(up, lower, higher) * slowness, falls)  # NaN never wins
            rises = minimum(where(up, higher, lower) * slowness, rises)
            fall = minimum(where(up, below, above) * slowness, load(ranging.column_may_fall, j))
            store(ranging.column_may_fall, j, fall)
            rise = minimum(where(up, above, below) * slowness, load(ranging.column_may_rise, j))
            store(ranging.column_may_rise, j, rise)
        set_row(ranging, ranging.row_may_fall, i, least(ranging, falls))
        set_row(ranging, ranging.row_may_rise, i, least(ranging, rises))
    return some(left_out)


@stage
def _small_entry_blocks(basis: Basis, tableau: Tableau, ranging: Ranging, sure_from: Vec) -> Vec:
    """Whether one that was left out would shorten a range, were it real."""
    blocks = splat(False)
    for i in span(0, ranging.m, 1):
        row, below = whole_row(tableau, i), of_row(ranging, ranging.value_may_fall, i)
        above = of_row(ranging, ranging.value_may_rise, i)
        falls = of_row(ranging, ranging.row_may_fall, i)
        rises = of_row(ranging, ranging.row_may_rise, i)
        for j in span(0, ranging.columns, WIDTH):
            entry = load(row, j)
            up, speed = entry > 0.0, abs(entry)
            lower, higher = load(ranging.cost_may_fall, j), load(ranging.cost_may_rise, j)
            cost = where(up, lower, higher) < speed * falls
            cost |= where(up, higher, lower) < speed * rises
            side = where(up, below, above) < speed * load(ranging.column_may_fall, j)
            side |= where(up, above, below) < speed * load(ranging.column_may_rise, j)
            cost &= of_row(ranging, basis.basic, i) < ranging.columns
            side &= load(basis.nonbasic, j) >= ranging.columns
            blocks |= (cost | side) & (speed > RAY_NOISE) & (speed <= sure_from)
    return anywhere(ranging, blocks)


@stage
def _spread_reach(basis: Basis, found: tuple[Pointer, ...], gaps: Pointer, target: Pointer) -> None:
    """A column's is that of its cost, and a row's that of its activity."""
    costs, by_column, by_row = found
    for j in span(0, basis.columns, WIDTH):
        variable = load(basis.nonbasic, j)
        reach = where(variable < basis.columns, load(costs, j), load(by_column, j))
        scatter(target, variable, reach)
    for i in span(0, basis.rows, WIDTH):
        variable = load(basis.basic, i)
        scatter(target, variable, where(variable < basis.columns, load(by_row, i), load(gaps, i)))


@step
def _write_cost_ranges(
    call: Call, controls: Controls, lp: Lp, ranging: Ranging, ranged: Vec
) -> None:
    for j in span(0, ranging.columns, WIDTH):
        cost, inverse_scale = load(lp.cost, j), load(lp.inverse_scale, j)
        lowest = cost - load(ranging.may_fall, j) * inverse_scale
        highest = cost + load(ranging.may_rise, j) * inverse_scale
        if controls.sense < 0:
            lowest, highest = -highest, -lowest
        _store_pair(ranging, ranged, j, lowest, highest)
    emit(call, ranging.pairs, 2 * ranging.n, call.out_cost_range, 2 * ranging.n)


@step
def _write_rhs_ranges(call: Call, lp: Lp, basis: Basis, ranging: Ranging, ranged: Vec) -> None:
    spread(basis.nonbasic_value, basis.nonbasic, basis.columns, ranging.vertex)
    spread(basis.basic_value, basis.basic, basis.rows, ranging.vertex)
    for k in span(basis.columns, basis.columns + basis.rows, WIDTH):
        scale, lower, upper = load(lp.scale, k), load(lp.lower, k), load(lp.upper, k)
        value, noise = load(ranging.vertex, k) * scale, basis.primal_tol * scale
        below = maximum(denoised(value - lower, noise), 0.0)
        above = maximum(denoised(upper - value, noise), 0.0)
        value = where(above == 0.0, upper, where(below == 0.0, lower, denoised(value, noise)))
        on_upper, equality = above <= below * _TIE, lower == upper
        tight = (load(basis.basis_status, k) != BASIC) & ((above == 0.0) | (below == 0.0))
        # A tight bound carries the row along, as far as its other bound; an equality moves whole.
        lowest = value - load(ranging.may_fall, k) * scale
        highest = value + load(ranging.may_rise, k) * scale
        lowest = where(on_upper & ~equality, maximum(lowest, lower), lowest)
        highest = where(~on_upper & ~equality, minimum(highest, upper), highest)
        # A slack bound may come as close as the activity, and recede without end.
        free = (lower == -inf) & (upper == inf)
        lowest = where(tight, lowest, where((on_upper & ~free) | equality, value, -inf))
        highest = where(tight, highest, where(~on_upper | equality, value, inf))
        _store_pair(ranging, ranged, k - basis.columns, lowest, highest)
    emit(call, ranging.pairs, 2 * basis.m, call.out_rhs_range, 2 * basis.m)


@step
def _store_pair(ranging: Ranging, ranged: Vec, k: int, lowest: Vec, highest: Vec) -> None:
    place = positions(k) + index_of(ranging, positions(k)) * lanes(ranging)
    mark = where(ranged, 1.0, nan)
    scatter(ranging.pairs, place, fma(lowest, mark, 0.0))
    scatter(ranging.pairs, place + lanes(ranging), fma(highest, mark, 0.0))
