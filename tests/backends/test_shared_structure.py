"""Members that share a matrix need few pivots, and their answers are none the worse."""

from itertools import product

import numpy as np
import pytest

from benchmarks import peers, workloads
from gpusimplex import Status, solve_batch
from tests.support import kinds
from tests.support.oracle import Case, assert_right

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
def test_one_members_huge_bound_does_not_drown_its_objective(backend, huge):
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
