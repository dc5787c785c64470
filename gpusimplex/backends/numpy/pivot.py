"""The pivot: one basic and one nonbasic variable trade places."""

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.settings import Controls
from .tableau import Tableaus, at

_SPARSE = 0.25  # share of rows under which it pays to update only those that change


def move(t: Tableaus, column: Integers, step: Floats, controls: Controls) -> None:
    """Moves each member's entering variable by `step`, and the basic variables with it."""
    t.basic_value += step[:, None] * at(t.entries.swapaxes(1, 2), column)
    t.nonbasic_value[np.arange(len(t)), column] += step
    t.primal_tol = np.maximum(t.primal_tol, controls.harris_tol * abs(step))


def pivot(
    t: Tableaus, row: Integers, column: Integers, bound: Floats, active: Mask, controls: Controls
) -> None:
    """For the `active` members; the leaving variable comes to rest on `bound`."""
    pivot_row = exchange(t.entries, t.basic, t.nonbasic, row, column, active)
    k = np.flatnonzero(active)
    row, column = row[k], column[k]
    for costs in (t.reduced_cost, t.working_cost):
        entering_cost = costs[k, column]
        costs[k, column] = 0.0
        costs[k] += entering_cost[:, None] * pivot_row[k]
        magnitude = np.maximum(abs(entering_cost), abs(costs[k, column]))
        t.dual_tol[k] = np.maximum(t.dual_tol[k], controls.harris_tol * magnitude)
    t.basic_value[k, row], t.nonbasic_value[k, column] = t.nonbasic_value[k, column], bound[k]
    _swap(t.basic_lower, t.nonbasic_lower, k, row, column)
    _swap(t.basic_upper, t.nonbasic_upper, k, row, column)


def exchange(
    entries: Floats,
    basic: Integers,
    nonbasic: Integers,
    row: Integers,
    column: Integers,
    active: Mask,
) -> Floats:
    """The rank-1 update, for the `active` members. Returns the new pivot rows."""
    k = np.flatnonzero(active)
    p, q = row[k], column[k]
    pivot_row, pivot_column = np.zeros(nonbasic.shape), np.zeros(basic.shape)
    inverse = 1 / entries[k, p, q]
    pivot_row[k] = entries[k, p] * -inverse[:, None]
    pivot_row[k, q] = inverse
    pivot_column[k] = entries[k, :, q]
    entries[k, :, q] = 0.0
    if np.count_nonzero(pivot_column) < _SPARSE * pivot_column.size:
        member, changed = np.nonzero(pivot_column)
        entries[member, changed] += pivot_column[member, changed, None] * pivot_row[member]
    else:
        entries += pivot_column[:, :, None] * pivot_row[:, None, :]
    entries[k, p] = pivot_row[k]
    _swap(basic, nonbasic, k, p, q)
    return pivot_row


def _swap(by_row: np.ndarray, by_column: np.ndarray, k: Integers, p: Integers, q: Integers) -> None:
    by_row[k, p], by_column[k, q] = by_column[k, q], by_row[k, p]
