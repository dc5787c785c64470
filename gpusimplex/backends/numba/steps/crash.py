"""A better start where the slack basis is far from both kinds of feasibility: see numpy/crash.py.

For ONE_MEMBER only.
"""

from math import inf

from ....core.settings import CRASH_ENTRIES, CRASH_VIOLATED, FAR_BOUND, OPTIMAL
from ..host.records import Basis, Lp, Progress, Workspace
from ..simd import WIDTH, Pointer, Vec, first, load, some, span, splat, step, store, where
from ..workspace.layout import fill_with, total
from .progress import restart
from .reduced_cost import find_violated
from .setup import clear_statuses, take_bounds
from .simplex import primal_simplex


@step
def crash_gains(basis: Basis, progress: Progress) -> bool:
    """Of a cold start that needs the dual simplex."""
    if basis.m * basis.n <= CRASH_ENTRIES or first(progress.status) != OPTIMAL:
        return False
    shifted = splat(False)
    for j in span(0, basis.columns, WIDTH):
        d = load(basis.reduced_cost, j)
        shifted |= (load(basis.working_cost, j) != d) & (abs(d) > basis.dual_tol)
    return some(shifted) and _count_violated(basis) >= CRASH_VIOLATED * basis.m


@step
def _count_violated(basis: Basis) -> float:
    find_violated(basis)
    count = splat(0.0)
    for i in span(0, basis.rows, WIDTH):
        count += where(load(basis.violation, i) >= 0.0, 1.0, 0.0)
    return first(total(basis, count))


@step
def crash(w: Workspace) -> Vec:
    """However this ends, it only chooses a basis. Returns whether that needs the dual simplex."""
    basis = w.basis
    _zero_near_bounds(w.lp, 0, w.columns, basis.nonbasic_lower, basis.nonbasic_upper)
    _zero_near_bounds(w.lp, w.columns, w.rows, basis.basic_lower, basis.basic_upper)
    fill_with(0.0, basis.nonbasic_value, w.columns)
    fill_with(0.0, basis.basic_value, w.rows)
    basis.primal_tol = splat(0.0)
    primal_simplex(w)
    restart(w.progress)
    clear_statuses(basis)
    return take_bounds(w.controls, w.lp, basis, w.tableau)


@step
def _zero_near_bounds(lp: Lp, variable: int, length: int, lower: Pointer, upper: Pointer) -> None:
    for k in span(0, length, WIDTH):
        store(lower, k, where(load(lp.lower, variable + k) <= -FAR_BOUND, -inf, 0.0))
        store(upper, k, where(load(lp.upper, variable + k) >= FAR_BOUND, inf, 0.0))
