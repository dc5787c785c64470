import tracemalloc
import warnings

import highspy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, SolveWarning, Status, solve_batch
from gpusimplex.analysis.ranging import ranges
from gpusimplex.core.chunk import Answers, Chunk
from tests.support import kinds

INF = np.inf
TEXTBOOK = Problem([12, 10], [[3, 2], [1, 2], [1, 0]], row_ub=[120, 80, 30], maximize=True)


def ranges_at(basis, c, A, row_lb, row_ub, lb, ub):
    """For a basis that is known to be optimal, whichever one the solver would have found."""
    size, m, n = A.shape
    no_rows = np.empty((1, 0, n)), np.empty((1, 0))
    answers = Answers.empty(size, m, n)
    answers.status[:], answers.basis[:] = Status.OPTIMAL, basis
    return ranges(Chunk(size, c, A, row_lb, row_ub, *no_rows, lb, ub, None), answers, 1.0)


def flaw(basis, c, A, row_lb, row_ub, lb, ub):
    """By how much one member's basis fails to be feasible and optimal, from the definition."""
    full, cost = np.hstack([A, -np.eye(len(A))]), np.hstack([c, np.zeros(len(A))])
    lower, upper, basic = np.hstack([lb, row_lb]), np.hstack([ub, row_ub]), basis == 1
    value = np.select([basis == 0, basis == 2], [lower, upper], 0.0)
    value[basic] = np.linalg.solve(full[:, basic], -full @ value)
    d = cost - np.linalg.solve(full[:, basic].T, cost[basic]) @ full
    wrong = np.where(d < 0, value < upper, value > lower) * abs(d)
    return max(wrong.max(), (lower - value).max(), (value - upper).max())


def probes(interval, now):
    """Values just inside and just outside each end, and whether they are inside."""
    for end, side in zip(interval, (-1, 1), strict=True):
        if np.isinf(end):
            yield now + side * 1e3, True
        else:
            yield end, True
            yield end + side * 1e-2 * (1 + abs(end)), False


def test_the_textbook_case(backend):
    result = solve_batch(TEXTBOOK, ranging=True, backend=backend)
    assert_allclose(result.cost_range, [[5, 15], [8, 24]])
    assert_allclose(result.rhs_range, [[80, 140], [60, 120], [20, INF]])


@pytest.mark.parametrize("size", [1, 20])
@pytest.mark.parametrize("huge", [1e3, 1e9, 1e14])
def test_a_huge_value_or_cost_elsewhere_erases_no_small_gap(backend, huge, size):
    """Row 0 is narrow, row 1 nearly tight, and column 2 nearly worth entering."""
    c, A = [1, -1, 1.002, huge], [[1, 0, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]]
    row_lb = np.tile([1, -INF, 1], (size, 1))
    problem = Problem(c, A, row_lb, [1.005, 1.003, INF], 0, [10, huge, 10, INF])
    result = solve_batch(problem, ranging=True, backend=backend)[-1]
    assert_allclose(result.rhs_range, [[0, 1.003], [1, INF], [0, INF]], atol=1e-12)
    assert_allclose(result.cost_range[[0, 2]], [[0, 1.002], [1, INF]], atol=1e-12)


def test_each_kind_of_row_and_column(backend):
    problem = Problem(
        c=[1, 2, 5, 0, -1],  # two basic columns, a fixed one, an idle free one, one at its upper
        A=[[1, 1, 0, 0, 0], [1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 1, 0, 0, 1], [0, 0, 1, 0, 0]],
        row_lb=[10, 3, -INF, 6, -INF],
        row_ub=[10, 4, INF, 20, 9],
        lb=[0, 0, 2, -INF, 0],
        ub=[INF, INF, 2, INF, 1],
    )
    result = solve_batch(problem, ranging=True, backend=backend)
    assert_allclose(result.cost_range, [[-INF, 2], [1, INF], [-INF, INF], [0, 0], [-INF, 0]])
    assert_allclose(result.rhs_range, [[9, 23], [3, 5], [-INF, INF], [-INF, 7], [2, INF]])


@pytest.mark.parametrize("maximize", [False, True])
def test_against_highs(backend, maximize):
    rng, (size, m, n) = np.random.default_rng(0), (12, 7, 9)
    A, c = rng.normal(size=(size, m, n)), rng.normal(size=(size, n))
    activity = A @ np.ones(n)
    row_lb = activity - rng.choice([0, 1, INF], (size, m))
    row_ub = np.where(row_lb == activity, activity, activity + 1)
    problem = Problem(c, A, row_lb, row_ub, 0, 3, maximize=maximize)
    result = solve_batch(problem, ranging=True, backend=backend)
    for k in range(size):
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.addVars(n, problem.lb, problem.ub)
        solver.changeColsCost(n, np.arange(n), -c[k] if maximize else c[k])
        for i in range(m):
            solver.addRow(row_lb[k, i], row_ub[k, i], n, np.arange(n), A[k, i])
        solver.run()
        found = solver.getRanging()[1]
        costs = np.transpose([found.col_cost_dn.value_[:n], found.col_cost_up.value_[:n]])
        assert_allclose(result.cost_range[k], -costs[:, ::-1] if maximize else costs, 1e-7)
        # For a slack row HiGHS answers another question, and it lets two bounds cross.
        sides = np.transpose([found.row_bound_dn.value_, found.row_bound_up.value_])
        plain = (result.basis[k, n:] != 1) & (np.isinf(row_lb[k]) | (row_lb[k] == row_ub[k]))
        assert_allclose(result.rhs_range[k, plain], sides[plain], 1e-7)


@pytest.mark.parametrize("field, name", [("cost_range", "c"), ("rhs_range", "row_ub")])
def test_solving_again_keeps_the_basis_inside_and_changes_it_outside(backend, field, name):
    rng = np.random.default_rng(1)
    A, b = rng.uniform(0.1, 1, (6, 8)), rng.uniform(4, 5, 6)
    problem = Problem(rng.uniform(1, 2, 8), A, row_ub=b, maximize=True)
    result = solve_batch(problem, ranging=True, backend=backend)
    interval = getattr(result, field)
    entry, end = np.nonzero(np.isfinite(interval))
    values = np.tile(getattr(problem, name), (2, len(entry), 1))
    values[:, np.arange(len(entry)), entry] = interval[entry, end] + np.outer(
        [-1e-5, 1e-5], 2 * end - 1
    )
    again = solve_batch(problem.replace(**{name: values}), backend=backend)
    same = again.success & (again.basis == result.basis).all(-1)
    assert len(entry) >= 8 and same[0].all() and not same[1].any()


@pytest.mark.parametrize("kind", ["every_bound", "transport", "assignment", "shared_matrix"])
def test_degenerate_bases_hold_up_to_each_end_and_no_further(backend, kind):
    case = kinds.KINDS[kind](np.random.default_rng(3), 8)
    result = solve_batch(case.problem, ranging=True, backend=backend)
    assert result.success.any()
    for k in np.flatnonzero(result.success):
        c, A, row_lb, row_ub, lb, ub = (array[k] for array in case.arrays)
        basis, activity = result.basis[k], result.row_activity[k]
        for j, interval in enumerate(result.cost_range[k]):
            for value, inside in probes(interval, c[j]):
                costs = np.where(np.arange(len(c)) == j, value, c)
                assert (flaw(basis, costs, A, row_lb, row_ub, lb, ub) < 1e-8) == inside
        for i in np.flatnonzero(np.isfinite(row_lb) | np.isfinite(row_ub)):
            upper = row_ub[i] - activity[i] <= activity[i] - row_lb[i] + 1e-12
            for value, inside in probes(result.rhs_range[k, i], activity[i]):
                limits = np.array([row_lb, row_ub])
                limits[slice(None) if row_lb[i] == row_ub[i] else int(upper), i] = value
                assert (flaw(basis, c, A, *limits, lb, ub) < 1e-8) == inside


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["every_bound", "transport", "dependent_rows"])
def test_units_and_roundoff_entries_change_nothing(kind, seed):
    rng = np.random.default_rng(seed)
    case = kinds.KINDS[kind](rng, 20)
    c, A, row_lb, row_ub, lb, ub = case.arrays
    basis = solve_batch(case.problem, backend="numpy").basis
    costs, sides = ranges_at(basis, *case.arrays)
    row, column = (10 ** rng.uniform(-6, 6, array.shape) for array in (row_lb, c))
    raw = c * column, A * row[:, :, None] * column[:, None], row_lb * row, row_ub * row
    raw_costs, raw_sides = ranges_at(basis, *raw, lb / column, ub / column)
    assert_allclose(raw_costs / column[:, :, None], costs, 1e-7, 1e-9, equal_nan=False)
    assert_allclose(raw_sides / row[:, :, None], sides, 1e-7, 1e-9, equal_nan=False)
    dirty = np.where(A == 0, 1e-32 * rng.normal(size=A.shape) * A.any((1, 2), keepdims=True), A)
    dirty_costs, dirty_sides = ranges_at(basis, c, dirty, row_lb, row_ub, lb, ub)
    assert_allclose(dirty_costs, costs, 1e-7, 1e-9)
    assert_allclose(dirty_sides, sides, 1e-7, 1e-9)


def test_members_without_an_optimum_get_nan(backend):
    b = np.array([[120, 80, 30], [-1, 80, 30], [INF, INF, 30], [np.nan, 80, 30]])
    with pytest.warns(SolveWarning):
        result = solve_batch(TEXTBOOK.replace(row_ub=b[:, None]), ranging=True, backend=backend)
    assert_array_equal(result.status[:, 0], [0, 2, 3, 5])
    assert_allclose(result.cost_range[0, 0], [[5, 15], [8, 24]])
    assert np.isnan(result.cost_range[1:]).all() and np.isnan(result.rhs_range[1:]).all()


def test_no_rows_no_columns_and_no_members(backend):
    options = {"ranging": True, "backend": backend}
    result = solve_batch([[1, -2]] * 2, bounds=(0, 1), **options)
    assert_array_equal(result.cost_range, [[[0, INF], [-INF, 0]]] * 2)
    result = solve_batch(Problem([], np.empty((2, 0)), [-1, -5], [3, 1]), **options)
    assert_array_equal(result.rhs_range, [[-INF, 0], [0, INF]])
    assert solve_batch(np.empty((0, 2)), [[1, 1]], [1], **options).rhs_range.shape == (0, 1, 2)


def test_small_groups_give_the_same_ranges(backend):
    problem = kinds.shared_matrix(np.random.default_rng(2), 150).problem
    whole = solve_batch(problem, ranging=True, backend=backend)
    cut = solve_batch(problem, ranging=True, backend=backend, working_memory=2**20)
    same = (whole.basis == cut.basis).all(1) & whole.success
    assert same.any()
    assert_allclose(cut.cost_range[same], whole.cost_range[same], 1e-9, 1e-9)
    assert_allclose(cut.rhs_range[same], whole.rhs_range[same], 1e-9, 1e-9)


@pytest.mark.parametrize("m, n", [(1000, 5), (5, 1000), (60, 60)])
def test_memory_stays_within_the_drivers_allowance(m, n):
    rng, size = np.random.default_rng(4), 6
    case = kinds.around_an_optimum(rng, rng.normal(size=(size, m, n)), ties=0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        basis, arrays = solve_batch(case.problem, backend="numpy").basis, case.arrays
    tracemalloc.start()
    try:
        costs, _ = ranges_at(basis, *arrays)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (costs[..., 0] <= case.c).all() and (case.c <= costs[..., 1]).all()
    assert peak < 11 * size * 8 * (m + 4) * (n + 4)  # the twelfth copy is the chunk itself


@pytest.mark.parametrize("name", ["dense-5", "dense-32", "general", "dispatch", "transport"])
def test_compiled_ranges_are_those_of_the_reference_at_the_same_basis(name):
    batch = workloads.build(name, 200)
    ours = solve_batch(**batch, backend="numba", ranging=True)
    plain = solve_batch(**batch, backend="numpy", ranging=True, warm_start=ours)
    same = (ours.basis == plain.basis).all(1)
    assert same.mean() > 0.5
    for field in ("cost_range", "rhs_range"):
        np.testing.assert_allclose(
            getattr(ours, field)[same], getattr(plain, field)[same], rtol=1e-6, atol=1e-8
        )


@pytest.mark.parametrize("seed", range(4))
def test_big_and_tiny_entries_end_no_range_early(backend, seed):
    """Rounding in such a tableau is as large as some of its real entries."""
    rng, size = np.random.default_rng(seed), 12 if backend == "cuda" else 200
    shape = size, *rng.integers(4, 10, 2)
    A = rng.integers(-9, 10, shape) * (rng.random(shape) < 0.45) / 10
    c, A, row_lb, row_ub, lb, ub = kinds.around_an_optimum(rng, A).arrays
    row, column = (
        rng.choice([1, 1, 1e3, 1e6], row_lb.shape),
        rng.choice([1, 1, 1e-6, 1e-3], c.shape),
    )
    A = A * row[:, :, None] * column[:, None]
    problem = Problem(c * column, A, row_lb * row, row_ub * row, lb / column, ub / column)
    ours = solve_batch(problem, backend=backend, ranging=True)
    plain = solve_batch(problem, backend="numpy", ranging=True, warm_start=ours)
    same = (ours.basis == plain.basis).all(1)
    assert same.mean() > 0.8
    ranges = (result.rhs_range[same] / row[same, :, None] for result in (ours, plain))
    assert_allclose(*ranges, rtol=1e-4, atol=1e-6)
