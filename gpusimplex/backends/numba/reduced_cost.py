"""Pricing by exact steepest edge: which variable enters (primal) or leaves (dual).

Each returns whether there is one, and its slot.
"""

from .bands import band_of_zeros, row_totals, tableau_rows
from .degeneracy import NO_BID, bid, stalled, winner
from .layout import anywhere, lanes, of_row, only, per_lane_too
from .setup import violation
from .simd import (
    WIDTH,
    Vec,
    append_positions,
    fma,
    four,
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
def find_violations(w: Workspace) -> int:
    """Needs no tableau, so it can run in the shadow of the last pivot's rank-1 update."""
    count = 0
    for i in span(0, w.rows, WIDTH):
        excess = violation(w, i)
        store(w.violation, i, only(excess > w.primal_tol, excess))
        if lanes(w) == 1:
            count = append_positions(w.violated, count, excess > w.primal_tol, i)
    return count


@step
def choose_leaving(w: Workspace, violations: int) -> tuple[Vec, Vec]:
    return winner(w, _bid_for_rows(w, stalled(w), violations))


def _bid_for_rows_of_each(w: Workspace, bland: Vec, violations: int) -> Vec:
    bids = splat(NO_BID)
    for i in span(0, w.m, 1):
        excess, k = of_row(w, w.violation, i), i * WIDTH
        weight = splat(1.0)
        for j in span(i * w.columns, (i + 1) * w.columns, WIDTH):
            weight = fma(load(w.tableau, j), load(w.tableau, j), weight)
        store(w.row_weight, k, weight)
        merit = excess * excess / weight
        bids = maximum(bid(bland, excess > 0.0, merit, load(w.basic, k), positions(k)), bids)
    return bids


@per_lane_too(_bid_for_rows_of_each)
def _bid_for_rows(w: Workspace, bland: Vec, violations: int) -> Vec:
    """Only violated rows need a weight. They are measured four at a time."""
    bids, last = splat(NO_BID), violations - 1
    for k in span(0, violations, 4):
        p, q = w.violated[k], w.violated[min(k + 1, last)]
        r, s = w.violated[min(k + 2, last)], w.violated[min(k + 3, last)]
        squares = band_of_zeros(w)
        for j in span(0, w.columns, WIDTH):
            entries = tableau_rows(w, p, q, r, s, j)
            squares = fma(entries, entries, squares)
        weight = splat(1.0) + row_totals(w, squares)
        store(w.rate, 0, weight)
        w.row_weight[p], w.row_weight[q] = w.rate[0], w.rate[1]
        w.row_weight[r], w.row_weight[s] = w.rate[2], w.rate[3]
        excess = four(w.violation[p], w.violation[q], w.violation[r], w.violation[s])
        variable = four(w.basic[p], w.basic[q], w.basic[r], w.basic[s])
        merit = excess * excess / weight
        bids = maximum(bid(bland, splat(True), merit, variable, four(p, q, r, s)), bids)
    return bids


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
