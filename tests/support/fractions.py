"""A textbook simplex method in exact fractions, for small members. It has no tolerance at all."""

from fractions import Fraction

import numpy as np

from gpusimplex import Status


def exactly(c, A, b):
    """The status and objective of minimising `c x` over `A x <= b` and `x >= 0`."""
    m, n = A.shape
    data = np.block([[A, np.eye(m), -np.ones((m, 1)), b[:, None]], [c, np.zeros(m + 2)]])
    table = np.vectorize(Fraction, otypes=[object])(np.vstack([data, np.eye(1, n + m + 2, n + m)]))
    basis = list(range(n, n + m))
    if b.min() < 0:  # one artificial variable makes up for every row
        _pivot(table, basis, int(b.argmin()), n + m)
        _minimise(table, basis, m + 1, n + m + 1)
        if table[m + 1, -1]:
            return Status.INFEASIBLE, np.nan
        if n + m in basis:
            row = basis.index(n + m)
            _pivot(table, basis, row, next(j for j in range(n + m) if table[row, j]))
    if not _minimise(table, basis, m, n + m):
        return Status.UNBOUNDED, np.nan
    return Status.OPTIMAL, float(-table[m, -1])


def _minimise(table, basis, objective, columns):
    """By Bland's rule. Returns whether there is a minimum."""
    while (j := next((j for j in range(columns) if table[objective, j] < 0), None)) is not None:
        ratios = [
            (table[i, -1] / table[i, j], k, i) for i, k in enumerate(basis) if table[i, j] > 0
        ]
        if not ratios:
            return False
        _pivot(table, basis, min(ratios)[2], j)
    return True


def _pivot(table, basis, row, column):
    pivot_row, basis[row] = table[row] / table[row, column], column
    table -= np.outer(table[:, column], pivot_row)
    table[row] = pivot_row
