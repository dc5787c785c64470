"""The short cuts that only long, sparse lines and large batches take."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gpusimplex import Problem, Status, solve_batch
from gpusimplex.backends.numba.host import tuning
from tests.backends.test_shared_structure import unshared
from tests.support import kinds
from tests.support.oracle import Case, assert_right, assert_sample_is_right, flaws


def banded(rng, size, m, n, density, spread=0.1):
    """Boxed, with degenerate vertices. Nonzeros lie near the diagonal, as in staged models."""
    distance = abs(np.arange(m)[:, None] / m - np.arange(n) / n)
    A = rng.choice([-1.0, 1, 2], (m, n)) * (distance < density) * (rng.random((m, n)) < 0.5)
    b = (rng.integers(0, 3, (size, n)) * (rng.random((size, n)) < spread) + 1) @ A.T
    return Case(rng.integers(-3, 6, n), A, b - rng.choice([0, 1, np.inf], m), b, 0, 4)


@pytest.mark.parametrize("varies", ["limits", "costs", "both", "matrix"])
@pytest.mark.parametrize(
    ("m", "n", "density"), [(60, 450, 0.02), (12, 500, 1), (300, 40, 0.05), (270, 400, 0.008)]
)
def test_long_rows_and_columns(m, n, density, varies):
    rng, size = np.random.default_rng(0), 120
    case = banded(rng, size if varies in ("limits", "both") else 1, m, n, density, 0.03)
    if varies == "limits":
        case = case._replace(row_ub=case.row_ub + rng.exponential(1, (size, m)))
    if varies in ("costs", "both"):
        case = case._replace(c=case.c + rng.normal(0, 0.3, (size, n)))
    if varies == "matrix":
        places = {*zip(rng.integers(0, m, 3), rng.integers(0, n, 3), strict=True)}
        model = Problem(*(array[0] for array in case.arrays))
        draws = {at: model.A[at] + rng.normal(0, 0.1, size) for at in places}
        case = case._replace(A=model.vary(A=draws).A)
    result = solve_batch(case.problem, backend="numba")
    assert result.nit.any()
    assert_sample_is_right(case, result, 6)


def test_a_long_member_goes_on_in_a_tableau_of_its_own(monkeypatch):
    monkeypatch.setattr(tuning, "most_updates", lambda m, n: 3)
    result = assert_right(banded(np.random.default_rng(1), 20, 260, 400, 0.008), "numba")
    assert result.nit.max() > 10


def nearby_members(rng, size, m=21, n=26):
    """A sparse model, with a few optimal bases in all."""
    case = banded(rng, 1, m, n, 0.1)
    b = case.row_ub + rng.uniform(0, 0.02, (size, m))
    ub = np.where(np.arange(n) % 3, 4.0, rng.uniform(3.9, 4, (size, n)))
    c = case.c + rng.random(n)
    return case._replace(c=c, row_lb=b - (case.row_ub - case.row_lb), row_ub=b, ub=ub)


@pytest.mark.parametrize("seed", range(4))
def test_members_that_are_settled_in_groups(seed):
    case = nearby_members(np.random.default_rng(seed), 1203)
    assert np.mean(assert_right(case, "numba").nit == 0) > 0.9


@pytest.mark.parametrize("maximize", [False, True])
def test_one_odd_limit_costs_its_group_nothing(maximize):
    rng = np.random.default_rng(0)
    case = nearby_members(rng, 10_000)
    arrays = dict(zip(case._fields, map(np.array, case.arrays[:6]), strict=False))
    for name in ("row_lb", "row_ub", "lb", "ub"):
        odd = rng.choice([np.inf, -np.inf, 1e30, 1e9, -1e-9, 0, 3, np.nan], arrays[name].shape)
        arrays[name] = np.where(rng.random(odd.shape) < 0.0003, odd, arrays[name])
    arrays |= {"A": case.A, "c": -case.c if maximize else case.c}
    with pytest.warns(UserWarning, match="INVALID_INPUT"):
        ours, plain = (
            solve_batch(Problem(**arrays, maximize=maximize), backend=k) for k in ("numba", "numpy")
        )
    assert_array_equal(ours.status, plain.status)
    assert_allclose(ours.fun, plain.fun, rtol=1e-9)
    assert np.mean(ours.nit == 0) > 0.9 and {0, 2, 5} <= set(ours.status)


def test_a_group_reads_the_samples_of_each_member():
    rng, size = np.random.default_rng(0), 1000
    model = Problem(*(array[0] for array in nearby_members(rng, 1).arrays))
    varied = model.vary(
        rhs={
            i: model.row_ub[i] + rng.uniform(0, 0.02, size)
            for i in np.flatnonzero(np.isinf(model.row_lb))
        },
        ub={j: rng.uniform(3.9, 4, size) for j in range(0, 26, 2)},
    )
    case = kinds.judged_by_highs(Case(*(getattr(varied, name) for name in Case._fields[:6])))
    result = solve_batch(varied, backend="numba")
    assert not any(mask.any() for mask in flaws(case, result).values())
    assert np.mean(result.nit == 0) > 0.9 and len(np.unique(result.fun)) == size


def test_a_pool_keeps_more_rays_than_tableaus():
    rng, size = np.random.default_rng(0), 4000
    A = np.vstack([rng.normal(size=(4, 400)), np.ones(400)])
    b = np.c_[rng.normal(0, 2.5, (size, 4)), np.ones(size)]
    case = Case(np.zeros(400), A, b, b, 0, np.inf)
    result = solve_batch(case.problem, backend="numba", working_memory=2**24)
    assert np.mean(result.nit[result.status == Status.INFEASIBLE] == 0) > 0.9
    assert_sample_is_right(case, result, 40)


def test_a_pool_that_saves_no_pivots_is_not_used(monkeypatch):
    case = banded(np.random.default_rng(0), 2000, 90, 200, 0.03, spread=0.3)
    pooled = solve_batch(case.problem, backend="numba")
    monkeypatch.setattr(tuning, "with_pool", lambda shape, *rest: shape)
    assert_array_equal(pooled.nit[200:], solve_batch(case.problem, backend="numba").nit[200:])


def test_large_members_that_no_anchor_suits_share_the_slack_tableau():
    """The portfolio of least conditional value at risk, for each member's own returns."""
    rng, size, days, assets = np.random.default_rng(0), 80, 200, 6
    A = np.tile(np.c_[np.ones((days + 1, assets + 1)), np.eye(days + 1, days)], (size, 1, 1))
    A[:, :days, :assets], A[:, days, assets] = rng.normal(0, 0.05, (size, days, assets)), 0
    c = np.r_[np.zeros(assets), 1, np.full(days, 20 / days)]
    lb = np.r_[np.zeros(assets), -np.inf, np.zeros(days)]
    case = Case(c, A, np.r_[np.zeros(days), 1], np.r_[np.full(days, np.inf), 1], lb, np.inf)
    slack = np.repeat([0, 1], [len(c), days + 1])
    result = assert_right(case, "numba")
    assert_array_equal(result.nit, solve_batch(case.problem, backend="numba", warm_start=slack).nit)
    assert (result.nit != solve_batch(unshared(case).problem, backend="numba").nit).any()
