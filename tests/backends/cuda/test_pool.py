"""One pass from a pool against one of the NumPy backend, with no repair to hide a fault."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, Status
from gpusimplex.backends.cuda import plan
from tests.backends.cuda.harness import (
    chunk_of,
    first_pass,
    generic,
    identical,
    pass_from,
    shared_start,
)
from tests.support import everyday, kinds

SHAPES = [(1, 1), (3, 8), (9, 7), (16, 17), (33, 31), (2, 70), (70, 3), (4, 300)]


@pytest.fixture(
    autouse=True,
    params=[v for v in plan.VARIANTS if v.lanes] + [plan.BLOCK_GLOBAL],
    ids=lambda v: plan.LOW_RANK[v.lanes].name,
)
def kernel(request, use_cuda):
    use_cuda(request.param)


def one_matrix(m, n, size=6):
    problem = generic(m, n, size, matrices=1)
    return problem.replace(A=problem.A[0])


def assert_same_answers(chunk, start=None, unique=True, **controls):
    found = pass_from(start or shared_start(chunk, **controls), chunk, **controls)
    expected = first_pass("numpy", chunk._replace(basis=None), **controls)
    assert_array_equal(found.status, expected.status)
    assert_allclose(found.fun, expected.fun, 1e-8, 1e-9)
    optimal = found.status == Status.OPTIMAL
    for name in ("x", "row_activity", "row_duals", "reduced_costs") * unique:
        pair = getattr(found, name)[optimal], getattr(expected, name)[optimal]
        assert_allclose(*pair, 1e-7, 1e-8, err_msg=name)
    assert_array_equal((found.basis == 1).sum(1), chunk.m)
    return found


def test_every_shape_and_status_from_any_basis():
    statuses = set()
    for m, n in SHAPES:
        codes = np.random.default_rng(m).choice([-1, 0, 1, 1, 2, 3], m + n)
        statuses |= set(assert_same_answers(chunk_of(one_matrix(m, n), codes)).status)
    assert statuses == {Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED}


@pytest.mark.parametrize("name", ["recourse", "dispatch"])
def test_a_matrix_on_the_chip_gives_the_bits_of_its_sparse_copy(monkeypatch, name):
    chunk = chunk_of(Problem.from_linprog(**workloads.build(name, 40)))
    found = pass_from(shared_start(chunk), chunk)
    monkeypatch.setattr(plan, "_LEAST_DENSITY", 2)
    assert found.nit.any() and identical(pass_from(shared_start(chunk), chunk), found)


def test_a_sparse_matrix_of_every_shape(monkeypatch):
    monkeypatch.setattr(plan, "_LEAST_DENSITY", 2)
    test_every_shape_and_status_from_any_basis()


def test_a_member_whose_updates_fill_their_room_goes_on(monkeypatch):
    chunk = chunk_of(one_matrix(14, 16))
    expected = assert_same_answers(chunk)
    monkeypatch.setattr(plan, "_MOST_UPDATES", 3)
    found = assert_same_answers(chunk)
    assert found.nit.max() > 9
    assert_array_equal(found.nit, expected.nit)


@pytest.mark.parametrize("sense", [1.0, -1.0])
@pytest.mark.parametrize(("name", "share"), [("recourse", 0.2), ("support", 0.7)])
def test_learnt_bases_save_pivots(name, share, sense):
    batch = workloads.build(name, 300)
    chunk = chunk_of(Problem.from_linprog(**batch | {"c": sense * batch["c"]}))
    pooled, alone = (shared_start(chunk, learn, sense=sense) for learn in (True, False))
    later = chunk.take(slice(240, None), 60)  # that were no lessons
    nit = [assert_same_answers(later, s, False, sense=sense).nit.mean() for s in (pooled, alone)]
    assert nit[0] <= share * nit[1]


def test_a_start_serves_chunks_with_other_costs_and_bounds():
    chunk = chunk_of(Problem.from_linprog(**workloads.build("recourse", 40)))
    start, rng = shared_start(chunk, True), np.random.default_rng(0)
    assert len(start.pool.bases.statuses) > 1
    for change in (
        {"c": chunk.c * rng.uniform(0.5, 2, chunk.c.shape)},
        {"c": chunk.c * rng.uniform(0.5, 2, (40, chunk.n)), "row_ub": chunk.row_ub[:1]},
        {"lb": chunk.lb + 0.01, "ub": np.full_like(chunk.ub, 2.5)},
    ):
        assert_same_answers(chunk._replace(**change), start, unique=False)


def test_a_flawed_member_costs_the_others_nothing():
    chunk = chunk_of(Problem.from_linprog(**workloads.build("recourse", 60)))
    row_ub = chunk.row_ub.copy()
    row_ub[1:5, 0] = np.nan, -np.inf, np.inf, -1e30
    chunk = chunk._replace(row_ub=row_ub)
    found = assert_same_answers(chunk, shared_start(chunk, True), unique=False)
    assert found.status[:6].tolist() == [0, 5, 2, 0, 2, 0]


def test_a_flawed_matrix_has_no_pool():
    chunk = chunk_of(one_matrix(5, 6), np.ones(11))
    assert shared_start(chunk._replace(A=chunk.A * np.inf)) is None


def test_bounds_are_shifted_as_in_the_reference():
    rounded = everyday.histograms(np.random.default_rng(0), 8, 1, 9)[0].problem
    short = Problem([1, 1], [[1, 0], [1, 1]], [-np.inf, 1], [[-1e-10, 9], [-1e-6, 9]], 0, [9, 9])
    crossed = Problem([1, 1], [[1, 1]], 1, 9, 0, [[-1e-10, 9], [-1e-6, 9]])
    for problem, statuses in (rounded, [0] * 8), (short, [0, 2]), (crossed, [0, 2]):
        chunk = chunk_of(problem)
        assert pass_from(shared_start(chunk), chunk).status.tolist() == statuses


@pytest.mark.parametrize("perturbations", [0, 32], ids=["Bland", "perturbation"])
def test_a_stall_ends(perturbations):
    rng, k = np.random.default_rng(0), 20
    A, slack = rng.normal(size=(k, k)), np.repeat([0, 1], k)
    b = kinds.times(A[None], rng.random((2, k)))
    through_a_vertex = Problem(-rng.random((2, k)), A, -np.inf, 0, 0, 1)
    for problem in through_a_vertex, Problem(np.zeros(k), A, b - 0.01, b + 0.01):
        chunk = chunk_of(problem, slack)
        found = assert_same_answers(chunk, unique=False, perturbations=perturbations)
        assert found.nit.max() > 12


def test_verification_refuses_what_careless_pivoting_claims():
    chunk = chunk_of(one_matrix(7, 9, size=60))
    found = pass_from(shared_start(chunk), chunk, harris_tol=0.02)
    proved, expected = found.status != Status.NUMERICAL_TROUBLE, first_pass("numpy", chunk)
    assert 0 < proved.sum() < 55
    assert_array_equal(found.status[proved], expected.status[proved])
    assert_allclose(found.fun[proved], expected.fun[proved])


def test_a_member_does_not_depend_on_the_schedule_or_on_its_neighbours():
    chunk = chunk_of(Problem.from_linprog(**workloads.build("dispatch", 40)))
    whole = pass_from(start := shared_start(chunk, True), chunk)
    for members in (slice(None), slice(3, 4), slice(5, None)):
        part = whole.take(members)
        assert identical(pass_from(start, chunk.take(members, len(part.nit))), part)
