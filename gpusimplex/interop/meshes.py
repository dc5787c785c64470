"""JAX arrays on several devices, whose types say how they are spread.

What a callback returns has no such type, so it is given one that follows from the inputs.
"""

from collections.abc import Callable
from typing import Any

import jax

from ..core.arrays import Array
from . import tensors
from .tensors import Solution


def replicated(arrays: Any) -> Any:
    """On a mesh with explicit axes: whole on each device, but for an axis that `vmap` maps."""
    is_explicit = jax.sharding.get_abstract_mesh().explicit_axes
    return jax.sharding.reshard(arrays, jax.sharding.PartitionSpec()) if is_explicit else arrays


def varying_like(arrays: Any, others: Any) -> Any:
    """Inside `shard_map`: marks the arrays as differing between devices where any other does."""
    axes = frozenset().union(*map(_varying_axes, jax.tree.leaves(others)))

    def marked(array: Array) -> Array:
        if not (missing := tuple(sorted(axes - _varying_axes(array), key=str))):
            return array
        if hasattr(jax.lax, "pcast"):
            return jax.lax.pcast(array, missing, to="varying")
        return jax.lax.pvary(array, missing)

    return jax.tree.map(marked, arrays)


def with_members_spread(
    solve: Callable[..., Solution], arrays: list[Array], *rest: Any
) -> Solution:
    """On a mesh with explicit axes: the answers are spread over them as the members are."""
    meshes = [jax.typeof(array).sharding.mesh for array in arrays]
    mesh = next((m for m in [jax.sharding.get_abstract_mesh(), *meshes] if m.explicit_axes), None)
    if mesh is None:
        return solve(arrays, *rest)
    spec = jax.sharding.PartitionSpec(*_batch_spec(arrays))
    with jax.sharding.use_abstract_mesh(mesh):
        return jax.sharding.reshard(solve(*replicated((arrays, *rest))), spec)


def _varying_axes(array: Array) -> frozenset[Any]:
    kind = jax.typeof(array)
    return kind.manual_axis_type.varying if hasattr(kind, "manual_axis_type") else kind.vma


def _batch_spec(arrays: list[Array]) -> list[Any]:
    """For each batch axis, the mesh axes of the first array that is spread along it."""
    spec: list[Any] = [None] * len(tensors.batch_shape(arrays))
    taken: set[Any] = set()
    for array in arrays:
        for k, axes in enumerate(jax.typeof(array).sharding.spec[: len(spec)]):
            names = set(axes) if isinstance(axes, tuple) else {axes} - {None}
            if names and spec[k] is None and not names & taken:
                spec[k], taken = axes, taken | names
    return spec
