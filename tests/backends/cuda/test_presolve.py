"""Presolve, added rows and `info` with input on the device, where its members stay."""

import cupy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from gpusimplex import Problem, Solver, load_result, solve_batch
from gpusimplex.core.arrays import on_device, to_host
from gpusimplex.driver import costs, members
from tests.presolve.test_multiples import as_written
from tests.support import dependent
from tests.support.oracle import flaws, judged_by_highs


@pytest.fixture
def fetched(machine, monkeypatch):
    """The members that were copied to the host from the device."""
    counts, fetch = [], members._fetch

    def counted(answers, which):
        counts.append(len(which) * on_device(answers.status))
        return fetch(answers, which)

    monkeypatch.setattr(members, "_fetch", counted)
    return counts


def test_rows_become_bounds_on_the_device(machine, fetched, monkeypatch, tmp_path):
    monkeypatch.setattr(costs, "PRESOLVE_FROM", 0)
    case = as_written(np.random.default_rng(0), 24)
    result = solve_batch(Problem(*map(cupy.asarray, case[:6])))
    assert result.backend == "cuda" and on_device(result.row_duals) and not sum(fetched)
    assert result.info.presolve == {"rows with one entry": 14, "parallel rows": 10}
    assert sum(result.info.members.values()) == 24
    result.save(tmp_path / "result.npz")
    result = load_result(tmp_path / "result.npz")  # on the host
    assert {0, 2} <= set(result.status)
    assert not any(mask.any() for mask in flaws(judged_by_highs(case), result).values())


def test_dependent_rows_are_set_aside_on_the_device(machine, fetched):
    case = dependent.blends(np.random.default_rng(0), 10, 8, True)
    solver = Solver(case.problem[0], backend="cuda")
    b = cupy.asarray(case.row_lb)
    result = solver.solve(c=cupy.asarray(case.c), row_lb=b, row_ub=b)
    assert result.info.presolve and on_device(result.x) and not sum(fetched)
    assert_allclose(to_host(result.fun), case.fun, rtol=1e-4)


@pytest.mark.parametrize("cut", [np.asarray, cupy.asarray], ids=["host", "device"])
def test_rows_are_added_to_a_solver_of_device_input(machine, fetched, cut):
    problem, b = Problem([-1, -2], [[1, 1], [1, 3]], row_ub=[4, 6]), np.array([[4, 6], [5, 9.0]])
    solver = Solver(problem, backend="cuda")
    assert_array_equal(to_host(solver.solve(row_ub=cupy.asarray(b)).fun), [-5, -7])
    solver.add_rows(cut([[0.0, 1]]), row_ub=cut([0.5]))
    result = solver.solve(row_ub=cupy.asarray(b))
    assert on_device(result.x) and not sum(fetched) and result.info.members["cold"] == 0
    assert_allclose(to_host(result.fun), [-4.5, -5.5])


def test_auto_takes_a_model_that_only_the_cpu_can_hold_there(machine):
    A = sparse.eye_array(4000) + sparse.eye_array(4000, k=1)
    b = cupy.asarray(np.outer([1.0, 2], np.ones(4000)))
    result = solve_batch(-np.ones(4000), A_ub=A, b_ub=b)
    assert result.backend == "numba" and on_device(result.x)
    assert_allclose(to_host(result.fun), [-2000, -4000])
