"""A shared sparse matrix may be far larger than any tableau."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import linprog

from gpusimplex import Problem, Solver, solve_batch

N = 4000


@pytest.fixture(scope="module")
def stock():
    """Each period's demand is met by making, or from a store that leaks: three members."""
    rng = np.random.default_rng(0)
    store = 0.99 * sparse.eye_array(N, k=-1) - sparse.eye_array(N)
    A = sparse.hstack([sparse.eye_array(N), store], "csr")
    lp = {"c": np.r_[rng.uniform(1, 2, N), np.full(N, 0.05)], "A_eq": A, "bounds": (0, 3)}
    demand = rng.uniform(1, 2, (3, N))
    return lp, demand, [linprog(**lp, b_eq=b).fun for b in demand]


def test_auto_takes_the_sparse_path(stock):
    lp, demand, fun = stock
    result = solve_batch(**lp, b_eq=demand)
    assert result.backend == "numba" and result.info.members["cold"] == 0
    assert_allclose(result.fun, fun)
    assert_allclose(result.x @ lp["A_eq"].T, demand)


def test_a_solver_takes_steps_rows_and_entries(stock):
    lp, demand, fun = stock
    solver = Solver(Problem.from_linprog(**lp, b_eq=demand[0]))
    assert_allclose([solver.solve(b_eq=b).fun for b in demand], fun)
    assert_allclose(solver.solve(A={(0, 0): 1.0}).fun, fun[0])
    solver.add_rows(cut := sparse.csr_array(np.r_[np.zeros(N), np.ones(N)][None]), row_ub=N / 2)
    assert_allclose(solver.solve().fun, linprog(**lp, b_eq=demand[0], A_ub=cut, b_ub=[N / 2]).fun)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"backend": "numpy"}, 'pass backend="numba"'),
        ({"backend": "cuda"}, 'pass backend="numba"'),
        ({"ranging": True}, "pass ranging=False"),
    ],
)
def test_what_needs_a_tableau_says_what_to_do(stock, options, remedy):
    with pytest.raises(ValueError, match=f"4,000 rows and 8,000 columns.*{remedy}"):
        solve_batch(**stock[0], b_eq=stock[1], **options)
