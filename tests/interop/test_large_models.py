"""A constant matrix stays sparse, so a model may be past the size limit of a dense one."""

import tracemalloc

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

from gpusimplex.cvxpy import BatchedProblem
from gpusimplex.pyomo import BatchedModel

N = 6000
DRAWS = np.array([1.0, 2.0])


class Handed(Exception):
    pass


def handed_to_the_solver(monkeypatch, solve):
    def stop(problem, **options):
        raise Handed(problem)

    monkeypatch.setattr("gpusimplex.batched.solve_batch", stop)
    with pytest.raises(Handed) as handed:
        solve()
    return handed.value.args[0]


def test_cvxpy(monkeypatch):
    A = sparse.eye_array(N, format="csr") + 2 * sparse.eye_array(N, k=1)
    x, need = cp.Variable(N), cp.Parameter()
    model = cp.Problem(cp.Minimize(cp.sum(x)), [A[:-1] @ x <= need])
    tracemalloc.start()
    try:
        problem = handed_to_the_solver(
            monkeypatch, lambda: BatchedProblem(model).solve({need: DRAWS})
        )
        assert tracemalloc.get_traced_memory()[1] < N * N  # an eighth of a dense matrix
    finally:
        tracemalloc.stop()
    assert (A[:-1] != problem.A).nnz == 0 and problem.row_ub[:, 7].tolist() == [1, 2]


def test_pyomo(monkeypatch):
    model = pyo.ConcreteModel()
    model.x, model.need = pyo.Var(range(N)), pyo.Param(mutable=True, initialize=1)
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    model.rows = pyo.Constraint(range(N - 1), rule=lambda m, i: m.x[i] + 2 * m.x[i + 1] <= m.need)
    problem = handed_to_the_solver(
        monkeypatch, lambda: BatchedModel(model).solve([(model.need, DRAWS)])
    )
    A = sparse.eye_array(N - 1, N) + 2 * sparse.eye_array(N - 1, N, k=1)
    assert (problem.A != A).nnz == 0 and problem.row_ub[:, 7].tolist() == [1, 2]
