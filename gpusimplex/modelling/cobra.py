"""Reads a `cobra.Model`, from its solver, which also has what the user added to it.

There a flux is a forward less a reverse variable. Here it is one column.
"""

from collections import defaultdict
from typing import Any

from .plain import Nonzeros, PlainModel, as_bounds, as_costs, refuse_integers, refuse_not_linear

Terms = dict[str, float]  # by the name of the solver's variable


def read(model: Any, relax: bool) -> PlainModel:
    variables, constraints = list(model.variables), list(model.constraints)
    switched = [row.name for row in constraints if row.indicator_variable is not None]
    refuse_not_linear("indicator constraints", switched)
    refuse_integers([v.name for v in variables if v.type != "continuous"], relax)
    costs, offset = _linear(model.objective.expression, "objective")
    rows = [_linear(row.expression, row.name)[0] for row in constraints]
    row_bounds = [(row.lb, row.ub) for row in constraints]
    row_names = [row.name for row in constraints]
    columns = _Columns(model.reactions, variables, [costs, *rows])
    for reaction in columns.split:
        rows.append({reaction: 1.0})
        row_bounds.append(columns.own_bounds[reaction])
        row_names.append(f"{reaction}_forward")
    return PlainModel(
        as_costs(columns.terms(costs), len(columns.bounds)),
        Nonzeros.of_rows([columns.terms(row) for row in rows], len(columns.bounds)),
        *as_bounds(row_bounds),
        *as_bounds(columns.bounds.values()),
        offset=offset,
        maximize=model.objective.direction == "max",
        row_names=row_names,
        col_names=list(columns.bounds),
    )


class _Columns:
    """The reactions, then the user's variables, then the reverse parts of the `split` reactions.

    A reaction is split if it may run both ways and a term is not a multiple of its net flux, as in
    a cap on total flux. Its forward part is then the net flux plus the reverse part.
    """

    def __init__(self, reactions: Any, variables: list[Any], expressions: list[Terms]) -> None:
        lower, upper = as_bounds((variable.lb, variable.ub) for variable in variables)
        own = {v.name: (lower[k], upper[k]) for k, v in enumerate(variables)}
        reverse = {reaction.id: reaction.reverse_id for reaction in reactions}
        uneven = _uneven(reverse, expressions)
        self.own_bounds, self.bounds = own, {}
        self.split: list[str] = []
        self._parts: dict[str, dict[str, float]] = {}  # each variable, as a sum of columns
        for name, back in reverse.items():
            self.bounds[name] = own[name][0] - own[back][1], own[name][1] - own[back][0]
            if name not in uneven or own[back] == (0, 0):
                self._parts |= {name: {name: 1.0}, back: {}}
            elif own[name] == (0, 0):
                self._parts |= {name: {}, back: {name: -1.0}}
            else:
                self._parts |= {name: {name: 1.0, back: 1.0}, back: {back: 1.0}}
                self.split.append(name)
        added = [name for name in own if name not in self._parts]
        self._parts |= {name: {name: 1.0} for name in added}
        self.bounds |= {name: own[name] for name in [*added, *(reverse[r] for r in self.split)]}
        self._places = {name: j for j, name in enumerate(self.bounds)}

    def terms(self, expression: Terms) -> dict[int, float]:
        found: dict[int, float] = defaultdict(float)
        for variable, coefficient in expression.items():
            for column, share in self._parts[variable].items():
                found[self._places[column]] += share * coefficient
        return found


def _uneven(reverse: dict[str, str], expressions: list[Terms]) -> set[str]:
    """The reactions whose two variables somewhere have coefficients that are not opposite."""
    reaction_of = {part: name for name, back in reverse.items() for part in (name, back)}
    return {
        name
        for terms in expressions
        for name in map(reaction_of.get, terms)
        if name is not None and terms.get(name, 0.0) != -terms.get(reverse[name], 0.0)
    }


def _linear(expression: Any, name: str) -> tuple[Terms, float]:
    """The terms and the constant of an expression of SymPy's or SymEngine's."""
    parts = expression.as_coefficients_dict()
    if not all(part.is_Atom for part in parts):
        parts = expression.expand().as_coefficients_dict()
    refuse_not_linear("nonlinear terms", [name] * any(not part.is_Atom for part in parts))
    terms = {part.name: float(value) for part, value in parts.items() if part.is_Symbol}
    return terms, float(sum(part * value for part, value in parts.items() if not part.is_Symbol))
