"""`tableau` and `trace`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpusimplex import Problem, solve_batch, tableau, trace
from tests.support import kinds

TEXTBOOK = Problem(
    [12, 10],
    [[3, 2], [1, 2], [1, 0]],
    row_ub=[120, 80, 30],
    offset=7,
    maximize=True,
    row_names=["wood", "labour", "market"],
    col_names=["desks", "chairs"],
)


def solve(problem, **options):
    return solve_batch(problem, backend="numpy", **options)


def test_a_trace_includes_the_crash():
    rng = np.random.default_rng(0)
    problem = kinds.around_an_optimum(rng, rng.normal(size=(1, 20, 25))).problem[0]
    steps, result = trace(problem), solve(problem)
    phases = [step.phase for step in steps]
    assert phases[0] == 0 and phases == sorted(phases) and len(steps) == result.nit
    assert steps[-1].objective == pytest.approx(result.fun)


def test_the_textbook_tableau(backend):
    t = tableau(TEXTBOOK, solve_batch(TEXTBOOK, backend=backend))
    assert_array_equal(t.basic, [0, 1, 4])
    assert_allclose(t.B_inv_A, [[1, 0], [0, 1], [0, 0]])
    assert_allclose(t.B_inv, [[0.5, -0.5, 0], [-0.25, 0.75, 0], [-0.5, 0.5, 1]])
    assert_allclose(t.B_inv_b, [20, 30, 10])
    assert_allclose(t.row_duals, [3.5, 1.5, 0])
    assert t.objective == pytest.approx(547)
    lines = [line.split() for line in repr(t).splitlines()]
    assert lines[0][:4] == ["basic", "desks", "chairs", "slack[wood]"]
    assert ["chairs", "0", "1", "-0.25", "0.75", "0", "30"] in lines
    assert ["shadow", "price", "3.5", "1.5", "0"] in lines


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("kind", ["every_bound", "transport", "dependent_rows"])
def test_the_inverse_turns_the_initial_tableau_into_the_final_one(kind, maximize):
    problem = kinds.KINDS[kind](np.random.default_rng(5), 8).problem
    problem = problem.replace(c=-problem.c, maximize=True) if maximize else problem
    result, m, n = solve(problem), problem.num_rows, problem.num_cols
    for k in range(8):
        member, t = problem[k], tableau(problem[k], result[k])
        assert_array_equal(t.initial[:, :n], np.vstack([member.A, -member.c]))
        inverse = np.linalg.inv(np.hstack([member.A, np.eye(m)])[:, t.basic])
        prices = np.hstack([member.c, np.zeros(m)])[t.basic] @ inverse
        step = np.block([[inverse, np.zeros((m, 1))], [prices, 1]])
        assert_allclose(t.final, step @ t.initial, atol=1e-8)
        assert_allclose(t.initial[:m, :-1] @ t.values, t.initial[:m, -1], atol=1e-8)
        assert_allclose(t.values[:n], result.x[k], atol=1e-8)
        assert_allclose(t.row_duals, result.row_duals[k], atol=1e-8)
        assert_allclose(t.reduced_costs, result.reduced_costs[k], atol=1e-8)
        assert t.objective == pytest.approx(result.fun[k], abs=1e-8)


def test_a_basis_need_not_be_optimal():
    t = tableau(TEXTBOOK, [0, 0, 1, 1, 1])
    assert_array_equal(t.final, t.initial)
    assert_array_equal(t.reduced_costs, [12, 10])


def test_raw_units_are_not_taken_for_a_singular_basis():
    A = np.array([[1e-6], [1e6]]) * [[1, 2], [3, 4]] * [1e6, 1e-6]
    t = tableau(Problem([1, 1], A, 1, 1), [1, 1, 0, 0])
    assert_allclose(t.B_inv, np.array([[1e-6], [1e6]]) * [[-2, 1], [1.5, -0.5]] * [1e6, 1e-6])


def test_wide_tables_wrap_and_names_cannot_break_them():
    names = ["a\nb\x1b[2J", *(f"column{j}" for j in range(1, 40))]
    problem = Problem(np.ones(40), np.ones((1, 40)), 1, 1, col_names=names)
    text = str(tableau(problem, solve(problem)))
    assert max(map(len, text.splitlines())) <= 100
    assert r"a\nb\x1b[2J" in text and "column39" in text


def test_no_rows_or_no_columns():
    bare = Problem([1, -2], [], ub=3)
    assert tableau(bare, solve(bare)).objective == -6
    assert [step[:4] for step in trace(bare)] == [(1, 1, 3, -6)]
    empty = Problem([], np.empty((2, 0)), row_ub=[1, 2])
    assert_array_equal(tableau(empty, [1, 1]).B_inv_b, [1, 2])
    assert trace(empty) == []


@pytest.mark.parametrize(
    "basis, message",
    [
        ([1, 1, 1, 1, 0], "3 basic variables, one per row, but has 4"),
        ([0, 1, 1, 1, 2], "singular"),
        ([1, 1, 1], "must have 5 codes"),
        ([0, 4, 1, 1, 1], "holds 4"),
        ([[0, 0, 1, 1, 1]] * 2, r"result\[k\]"),
    ],
)
def test_a_bad_basis_is_refused(basis, message):
    with pytest.raises(ValueError, match=message):
        tableau(TEXTBOOK, basis)


def test_a_basis_that_only_rounding_makes_regular_is_refused():
    A = np.arange(1, 10).reshape(3, 3) / 7
    with pytest.raises(ValueError, match="singular"):
        tableau(Problem(np.ones(3), A, 1, 1), [1, 1, 1, 0, 0, 0])


@pytest.mark.parametrize("tool", [tableau, trace])
def test_a_batch_or_flawed_data_is_refused(tool):
    batch = TEXTBOOK.replace(c=[[1, 2], [3, np.nan]])
    with pytest.raises(ValueError, match=r"shape \(2,\).*problem\[k\]"):
        tool(batch, [0, 0, 1, 1, 1])
    with pytest.raises(ValueError, match="c holds nan"):
        tool(batch[1], [0, 0, 1, 1, 1])


def test_one_pivot_from_a_given_basis():
    problem = Problem([2, 0, 0, 0], [[1, 1, 1, 1], [2, 0, 3, 4]], 2, 2)
    (step,) = trace(problem, [1, 1, 0, 0, 0, 0])
    assert (step.leaving, step.phase, step.objective) == (0, 2, pytest.approx(0))
    assert step.length == pytest.approx({2: 2 / 3, 3: 1 / 2}[step.entering])


def test_steps_carry_names_the_sense_and_the_offset():
    steps = trace(TEXTBOOK)
    assert steps[-1].objective == pytest.approx(547)
    assert np.all(np.diff([7, *(step.objective for step in steps)]) > 0)
    assert str(steps[0]) == "phase 2: chairs enters, labour leaves; length 40, objective 407"
    assert trace(TEXTBOOK, solve(TEXTBOOK)) == []


@pytest.mark.parametrize("kind", ["every_bound", "any_status", "assignment", "cycling"])
def test_the_steps_are_the_solvers_own(kind):
    problem = kinds.KINDS[kind](np.random.default_rng(6), 8).problem
    m, n = problem.num_rows, problem.num_cols
    for k in range(8):
        result, steps, basic = solve(problem[k]), trace(problem[k]), set(range(n, n + m))
        for step in steps:
            basic = (basic | {step.entering}) - {step.leaving}
        assert len(steps) == result.nit
        assert basic == set(np.flatnonzero(result.basis == 1))
        assert [step.phase for step in steps] == sorted(step.phase for step in steps)
        if steps and result.success:
            assert steps[-1].objective == pytest.approx(result.fun, abs=1e-8)


def test_an_infeasible_start_is_phase_one():
    (step,) = trace(Problem([2, 3], [[1e3, 1e3]], row_lb=4))
    assert (step.entering, step.leaving, step.phase) == (0, 2, 1)
    assert step.length == pytest.approx(0.004)
