"""A Solver gives what solve_batch gives, whatever it was asked before."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, Solver, SolveWarning, Status, solve_batch
from tests.support import kinds
from tests.support.oracle import Case, flaws, judged_by_highs

INF = np.inf
ARRAYS = Case._fields[:6]
FIELDS = "status", "nit", "fun", "x", "row_duals", "reduced_costs", "basis"


def transport(size):
    batch = workloads.build("transport", size)
    varying = {k: v for k, v in batch.items() if v.ndim > workloads.CORE_NDIM[k]}
    return Problem.from_linprog(**workloads.member(batch, 0)), varying


def steps_of(varying, size=None):
    count = len(next(iter(varying.values())))
    places = range(count) if size is None else [slice(k, k + size) for k in range(0, count, size)]
    return [{name: array[k] for name, array in varying.items()} for k in places]


def assert_same_bits(ours, theirs):
    for one, other in zip(ours, theirs, strict=True):
        for name in FIELDS:
            assert_array_equal(getattr(one, name), getattr(other, name), strict=True)


@pytest.mark.parametrize("name", ["varying_limits", "varying_costs", "shared_matrix", "transport"])
@pytest.mark.parametrize("seed", range(3))
def test_every_step_is_right(backend, name, seed):
    rng, size = np.random.default_rng(seed), 12 if backend == "cuda" else 90
    case = kinds.KINDS[name](rng, size)
    arrays = dict(zip(ARRAYS, case.arrays, strict=True))
    solver = Solver(Problem(*(array[0] for array in arrays.values())), backend=backend)
    varying = {k: array for k, array in arrays.items() if (array != array[0]).any()}
    for step in np.array_split(
        np.arange(size), np.sort(rng.choice(size - 1, size // 3, False) + 1)
    ):
        result = solver.solve(**{k: array[step] for k, array in varying.items()})
        part = judged_by_highs(Case(*(array[step] for array in arrays.values())))
        assert not any(mask.any() for mask in flaws(part, result).values())


def test_each_call_may_replace_other_arrays_and_have_another_shape(backend):
    rng = np.random.default_rng(0)
    problem = Problem(-rng.random(4), rng.random((3, 4)), -INF, np.ones(3), ub=2, offset=1)
    solver = Solver(problem, backend=backend)
    for shape in [(), (5,), (2, 3), (0,), (), (1,)]:
        for step in (
            {"row_ub": rng.random((*shape, 3))},
            {"c": rng.normal(size=(*shape, 4)), "ub": 1e6 * rng.random((*shape, 4))},
            {"A": rng.random((*shape, 3, 4))},
            {"offset": rng.random(shape)},
            {"row_lb": (3 * rng.random((*shape, 3)) - 2).clip(None, 1).astype("f4")},
            {},
        ):
            ours, plain = solver.solve(**step), solve_batch(problem.replace(**step))
            assert_array_equal(ours.status, plain.status, strict=True)
            assert_allclose(ours.fun, plain.fun, rtol=1e-9)
            assert_allclose(ours.x, plain.x, rtol=1e-9, atol=1e-12)


def test_limits_may_appear_and_vanish_in_the_middle_of_a_loop():
    problem = Problem([1, 1], [[1, 2], [1, -1]], [-INF, -INF], [4, 1], maximize=True)
    solver = Solver(problem)
    for row_ub, status, fun in [
        ([4, 1], Status.OPTIMAL, 3),
        ([4, INF], Status.OPTIMAL, 4),
        ([INF, 1], Status.UNBOUNDED, INF),
        ([-1, 1], Status.INFEASIBLE, -INF),
        ([4e12, 1e12], Status.OPTIMAL, 3e12),
        ([4e-12, 1e-12], Status.OPTIMAL, 3e-12),
        ([4, 1], Status.OPTIMAL, 3),
    ]:
        result = solver.solve(row_ub=np.array(row_ub, float))
        assert result.status == status
        assert_allclose(result.fun, fun, rtol=1e-12)
        assert np.isfinite(result.primal_ray).all() == (status == Status.UNBOUNDED)
        assert np.isfinite(result.dual_ray).all() == (status == Status.INFEASIBLE)


def test_earlier_results_outlive_later_calls_and_the_callers_buffer():
    problem, varying = transport(6)
    solver, buffers = Solver(problem), {k: np.empty_like(v[0]) for k, v in varying.items()}
    results = []
    for step in steps_of(varying):
        for name, array in step.items():
            buffers[name][...] = array
        results.append(solver.solve(**buffers))
    for result, step in zip(results, steps_of(varying), strict=True):
        plain = solve_batch(**workloads.member(workloads.build("transport", 6), 0) | step)
        for name in ("fun", "x", "slack", "con"):
            assert_allclose(getattr(result, name), getattr(plain, name), atol=1e-8)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_it_remembers_where_to_start(backend):
    problem, varying = transport(30)
    solver = Solver(problem, backend=backend)
    hot = [solver.solve(**step).nit for step in steps_of(varying)]
    alone = [
        solve_batch(**workloads.member(workloads.build("transport", 30), k), backend=backend).nit
        for k in range(30)
    ]
    assert np.mean(hot[1:]) < 0.8 * np.mean(alone)


@pytest.mark.parametrize("size", [None, 7])
def test_the_same_calls_give_the_same_bits_even_across_a_pickle(backend, size):
    problem, varying = transport(8 if backend == "cuda" else 70)
    steps, first, second = (
        steps_of(varying, size),
        Solver(problem, backend=backend),
        Solver(problem, backend=backend),
    )
    half = len(steps) // 2
    expected = [first.solve(**step) for step in steps]
    found = [second.solve(**step) for step in steps[:half]]
    second = pickle.loads(pickle.dumps(second))
    assert_same_bits(found + [second.solve(**step) for step in steps[half:]], expected)


def test_a_pickle_of_another_version_learns_again(monkeypatch):
    problem, varying = transport(4)
    (solver := Solver(problem, backend="numba")).solve(**varying)
    stored = pickle.dumps(solver)
    monkeypatch.setattr("gpusimplex.backends.numba.backend.version", lambda: "later")
    assert_allclose(pickle.loads(stored).solve(**varying).fun, solver.solve(**varying).fun)


def test_threads_may_share_one():
    problem, varying = transport(200)
    solver = Solver(problem)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda step: solver.solve(**step).fun, steps_of(varying)))
    assert_allclose(found, solve_batch(**workloads.build("transport", 200)).fun, rtol=1e-9)


def test_its_options_are_those_of_solve_batch():
    problem = Problem([1, 1], [[1, 1]], [1], [INF], ub=2, row_names=["need"])
    solver = Solver(problem, ranging=True, then=[[1, 0]], fields=["x", "rhs_range"])
    for need in (1.0, 1.5, 3.0):
        result = solver.solve(row_lb=np.array([need]))
        assert_allclose(result.x, [max(need - 2, 0), min(need, 2)])
        assert result.rhs_range[0, 0] <= need <= result.rhs_range[0, 1]
    with pytest.raises(AttributeError, match="fields"):
        _ = result.row_duals


def test_a_bad_step_spoils_nothing():
    solver = Solver(Problem.from_linprog([-1, -2], [[1, 1]], [1]))
    assert solver.solve(b_ub=np.array([2.0])).fun == -4
    with pytest.warns(SolveWarning, match="1 INVALID_INPUT") as caught:
        result = solver.solve(b_ub=np.array([[np.nan], [3]]))
    assert caught[0].filename == __file__
    assert_array_equal(result.fun, [np.nan, -6])
    with pytest.raises(ValueError, match="b_ub"):
        solver.solve(b_ub=np.array([np.nan]))
    with pytest.raises(ValueError, match="b_ub"):
        solver.solve(b_ub=np.ones(3))
    with pytest.raises(TypeError, match="rhs must map"):
        solver.solve(rhs=np.ones(1))
    with pytest.raises(TypeError, match="limits"):
        solver.solve(limits=np.ones(1))
    assert solver.solve(b_ub=np.array([5.0])).fun == -10


def test_it_needs_a_problem():
    with pytest.raises(TypeError, match="from_linprog"):
        Solver([1, 2])
    with pytest.raises(TypeError, match="b_ub"):
        Solver(Problem([1], [[1]], [0], [1])).solve(b_ub=[1])


def test_a_warm_start_may_have_the_shape_of_the_calls():
    problem, varying = transport(3)
    first = Solver(problem).solve(**varying)
    solver = Solver(problem, warm_start=first)
    assert_allclose(solver.solve(**varying).fun, first.fun)
    with pytest.raises(ValueError, match="warm_start"):
        solver.solve(**steps_of(varying, 2)[0])


@pytest.mark.parametrize("options", [{}, {"ranging": True}, {"then": [1]}, {"fields": ["x"]}])
@pytest.mark.parametrize(
    "form", [list, np.array, np.float32, lambda b: np.repeat(b, 2).astype(float)[::2]]
)
@pytest.mark.parametrize("side", [3, 400])
def test_later_calls_are_not_read_in_full(monkeypatch, form, side, options):
    options = {"then": [np.ones(side)]} if "then" in options else options
    solver = Solver(Problem.from_linprog(-np.ones(side), np.eye(side), np.ones(side)), **options)
    solver.solve(b_ub=form([1] * side))
    monkeypatch.delattr(Solver, "_read_and_solve")
    assert solver.solve(b_ub=form(list(range(side)))).fun == -sum(range(side))


def test_calls_that_replace_the_matrix_are_read_once_too(monkeypatch):
    batch = workloads.build("mixed", 20)
    solver, steps = Solver(Problem.from_linprog(**workloads.member(batch, 0))), steps_of(batch)
    solver.solve(**steps[0])
    monkeypatch.delattr(Solver, "_read_and_solve")
    assert_same_bits([solver.solve(**step) for step in steps], [solve_batch(**s) for s in steps])


@pytest.mark.parametrize("form", ["general", "linprog"])
def test_each_call_is_judged_by_its_own_dtype(form):
    """4 in ten million is rounding in float32, and a real conflict in float64."""
    b = np.array([-10_000_004.0, 10_000_000])
    if form == "general":
        problem, name = Problem([1.0], [[-1.0], [1]], row_ub=np.float32([1, 1])), "row_ub"
    else:
        problem, name = Problem.from_linprog([1.0], [[-1.0], [1]], np.float32([1, 1])), "b_ub"
    solver = Solver(problem)
    for dtype, status in [(float, 2), (float, 2), ("f4", 0), ("f4", 0), (float, 2)]:
        assert solver.solve(**{name: b.astype(dtype)}).status == status


def test_an_interrupted_call_spoils_nothing(monkeypatch):
    problem, varying = transport(3)
    solver, expected = Solver(problem), solve_batch(**workloads.build("transport", 3)).fun
    solver.solve(**varying)

    def interrupted(members, *rest):
        members.stop[0] = 1
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("gpusimplex.driver.members.Members.first_pass", interrupted)
        solver.solve(**varying)
    assert_allclose(solver.solve(**varying).fun, expected)


@pytest.mark.parametrize("size", [8, 32])
def test_a_kept_objective_does_not_hold_on_to_the_other_fields(size):
    batch = workloads.build("transport", size)
    solver = Solver(Problem.from_linprog(**workloads.member(batch, 0)), backend="numba")
    *_, fun = (solver.solve(b_eq=batch["b_eq"]).fun for _ in range(3))
    assert fun.base is None
    np.testing.assert_allclose(fun, solve_batch(**batch, backend="numpy").fun)
