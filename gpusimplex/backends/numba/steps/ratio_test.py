"""Harris's ratio test: of the candidates that block first, within a tolerance, the largest.

Each leaves the candidates' gaps in `w.gap`.
"""

from math import inf

from ....core.settings import TIE_WIDTH
from ..simd import (
    Pointer,
    Vec,
    first,
    load,
    maximum,
    minimum,
    positions,
    splat,
    step,
    store,
    where,
)
from ..workspace.fields import Workspace
from ..workspace.layout import column_entries, least, listed, only, row_entries
from .degeneracy import NO_BID, bid, stalled, winner
from .factors import build_column, build_row, is_factored
from .variables import Blocking, Priced

_TRUSTED_WEIGHT = 1e4  # an estimated weight only grows


@step
def primal_ratio_test(w: Workspace, entering: Priced) -> Blocking:
    """Also reads the pivot column."""
    column, direction, weight = entering.variable.slot, entering.direction, entering.weight
    factored = is_factored(w)
    if factored:
        build_column(w, first(column))
        weight = minimum(weight, _TRUSTED_WEIGHT)
    smallest_square, tol = w.pivot_tol * w.pivot_tol * weight, w.primal_tol
    limit = splat(inf)
    for i in listed(w, w.column_vectors, w.rows):
        entry = load(w.pivot_column, i) if factored else column_entries(w, column, i)
        value = load(w.basic_value, i)
        store(w.pivot_column, i, entry)
        rises = entry * direction > 0.0
        gap = where(rises, load(w.basic_upper, i) - value, value - load(w.basic_lower, i))
        candidate = (entry * entry > smallest_square) & (gap < inf)
        limit = minimum(_harris_bound(w, i, candidate, abs(entry), gap, tol), limit)
    return _largest_within(w, limit, w.column_vectors, w.rows, w.basic)


@step
def dual_ratio_test(w: Workspace, leaving: Priced) -> Blocking:
    """Also reads the pivot row."""
    row, direction, weight = leaving.variable.slot, leaving.direction, leaving.weight
    factored = is_factored(w)
    if factored:
        build_row(w, first(row))
        weight = minimum(weight, _TRUSTED_WEIGHT)
    smallest_square, tol = w.pivot_tol * w.pivot_tol * weight, w.dual_tol
    limit = splat(inf)
    for j in listed(w, w.row_vectors, w.columns):
        entry = load(w.pivot_row, j) if factored else row_entries(w, row, j)
        cost = load(w.working_cost, j)
        store(w.pivot_row, j, entry)
        rises = entry * direction > 0.0
        end = where(rises, load(w.nonbasic_upper, j), load(w.nonbasic_lower, j))
        candidate = (entry * entry > smallest_square) & (load(w.nonbasic_value, j) != end)
        gap = where(rises, cost, -cost)
        limit = minimum(_harris_bound(w, j, candidate, abs(entry), gap, tol), limit)
    return _largest_within(w, limit, w.row_vectors, w.columns, w.nonbasic)


@step
def _harris_bound(w: Workspace, k: int, candidate: Vec, rate: Vec, gap: Vec, tol: Vec) -> Vec:
    """A candidate that has used its tolerance up already gets no more."""
    store(w.rate, k, only(candidate, rate))
    store(w.gap, k, gap)
    return where(candidate, maximum(gap + tol, 0.0) / rate, inf)


@step
def _largest_within(
    w: Workspace, limit: Vec, vectors: Pointer, length: int, variables: Pointer
) -> Blocking:
    limit, bland, bids = TIE_WIDTH * least(w, limit), stalled(w), splat(NO_BID)
    for k in listed(w, vectors, length):
        rate = load(w.rate, k)
        eligible = (rate > 0.0) & (load(w.gap, k) <= limit * rate)
        bids = maximum(bid(bland, eligible, rate, load(variables, k), positions(k)), bids)
    found, slot = winner(w, bids)
    return Blocking(found, slot, limit)
