"""The values of the Parameters in one call, checked against their shapes and attributes."""

from collections.abc import Iterator, Mapping
from math import prod
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...core.arrays import Array, Floats, Mask, compact
from ..draws import Batch, Given, aligned
from . import leaves

_SLACK, _SEMIDEFINITE_SLACK = 1e-10, 1e-8  # what CVXPY tolerates in a value


class Rules(NamedTuple):
    """What a Parameter's attributes allow."""

    parameter: Any
    lower: Floats
    upper: Floats
    safe: tuple[float, float]  # the range that suits every entry
    only_limits: bool

    @classmethod
    def of(cls, parameter: Any) -> "Rules":
        lower, upper = leaves.bounds(parameter)
        safe = lower.max(initial=-np.inf), upper.min(initial=np.inf)
        whole = parameter.attributes["integer"] or parameter.attributes["boolean"]
        return cls(parameter, lower, upper, safe, not whole and not leaves.is_symmetric(parameter))


def read_draws(rules: list[Rules], given: Any) -> tuple[list[Array], Batch]:
    """The values of each Parameter have its own batch axes, and then its entries by rows."""
    if not isinstance(given, Mapping):
        raise TypeError(f"draws must map Parameters to values, but is {type(given).__name__}")
    known = {rule.parameter.id for rule in rules}
    for key in given:
        if not isinstance(key, cp.Parameter):
            raise TypeError(f"the keys of draws must be Parameters, but one is {key!r}")
        if key.id not in known:
            raise ValueError(f"the Parameter {key.name()} is not in the model")
    by_id = {key.id: value for key, value in given.items()}
    arrays, batch = aligned([_given(rule.parameter, by_id) for rule in rules])
    values, invalid = [], batch.invalid
    for rule, array in zip(rules, arrays, strict=True):
        array = compact(array, core_ndim := rule.parameter.ndim)
        if not rule.only_limits or not _is_safe(array, *rule.safe):
            array, broken = _screened(rule, array)
            invalid |= broken
        values.append(array.reshape(*array.shape[: array.ndim - core_ndim], rule.lower.size))
    return values, batch


def _given(parameter: Any, draws: dict[int, Any]) -> Given:
    value = draws[parameter.id] if parameter.id in draws else leaves.own_value(parameter)
    if value is None:
        raise ValueError(f"the Parameter {parameter.name()} has neither draws nor a value")
    return Given.of(parameter.name(), _without_sparse(value), parameter.shape)


def _without_sparse(value: Any) -> Any:
    """With arrays for the sparse matrices in a list, however nested."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, list | tuple) and not {*map(type, value)} <= {float, int}:
        return [_without_sparse(item) for item in value]
    return value.toarray() if sparse.issparse(value) else value


def _is_safe(array: Array, least: float, most: float) -> bool:
    return not array.size or bool(array.min() >= least and array.max() <= most)


def _screened(rule: Rules, array: Array) -> tuple[Array, Mask]:
    """The draws with zeros for the broken ones, and which those are.

    CVXPY's reduction counts on the attributes, so the LP of a broken draw is not the model's.
    """
    parameter, lower, upper, *_ = rule
    batch = array.shape[: array.ndim - parameter.ndim]
    broken = np.zeros(batch, bool)
    with np.errstate(all="ignore"):
        flaws = list(_flaws(parameter, array))
        if not ((array >= lower) & (array <= upper)).all():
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
