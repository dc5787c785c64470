"""One pass of each kernel against one of the NumPy backend, with no repair to hide a fault."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, Status
from gpusimplex.analysis.ranging import ranges
from gpusimplex.backends import open_backend
from gpusimplex.backends.cuda import argument, plan, specialising
from gpusimplex.backends.cuda import kernel as cuda_kernel
from gpusimplex.backends.protocol import Request
from gpusimplex.core.chunk import Answers, Ranges
from gpusimplex.core.settings import DEFAULT_TOL, SENSITIVE, controls_for
from gpusimplex.repair import steps
from tests.backends.cuda.harness import (
    STOP,
    chunk_of,
    first_pass,
    generic,
    identical,
    pass_from,
    shared_start,
)
from tests.support import everyday, kinds

# On, under and over the size of each team; flat and tall; and wider than a block.
SHAPES = [(1, 1), (3, 8), (9, 7), (16, 17), (33, 31), (2, 70), (70, 3), (40, 66), (4, 600)]


def assert_same_path(chunk, **controls):
    found, expected = (first_pass(name, chunk, **controls) for name in ("cuda", "numpy"))
    assert Status.NUMERICAL_TROUBLE not in found.status
    for name in ("status", "nit", "basis"):
        assert_array_equal(getattr(found, name), getattr(expected, name), name)
    for name in ("fun", "x", "row_activity", "row_duals", "reduced_costs"):
        assert_allclose(getattr(found, name), getattr(expected, name), 1e-8, 1e-9, err_msg=name)
    return found


@pytest.fixture(autouse=True)
def kernel(use_cuda, variant):
    use_cuda(variant)


def test_every_shape_takes_the_reference_path():
    answers = [assert_same_path(chunk_of(generic(m, n))) for m, n in SHAPES]
    statuses = {status for found in answers for status in found.status}
    assert statuses == {Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED}


@pytest.mark.parametrize("shared_matrix", [False, True])
@pytest.mark.parametrize("shared_basis", [False, True])
def test_any_starting_basis_takes_the_reference_path(shared_matrix, shared_basis):
    for m, n in SHAPES[:7]:
        problem, rng = generic(m, n), np.random.default_rng(m)
        problem = problem.replace(A=problem.A[0]) if shared_matrix else problem
        codes = rng.choice([-1, 0, 1, 1, 2, 3], (1 if shared_basis else 6, m + n))
        assert_same_path(chunk_of(problem, codes))


def test_two_row_blocks_and_maximising():
    batch = workloads.general(np.random.default_rng(0), 5, 6, 3, 16)
    for shared in ({}, {"A_ub": batch["A_ub"][0]}, {"A_eq": batch["A_eq"][0]}):
        chunk = chunk_of(Problem.from_linprog(**batch | shared | {"c": -batch["c"]}))
        assert assert_same_path(chunk, sense=-1.0).nit.all()


@pytest.mark.parametrize("budget", [3, 5000])
def test_a_crash_takes_the_reference_path(monkeypatch, budget):
    batch = workloads.build("general", 6)
    batch["ub"][:4] = 1e9  # far bounds are open during a crash
    chunk = chunk_of(Problem.from_linprog(**batch), budget=budget)
    found = assert_same_path(chunk)
    monkeypatch.setattr("gpusimplex.backends.numpy.backend.crash", lambda *args: None)
    without = first_pass("numpy", chunk)
    assert (found.nit != without.nit).any() or (found.basis != without.basis).any()


def test_each_member_has_its_own_budget():
    chunk = chunk_of(generic(12, 12))._replace(budget=np.arange(6, dtype=np.int32))
    assert (assert_same_path(chunk).status == Status.ITERATION_LIMIT).sum() > 3


def test_bounds_are_shifted_as_in_the_reference():
    rounded = everyday.histograms(np.random.default_rng(0), 8, 1, 9)[0].problem
    short = Problem([1, 1], [[1, 0], [1, 1]], [-np.inf, 1], [[-1e-10, 9], [-1e-6, 9]], 0, [9, 9])
    crossed = Problem([1, 1], [[1, 1]], 1, 9, 0, [[-1e-10, 9], [-1e-6, 9]])
    for problem, statuses in (rounded, [0] * 8), (short, [0, 2]), (crossed, [0, 2]):
        found, expected = (first_pass(name, chunk_of(problem)) for name in ("cuda", "numpy"))
        assert found.status.tolist() == expected.status.tolist() == statuses
        assert_allclose(found.fun, expected.fun, rtol=1e-7)


@pytest.mark.parametrize("perturbations", [0, 32], ids=["Bland", "perturbation"])
@pytest.mark.parametrize("phase", ["primal", "dual"])
def test_a_stall_ends_as_in_the_reference(phase, perturbations):
    rng, k = np.random.default_rng(0), 30
    A = rng.normal(size=(2, k, k))
    if phase == "primal":  # every row passes through the starting vertex
        problem = Problem(-rng.random((2, k)), A, -np.inf, 0, 0, 1)
    else:  # every cost is tied
        b = kinds.times(A, rng.random((2, k)))
        problem = Problem(np.zeros(k), A, b - 0.01, b + 0.01)
    assert assert_same_path(chunk_of(problem), perturbations=perturbations).nit.min() > 12


@pytest.mark.parametrize("name", [name for name in kinds.KINDS if name not in kinds.LARGE])
def test_the_same_members_are_proved_as_in_the_reference(name):
    chunk = chunk_of(kinds.KINDS[name](np.random.default_rng(3), 10).problem)
    found, expected = first_pass("cuda", chunk), first_pass("numpy", chunk)
    # Rounding decides whether a sensitive proof holds, and the driver repairs it either way.
    either = np.sort([found.status, expected.status], axis=0)
    decided = (either[0] != Status.NUMERICAL_TROUBLE) | (either[1] < SENSITIVE)
    assert decided.sum() >= (9 if name == "rounded_chains" else 10)  # its duals reach 2e6
    assert_array_equal(found.status[decided], expected.status[decided])
    assert_allclose(found.fun[decided], expected.fun[decided], rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("control", ["harris_tol", "pivot_tol"])
def test_verification_refuses_what_careless_pivoting_claims(control):
    """Wrong optima come from a loose Harris tolerance, and wrong rays from ignored pivots."""
    chunk = chunk_of(generic(7, 9, size=60))
    found, expected = (first_pass(name, chunk, **{control: 0.3}) for name in ("cuda", "numpy"))
    refused = found.status == Status.NUMERICAL_TROUBLE
    assert 5 < refused.sum() < 60
    assert_array_equal(found.status, expected.status)
    assert_array_equal(found.status[~refused], first_pass("numpy", chunk).status[~refused])
    assert np.isnan(found.x[refused]).all() and np.isnan(found.row_duals[refused]).all()


def test_a_flawed_shared_matrix_is_found():
    chunk = chunk_of(generic(5, 6), np.ones(11))
    flawed = chunk.A[:1].copy()
    flawed[0, 4, 5] = np.inf
    assert (assert_same_path(chunk._replace(A=flawed)).status == Status.INVALID_INPUT).all()


@pytest.mark.parametrize("warm", [False, True])
def test_overflow_ends_in_a_status_and_a_basis(warm):
    rng, size, m, n = np.random.default_rng(0), 60, 7, 9

    def wild(*shape):
        magnitudes = 10.0 ** rng.choice([-320, -300, -150, 0, 150, 300, 308], (size, *shape))
        return rng.uniform(-1, 1, magnitudes.shape) * magnitudes

    problem = Problem(wild(n), wild(m, n), -abs(wild(m)), abs(wild(m)), wild(n), np.inf)
    chunk = chunk_of(problem, rng.integers(0, 3, (size, m + n)) if warm else None, budget=40)
    found = first_pass("cuda", chunk)
    assert Status.NUMERICAL_TROUBLE in found.status and found.status.max() < Status.INVALID_INPUT
    assert found.nit.max() <= 40
    assert_array_equal((found.basis == 1).sum(1), m)


def test_a_member_does_not_depend_on_the_schedule_or_on_its_neighbours(variant):
    side = {plan.LANES_8: 8, plan.LANES_16: 13}.get(variant, 36)
    chunk = chunk_of(generic(side, side, size=40 if variant.lanes in (8, 16) else 10))
    whole = first_pass("cuda", chunk)
    for members in (slice(None), slice(None), slice(3, 4), slice(5, None)):
        part = whole.take(members)
        assert identical(first_pass("cuda", chunk.take(members, len(part.status))), part)


def test_a_long_solve_is_refactorised_as_repair_would(monkeypatch):
    chunk = chunk_of(generic(14, 16))
    expected = first_pass("numpy", chunk._replace(budget=np.int32([4])))
    for module in (argument, steps):
        monkeypatch.setattr(module, "refactor_interval", lambda m, n: 4)
    numpy = open_backend("numpy")
    terms = steps.Terms(numpy, controls_for(DEFAULT_TOL), 5000, STOP)
    steps.repair(chunk, expected, terms)
    found = first_pass("cuda", chunk)
    assert found.nit.max() > 14  # after three pauses
    for name in ("status", "nit", "basis"):
        assert_array_equal(getattr(found, name), getattr(expected, name), name)
    assert first_pass("cuda", chunk._replace(budget=np.int32([9]))).nit.max() == 9


def test_float32_is_read_exactly():
    chunk, tiny = chunk_of(generic(5, 6)), np.finfo(np.float32).smallest_subnormal
    single = chunk._replace(**{k: getattr(chunk, k).astype(np.float32) for k in argument.REALS})
    single.lb[:, 0] = single.ub[:, 0] = [tiny, -3 * tiny, -0.0, 1.0, np.nan, 0.1]
    double = chunk._replace(**{k: getattr(single, k).astype(float) for k in argument.REALS})
    found = first_pass("cuda", single)
    assert identical(found, first_pass("cuda", double))
    assert found.x[0, 0] == tiny and found.status[4] == Status.INVALID_INPUT


def test_a_shape_that_is_compiled_in_gives_the_same_bits(monkeypatch, variant):
    m, n = {8: (7, 8), 16: (13, 16)}.get(variant.lanes, (20, 70))
    chunk = chunk_of(generic(m, n, matrices=1))
    start, builds = shared_start(chunk), cuda_kernel.compiled.cache_info
    expected, before = (first_pass("cuda", chunk), pass_from(start, chunk)), builds().currsize
    monkeypatch.setattr(specialising, "_COMPILE_SECONDS", 0.0)
    assert identical(first_pass("cuda", chunk), expected[0])
    assert identical(pass_from(start, chunk), expected[1])
    assert builds().currsize == before + 2


@pytest.mark.parametrize("sense", [1.0, -1.0])
@pytest.mark.parametrize("pooled", [False, True], ids=["dense", "low_rank"])
def test_ranges_are_those_of_the_reference(pooled, sense):
    for m, n in SHAPES[:7]:
        chunk = chunk_of(generic(m, n, matrices=1))
        start = shared_start(chunk, sense=sense) if pooled else open_backend("cuda")
        answers = Answers.empty(chunk.size, m, n)
        found = Ranges(np.zeros((chunk.size, n, 2)), np.zeros((chunk.size, m, 2)))
        start.run(chunk, answers, controls_for(DEFAULT_TOL, sense < 0), STOP, Request(found))
        for own, expected in zip(found, ranges(chunk, answers, sense), strict=True):
            assert_allclose(own, expected, 1e-7, 1e-9)


def test_an_objective_that_rounding_blurs_is_left_to_repair():
    chunk = chunk_of(Problem([1, -1], [[1, -1]], 1, lb=[[0, 1e3], [0, 1e10]]))
    found, expected = first_pass("cuda", chunk), first_pass("numpy", chunk)
    assert found.status.tolist() == expected.status.tolist() == [0, Status.NUMERICAL_TROUBLE]
