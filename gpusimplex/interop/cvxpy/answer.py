"""A `BatchResult` in the terms of the CVXPY model."""

from typing import Any

import cvxpy as cp
import numpy as np

from ...core.arrays import Array, Integers
from ...result.fields import BatchResult
from ..answer import ModelAnswer
from .leaves import entries
from .model import Model


class Answer(ModelAnswer):
    """The answers for all draws. Everything has the batch shape in front.

    `result` is the `BatchResult` of the LP that the model was reduced to.
    """

    def __init__(self, model: Model, result: BatchResult) -> None:
        """Not for users."""
        self._model, self.result = model, result

    def primal(self, variable: Any) -> Array:
        """As `variable.value`; NaN unless optimal."""
        columns = _find(variable, cp.Variable, self._model.columns)
        return self._where_optimal(entries(self.result.x, columns))

    def dual(self, constraint: Any) -> Array:
        """As `constraint.dual_value`; NaN unless optimal."""
        rows, moved = _find(constraint, cp.Constraint, self._model.rows), self._model.moved
        side, place = moved.side[rows], moved.place[rows]
        sense = -1 if self._model.maximize else 1
        if not side.any():
            return 0.0 - sense * self.result.row_duals.take(place, -1)
        # A reduced cost belongs to the bound that it presses on.
        pressure = self.result.reduced_costs.take(np.where(side == 0, 0, place), -1)
        pressure *= sense * side
        duals = np.maximum(pressure, 0.0)
        if not side.all():
            duals[..., side == 0] = -sense * self.result.row_duals.take(place[side == 0], -1)
        duals += 0.0  # no negative zeros
        return duals


def _find(part: Any, kind: type, places: dict[int, Integers]) -> Any:
    if not isinstance(part, kind):
        raise TypeError(f"expected a {kind.__name__} of the model, but got {type(part).__name__}")
    if (key := getattr(part, "id", None)) not in places:
        raise ValueError(f"the {kind.__name__} {part} is not in the model")
    return np.asarray(places[key])
