"""A compiled model: gives the arrays of its LP at some draws."""

from collections.abc import Sequence
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr.numeric_expr import NPV_MaxExpression, NPV_MinExpression

from ...core.arrays import Array
from ...core.limits import check_shared_size
from ...modelling.pyomo import active, outline
from ..lp import Evaluated, Structure
from .evaluate import Program


class Model:
    def __init__(self, model: Any, relax: bool) -> None:
        found = outline(model, relax, lambda symbols: symbols)
        self._model, self._parts = model, _parts(model)
        self.columns = pyo.ComponentMap((v, j) for j, v in enumerate(found.variables))
        self.rows = pyo.ComponentMap((row, i) for i, row in enumerate(found.constraints))
        self.fixed = [v for v in model.model().component_data_objects(pyo.Var) if v.fixed]
        m, n = len(self.rows), len(self.columns)
        check_shared_size(m, n)
        places = [(i, j) for i, row in enumerate(found.rows) for j in row.terms]
        row, col = np.array(places, int).reshape(-1, 2).T
        row_names, col_names = map(tuple, found.names())
        self.structure = Structure((m, n), row, col, found.maximize, row_names, col_names)
        sides = [
            _sides(*bounds, row.constant)
            for bounds, row in zip(found.row_bounds, found.rows, strict=True)
        ]
        entries = {
            "c": [found.objective.terms.get(j, 0.0) for j in range(n)],
            "A": [coefficient for row in found.rows for coefficient in row.terms.values()],
            "row_lb": [low for low, _ in sides],
            "row_ub": [high for _, high in sides],
            "lb": [_or(variable.lower, -inf) for variable in found.variables],
            "ub": [_or(variable.upper, inf) for variable in found.variables],
            "offset": [found.objective.constant],
        }
        self._program = Program([entry for listed in entries.values() for entry in listed])
        self._arrays = {name: _Formulas(listed, self._program) for name, listed in entries.items()}
        self.inputs = self._program.inputs

    def is_current(self) -> bool:
        """Whether nothing but values has changed in the Pyomo model since it was compiled."""
        now = _parts(self._model)
        return len(now) == len(self._parts) and all(map(_is_same, now, self._parts))

    def at(self, values: dict[int, Array]) -> dict[str, Evaluated]:
        """`values` has those of the `inputs`, under the same keys."""
        known = self._program.run(values)
        return {name: array.at(known) for name, array in self._arrays.items()}


class _Formulas:
    """One array of the LP, whose entries are numbers or expressions."""

    def __init__(self, entries: Sequence[Any], program: Program) -> None:
        self._constant, self._formulas = np.zeros(len(entries)), {}
        for k, entry in enumerate(entries):
            if program.is_constant(entry):
                self._constant[k] = program.constant(entry)
            else:
                self._formulas[k] = id(entry)

    def at(self, known: dict[int, Array]) -> Evaluated:
        base, samples = self._constant.copy() if self._formulas else self._constant, {}
        for k, key in self._formulas.items():
            value = known[key]
            if getattr(value, "ndim", 0) or getattr(value, "itemsize", 8) < 8:
                samples[k] = value
            else:
                base[k] = value
        return Evaluated(base, samples)


def _sides(lower: Any, upper: Any, constant: Any) -> tuple[Any, Any]:
    """A row's bounds, less the constant in its body. Those of an equality are one expression."""
    low = -inf if lower is None else lower - constant
    return low, inf if upper is None else low if upper is lower else upper - constant


def _or(bound: Any, none: float) -> Any:
    return none if bound is None else bound


def _parts(model: Any) -> list[Any]:
    """All that the LP's structure rests on. An edit of an expression makes a new object."""
    parts = sorted(model.collect_ctypes(active=True), key=id)
    for kind in pyo.Constraint, pyo.Objective:
        parts += [p for part in active(model, kind) for p in (part, part.expr)]
    parts += [int(objective.sense) for objective in active(model, pyo.Objective)]
    parts += [named.expr for named in model.model().component_data_objects(pyo.Expression)]
    for variable in model.model().component_data_objects(pyo.Var):
        parts += variable, variable.fixed, variable.is_continuous()
        for bound in variable.lower, variable.upper:  # joined with the domain's anew each time
            parts += (
                bound.args if type(bound) in (NPV_MaxExpression, NPV_MinExpression) else [bound]
            )
    return parts


def _is_same(now: Any, before: Any) -> bool:
    return now is before or ({type(now), type(before)} <= native_types and now == before)
