"""What the attributes of a Variable or a Parameter mean for its entries."""

from math import prod
from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers

_SYMMETRIC = "symmetric", "PSD", "NSD"


def is_symmetric(leaf: Any) -> bool:
    return any(leaf.attributes[name] for name in _SYMMETRIC)


def places(leaf: Any) -> Integers:
    """For each entry, its place among the numbers that CVXPY keeps; -1 if it is always zero."""
    where = np.full(leaf.shape, -1)
    if is_symmetric(leaf):
        rows, columns = np.triu_indices(leaf.shape[-1])
        where[..., rows, columns] = where[..., columns, rows] = counted(
            (*leaf.shape[:-2], len(rows))
        )
    elif leaf.attributes["diag"]:
        np.fill_diagonal(where, np.arange(leaf.shape[0]))
    elif leaf.sparse_idx is not None:
        where[leaf.sparse_idx] = np.arange(len(leaf.sparse_idx[0]))
    else:
        return counted(leaf.shape)
    return where


def counted(shape: tuple[int, ...]) -> Integers:
    """CVXPY flattens by columns."""
    return np.arange(prod(shape)).reshape(shape, order="F")


def bounds(leaf: Any) -> tuple[Floats, Floats]:
    """Of each entry, by its sign and by those of its bounds that are numbers."""
    lower, upper = (np.broadcast_to(dense(side), leaf.shape) for side in leaf.get_bounds())
    kept = places(leaf) >= 0
    return np.where(kept, lower, 0.0), np.where(kept, upper, 0.0)


def marked(leaf: Any, attribute: str) -> Any:
    """Which entries are `integer` or `boolean`."""
    mask = np.full(leaf.shape or (1,), leaf.attributes[attribute] is True)
    if not isinstance(leaf.attributes[attribute], bool):
        mask[getattr(leaf, f"{attribute}_idx")] = True
    return mask.reshape(leaf.shape)


def own_value(parameter: Any) -> Any:
    return parameter.value if parameter.sparse_idx is None else parameter.value_sparse


def dense(value: Any) -> Floats:
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value, float)


def entries(vector: Floats, where: Integers) -> Floats:
    """The values of a leaf or constraint, from the last axis of `vector`."""
    if (where >= 0).all():
        return vector.take(where, -1)
    values = np.zeros((*vector.shape[:-1], *where.shape))
    values[..., where >= 0] = vector[..., where[where >= 0]]
    return values
