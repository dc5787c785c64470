"""A `BatchResult` in the terms of the Pyomo model."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...core.arrays import Array
from ...result.fields import BatchResult
from ..answer import ModelAnswer
from .components import entries, is_component
from .model import Model


class Answer(ModelAnswer):
    """The answers for all draws. Everything has the batch shape in front.

    An indexed component has one more axis, in the order of its index set. `result` is the
    `BatchResult` of the LP, whose rows and columns have the model's names.
    """

    def __init__(self, model: Model, values: dict[int, Array], result: BatchResult) -> None:
        """Not for users."""
        self._rows, self._columns, self.result = model.rows, model.columns, result
        self._fixed = pyo.ComponentMap((v, values.get(id(v), v.value)) for v in model.fixed)

    def primal(self, variable: Any) -> Array:
        """The values of a Var; NaN unless optimal. A fixed one has its own, or its draws."""
        _check_kind(variable, pyo.Var)
        return self._gathered(variable, self.result.x, self._columns, self._fixed)

    def dual(self, constraint: Any) -> Array:
        """As Pyomo's suffix `dual`; NaN unless optimal, and for an entry that is not active."""
        _check_kind(constraint, pyo.Constraint)
        return self._gathered(constraint, self.result.row_duals, self._rows, pyo.ComponentMap())

    def _gathered(self, component: Any, field: Array, places: Any, others: Any) -> Array:
        parts = entries(component)
        if any(p is not None for p in parts) and not any(p in places or p in others for p in parts):
            raise ValueError(f"{component.name} is not an active part of the model")
        where = np.array([places.get(part, -1) for part in parts], int)
        if (where >= 0).all():
            values = field.take(where, -1)
        else:
            values = np.full((*field.shape[:-1], len(parts)), np.nan)
            values[..., where >= 0] = field[..., where[where >= 0]]
            for k in np.flatnonzero(where < 0):
                values[..., k] = np.nan if others.get(parts[k]) is None else others[parts[k]]
        return self._where_optimal(values if component.is_indexed() else values[..., 0])


def _check_kind(component: Any, kind: type) -> None:
    if not is_component(component, kind):
        raise TypeError(
            f"expected a {kind.__name__} of the model, but got {type(component).__name__}"
        )
