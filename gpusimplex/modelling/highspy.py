"""Reads a `highspy.Highs`, or its `HighsModel` or `HighsLp`."""

from typing import Any

import highspy
import numpy as np

from .plain import Nonzeros, PlainModel, refuse_integers, refuse_not_linear


def read(model: Any, relax: bool) -> PlainModel:
    if hasattr(model, "getNumLinearObjectives") and model.getNumLinearObjectives():
        raise ValueError(
            "the model has objectives from addLinearObjective; give it one as its costs, "
            "and pass the others to solve_batch as then="
        )
    model = model.getModel() if hasattr(model, "getModel") else model
    lp = getattr(model, "lp_", model)
    col_names = _names(lp.col_names_, lp.num_col_, "c")
    shown = col_names or [f"c{j}" for j in range(lp.num_col_)]
    if lp is not model:
        squared = np.unique(np.array(model.hessian_.index_, int)[np.nonzero(model.hessian_.value_)])
        refuse_not_linear("a quadratic objective", [shown[j] for j in squared])
    kinds, types = list(zip(shown, lp.integrality_, strict=False)), highspy.HighsVarType
    semi = [name for name, kind in kinds if kind in (types.kSemiContinuous, types.kSemiInteger)]
    refuse_not_linear("semi-continuous variables", semi)
    refuse_integers([name for name, kind in kinds if kind != types.kContinuous], relax)
    return PlainModel(
        np.array(lp.col_cost_, float),
        _matrix(lp),
        np.array(lp.row_lower_, float),
        np.array(lp.row_upper_, float),
        np.array(lp.col_lower_, float),
        np.array(lp.col_upper_, float),
        offset=lp.offset_,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        row_names=_names(lp.row_names_, lp.num_row_, "r"),
        col_names=col_names,
    )


def _matrix(lp: Any) -> Nonzeros:
    matrix = lp.a_matrix_
    lengths = np.diff(np.array(matrix.start_, int))
    outer = np.repeat(np.arange(len(lengths)), lengths)
    inner, values = matrix.index_[: len(outer)], matrix.value_[: len(outer)]
    row, col = (inner, outer) if matrix.format_ == highspy.MatrixFormat.kColwise else (outer, inner)
    return Nonzeros.of(values, row, col, (lp.num_row_, lp.num_col_))


def _names(given: list[str], count: int, letter: str) -> list[str] | None:
    """Where only some have a name, the others are numbered as in the files that HiGHS writes."""
    padded = [*given, *[""] * (count - len(given))]
    return [name or f"{letter}{k}" for k, name in enumerate(padded)] if any(given) else None
