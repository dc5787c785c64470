"""A call of `scipy.optimize.linprog` can be pasted, and so can what follows it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, linprog

import gpusimplex.solve
from gpusimplex import Problem, SolveWarning, Status, solve_batch

pytestmark = pytest.mark.filterwarnings("error")
LP = {"c": [-1, -2, -1.5], "A_ub": [[1, 1, 1], [1, 3, 2.5]], "b_ub": [4, 6]}
INF, UB = np.inf, np.array([1.0, 2, 3])


@pytest.mark.parametrize(
    "change",
    [
        {"method": "highs"},
        {"method": "HiGHS-DS", "integrality": [0, 0, 0]},
        {"integrality": 0, "callback": None, "x0": None},
        {"options": {"disp": False, "presolve": False, "maxiter": 100, "time_limit": None}},
        {"options": {"primal_feasibility_tolerance": 1e-9, "mip_rel_gap": 0.1}},
        {"b_eq": []},
        {"A_eq": np.empty((0, 3))},
        {"A_eq": np.empty((0, 3)), "b_eq": np.empty((0, 1))},
        {"c": [[-1], [-2], [-1.5]]},
        {"b_ub": [[4], [6]]},
        {"A_eq": [[1, 0, 0], [0, 0, 1]], "b_eq": np.ones((2, 1))},
        {"c": [[1], [-2], [1]], "A_ub": None, "b_ub": [], "bounds": [(0, 1), (0, 2), (1, None)]},
    ],
    ids=str,
)
def test_a_pasted_call_gives_scipys_answer(change):
    ours, theirs = solve_batch(**LP | change), linprog(**LP | change)
    assert ours.shape == () and ours["success"] and theirs.message.startswith(ours.message)
    for name in ("fun", "x", "slack", "con"):
        assert_allclose(ours[name], theirs[name], atol=1e-9)
    assert_allclose(ours["ineqlin"]["marginals"], theirs["ineqlin"]["marginals"], atol=1e-9)


def test_the_positions_are_scipys():
    arguments = *LP.values(), [], None, (0, None), "highs", None, {}, [0, 0, 0], [0, 0, 0]
    assert solve_batch(*arguments).fun == pytest.approx(-5)
    assert solve_batch(**LP, A_eq=[[]], b_eq=[]).fun == pytest.approx(-5)


@pytest.fixture
def options_of(monkeypatch):
    monkeypatch.setattr(gpusimplex.solve, "solve_once", lambda batch, options, _: (options, []))
    return lambda **keywords: solve_batch(**LP, **keywords)


def test_scipys_options_become_ours(options_of):
    tolerances = {"primal_feasibility_tolerance": 1e-5, "dual_feasibility_tolerance": 1e-9}
    ours = options_of(options={"maxiter": 1e3, "disp": True, **tolerances})
    assert (ours.max_iter, ours.progress, ours.tol) == (1000, True, 1e-9)
    assert options_of(options={"disp": 1}, progress=False).progress is False
    with pytest.warns(UserWarning, match="only to 1e-13"):
        assert options_of(options={"tol": 1e-15}).tol == 1e-13


def test_a_whole_number_may_be_a_float(options_of):
    ours = options_of(max_iter=1e4, threads=np.float32(2), working_memory=1e9)
    assert (ours.max_iter, ours.threads, ours.working_memory) == (10**4, 2, 10**9)
    assert type(ours.max_iter) is int


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"options": {"time_limit": 5}}, "time_limit.*not kept"),
        ({"options": {"max_iter": 5}}, "does not know: 'max_iter'"),
        ({"callback": print}, "never called"),
    ],
)
def test_a_promise_that_is_not_kept_warns(change, words):
    with pytest.warns(UserWarning, match=words) as caught:
        assert solve_batch(**LP | change).success
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"integrality": [0, 1, 0]}, "integer variables are not supported"),
        ({"integrality": 3}, "integer variables are not supported"),
        ({"options": {"maxiter": 5}, "max_iter": 6}, "give one"),
        ({"options": {"tol": "small"}}, "positive number"),
        ({"options": "fast"}, "options must be a dict"),
        ({"max_iter": np.nan}, "max_iter must be an integer"),
        ({"b_eq": np.empty((0, 2))}, "without A_eq"),
        ({"A_eq": [], "b_eq": [1]}, "b_eq must have shape"),
        ({"bounds": (0, [1, 2])}, "bounds"),
        ({"c": [1, 1], "A_ub": np.ones((2, 2)), "bounds": [[0, 1], None]}, "bounds"),
        ({"c": [1, 1], "A_ub": np.ones((2, 2)), "bounds": ((0, 1), None)}, "bounds"),
    ],
)
def test_what_cannot_be_meant_is_refused(change, words):
    with pytest.raises((ValueError, TypeError), match=words):
        solve_batch(**LP | change)


def test_a_column_is_a_batch_wherever_it_can_be():
    column = [[1], [2], [3]]
    assert solve_batch(column).shape == solve_batch(column, [[1]], column).shape == (3,)
    assert solve_batch(column, ub=column).shape == solve_batch(column, bounds=(0, 1)).shape == (3,)
    assert solve_batch(column, ub=UB).shape == solve_batch(column, bounds=Bounds(0, UB)).shape == ()


def test_column_vectors_in_a_problem():
    column = UB.astype(np.float32)[:, None]
    model = Problem(column, np.eye(3), -column, np.stack([column] * 5), ub=column)
    assert model.shape == (5,) and model.replace(c=-column, lb=column).shape == (5,)
    assert_array_equal([model.c, -model.row_lb, model.row_ub[4], model.ub], [UB] * 4)
    flat = Problem(column[:, 0], np.eye(3), column[:, 0], ub=column[:, 0])
    assert model._batch.rounding == flat._batch.rounding != Problem(UB, np.eye(3))._batch.rounding


@pytest.mark.parametrize(
    ("bounds", "lb", "ub"),
    [
        ((0, UB), [0, 0, 0], UB),
        ((None, [1, None, 3]), [-INF] * 3, [1, INF, 3]),
        ([-UB, None], -UB, [INF] * 3),
        ((-UB, UB), -UB, UB),
        ((-1, UB[:, None]), [-1] * 3, UB),
        ((0, np.stack([UB, 2 * UB])), [0, 0, 0], [UB, 2 * UB]),
    ],
)
def test_bounds_may_be_two_sides(bounds, lb, ub):
    model = Problem.from_linprog(**LP, bounds=bounds)
    assert_array_equal(model.lb, lb)
    assert_array_equal(model.ub, ub)


def test_with_two_variables_pairs_come_first():
    assert_array_equal(Problem.from_linprog([1, 1], bounds=([0, 1], [2, 3])).lb, [0, 2])
    assert_array_equal(Problem.from_linprog([1, 1], bounds=(0, [2, 3])).ub, [2, 3])
    with pytest.warns(UserWarning, match="pair for each variable"):
        model = Problem.from_linprog([1, 1], bounds=(np.zeros(2), np.ones(2)))
    assert_array_equal(model.lb, [0, 1])


def test_messages():
    with pytest.warns(SolveWarning):
        result = solve_batch(
            [[1], [1], [-1], [np.nan]], [[-1]], [[0], [0], [0], [0]], ub=[[1], [-1], [INF], [1]]
        )
    assert result.message == "4 members: 1 OPTIMAL, 1 INFEASIBLE, 1 UNBOUNDED, 1 INVALID_INPUT"
    for member, word in zip(result, ["success", "infeasible", "unbounded", "NaN"], strict=True):
        assert word in member["message"]


def test_a_result_by_key():
    result = solve_batch(**LP)
    assert "x" in result and not {"cost_range", "save", "_b_ub"} & {
        k for k in dir(result) if k in result
    }
    marginals, residual = result.ineqlin
    assert_array_equal([result.ineqlin[0], result.ineqlin["residual"]], [marginals, residual])
    for holder, key, words in [
        (result, "cost_range", "ranging=True"),
        (result, "summary", "not a field"),
        (result.lower, "count", "neither"),
    ]:
        with pytest.raises(KeyError, match=words):
            holder[key]


@pytest.mark.parametrize("dtype", [float, np.int8])
def test_masks_in_lists_are_kept(dtype):
    rows = [np.array([2], dtype), np.ma.masked_equal(np.array([99], dtype), 99), [3]]
    for b in (rows, tuple(rows), [rows, rows], [[np.ones(1)] * 3, rows]):
        with pytest.warns(SolveWarning, match="INVALID_INPUT"):
            assert_array_equal(solve_batch([-1], [[1]], b).fun.reshape(-1)[-3:], [-2, np.nan, -3])
    with pytest.warns(UserWarning):  # NumPy's, and ours
        result = solve_batch([-1], [[1]], [[2.0], [np.ma.masked]])
    assert result.status[1] == Status.INVALID_INPUT


def test_masked_integers_are_not_taken_for_rounded_data():
    b = np.ma.masked_equal(np.array([[1], [9]], np.int8), 9)
    assert Problem([1], [[1]], b)._batch.rounding == Problem([1], [[1]])._batch.rounding
