"""The two phases. They take turns, as shifting a cost or a bound may undo the other."""

from math import inf

from ....core.settings import (
    AT_LOWER,
    AT_UPPER,
    COST_SHIFT,
    INFEASIBLE,
    ITERATION_LIMIT,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    TIE_BREAK,
    UNBOUNDED,
)
from ..host.records import Basis, Call, Precise, Progress, Record, Tableau, Terms, Workspace
from ..simd import (
    WIDTH,
    Pointer,
    first,
    fma,
    is_set,
    load,
    maximum,
    minimum,
    some,
    span,
    splat,
    sqrt,
    stage,
    step,
    store,
    where,
)
from ..steps.degeneracy import free_side, jitter
from ..steps.progress import end_with, end_with_ray
from ..steps.reduced_cost import choose_entering, find_improving
from ..tableau.interface import weigh_columns
from ..workspace.layout import every_lane, fill_with, least, list_nonzeros, only, total
from .noise import find_real_reduced_costs, read_real_column, read_real_row
from .shifting import (
    ROUNDING_ONLY,
    WHOLE_ALLOWANCE,
    find_row_allowance,
    spread_violation,
    the_costs,
    the_rows,
)
from .tableau import exchange_precisely, find_reduced_costs, find_vertex


@stage
def precise_simplex(w: Workspace) -> None:
    infeasible = find_vertex(w)
    while _goes_on(w.call, w.progress):
        if infeasible:
            _set_working_costs(w)
        while infeasible and _goes_on(w.call, w.progress):
            _dual_iteration(w)
            infeasible = find_vertex(w)
        fill_with(0.0, w.precise.tie_offset, w.rows)
        while not infeasible and _goes_on(w.call, w.progress):
            if not _primal_iteration(w):
                return
            infeasible = find_vertex(w)


@step
def _goes_on(call: Call, progress: Progress) -> bool:
    if first(progress.shift_count) > 20 + 2 * (progress.m + progress.n) or is_set(call.stop):
        end_with(progress, every_lane(), NUMERICAL_TROUBLE)
    return first(progress.status) == OPTIMAL


@step
def _dual_iteration(w: Workspace) -> None:
    basis = w.basis
    row = _choose_leaving(basis, w.tableau, w.terms)
    direction = 1.0 if w.precise.below[row] < 0 else -1.0
    read_real_row(basis, w.tableau, w.precise, w.terms, row, direction)
    column = _dual_ratio_test(basis, w.tableau, w.precise)
    if _shifts_bounds(w, row, column):
        return
    if _decide(w.progress, column >= 0, row, direction, INFEASIBLE):
        _pivot(basis, w.tableau, w.precise, row, column, AT_LOWER if direction > 0 else AT_UPPER)
        entering_cost, basis.working_cost[column] = basis.working_cost[column], 0.0
        for j in span(0, w.columns, WIDTH):
            scaled_row = load(w.tableau.entries, row * w.columns + j)
            cost = fma(entering_cost, scaled_row, load(basis.working_cost, j))
            store(basis.working_cost, j, cost)


@step
def _shifts_bounds(w: Workspace, row: int, column: int) -> bool:
    """More conflicts than rows are taking turns: pivot if that helps, or else let one stand.
    If the proof refuses that, the last attempt takes the conflict as real."""
    violation, shift_count = w.basis.violation[row], first(w.progress.shift_count)
    if (column >= 0 or w.controls.literal) and shift_count > w.m:
        return False
    find_row_allowance(w.controls, w.lp, w.basis, w.precise)
    spends = WHOLE_ALLOWANCE if column < 0 else ROUNDING_ONLY
    rows, own = the_rows(w.lp, w.precise), w.basis.basic[row]
    taken_up = spread_violation(w, rows, own, violation, spends, w.precise.bound_shift)
    if taken_up and shift_count > 2 * w.m:
        w.precise.ignored_violation = 2 * violation
    return taken_up


@step
def _primal_iteration(w: Workspace) -> bool:
    """Returns whether there was anything to improve."""
    basis, precise = w.basis, w.precise
    find_real_reduced_costs(w)
    basis.dual_tol = splat(0.0)
    if not some(find_improving(basis)):
        return False
    weigh_columns(w.tableau)
    entering, d = choose_entering(basis, w.tableau, w.progress)
    column, direction = first(entering.variable.slot), first(entering.direction)
    own_step = abs(first(entering.bound - entering.variable.value))
    read_real_column(basis, w.tableau, precise, column, direction)
    distance, row = _primal_ratio_test(w.tableau, w.progress, precise)
    blocked = min(distance, own_step) < inf
    violation, shift_count = abs(first(d)), first(w.progress.shift_count)
    if not blocked and spread_violation(
        w,
        the_costs(w.lp, precise),
        basis.nonbasic[column],
        violation,
        WHOLE_ALLOWANCE,
        precise.cost_shift,
    ):
        precise.ignored_cost = 2 * violation if shift_count > 2 * w.n else precise.ignored_cost
        return True
    if _decide(w.progress, blocked, column, direction, UNBOUNDED):
        _move_perturbation(w.tableau, precise, row, direction, distance == 0)
        if own_step <= distance:
            basis.basis_status[basis.nonbasic[column]] = AT_UPPER if direction > 0 else AT_LOWER
        else:
            side = AT_LOWER if w.tableau.pivot_column[row] < 0 else AT_UPPER
            _pivot(basis, w.tableau, precise, row, column, side)
    return True


@step
def _choose_leaving(basis: Basis, tableau: Tableau, terms: Terms) -> int:
    row, best = 0, -1.0
    for k in span(0, list_nonzeros(terms, basis.violation, basis.rows), 1):
        i, squares = terms.listed[k], splat(0.0)
        for j in span(i * basis.columns, (i + 1) * basis.columns, WIDTH):
            squares = fma(load(tableau.entries, j), load(tableau.entries, j), squares)
        merit = basis.violation[i] / first(sqrt(1.0 + total(basis, squares)))
        if merit > best:
            row, best = i, merit
    return row


@step
def _cost_scale(precise: Precise) -> float:
    return precise.typical_cost if precise.typical_cost > 0 else 1.0


@step
def _set_working_costs(w: Workspace) -> None:
    find_reduced_costs(w.basis, w.tableau, w.precise, w.terms)
    for j in span(0, w.columns, WIDTH):
        side, d = free_side(w.basis, j), load(w.basis.reduced_cost, j)
        gap = where(side * d < 0.0, COST_SHIFT, 1.0) * abs(d)
        cost = side * (gap + TIE_BREAK * (gap + _cost_scale(w.precise)) * jitter(w.progress, j))
        store(w.basis.working_cost, j, cost)


@step
def _dual_ratio_test(basis: Basis, tableau: Tableau, precise: Precise) -> int:
    """The column, or -1. What is added to each gap makes the largest pivot win a near tie."""
    for j in span(0, basis.columns, WIDTH):
        rate, cost = load(tableau.pivot_row, j), load(basis.working_cost, j)
        end = where(rate > 0.0, load(basis.nonbasic_upper, j), load(basis.nonbasic_lower, j))
        gap = maximum(where(rate > 0.0, cost, -cost), 0.0) + TIE_BREAK / 100 * _cost_scale(precise)
        store(precise.ratio, j, where(load(basis.nonbasic_value, j) != end, gap / abs(rate), inf))
    return _least_ratio(basis, precise.ratio, basis.columns)[1]


@step
def _primal_ratio_test(tableau: Tableau, progress: Progress, precise: Precise) -> tuple[float, int]:
    """The step and its row."""
    for i in span(0, precise.rows, WIDTH):
        rate = load(tableau.pivot_column, i)
        gap = where(rate > 0.0, load(precise.above, i), load(precise.below, i))
        store(precise.ratio, i, where(rate != 0.0, gap / abs(rate), inf))
    distance, row = _least_ratio(precise, precise.ratio, precise.rows)
    return distance, _break_tie(tableau, progress, precise, precise.ratio) if distance == 0 else row


@step
def _break_tie(tableau: Tableau, progress: Progress, precise: Precise, ratios: Pointer) -> int:
    for i in span(0, precise.rows, WIDTH):
        on_lower, on_upper = load(precise.below, i) == 0.0, load(precise.above, i) == 0.0
        inward = only(on_lower ^ on_upper, where(on_lower, 1.0, -1.0))
        old = load(precise.tie_offset, i)
        offset = where(inward * old > 0.0, old, inward * jitter(progress, i))
        store(precise.tie_offset, i, offset)
        tied = (abs(offset) + TIE_BREAK) / abs(load(tableau.pivot_column, i))
        store(ratios, i, where(load(ratios, i) == 0.0, tied, inf))
    return _least_ratio(precise, ratios, precise.rows)[1]


@stage
def _least_ratio(record: Record, ratios: Pointer, length: int) -> tuple[float, int]:
    """And its first slot, or -1 if all are infinite."""
    smallest = splat(inf)
    for k in span(0, length, WIDTH):
        smallest = minimum(load(ratios, k), smallest)
    ratio, slot = first(least(record, smallest)), 0
    while ratio < inf and ratios[slot] != ratio:
        slot += 1
    return ratio, slot if ratio < inf else -1


@step
def _move_perturbation(
    tableau: Tableau, precise: Precise, row: int, direction: float, degenerate: bool
) -> None:
    if not degenerate or row < 0:
        fill_with(0.0, precise.tie_offset, precise.rows)
        return
    distance = abs(precise.tie_offset[row] / tableau.pivot_column[row])
    for i in span(0, precise.rows, WIDTH):
        offset = fma(distance, load(tableau.pivot_column, i), load(precise.tie_offset, i))
        store(precise.tie_offset, i, offset)
    precise.tie_offset[row] = distance * direction


@step
def _decide(progress: Progress, blocked: bool, slot: int, direction: float, ray: int) -> bool:
    """Ends a member that has a ray or no budget. Returns whether it makes a step."""
    if not blocked:
        end_with_ray(progress, every_lane(), ray, splat(slot), splat(direction))
    elif some(progress.nit >= progress.budget):
        end_with(progress, every_lane(), ITERATION_LIMIT)
    else:
        progress.nit += 1.0
    return first(progress.status) == OPTIMAL


@step
def _pivot(
    basis: Basis, tableau: Tableau, precise: Precise, row: int, column: int, leaving_status: int
) -> None:
    basis.basis_status[basis.basic[row]] = leaving_status
    exchange_precisely(basis, tableau, precise, row, column)
