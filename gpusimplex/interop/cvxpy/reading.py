"""Reads CVXPY's map from Parameters to an LP. It is private, so `crosscheck` tests this."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.scipy_conif import SCIPY
from scipy import sparse

from ...core.arrays import Integers
from . import leaves, refusals


class _RowsOnly(SCIPY):
    """A target to compile for; it never solves.

    For a solver that takes bounds, CVXPY infers some of its own, and drops a bound beside a sign
    once any bound holds a Parameter. As rows they are all just as the model states them.
    """

    BOUNDED_VARIABLES = False

    def name(self) -> str:
        return "GPUSIMPLEX"


class Compiled(NamedTuple):
    """What `get_problem_data` returns."""

    data: dict[str, Any]
    chain: Any
    inverse: list[Any]


class Form(NamedTuple):
    """Minimise `c·x + offset` subject to `A x <= b`, where the first rows are equalities.

    Each array is a sparse matrix that makes its entries from the Parameters' and then a 1. Both
    are flattened by rows.
    """

    c: Any
    offset: Any
    A: Any
    b: Any
    equalities: int
    columns: dict[int, Integers]  # by id, of each entry of a variable; -1 where it is zero
    rows: dict[int, Integers]  # by id, of each entry of a constraint


def compile_anew(problem: Any) -> Compiled:
    """On a copy, which leaves the model's own cache alone."""
    # A constraint that is listed twice would have its dual split.
    copy = cp.Problem(problem.objective, list({c.id: c for c in problem.constraints}.values()))
    try:
        return Compiled(*copy.get_problem_data(_RowsOnly(), enforce_dpp=True))
    except cp.SolverError as error:
        raise refusals.not_an_lp(problem) from error


def read_form(problem: Any, compiled: Compiled) -> Form:
    program, chain = compiled.data["param_prob"], compiled.chain
    m, n = program.constr_size, program.x.size
    if getattr(program, "dir_cones", None) or program.P is not None:
        raise refusals.unknown_internals("part of it is kept outside the rows")
    spread = _spread(problem.parameters(), program, chain.compose_param_id_map())
    costs = sparse.csr_array(program.q @ spread)
    # CVXPY keeps [-A, b], flattened by columns. A product costs memory for each of its rows.
    flat = sparse.coo_array(program.A if m else (0, spread.shape[0]))
    places, entry = np.unique(flat.row, return_inverse=True)
    used = sparse.csr_array((flat.data, (entry, flat.col)), (len(places), flat.shape[1]))
    terms = sparse.coo_array(used @ spread)
    terms.eliminate_zeros()
    column, row = np.divmod(places[terms.row].astype(np.int64), max(m, 1))
    left, width = column < n, spread.shape[1]
    A = -terms.data[left], ((row * n + column)[left], terms.col[left])
    b = terms.data[~left], (row[~left], terms.col[~left])
    return Form(
        costs[:n],
        costs[n:],
        sparse.coo_array(A, (m * n, width)),
        sparse.csr_array(b, (m, width)),
        program.cone_dims.zero,
        _columns(problem.variables(), program, chain.compose_var_id_map()),
        _rows(problem.constraints, program, chain.compose_constr_id_map()),
    )


def _spread(parameters: list[Any], program: Any, renamed: dict[int, list[int]]) -> Any:
    """Makes CVXPY's vector of Parameters from ours."""
    theirs, ours, start = [], [], 0
    for parameter in parameters:
        (key,) = renamed.get(parameter.id, [parameter.id])
        if key in program.param_id_to_col:
            kept, first = np.unique(leaves.places(parameter), return_index=True)
            theirs.append(program.param_id_to_col[key] + kept[kept >= 0])
            ours.append(start + first[kept >= 0])
        start += parameter.size
    size = program.total_param_size
    where = np.concatenate([*theirs, [size]]), np.concatenate([*ours, [start]])
    if len(where[0]) != size + 1:
        raise refusals.unknown_internals("it has Parameters that the model lacks")
    return sparse.csr_array((np.ones(size + 1), where), (size + 1, start + 1))


def _columns(variables: list[Any], program: Any, renamed: Any) -> dict[int, Integers]:
    columns = {}
    for variable in variables:
        (key,) = renamed.get(variable.id, [variable.id])
        where, start = leaves.places(variable), program.var_id_to_col.get(key)
        # CVXPY drops a variable that appears only in empty expressions, and calls it zero.
        absent = (where < 0) | (start is None)
        columns[variable.id] = np.where(absent, -1, where + (start or 0))
    return columns


def _rows(constraints: list[Any], program: Any, renamed: Any) -> dict[int, Integers]:
    ends = np.cumsum([0] + [constraint.size for constraint in program.constraints])
    starts = {constraint.id: ends[k] for k, constraint in enumerate(program.constraints)}
    return {
        c.id: leaves.counted(c.shape) + (starts[renamed.get(c.id, c.id)] if c.size else 0)
        for c in constraints
    }
