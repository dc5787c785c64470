"""Equalities that are dependent but for rounding get the answer that they mean, or a warning."""

import re
import warnings

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag

from gpusimplex import Problem, Solver, SolveWarning, Status, solve_batch
from gpusimplex.numerics.digits import digits_of
from gpusimplex.repair import rounding
from tests.support import dependent, kinds
from tests.support.oracle import Case, assert_right, flaws

pytestmark = pytest.mark.filterwarnings("error::gpusimplex.SolveWarning")
INF = np.inf


@pytest.mark.parametrize("form", dependent.FORMS)
@pytest.mark.parametrize("export", ["float32", 8])
def test_a_large_batch_has_them_set_aside_once(form, export):
    case = dependent.markov_chains(np.random.default_rng(1), 1200, export, True, states=9)
    info = assert_right(dependent.stated_as(form, case), "numba").info
    assert info.presolve == {"dependent equalities": 1 if form == "equalities" else 2}
    assert info.members["repaired"] == info.members["cold"] == 0


def test_a_probe_finds_them_in_a_batch_of_middling_size(backend):
    case = dependent.balances(np.random.default_rng(0), 200, 6, rank=8)
    result = solve_batch(case.problem, backend=backend, tol=1e-4)
    assert_allclose(result.fun, case.fun, rtol=1e-3)
    case = dependent.balances(np.random.default_rng(0), 200, 7, rank=8)
    assert assert_right(case, backend).info.members["repaired"] < 20


@pytest.mark.parametrize("seed", range(3))
def test_a_solver_sets_them_aside_too(backend, seed):
    case = dependent.markov_chains(np.random.default_rng(seed), 12, "float32", True)
    solver = Solver(case.problem[0], backend=backend)
    results = [solver.solve(c=c) for c in case.c]
    assert_allclose([result.fun for result in results], case.fun, rtol=1e-3)


def test_a_row_that_was_set_aside_is_still_checked(backend):
    case = dependent.blends(np.random.default_rng(0), 20 if backend == "cuda" else 1100, 8, True)
    b = case.row_lb.copy()
    b[::7, -1] += 1e-3
    status = np.where(np.arange(len(b)) % 7, Status.OPTIMAL, Status.INFEASIBLE)
    case = case._replace(row_lb=b, row_ub=b, status=status, fun=np.where(status, np.nan, case.fun))
    solver = Solver(case.problem[1], backend=backend)
    solver.solve(row_lb=b[1], row_ub=b[1])
    result = solver.solve(row_lb=b, row_ub=b)
    assert result.info.presolve and not any(mask.any() for mask in flaws(case, result).values())


@pytest.mark.parametrize("export", ["float32", 8, 9])
def test_no_huge_point_feeds_on_the_rounding(backend, export):
    """The total is not the sum of its parts. Literally, buying and selling millions mends that."""
    case = dependent.blends(np.random.default_rng(0), 10, export, False)
    b = case.row_lb + np.eye(case.row_lb.shape[1], dtype=case.row_lb.dtype)[-1] / 100
    result = solve_batch(Problem(0 * case.c, case.A, b, b, -INF), backend=backend)
    assert_array_equal(result.status, Status.INFEASIBLE)


def test_a_typed_difference_in_the_last_place_is_real(backend):
    result = solve_batch([1, 1], A_eq=[[1, -1], [1, -1.00000001]], b_eq=[0, -1], backend=backend)
    assert_allclose(result.fun, 2e8, rtol=1e-6)


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("export", [3, 4, 5, 6, "6 digits"])
def test_coarse_data_are_warned_of_with_a_tol_that_cures(backend, export, shared):
    case = dependent.blends(
        np.random.default_rng(2), 8 if backend == "cuda" else 80, export, shared
    )
    problem = case.problem.replace(row_names=[f"part {i}" for i in range(case.A.shape[-2])])
    with pytest.warns(SolveWarning) as caught:  # also of any member with no literal answer
        solve_batch(problem, backend=backend)
    (message,) = (str(each.message) for each in caught if "last digits" in str(each.message))
    assert "'part 0', 'part 1'" in message
    cured = solve_batch(problem, backend=backend, tol=float(re.search("tol=([^,]+)", message)[1]))
    assert_allclose(cured.fun, case.fun, rtol=0.1 if export == 3 else 0.02)


def test_a_lazy_batch_warns_too():
    case = dependent.blends(np.random.default_rng(2), 40, 5, True)
    lazy = solve_batch(case.c, A_eq=case.A, b_eq=da.from_array(case.row_lb))
    with pytest.warns(SolveWarning, match="last digits"):
        lazy.fun.compute(scheduler="sync")


@pytest.mark.parametrize("decimals", [2, 4, 6])
def test_typed_data_with_no_dependence_are_not_warned_of(decimals):
    rng = np.random.default_rng(decimals)
    A = rng.normal(size=(3000, 5, 12)).round(decimals)
    b = (A @ rng.normal(0.5, 1, (3000, 12, 1)))[..., 0].round(decimals)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = assert_right(Case(rng.random(12).round(2), A, b, b, 0, INF), "numba")
    assert not caught and {0, 2} == set(result.status)


def test_ranges_count_the_rows_that_were_set_aside():
    """No right-hand side of a dependence can move alone."""
    case = dependent.blends(np.random.default_rng(0), 1100, 8, True)
    result = solve_batch(case.problem, ranging=True)
    assert result.info.presolve
    assert_allclose(result.rhs_range, np.stack([case.row_lb] * 2, -1), atol=1e-6)


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([0.12345678, 0.00000312, 1, 0], 1e-8),
        ([1 - 0.9999, 0.5, 0.2345], 1e-4),
        ([0.124733, 0.0816321, 0.0226016, 0.0633921], 1e-7),
        ([0.25, 0.35, 7], 0),
        ([1 / 3, 0.1234], 0),
    ],
)
def test_the_last_decimal_is_seen(values, step):
    assert_allclose(2 * digits_of(np.array([[values]], float)).error.max(), step)


@pytest.mark.parametrize("form", dependent.FORMS)
@pytest.mark.parametrize("export", ["float32", 8])
def test_they_are_found_among_the_nonzeros_of_a_large_model(backend, form, export):
    """Beside a chain of sound equalities, which is independent as each has a column to itself."""
    case = dependent.markov_chains(np.random.default_rng(1), 6, export, True, states=9)
    case, more = dependent.stated_as(form, case), 90
    (m, n), dtype = case.A.shape, case.A.dtype
    A = np.zeros((m + more, n + more), dtype)
    A[:m, :n], A[m:, n:] = case.A, np.eye(more) - 0.123 * np.eye(more, k=1)
    rows = (np.r_[np.broadcast_to(b, m), np.ones(more)].astype(dtype) for b in case[2:4])
    large = Problem(np.pad(case.c, ((0, 0), (0, more))), A, *rows)
    assert_allclose(solve_batch(large, backend=backend).fun, case.fun, rtol=1e-3)


@pytest.mark.parametrize("export", ["float32", 8])
def test_a_network_is_spared_the_rank_test_unless_it_hides_a_dependence(monkeypatch, export):
    """Flows follow the differences of free angles, so the duals cancel in every such column."""
    rng, k = np.random.default_rng(0), 150
    lines = np.eye(k) - np.roll(np.eye(k), 1, 1)
    A = np.hstack([-lines.T @ (rng.uniform(50, 500, (k, 1)) * lines)[:, 1:], np.eye(k)[:, ::10]])
    c, load = np.r_[np.zeros(k - 1), rng.uniform(1, 2, 15)], rng.random(k)
    ub = np.r_[np.full(k - 1, INF), np.full(15, 6.5)]
    lb, calls, find = np.r_[np.full(k - 1, -INF), np.zeros(15)], [], rounding.find_dependent_rows
    monkeypatch.setattr(rounding, "find_dependent_rows", lambda *a: calls.append(1) or find(*a))
    alone = solve_batch(Problem(c, A, load, load, lb, ub))
    assert alone.success and not calls

    chain = dependent.markov_chains(np.random.default_rng(1), 6, export, True, states=9)
    both = block_diag(A.astype(chain.A.dtype), chain.A)
    costs, b = np.hstack([np.tile(c, (6, 1)), chain.c]), np.r_[load, chain.row_lb]
    more = np.ones(chain.A.shape[1])
    result = solve_batch(Problem(costs, both, b, b, np.r_[lb, 0 * more], np.r_[ub, INF * more]))
    assert_allclose((result.x * costs)[:, len(c) :].sum(1), chain.fun, rtol=1e-3)


@pytest.mark.parametrize("hides_one", [False, True])
def test_large_members_of_their_own_are_reviewed_only_if_rows_can_cancel(monkeypatch, hides_one):
    """Median regressions, whose duals cancel on the free coefficients; beside a rounded chain."""
    rng, k, calls, review = np.random.default_rng(0), 200, [], rounding.Reviewer.review
    monkeypatch.setattr(
        rounding.Reviewer, "review", lambda *a: calls.append(len(a[1].A)) or review(*a)
    )
    chain = dependent.markov_chains(rng, 3, 8, False, states=9)
    rows = chain.A.shape[1] - (not hides_one) * chain.A.shape[1]
    fits = [np.hstack([rng.normal(size=(k, 3)), np.eye(k), -np.eye(k)]) for _ in range(3)]
    A = np.array([block_diag(fit, own[:rows]) for fit, own in zip(fits, chain.A, strict=True)])
    c = np.hstack([np.tile(np.r_[0, 0, 0, np.full(2 * k, 0.01)], (3, 1)), abs(chain.c)])
    b, lb = np.r_[rng.normal(size=k), chain.row_lb[:rows]], np.where(c[0] == 0, -INF, 0)
    result = solve_batch(Problem(c, A, b, b, lb), backend="numba")
    assert result.success.all() and (sum(calls) >= 3) == hides_one
    if hides_one:
        alone = solve_batch(chain.problem.replace(c=abs(chain.c)))
        assert_allclose((c * result.x)[:, 3 + 2 * k :].sum(1), alone.fun, rtol=1e-3)


@pytest.mark.parametrize("changed", [slice(3, 4), slice(29)], ids=["shared start", "cold"])
def test_a_member_whose_changed_column_makes_rows_dependent_is_still_noticed(monkeypatch, changed):
    """The others are networks with some lines changed, whose duals cancel too, and are let be."""
    rng, k, size, calls, review = np.random.default_rng(0), 30, 200, [], rounding.Reviewer.review
    monkeypatch.setattr(
        rounding.Reviewer, "review", lambda *a: calls.append(a[1].size) or review(*a)
    )
    lines = np.eye(k) - np.roll(np.eye(k), 1, 1)
    grid = np.hstack([-lines.T @ (rng.uniform(50, 99, (k, 1)) * lines)[:, 1:], np.eye(k)[:, ::10]])
    A = np.tile(block_diag(grid, [[1, 2], [0.33333333, 1]]), (size, 1, 1))
    A[:, :k, changed] *= rng.uniform(0.99, 1.01, A[:, :1, changed].shape)
    A[-1, -1, -1] = 0.66666667
    c, b = np.r_[np.zeros(k - 1), 1, 1.5, 2, 1, 1], np.r_[rng.random(k), 3, 1]
    result = solve_batch(Problem(c, A, b, b, np.where(c, 0, -INF)), backend="numba")
    assert result.success.all() and sum(calls) < size / 10
    assert ("none" in result.info.start) == (changed.start is None)
    assert_allclose(result.x[-1, -2:], [0, 1.5], atol=1e-6)


def test_a_large_number_that_looks_rounded_lends_no_error_to_tiny_ones():
    error = digits_of(np.array([[[30222.43290675, np.pi * 1e-6, 3.14e-6]]])).error[0, 0]
    assert_allclose(error[[0, 2]], 5e-9)
    assert error[1] < 1e-17
    A, bounds = [[4000, 0]], [(np.pi * 1e-6, 1), (0, 30222.43290675)]
    result = solve_batch([1, 1], A, [4000 * np.pi * 1e-6 - 5e-6], bounds=bounds)
    assert result.status == Status.INFEASIBLE


@pytest.mark.parametrize(("backend", "seed"), [("numba", 1013), ("numpy", 1035), ("numpy", 1057)])
def test_first_members_that_are_unharmed_do_not_vouch_for_the_rest(backend, seed):
    """Inequalities imply an equality, and its rounding matters only under some costs."""
    case = kinds.KINDS["rounded_chains_as_inequalities"](np.random.default_rng(seed), 250)
    assert not flaws(case, solve_batch(case.problem, backend=backend))["wrong"].any()


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_masses_of_forty_decades_are_never_called_infeasible_for_their_rounding(backend):
    case = kinds.KINDS["wide_masses_in_large_units"](np.random.default_rng(1045), 250)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SolveWarning)  # it may stay unsolved
        assert solve_batch(case.problem[122], backend=backend).status != Status.INFEASIBLE
