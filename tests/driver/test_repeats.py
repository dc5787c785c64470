"""A call whose form is remembered gives what the first such call gives."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import gpusimplex.solve
from benchmarks.workloads import build, member
from gpusimplex import solve_batch
from gpusimplex.driver.repeats import Repeats

FIELDS = [
    "status",
    "nit",
    "fun",
    "x",
    "row_duals",
    "reduced_costs",
    "basis",
    "primal_ray",
    "dual_ray",
    "slack",
    "con",
]


@pytest.fixture
def read_in_full(monkeypatch):
    calls, read = [], gpusimplex.solve.read_linprog
    monkeypatch.setattr(gpusimplex.solve, "_REPEATS", Repeats())
    monkeypatch.setattr(gpusimplex.solve, "read_linprog", lambda *a: calls.append(a) or read(*a))
    return calls


@pytest.mark.parametrize("name", ["mixed", "general", "dispatch"])
@pytest.mark.parametrize("maximize", [False, True])
def test_the_same_bits_with_less_reading(read_in_full, name, maximize):
    batch = build(name, 40)
    lps = [member(batch, k) for k in range(40)]
    results = [solve_batch(**lp, maximize=maximize) for lp in lps]
    assert len(read_in_full) == 2
    for lp, ours in zip(lps, results, strict=True):
        plain = solve_batch(**{key: array.tolist() for key, array in lp.items()}, maximize=maximize)
        for field in FIELDS:
            assert_array_equal(getattr(ours, field), getattr(plain, field), strict=True)
        assert_array_equal(ours.upper.residual, plain.upper.residual)


def test_whatever_else_changes_is_noticed(read_in_full):
    c, A, b = np.array([-1.0, -2]), np.array([[1.0, 3], [2, 1]]), np.array([6.0, 7])
    for _ in range(3):
        assert solve_batch(c, A, b).fun == pytest.approx(-5)
        assert solve_batch(c, A, b, bounds=(0, 1)).fun == pytest.approx(-3)
        assert solve_batch(c, A, b, ub=0.5).fun == pytest.approx(-1.5)
        assert solve_batch(c, A, b, ub=np.array(0.25)).fun == pytest.approx(-0.75)
        assert solve_batch(c, A, b, ub=np.array(0.5)).fun == pytest.approx(-1.5)
        assert solve_batch(c, A, b, maximize=True).fun == 0
        assert solve_batch(c, A.T, b).fun == pytest.approx(-6)
        assert solve_batch(c, A.astype(int), b).fun == pytest.approx(-5)
        assert solve_batch(c, A, b, backend="numpy").backend == "numpy"
    for flawed in (np.nan, np.inf):
        with pytest.raises(ValueError, match="A_ub"):
            solve_batch(c, A * flawed, b)
    with pytest.raises(ValueError, match="b_ub"):
        solve_batch(c, A, b * np.nan)
