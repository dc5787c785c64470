"""Tells which tool a model is from, without importing any."""

from importlib import import_module
from typing import Any

import numpy as np

from ..core.arrays import is_instance
from .plain import PlainModel

# The tool, the file that reads its models, and their class.
_MODELS = (
    ("PuLP", "pulp", "pulp", "LpProblem"),
    ("Pyomo", "pyomo", "pyomo.core.base.block", "BlockData"),
    ("Pyomo", "pyomo", "pyomo.core.kernel.block", "IBlock"),
    ("linopy", "linopy", "linopy", "Model"),
    ("COBRApy", "cobra", "cobra", "Model"),
    ("highspy", "highspy", "highspy._core", "_Highs"),
    ("highspy", "highspy", "highspy._core", "HighsModel"),
    ("highspy", "highspy", "highspy._core", "HighsLp"),
)


def read_model(model: Any, relax: bool) -> PlainModel:
    for _, reader, module, kind in _MODELS:
        if is_instance(model, module, kind):
            return import_module(f".{reader}", __package__).read(model, relax)
    refuse_model(model)
    tools = ", ".join(dict.fromkeys(tool for tool, *_ in _MODELS))
    raise TypeError(
        f"from_model takes a model of one of {tools}, but was given {type(model).__name__}; "
        "read_mps reads a file, and Problem takes arrays"
    )


def refuse_model(value: Any) -> None:
    """Raises if a model stands where an array or a Problem should."""
    if type(value) in (np.ndarray, list):
        return
    if is_instance(value, "cvxpy", "Problem"):
        raise TypeError("this is a CVXPY model; solve it with gpusimplex.cvxpy.BatchedProblem")
    for tool, _, module, kind in _MODELS:
        if is_instance(value, module, kind):
            raise TypeError(
                f"this is a {tool} model; Problem.from_model(model) makes a Problem of it"
            )
