"""Further objectives, against HiGHS with one row for each objective that went before."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpusimplex import Problem, SolveWarning, Status, solve_batch
from tests.support import kinds
from tests.support.certify import unproved
from tests.support.oracle import Case, judged_by_highs

INF = np.inf


def tied(rng, size, shared):
    """Small integers, so that most members have many optima."""
    m, n = rng.integers(2, 7), rng.integers(4, 10)
    A = rng.integers(-1, 3, (m, n) if shared else (size, m, n))
    row_ub = rng.integers(-1, 7, (size, m)) * 1.0
    row_lb = row_ub - rng.choice([0, 3, INF, INF], m)
    costs = rng.choice([-1.0, 0, 0, 1], (3, size, n))
    return Case(costs[0], A, row_lb, row_ub, -1, 3), costs[1:]


def one_after_another(case, later):
    """The best value of each objective, by member."""
    c, A, row_lb, row_ub, lb, ub = case.arrays
    values = []
    for cost in (c, *later):
        values.append(judged_by_highs(Case(cost, A, row_lb, row_ub, lb, ub)).fun)
        A = np.concatenate([A, cost[:, None]], 1)
        row_lb = np.c_[row_lb, np.full(len(c), -INF)]
        row_ub = np.c_[row_ub, np.nan_to_num(values[-1]) + 1e-8]
    return values


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_each_objective_is_the_best_among_the_optima_of_those_before(backend, shared, seed):
    case, later = tied(np.random.default_rng(seed), 10 if backend == "cuda" else 80, shared)
    result = solve_batch(case.problem, then=list(later), backend=backend)
    for cost, best in zip((case.c, *later), one_after_another(case, later), strict=True):
        assert_allclose((cost * result.x).sum(1), best, atol=1e-6)
    assert not unproved(case.arrays, result).any()  # fun and the duals are the first objective's


def test_later_objectives_follow_maximize():
    case, later = tied(np.random.default_rng(0), 50, True)
    lowest = solve_batch(case.problem, then=list(later))
    highest = solve_batch(Problem(-case.c, *case[1:6], maximize=True), then=list(-later))
    for cost in (case.c, *later):
        assert_allclose((cost * highest.x).sum(1), (cost * lowest.x).sum(1), atol=1e-9)


def test_the_optimum_no_longer_depends_on_the_rest_of_the_batch():
    rng = np.random.default_rng(0)
    problem = Problem(rng.integers(0, 2, (400, 25)), kinds.network(5, 5), np.ones(10), np.ones(10))
    then = [rng.random(25)]
    together = solve_batch(problem, then=then)
    assert_allclose(together.x[::-1], solve_batch(problem[::-1], then=then).x, atol=1e-9)
    for k in range(10):
        assert_allclose(together.x[k], solve_batch(problem[k], then=then).x, atol=1e-9)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_a_small_real_difference_is_no_tie_but_rounding_is(unit):
    costs = unit * np.array([[0.3, 0.1 + 0.2], [0.3, 0.3 + 1e-7]])
    result = solve_batch(Problem(costs, [[1, 1]], [1], [1]), then=[[1, 0]])
    assert_allclose(result.x, [[0, 1], [1, 0]])


@pytest.mark.parametrize("first, later", [("f8", "f8"), ("f8", "f4"), ("f4", "f8")])
@pytest.mark.parametrize("penalty", [1e7, 1e10])
def test_a_penalty_that_is_paid_makes_no_ties(first, later, penalty):
    c, then = np.array([30, 31, penalty], first), [np.array([1, 0, 0], later)]
    assert_allclose(solve_batch(c, [[1, 1, 0]], [1], [[1, 1, 1]], [2], then=then).x, [1, 0, 1])


def test_each_objective_keeps_its_own_precision():
    costs = [20000, 20000.01, 20000.01], np.float32([1, 0.3, 0.3]), [0, 1, 0]
    result = solve_batch(costs[0], A_eq=[[1, 1, 1]], b_eq=[1.5], ub=1, then=costs[1:])
    assert_allclose(result.x, [1, 0, 0.5])


def test_an_unbounded_later_objective_makes_the_member_unbounded(backend):
    problem = Problem([1, 0], [[1, 0]], [1], [INF])
    result = solve_batch(problem, then=[[[0, -1], [0, 1]]], backend=backend)
    assert_array_equal(result.status, [Status.UNBOUNDED, Status.OPTIMAL])
    assert_allclose(result.x, [[1, 0], [1, 0]])
    assert result.primal_ray[0, 0] == 0 and result.primal_ray[0, 1] > 0


def test_a_flawed_later_cost_costs_only_its_member():
    with pytest.warns(SolveWarning, match="1 INVALID_INPUT"):
        result = solve_batch([0, 0], [[1, 1]], [1], then=[[[np.nan, 0], [-1, 0]]])
    assert_array_equal(result.x, [[np.nan, np.nan], [1, 0]])


def test_lazily():
    case, later = tied(np.random.default_rng(0), 40, True)
    lazy = case.problem.replace(c=da.from_array(case.c, (15, -1)))
    found, plain = (solve_batch(p, then=list(later)) for p in (lazy, case.problem))
    assert_allclose((later[1] * found.x.compute()).sum(1), (later[1] * plain.x).sum(1), atol=1e-9)


@pytest.mark.parametrize("then", [[[1, 2, 3]], [1, 2], [np.ones((3, 2))]])
def test_costs_that_do_not_fit_are_refused(then):
    with pytest.raises((TypeError, ValueError), match="then"):
        solve_batch(np.ones((2, 2)), [[1, 1]], [1], then=then)
