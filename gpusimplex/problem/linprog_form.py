"""Reads the arguments of `scipy.optimize.linprog`, with batch axes."""

from math import inf
from typing import Any

import numpy as np

from ..core.arrays import Array, as_real, constant
from .operands import Operands, Reader

_PLAIN = {int, float, type(None)}


def read_linprog(
    c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any, lb: Any, ub: Any
) -> tuple[Operands, tuple[int, ...]]:
    reader = Reader()
    c = reader.costs(c)
    n = c.shape[-1]
    A_ub, b_ub = _rows(reader, A_ub, b_ub, "ub", n)
    A_eq, b_eq = _rows(reader, A_eq, b_eq, "eq", n)
    names = "lb", "ub"
    if bounds is not None:
        if lb is not None or ub is not None:
            raise ValueError("give either bounds, or lb and ub, but not both")
        lb, ub = _split_bounds(bounds, n)
        names = "bounds (lower)", "bounds (upper)"
    lb, ub = reader.column_bounds(0.0 if lb is None else lb, np.inf if ub is None else ub, n, names)
    row_lb = constant(-np.inf, b_ub.shape[-1])
    return reader.finish(Operands(c, A_ub, row_lb, b_ub, A_eq, b_eq, lb, ub, constant(0.0)))


def _rows(reader: Reader, A: Any, b: Any, kind: str, n: int) -> tuple[Array, Array]:
    if A is None and b is None:
        return constant(0.0, 0, n), constant(0.0, 0)
    A_name, b_name = f"A_{kind}", f"b_{kind}"
    if A is None or b is None:
        given, absent = (b_name, A_name) if A is None else (A_name, b_name)
        raise ValueError(f"{given} was given without {absent}; give both or neither")
    A = reader.matrix(A, A_name, n)
    return A, reader.limits(b, b_name, A.shape[-2], f"row of {A_name}", None)


def _split_bounds(bounds: Any, n: int) -> tuple[Any, Any]:
    if type(bounds) is tuple and len(bounds) == 2 and {*map(type, bounds)} <= _PLAIN:
        lower, upper = bounds
        return -inf if lower is None else float(lower), inf if upper is None else float(upper)
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy.optimize.Bounds
        sides = bounds.lb, bounds.ub
    else:
        pairs = _as_pairs(bounds)
        if pairs.shape in ((0,), (1, 0)):
            return None, None
        if pairs.shape in ((2,), (2, 1)):
            pairs = pairs.reshape(1, 2)
        if pairs.ndim < 2 or pairs.shape[-1] != 2 or pairs.shape[-2] not in (1, n):
            raise ValueError(
                f"bounds must be one (lower, upper) pair or have shape (..., {n}, 2), "
                f"but has shape {pairs.shape}"
            )
        sides = pairs[..., 0], pairs[..., 1]
    lb, ub = (
        as_real(side, "bounds", none) for side, none in zip(sides, (-np.inf, np.inf), strict=True)
    )
    return _spread(lb, n), _spread(ub, n)


def _as_pairs(bounds: Any) -> Array:
    """An array that may still hold None, which means another thing on each side."""
    try:
        return as_real(bounds, "bounds")
    except TypeError:
        pairs = np.asarray(bounds)
        if pairs.dtype.kind != "O":
            raise
        return pairs


def _spread(side: Array, n: int) -> Array:
    one_for_all = side.shape[-1:] == (1,)
    return np.broadcast_to(side, (*side.shape[:-1], n)) if one_for_all else side
