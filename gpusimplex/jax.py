"""`solve_batch` on JAX arrays, with gradients."""

from functools import partial
from typing import Any

import numpy as np

from . import solve
from .analysis import gradients
from .core.arrays import Array, as_real
from .interop import tensors
from .interop.extras import needs_extra
from .interop.tensors import NAMES, Solution

with needs_extra("jax"):
    import jax
    import jax.numpy as jnp
    from jax.custom_derivatives import SymbolicZero, custom_vjp_primal_tree_values

    from .interop.meshes import replicated, varying_like, with_members_spread

__all__ = ["Solution", "solve_batch"]


def solve_batch(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    *,
    lb: Any = None,
    ub: Any = None,
    maximize: bool = False,
    warm_start: Any = None,
    **options: Any,
) -> Solution:
    """As `gpusimplex.solve_batch`, with `fun` and `x` differentiable by every array.

    The fields are JAX arrays on the inputs' device and in their dtype. A member that is not optimal
    has its status, and gives zero gradient. `warm_start` is an earlier `Solution`, or a basis.
    """
    given = c, A_ub, b_ub, A_eq, b_eq, lb, ub
    own = [a for a in given if isinstance(a, jax.Array) and jnp.issubdtype(a.dtype, jnp.floating)]
    plain = tensors.plain_options(maximize, options)
    exact: dict[str, Array] = {}
    arrays, basis = tensors.aligned(jnp, given, warm_start, partial(_as_array, exact))
    # With their types, as the cache of compiled calls would take 1 for True.
    constants = tuple((name, value, type(value)) for name, value in plain.items())
    return _compiled(arrays, basis, exact, jnp.result_type(float, *own), constants)


def _as_array(exact: dict[str, Array], value: Any, name: str) -> Array:
    """If JAX rounds a float64 constant, as it does with x64 off, `exact` gets its bits."""
    is_own = any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value))
    if not is_own and not (isinstance(value, np.ndarray) and value.dtype == jnp.bfloat16):
        value = as_real(value, name, tensors.NO_BOUND.get(name))
        value = value if value.dtype.kind == "f" else value.astype(float)
        if name in NAMES and value.dtype != jax.dtypes.canonicalize_dtype(value.dtype):
            exact[name] = np.array(value, float, order="C")[..., None].view(np.uint32)
    with np.errstate(over="ignore"):
        array = jnp.asarray(value)
    if jnp.iscomplexobj(array):
        raise TypeError(f"{name} must hold real numbers, but holds complex data")
    return array if jnp.issubdtype(array.dtype, jnp.floating) else array.astype(float)


@partial(jax.jit, static_argnums=(3, 4))
def _compiled(arrays: list[Array], basis: Any, exact: Any, dtype: Any, constants: Any) -> Solution:
    traced = partial(_traced, dtype=dtype, constants=constants)
    return with_members_spread(traced, arrays, basis, exact)


def _traced(
    arrays: list[Array], basis: Array | None, exact: dict[str, Array], dtype: Any, constants: Any
) -> Solution:
    options = {name: value for name, value, _ in constants}
    # An error in a callback loses its type, so an empty batch tries the options now.
    solve.solve_batch(np.empty((0, 1)), **options)
    fields = [jax.ShapeDtypeStruct(*field) for field in tensors.layout(arrays, dtype, np.int8)]
    arrays = varying_like(arrays, (arrays, basis))
    data = jax.lax.stop_gradient(arrays)
    solution = Solution(*_on_host(partial(_solve, fields, options), fields, data, basis, exact))
    _, A_ub, _, A_eq, _, lb, ub = data
    vertex = gradients.vertex_of(jnp, solution, lb, ub, options["maximize"])

    def by_arrays(*weights: Array) -> list[Array]:
        return [
            gradients.by_array(jnp, vertex, name, array.shape, *weights).astype(array.dtype)
            for name, array in zip(NAMES, arrays, strict=True)
        ]

    # JAX transposes this back. Inside a custom rule, `vmap` would have it make a gradient of a
    # shared matrix for each member, and only then sum them.
    with jax.default_matmul_precision("highest"):
        levels = jax.linear_transpose(by_arrays, solution.fun[..., None], vertex.duals)(arrays)
    fun, x = _attach(levels, solution, vertex, A_ub, A_eq)
    return solution._replace(fun=fun, x=x)


def _on_host(function: Any, results: Any, *arguments: Any) -> Any:
    """A mapped axis becomes a batch axis of one call, and has length 1 in what is not mapped."""
    found = jax.pure_callback(function, results, *arguments, vmap_method="expand_dims")
    return varying_like(replicated(found), arguments)


def _solve(
    fields: Any, options: dict[str, Any], arrays: Any, basis: Any, exact: Any
) -> list[Array]:
    given = dict(zip(NAMES, map(np.asarray, arrays), strict=True))
    for name, bits in exact.items():
        values = np.ascontiguousarray(bits).view(float)[..., 0]
        given[name] = np.broadcast_to(values, given[name].shape)
    data = tensors.keywords(given.values(), None if basis is None else np.asarray(basis))
    result = solve.solve_batch(**data, **options)
    with np.errstate(over="ignore"):
        named = zip(Solution._fields, fields, strict=True)
        return [np.asarray(getattr(result, name), field.dtype) for name, field in named]


def _adjoint(*arrays: Array) -> Array:
    A_ub, A_eq, status, basis, by_x = map(np.asarray, arrays)
    with np.errstate(over="ignore"):
        return gradients.adjoint(A_ub, A_eq, status, basis, by_x.astype(float)).astype(by_x.dtype)


@jax.custom_vjp
def _attach(levels: Any, solution: Solution, vertex: Any, A_ub: Array, A_eq: Array) -> Any:
    """`fun` and `x`, as functions of `c·x` and of the bounds that hold the vertex."""
    return solution.fun, solution.x


def _attach_forward(*arguments: Any) -> tuple[Any, Any]:
    values = custom_vjp_primal_tree_values(arguments)
    return _attach(*values), values


def _attach_backward(saved: Any, cotangents: Any) -> tuple[Any, ...]:
    (levels, solution, vertex, A_ub, A_eq), (by_fun, by_x) = saved, cotangents
    by_fun = jnp.zeros_like(solution.fun) if isinstance(by_fun, SymbolicZero) else by_fun
    through_x = None
    if not isinstance(by_x, SymbolicZero):
        like = jax.ShapeDtypeStruct(vertex.duals.shape, by_x.dtype)
        through_x = _on_host(_adjoint, like, A_ub, A_eq, solution.status, solution.basis, by_x)
    weights = gradients.weights(jnp, vertex, by_fun, through_x)
    return _final(weights, levels), None, None, None, None


_attach.defvjp(_attach_forward, _attach_backward, symbolic_zeros=True)


@jax.custom_jvp
def _final(weights: Any, levels: Any) -> Any:
    """Ties a gradient to what it depends on, so that a second derivative raises and is not 0."""
    return weights


@_final.defjvp
def _refuse(primals: Any, tangents: Any) -> None:
    raise NotImplementedError(tensors.FIRST_ORDER_ONLY)
