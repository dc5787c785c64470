"""What must hold for any LP."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gpusimplex import Problem, Status, solve_batch
from tests.support import kinds
from tests.support.oracle import Case, assert_right

SIZE = 10
generators = st.integers(0, 2**32).map(np.random.default_rng)
families = st.sampled_from(
    ["every_bound", "any_status", "transport", "dependent_rows", "varying_limits", "varying_costs"]
)


@given(rng=generators, name=families)
def test_backends_agree(backend, rng, name):
    problem = kinds.KINDS[name](rng, SIZE).problem
    one, other = solve_batch(problem, backend=backend), solve_batch(problem, backend="numpy")
    assert_array_equal(one.status, other.status)
    assert_allclose(one.fun, other.fun, rtol=1e-9, atol=1e-9)


@given(rng=generators, name=families)
def test_order_changes_no_objective(backend, rng, name):
    case = kinds.KINDS[name](rng, SIZE)
    c, A, row_lb, row_ub, lb, ub = case.arrays
    k, i, j = map(rng.permutation, A.shape)
    rows, columns = np.ix_(k, i), np.ix_(k, j)
    data = c[columns], A[np.ix_(k, i, j)], row_lb[rows], row_ub[rows], lb[columns], ub[columns]
    assert_right(Case(*data, case.status[k], case.fun[k]), backend)


@given(rng=generators, name=families)
def test_units_change_no_objective(backend, rng, name):
    assert_right(kinds.in_other_units(rng, kinds.KINDS[name](rng, SIZE)), backend)


@given(rng=generators)
def test_the_dual_has_the_same_optimum(backend, rng):
    m, n = kinds.some_shape(rng)
    A = kinds.some_matrix(rng, SIZE, m, n)
    b, c = rng.integers(-3, 2, (SIZE, m)), rng.integers(-1, 5, (SIZE, n))
    primal = solve_batch(Problem(c, A, row_lb=b), backend=backend)
    dual = solve_batch(Problem(b, A.swapaxes(1, 2), row_ub=c, maximize=True), backend=backend)
    both_infeasible = (primal.status == Status.INFEASIBLE) & (dual.status == Status.INFEASIBLE)
    assert_allclose(primal.fun[~both_infeasible], dual.fun[~both_infeasible], atol=1e-9)


@given(
    rng=generators,
    name=families | st.sampled_from(["huge_bounds", "penalty_costs"]),
    shared=st.booleans(),
)
def test_any_warm_start_gives_the_cold_objective(backend, rng, name, shared):
    case = kinds.KINDS[name](rng, SIZE)
    variables = sum(case.A.shape[-2:])
    codes = rng.choice([-1, 0, 1, 1, 2, 3, 4], variables if shared else (SIZE, variables))
    assert_right(case, backend, warm_start=codes)


@given(rng=generators, name=families)
def test_an_optimal_basis_needs_no_pivot(backend, rng, name):
    case = kinds.KINDS[name](rng, SIZE)
    cold = solve_batch(case.problem, backend=backend)
    assert not assert_right(case, backend, warm_start=cold).nit[cold.success].any()
    assert_array_equal((cold.basis == 1).sum(1), case.A.shape[-2])


@given(rng=generators, name=families)
def test_maximising_the_negated_costs_negates_the_answer(backend, rng, name):
    problem = kinds.KINDS[name](rng, SIZE).problem
    low = solve_batch(problem, backend=backend)
    high = solve_batch(problem.replace(c=-problem.c, maximize=True), backend=backend)
    for field in ("fun", "row_duals", "reduced_costs"):
        assert_array_equal(getattr(high, field), -getattr(low, field))
    for field in ("status", "x", "basis", "primal_ray", "dual_ray"):
        assert_array_equal(getattr(high, field), getattr(low, field))
