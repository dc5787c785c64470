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
from ..steps.reduced_cost import choose_entering, find_improving, measure_columns
from ..workspace.fields import Workspace
from ..workspace.layout import fill_with, least, list_nonzeros, only, total
from .forgive import find_row_allowance, spread_flaw, the_costs, the_rows
from .noise import find_real_reduced_costs, read_real_column, read_real_row
from .tableau import exchange_precisely, find_reduced_costs, find_vertex


@stage
def precise_simplex(w: Workspace) -> None:
    infeasible = find_vertex(w)
    while _goes_on(w):
        if infeasible:
            _set_working_costs(w)
        while infeasible and _goes_on(w):
            _dual_iteration(w)
            infeasible = find_vertex(w)
        fill_with(0.0, w.perturbation, w.rows)
        while not infeasible and _goes_on(w):
            if not _primal_iteration(w):
                return
            infeasible = find_vertex(w)


@step
def _goes_on(w: Workspace) -> bool:
    if first(w.forgiven) > 20 + 2 * (w.m + w.n) or is_set(w.stop):
        w.status = splat(float(NUMERICAL_TROUBLE))
    return first(w.status) == OPTIMAL


@step
def _dual_iteration(w: Workspace) -> None:
    row = _choose_leaving(w)
    direction = 1.0 if w.below[row] < 0 else -1.0
    read_real_row(w, row, direction)
    column = _dual_ratio_test(w)
    if _forgive(w, row, column):
        return
    if _decide(w, column >= 0, row, direction, INFEASIBLE):
        _pivot(w, row, column, direction > 0)
        entering_cost, w.working_cost[column] = w.working_cost[column], 0.0
        for j in span(0, w.columns, WIDTH):
            turned = load(w.tableau, row * w.columns + j)
            store(w.working_cost, j, fma(entering_cost, turned, load(w.working_cost, j)))


@step
def _forgive(w: Workspace, row: int, column: int) -> bool:
    """More conflicts than rows are taking turns: pivot if that helps, or else let one stand.
    If the proof refuses that, the last attempt takes the conflict as real."""
    flaw, forgiven = w.violation[row], first(w.forgiven)
    if (column >= 0 or w.literal) and forgiven > w.m:
        return False
    find_row_allowance(w)
    taken_up = spread_flaw(w, the_rows(w), w.basic[row], flaw, column < 0, w.limit_shift)
    if taken_up and forgiven > 2 * w.m:
        w.tolerated = 2 * flaw
    return taken_up


@step
def _primal_iteration(w: Workspace) -> bool:
    """Returns whether there was anything to improve."""
    find_real_reduced_costs(w)
    w.dual_tol = splat(0.0)
    if not some(find_improving(w)):
        return False
    measure_columns(w)
    entering, d = choose_entering(w)
    column, direction = first(entering.variable.slot), first(entering.direction)
    own_step = abs(first(entering.bound - entering.variable.value))
    read_real_column(w, column, direction)
    distance, row = _primal_ratio_test(w)
    blocked = min(distance, own_step) < inf
    flaw, forgiven = abs(first(d)), first(w.forgiven)
    if not blocked and spread_flaw(w, the_costs(w), w.nonbasic[column], flaw, True, w.cost_shift):
        w.tolerated_cost = 2 * flaw if forgiven > 2 * w.n else w.tolerated_cost
        return True
    if _decide(w, blocked, column, direction, UNBOUNDED):
        _move_perturbation(w, row, direction, distance == 0)
        if own_step <= distance:
            w.code[w.nonbasic[column]] = AT_UPPER if direction > 0 else AT_LOWER
        else:
            _pivot(w, row, column, w.pivot_column[row] < 0)
    return True


@step
def _choose_leaving(w: Workspace) -> int:
    row, best = 0, -1.0
    for k in span(0, list_nonzeros(w, w.violation, w.rows), 1):
        i, squares = w.listed[k], splat(0.0)
        for j in span(i * w.columns, (i + 1) * w.columns, WIDTH):
            squares = fma(load(w.tableau, j), load(w.tableau, j), squares)
        merit = w.violation[i] / first(sqrt(1.0 + total(w, squares)))
        if merit > best:
            row, best = i, merit
    return row


@step
def _cost_scale(w: Workspace) -> float:
    return w.typical_cost if w.typical_cost > 0 else 1.0


@step
def _set_working_costs(w: Workspace) -> None:
    find_reduced_costs(w)
    for j in span(0, w.columns, WIDTH):
        side, d = free_side(w, j), load(w.reduced_cost, j)
        gap = where(side * d < 0.0, COST_SHIFT, 1.0) * abs(d)
        store(w.working_cost, j, side * (gap + TIE_BREAK * (gap + _cost_scale(w)) * jitter(w, j)))


@step
def _dual_ratio_test(w: Workspace) -> int:
    """The column, or -1. What is added to each gap makes the largest pivot win a near tie."""
    for j in span(0, w.columns, WIDTH):
        rate, cost = load(w.pivot_row, j), load(w.working_cost, j)
        end = where(rate > 0.0, load(w.nonbasic_upper, j), load(w.nonbasic_lower, j))
        gap = maximum(where(rate > 0.0, cost, -cost), 0.0) + TIE_BREAK / 100 * _cost_scale(w)
        store(w.gap, j, where(load(w.nonbasic_value, j) != end, gap / abs(rate), inf))
    return _least_ratio(w, w.gap, w.columns)[1]


@step
def _primal_ratio_test(w: Workspace) -> tuple[float, int]:
    """The step and its row."""
    for i in span(0, w.rows, WIDTH):
        rate = load(w.pivot_column, i)
        gap = where(rate > 0.0, load(w.above, i), load(w.below, i))
        store(w.gap, i, where(rate != 0.0, gap / abs(rate), inf))
    distance, row = _least_ratio(w, w.gap, w.rows)
    return distance, _break_tie(w, w.gap) if distance == 0 else row


@step
def _break_tie(w: Workspace, ratios: Pointer) -> int:
    for i in span(0, w.rows, WIDTH):
        on_lower, on_upper = load(w.below, i) == 0.0, load(w.above, i) == 0.0
        inward, old = only(on_lower ^ on_upper, where(on_lower, 1.0, -1.0)), load(w.perturbation, i)
        offset = where(inward * old > 0.0, old, inward * jitter(w, i))
        store(w.perturbation, i, offset)
        tied = (abs(offset) + TIE_BREAK) / abs(load(w.pivot_column, i))
        store(ratios, i, where(load(ratios, i) == 0.0, tied, inf))
    return _least_ratio(w, ratios, w.rows)[1]


@stage
def _least_ratio(w: Workspace, ratios: Pointer, length: int) -> tuple[float, int]:
    """And its first slot, or -1 if all are infinite."""
    smallest = splat(inf)
    for k in span(0, length, WIDTH):
        smallest = minimum(load(ratios, k), smallest)
    ratio, slot = first(least(w, smallest)), 0
    while ratio < inf and ratios[slot] != ratio:
        slot += 1
    return ratio, slot if ratio < inf else -1


@step
def _move_perturbation(w: Workspace, row: int, direction: float, degenerate: bool) -> None:
    if not degenerate or row < 0:
        fill_with(0.0, w.perturbation, w.rows)
        return
    distance = abs(w.perturbation[row] / w.pivot_column[row])
    for i in span(0, w.rows, WIDTH):
        store(w.perturbation, i, fma(distance, load(w.pivot_column, i), load(w.perturbation, i)))
    w.perturbation[row] = distance * direction


@step
def _decide(w: Workspace, blocked: bool, slot: int, direction: float, ray: int) -> bool:
    """Ends a member that has a ray or no budget. Returns whether it makes a step."""
    if not blocked:
        w.status, w.witness_slot, w.witness_direction = (
            splat(float(ray)),
            splat(slot),
            splat(direction),
        )
    elif some(w.nit >= w.budget):
        w.status = splat(float(ITERATION_LIMIT))
    else:
        w.nit += 1.0
    return first(w.status) == OPTIMAL


@step
def _pivot(w: Workspace, row: int, column: int, to_lower: bool) -> None:
    w.code[w.basic[row]] = AT_LOWER if to_lower else AT_UPPER
    exchange_precisely(w, row, column)
