"""Reads a `linopy.Model`. Its variables and constraints are arrays of labels, -1 where masked."""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, Floats, Integers, Mask
from .plain import Nonzeros, PlainModel, refuse_integers, refuse_not_linear

_TERMS = "_term"  # the dimension along which an expression is summed


class _Rows(NamedTuple):
    names: list[str]
    lower: Floats
    upper: Floats
    lengths: Integers
    labels: Integers  # of the variable in each term
    coefficients: Floats


def read(model: Any, relax: bool) -> PlainModel:
    _refuse_the_rest(model, relax)
    names, labels, lb, ub = [], [], [], []
    for name, variable in model.variables.items():
        grid = variable.labels
        kept = grid.values != -1
        names += _names(name, grid, kept)
        labels.append(grid.values[kept])
        lb.append(_on(grid, variable.lower)[kept])
        ub.append(_on(grid, variable.upper)[kept])
    blocks = [_rows(name, constraint.data) for name, constraint in model.constraints.items()]
    lengths = _joined([block.lengths for block in blocks], int)
    objective = model.objective.expression
    used, costs = objective.vars.values.ravel(), objective.coeffs.values.ravel()
    in_rows = _joined([block.labels for block in blocks], int)
    labels_of_columns = _joined(labels, int)
    A = _matrix(_joined([b.coefficients for b in blocks]), lengths, in_rows, labels_of_columns)
    present = _is_term(used, costs)
    c = _matrix(costs[present], np.array([present.sum()]), used[present], labels_of_columns)
    return PlainModel(
        c.toarray()[0],
        A,
        _joined([block.lower for block in blocks]),
        _joined([block.upper for block in blocks]),
        _joined(lb),
        _joined(ub),
        offset=float(np.nansum(objective.const.values)),
        maximize=model.objective.sense == "max",
        row_names=[name for block in blocks for name in block.names],
        col_names=names,
    )


def _refuse_the_rest(model: Any, relax: bool) -> None:
    def marked(*attributes: str) -> list[str]:
        return [name for name, v in model.variables.items() if any(map(v.attrs.get, attributes))]

    refuse_not_linear("a quadratic objective", ["objective"] * model.objective.is_quadratic)
    refuse_not_linear("semi-continuous variables", marked("semi_continuous"))
    refuse_not_linear("special ordered sets", marked("sos_type"))
    switched = [name for name, c in model.constraints.items() if getattr(c, "is_indicator", False)]
    refuse_not_linear("indicator constraints", switched)
    refuse_integers(marked("binary", "integer"), relax)


def _rows(name: str, data: Any) -> _Rows:
    """As for linopy's solvers, there is no row where all terms are masked."""
    grid = data["labels"]
    labels, coefficients = (_on(grid, data[field], _TERMS) for field in ("vars", "coeffs"))
    present = _is_term(labels, coefficients) & (grid.values != -1)[..., None]
    kept = present.any(-1)
    sign, rhs = _on(grid, data["sign"])[kept], _on(grid, data["rhs"])[kept]
    lower, upper = np.where(sign == "<=", -np.inf, rhs), np.where(sign == ">=", np.inf, rhs)
    terms = present.sum(-1)[kept], labels[present], coefficients[present]
    return _Rows(_names(name, grid, kept), lower, upper, *terms)


def _is_term(labels: Array, coefficients: Array) -> Mask:
    return (labels != -1) & ~np.isnan(coefficients)


def _matrix(values: Floats, lengths: Integers, labels: Integers, columns: Integers) -> Nonzeros:
    """From the terms of one row after another. `columns` has the label of each."""
    places = np.full(max(labels.max(initial=0), columns.max(initial=0)) + 1, -1)
    places[columns] = np.arange(len(columns))
    if (places[labels] < 0).any():
        raise ValueError("the model refers to variables that were removed, or are another model's")
    row = np.repeat(np.arange(len(lengths)), lengths)
    return Nonzeros.of(values, row, places[labels], (len(lengths), len(columns)))


def _on(grid: Any, field: Any, *more: str) -> Array:
    """The values of a field, with the dimensions of the labels and then some `more`."""
    sizes = {**grid.sizes, **{dim: field.sizes[dim] for dim in more}}
    return field.variable.set_dims(sizes).values


def _names(name: str, grid: Any, kept: Mask) -> list[str]:
    """As linopy prints them: `flow[north, 2030]`."""
    if not grid.dims:
        return [name] * int(kept)
    axes = [list(map(_text, grid.get_index(dim))) for dim in grid.dims]
    return [
        f"{name}[{', '.join(axis[k] for axis, k in zip(axes, place, strict=True))}]"
        for place in np.argwhere(kept).tolist()
    ]


def _text(label: Any) -> str:
    return f"({', '.join(map(str, label))})" if isinstance(label, tuple) else str(label)


def _joined(parts: list[Array], dtype: type = float) -> Array:
    return np.concatenate([np.empty(0, dtype), *parts]).astype(dtype)
