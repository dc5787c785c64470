"""Reads a concrete Pyomo model. A fixed Var is a number in it, as it is for Pyomo's solvers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.base.component import ActiveComponent

from .plain import (
    Nonzeros,
    PlainModel,
    as_bounds,
    as_costs,
    listed,
    refuse_integers,
    refuse_not_linear,
)
from .pyomo_terms import Expansion, bottom_up

_READ = pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix
_NOT_DISCRETISED = "DerivativeVar", "Integral"  # a transformation of pyomo.dae renames their kind


class Row(NamedTuple):
    terms: dict[int, Any]  # by column
    constant: Any


class Outline(NamedTuple):
    """The active parts of a model. Their coefficients may be expressions of Params."""

    variables: list[Any]
    constraints: list[Any]
    objective: Row
    rows: list[Row]
    row_bounds: list[tuple[Any, Any]]  # None is no bound
    maximize: bool

    def names(self) -> tuple[list[str], list[str]]:
        """Of the rows, and of the columns."""
        return [row.name for row in self.constraints], [v.name for v in self.variables]


def read(model: Any, relax: bool) -> PlainModel:
    found = outline(model, relax, _number)
    columns, constants = len(found.variables), np.array([row.constant for row in found.rows], float)
    row_lb, row_ub = as_bounds(found.row_bounds)
    return PlainModel(
        as_costs(found.objective.terms, columns),
        Nonzeros.of_rows([row.terms for row in found.rows], columns),
        row_lb - constants,
        row_ub - constants,
        *as_bounds((_number(v.lower), _number(v.upper)) for v in found.variables),
        float(found.objective.constant),
        found.maximize,
        *found.names(),
    )


def outline(model: Any, relax: bool, coefficient: Callable[[Any], Any]) -> Outline:
    """`coefficient` is as for `Expansion`."""
    _refuse_other_components(model)
    objectives, constraints = active(model, pyo.Objective), active(model, pyo.Constraint)
    if len(objectives) > 1:
        raise ValueError(
            f"the model has several active objectives ({listed([o.name for o in objectives])}); "
            "deactivate all but one"
        )
    sides = [constraint.to_bounded_expression() for constraint in constraints]
    expansion = Expansion(coefficient)
    expressions = objectives[0].expr if objectives else 0.0, *(body for _, body, _ in sides)
    owners = zip([*(objectives or [model]), *constraints], expressions, strict=True)
    expanded = [(owner, _expanded(expansion, owner, body)) for owner, body in owners]
    refuse_not_linear("nonlinear terms", [owner.name for owner, part in expanded if part is None])
    parts = [part for _, part in expanded]
    used = {key: expansion.variables[key] for part in parts for key in part.terms}
    refuse_integers([v.name for v in used.values() if not v.is_continuous()], relax)
    # A Var of a deactivated block, or of another model, counts if an active part uses it.
    variables = {id(v): v for v in active(model, pyo.Var) if not v.fixed} | used
    columns = {key: j for j, key in enumerate(variables)}
    objective, *rows = (
        Row({columns[key]: value for key, value in terms.items()}, constant)
        for terms, constant in parts
    )
    maximize = bool(objectives) and not objectives[0].is_minimizing()
    row_bounds = [
        (_expanded(expansion, row, low).constant, _expanded(expansion, row, high).constant)
        for row, (low, _, high) in zip(constraints, sides, strict=True)
    ]
    return Outline(list(variables.values()), constraints, objective, rows, row_bounds, maximize)


def active(model: Any, kind: Any) -> list[Any]:
    """Block by block, as they were declared; once each, though a Reference may list one again."""
    parts = model.component_data_objects(kind, active=True)
    return list({id(part): part for part in parts}.values())


def _refuse_other_components(model: Any) -> None:
    if not getattr(model, "is_constructed", lambda: True)():
        raise ValueError("the model is abstract; pass model.create_instance(data)")
    for kind in sorted(model.collect_ctypes(active=True), key=str):
        constrains = issubclass(kind, ActiveComponent) and kind not in _READ
        if constrains or kind.__name__ in (*_NOT_DISCRETISED, "ISOS"):
            names = [part.name for part in active(model, kind)]
            refuse_not_linear(f"active components of type {kind.__name__}", names)


def _expanded(expansion: Expansion, owner: Any, expression: Any) -> Any:
    try:
        return expansion.of(expression)
    except ZeroDivisionError:
        raise ValueError(f"{owner.name} divides by zero") from None


def _number(expression: Any) -> Any:
    """The present value of what has no unfixed Vars."""
    if type(expression) in native_types:
        return expression
    if (value := pyo.value(expression, exception=False)) is not None:
        return value
    for node in bottom_up(expression, (), lambda node: node.is_expression_type()):
        if not node.is_expression_type() and pyo.value(node, exception=False) is None:
            raise ValueError(f"{node.name} has no value")
    return pyo.value(expression)  # for Pyomo's own error
