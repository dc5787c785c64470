"""The keywords of `scipy.optimize.linprog` that are not data, so that a call can be pasted."""

import numbers
from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np

from ..core.arrays import as_real, to_host
from ..core.notices import warn_caller
from ..core.settings import DEFAULT_TOL, TOL_RANGE
from .progress import has_tqdm

_METHODS = "highs", "highs-ds", "highs-ipm", "simplex", "revised simplex", "interior-point"
_TOLERANCES = "primal_feasibility_tolerance", "dual_feasibility_tolerance", "tol"
# These steer how one of SciPy's methods reaches the answer, or concern integer variables.
_IMMATERIAL = frozenset(
    """presolve simplex_dual_edge_weight_strategy ipm_optimality_tolerance mip_rel_gap
    mip_max_nodes autoscale rr rr_method bland maxupdate mast pivot alpha0 beta sparse lstsq
    sym_pos cholesky pc ip permc_spec""".split()  # noqa: SIM905
)


def check_keywords(method: Any, callback: Any, integrality: Any) -> None:
    if method is not None and (not isinstance(method, str) or method.lower() not in _METHODS):
        raise ValueError(
            f"method must be one of SciPy's ({', '.join(_METHODS)}), but is {method!r}; "
            "it changes nothing here, and backend= chooses where the batch is solved"
        )
    if integrality is not None and np.count_nonzero(to_host(as_real(integrality, "integrality"))):
        raise ValueError(
            "integrality has a nonzero entry, but integer variables are not supported; "
            "leave it out to solve the linear relaxation, or use scipy.optimize.milp"
        )
    if callback is not None:
        warn_caller("callback is never called; gpusimplex.trace lists one member's pivots")


def translated(options: Any, tol: Any, max_iter: Any, progress: Any) -> tuple[Any, Any, Any]:
    """Our three options that have a counterpart among SciPy's."""
    if not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, as for linprog, but is {options!r}")
    given = {key: value for key, value in options.items() if value is not None}
    if "maxiter" in given:
        max_iter = _one_of(given.pop("maxiter"), "maxiter", max_iter, "max_iter", None)
    if tolerances := [_tolerance(key, given.pop(key)) for key in _TOLERANCES if key in given]:
        tol = _one_of(min(tolerances), "a tolerance", tol, "tol", DEFAULT_TOL)
    if "disp" in given:
        shown = bool(given.pop("disp")) and has_tqdm()
        progress = shown if progress is None else progress
    if given.pop("time_limit", inf) != inf:
        warn_caller("options['time_limit'] is not kept; max_iter bounds each member's work instead")
    if unknown := [repr(key) for key in given if key not in _IMMATERIAL]:
        warn_caller(
            f"options has keys that linprog does not know: {', '.join(unknown)}; "
            "they are ignored, and the options of solve_batch are keywords"
        )
    return tol, max_iter, progress


def _one_of(theirs: Any, key: str, ours: Any, keyword: str, default: Any) -> Any:
    if ours not in (default, theirs):
        raise ValueError(f"options gives {key} as {theirs!r}, but {keyword} is {ours!r}; give one")
    return theirs


def _tolerance(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) > 0:
        raise ValueError(f"options[{key!r}] must be a positive number, but is {value!r}")
    least, most = TOL_RANGE
    if float(value) < least:
        warn_caller(f"options[{key!r}] is {value!r}, but answers can be verified only to {least:g}")
    return min(max(float(value), least), most)
