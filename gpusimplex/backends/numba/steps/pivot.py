"""The pivot: one basic and one nonbasic variable trade places.

These steps update the values and the costs. The caller then updates the tableau.
"""

from math import inf

from ....core.settings import Controls
from ..host.records import Basis, Tableau, Workspace
from ..simd import Vec, fma, load, maximum, positions, some, splat, step, store, where
from ..tableau.interface import eliminate, read_column, read_row
from ..tableau.pivot import Pivot, pivot_at
from ..workspace.layout import listed, only
from ..workspace.slots import pick, put
from .degeneracy import count_stall
from .variables import Blocking, Priced, Variable


@step
def pivot_in_dual(w: Workspace, going: Vec, priced: Priced, blocking: Blocking) -> Pivot:
    """The leaving variable comes to rest on the bound that it broke."""
    basis, tableau = w.basis, w.tableau
    leaving, column = priced.variable, blocking.slot
    read_column(tableau, column)
    arrays = basis.nonbasic, basis.nonbasic_lower, basis.nonbasic_upper, basis.nonbasic_value
    entering = Variable(column, *pick(w, column, w.columns, arrays))
    costs = tableau.pivot_row, w.scratch.gap, basis.reduced_cost, basis.working_cost
    entry, gap, d, working_cost = pick(w, column, w.columns, costs)
    # A free variable that enters never leaves, so its pivot is progress.
    free = (entering.value > entering.lower) & (entering.value < entering.upper)
    count_stall(w.progress, going & (gap <= basis.dual_tol) & ~free)

    pivot = _trade_slots(basis, going, entering, leaving, entry)
    put(w, pivot.column, w.columns, (basis.nonbasic_value,), (priced.bound,))
    distance = only(going, (priced.bound - leaving.value) / entry)
    _move(w.controls, basis, tableau, distance, pivot.row, entering.value)
    d, working_cost = only(going, d), only(going & (gap > 0.0), working_cost)
    _widen_dual_tol(w.controls, basis, maximum(abs(d), abs(working_cost)), pivot.inverse)
    eliminate(tableau, pivot, ((basis.reduced_cost, d), (basis.working_cost, working_cost)))
    return pivot


@step
def reaches_own_bound(priced: Priced, blocking: Blocking) -> Vec:
    """Whether the entering variable only flips."""
    distance = abs(priced.bound - priced.variable.value)
    return (abs(priced.bound) < inf) & (distance <= blocking.max_step)


@step
def pivot_in_primal(
    w: Workspace, going: Vec, flips: Vec, priced: Priced, blocking: Blocking, d: Vec
) -> Pivot:
    """Or the bound flip."""
    basis, tableau = w.basis, w.tableau
    entering, row, pivots = priced.variable, blocking.slot, going & ~flips
    arrays = basis.basic, basis.basic_lower, basis.basic_upper, tableau.pivot_column, w.scratch.gap
    name, lower, upper, entry, gap = pick(w, row, w.rows, arrays)
    # A fixed variable that leaves never returns, so its pivot is progress.
    count_stall(w.progress, pivots & (gap <= basis.primal_tol) & (lower < upper))

    distance = priced.direction * maximum(gap, 0.0) / abs(entry)
    distance = where(flips, priced.bound - entering.value, distance)
    bound = where(flips, priced.bound, where(entry * priced.direction > 0.0, upper, lower))
    put(w, where(going, entering.slot, -1), w.columns, (basis.nonbasic_value,), (bound,))
    _move(w.controls, basis, tableau, only(going, distance), where(pivots, row, -1), entering.value)
    if not some(pivots):
        return Pivot(splat(-1), splat(-1), splat(0.0), splat(0.0))
    pivot = _trade_slots(basis, pivots, entering, Variable(row, name, lower, upper, bound), entry)
    _widen_dual_tol(w.controls, basis, only(pivots, d), pivot.inverse)
    read_row(tableau, row)
    eliminate(tableau, pivot, ((basis.reduced_cost, only(pivots, d)),))
    return pivot


@step
def _move(
    controls: Controls,
    basis: Basis,
    tableau: Tableau,
    distance: Vec,
    taken_row: Vec,
    entering_value: Vec,
) -> None:
    """Moves the basic variables as the entering one goes `distance`, and gives it `taken_row`."""
    for i in listed(basis, tableau.column_vectors, basis.rows):
        value = fma(distance, load(tableau.pivot_column, i), load(basis.basic_value, i))
        value = where(positions(i) == taken_row, entering_value + distance, value)
        store(basis.basic_value, i, value)
    basis.primal_tol = maximum(controls.harris_tol * abs(distance), basis.primal_tol)


@step
def _trade_slots(
    basis: Basis, pivots: Vec, entering: Variable, leaving: Variable, entry: Vec
) -> Pivot:
    pivot = pivot_at(pivots, leaving.slot, entering.slot, entry)
    by_row = basis.basic, basis.basic_lower, basis.basic_upper
    by_column = basis.nonbasic, basis.nonbasic_lower, basis.nonbasic_upper
    put(basis, pivot.row, basis.rows, by_row, (entering.name, entering.lower, entering.upper))
    put(basis, pivot.column, basis.columns, by_column, (leaving.name, leaving.lower, leaving.upper))
    return pivot


@step
def _widen_dual_tol(controls: Controls, basis: Basis, entering_cost: Vec, inverse: Vec) -> None:
    magnitude = abs(entering_cost) * maximum(abs(inverse), 1.0)
    basis.dual_tol = maximum(controls.harris_tol * magnitude, basis.dual_tol)
