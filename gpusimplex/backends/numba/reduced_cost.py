"""Pricing by exact steepest edge: which variable enters (primal) or leaves (dual).

Each returns whether there is one, and its slot.
"""

from .degeneracy import NO_BID, bid, stalled, winner
from .layout import anywhere, nonzero_rows, only, set_row, total
from .setup import violation
from .simd import (
    WIDTH,
    Pointer,
    Vec,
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
from .workspace import Workspace


@step
def choose_entering(w: Workspace) -> tuple[Vec, Vec]:
    bland, tol, bids = stalled(w), w.dual_tol, splat(NO_BID)
    for j in span(0, w.columns, WIDTH):
        d = load(w.reduced_cost, j)
        merit = d * d / load(w.column_weight, j)
        bids = maximum(
            bid(bland, _improves(w, j, tol), merit, load(w.nonbasic, j), positions(j)), bids
        )
    return winner(w, bids)


@step
def choose_leaving(w: Workspace, weighed: bool) -> tuple[Vec, Vec]:
    """`weighed` says that the last pivot left exact row weights."""
    if not weighed:
        _measure_violated_rows(w)
    bland, tol, bids = stalled(w), w.primal_tol, splat(NO_BID)
    for i in span(0, w.rows, WIDTH):
        excess = violation(w, i)
        merit = excess * excess / load(w.row_weight, i)
        bids = maximum(bid(bland, excess > tol, merit, load(w.basic, i), positions(i)), bids)
    return winner(w, bids)


@step
def list_violated_rows(w: Workspace) -> tuple[Pointer, int]:
    for i in span(0, w.rows, WIDTH):
        store(w.violation, i, only(violation(w, i) > w.primal_tol, splat(1.0)))
    return nonzero_rows(w, w.violation)


@step
def _measure_violated_rows(w: Workspace) -> None:
    rows, count = list_violated_rows(w)
    for k in span(0, count, 1):
        squares, start = splat(0.0), rows[k] * w.columns
        for j in span(start, start + w.columns, WIDTH):
            squares = fma(load(w.tableau, j), load(w.tableau, j), squares)
        set_row(w, w.row_weight, rows[k], 1.0 + total(w, squares))


@step
def improvable(w: Workspace) -> Vec:
    found = splat(False)
    for j in span(0, w.columns, WIDTH):
        found |= _improves(w, j, w.dual_tol)
    return anywhere(w, found)


@step
def measure_columns(w: Workspace) -> None:
    """Once, before the primal simplex: its pivots keep the weights exact."""
    for j in span(0, w.columns, WIDTH):
        even, odd = splat(1.0), splat(0.0)
        for i in span(0, w.m, 2):
            upper, lower = (
                load(w.tableau, i * w.columns + j),
                load(w.tableau, (i + 1) * w.columns + j),
            )
            even, odd = fma(upper, upper, even), fma(lower, lower, odd)
        store(w.column_weight, j, even + odd)


@step
def _improves(w: Workspace, j: int, tol: Vec) -> Vec:
    d, value = load(w.reduced_cost, j), load(w.nonbasic_value, j)
    favoured = where(d < 0.0, load(w.nonbasic_upper, j), load(w.nonbasic_lower, j))
    return (abs(d) > tol) & (value != favoured)
