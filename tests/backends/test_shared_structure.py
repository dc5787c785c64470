"""Members that share a matrix need few pivots, and their answers are none the worse."""

from itertools import product

import numpy as np
import pytest

from benchmarks import peers, workloads
from gpusimplex import Problem, Status, solve_batch
from gpusimplex.backends.numba.host import tuning
from tests.support import kinds
from tests.support.oracle import Case, assert_right, assert_sample_is_right, flaws

cpu_backends = pytest.mark.parametrize("backend", ["numpy", "numba"])


def unshared(case):
    """Each member's rows in units of their own, which leave its pivots as they were."""
    _, A, row_lb, row_ub, _, _ = case.arrays
    units = 2.0 ** np.random.default_rng(0).integers(-2, 3, row_lb.shape)
    return case._replace(A=A * units[..., None], row_lb=row_lb * units, row_ub=row_ub * units)


def workload(name, size):
    arrays = peers.ranged(workloads.build(name, size))
    return Case(*(array if peers.varies(array) else array[0] for array in arrays))


@pytest.mark.parametrize(
    ("backend", "name"),
    [*product(["numpy", "numba"], ["dispatch", "transport"]), ("numba", "support")],
)
def test_a_shared_matrix_saves_pivots(backend, name):
    case = kinds.judged_by_highs(workload(name, 400))
    hot, cold = assert_right(case, backend), assert_right(unshared(case), backend)
    assert hot.nit.mean() < 0.8 * cold.nit.mean()


@cpu_backends
def test_it_does_when_costs_and_limits_both_vary(backend):
    case, rng = workload("transport", 200), np.random.default_rng(0)
    case = kinds.judged_by_highs(case._replace(c=case.c * rng.uniform(0.8, 1.2, case.c.shape)))
    hot, cold = assert_right(case, backend), assert_right(unshared(case), backend)
    assert hot.nit.mean() < 0.8 * cold.nit.mean()


@cpu_backends
def test_a_start_that_would_cost_pivots_is_dropped(backend):
    batch = workloads.build("dense-32", 400)
    case = kinds.judged_by_highs(
        Case(batch["c"], batch["A_ub"][0], -np.inf, batch["b_ub"], 0, np.inf)
    )
    hot, cold = assert_right(case, backend), assert_right(unshared(case), backend)
    assert hot.nit.sum() == cold.nit.sum()


@pytest.mark.parametrize("name", ["recourse", "dispatch"])
def test_most_members_are_settled_with_no_pivot(name):
    result = assert_right(workload(name, 3000), "numba")
    assert np.count_nonzero(result.nit) < 60 and len(np.unique(result.basis, axis=0)) > 8


def test_rays_are_reused():
    case = workload("recourse", 3000)
    result = assert_right(case._replace(row_ub=case.row_ub * np.repeat([1, 1.7], [4, 3])), "numba")
    infeasible = result.status == Status.INFEASIBLE
    assert 500 < infeasible.sum() < 2500 and np.count_nonzero(result.nit[infeasible]) < 20


@pytest.mark.parametrize("name", ["varying_limits", "varying_costs", "shared_matrix"])
@pytest.mark.parametrize("seed", range(8))
def test_degenerate_members_and_every_status(name, seed):
    case = kinds.KINDS[name](np.random.default_rng(seed), 300)
    m, n = case.A.shape
    assert_right(case, "numba", warm_start=np.repeat([0, 1], [n, m]))  # any shared start is pooled


@pytest.mark.parametrize("maximize", [False, True])
def test_odd_limits_in_a_pooled_batch(maximize):
    """Missing, huge, crossed and flawed limits, where the pool's maps expect ordinary ones."""
    rng, batch = np.random.default_rng(0), workloads.build("dispatch", 1500)
    batch["c"] = -batch["c"] if maximize else batch["c"]
    for name in ("b_ub", "ub"):
        odd = rng.choice([np.inf, 1e30, 1e12, -1e-9, 0, np.nan], batch[name].shape)
        batch[name] = np.where(rng.random(odd.shape) < 0.004, odd, batch[name])
    with pytest.warns(UserWarning, match="INVALID_INPUT"):
        ours, plain = (
            solve_batch(**batch, maximize=maximize, backend=k) for k in ("numba", "numpy")
        )
    np.testing.assert_array_equal(ours.status, plain.status)
    np.testing.assert_allclose(ours.fun, plain.fun, rtol=1e-9)
    assert np.mean(ours.nit == 0) > 0.8 and {0, 2, 5} == set(ours.status)


@cpu_backends
@pytest.mark.parametrize("huge", [1e12, 1e16])
def test_one_members_huge_bound_does_not_blur_its_objective(backend, huge):
    b, ub = (
        np.random.default_rng(0).uniform(0.3, 0.9, (20_000, 1)),
        np.tile([np.inf, 5], (20_000, 1)),
    )
    ub[1000, 1] = huge
    assert_right(kinds.planted(Case([1, -1], [[1, -1]], b, np.inf, -np.inf, ub), b[:, 0]), backend)


def test_a_line_of_a_grid_with_a_flawed_matrix():
    batch = workloads.build("dispatch", 400)
    batch["A_ub"] = np.stack([batch["A_ub"], batch["A_ub"]])[:, None]
    batch["A_ub"][0, 0, 3, 3] = np.nan
    with pytest.warns(UserWarning, match="400 INVALID_INPUT"):
        result = solve_batch(**batch, backend="numba")
    assert result.success[1].all() and result.nit[1].mean() < 1


def sparse_model(rng, size, m=40, n=90):
    """Feasible and bounded for every member, with degenerate vertices."""
    A = rng.choice([-1.0, 1, 2], (m, n)) * (rng.random((m, n)) < 0.08)
    b = (rng.integers(0, 3, (size, n)) * (rng.random((size, n)) < 0.1) + 1) @ A.T
    return Case(rng.integers(-3, 6, n), A, b - rng.choice([0, 1, np.inf], m), b, 0, 4)


@pytest.mark.parametrize("form", ["stack", "vary"])
@pytest.mark.parametrize("seed", range(4))
def test_a_matrix_that_varies_in_few_entries_is_shared(form, seed):
    rng, size = np.random.default_rng(seed), 150
    case = sparse_model(rng, 1)
    model = Problem(*(array[0] for array in case.arrays))
    places = {*zip(rng.integers(0, 40, 6), rng.integers(0, 90, 6), strict=True)}
    varied = model.vary(A={at: model.A[at] + rng.choice([-0.05, 0, 0.1], size) for at in places})
    case = kinds.judged_by_highs(case._replace(A=varied.A))
    hot = solve_batch(varied if form == "vary" else case.problem, backend="numba")
    assert not any(mask.any() for mask in flaws(case, hot).values())
    assert hot.nit.mean() < 0.5 * solve_batch(unshared(case).problem, backend="numba").nit.mean()


@pytest.mark.parametrize("varies", ["limits", "costs", "both", "neither, with no costs"])
def test_sparse_members_are_right_and_the_same_on_any_number_of_threads(varies):
    rng, size = np.random.default_rng(0), 3000
    case = sparse_model(rng, 1 if varies == "costs" else size)
    if varies != "limits":
        case = case._replace(c=(case.c + rng.integers(-1, 2, (size, 90))) * ("no" not in varies))
    options = {"backend": "numba", "working_memory": 2**23}
    one, two = (solve_batch(case.problem, threads=k, **options) for k in (1, 2))
    for name in ("status", "nit", "fun", "x", "row_duals", "basis"):
        np.testing.assert_array_equal(getattr(one, name), getattr(two, name))
    assert_sample_is_right(case, one, 20)


def test_a_member_far_from_the_start_goes_on_in_a_tableau_of_its_own(monkeypatch):
    monkeypatch.setattr(tuning, "most_updates", lambda m, n: 3)
    result = assert_right(sparse_model(np.random.default_rng(1), 100), "numba")
    assert result.nit.max() > 10


@pytest.mark.parametrize("name", ["dense-5", "dense-32", "transport", "support"])
def test_each_members_own_basis_needs_no_pivot_or_is_set_aside(name):
    case = workload(name, 300)
    cold = solve_batch(case.problem, backend="numba")
    warm = assert_right(case, "numba", warm_start=cold)
    assert warm.nit.sum() == 0 or (case.A.ndim == 2 and warm.nit.sum() <= cold.nit.sum())


def test_a_line_of_a_grid_with_a_flawed_offset():
    batch = workloads.build("dispatch", 400)
    problem = Problem.from_linprog(**batch).replace(offset=[[np.nan], [1]])
    with pytest.warns(UserWarning, match="400 INVALID_INPUT"):
        result = solve_batch(problem, backend="numba")
    np.testing.assert_allclose(result.fun[1], solve_batch(**batch).fun + 1)
