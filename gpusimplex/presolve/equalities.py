"""Which rows state equalities: alone, or as parallel inequalities that leave no room."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Floats, Integers, Mask
from ..core.settings import JITTER
from ..core.sparse import Sparse
from ..numerics.stack import Stack, finite, row_norms, times

_SAME_KEY = 1e-13  # times the number of columns


class Equalities(NamedTuple):
    """By row. Row `i` is `multiple[i]` times the first row that is parallel to it."""

    first: Integers
    multiple: Floats
    stated: Mask  # true for the first row of each equality
    moves: Mask  # by column: whether it is not fixed


def find_equalities(stack: Stack, tol: float) -> Equalities:
    """If the members share their matrix, these are the equalities that all of them have."""
    A, n, (size, m) = stack.A, stack.n, (len(stack.lower), stack.m)
    first, lead = parallel_rows(A)
    is_empty, lead = lead == 0, np.where(lead == 0, 1.0, lead)
    multiple = lead / np.take_along_axis(lead, first, axis=1)

    ends = stack.lower[:, n:] / multiple, stack.upper[:, n:] / multiple
    lower, upper = np.full((size, m), -np.inf), np.full((size, m), np.inf)
    place = np.arange(size)[:, None], np.broadcast_to(first, (size, m))
    np.maximum.at(lower, place, np.where(multiple > 0, *ends))
    np.minimum.at(upper, place, np.where(multiple < 0, *ends))
    stated = upper - lower <= tol * np.maximum(abs(finite(lower)), abs(lead).clip(max=1.0))
    fixed = stack.lower[:, :n] == stack.upper[:, :n]
    if len(A) == 1:
        stated, fixed = stated.all(0, keepdims=True), fixed.all(0, keepdims=True)
    return Equalities(first, multiple, stated & ~is_empty, ~fixed)


def parallel_rows(A: Array) -> tuple[Integers, Floats]:
    """For each row, the first that seems parallel to it; and its own largest entry."""
    n = A.shape[2]
    if type(A) is Sparse:
        lead, is_largest = np.zeros((1, A.shape[1])), abs(A.values) == row_norms(A)[0, A.rows]
        rows, earliest = np.unique(A.rows[is_largest], return_index=True)
        lead[0, rows] = A.values[is_largest][earliest]
    else:
        lead = np.take_along_axis(A, abs(A).argmax(2)[:, :, None], axis=2)[:, :, 0]
    key = times(A, JITTER * np.sqrt(np.arange(n) + 2.0) % 1) / np.where(lead == 0, 1.0, lead)
    return _first_with_same_key(key, n), lead


def _first_with_same_key(key: Floats, n: int) -> Integers:
    order = np.argsort(key, axis=1, kind="stable")
    steps = np.diff(np.take_along_axis(key, order, axis=1), axis=1, prepend=-np.inf)
    group = np.empty_like(order)
    np.put_along_axis(group, order, (steps > _SAME_KEY * n).cumsum(1) - 1, axis=1)
    first, member = np.full_like(order, key.shape[1]), np.arange(len(key))[:, None]
    np.minimum.at(first, (member, group), np.arange(key.shape[1]))
    return first[member, group]
