"""The pivot: one basic and one nonbasic variable trade places.

These steps update the values and the costs. The tableau's own update is in exchange.py.
"""

from math import inf

from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    first,
    fma,
    load,
    maximum,
    positions,
    some,
    span,
    splat,
    step,
    store,
    where,
)
from ..workspace.fields import Workspace
from ..workspace.layout import (
    anywhere,
    listed,
    only,
    row_entries,
)
from ..workspace.slots import pick, put
from .degeneracy import count_stall
from .exchange import read_column, turn
from .factors import build_row, eliminate_by_factor, is_factored, store_turned_row
from .reduced_cost import NO_CANDIDATE, find_improving, note_gain
from .variables import Blocking, Pivot, Priced, Variable


@step
def pivot_in_dual(w: Workspace, going: Vec, priced: Priced, blocking: Blocking) -> Pivot:
    """The leaving variable comes to rest on the bound that it broke."""
    leaving, column = priced.variable, blocking.slot
    read_column(w, column)
    arrays = w.nonbasic, w.nonbasic_lower, w.nonbasic_upper, w.nonbasic_value
    entering = Variable(column, *pick(w, column, w.columns, arrays))
    costs = w.pivot_row, w.gap, w.reduced_cost, w.working_cost
    entry, gap, d, working_cost = pick(w, column, w.columns, costs)
    # A free variable that enters never leaves, so its pivot is progress.
    free = (entering.value > entering.lower) & (entering.value < entering.upper)
    count_stall(w, going & (gap <= w.dual_tol) & ~free)

    pivot = _trade_slots(w, going, entering, leaving, entry)
    put(w, pivot.column, w.columns, (w.nonbasic_value,), (priced.bound,))
    _move(w, only(going, (priced.bound - leaving.value) / entry), pivot.row, entering.value)
    d, working_cost = only(going, d), only(going & (gap > 0.0), working_cost)
    _turn_in_dual(w, pivot, only(going, 1 / entry), d, working_cost)
    return pivot


@step
def reaches_own_bound(priced: Priced, blocking: Blocking) -> Vec:
    """Whether the entering variable only flips."""
    return (abs(priced.bound) < inf) & (abs(priced.bound - priced.variable.value) <= blocking.limit)


@step
def pivot_in_primal(
    w: Workspace, going: Vec, flips: Vec, priced: Priced, blocking: Blocking, d: Vec
) -> tuple[Pivot, Vec]:
    """Or the bound flip. Also returns who can still improve."""
    entering, row, pivots = priced.variable, blocking.slot, going & ~flips
    arrays = w.basic, w.basic_lower, w.basic_upper, w.pivot_column, w.gap
    name, lower, upper, entry, gap = pick(w, row, w.rows, arrays)
    # A fixed variable that leaves never returns, so its pivot is progress.
    count_stall(w, pivots & (gap <= w.primal_tol) & (lower < upper))

    distance = priced.direction * maximum(gap, 0.0) / abs(entry)
    distance = where(flips, priced.bound - entering.value, distance)
    bound = where(flips, priced.bound, where(entry * priced.direction > 0.0, upper, lower))
    put(w, where(going, entering.slot, -1), w.columns, (w.nonbasic_value,), (bound,))
    _move(w, only(going, distance), where(pivots, row, -1), entering.value)
    if not some(pivots):
        return Pivot(splat(-1), splat(-1), splat(0.0)), find_improving(w)
    pivot = _trade_slots(w, pivots, entering, Variable(row, name, lower, upper, bound), entry)
    return pivot, _turn_in_primal(w, row, pivot, only(pivots, 1 / entry), only(pivots, d))


@step
def _move(w: Workspace, distance: Vec, taken_row: Vec, entering_value: Vec) -> None:
    """Moves the basic variables as the entering one goes `distance`, and gives it `taken_row`."""
    for i in listed(w, w.column_vectors, w.rows):
        value = fma(distance, load(w.pivot_column, i), load(w.basic_value, i))
        store(w.basic_value, i, where(positions(i) == taken_row, entering_value + distance, value))
    w.primal_tol = maximum(w.harris_tol * abs(distance), w.primal_tol)


@step
def _trade_slots(
    w: Workspace, pivots: Vec, entering: Variable, leaving: Variable, entry: Vec
) -> Pivot:
    row, column = where(pivots, leaving.slot, -1), where(pivots, entering.slot, -1)
    by_row = w.basic, w.basic_lower, w.basic_upper
    by_column = w.nonbasic, w.nonbasic_lower, w.nonbasic_upper
    put(w, row, w.rows, by_row, (entering.name, entering.lower, entering.upper))
    put(w, column, w.columns, by_column, (leaving.name, leaving.lower, leaving.upper))
    return Pivot(row, column, only(pivots, entry))


@step
def _turn_in_primal(w: Workspace, row: Vec, pivot: Pivot, inverse: Vec, d: Vec) -> Vec:
    """Turns the pivot row, and updates the reduced costs by it. Returns who can still improve."""
    _widen_dual_tol(w, d, inverse)
    if is_factored(w):
        build_row(w, first(row))
        store_turned_row(w, pivot)
        eliminate_by_factor(w, w.reduced_cost, pivot, d)
        return find_improving(w)
    tol, largest = w.dual_tol, splat(NO_CANDIDATE)
    for j in span(0, w.columns, WIDTH):
        turned = turn(w, j, row_entries(w, row, j), pivot.column, pivot.entry, inverse)
        reduced_cost = _eliminate(w.reduced_cost, j, pivot.column, d, turned)
        largest = maximum(note_gain(w, j, reduced_cost, tol), largest)
    return anywhere(w, largest >= 0.0)


@step
def _turn_in_dual(w: Workspace, pivot: Pivot, inverse: Vec, d: Vec, working_cost: Vec) -> None:
    """The same for the row that the ratio test has read, and for both kinds of cost."""
    _widen_dual_tol(w, maximum(abs(d), abs(working_cost)), inverse)
    if is_factored(w):
        store_turned_row(w, pivot)
        eliminate_by_factor(w, w.reduced_cost, pivot, d)
        eliminate_by_factor(w, w.working_cost, pivot, working_cost)
        return
    for j in span(0, w.columns, WIDTH):
        turned = turn(w, j, load(w.pivot_row, j), pivot.column, pivot.entry, inverse)
        _eliminate(w.reduced_cost, j, pivot.column, d, turned)
        _eliminate(w.working_cost, j, pivot.column, working_cost, turned)


@step
def _eliminate(costs: Pointer, j: int, column: Vec, entering_cost: Vec, turned: Vec) -> Vec:
    cost = fma(entering_cost, turned, only(positions(j) != column, load(costs, j)))
    store(costs, j, cost)
    return cost


@step
def _widen_dual_tol(w: Workspace, entering_cost: Vec, inverse: Vec) -> None:
    magnitude = abs(entering_cost) * maximum(abs(inverse), 1.0)
    w.dual_tol = maximum(w.harris_tol * magnitude, w.dual_tol)
