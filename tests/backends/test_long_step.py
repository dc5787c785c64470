"""The long-step dual ratio test, on members with many boxed variables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpusimplex import Problem, SolveWarning, Status, solve_batch, trace
from gpusimplex.core.settings import LONG_STEP_COLUMNS
from tests.support.oracle import Case, assert_right, planted

SIZE, M, N = 12, 5, LONG_STEP_COLUMNS + 13


def around_a_point(rng, c, A, lb, ub, spread=0.0):
    """Equalities through a point of the box that is far from where the costs would start."""
    low, high = np.maximum(lb, -3), np.minimum(ub, 3)
    x = np.where(rng.random((SIZE, N)) < 0.5, low, high)
    b = (A @ x[..., None])[..., 0]
    return Case(c, A, b - spread, b + spread, lb, ub)


def plain(rng, A):
    return around_a_point(rng, rng.normal(size=N), A, -rng.random(N), rng.random(N))


def ties(rng, A):
    return around_a_point(rng, rng.integers(1, 4, N) * 1.0, A.round(), np.zeros(N), np.ones(N))


def degenerate(rng, A):
    c = rng.integers(-1, 2, N) * (rng.random(N) < 0.4) * 1.0
    return around_a_point(rng, c, (A > 0) * 1.0, np.zeros(N), np.ones(N))


def every_box(rng, A):
    """Fixed, narrow, huge and open, beside ranged rows."""
    width = rng.choice([0, 1e-9, 1, 1e6, 1e12, np.inf], N, p=[0.1, 0.1, 0.65, 0.05, 0.05, 0.05])
    c = np.where(width > 1, 2 + rng.random(N), rng.normal(size=N))
    return around_a_point(rng, c, A + 0.5, np.zeros(N), width, spread=np.arange(M) % 2)


def tiny_entries(rng, A):
    """The last breakpoints belong to pivots that would be unstable."""
    return plain(rng, A * np.where(rng.random((M, N)) < 0.4, 1e-6, 1))


def often_infeasible(rng, A):
    case = plain(rng, A)
    b = case.row_lb * np.geomspace(0.5, 20, SIZE)[:, None]
    return case._replace(row_lb=b, row_ub=b)


@pytest.mark.parametrize("shared", [False, True], ids=["own", "shared"])
@pytest.mark.parametrize(
    "kind", [plain, ties, degenerate, every_box, tiny_entries, often_infeasible]
)
def test_boxed_members_agree_with_highs(backend, kind, shared):
    rng = np.random.default_rng(1)
    case = kind(rng, rng.normal(size=(M, N) if shared else (SIZE, M, N)))
    result = assert_right(case, backend)
    expected = {Status.OPTIMAL, Status.INFEASIBLE} if kind is often_infeasible else {Status.OPTIMAL}
    assert set(result.status) == expected
    assert any(step.flipped for k in range(SIZE) for step in trace(case.problem[k]))


@pytest.mark.parametrize("kind", [plain, tiny_entries])
def test_the_search_ends_where_sorting_does(backend, kind):
    """Only the reference, which makes the trace, sorts the breakpoints."""
    rng = np.random.default_rng(3)
    problem = kind(rng, rng.normal(size=(SIZE, M, N))).problem
    pivots = [len(trace(problem[k])) for k in range(SIZE)]
    assert_array_equal(solve_batch(problem, backend=backend).nit, pivots)


def cover(demand, n=100):
    """Buy `demand` from offers of one unit each, at the prices 1 to `n` in a shuffled order."""
    prices = np.random.default_rng(2).permutation(n) + 1.0
    demand = np.array(demand, float)[:, None]
    return Case(prices, np.ones((1, n)), demand, demand + np.inf, np.zeros(n), np.ones(n))


def test_one_pivot_passes_many_breakpoints(backend):
    case = cover([10.5, 60.25, 80, 100])
    result = solve_batch(case.problem, warm_start=[0] * 100 + [1], backend=backend)
    assert_array_equal(result.nit, 1)
    assert_allclose(result.x, np.clip(case.row_lb + 1 - case.c, 0, 1), atol=1e-12)


def test_passing_every_breakpoint_ends_in_a_proof_or_within_the_allowance(backend):
    case = planted(cover([100, 100 + 1e-13, 100.001, 500]), [5050, 5050, np.nan, np.nan])
    case.status[2:] = Status.INFEASIBLE
    assert assert_right(case, backend, warm_start=[0] * 100 + [1]).nit.max() <= 1


def test_a_long_step_does_not_end_on_a_tiny_pivot(backend):
    """The best breakpoint is that of the last column, which the second row keeps from scaling."""
    A = np.ones((2, 80))
    A[0, -1] = 1e-5
    problem = Problem(np.arange(1.0, 81), A, [79 + 5e-6, -np.inf], np.inf, 0, 1)
    with pytest.warns(SolveWarning):
        first = solve_batch(problem, max_iter=1, backend=backend)
    assert first.status == Status.ITERATION_LIMIT and first.basis[78] == 1
    assert_allclose(solve_batch(problem, backend=backend).x, [1] * 79 + [0.5], atol=1e-7)


def test_a_trace_names_the_flips():
    problem = Problem(np.arange(1.0, 71), np.ones((1, 70)), 4.5, np.inf, 0, 1)
    (step,) = trace(problem.replace(col_names=[f"x{j}" for j in range(70)], row_names=["demand"]))
    assert step.flipped == (0, 1, 2, 3) and len(step) == 7
    assert str(step) == (
        "phase 1: x0, x1, x2, x3 move to a bound; x4 enters, demand leaves;"
        " length 0.5, objective 12.5"
    )
