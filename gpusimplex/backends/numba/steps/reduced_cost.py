"""Pricing by exact steepest edge: which variable enters (primal) or leaves (dual).

It has two halves. Finding the candidates needs no tableau, so it is done as the values and costs
are updated. Choosing among them needs the weights that the rank-1 update leaves.
"""

from ..host.records import Basis, Progress, Tableau
from ..simd import WIDTH, Pointer, Vec, load, maximum, positions, span, splat, step, store, where
from ..workspace.layout import anywhere
from ..workspace.slots import pick
from .degeneracy import NO_BID, bid, stalled, winner
from .variables import Priced, Variable

_NO_CANDIDATE = -1.0


@step
def find_improving(basis: Basis) -> Vec:
    """Fills `basis.gain` with the candidates' squared reduced costs. Returns who has any."""
    tol, largest = basis.dual_tol, splat(_NO_CANDIDATE)
    for j in span(0, basis.columns, WIDTH):
        d = load(basis.reduced_cost, j)
        favoured = where(d < 0.0, load(basis.nonbasic_upper, j), load(basis.nonbasic_lower, j))
        improves = (abs(d) > tol) & (load(basis.nonbasic_value, j) != favoured)
        gain = where(improves, d * d, _NO_CANDIDATE)
        store(basis.gain, j, gain)
        largest = maximum(gain, largest)
    return anywhere(basis, largest >= 0.0)


@step
def violation(basis: Basis, i: int) -> Vec:
    value = load(basis.basic_value, i)
    return maximum(load(basis.basic_lower, i) - value, value - load(basis.basic_upper, i))


@step
def find_violated(basis: Basis) -> Vec:
    """Fills `basis.violation` with the candidates' squared violations. Returns who has any."""
    tol, largest = basis.primal_tol, splat(_NO_CANDIDATE)
    for i in span(0, basis.rows, WIDTH):
        excess = violation(basis, i)
        squared = where(excess > tol, excess * excess, _NO_CANDIDATE)
        store(basis.violation, i, squared)
        largest = maximum(squared, largest)
    return anywhere(basis, largest >= 0.0)


@step
def choose_entering(basis: Basis, tableau: Tableau, progress: Progress) -> tuple[Priced, Vec]:
    """And its reduced cost."""
    column = _steepest(progress, basis.columns, basis.gain, tableau.column_weight, basis.nonbasic)
    bounds = basis.nonbasic_lower, basis.nonbasic_upper
    prices = tableau.column_weight, basis.reduced_cost
    arrays = basis.nonbasic, *bounds, basis.nonbasic_value, *prices
    name, lower, upper, value, weight, d = pick(basis, column, basis.columns, arrays)
    entering, rises = Variable(column, name, lower, upper, value), d < 0.0
    return Priced(entering, where(rises, 1.0, -1.0), where(rises, upper, lower), weight), d


@step
def choose_leaving(basis: Basis, tableau: Tableau, progress: Progress) -> Priced:
    row = _steepest(progress, basis.rows, basis.violation, tableau.row_weight, basis.basic)
    bounds = basis.basic_lower, basis.basic_upper
    arrays = basis.basic, *bounds, basis.basic_value, tableau.row_weight
    name, lower, upper, value, weight = pick(basis, row, basis.rows, arrays)
    leaving, rises = Variable(row, name, lower, upper, value), value < lower
    return Priced(leaving, where(rises, 1.0, -1.0), where(rises, lower, upper), weight)


@step
def _steepest(
    progress: Progress, length: int, squares: Pointer, weights: Pointer, variables: Pointer
) -> Vec:
    bland, bids = stalled(progress), splat(NO_BID)
    for k in span(0, length, WIDTH):
        square = load(squares, k)
        merit = square / load(weights, k)
        bids = maximum(bid(bland, square >= 0.0, merit, load(variables, k), positions(k)), bids)
    return winner(progress, bids)[1]
