"""Checks a result against the problem's own data, trusting nothing in the solver.

Every status has a proof: the optimality conditions, a Farkas ray, or a feasible point with an
improving ray. All arrays have one leading batch axis, and the problem is a minimisation.
"""

from typing import Any

import numpy as np

TOL = 1e-7


def unproved(
    problem: tuple[np.ndarray, ...], result: Any, offset: float = 0.0, tol: float = TOL
) -> np.ndarray:
    """Mask of the members whose reported status the result does not prove."""
    c, A, row_lb, row_ub, lb, ub = problem
    size, m, n = A.shape
    status, fun = np.reshape(result.status, size), np.reshape(result.fun, size) - offset
    x, d, h = (
        np.reshape(v, (size, n)) for v in (result.x, result.reduced_costs, result.primal_ray)
    )
    y, w = (np.reshape(v, (size, m)) for v in (result.row_duals, result.dual_ray))

    with np.errstate(invalid="ignore"):
        feasible = _within(*_product(A, x), row_lb, row_ub, 1, tol) & _within(
            x, abs(x), lb, ub, 1, tol
        )

        priced, priced_size = _product(A.swapaxes(1, 2), y)
        stationary = (abs(c - priced - d) <= tol * (1 + abs(c) + priced_size)).all(1)
        rows = _lowest(y, row_lb, row_ub, tol * (1 + abs(y).max(1, keepdims=True, initial=0)))
        cols = _lowest(d, lb, ub, tol * (1 + abs(c) + priced_size))
        slop = tol * (1 + abs(c * x).sum(1)) + 1e-12 * _finite_size(rows, cols)
        tight = (abs(rows.sum(1) + cols.sum(1) - fun) <= slop) & (abs((c * x).sum(1) - fun) <= slop)
        optimal = feasible & stationary & tight

        w = _unit(w)
        combined, combined_size = _product(A.swapaxes(1, 2), w)
        rows = _lowest(w, row_lb, row_ub, 1e-9)
        cols = _lowest(-combined, lb, ub, 1e-9 * (1 + combined_size))
        infeasible = rows.sum(1) + cols.sum(1) > 1e-13 * _finite_size(rows, cols)
        infeasible |= (lb > ub).any(1) | (row_lb > row_ub).any(1)

        h = _unit(h)
        recedes = _within(*_product(A, h), _cone(row_lb), _cone(row_ub), 1e-2, tol)
        recedes &= _within(h, abs(h), _cone(lb), _cone(ub), 1e-2, tol)
        unbounded = feasible & recedes & ((c * h).sum(1) < -1e-12 * abs(c * h).sum(1))

    return ~np.select(
        [status == 0, status == 2, status == 3], [optimal, infeasible, unbounded], False
    )


def _product(A: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A @ v, and the size of the terms that were summed."""
    return np.einsum("kij,kj->ki", A, v), np.einsum("kij,kj->ki", abs(A), abs(v))


def _within(
    v: np.ndarray, size: np.ndarray, lo: np.ndarray, hi: np.ndarray, floor: float, tol: float
) -> np.ndarray:
    slop = tol * (floor + size)
    return ((v >= lo - slop) & (v <= hi + slop)).all(1)


def _lowest(
    weight: np.ndarray, lo: np.ndarray, hi: np.ndarray, noise: np.ndarray | float
) -> np.ndarray:
    """Terms of min weight . v over lo <= v <= hi; noise against an infinite bound counts as 0."""
    bound = np.where(weight > 0, lo, hi)
    return np.where(np.isinf(bound) & (abs(weight) <= noise), 0.0, weight * bound)


def _finite_size(*terms: np.ndarray) -> np.ndarray:
    return sum(np.where(np.isfinite(t), abs(t), 0).sum(1) for t in terms)


def _unit(v: np.ndarray) -> np.ndarray:
    return v / np.maximum(abs(v).max(1, keepdims=True, initial=0), 1e-300)


def _cone(bound: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(bound), bound, 0.0)
