"""Small cases in which float64 and a tolerance alone give a wrong answer that looks proved."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpusimplex import Problem, Solver, Status, solve_batch
from tests.support import everyday, kinds
from tests.support.everyday import fit
from tests.support.oracle import assert_right, judged_by_highs

pytestmark = pytest.mark.filterwarnings("ignore::gpusimplex.SolveWarning")
INF = np.inf


def alone_and_in_a_batch(case, backend):
    """Members of a batch take other paths than a single one."""
    one = case.problem
    for problem in (one, one.replace(c=np.tile(one.c, (20, 1)))):
        yield solve_batch(problem, backend=backend)


def test_a_line_through_unix_seconds(backend):
    case = fit(1.7e9 + np.arange(3.0), np.array([0.0, 0, 1]), 1, minimax=False)
    for result in alone_and_in_a_batch(case, backend):
        assert_allclose(result.fun, 0.5, atol=1e-6)


@pytest.mark.parametrize("start, degree", [(2010, 3), (1.7e9, 1)])
def test_a_minimax_fit_is_that_of_its_centred_twin(backend, start, degree):
    ticks, y = np.arange(10.0), np.array([3.0, 1, 4, 1, 5, 9, 2, 6, 5, 3])
    (truth,) = judged_by_highs(fit(ticks - 4.5, y, degree, minimax=True)).fun
    for result in alone_and_in_a_batch(fit(start + ticks, y, degree, minimax=True), backend):
        assert_allclose(result.fun, truth, rtol=1e-5)


def test_a_cubic_far_from_zero_is_right_or_has_no_answer(backend):
    ticks, y = np.arange(5.0), np.array([0.0, 1, 0, 1, 0])
    for result in alone_and_in_a_batch(fit(10_000 + ticks, y, 3, minimax=True), backend):
        answered = np.atleast_1d(result.status != Status.NUMERICAL_TROUBLE)
        assert_allclose(np.atleast_1d(result.fun)[answered], 0.5, atol=1e-3)


def test_a_feasible_chain_of_huge_numbers_is_never_infeasible(backend):
    """a[i] = 1000 a[i-1], a[0] >= 1, x = a[17], y = a[17] + 1, x <= y."""
    unit = np.eye(20)
    rows = [unit[i] - 1000 * unit[i - 1] for i in range(1, 18)]
    A = np.array([*rows, unit[18] - unit[17], unit[19] - unit[17], unit[18] - unit[19]])
    row_ub = np.r_[np.zeros(18), 1, 0]
    case = everyday.Case(unit[0], A, np.r_[row_ub[:-1], -INF], row_ub, unit[0], INF)
    for result in alone_and_in_a_batch(case, backend):
        assert np.isin(result.status, [Status.OPTIMAL, Status.NUMERICAL_TROUBLE]).all()


def test_a_bound_that_a_subtraction_left_below_zero(backend):
    result = solve_batch([1, -1], [[1, 1]], [1], ub=[0.3 - 0.1 - 0.2, 5], backend=backend)
    assert result.status == Status.OPTIMAL
    assert_allclose(result.x, [0, 1], atol=1e-15)


@pytest.mark.parametrize("size", [1, 1e8])
def test_a_stock_just_under_zero_beside_a_large_one(backend, size):
    result = solve_batch([1, 2], np.eye(2), [-1e-9, 2 * size], [[1, 1]], [size], backend=backend)
    assert_allclose(result.fun, 2 * size, rtol=1e-7)


@pytest.mark.parametrize("stepwise", [False, True])
def test_a_store_that_is_emptied_step_by_step_stays_feasible(backend, stepwise):
    """Each step's limits are computed from the last step's answer."""
    rng, paths = np.random.default_rng(0), 12 if backend == "cuda" else 500
    model = Problem([0, 0, 1], [[1, -1, 1]], [0], [INF], ub=[1, 1, INF])  # draw, charge, buy
    solver, level = Solver(model, backend=backend), rng.choice([0.3, 0.6, 0.7], paths)
    for _ in range(12):
        demand = rng.choice([0.1, 0.2, 0.3], (paths, 1))
        step = {"row_lb": demand, "row_ub": demand, "ub": np.c_[level, 0 * level, INF + level]}
        result = (
            solver.solve(**step)
            if stepwise
            else solve_batch(model.replace(**step), backend=backend)
        )
        assert result.success.all()
        level = level - np.round(result.x[:, 0], 1)
    assert level.min() < 0  # so the test met a crossed bound


@pytest.mark.parametrize(
    "unit, shortfall, tol, status",
    [
        *[(unit, 1e-10, None, Status.OPTIMAL) for unit in (1e-9, 1)],
        *[(unit, 1e-5, 1e-4, Status.OPTIMAL) for unit in (1e-9, 1)],
        *[(unit, 1e-10, 1e-13, Status.INFEASIBLE) for unit in (1e-9, 1, 1e9)],
        *[(unit, 1e-5, None, Status.INFEASIBLE) for unit in (1e-9, 1, 1e9)],
        (1e9, 1e-10, None, Status.INFEASIBLE),  # a tenth of a second on the Unix clock
        (1e9, 1e-16, None, Status.OPTIMAL),
    ],
)
def test_tol_moves_the_border_both_ways(backend, unit, shortfall, tol, status):
    supply, demand = unit * np.array([0.4, 0.6]), unit * np.array([0.7, 0.3]) * (1 + shortfall)
    limits = np.r_[-INF, -INF, demand], np.r_[supply, INF, INF]
    problem = Problem([1, 2, 3, 1], kinds.network(2, 2), *limits)
    options = {} if tol is None else {"tol": tol}
    assert solve_batch(problem, backend=backend, **options).status == status


@pytest.mark.parametrize("digits, tol", [(8, 1e-6), (7, 1e-5), (6, 1e-4)])
def test_a_tol_that_suits_the_digits_keeps_dependent_rows_dependent(backend, digits, tol):
    case = everyday.rounded_dependent_rows(np.random.default_rng(digits), 20, digits)
    assert_allclose(solve_batch(case.problem, tol=tol, backend=backend).fun, case.fun, rtol=1e-3)


def masses_in_float32():
    masses = np.random.default_rng(0).dirichlet(np.ones(4), (60, 2)).reshape(60, 8)
    return Problem(np.arange(16.0) % 5, kinds.network(4, 4), *np.zeros((2, 8))), masses.astype("f4")


@pytest.mark.parametrize("way", ["replace", "vary", "index", "pickle", "solver"])
def test_float32_data_are_remembered_as_such(way):
    model, masses = masses_in_float32()
    given = model.replace(row_lb=masses, row_ub=masses)
    solve = {
        "replace": lambda: solve_batch(given.replace(c=2 * model.c)),
        "vary": lambda: solve_batch(model.vary(rhs=dict(enumerate(masses.T)))),
        "index": lambda: solve_batch(given[::2]),
        "pickle": lambda: solve_batch(pickle.loads(pickle.dumps(given))),
        "solver": lambda: Solver(model).solve(row_lb=masses, row_ub=masses),
    }[way]
    assert solve().success.all()


def test_float32_does_not_excuse_a_real_shortfall():
    model, masses = masses_in_float32()
    masses[:, 0] += 1e-4
    result = solve_batch(model.replace(row_lb=masses, row_ub=masses))
    assert_array_equal(result.status, Status.INFEASIBLE)


@pytest.mark.parametrize("name", ["objectives_of_zero", "transport", "zero_right_hand_sides"])
def test_right_answers_are_not_sent_to_repair(name):
    cases = (kinds.KINDS[name](np.random.default_rng(seed), 200) for seed in range(3))
    assert sum(assert_right(case, "numba").info.members["repaired"] for case in cases) <= 3


@pytest.mark.parametrize("total_is_a_limit", [False, True])
def test_a_shortfall_of_about_tol_gets_a_verdict(backend, total_is_a_limit):
    """Two conflicts pull at the row of the total. Either verdict can be defended."""
    rng, size = np.random.default_rng(0), 30 if backend == "cuda" else 400
    b = np.c_[rng.dirichlet(np.ones(5), (size, 2)).reshape(size, -1), np.ones(size)]
    b[:, :-1] += 1e-7 * rng.normal(size=(size, 10)) * rng.random((size, 1))
    A, lower = np.vstack([kinds.network(5, 5), np.ones(25)]), np.where(total_is_a_limit, b, -INF)
    lower[:, -1] = 1
    result = solve_batch(Problem(rng.integers(1, 9, 25), A, lower, b), backend=backend)
    assert set(result.status) == {Status.OPTIMAL, Status.INFEASIBLE}
