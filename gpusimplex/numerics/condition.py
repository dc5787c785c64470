"""Prepares hard members: round-off entries become zero, and the scale factors are balanced."""

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.settings import BALANCE_SWEEPS, NEGLIGIBLE_NORM, ROUNDOFF_ENTRY, SAME_SCALE
from .stack import Stack, times, transposed_times


def without_roundoff(stack: Stack) -> Floats:
    """The matrix. An entry is round-off only if it is tiny both as given and in balanced units."""
    roundoff = _roundoff_entries(stack) & (stack.A != 0)
    return np.where(roundoff, 0.0, stack.A) if roundoff.any() else stack.A


def balance(A: Floats) -> Floats:
    """Powers of two that bring the entries nearest to 1 in the least-squares sense, on a log scale.

    Unlike scaling by the largest entry, this finds the scale factors of a sparse matrix too.
    """
    present = (A != 0).astype(float)
    logs = np.log2(abs(A), where=A != 0, out=np.zeros(A.shape))
    row_sum, row_count = logs.sum(2), np.maximum(present.sum(2), 1)
    column_sum, column_count = logs.sum(1), np.maximum(present.sum(1), 1)
    column = np.zeros(column_sum.shape)
    for _ in range(BALANCE_SWEEPS):
        row = (row_sum + times(present, column)) / row_count
        column = (transposed_times(present, row) - column_sum) / column_count
    return np.exp2(np.rint(np.hstack([column, row])))


def _roundoff_entries(stack: Stack) -> Mask:
    A, magnitudes = stack.A, abs(stack.A)
    largest = magnitudes.max((1, 2), keepdims=True)
    # So small an entry is round-off even where its whole row or column is.
    alone = magnitudes <= np.minimum(NEGLIGIBLE_NORM, ROUNDOFF_ENTRY * largest)
    alone = alone & _is_idle(magnitudes, 2, _least(stack.lower, stack.upper)[:, stack.n :, None])
    alone = alone & _is_idle(magnitudes, 1, _least(stack.cost)[:, None, : stack.n])
    suspect = _dwarfed(magnitudes) & ~alone & (A != 0)
    if not suspect.any():
        return alone
    scale, n = balance(np.where(alone | suspect, 0.0, A)), A.shape[2]
    return alone | (suspect & _dwarfed(magnitudes * scale[:, None, :n] / scale[:, n:, None]))


def _is_idle(magnitudes: Floats, axis: int, value: Floats) -> Mask:
    """A tiny row or column is data if `value`, its bound or cost, is as tiny."""
    largest = magnitudes.max(axis, keepdims=True)
    negligible = (largest <= NEGLIGIBLE_NORM) & (value > SAME_SCALE * largest)
    return negligible | (magnitudes <= ROUNDOFF_ENTRY * largest)


def _least(*arrays: Floats) -> Floats:
    """The smallest nonzero magnitude in each place."""
    return np.stack([np.where(a == 0, np.inf, abs(a)) for a in arrays]).min(axis=0)


def _dwarfed(magnitudes: Floats) -> Mask:
    neighbours = np.minimum(magnitudes.max(2, keepdims=True), magnitudes.max(1, keepdims=True))
    return magnitudes <= ROUNDOFF_ENTRY * neighbours
