"""Rows that are multiples of a column or of another row become bounds, and come back as stated."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpusimplex import Problem, Solver, SolveWarning, Status, solve_batch
from gpusimplex.driver import costs
from tests.support.oracle import Case, assert_right, flaws, judged_by_highs

INF = np.inf
FACTORS = [1, -1, 1, -1, 3, -0.1, 7e-3, -250]


@pytest.fixture(autouse=True)
def small_models_too(monkeypatch):
    monkeypatch.setattr(costs, "PRESOLVE_FROM", 0)


def as_written(rng, size, m=5, n=7, lack=0.3):
    """Each row three times, each bound as a row or two, with ties, conflicts and missing sides."""
    core = rng.integers(-3, 4, (m, n)) * rng.choice([0, 1, 1 / 3], (m, n))
    core[:, :2] += 5
    A = np.vstack([core, core, core, np.eye(n), np.eye(n)])
    point = rng.integers(-2, 3, n)

    def side(sign, count, centre):
        room = rng.integers(0, 4, (size, count)) - 2 * (rng.random((size, count)) < 0.02)
        return centre + sign * np.where(rng.random((size, count)) < lack, INF, room)

    factor = rng.choice(FACTORS, len(A))
    ends = [factor * side(sign, len(A), A @ point) for sign in (-1, 1)]
    row_lb, row_ub = np.where(factor > 0, ends, ends[::-1])
    order, c = rng.permutation(len(A)), rng.integers(-3, 4, (size, n)).astype(float)
    rows = (factor[:, None] * A)[order], row_lb[:, order], row_ub[:, order]
    return Case(c, *rows, side(-1, n, point), side(1, n, point))


def assert_is_right(case, result):
    assert not any(mask.any() for mask in flaws(judged_by_highs(case), result).values())


def assert_is_its_basis(case, result):
    values = np.hstack([result.x, result.row_activity])[optimal := result.success]
    lower, upper = (np.hstack(pair)[optimal] for pair in (case[4::-2][:2], case[5::-2][:2]))
    basis, prices = result.basis[optimal], np.hstack([result.reduced_costs, result.row_duals])
    assert ((basis == 1).sum(1) == case.A.shape[0]).all()
    assert_allclose(values[basis == 0], lower[basis == 0], atol=1e-9)
    assert_allclose(values[basis == 2], upper[basis == 2], atol=1e-9)
    assert_allclose(prices[optimal][basis == 1], 0, atol=1e-9)


@pytest.mark.parametrize("lack", [0.3, 0.85])
@pytest.mark.parametrize("seed", range(3))
def test_every_field_is_that_of_the_stated_model(backend, seed, lack):
    case = as_written(np.random.default_rng(seed), 12 if backend == "cuda" else 150, lack=lack)
    result = assert_right(case, backend)
    assert result.info.presolve == {"rows with one entry": 14, "parallel rows": 10}
    assert_is_its_basis(case, result)
    if backend != "cuda":
        assert {0, 2 if lack < 0.5 else 3} <= set(result.status)
        assert result.info.members["repaired"] == 0


def test_maximising_turns_the_duals_but_not_the_rays():
    case = as_written(np.random.default_rng(0), 100, lack=0.6)
    low, high = (
        solve_batch(case.problem),
        solve_batch(case.problem.replace(c=-case.c, maximize=True)),
    )
    assert_allclose(high.row_duals, -low.row_duals, atol=1e-9)
    assert_allclose(high.reduced_costs, -low.reduced_costs, atol=1e-9)
    assert_allclose(high.dual_ray, low.dual_ray, atol=1e-9)
    assert_allclose(high.primal_ray, low.primal_ray, atol=1e-9)


def test_a_stated_basis_is_a_warm_start(backend):
    problem = as_written(np.random.default_rng(1), 10, lack=0.5).problem
    first = solve_batch(problem, backend=backend)
    again = solve_batch(problem, backend=backend, warm_start=first)
    assert first.nit[first.success].any() and not again.nit[first.success].any()


@pytest.mark.parametrize("factor", [1e-6, 1, 1e6])
@pytest.mark.parametrize("gap", [0, 1e-16, 1e-12, 1e-8, 3e-7, 1e-5, 1e-2])
def test_a_narrow_conflict_is_judged_in_the_units_of_its_rows(monkeypatch, factor, gap):
    A = [[factor, 0], [-factor, 0], [1, 1]]
    problem = Problem([1, 1], A, [-INF, -INF, 1], [factor * 0.3, -factor * (0.3 + gap), INF])
    result = solve_batch(problem)
    monkeypatch.setattr(costs, "PRESOLVE_FROM", INF)
    assert result.info.presolve and result.status == solve_batch(problem).status


def test_huge_bounds_keep_their_meaning():
    ub = [[1e19, 1e30], [1e20, 1e30]]
    result = solve_batch([-1, 0], A_ub=[[1e-3, 0], [1, -1], [0, 4]], b_ub=np.insert(ub, 1, 0, 1))
    assert result.info.presolve and result.status.tolist() == [0, 3]
    assert_allclose(result.fun[0], -1e22)


def test_a_flaw_in_a_removed_row_stays_with_its_member():
    b_ub = [[1, 5], [np.nan, 5], [-INF, 5], [2, 5]]
    with pytest.warns(SolveWarning):
        result = solve_batch([-2, -1], A_ub=[[1, 0], [1, 1]], b_ub=b_ub)
    assert result.info.presolve
    assert_array_equal(result.status, [0, Status.INVALID_INPUT, Status.INFEASIBLE, 0])


def test_rows_that_are_only_nearly_parallel_stay():
    result = solve_batch([0, -1], A_ub=[[1, -1], [-1, 1 + 1e-14], [1, 1]], b_ub=[1, 1, 9])
    assert not result.info.presolve


def test_further_costs_and_equalities(monkeypatch):
    case = as_written(np.random.default_rng(2), 40)
    lp = {
        "A_ub": case.A,
        "b_ub": case.row_ub,
        "A_eq": np.ones((1, 7)),
        "b_eq": [1],
        "lb": -4,
        "ub": 4,
    }
    c, then = np.eye(7)[0], [np.sqrt(np.arange(7.0) + 2)]
    result = solve_batch(c, **lp, then=then)
    monkeypatch.setattr(costs, "PRESOLVE_FROM", INF)
    assert result.info.presolve and result.success.any()
    assert_allclose(result.x, solve_batch(c, **lp, then=then).x, atol=1e-9)


@pytest.mark.parametrize("pickled", [False, True])
def test_a_solver_keeps_its_bases_through_presolve_and_new_rows(backend, pickled):
    case = as_written(np.random.default_rng(3), 8, lack=0.5)
    case = case._replace(c=case.c[0], lb=np.full(7, -9.0), ub=np.full(7, 9.0))
    solver, rows = Solver(case.problem[0], backend=backend), case._asdict()
    rows = {name: rows[name] for name in ("row_lb", "row_ub")}
    assert_is_right(case, solver.solve(**rows))
    solver = pickle.loads(pickle.dumps(solver)) if pickled else solver
    solver.add_rows(cuts := np.vstack([np.eye(7)[:2], np.ones(7)]), row_ub=1.0)
    lower, upper = np.full((8, 3), -INF), np.ones((8, 3))
    rows_now = np.hstack([case.row_lb, lower]), np.hstack([case.row_ub, upper])
    result = solver.solve(**rows)
    assert_is_right(Case(case.c, np.vstack([case.A, cuts]), *rows_now, case.lb, case.ub), result)
    assert result.info.presolve["rows with one entry"] == 16


def test_a_large_model_is_presolved_unasked(monkeypatch):
    monkeypatch.undo()
    case = as_written(np.random.default_rng(0), 3, m=30, n=300, lack=0.0)
    assert assert_right(case, "numba").info.presolve["rows with one entry"] == 600


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("factor", [1, 3])
def test_rows_that_became_bounds_keep_their_allowance(monkeypatch, dtype, factor):
    """Twenty supplies of at most so much must meet one demand, which is their sum or a bit more."""
    supplies = np.random.default_rng(0).uniform(100, 900, (40, 20))
    demand = supplies.sum(1) + np.tile([0, 1e-7, 1e-3, 1], 10)
    A = np.vstack([factor * np.diag([1] * 20 + [-1]), [1] * 20 + [-1]])
    b = np.c_[factor * supplies, -factor * demand, np.zeros(40)].astype(dtype)
    problem = Problem(np.ones(21), A, np.r_[np.full(21, -INF), 0].astype(dtype), b)
    result = solve_batch(problem)
    monkeypatch.setattr(costs, "PRESOLVE_FROM", INF)
    assert result.info.presolve and result.success[::4].all() and not result.success[3::4].any()
    assert_array_equal(result.status, solve_batch(problem).status)
