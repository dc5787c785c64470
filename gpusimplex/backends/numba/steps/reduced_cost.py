"""Pricing by exact steepest edge: which variable enters (primal) or leaves (dual).

It has two halves. Finding the candidates needs no tableau, so it is done as the values and costs
are updated. Choosing among them needs the weights that the rank-1 update leaves.
"""

from collections.abc import Callable

from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    filled,
    fma,
    load,
    maximum,
    positions,
    span,
    splat,
    step,
    store,
    where,
)
from ..workspace.fields import Workspace
from ..workspace.layout import anywhere, nonzero_rows, set_row, total
from ..workspace.slots import pick
from ..workspace.tiles import Tile, over_tiles
from .degeneracy import NO_BID, bid, stalled, winner
from .variables import Priced, Variable

NO_CANDIDATE = -1.0


@step
def find_improving(w: Workspace) -> Vec:
    """Fills `w.gain` with the candidates' squared reduced costs. Returns who has any."""
    tol, largest = w.dual_tol, splat(NO_CANDIDATE)
    for j in span(0, w.columns, WIDTH):
        largest = maximum(note_gain(w, j, load(w.reduced_cost, j), tol), largest)
    return anywhere(w, largest >= 0.0)


@step
def note_gain(w: Workspace, j: int, d: Vec, tol: Vec) -> Vec:
    favoured = where(d < 0.0, load(w.nonbasic_upper, j), load(w.nonbasic_lower, j))
    gain = where((abs(d) > tol) & (load(w.nonbasic_value, j) != favoured), d * d, NO_CANDIDATE)
    store(w.gain, j, gain)
    return gain


@step
def violation(w: Workspace, i: int) -> Vec:
    value = load(w.basic_value, i)
    return maximum(load(w.basic_lower, i) - value, value - load(w.basic_upper, i))


@step
def find_violated(w: Workspace) -> Vec:
    """Fills `w.violation` with the candidates' squared violations. Returns who has any."""
    tol, largest = w.primal_tol, splat(NO_CANDIDATE)
    for i in span(0, w.rows, WIDTH):
        excess = violation(w, i)
        squared = where(excess > tol, excess * excess, NO_CANDIDATE)
        store(w.violation, i, squared)
        largest = maximum(squared, largest)
    return anywhere(w, largest >= 0.0)


@step
def choose_entering(w: Workspace) -> tuple[Priced, Vec]:
    """And its reduced cost."""
    column = _steepest(w, w.columns, w.gain, w.column_weight, w.nonbasic)
    bounds = w.nonbasic_lower, w.nonbasic_upper
    arrays = w.nonbasic, *bounds, w.nonbasic_value, w.column_weight, w.reduced_cost
    name, lower, upper, value, weight, d = pick(w, column, w.columns, arrays)
    entering, rises = Variable(column, name, lower, upper, value), d < 0.0
    return Priced(entering, where(rises, 1.0, -1.0), where(rises, upper, lower), weight), d


@step
def choose_leaving(w: Workspace, weighed: bool) -> Priced:
    """`weighed` says that the last pivot left exact row weights."""
    if not weighed:
        _measure_violated_rows(w)
    row = _steepest(w, w.rows, w.violation, w.row_weight, w.basic)
    arrays = w.basic, w.basic_lower, w.basic_upper, w.basic_value, w.row_weight
    name, lower, upper, value, weight = pick(w, row, w.rows, arrays)
    leaving, rises = Variable(row, name, lower, upper, value), value < lower
    return Priced(leaving, where(rises, 1.0, -1.0), where(rises, lower, upper), weight)


@step
def _steepest(
    w: Workspace, length: int, squares: Pointer, weights: Pointer, variables: Pointer
) -> Vec:
    bland, bids = stalled(w), splat(NO_BID)
    for k in span(0, length, WIDTH):
        square = load(squares, k)
        merit = square / load(weights, k)
        bids = maximum(bid(bland, square >= 0.0, merit, load(variables, k), positions(k)), bids)
    return winner(w, bids)[1]


@step
def list_violated_rows(w: Workspace) -> tuple[Pointer, int]:
    for i in span(0, w.rows, WIDTH):
        store(w.rate, i, where(load(w.violation, i) >= 0.0, 1.0, 0.0))
    return nonzero_rows(w, w.rate)


@step
def _measure_violated_rows(w: Workspace) -> None:
    rows, count = list_violated_rows(w)
    for k in span(0, count, 1):
        squares, start = splat(0.0), rows[k] * w.columns
        for j in span(start, start + w.columns, WIDTH):
            squares = fma(load(w.tableau, j), load(w.tableau, j), squares)
        set_row(w, w.row_weight, rows[k], 1.0 + total(w, squares))


@over_tiles
def _measure_columns(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def measure_tile(w: Workspace, j: int, weights: Pointer) -> None:
        weight = filled(load_tile(weights, j), 1.0)
        for k in span(j, w.m * w.columns, w.columns):
            weight = fma(load_tile(w.tableau, k), load_tile(w.tableau, k), weight)
        store(weights, j, weight)

    return measure_tile


@step
def measure_columns(w: Workspace) -> None:
    """Once, before the primal simplex: its pivots keep the weights exact."""
    _measure_columns(w, w.columns, w.column_weight)
