"""Puts the labelled batch axes of several tables in one order."""

from typing import Any

import numpy as np

from .arrays import Array
from .labels import Index, is_default, order_of_scenarios
from .tables import Axis, Table


class Scenarios:
    """The batch axes, counted from the right as in broadcasting, with their labels.

    A dimension of xarray's is one axis wherever it stands in a variable, so that variables on
    different dimensions are crossed. Other axes go by position.
    """

    def __init__(self, known: list[Index | None], tables: list[tuple[Table, int]]) -> None:
        """`known` is from the problem that is being changed; each table has so many core axes."""
        self._axes = dict(enumerate(reversed(known)))
        self._places: dict[Any, int] = {
            index.name: place
            for place, index in self._axes.items()
            if index is not None and index.name is not None
        }
        first = len(known) if self._places else 0
        batches = [table.axes[: len(table.axes) - core_ndim] for table, core_ndim in tables]
        self._dims = dict.fromkeys(a.dim for axes in batches for a in axes if a.dim is not None)
        new = [dim for dim in self._dims if dim not in self._places]
        self._places |= {dim: place for place, dim in enumerate(reversed(new), first)}

    @property
    def labels(self) -> tuple[Index | None, ...]:
        first = max((k for k, index in self._axes.items() if index is not None), default=-1)
        return tuple(map(self._axes.get, range(first, -1, -1)))

    def aligned(self, table: Table, core_ndim: int, name: str) -> Array:
        batch = table.axes[: len(table.axes) - core_ndim]
        places = [self._place(axis, len(batch) - 1 - k) for k, axis in enumerate(batch)]
        if len(set(places)) < len(places):
            raise ValueError(
                f"{name} mixes named dimensions with others; join it with xarray.concat"
            )
        for k, (axis, place) in enumerate(zip(batch, places, strict=True)):
            table = table.taken(self._order(axis, place, name), k)
        ndim = max(places, default=-1) + 1
        values = table.values[(..., *[None] * (ndim - len(batch)), *[slice(None)] * core_ndim)]
        return np.moveaxis(values, range(len(batch)), [ndim - 1 - place for place in places])

    def _place(self, axis: Axis, position: int) -> int:
        dim = getattr(axis.index_, "name", None) if axis.dim is None else axis.dim
        known = axis.dim is not None or dim in self._dims or dim in self._places
        return self._places[dim] if known else position

    def _order(self, axis: Axis, place: int, name: str) -> Array | None:
        index, known = axis.index_, self._axes.get(place)
        if index is None or isinstance(index, tuple) or (is_default(index) and index.name is None):
            return None
        if (
            known is None
            or len(known) < min(2, len(index))
            or (is_default(known) and not is_default(index))
        ):
            self._axes[place] = index
            return None
        return order_of_scenarios(
            index, known, f"the scenarios of {name} and those given before it"
        )
