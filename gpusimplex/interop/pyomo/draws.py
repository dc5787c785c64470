"""The values of the mutable Params and fixed Vars in one call."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...core.arrays import Array, Mask, compact
from ...core.notices import warn_caller
from ...core.tables import Axis, Table
from ..draws import Batch, Given, aligned
from .components import entries, is_component, keys


def read_draws(model: Any, inputs: dict[int, Any], draws: Any) -> tuple[dict[int, Array], Batch]:
    """By the `id` of each entry that is drawn, or is among the `inputs`."""
    pairs = [_given(component, value) for component, value in _pairs(draws)]
    arrays, batch = aligned([given for given, _ in pairs])
    values: dict[int, Array] = {}
    invalid = batch.invalid
    for (given, leaves), array in zip(pairs, arrays, strict=True):
        _check_use(model, inputs, given.name, [leaf for leaf in leaves if leaf is not None])
        array = compact(array if given.core else array[..., None], 1)
        # Each entry's draws lie together, as they are worked on together.
        for leaf, samples in zip(leaves, np.moveaxis(array, -1, 0).copy(), strict=True):
            if leaf is None:
                continue
            if id(leaf) in values:
                raise ValueError(f"{leaf.name} is given draws twice")
            values[id(leaf)] = samples
            invalid |= _outside_domain(leaf, samples)
    for key, leaf in inputs.items():
        if key not in values:
            if (value := pyo.value(leaf, exception=False)) is None:
                raise ValueError(f"{leaf.name} has neither draws nor a value")
            values[key] = float(value)
    return values, batch


def _pairs(draws: Any) -> Iterator[tuple[Any, Any]]:
    for pair in draws.items() if isinstance(draws, Mapping) else draws:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError(
                "draws must be a list of (component, values) pairs or a ComponentMap, "
                f"but holds {type(pair).__name__}"
            )
        component, value = pair
        if not is_component(component, pyo.Param) and not is_component(component, pyo.Var):
            raise TypeError(
                f"only mutable Params and fixed Vars can be drawn, not {type(component).__name__}; "
                "an entry of a Param is a plain number unless it was declared with mutable=True"
            )
        yield component, value


def _given(component: Any, value: Any) -> tuple[Given, list[Any]]:
    """With the entry that each place of the last axis stands for, or None."""
    if not component.is_indexed():
        return Given.of(component.name, value, ()), [component]
    leaves = entries(component)
    given = Given.of(component.name, value, (len(leaves),))
    if not isinstance(table := given.values, Table) or not table.axes:
        return given, leaves
    table = table.with_last(tuple(map(str, keys(component))))
    places = _places(table.axes[-1], keys(component), component.name)
    leaves = leaves if places is None else [leaves[place] for place in places]
    return Given(component.name, table, (len(leaves),)), leaves


def _places(axis: Axis, index_set: list[Any], name: str) -> list[int] | None:
    """Where each label is in the index set. None to read by position."""
    known = {text: k for k, key in enumerate(index_set) for text in _spellings(key)}
    known |= {key: k for k, key in enumerate(index_set)}
    labels = list(() if axis.index_ is None else axis.index_)
    places = [known.get(label, known.get(str(label), -1)) for label in labels]
    if not axis.names and (-1 in places or len(places) != len(index_set)):
        return None  # only the numbering that pandas gives to data without labels
    if -1 in places:
        raise ValueError(
            f"the draws of {name} have the label {labels[places.index(-1)]!r}, which is not in "
            "its index set; label them by that set, or pass a plain array in its order"
        )
    return places


def _spellings(key: Any) -> list[str]:
    """As a file's header may have it."""
    return [str(key), ",".join(map(str, key))] if isinstance(key, tuple) else [str(key)]


def _check_use(model: Any, inputs: dict[int, Any], name: str, leaves: list[Any]) -> None:
    for leaf in leaves:
        if not hasattr(leaf, "is_constant") or leaf.is_constant():
            raise ValueError(f"{name} cannot be drawn; declare it with mutable=True")
        if id(leaf) not in inputs and leaf.model() is not model.model():
            raise ValueError(f"{name} is not in the model")
        if leaf.is_variable_type() and not leaf.fixed:
            raise ValueError(f"{leaf.name} cannot be drawn, as it is not fixed; fix it first")
    if not any(id(leaf) in inputs for leaf in leaves):
        warn_caller(
            f"the draws of {name} change nothing: no active constraint, objective or bound refers "
            "to it, though one may hold a number that was once its value"
        )


def _outside_domain(leaf: Any, samples: Array) -> Mask:
    """The draws that Pyomo would not let a Param take, and any that is NaN."""
    domain = pyo.Any if leaf.is_variable_type() else leaf.parent_component().domain
    outside = ~_is_in(domain, samples)
    if not samples.ndim and outside:
        flaw = "NaN" if np.isnan(samples) else f"{samples}, which is not in {domain.name}"
        raise ValueError(f"{leaf.name} is shared by the whole batch, and is {flaw}")
    return outside


def _is_in(domain: Any, samples: Array) -> Mask:
    if domain is pyo.Any or domain is pyo.Reals:
        return samples == samples
    if domain.isfinite() and not isinstance(domain, pyo.RangeSet):
        return np.isin(samples, [key for key in domain if isinstance(key, int | float)])
    inside = np.zeros(np.shape(samples), bool)
    for span in domain.ranges():
        inside |= _is_in_span(span, samples)
    return inside


def _is_in_span(span: Any, samples: Array) -> Mask:
    if not hasattr(span, "step"):  # of all values, or of one that is no number
        return (samples == samples) & (0 in span)
    low, high = sorted((span.start, span.end))
    inside = (samples >= low) & (samples <= high)
    if span.step:
        with np.errstate(invalid="ignore"):
            steps = (samples - span.start) / span.step
            return inside & (abs(steps - np.rint(steps)) < 1e-9)
    for end, closed in zip((span.start, span.end), span.closed, strict=True):
        inside &= closed | (samples != end)
    return inside
