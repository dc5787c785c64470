"""Models that cannot be batched, and why."""

from typing import Any

import cvxpy as cp

_LINEAR = "Equality", "Inequality", "Zero", "NonNeg", "NonPos"


def check_leaves(problem: Any) -> None:
    if not isinstance(problem, cp.Problem):
        raise TypeError(f"problem must be a cvxpy.Problem, but is {type(problem).__name__}")
    if not any(variable.size for variable in problem.variables()):
        raise ValueError("the model has no variables")
    for variable in problem.variables():
        if variable.attributes["integer"] or variable.attributes["boolean"]:
            raise ValueError(f"integer variables are not supported, and {variable.name()} is one")
    for leaf in (*problem.variables(), *problem.parameters(), *problem.constants()):
        if leaf.is_complex():
            raise ValueError(f"the model is not a real LP: {_short(leaf)} is complex")
        if isinstance(leaf, cp.CallbackParam):
            raise ValueError(
                f"{leaf.name()} is a CallbackParam, which would not follow the draws; "
                "make it a Parameter, and give it draws of its own"
            )


def check_rules(problem: Any) -> None:
    for part in (problem.objective, *problem.constraints):
        if isinstance(part, cp.constraints.FiniteSet):
            raise ValueError(f"integer variables are not supported, and {_short(part)} needs them")
        if not part.is_dcp():
            raise ValueError(f"the model is not an LP: {_short(part)} is not even convex (DCP)")
        if not part.is_dcp(dpp=True):
            raise ValueError(
                f"the model is not DPP: the Parameters do not enter {_short(part)} affinely; "
                "list only those that are drawn in parameters=, "
                "or give each product or other function of Parameters a Parameter of its own"
            )
    if not problem.is_dpp():
        raise ValueError("the model is not DPP: a variable's bounds must be affine in Parameters")


def not_an_lp(problem: Any) -> ValueError:
    """For a model that CVXPY could not reduce to an LP."""
    causes = [
        *(v for v in problem.variables() if v.attributes["PSD"] or v.attributes["NSD"]),
        *(c for c in problem.constraints if type(c).__name__ not in _LINEAR),
        *(p for p in (problem.objective, *problem.constraints) if not _is_piecewise_linear(p)),
    ]
    cause = _short(causes[0]) if causes else "a function of its Parameters"
    return ValueError(f"the model is not an LP: {cause} needs more than linear constraints")


def unknown_internals(detail: Any) -> RuntimeError:
    return RuntimeError(
        f"CVXPY {cp.__version__} does not compile this model as gpusimplex expects ({detail}); "
        "gpusimplex is tested with CVXPY 1.9"
    )


def _is_piecewise_linear(part: Any) -> bool:
    return all(argument.is_pwl() for argument in part.args)


def _short(part: Any) -> str:
    text = " ".join(str(part).split())
    return f"`{text if len(text) <= 120 else text[:117] + '...'}`"
