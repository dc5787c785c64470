"""Small LPs whose answers can be checked by hand."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from gpusimplex import Problem, Status, solve_batch

PRODUCT_MIX = {"c": [12, 10], "A_ub": [[3, 2], [1, 2], [1, 0]], "b_ub": [120, 80, 30]}


def test_product_mix(backend):
    result = solve_batch(**PRODUCT_MIX, maximize=True, backend=backend)
    assert result.status == Status.OPTIMAL and result.success and result.backend == backend
    assert_allclose(result.x, [20, 30])
    assert_allclose(result.slack, [0, 0, 10], atol=1e-12)
    assert_allclose(result.fun, 540)
    assert_allclose(result.row_duals, [3.5, 1.5, 0])
    assert_array_equal(result.reduced_costs, [0, 0])
    assert_array_equal(result.basis, [1, 1, 2, 2, 1])
    assert np.isnan(result.primal_ray).all() and np.isnan(result.dual_ray).all()


def test_one_pivot_from_a_given_basis(backend):
    lp = {"c": [2, 0, 0, 0], "A_eq": [[1, 1, 1, 1], [2, 0, 3, 4]], "b_eq": [2, 2]}
    result = solve_batch(**lp, warm_start=[1, 1, 0, 0, 0, 0], backend=backend)
    assert (result.status, result.nit, result.fun) == (Status.OPTIMAL, 1, 0)


def test_infeasible_and_unbounded_objectives_follow_the_sense(backend):
    for maximize, sign in ((False, 1), (True, -1)):
        problem = Problem([-sign, 0], [[0, 1]], row_ub=[[-1], [1]], maximize=maximize)
        result = solve_batch(problem, backend=backend)
        assert_array_equal(result.status, [Status.INFEASIBLE, Status.UNBOUNDED])
        assert_array_equal(result.fun, [sign * np.inf, -sign * np.inf])
        assert result.dual_ray[0, 0] < 0 and np.isnan(result.dual_ray[1, 0])
        assert result.primal_ray[1, 0] > 0 and np.isnan(result.primal_ray[0]).all()
        assert np.isnan(result.x[0]).all() and np.isfinite(result.x[1]).all()
        assert np.isnan(result.row_duals).all() and np.isnan(result.reduced_costs).all()


def test_ranged_row_free_variable_and_offset(backend):
    problem = Problem(
        [[1, 0, 1], [-1, 0, 1]], [[2, 0, 0]], -4, 6, [-np.inf, -np.inf, 1], np.inf, offset=[10, 20]
    )
    result = solve_batch(problem, backend=backend)
    assert_allclose(result.fun, [9, 18])
    assert_allclose(result.row_duals, [[0.5], [-0.5]])
    assert_array_equal(result.basis, [[1, 3, 0, 0], [1, 3, 0, 2]])


def test_1e20_is_no_bound_only_where_it_loosens(backend):
    lb = [[0], [0], [0], [1e25], [1e25]]
    ub = [[1e19], [1e20], [1e30], [1e25], [2e25]]
    result = solve_batch([-1], lb=lb, ub=ub, backend=backend)
    assert_array_equal(result.fun, [-1e19, -np.inf, -np.inf, -1e25, -2e25])


def test_a_far_bound_is_reached_when_it_binds(backend):
    result = solve_batch([-1, 1], [[1, -1e-3]], [1e18], bounds=(-1e12, 1e12), backend=backend)
    assert_array_equal(result.x, [1e12, -1e12])


def test_a_penalty_that_starts_basic_hides_no_reduced_cost(backend):
    problem = Problem(
        [1e12, -1, 0], [[-2, 1, -1], [-1, 1, -1]], [-np.inf, -1], [-1, -1], 0, [2, 2, 4]
    )
    assert solve_batch(problem, warm_start=[1, 0, 1, 2, 2], backend=backend).fun == -2


def test_huge_and_small_costs_together(backend):
    A = [[-1, -2, 1, 0], [0, 0, 0, -1], [-2, 0, -2, 0], [1, 0, 2, 2]]
    rows = [-2, -np.inf, -np.inf, 8], [0, -2, -6, 9]
    result = solve_batch(Problem([1e16, -2, 1e16, -2], A, *rows, 0, [3, 2, 5, 3]), backend=backend)
    assert_allclose(result.fun, 3e16)


def test_a_row_in_tiny_units_still_binds(backend):
    result = solve_batch([-1, -1], [[1, 1], [1e-25, 0], [0, 1]], [9, 2e-25, 3], backend=backend)
    assert_allclose(result.x, [2, 3])
