"""The model that is compiled: with its Variables' present bounds, and constants as numbers."""

from collections.abc import Iterable, Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from ...core.arrays import Floats
from ...core.notices import warn_caller
from .leaves import dense, own_value
from .refusals import check_leaves


class Constants:
    """The `parameters` that are not to be drawn, and the values that they had."""

    def __init__(self, problem: Any, drawn: Iterable[Any] | None) -> None:
        check_leaves(problem)
        bounds = [side for v in problem.variables() for side in _bounds(v) or ()]
        parts = [problem, *(side for side in bounds if isinstance(side, cp.Expression))]
        present = {p.id: p for part in parts for p in part.parameters()}
        self._problem = problem
        self._drawn = list(present.values()) if drawn is None else _listed(drawn, present)
        drawn_ids = {parameter.id for parameter in self._drawn}
        self.parameters = [p for key, p in present.items() if key not in drawn_ids]
        self._values = [_value(parameter).copy() for parameter in self.parameters]

    def have_changed(self) -> bool:
        pairs = zip(self.parameters, self._values, strict=True)
        return not all(np.array_equal(_value(parameter), value) for parameter, value in pairs)

    def anew(self) -> "Constants":
        return Constants(self._problem, self._drawn)

    def refuse_draws(self, draws: Any) -> None:
        keys = {id(key) for key in draws} if isinstance(draws, Mapping) else set()
        for parameter in self.parameters:
            if id(parameter) in keys:
                raise ValueError(
                    f"{parameter.name()} is a constant, as it is not among parameters="
                )

    def put_in(self) -> Any:
        """A copy of the model, whose Variables and constraints keep their ids."""
        pairs = zip(self.parameters, self._values, strict=True)
        twins = {id(parameter): cp.Constant(value) for parameter, value in pairs}
        for variable in self._problem.variables():
            _warn_if_ignored(variable)
            is_new = _bounds(variable) is not variable.attributes["bounds"]
            if is_new or any(id(parameter) in twins for parameter in variable.parameters()):
                twins[id(variable)] = _twin(variable, twins)
        if not twins:
            return self._problem
        parts = [self._problem.objective, *self._problem.constraints]
        objective, *constraints = (part.tree_copy(twins) for part in parts)
        return cp.Problem(objective, constraints)


def _listed(given: Any, present: dict[int, Any]) -> list[Any]:
    parameters = [given] if isinstance(given, cp.Expression) else list(given)
    for parameter in parameters:
        if not isinstance(parameter, cp.Parameter):
            raise TypeError(f"parameters must hold Parameters, but holds {parameter!r}")
        if parameter.id not in present:
            raise ValueError(f"the Parameter {parameter.name()} is not in the model")
    return parameters


def _value(parameter: Any) -> Floats:
    if (value := own_value(parameter)) is None:
        raise ValueError(f"{parameter.name()} is not among parameters=, so it needs a value")
    return dense(value)


def _bounds(variable: Any) -> Any:
    """Those that CVXPY's solvers get. It heeds new ones only if the Variable was made with some."""
    return None if variable.attributes["bounds"] is None else variable.bounds


def _warn_if_ignored(variable: Any) -> None:
    if variable.bounds is not None and _bounds(variable) is None:
        warn_caller(
            f"the bounds of {variable.name()} were assigned after it was made without any, so they "
            "are ignored, as by CVXPY's own solve; pass bounds= to cvxpy.Variable"
        )


def _twin(variable: Any, twins: dict[int, Any]) -> Any:
    bounds = _bounds(variable)
    if bounds is not None:
        bounds = [s.tree_copy(twins) if isinstance(s, cp.Expression) else s for s in bounds]
    attributes = variable.attributes | {"bounds": bounds}
    return cp.Variable(variable.shape, variable.name(), variable.id, **attributes)
