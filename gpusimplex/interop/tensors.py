"""The arguments and the answer that the PyTorch and JAX calls share.

This looks at shapes alone, in plain Python, so that both frameworks can trace it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, as_real

NAMES = "c", "A_ub", "b_ub", "A_eq", "b_eq", "lb", "ub"
NO_BOUND = {"lb": -np.inf, "ub": np.inf}  # what None stands for in a list
FIRST_ORDER_ONLY = "solve_batch has first derivatives only, and those in reverse mode"
_OPTIONS = "backend", "tol", "max_iter", "threads", "progress", "working_memory"


class Solution(NamedTuple):
    """Fields of a `BatchResult` as tensors. Gradients flow through `fun` and `x` alone."""

    status: Array
    fun: Array
    x: Array
    row_duals: Array
    reduced_costs: Array
    basis: Array


def plain_options(maximize: Any, options: dict[str, Any]) -> dict[str, Any]:
    """As Python constants, which a compiled graph can hold. The solver checks their values."""
    plain = {}
    for name, value in [("maximize", maximize), *options.items()]:
        if name != "maximize" and name not in _OPTIONS:
            raise TypeError(
                f"solve_batch on tensors does not take {name}; bounds are given as lb and ub, "
                f"and the options are warm_start, {', '.join(_OPTIONS)}"
            )
        plain[name] = value.item() if isinstance(value, np.generic) else value
        if value is not None and not isinstance(plain[name], (bool, int, float, str)):
            raise TypeError(f"{name} must be a plain Python value, but is {type(value).__name__}")
        if isinstance(plain[name], float) and not abs(plain[name]) < np.inf:
            raise ValueError(f"{name} must be finite, but is {value}")
    return plain


def aligned(
    xp: Any, given: tuple[Any, ...], warm_start: Any, convert: Callable[[Any, str], Array]
) -> tuple[list[Array], Array | None]:
    """The arrays in `NAMES`, none absent, and the starting basis; all with as many batch axes.

    A mapped axis can then be put in front of each, and they still broadcast.
    """
    values = {name: given[k] for k, name in enumerate(NAMES)}
    if values["c"] is None or (c := convert(values["c"], "c")).ndim == 0:
        raise ValueError("c must have shape (..., n), one cost per variable")
    n, arrays = c.shape[-1], {"c": c}
    for A_name, b_name in (("A_ub", "b_ub"), ("A_eq", "b_eq")):
        A, b = values[A_name], values[b_name]
        if (A is None) != (b is None):
            raise ValueError(f"give both {A_name} and {b_name}, or neither")
        A = xp.broadcast_to(convert(0.0, A_name), (0, n)) if A is None else convert(A, A_name)
        if A.ndim < 2 or A.shape[-1] != n:
            raise ValueError(
                f"{A_name} must have shape (..., m, {n}), one column per entry of c, "
                f"but has shape {tuple(A.shape)}"
            )
        arrays[A_name] = A
        arrays[b_name] = _limits(xp, convert(0.0 if b is None else b, b_name), b_name, A.shape[-2])
    for name, default in (("lb", 0.0), ("ub", float("inf"))):
        bound = convert(default if values[name] is None else values[name], name)
        arrays[name] = _limits(xp, bound, name, n)
    shape = batch_shape(list(arrays.values()))
    padded = [_padded(arrays[name], len(shape) + _core_ndim(name)) for name in NAMES]
    if warm_start is None:
        return padded, None
    basis = convert(getattr(warm_start, "basis", warm_start), "warm_start")
    wanted = (*shape, n + arrays["A_ub"].shape[-2] + arrays["A_eq"].shape[-2])
    basis = _padded(basis, len(wanted))
    fits = basis.ndim == len(wanted) and basis.shape[-1] == wanted[-1]
    if not fits or any([basis.shape[k] not in (1, wanted[k]) for k in range(len(shape))]):  # noqa: C419
        raise ValueError(
            f"warm_start must have one code per column and row, and broadcast to shape {wanted}"
        )
    return padded, basis


def batch_shape(arrays: Any) -> tuple[int, ...]:
    """Of the arrays in `NAMES`."""
    shapes = [tuple(arrays[k].shape[: -_core_ndim(name)]) for k, name in enumerate(NAMES)]
    lengths = [1] * max([len(shape) for shape in shapes])
    for shape in shapes:
        for axis in range(-len(shape), 0):
            if lengths[axis] == 1:
                lengths[axis] = shape[axis]
            elif shape[axis] != 1 and shape[axis] != lengths[axis]:
                listed = ", ".join([f"{NAMES[k]} has {s}" for k, s in enumerate(shapes) if s])
                raise ValueError(
                    f"the batch axes do not broadcast: {listed}; "
                    "counted from the right, each axis must have one length, or length 1"
                )
    return tuple(lengths)


def layout(arrays: Any, real: Any, code: Any) -> list[tuple[tuple[int, ...], Any]]:
    """The shape and dtype of each field of the `Solution`."""
    shape, n = batch_shape(arrays), arrays[0].shape[-1]
    m = arrays[1].shape[-2] + arrays[3].shape[-2]
    fields = ((), code), ((), real), ((n,), real), ((m,), real), ((n,), real), ((n + m,), code)
    return [((*shape, *core), dtype) for core, dtype in fields]


def keywords(arrays: Any, basis: Array | None) -> dict[str, Array]:
    """For `gpusimplex.solve_batch`. Each array keeps its dtype, which says how it was rounded."""
    given = {name: as_real(array, name) for name, array in zip(NAMES, arrays, strict=True)}
    if basis is None:
        return given
    # A map over the basis alone has an axis that the data lack.
    c = given["c"]
    shape = np.broadcast_shapes(c.shape[:-1], tuple(basis.shape[:-1]))
    return given | {"c": np.broadcast_to(c, (*shape, c.shape[-1])), "warm_start": basis}


def _core_ndim(name: str) -> int:
    return 2 if name in ("A_ub", "A_eq") else 1


def _limits(xp: Any, array: Array, name: str, length: int) -> Array:
    if array.ndim == 0:
        return xp.broadcast_to(array, (length,))
    if array.shape[-1] != length:
        raise ValueError(
            f"{name} must be a scalar or have shape (..., {length}), "
            f"but has shape {tuple(array.shape)}"
        )
    return array


def _padded(array: Array, ndim: int) -> Array:
    return array if array.ndim >= ndim else array[(None,) * (ndim - array.ndim)]
