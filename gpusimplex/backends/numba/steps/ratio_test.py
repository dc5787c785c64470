"""Harris's ratio test: of the candidates that block first, within a tolerance, the largest.

Each leaves the candidates' gaps in `scratch.gap`, and in `scratch.rate` their rates, or zero.
"""

from math import inf

from ....core.settings import TIE_WIDTH
from ..host.records import Progress, Scratch, Workspace
from ..simd import Pointer, Vec, load, maximum, minimum, positions, splat, step, store, where
from ..tableau.interface import read_column, read_row, trusted_weight
from ..workspace.layout import least, listed, only
from .degeneracy import NO_BID, bid, stalled, winner
from .variables import Blocking, Priced


@step
def primal_ratio_test(w: Workspace, entering: Priced) -> Blocking:
    """Also reads the pivot column."""
    basis, tableau = w.basis, w.tableau
    read_column(tableau, entering.variable.slot)
    direction, weight = entering.direction, trusted_weight(tableau, entering.weight)
    smallest_square, tol = w.controls.pivot_tol * w.controls.pivot_tol * weight, basis.primal_tol
    max_step = splat(inf)
    for i in listed(w, tableau.column_vectors, w.rows):
        entry = load(tableau.pivot_column, i)
        value = load(basis.basic_value, i)
        rises = entry * direction > 0.0
        gap = where(rises, load(basis.basic_upper, i) - value, value - load(basis.basic_lower, i))
        candidate = (entry * entry > smallest_square) & (gap < inf)
        max_step = minimum(harris_bound(w.scratch, i, candidate, abs(entry), gap, tol), max_step)
    return largest_within(
        w.progress, w.scratch, max_step, tableau.column_vectors, w.rows, basis.basic
    )


@step
def dual_ratio_test(w: Workspace, leaving: Priced) -> Blocking:
    """Also reads the pivot row."""
    basis, tableau = w.basis, w.tableau
    read_row(tableau, leaving.variable.slot)
    direction, weight = leaving.direction, trusted_weight(tableau, leaving.weight)
    smallest_square, tol = w.controls.pivot_tol * w.controls.pivot_tol * weight, basis.dual_tol
    max_step = splat(inf)
    for j in listed(w, tableau.row_vectors, w.columns):
        entry = load(tableau.pivot_row, j)
        cost = load(basis.working_cost, j)
        rises = entry * direction > 0.0
        end = where(rises, load(basis.nonbasic_upper, j), load(basis.nonbasic_lower, j))
        candidate = (entry * entry > smallest_square) & (load(basis.nonbasic_value, j) != end)
        gap = where(rises, cost, -cost)
        max_step = minimum(harris_bound(w.scratch, j, candidate, abs(entry), gap, tol), max_step)
    return largest_within(
        w.progress, w.scratch, max_step, tableau.row_vectors, w.columns, basis.nonbasic
    )


@step
def harris_bound(scratch: Scratch, k: int, candidate: Vec, rate: Vec, gap: Vec, tol: Vec) -> Vec:
    """A candidate that has used its tolerance up already gets no more."""
    store(scratch.rate, k, only(candidate, rate))
    store(scratch.gap, k, gap)
    return where(candidate, maximum(gap + tol, 0.0) / rate, inf)


@step
def largest_within(
    progress: Progress,
    scratch: Scratch,
    max_step: Vec,
    vectors: Pointer,
    length: int,
    variables: Pointer,
) -> Blocking:
    max_step, bland, bids = TIE_WIDTH * least(scratch, max_step), stalled(progress), splat(NO_BID)
    for k in listed(scratch, vectors, length):
        rate = load(scratch.rate, k)
        eligible = (rate > 0.0) & (load(scratch.gap, k) <= max_step * rate)
        bids = maximum(bid(bland, eligible, rate, load(variables, k), positions(k)), bids)
    found, slot = winner(scratch, bids)
    return Blocking(found, slot, max_step)
