import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

from benchmarks import workloads
from gpusimplex import Problem, Status, solve_batch

FIELDS = "status success nit fun x row_activity row_duals reduced_costs basis".split()  # noqa: SIM905
FIELDS += ["primal_ray", "dual_ray", "slack", "con"]


def mixed_grid():
    batch = workloads.build("mixed", 60)
    return solve_batch(**{k: v.reshape(6, 10, *v.shape[1:]) for k, v in batch.items()})


@pytest.mark.parametrize("maximize", [False, True])
def test_scipys_names_mean_what_they_do_in_scipy(backend, maximize):
    batch, sign = workloads.build("general", 3), -1 if maximize else 1
    result = solve_batch(**batch | {"c": sign * batch["c"]}, maximize=maximize, backend=backend)
    for k, ours in enumerate(result):
        lp = workloads.member(batch, k)
        theirs = linprog(bounds=np.c_[lp.pop("lb"), lp.pop("ub")], **lp)
        for name in ("x", "slack", "con"):
            assert_allclose(getattr(ours, name), theirs[name], atol=1e-8)
        for name in ("ineqlin", "eqlin", "lower", "upper"):
            assert_allclose(getattr(ours, name).marginals, sign * theirs[name].marginals, atol=1e-8)
            assert_allclose(getattr(ours, name).residual, theirs[name].residual, atol=1e-8)


@pytest.mark.parametrize(
    "index", [2, -1, (1, 3), np.s_[::2, 1:4], np.s_[..., 0], [0, 5, 0], np.eye(6, 10, dtype=bool)]
)
def test_indexing_selects_members(index):
    part, whole = mixed_grid()[index], mixed_grid()
    members = np.arange(60).reshape(6, 10)[index]
    for name in FIELDS:
        field = getattr(whole, name)
        assert_array_equal(getattr(part, name), field.reshape(60, *field.shape[2:])[members])


def test_indexing_stops_at_the_batch_axes():
    with pytest.raises(IndexError):
        mixed_grid()[0, 0, 0]


def test_repr_counts_the_statuses():
    result = mixed_grid()
    assert f"{(result.status == 2).sum()} INFEASIBLE" in repr(result) and len(repr(result)) < 200
    assert "OPTIMAL, fun=" in repr(result[result.success][0])


def test_a_result_pickles():
    result = mixed_grid()
    assert len(pickle.dumps(result[0, 0])) < 2500
    twin = pickle.loads(pickle.dumps(result))
    for name in FIELDS:
        assert_array_equal(getattr(twin, name), getattr(result, name))


def test_an_absent_field_says_how_to_get_it():
    result = solve_batch(Problem([1], [[1]]))
    with pytest.raises(AttributeError, match="ranging=True"):
        _ = result.cost_range
    with pytest.raises(AttributeError, match="row_activity"):
        _ = result.slack


def test_a_status_is_a_plain_number_to_numpy_dask_and_pandas():
    import dask.array as da
    import pandas as pd

    codes = np.array([0, 2, 3], np.int8)
    for array in (codes, da.from_array(codes), pd.Series(codes)):
        assert np.asarray(array == Status.INFEASIBLE).tolist() == [False, True, False]
        assert np.asarray(array >= Status.INFEASIBLE).tolist() == [False, True, True]
        assert np.asarray(array - Status.INFEASIBLE).tolist() == [-2, 0, 1]
    assert {2: "found"}[Status.INFEASIBLE] == "found" and Status.OPTIMAL != "OPTIMAL"
