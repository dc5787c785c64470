"""The many spellings of `linprog`'s `bounds`."""

from math import inf
from typing import Any

import numpy as np

from ..core.arrays import Array, as_real, beside, is_instance, namespace, on_device
from ..core.notices import warn_caller
from ..core.tables import is_table
from .operands import shape_of

_PLAIN = {int, float, type(None)}


def split_bounds(bounds: Any, n: int) -> tuple[Any, Any]:
    """The lower and the upper bounds. Those that came with labels keep them."""
    if type(bounds) is tuple and len(bounds) == 2 and {*map(type, bounds)} <= _PLAIN:
        lower, upper = bounds
        return -inf if lower is None else float(lower), inf if upper is None else float(upper)
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy.optimize.Bounds
        sides = bounds.lb, bounds.ub
    elif _holds_two_sides(bounds, n):
        return -inf if bounds[0] is None else bounds[0], bounds[1]
    else:
        pairs = _as_pairs(bounds)
        if pairs.shape in ((0,), (1, 0)):
            return None, None
        if pairs.shape in ((2,), (2, 1)):
            pairs = pairs.reshape(1, 2)
        if not _are_pairs(pairs.shape, n):
            raise ValueError(
                f"bounds must be one (lower, upper) pair or have shape (..., {n}, 2), "
                f"but has shape {pairs.shape}"
            )
        labelled = pairs.shape[-2] == n and getattr(bounds, "shape", None) == pairs.shape
        sides = _last_axis_split(bounds if labelled else None, pairs)
    lb, ub = (
        side if is_table(side) and (n == 1 or side.shape[-1:] != (1,)) else _spread(side, none, n)
        for side, none in zip(sides, (-inf, inf), strict=True)
    )
    return lb, ub


def column_count(
    c: tuple[int, ...], matrices: dict[str, Any], lb: Any, ub: Any, bounds: Any = None
) -> int | None:
    """From the shape of `c`; or, if that may be a column vector, from the other arguments."""
    if len(c) < 2 or c[-1] != 1:
        return c[-1] if c else None
    for name, matrix in matrices.items():
        if len(shape := shape_of(matrix, name)) >= 2 and shape[-1]:
            return shape[-1]
    others = [lb, ub]
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        others = [bounds.lb, bounds.ub]
    elif _holds_two_sides(bounds, c[-2]):
        others = bounds
    elif shape_of(bounds, "bounds")[-2:] == (c[-2], 2):
        return c[-2]
    return c[-2] if any(shape_of(side, "bounds")[-1:] == c[-2:-1] for side in others) else 1


def _are_pairs(shape: tuple[int, ...], n: int) -> bool:
    return len(shape) >= 2 and shape[-1] == 2 and shape[-2] in (1, n)


def _holds_two_sides(bounds: Any, n: int) -> bool:
    """Whether it is `(lower, upper)` with an array in it, and cannot be read as pairs."""
    if not isinstance(bounds, list | tuple) or len(bounds) != 2:
        return False
    if any(type(side) in (tuple, type(bounds)) and len(side) == 2 for side in bounds):
        return False  # that is how a pair is written
    lower, upper = (shape_of(side, "bounds") for side in bounds)
    if (
        lower == upper == (2,)
        and n == 2
        and type(bounds) is tuple
        and list not in map(type, bounds)
    ):
        warn_caller(
            "with two variables, bounds=(array, array) is read as SciPy reads it: "
            "one (lower, upper) pair for each variable; pass a list of pairs, or lb= and ub=, "
            "to say which you mean"
        )
    if lower == upper and (lower in ((), (1,)) or _are_pairs((2, *lower), n)):
        return False
    return any(shape[-1:] == (n,) or shape[-2:] == (n, 1) for shape in (lower, upper))


def _as_pairs(bounds: Any) -> Array:
    """An array that may still hold None, which means another thing on each side."""
    try:
        return as_real(bounds, "bounds")
    except TypeError:
        if on_device(lower := as_real(bounds, "bounds", -inf)):  # which has no arrays of objects
            with beside(lower):
                is_upper = namespace(lower).arange(lower.size).reshape(lower.shape) % 2 == 1
                return np.where(is_upper, as_real(bounds, "bounds", inf), lower)
        pairs = np.asarray(bounds)
        if pairs.dtype.kind != "O":
            raise
        return pairs


def _last_axis_split(table: Any, pairs: Array) -> tuple[Any, Any]:
    if is_instance(table, "pandas", "DataFrame"):
        return table.iloc[:, 0], table.iloc[:, 1]
    if is_instance(table, "polars", "DataFrame"):
        return table[:, 0], table[:, 1]
    source = table if is_instance(table, "xarray", "DataArray") else pairs
    return source[..., 0], source[..., 1]


def _spread(side: Any, none: float, n: int) -> Array:
    array = as_real(side, "bounds", none)
    if array.shape[-1:] != (1,):
        return array
    return np.broadcast_to(array, (*array.shape[:-1], n))
