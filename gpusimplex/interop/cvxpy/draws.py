"""The values of the Parameters in one call, checked against their shapes and attributes."""

from collections.abc import Iterator, Mapping
from math import prod
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ...core.arrays import Array, Mask, as_real, compact, to_host
from . import leaves

_SLACK, _SEMIDEFINITE_SLACK = 1e-10, 1e-8  # what CVXPY forgives in a value


class Draws(NamedTuple):
    values: list[Array]  # of each Parameter: its own batch axes, then its entries by rows
    invalid: Mask  # of the batch shape


def read_draws(parameters: list[Any], given: Any) -> Draws:
    if not isinstance(given, Mapping):
        raise TypeError(f"draws must map Parameters to values, but is {type(given).__name__}")
    known = {parameter.id for parameter in parameters}
    for key in given:
        if not isinstance(key, cp.Parameter):
            raise TypeError(f"the keys of draws must be Parameters, but one is {key!r}")
        if key.id not in known:
            raise ValueError(f"the Parameter {key.name()} is not in the model")
    by_id = {key.id: value for key, value in given.items()}
    arrays = [_array(p, by_id[p.id] if p.id in by_id else _own_value(p)) for p in parameters]
    shapes = [a.shape[: a.ndim - p.ndim] for p, a in zip(parameters, arrays, strict=True)]
    try:
        invalid = np.zeros(np.broadcast_shapes(*shapes), bool)
    except ValueError:
        named = zip(parameters, shapes, strict=True)
        listed = ", ".join(f"{p.name()} has {shape}" for p, shape in named if shape)
        raise ValueError(
            f"the batch axes do not broadcast: {listed}; "
            "counted from the right, each axis must have one length, or length 1"
        ) from None
    values = []
    for parameter, array in zip(parameters, arrays, strict=True):
        sound, broken = _screened(parameter, compact(array, parameter.ndim))
        values.append(sound.reshape(*broken.shape, parameter.size))
        invalid |= broken
    return Draws(values, invalid)


def _own_value(parameter: Any) -> Any:
    value = parameter.value if parameter.sparse_idx is None else parameter.value_sparse
    if value is None:
        raise ValueError(f"the Parameter {parameter.name()} has neither draws nor a value")
    return value


def _array(parameter: Any, value: Any) -> Array:
    name, core = parameter.name(), parameter.shape
    array = np.asarray(to_host(as_real(value, name)))
    if array.shape[max(0, array.ndim - len(core)) :] != core:
        wanted = ", ".join(["...", *map(str, core)])
        raise ValueError(f"{name} must have shape ({wanted}), but has shape {array.shape}")
    return array if array.dtype in (np.float16, np.float32) else array.astype(float, copy=False)


def _screened(parameter: Any, array: Array) -> tuple[Array, Mask]:
    """The draws with zeros for the broken ones, and which those are.

    CVXPY's reduction counts on the attributes, so the LP of a broken draw is not the model's.
    """
    batch = array.shape[: array.ndim - parameter.ndim]
    broken, (lower, upper) = np.zeros(batch, bool), leaves.limits(parameter)
    with np.errstate(all="ignore"):
        flaws = list(_flaws(parameter, array))
        if not _inside(array, lower, upper):
            clipped = np.clip(array, lower, upper).astype(array.dtype)
            flaws += [("within its sign, bounds and pattern", _differs(array, clipped))]
            flaws.insert(0, ("free of NaN", np.isnan(array)))
            array = clipped
    for demand, flawed in flaws:
        if not batch and flawed.any():
            raise ValueError(f"{parameter.name()} is shared by the whole batch, and not {demand}")
        broken |= flawed.reshape(*batch, prod(flawed.shape[len(batch) :])).any(-1)
    if broken.any():
        array = np.where(broken.reshape(batch + (1,) * parameter.ndim), array.dtype.type(0), array)
    return array, broken


def _inside(array: Array, lower: Array, upper: Array) -> bool:
    if array.size and array.min() >= lower.max() and array.max() <= upper.min():  # far quicker
        return True
    return bool(((array >= lower) & (array <= upper)).all())


def _flaws(parameter: Any, array: Array) -> Iterator[tuple[str, Mask]]:
    attributes = parameter.attributes
    if attributes["integer"]:
        yield "integer", leaves.marked(parameter, "integer") & _differs(array, np.round(array))
    if attributes["boolean"]:
        nearest = np.round(np.clip(array, 0, 1))
        yield "boolean", leaves.marked(parameter, "boolean") & _differs(array, nearest)
    if leaves.is_symmetric(parameter):
        yield "symmetric", _differs(array, array.swapaxes(-1, -2))
    if attributes["PSD"] or attributes["NSD"]:
        finite = np.isfinite(array).all((-1, -2), keepdims=True)
        spectrum = np.linalg.eigvalsh(np.where(finite, array, 0).astype(float))
        noise = np.finfo(array.dtype).eps * abs(spectrum).sum(-1, keepdims=True)
        signed = spectrum if attributes["PSD"] else -spectrum
        yield "semidefinite", (signed < -_SEMIDEFINITE_SLACK - noise) | ~finite[..., 0]


def _differs(array: Array, wanted: Array) -> Mask:
    return ~np.isclose(array, wanted, rtol=float(np.finfo(array.dtype).eps), atol=_SLACK)
