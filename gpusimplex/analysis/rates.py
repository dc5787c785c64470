"""The tableau of each member's basis, block by block, with its rounding errors set to zero.

At a degenerate vertex a rate of 1e-17 would block a move as firmly as a rate of 1. So every entry
is compared with its own error bound, which no choice of units changes.
"""

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.settings import ROUNDOFF_ENTRY
from ..numerics.condition import balance, without_roundoff
from ..numerics.factor import Factor, resting_values
from ..numerics.stack import Stack

_NOISE = 1e-14  # times an error bound
# Refinement leaves about 1e-32 where the truth is zero, with a bound that is no larger. So each
# bound is raised by a share of its member's largest: less for data that may hold penalties.
_RATE_FLOOR, _VALUE_FLOOR = 1e-10, 1e-15
_SINGULAR = 1e14  # a condition number that leaves no digit


class Rates:
    """All in the units `unit`. Kernel axes are ordered as `factor.columns` and `factor.rows`."""

    def __init__(self, stack: Stack, basis: Integers, clean: bool = True) -> None:
        if clean and _has_tiny_entries(stack.A):
            stack = stack._replace(A=without_roundoff(stack))
        self.unit = balance(stack.A)
        self.stack = stack = stack.scaled(self.unit)
        self.factor = factor = Factor(stack.A, basis)
        self._member = np.arange(len(basis))[:, None] % len(stack.A)

        self.values, error = factor.primal(resting_values(stack, basis))
        error = _floored(error, _VALUE_FLOOR)
        self.room_above = _denoised(stack.upper - self.values, error)
        self.room_below = _denoised(self.values - stack.lower, error)
        self.values = _denoised(self.values, error)
        reduced_costs, error = factor.dual(stack.cost)
        self.reduced_costs = _denoised(reduced_costs, _floored(error, _VALUE_FLOOR))

        # One refinement leaves each entry of the inverse within its own bound, zeros included.
        inverse = factor.inverse
        kernel = np.take_along_axis(self._tight_rows(), factor.columns[:, None, :], axis=2)
        growth = abs(inverse) @ abs(kernel)
        self.sound = factor.sound & (growth.max((1, 2), initial=0.0) < _SINGULAR)
        self._error = _floored(growth @ abs(inverse), _RATE_FLOOR)
        del growth
        residual = np.eye(kernel.shape[1]) - kernel @ inverse
        self.inverse = _denoised(inverse + inverse @ residual, self._error)

    def rows_by_tight_rows(self) -> Floats:
        """`(size, m, order)`: how each row's activity follows each tight row's."""
        columns = self.stack.A.swapaxes(1, 2)[self._member, self.factor.columns].swapaxes(1, 2)
        return _denoised(columns @ self.inverse, abs(columns) @ self._error)

    def basics_by_columns(self) -> Floats:
        """`(size, order, n)`: how each basic column follows each nonbasic one."""
        rows = self._tight_rows()
        return _denoised(-self.inverse @ rows, self._error @ abs(rows))

    def rows_by_columns(self) -> Floats:
        """`(size, m, n)`: how each row's activity follows each nonbasic column."""
        A, rows = self.stack.A, self._tight_rows()
        columns = A.swapaxes(1, 2)[self._member, self.factor.columns].swapaxes(1, 2)
        error = abs(A) + abs(columns) @ self._error @ abs(rows)
        return _denoised(A - columns @ self.inverse @ rows, error)

    def _tight_rows(self) -> Floats:
        return self.stack.A[self._member, self.factor.rows]


def _has_tiny_entries(A: Floats) -> bool:
    magnitudes = abs(A)
    largest = magnitudes.max((1, 2), keepdims=True, initial=0.0)
    return bool(((magnitudes > 0) & (magnitudes <= ROUNDOFF_ENTRY * largest)).any())


def _floored(error: Floats, share: float) -> Floats:
    return error + share * error.max(tuple(range(1, error.ndim)), keepdims=True, initial=0.0)


def _denoised(values: Floats, error: Floats) -> Floats:
    """In place, as these are the largest arrays."""
    values[abs(values) <= _NOISE * error] = 0.0
    return values
