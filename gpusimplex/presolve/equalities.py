"""Which rows state equalities: alone, or as parallel inequalities that leave no room."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers, Mask
from ..core.settings import JITTER
from ..numerics.stack import Stack, finite, times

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
    lead = np.take_along_axis(A, abs(A).argmax(2)[:, :, None], axis=2)[:, :, 0]
    is_empty, lead = lead == 0, np.where(lead == 0, 1.0, lead)
    first = _first_with_same_key(times(A, JITTER * np.sqrt(np.arange(n) + 2.0) % 1) / lead, n)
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


def _first_with_same_key(key: Floats, n: int) -> Integers:
    order = np.argsort(key, axis=1, kind="stable")
    steps = np.diff(np.take_along_axis(key, order, axis=1), axis=1, prepend=-np.inf)
    group = np.empty_like(order)
    np.put_along_axis(group, order, (steps > _SAME_KEY * n).cumsum(1) - 1, axis=1)
    first, member = np.full_like(order, key.shape[1]), np.arange(len(key))[:, None]
    np.minimum.at(first, (member, group), np.arange(key.shape[1]))
    return first[member, group]
