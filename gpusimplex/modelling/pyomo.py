"""Reads a concrete Pyomo model. A fixed Var is a number in it, as it is for Pyomo's solvers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import identify_mutable_parameters, identify_variables
from pyomo.repn import generate_standard_repn

from .plain import (
    Nonzeros,
    PlainModel,
    as_bounds,
    as_costs,
    listed,
    refuse_integers,
    refuse_not_linear,
)

_READ = pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix
_NOT_DISCRETISED = "DerivativeVar", "Integral"  # a transformation of pyomo.dae renames their kind


class Linear(NamedTuple):
    terms: dict[int, Any]  # by column
    constant: Any


class Outline(NamedTuple):
    """The active parts of a model. Their coefficients may be expressions of Params."""

    variables: list[Any]
    constraints: list[Any]
    objective: Linear
    rows: list[Linear]
    row_bounds: list[tuple[Any, Any]]  # None is no bound
    maximize: bool

    def names(self) -> tuple[list[str], list[str]]:
        """Of the rows, and of the columns."""
        return [row.name for row in self.constraints], [v.name for v in self.variables]


def read(model: Any, relax: bool) -> PlainModel:
    found = outline(model, relax, _with_values)
    columns, constants = len(found.variables), np.array([row.constant for row in found.rows], float)
    row_lb, row_ub = as_bounds((_number(low), _number(high)) for low, high in found.row_bounds)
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


def outline(model: Any, relax: bool, expand: Callable[[Any], Any]) -> Outline:
    """`expand` gives Pyomo's standard representation of an expression."""
    _refuse_other_components(model)
    objectives, constraints = active(model, pyo.Objective), active(model, pyo.Constraint)
    if len(objectives) > 1:
        raise ValueError(
            f"the model has several active objectives ({listed([o.name for o in objectives])}); "
            "deactivate all but one"
        )
    sides = [constraint.to_bounded_expression() for constraint in constraints]
    parts = [expand(objectives[0].expr if objectives else 0.0), *(expand(s[1]) for s in sides)]
    owners = zip([*(objectives or [None]), *constraints], parts, strict=True)
    refuse_not_linear("nonlinear terms", [o.name for o, part in owners if not part.is_linear()])
    used = {id(v): v for part in parts for v in part.linear_vars}
    refuse_integers([v.name for v in used.values() if not v.is_continuous()], relax)
    # A Var of a deactivated block, or of another model, counts if an active part uses it.
    variables = {id(v): v for v in active(model, pyo.Var) if not v.fixed} | used
    columns = {key: j for j, key in enumerate(variables)}
    objective, *rows = (
        Linear(
            {columns[id(v)]: a for v, a in zip(part.linear_vars, part.linear_coefs, strict=True)},
            part.constant,
        )
        for part in parts
    )
    maximize = bool(objectives) and not objectives[0].is_minimizing()
    row_bounds = [(low, high) for low, _, high in sides]
    return Outline(list(variables.values()), constraints, objective, rows, row_bounds, maximize)


def active(model: Any, kind: Any) -> list[Any]:
    """Block by block, as they were declared; once each, though a Reference may list one again."""
    return list({id(part): part for part in model.component_data_objects(kind, True)}.values())


def _refuse_other_components(model: Any) -> None:
    if not getattr(model, "is_constructed", lambda: True)():
        raise ValueError("the model is abstract; pass model.create_instance(data)")
    for kind in sorted(model.collect_ctypes(active=True), key=str):
        constrains = issubclass(kind, ActiveComponent) and kind not in _READ
        if constrains or kind.__name__ in (*_NOT_DISCRETISED, "ISOS"):
            names = [part.name for part in active(model, kind)]
            refuse_not_linear(f"active components of type {kind.__name__}", names)


def _with_values(expression: Any) -> Any:
    try:
        return generate_standard_repn(expression, quadratic=False)
    except (ValueError, TypeError):
        _refuse_missing_values(expression)
        raise


def _number(bound: Any) -> float | None:
    if bound is None or type(bound) in (int, float):
        return bound
    _refuse_missing_values(bound)
    return float(pyo.value(bound))


def _refuse_missing_values(expression: Any) -> None:
    fixed = [variable for variable in identify_variables(expression) if variable.fixed]
    for leaf in [*identify_mutable_parameters(expression), *fixed]:
        if pyo.value(leaf, exception=False) is None:
            raise ValueError(f"{leaf.name} has no value") from None
