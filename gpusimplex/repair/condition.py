"""Prepares hard members: round-off entries become zero, and the units are balanced."""

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.settings import FAR_BOUND, NEGLIGIBLE_LINE, ROUNDOFF_ENTRY, ROUNDOFF_VALUE
from ..numerics.stack import Stack, power_of_two, times, transposed_times

_SWEEPS = 24
_SAME_UNIT = 1e7


def without_roundoff(stack: Stack) -> Stack:
    """An entry is round-off only if it is tiny both as given and in balanced units."""
    A = np.where(_roundoff_entries(stack), 0.0, stack.A)
    unit = balance(A)
    bounds = np.hstack([stack.lower, stack.upper])
    bounds = np.where(_roundoff_values(bounds, bounds / np.tile(unit, 2)), 0.0, bounds)
    cost = np.where(_roundoff_values(stack.cost, stack.cost * unit), 0.0, stack.cost)
    lower, upper = np.hsplit(bounds, 2)
    return Stack(cost, A, lower, np.maximum(lower, upper))


def conditioned(stack: Stack) -> tuple[Stack, Floats, Floats]:
    """The members with entries, bounds and costs near 1; the variables' and the costs' units."""
    unit = balance(stack.A)
    scaled = stack.scaled(unit)
    bounds, given = np.hstack([scaled.lower, scaled.upper]), np.hstack([stack.lower, stack.upper])
    near = np.where(abs(given) < FAR_BOUND, bounds, 0.0)  # far ones may only stand for infinity
    bound_unit = power_of_two(_typical(np.where(near.any(1, keepdims=True), near, bounds)))
    cost_unit = power_of_two(_typical(scaled.cost))
    lower, upper = scaled.lower / bound_unit, scaled.upper / bound_unit
    scaled = Stack(scaled.cost / cost_unit, scaled.A, lower, upper)
    return scaled, unit * bound_unit, cost_unit * bound_unit


def balance(A: Floats) -> Floats:
    """Powers of two that bring the entries nearest to 1 in the least-squares sense, on a log scale.

    Unlike scaling by the largest entry, this finds the units of a sparse matrix too.
    """
    present = (A != 0).astype(float)
    logs = np.log2(abs(A), where=A != 0, out=np.zeros(A.shape))
    row_sum, row_count = logs.sum(2), np.maximum(present.sum(2), 1)
    column_sum, column_count = logs.sum(1), np.maximum(present.sum(1), 1)
    column = np.zeros(column_sum.shape)
    for _ in range(_SWEEPS):
        row = (row_sum + times(present, column)) / row_count
        column = (transposed_times(present, row) - column_sum) / column_count
    return np.exp2(np.rint(np.hstack([column, row])))


def _roundoff_entries(stack: Stack) -> Mask:
    A, magnitudes = stack.A, abs(stack.A)
    largest = magnitudes.max((1, 2), keepdims=True)
    # So small an entry is round-off even where its whole row or column is.
    alone = magnitudes <= np.minimum(NEGLIGIBLE_LINE, ROUNDOFF_ENTRY * largest)
    alone = alone & _idle_in_line(
        magnitudes, 2, _least(stack.lower, stack.upper)[:, stack.n :, None]
    )
    alone = alone & _idle_in_line(magnitudes, 1, _least(stack.cost)[:, None, : stack.n])
    suspect = _dwarfed(magnitudes) & ~alone & (A != 0)
    if not suspect.any():
        return alone
    unit, n = balance(np.where(alone | suspect, 0.0, A)), A.shape[2]
    return alone | (suspect & _dwarfed(magnitudes * unit[:, None, :n] / unit[:, n:, None]))


def _idle_in_line(magnitudes: Floats, axis: int, value: Floats) -> Mask:
    """A tiny line is data if `value`, its bound or cost, is as tiny: then that is its unit."""
    largest = magnitudes.max(axis, keepdims=True)
    negligible = (largest <= NEGLIGIBLE_LINE) & (value > _SAME_UNIT * largest)
    return negligible | (magnitudes <= ROUNDOFF_ENTRY * largest)


def _least(*arrays: Floats) -> Floats:
    """The smallest nonzero magnitude in each place."""
    return np.stack([np.where(a == 0, np.inf, abs(a)) for a in arrays]).min(axis=0)


def _dwarfed(magnitudes: Floats) -> Mask:
    neighbours = np.minimum(magnitudes.max(2, keepdims=True), magnitudes.max(1, keepdims=True))
    return magnitudes <= ROUNDOFF_ENTRY * neighbours


def _roundoff_values(given: Floats, balanced: Floats) -> Mask:
    """Measured against a value that is large both ways; a huge bound counts only so far."""
    sizes = np.where(np.isfinite(given), np.minimum(abs(balanced), abs(given)), 0.0)
    largest = np.minimum(sizes.max(1, keepdims=True), FAR_BOUND)
    return (abs(given) <= ROUNDOFF_VALUE) & (abs(balanced) <= ROUNDOFF_VALUE * largest)


def _typical(values: Floats) -> Floats:
    """The median of each member's finite nonzero magnitudes, or 1."""
    counts = np.isfinite(values) & (values != 0)
    ordered = np.sort(np.where(counts, abs(values), np.inf), axis=1)
    median = np.take_along_axis(ordered, counts.sum(1, keepdims=True) // 2, axis=1)
    return np.where(median < np.inf, median, 1.0)
