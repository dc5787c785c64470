"""Gradients of `fun` and `x` by the arrays of `linprog`'s form, with the basis held fixed.

Each nonbasic variable or row rests on a bound. The `weights` say what the caller's loss gains as
each of those bounds moves, and `by_array` hands them out to the arrays. `xp` is NumPy, PyTorch or
`jax.numpy`, so all but `adjoint` runs where the arrays are. All arrays have as many batch axes as
each other, of length 1 where they are shared.
"""

import warnings
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, Floats, compact
from ..core.limits import check_dense_size
from ..core.settings import AT_LOWER, AT_UPPER, OPTIMAL
from ..numerics.factor import Factor
from ..result.fields import SolveWarning

_GROUP_BYTES = 2**25
_COPIES = 6  # of a member's matrix or kernel, held at once by Factor


class Vertex(NamedTuple):
    """What gradients need of the answers. It is zero throughout for a member that has none."""

    optimal: Array  # (..., 1)
    x: Array  # (..., n)
    duals: Array  # (..., n + m): reduced costs, then row duals
    at_lower: Array  # (..., n + m)
    at_upper: Array


def vertex_of(xp: Any, solution: Any, lb: Array, ub: Array, maximize: bool) -> Vertex:
    optimal, n = (solution.status == OPTIMAL)[..., None], solution.x.shape[-1]
    at_upper = solution.basis == AT_UPPER
    held = optimal & (at_upper | (solution.basis == AT_LOWER))
    # A fixed variable may have either code. It rests on the bound that its cost presses it to.
    rises = solution.reduced_costs > 0 if maximize else solution.reduced_costs < 0
    at_upper = xp.concatenate([xp.where(lb == ub, rises, at_upper[..., :n]), at_upper[..., n:]], -1)
    duals = xp.concatenate([solution.reduced_costs, solution.row_duals], -1)
    x = xp.where(optimal, solution.x, 0)
    return Vertex(optimal, x, xp.where(held, duals, 0), held & ~at_upper, held & at_upper)


def weights(xp: Any, vertex: Vertex, by_fun: Array, through_x: Array | None) -> tuple[Array, Array]:
    """Of `c·x`, and of each bound. `through_x` is the `adjoint` of the gradient by `x`."""
    # The loss of a member without an answer is NaN, and so may its gradient be.
    of_cost = xp.where(vertex.optimal, by_fun[..., None], 0)
    of_limits = of_cost * vertex.duals
    if through_x is not None:
        of_limits = of_limits + xp.where(vertex.at_lower | vertex.at_upper, through_x, 0)
    return of_cost, of_limits


def by_array(
    xp: Any, vertex: Vertex, name: str, shape: tuple[int, ...], of_cost: Array, of_limits: Array
) -> Array:
    """The gradient by the array of this name and shape. It is linear in the weights."""
    n, end = vertex.x.shape[-1], of_limits.shape[-1]
    if name == "c":
        return _summed(of_cost * vertex.x, shape)
    if name in ("lb", "ub"):
        side = vertex.at_lower if name == "lb" else vertex.at_upper
        return _summed(xp.where(side[..., :n], of_limits[..., :n], 0), shape)
    is_matrix = name in ("A_ub", "A_eq")
    m = shape[-2] if is_matrix else shape[-1]
    of_rows = of_limits[..., n : n + m] if name in ("A_ub", "b_ub") else of_limits[..., end - m :]
    if not is_matrix:
        return _summed(of_rows, shape)
    # One product sums over the members that share the matrix, with no copy for each.
    own = [k for k in range(len(shape) - 2) if shape[k] != 1]
    shared = [k for k in range(len(shape) - 2) if shape[k] == 1]
    members = *(shape[k] for k in own), prod(vertex.x.shape[k] for k in shared)
    rows, x = (
        _transposed(a, (*own, *shared, a.ndim - 1)).reshape(*members, a.shape[-1])
        for a in (-of_rows, vertex.x)
    )
    return (_transposed(rows, (*range(len(own)), len(own) + 1, len(own))) @ x).reshape(shape)


def _transposed(array: Array, axes: tuple[int, ...]) -> Array:
    """By the steps that PyTorch's `jacobian(vectorize=True)` can map; `einsum` is not one."""
    return array.permute(axes) if hasattr(array, "permute") else array.transpose(axes)


def _summed(gradient: Array, shape: tuple[int, ...]) -> Array:
    shared = tuple(k for k in range(len(shape) - 1) if shape[k] == 1)
    return gradient.sum(shared).reshape(shape) if shared else gradient


def adjoint(A_ub: Array, A_eq: Array, status: Array, basis: Array, by_x: Array) -> Floats:
    """The derivative of `by_x · x` by each bound: the duals of the basis, had it those costs.

    On the host, in float64, and for a group of members at a time.
    """
    m, n = A_ub.shape[-2] + A_eq.shape[-2], by_x.shape[-1]
    if by_x.any():
        check_dense_size(m, n, "a gradient through x")
    shape = np.broadcast_shapes(status.shape, by_x.shape[:-1])
    result = np.zeros((prod(shape), n + m))
    members = np.flatnonzero((status == OPTIMAL) & by_x.any(-1))
    blocks = compact(A_ub, 2), compact(A_eq, 2)
    shared = all(prod(block.shape[:-2]) == 1 for block in blocks)
    entries = (min(m, n) ** 2 if shared else m * n) + 4 * (m + n)
    step, singular = max(1, _GROUP_BYTES // (8 * _COPIES * max(entries, 1))), 0
    for start in range(0, len(members), step):
        group = members[start : start + step]
        A = np.concatenate(
            [
                block.reshape(1, *block.shape[-2:]) if shared else _pick(block, 2, shape, group)
                for block in blocks
            ],
            axis=1,
            dtype=float,
        )
        cost = np.zeros((len(group), n + m))
        cost[:, :n] = _pick(by_x, 1, shape, group)
        with np.errstate(all="ignore"):
            factor = Factor(A, _pick(basis, 1, shape, group))
            result[group[factor.sound]] = factor.dual(cost)[0][factor.sound]
        singular += int(np.count_nonzero(~factor.sound))
    if singular:
        message = f"{singular:,} members have a singular basis, and give no gradient through x"
        warnings.warn(message, SolveWarning, stacklevel=2)
    return result.reshape(*shape, n + m)


def _pick(array: Array, core_ndim: int, shape: tuple[int, ...], members: Array) -> Array:
    whole = np.broadcast_to(array, (1, *shape, *array.shape[-core_ndim:]))
    return whole[np.unravel_index(members, (1, *shape))]
