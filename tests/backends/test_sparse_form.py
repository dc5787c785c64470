"""The Numba backend's sparse form of the tableau: its factors, and the members that it solves."""

import ctypes
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpusimplex import Problem, Solver, Status, solve_batch
from gpusimplex.backends.numba import sparse_runs
from gpusimplex.backends.numba.backend import NumbaBackend
from gpusimplex.backends.numba.host import fields, tuning
from gpusimplex.backends.numba.sparse_runs import SparseStart
from gpusimplex.backends.protocol import NoRoomError, Request
from gpusimplex.core.chunk import Answers, Chunk
from gpusimplex.core.settings import AT_LOWER, BASIC, SENSITIVE, controls_for
from gpusimplex.core.sparse import Sparse
from tests.support import kinds
from tests.support.oracle import UNKNOWN, Case, assert_right, judged_by_highs

INF = np.inf


@pytest.fixture
def forced(monkeypatch):
    monkeypatch.setattr(tuning, "suits_sparse", lambda m, n, nonzeros: True)
    monkeypatch.setattr(tuning, "repays_dense_start", lambda *sizes: False)
    monkeypatch.setattr(tuning, "most_factor_work", lambda m, n: 0)


def scattered(rng, m, n, per_column=3):
    A = np.zeros((m, n))
    for _ in range(per_column):
        A[rng.integers(0, m, n), np.arange(n)] = rng.choice([-2, -1, -1, 1, 1, 0.5, 3], n)
    return A


def degenerate(rng, size, m=90, n=160):
    """Whole numbers, with members of every status."""
    A, x = scattered(rng, m, n), rng.integers(0, 2, n)
    b = A @ x + (rng.random((size, m)) < 0.02) * rng.integers(-4, 5, (size, m))
    c = rng.integers(0, 4, n) - 6 * (rng.random((size, n)) < 0.01)
    lb, ub = rng.choice([0, 0, 0, -1], n), rng.choice([1, 3, INF], n)
    return Case(c, A, b - rng.choice([0, 0, 1, INF], m), b + rng.choice([0, 0, INF], m), lb, ub)


def rank_deficient(rng, size):
    A = scattered(rng, 60, 150)
    A = np.vstack([A, scattered(rng, 60, 30, 2).T @ A])
    b = (rng.integers(0, 3, 150) + (rng.random((size, 150)) < 0.1)) @ A.T
    b[::4, -1] += 1
    return Case(rng.integers(-2, 5, 150), A, b, b, 0, 5)


def badly_scaled(rng, size):
    return kinds.in_other_units(rng, judged_by_highs(degenerate(rng, size)), decades=3)


def grid(rng, size, buses=300, load=(0.5, 1.6)):
    """Power flow on a long, thin network, with free angles. Heavy loads are infeasible."""
    tails = np.r_[1:buses, rng.integers(4, buses, buses // 2)]
    heads, lines = np.maximum(tails - rng.integers(1, 5, len(tails)), 0), np.arange(len(tails))
    incidence = np.zeros((len(tails), buses))
    incidence[lines, tails], incidence[lines, heads] = 1, -1
    flows = incidence * 10 ** rng.uniform(0, 2, (len(tails), 1))
    plants = np.eye(buses)[:, ::6]
    A = np.block([[-incidence.T @ flows, plants], [flows, np.zeros((len(tails), plants.shape[1]))]])
    demand = rng.uniform(0.9, 1.1, (size, buses)) * np.linspace(*load, size)[:, None]
    limit, count = np.full((size, len(tails)), 3.5), plants.shape[1]
    lb, ub = (
        np.r_[0, [-INF] * (buses - 1), [0] * count],
        np.r_[0, [INF] * (buses - 1), [12] * count],
    )
    c = np.r_[np.zeros(buses), rng.uniform(1, 3, count)]
    return Case(c, A, np.c_[demand, -limit], np.c_[demand, limit], lb, ub)


def chunk_of(case):
    c, A, row_lb, row_ub, lb, ub = map(np.ascontiguousarray, case.arrays)
    none = np.zeros((1, 0, c.shape[1])), np.zeros((1, 0))
    budget = np.array([10**5], np.int32)
    return Chunk(len(c), c, Sparse.of(A[:1]), row_lb, row_ub, *none, lb, ub, budget)


def by_the_kernel_alone(chunk, **request):
    answers = Answers.empty(chunk.size, chunk.m, chunk.n)
    stop = np.zeros(1, np.int64)
    NumbaBackend().run(chunk, answers, controls_for(1e-7), stop, Request(**request))
    return answers


def assert_kernel_is_right(case):
    case, answers = judged_by_highs(case), by_the_kernel_alone(chunk_of(case))
    status, known = answers.status & ~SENSITIVE, case.status != UNKNOWN
    assert_array_equal(status[known], case.status[known])
    assert_allclose(answers.fun[case.status == 0], case.fun[case.status == 0], 1e-8, 1e-8)
    return set(status)


@pytest.mark.parametrize("family", [degenerate, rank_deficient, badly_scaled, grid])
@pytest.mark.parametrize("seed", range(3))
def test_sparse_models(forced, family, seed):
    assert assert_right(family(np.random.default_rng(seed), 12), "numba").nit.any()


@pytest.mark.parametrize("most_etas", [1, 3, 200])
def test_the_kernel_proves_every_status_without_repair(forced, monkeypatch, most_etas):
    monkeypatch.setattr(tuning, "_MOST_ETAS", most_etas)
    rng = np.random.default_rng(3)
    cases = [family(rng, 8) for family in (*[degenerate] * 5, rank_deficient, grid)]
    assert set().union(*map(assert_kernel_is_right, cases)) == {0, 2, 3}


@pytest.mark.parametrize("name", kinds.KINDS)
def test_every_kind(forced, name):
    assert_right(
        kinds.KINDS[name](np.random.default_rng(0), 2 if name in kinds.LARGE else 8), "numba"
    )


def test_free_columns_are_basic_from_the_start(forced):
    answers = by_the_kernel_alone(chunk_of(grid(np.random.default_rng(0), 2, load=(0.3, 0.4))))
    assert not (answers.status & ~SENSITIVE).any() and answers.nit.max() < 299


def test_a_first_basis_that_overflows_is_not_used(forced):
    """Each free column is a thousand times the one before, unless it is taken the other way."""
    A = np.c_[np.eye(150) * 1e-3 - np.eye(150, k=-1), np.eye(150), -np.eye(150)]
    c, lb = np.repeat([0.0, 1], [150, 300]), np.repeat([-5.0, 0], [150, 300])
    assert assert_kernel_is_right(Case(c, A, 1, 1, lb, 5)) == {0}


def test_one_ray_serves_the_members_that_it_cuts_off(forced):
    case = grid(np.random.default_rng(0), 12, 120, (2.5, 3))
    answers = by_the_kernel_alone(chunk_of(case))
    assert_array_equal(answers.status & ~SENSITIVE, Status.INFEASIBLE)
    assert answers.nit[0] and not answers.nit[1:].any()
    assert_right(case, "numba")


def factors_of(start, m):
    """L, U and the rows and variables in the order of elimination, from the start's workspace."""

    def array(name, kind, length):
        address = ctypes.c_int64.from_address(start._origin.address + 8 * fields.WORD[name]).value
        return np.array((kind * length).from_address(address))

    starts = array("sweep_start", ctypes.c_int64, 4 * start._shape.rows + 1)[:: start._shape.rows]
    source, target = (
        array(f"sweep_{end}", ctypes.c_int32, starts[-1]) for end in ("source", "target")
    )
    sweeps = np.zeros((4, m, m))
    place = np.repeat(np.arange(4), np.diff(starts)), target, source
    sweeps[place] = array("sweep_entry", ctypes.c_double, starts[-1])
    assert_array_equal(sweeps[::-1].swapaxes(1, 2), sweeps)
    diagonal = np.diag(1 / array("inverse_pivot", ctypes.c_double, m))
    order = (array(name, ctypes.c_int64, m) for name in ("row_at", "variable_at"))
    return np.eye(m) + sweeps[0], diagonal + sweeps[1], *order


@pytest.mark.parametrize("seed", range(12))
def test_the_factors_are_those_of_a_largest_independent_set(forced, seed):
    rng, m, n = np.random.default_rng(seed), 70, 120
    A = np.sign(scattered(rng, m, n, 2 + seed % 4))  # which scaling leaves as it is
    A[:, :10] = A[:, 10:20]
    wanted = rng.random(n + m) < np.repeat([rng.uniform(0.2, 0.9), rng.uniform(0, 0.3)], [n, m])
    chunk, runner = chunk_of(Case(np.zeros(n), A, 0, 0, 0, 1)), NumbaBackend()._sparse
    matrix, basis = runner.matrix_of(chunk), np.where(wanted, BASIC, AT_LOWER).astype(np.int8)
    shape = tuning.sparse_shape(chunk, matrix.basis_entries)
    L, U, rows, variables = factors_of(
        SparseStart(runner, matrix, shape, basis[None], (0, 0), INF), m
    )
    variables, whole = (
        np.where(variables < n, variables, variables - shape.columns + n),
        np.c_[-A, np.eye(m)],
    )
    assert_array_equal(L, np.tril(L))
    assert_array_equal(U, np.triu(U))
    assert_allclose(L @ U, whole[np.ix_(rows, variables)], atol=1e-11)
    assert np.linalg.matrix_rank(whole[:, variables]) == m
    assert wanted[variables].sum() == np.linalg.matrix_rank(whole[:, wanted])


@pytest.mark.parametrize("shared", [False, True])
def test_any_warm_start_is_mended(forced, shared):
    rng = np.random.default_rng(0)
    case = rank_deficient(rng, 8)
    codes = rng.choice([-1, 0, 1, 1, 2, 3], sum(case.A.shape) if shared else (8, sum(case.A.shape)))
    result = assert_right(case, "numba", warm_start=codes)
    assert_array_equal((result.basis == BASIC).sum(1), len(case.A))
    again = by_the_kernel_alone(chunk_of(case)._replace(basis=result.basis))
    assert result.success.any() and not again.nit[result.success].any()


@pytest.fixture
def little_room(forced, monkeypatch):
    monkeypatch.setattr(tuning, "_lu_room", lambda m, basis_entries: 2 * m)


def test_factors_that_outgrow_their_room_get_more(little_room):
    rng = np.random.default_rng(0)
    for case in degenerate(rng, 8), rank_deficient(rng, 8):
        assert_kernel_is_right(case)
        assert_right(case, "numba")


def test_factors_that_outgrow_the_memory_name_what_they_need(little_room):
    with pytest.raises(NoRoomError) as error:
        by_the_kernel_alone(chunk_of(rank_deficient(np.random.default_rng(0), 2)), memory=1000)
    assert error.value.args[0] > 1000


def test_the_user_is_told_how_much_memory_the_factors_need(little_room, monkeypatch):
    monkeypatch.setattr(sparse_runs, "_bytes", lambda shape: 2**21 * shape.lu_room)
    problem = rank_deficient(np.random.default_rng(0), 1).problem
    with pytest.raises(MemoryError, match=r"pass working_memory=\d\.\de\+\d\d or more"):
        solve_batch(problem, backend="numba")
    assert solve_batch(problem, backend="numba", working_memory=2**40).status == Status.INFEASIBLE


@pytest.mark.parametrize("size", [1, 8])
def test_factors_that_fill_in_give_way_to_the_dense_form(forced, monkeypatch, size):
    dense_runs, run = [], sparse_runs.SparseRunner._run_densely
    monkeypatch.setattr(tuning, "most_factor_work", lambda m, n: 200 * m)
    monkeypatch.setattr(
        sparse_runs.SparseRunner, "_run_densely", lambda *a: dense_runs.append(run(*a))
    )
    case = rank_deficient(np.random.default_rng(0), 1 + size)
    assert_right(case._replace(row_lb=case.row_lb[1:], row_ub=case.row_ub[1:]), "numba")
    assert dense_runs


def test_a_solver_leaves_a_start_that_is_far_from_its_steps(forced):
    rng = np.random.default_rng(0)
    A, (odd, usual) = scattered(rng, 200, 400), rng.normal(size=(2, 400))
    solver = Solver(Problem(odd, A, row_ub=np.ones(200), ub=1), backend="numba")
    steps = [solver.solve(c=c) for c in (odd, usual, 1.5 * usual)]
    assert steps[1].nit > 125 and steps[2].nit == 0
    assert_allclose(steps[2].fun, 1.5 * steps[1].fun)


def test_the_thread_count_changes_no_bit(forced, monkeypatch):
    sizing = tuning.sizing
    monkeypatch.setattr(tuning, "sizing", lambda *sizes: sizing(*sizes)._replace(members=7))
    problem = degenerate(np.random.default_rng(0), 60).problem
    one, three = (solve_batch(problem, backend="numba", threads=k) for k in (1, 3))
    for name in ("status", "nit", "fun", "x", "row_duals", "basis"):
        assert_array_equal(getattr(one, name), getattr(three, name))


def test_ranges_are_those_of_the_dense_form(forced):
    rng = np.random.default_rng(0)
    A = scattered(rng, 30, 50) * rng.uniform(1, 2, (30, 50))
    problem = Problem(
        rng.normal(size=50), A, row_ub=rng.uniform(1, 2, (6, 30)), ub=rng.uniform(1, 2, 50)
    )
    ours, plain = (solve_batch(problem, backend=k, ranging=True) for k in ("numba", "numpy"))
    assert ours.success.all()
    assert_allclose(ours.cost_range, plain.cost_range, 1e-7, 1e-9)
    assert_allclose(ours.rhs_range, plain.rhs_range, 1e-7, 1e-9)


def test_a_pickled_solver_goes_on_from_its_start(forced):
    case = grid(np.random.default_rng(0), 3, 60, (0.5, 0.6))
    solver = Solver(Case(*(array[0] for array in case.arrays)).problem, backend="numba")
    solver.solve(row_lb=case.row_lb[1], row_ub=case.row_ub[1])
    twin = pickle.loads(pickle.dumps(solver))
    one, other = (
        each.solve(row_lb=case.row_lb[2], row_ub=case.row_ub[2]) for each in (solver, twin)
    )
    assert one.status == Status.OPTIMAL and one.nit == other.nit
    assert_array_equal(one.x, other.x)


def test_a_dense_matrix_that_was_overwritten_is_read_again(forced):
    rng, backend = np.random.default_rng(0), NumbaBackend()
    cases = [judged_by_highs(rank_deficient(rng, 2)) for _ in range(2)]
    A, answers = np.empty((1, *cases[0].A.shape)), Answers.empty(2, *cases[0].A.shape)
    for case in cases:
        A[0] = case.A
        backend.run(
            chunk_of(case)._replace(A=A), answers, controls_for(1e-7), np.zeros(1, np.int64)
        )
        assert_allclose(answers.fun[1], case.fun[1])


def test_a_matrix_that_is_not_finite_makes_every_member_invalid(forced):
    chunk = chunk_of(degenerate(np.random.default_rng(0), 3))
    A = chunk.A.with_values(np.r_[np.nan, chunk.A.values[1:]])
    assert_array_equal(by_the_kernel_alone(chunk._replace(A=A)).status, Status.INVALID_INPUT)
