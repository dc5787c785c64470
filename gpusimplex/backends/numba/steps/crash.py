"""A better start where the slack basis is far from both kinds of feasibility: see numpy/crash.py.

For ONE_MEMBER only.
"""

from math import inf

from ....core.settings import CRASH_ENTRIES, CRASH_VIOLATED, FAR_BOUND, OPTIMAL
from ..simd import WIDTH, Pointer, Vec, first, load, some, span, splat, step, store, where
from ..workspace.fields import Workspace
from .reduced_cost import find_violated, list_violated_rows
from .setup import clear_codes, take_bounds
from .simplex import primal_simplex


@step
def crash_gains(w: Workspace) -> bool:
    """Of a cold start that needs the dual simplex."""
    if w.m * w.n <= CRASH_ENTRIES or first(w.status) != OPTIMAL:
        return False
    shifted = splat(False)
    for j in span(0, w.columns, WIDTH):
        d = load(w.reduced_cost, j)
        shifted |= (load(w.working_cost, j) != d) & (abs(d) > w.dual_tol)
    return (
        some(shifted)
        and some(find_violated(w))
        and list_violated_rows(w)[1] >= CRASH_VIOLATED * w.m
    )


@step
def crash(w: Workspace) -> Vec:
    """However this ends, it only chooses a basis. Returns whether that needs the dual simplex."""
    _zero_near_bounds(w, 0, w.columns, w.nonbasic_lower, w.nonbasic_value, w.nonbasic_upper)
    _zero_near_bounds(w, w.columns, w.rows, w.basic_lower, w.basic_value, w.basic_upper)
    w.primal_tol = splat(0.0)
    primal_simplex(w)
    w.status = splat(float(OPTIMAL))
    w.stall = w.witness_direction = splat(0.0)
    clear_codes(w)
    return take_bounds(w, True)


@step
def _zero_near_bounds(
    w: Workspace, variable: int, length: int, lower: Pointer, value: Pointer, upper: Pointer
) -> None:
    for k in span(0, length, WIDTH):
        store(lower, k, where(load(w.lower, variable + k) <= -FAR_BOUND, -inf, 0.0))
        store(upper, k, where(load(w.upper, variable + k) >= FAR_BOUND, inf, 0.0))
        store(value, k, splat(0.0))
