"""Reads a `pulp.LpProblem`."""

from typing import Any

import pulp

from .plain import Nonzeros, PlainModel, as_bounds, as_costs, refuse_integers, refuse_not_linear


def read(model: Any, relax: bool) -> PlainModel:
    # PuLP adds this variable when it solves a model whose objective is constant.
    variables = [v for v in model.variables() if v.name != "__dummy"]
    sets = [*model.sos1.values(), *model.sos2.values()]
    refuse_not_linear("special ordered sets", [v.name for members in sets for v in members])
    refuse_integers([v.name for v in variables if v.cat == pulp.LpInteger], relax)
    columns = {id(variable): j for j, variable in enumerate(variables)}

    def terms(expression: Any) -> dict[int, float]:
        return {columns[id(v)]: value for v, value in expression.items() if id(v) in columns}

    names, rows = _constraints(model)
    objective = pulp.LpAffineExpression(model.objective)
    return PlainModel(
        as_costs(terms(objective), len(variables)),
        Nonzeros.of_rows([terms(row) for row in rows], len(variables)),
        *as_bounds((row.getLb(), row.getUb()) for row in rows),
        *as_bounds((v.lowBound, v.upBound) for v in variables),
        offset=float(objective.constant),
        maximize=bool(model.sense == pulp.LpMaximize),
        row_names=names,
        col_names=[variable.name for variable in variables],
    )


def _constraints(model: Any) -> tuple[list[str], list[Any]]:
    """With their names. Only the model knows that of one which was given none, such as `_C1`."""
    by_name = getattr(model, "_constraints", None)  # from 3.3 on, the public mapping warns
    by_name = model.constraints if by_name is None else by_name
    return list(by_name), list(by_name.values())
