"""A Solver takes cuts, and entries by name."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, Solver, solve_batch
from tests.backends.test_shared_structure import sparse_model, unshared, workload
from tests.support.oracle import Case, flaws, judged_by_highs

INF = np.inf
SHOP = Problem(
    [-1, -2], [[1, 1], [1, 3]], row_ub=[4, 6], row_names=["labour", "wood"], col_names=["a", "b"]
)


def assert_is_right(case, result):
    assert not any(mask.any() for mask in flaws(judged_by_highs(case), result).values())


@pytest.mark.parametrize("name", ["recourse", "transport", "support"])
def test_every_round_of_cuts_is_right(backend, name):
    rng, case = np.random.default_rng(0), workload(name, 6 if backend == "cuda" else 40)
    arrays = dict(zip(Case._fields, case[:6], strict=False))
    varying = {k: a for k, a in arrays.items() if a.ndim == 2 and k != "A"}
    solver = Solver(case.problem[0], backend=backend)
    for _ in range(4):
        result = solver.solve(**varying)
        assert_is_right(case, result)
        cut = rng.normal(size=case.A.shape[1])
        most = np.quantile(result.x[result.success] @ cut, 0.7)
        solver.add_rows(cut, row_ub=most)
        _, A, row_lb, row_ub, *_ = case.arrays
        grown = (np.c_[b, np.full(len(b), end)] for b, end in ((row_lb, -INF), (row_ub, most)))
        case = Case(case.c, np.vstack([A[0], cut]), *grown, case.lb, case.ub)
    assert solver.problem.num_rows == len(case.A)


@pytest.mark.parametrize("pickled", [False, True])
@pytest.mark.parametrize("name", ["recourse", "support"])
def test_the_bases_that_were_learnt_outlive_a_cut(name, pickled):
    batch = workloads.build(name, 60)
    varying = {k: v for k, v in batch.items() if v.ndim > workloads.CORE_NDIM[k]}
    solver = Solver(Problem.from_linprog(**workloads.member(batch, 0)), backend="numba")
    first = solver.solve(**varying)
    solver.add_rows(np.ones((2, first.x.shape[1])), row_ub=1e3)
    again = (pickle.loads(pickle.dumps(solver)) if pickled else solver).solve(**varying)
    assert np.count_nonzero(first.nit) > 4 and not again.nit.any()
    assert_allclose(again.fun, first.fun)


def test_arrays_may_cover_the_stated_rows_or_all():
    solver = Solver(SHOP)
    before = solver.solve(row_ub=[[4, 6], [2, 6]])
    solver.add_rows([[0, 1]], row_ub=[0.5], names=["market"])
    assert_allclose(solver.solve(row_ub=[[4, 6], [2, 6]]).fun, [-4.5, -2.5])
    assert_allclose(solver.solve(row_ub=pd.Series({"wood": 6, "labour": 2})).fun, -2.5)
    for _ in range(2):
        assert_allclose(solver.solve(row_ub=np.array([2, 6, 1.0])).fun, -3)
        assert_allclose(solver.solve(row_ub=np.array([3, 6.0])).fun, -3.5)
    assert_allclose(solver.solve(rhs={"market": [0, 1]}).fun, [-4, -5])
    assert solver.solve().row_names == ("labour", "wood", "market")
    assert before.fun.tolist() == [-5, -4] and before.row_duals.shape == (2, 2)


def test_cuts_are_aligned_and_named():
    solver = Solver(SHOP, warm_start=solve_batch(SHOP))
    solver.add_rows(pd.DataFrame({"b": [1], "a": [0]}, ["market"]), row_ub=0.5)
    solver.add_rows(pd.Series({"b": 0, "a": 1}), row_ub=3)
    assert solver.problem.row_names == ("labour", "wood", "market", "r3")
    assert_allclose(solver.solve().x, [3, 0.5])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": [[1, 2, 3]]}, "A must have shape"),
        ({"A": [1, np.nan]}, "NaN"),
        ({"A": [1, 1], "row_ub": [1, 2]}, "row_ub must have shape"),
        ({"A": [1, 1], "names": ["one", "two"]}, "1 names"),
    ],
)
def test_a_bad_cut_changes_nothing(arguments, message):
    solver = Solver(SHOP)
    with pytest.raises(ValueError, match=message):
        solver.add_rows(**arguments)
    assert solver.solve().fun == -5 and solver.problem.num_rows == 2


def test_entries_by_name_are_those_of_vary(backend):
    solver, given = (
        Solver(SHOP, backend=backend),
        {"rhs": {"labour": [4, 2]}, "A": {("labour", "a"): [1, 3]}},
    )
    for entries in (given, {"c": {"b": -9}}, {"A": {("wood", "b"): 1.5}}, given):
        assert_allclose(solver.solve(**entries).fun, solve_batch(SHOP.vary(**entries)).fun)
    assert_allclose(solver.solve(c=[[-1, 0], [0, -1]], ub={"a": 1, "b": 1.5}).fun, [-1, -1.5])
    assert_array_equal(solver.problem.A, SHOP.A)


@pytest.mark.parametrize("size", [(), (5,)])
def test_entries_of_the_matrix_keep_the_start(size):
    rng = np.random.default_rng(0)
    model = Problem(*(array[0] for array in sparse_model(rng, 1).arrays))
    solver, hot, cold = Solver(model, backend="numba"), 0, 0
    for _ in range(8):
        places = {*zip(rng.integers(0, 40, 3), rng.integers(0, 90, 3), strict=True)}
        entries = {at: model.A[at] + rng.normal(0, 0.05, size) for at in places}
        result = solver.solve(A=entries)
        case = Case(*(getattr(model.vary(A=entries), name) for name in Case._fields[:6]))
        assert_is_right(case, result)
        assert result.info.members["cold"] == 0
        hot, cold = hot + result.nit.sum(), cold + solve_batch(unshared(case).problem).nit.sum()
    assert hot < 0.2 * cold


@pytest.mark.parametrize("options", [{}, {"ranging": True}, {"fields": ["x", "dual_ray"]}])
@pytest.mark.parametrize("shape", [(), (1,), (3,), (2, 2)])
def test_a_later_call_leaves_earlier_results_alone(shape, options):
    rhs = np.random.default_rng(0).uniform(-1, 9, (8, *shape, 2))
    solver = Solver(SHOP, **options)
    results = [solver.solve(row_ub=b) for b in rhs]
    for b, result in zip(rhs, results, strict=True):
        alone = solve_batch(SHOP.replace(row_ub=b), **options)
        assert result.shape == shape
        for name in "status", "fun", "x", "row_duals", "rhs_range":
            assert_allclose(getattr(result, name, 0), getattr(alone, name, 0), atol=1e-12)
        assert_array_equal(np.isnan(result.dual_ray), np.isnan(alone.dual_ray))
