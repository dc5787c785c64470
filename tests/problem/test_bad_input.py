"""A mistake in the call gets a clear error; a flaw in one member costs only that member."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from benchmarks import workloads
from gpusimplex import Problem, SolveWarning, Status, solve_batch

GOOD = {"c": [1, 1], "A_ub": np.ones((3, 2)), "b_ub": np.ones((5, 3))}


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"c": 1}, ValueError, r"c must have shape \(\.\.\., n\)"),
        ({"c": [1j, 1]}, TypeError, "c must hold real.*complex"),
        ({"c": ["1", "2"]}, TypeError, "c must hold real.*text"),
        ({"c": [1, None]}, TypeError, "c must hold real.*None"),
        ({"c": [1, np.nan]}, ValueError, r"c is shared.*NaN at index \(1,\)"),
        ({"c": [[1, np.inf]]}, ValueError, "c is shared.*inf"),
        ({"c": np.broadcast_to([np.nan, 1], (5, 2))}, ValueError, "c is shared"),
        ({"c": np.ones((4, 2))}, ValueError, r"c has \(4,\), b_ub has \(5,\)"),
        ({"A_ub": np.ones((2, 3))}, ValueError, r"A_ub.*\(\.\.\., m, 2\).*\(2, 3\)"),
        ({"A_ub": [[1, 2], [3]]}, ValueError, "A_ub must be a rectangular"),
        ({"A_ub": None}, ValueError, "b_ub was given without A_ub"),
        ({"b_ub": np.ones((4, 1))}, ValueError, r"b_ub.*\(\.\.\., 3\).*\(4, 1\)"),
        ({"A_eq": [[1, 1]]}, ValueError, "A_eq was given without b_eq"),
        ({"bounds": [(0, 1)] * 3}, ValueError, r"bounds.*\(\.\.\., 2, 2\).*\(3, 2\)"),
        ({"bounds": (np.nan, None)}, ValueError, "bounds.*NaN"),
        ({"bounds": ("0", None)}, TypeError, "bounds must hold real"),
        ({"bounds": (0, 1), "ub": 1}, ValueError, "either bounds, or lb and ub"),
        ({"lb": np.nan}, ValueError, "lb is shared"),
        ({"maximize": "yes"}, TypeError, "maximize must be True or False"),
        ({"backend": "gpu"}, ValueError, "backend must be.*numba.*'gpu'"),
        ({"tol": 0}, ValueError, "tol must be from"),
        ({"tol": np.nan}, ValueError, "tol must be from"),
        ({"tol": "1e-7"}, TypeError, "tol must be a number"),
        ({"max_iter": -1}, ValueError, "max_iter must be at least 0"),
        ({"threads": 0}, ValueError, "threads must be at least 1"),
        ({"threads": 1.5}, TypeError, "threads must be an integer"),
        ({"ranging": "no"}, TypeError, "ranging"),
        ({"progress": "bar"}, TypeError, "progress"),
        ({"working_memory": 256}, ValueError, "working_memory must be at least"),
        ({"warm_start": np.ones(4)}, ValueError, r"warm_start.*\(5, 5\).*\(4,\)"),
        ({"warm_start": np.ones((2, 5))}, ValueError, "warm_start"),
        ({"method": "cuda"}, ValueError, "method must be.*backend="),
    ],
)
def test_a_mistake_names_its_argument(change, error, words):
    with pytest.raises(error, match=words):
        solve_batch(**GOOD | change)


def test_mistakes_with_a_problem():
    problem = Problem([1], [[1]])
    with pytest.raises(TypeError, match="only options"):
        solve_batch(problem, maximize=True)
    with pytest.raises(TypeError, match=r"b_ub.*row_ub"):
        problem.replace(b_ub=[1])
    with pytest.raises(ValueError, match="row_names must have 1 names"):
        problem.replace(row_names=["a", "b"])


def test_what_is_too_large_is_refused_at_once():
    with pytest.raises(ValueError, match="sparse solver"):
        solve_batch(np.ones(10**5), sparse.eye(10**5), np.ones(10**5))
    with pytest.raises(ValueError, match="sparse solver"):
        Problem(np.ones(10**5), np.broadcast_to(1.0, (10**5, 10**5)))
    with pytest.raises(MemoryError, match="slices, or pass Dask arrays"):
        solve_batch(np.ones((10**6, 1, 2)), np.ones((1, 2)), np.ones((10**6, 1)))


@pytest.mark.parametrize("shared_matrix", [False, True])
@pytest.mark.parametrize("shape", [(2, 1, 8), (16, 8, 32)])
def test_one_flawed_member_costs_the_others_nothing(backend, shape, shared_matrix):
    size = 70
    batch = workloads.general(np.random.default_rng(0), 1 if shared_matrix else size, *shape)
    for name, array in batch.items():
        if not (shared_matrix and name[0] == "A"):
            batch[name] = np.array(np.broadcast_to(array, (size, *array.shape[array.ndim > 1 :])))
    clean = solve_batch(**batch, backend=backend)
    flaws = [(name, np.nan) for name, array in batch.items() if len(array) == size]
    flaws += [(name, np.inf) for name, _ in flaws if name[0] in "cA"]
    for k, (name, value) in enumerate(flaws):
        batch[name][2 * k].flat[-k % batch[name][0].size] = value
    with pytest.warns(SolveWarning, match=f"{len(flaws)} INVALID_INPUT.*index 0") as caught:
        result = solve_batch(**batch, backend=backend)
    flawed = np.isin(np.arange(size), 2 * np.arange(len(flaws)))
    assert len(caught) == 1 and caught[0].filename == __file__
    assert_array_equal(result.status, np.where(flawed, Status.INVALID_INPUT, Status.OPTIMAL))
    assert_allclose(result.fun[~flawed], clean.fun[~flawed])
    for field in ("fun", "x", "row_activity", "row_duals", "reduced_costs"):
        assert np.isnan(getattr(result, field)[flawed]).all()


def test_a_flawed_offset_is_one_members_flaw(backend):
    with pytest.warns(SolveWarning, match=r"index \(1, 0\)"):
        result = solve_batch(Problem([1], [[1]], offset=[[1], [np.nan]]), backend=backend)
    assert_array_equal(result.status, [[Status.OPTIMAL], [Status.INVALID_INPUT]])


@pytest.mark.parametrize("copies", [1, 20])
def test_crossed_bounds_are_infeasible_and_infinite_ones_missing(backend, copies):
    inf = np.inf
    members = [
        (2, 1, -inf, 9),
        (0, 1, 1, 0),
        (inf, inf, 0, 9),
        (0, 1, -inf, -inf),
        (0, 1, -inf, inf),
    ]
    lb, ub, row_lb, row_ub = np.tile(members, (copies, 1)).T[:, :, None]
    result = solve_batch(Problem([-1], [[1]], row_lb, row_ub, lb, ub), backend=backend)
    assert_array_equal(result.fun, [inf, inf, inf, inf, -1] * copies)
    assert_array_equal(result.dual_ray[result.status == Status.INFEASIBLE], 0)


@pytest.mark.parametrize("name", ["dense-5", "dense-32"])
def test_the_iteration_limit_is_per_member(backend, name):
    batch = workloads.build(name, 24)
    free = solve_batch(**batch, backend=backend)
    limit = int(np.median(free.nit))
    with pytest.warns(SolveWarning, match="ITERATION_LIMIT"):
        result = solve_batch(**batch, backend=backend, max_iter=limit)
    assert_array_equal(result.status, free.nit > limit)
    assert_array_equal(result.nit, np.minimum(free.nit, limit))
    assert np.isnan(result.fun[~result.success]).all()


@pytest.mark.filterwarnings("ignore::gpusimplex.SolveWarning")
def test_data_that_overflows_is_never_answered_wrongly(backend):
    scales = 10.0 ** np.array([-300, -200, -100, 0, 100, 200, 300])
    c, row = np.meshgrid(scales, scales)
    A = row[..., None, None] * [[1.0, 2], [3, 1]]
    b = row[..., None] * [4.0, 7]
    result = solve_batch(c[..., None] * [-1, -1], A_eq=A, b_eq=b, backend=backend)
    assert np.isin(result.status, [Status.OPTIMAL, Status.NUMERICAL_TROUBLE]).all()
    assert result.success[2:5, 2:5].all()
    assert_allclose(result.fun[result.success], -3 * c[result.success])
