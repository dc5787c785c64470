"""Members in the one plain form that the NumPy steps, repair and analysis all work on."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Floats, Integers, Mask
from ..core.chunk import Chunk
from ..core.settings import INFINITE_BOUND
from ..core.sparse import Sparse


class Stack(NamedTuple):
    """Minimise `cost·v` over `lower <= v <= upper`, where `v` is `x` followed by `A x`."""

    cost: Floats  # (size, n + m)
    A: Array  # (size or 1, m, n); the review of rounded data also takes a `Sparse`
    lower: Floats  # (size, n + m)
    upper: Floats

    @classmethod
    def of(cls, chunk: Chunk, sense: float = 1.0) -> "Stack":
        cost = sense * _side_by_side(chunk.size, chunk.c, np.zeros((1, chunk.m)))
        lower = _side_by_side(chunk.size, chunk.lb, chunk.row_lb, chunk.b_eq)
        upper = _side_by_side(chunk.size, chunk.ub, chunk.row_ub, chunk.b_eq)
        A = joined(chunk.A, chunk.A_eq)
        # A huge number is "no bound" only where it loosens, and not where both bounds are huge.
        no_lower = (lower <= -INFINITE_BOUND) & (upper > -INFINITE_BOUND)
        no_upper = (upper >= INFINITE_BOUND) & (lower < INFINITE_BOUND)
        return cls(cost, A, np.where(no_lower, -np.inf, lower), np.where(no_upper, np.inf, upper))

    @property
    def m(self) -> int:
        return self.A.shape[1]

    @property
    def n(self) -> int:
        return self.A.shape[2]

    def take(self, members: Integers | Mask) -> "Stack":
        A = self.A if len(self.A) == 1 else self.A[members]
        return Stack(self.cost[members], A, self.lower[members], self.upper[members])

    def chunk(self, budget: Integers, sense: float = 1.0) -> Chunk:
        """The inverse of `of`."""
        n, no_rows = self.n, (np.empty((1, 0, self.n)), np.empty((1, 0)))
        rows = self.lower[:, n:], self.upper[:, n:]
        arrays = (
            sense * self.cost[:, :n],
            self.A,
            *rows,
            *no_rows,
            self.lower[:, :n],
            self.upper[:, :n],
        )
        plain = (a if type(a) is Sparse else np.ascontiguousarray(a) for a in arrays)
        return Chunk._make([len(self.cost), *plain, budget, None])

    def scaled(self, scale: Floats) -> "Stack":
        """The same members with variable `k` counted in units of `scale[:, k]`."""
        A = self.A * scale[:, None, : self.n] / scale[:, self.n :, None]
        return Stack(self.cost * scale, A, self.lower / scale, self.upper / scale)

    def gap_terms(self, dual_ray: Floats) -> Floats:
        """By variable. They add up to the gap by which the ray proves a conflict."""
        weight = np.hstack([-transposed_times(self.A, dual_ray), dual_ray])
        return weight * finite(np.where(weight > 0, self.lower, self.upper))

    def invalid(self) -> Mask:
        entries = self.A.values[None, None] if type(self.A) is Sparse else self.A
        sound = np.isfinite(self.cost).all(1) & np.isfinite(entries).all((1, 2))
        return ~sound | (np.isnan(self.lower) | np.isnan(self.upper)).any(1)

    def crossed(self) -> Mask:
        return ((self.lower > self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)).any(1)


def joined(top: Array, bottom: Array) -> Array:
    """A chunk's two blocks of rows."""
    if Sparse in (type(top), type(bottom)):
        return Sparse.of(top).above(bottom)
    return _side_by_side(max(len(top), len(bottom)), top, bottom) if bottom.shape[1] else top


def times(A: Array, x: Floats) -> Floats:
    """`A x` for each member. Not BLAS, whose rounding may change with its thread count."""
    return A.times(x) if type(A) is Sparse else np.einsum("...ij,...j->...i", A, x)


def transposed_times(A: Array, y: Floats) -> Floats:
    return A.transposed.times(y) if type(A) is Sparse else np.einsum("...ij,...i->...j", A, y)


def row_norms(A: Array) -> Floats:
    """The largest magnitude in each row."""
    if type(A) is not Sparse:
        return largest(A)
    norms = np.zeros(A.shape[-2])
    np.maximum.at(norms, A.rows, abs(A.values))
    return norms.reshape(A.shape[:-1])


def denoised(values: Floats, noise: Floats | float) -> Floats:
    return np.where(abs(values) <= noise, 0.0, values)


def largest(values: Floats) -> Floats:
    return abs(values).max(axis=-1, initial=0.0)


def finite(values: Floats) -> Floats:
    return np.where(np.isinf(values), 0.0, values)


def power_of_two(magnitude: Floats) -> Floats:
    """The one at or below `magnitude`."""
    return np.ldexp(0.5, np.frexp(magnitude)[1])


def _side_by_side(size: int, *parts: Floats) -> Floats:
    return np.concatenate([np.broadcast_to(a, (size, *a.shape[1:])) for a in parts], axis=1)
