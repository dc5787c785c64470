"""Solves with the basis matrices of many members, from the data alone."""

from collections.abc import Callable

import numpy as np

from ..core.arrays import Floats, Integers, Mask
from ..core.settings import AT_LOWER, AT_UPPER, BASIC
from .stack import Stack, times, transposed_times

_REFINEMENTS = 2
_SECOND_ORDER = 1e-12


class Factor:
    """Inverts each member's kernel: its basic columns, in the rows whose logicals are nonbasic.

    That square is all of the basis that is not an identity, and is never larger than min(m, n).
    """

    def __init__(self, A: Floats, basis: Integers) -> None:
        n = A.shape[2]
        self.A, self.magnitudes, self.basic = A, abs(A), basis == BASIC
        structural, tight = self.basic[:, :n], ~self.basic[:, n:]
        counts = structural.sum(1)
        self.sound: Mask = counts == tight.sum(1)  # well counted and not singular
        order = int(counts.max(initial=0, where=self.sound))
        self.used = (np.arange(order) < counts[:, None]) & self.sound[:, None]
        self.columns = np.argsort(~structural, axis=1, kind="stable")[:, :order]
        self.rows = np.argsort(~tight, axis=1, kind="stable")[:, :order]
        member = np.arange(len(basis))[:, None, None] % len(A)
        kernel = A[member, self.rows[:, :, None], self.columns[:, None, :]]
        self.inverse = self._invert(kernel, self.used[:, :, None] & self.used[:, None, :])

    def primal(self, nonbasic: Floats) -> tuple[Floats, Floats]:
        """All variables, given the nonbasic ones; and how much each magnifies rounding errors."""
        n = self.A.shape[2]
        x, held = np.hsplit(np.where(self.basic, 0.0, nonbasic), [n])
        x, residual = self._refine(held, self.A, x, self._to_columns)
        size = times(self.magnitudes, abs(x))
        error = self._to_columns(abs(self.inverse), size) + _spill(x)
        rows = np.where(self.basic[:, n:], -residual, held)
        return np.hstack([x, rows]), np.hstack([error, size + times(self.magnitudes, error)])

    def dual(self, cost: Floats) -> tuple[Floats, Floats]:
        """The reduced costs of all variables; and how much each magnifies rounding errors."""
        n = self.A.shape[2]
        c, row_cost = cost[:, :n], cost[:, n:]
        y = np.where(self.basic[:, n:], -row_cost, 0.0)
        y, residual = self._refine(c, self.A.swapaxes(1, 2), y, self._to_rows)
        size = abs(c) + transposed_times(self.magnitudes, abs(y))
        error = self._to_rows(abs(self.inverse), size) + _spill(y)
        reduced = np.hstack([residual, y + row_cost])
        errors = np.hstack([size + transposed_times(self.magnitudes, error), error])
        return np.where(self.basic, 0.0, reduced), errors

    def _refine(
        self,
        target: Floats,
        A: Floats,
        v: Floats,
        solve: Callable[[Floats, Floats], Floats],
    ) -> tuple[Floats, Floats]:
        """Moves the kernel's part of `v` until its part of `target - A v` is zero. Returns both."""
        for _ in range(1 + _REFINEMENTS):
            v = v + solve(self.inverse, target - times(A, v))
        return v, target - times(A, v)

    def _invert(self, kernel: Floats, inside: Mask) -> Floats:
        identity = np.eye(kernel.shape[1])
        kernel = np.where(inside, kernel, identity)
        try:
            inverse = np.linalg.inv(kernel)
        except np.linalg.LinAlgError:  # raised for the whole stack
            regular = np.isfinite(np.linalg.slogdet(kernel)[1])
            self.sound &= regular
            inverse = np.linalg.inv(np.where(regular[:, None, None], kernel, identity))
        self.sound &= np.isfinite(inverse).all((1, 2))
        return np.where(inside & self.sound[:, None, None], inverse, 0.0)

    def _to_columns(self, inverse: Floats, by_row: Floats) -> Floats:
        return self._spread(times(inverse, self._pick(by_row, self.rows)), self.columns, axis=2)

    def _to_rows(self, inverse: Floats, by_column: Floats) -> Floats:
        picked = self._pick(by_column, self.columns)
        return self._spread(transposed_times(inverse, picked), self.rows, axis=1)

    def _pick(self, values: Floats, places: Integers) -> Floats:
        return np.where(self.used, np.take_along_axis(values, places, axis=1), 0.0)

    def _spread(self, values: Floats, places: Integers, axis: int) -> Floats:
        result = np.zeros((len(values), self.A.shape[axis]))
        np.put_along_axis(result, places, values, axis=1)
        return result


def resting_values(stack: Stack, basis: Integers) -> Floats:
    """Where each variable is if it is nonbasic."""
    bound = np.select([basis == AT_LOWER, basis == AT_UPPER], [stack.lower, stack.upper], np.inf)
    return np.where(np.isfinite(bound), bound, np.clip(0.0, stack.lower, stack.upper))


def _spill(solution: Floats) -> Floats:
    """The errors of the errors reach even an entry that the computed inverse keeps apart."""
    return _SECOND_ORDER * abs(solution).max(1, keepdims=True, initial=0.0)
