"""Dask inputs give lazy results that equal the local ones, on threads and on a real cluster."""

import os
import pickle
import signal
import time

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster, get_task_stream
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import workloads
from gpusimplex import BatchResult, Problem, SolveWarning, Status, solve_batch
from gpusimplex.driver import session
from tests.result.test_result import FIELDS


def in_chunks(batch, rows):
    def cut(name, array):
        batched = array.ndim > workloads.CORE_NDIM[name]
        return da.from_array(array, (rows, *array.shape[1:])) if batched else array

    return {name: cut(name, array) for name, array in batch.items()}


@pytest.fixture
def solves(monkeypatch):
    """The problem and the options of every solve in this process."""
    seen, solve = [], session.Pipeline

    def watched(problem, options, *rest):
        seen.append((problem, options))
        return solve(problem, options, *rest)

    monkeypatch.setattr(session, "Pipeline", watched)
    return seen


@pytest.fixture(scope="module")
def cluster():
    solve_batch(**workloads.build("recourse", 1))  # so that the workers find it compiled
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        yield local


@pytest.mark.parametrize("name", ["mixed", "general", "dispatch"])
def test_every_field_is_lazy_and_equals_the_local_one(name):
    batch = workloads.build(name, 50)
    lazy = solve_batch(**in_chunks(batch, 17), ranging=True)
    local, computed = solve_batch(**batch, ranging=True), lazy.compute()
    assert type(computed) is BatchResult and computed.backend == local.backend
    for field in {*FIELDS, "cost_range"} - {"nit"}:
        array = getattr(lazy, field)
        assert isinstance(array, da.Array) and array.dtype == getattr(local, field).dtype
        assert_allclose(array.compute(), getattr(local, field), atol=1e-8)
        assert_allclose(getattr(computed, field), getattr(local, field), atol=1e-8)
    assert_allclose(lazy[10:30].compute().lower.residual, local[10:30].lower.residual, atol=1e-8)
    assert_allclose(lazy[3].compute().fun, local.fun[3])


def test_nothing_is_solved_early_and_each_block_once(solves):
    lazy = solve_batch(**in_chunks(workloads.build("mixed", 60), 20))
    assert "3 blocks" in repr(lazy) and not solves
    dask.compute(lazy.fun.min(), lazy.x, lazy.success.mean(), lazy.dual_ray, lazy.slack)
    assert [(problem.shape, options.threads) for problem, options in solves] == [((20,), 1)] * 3


def test_differing_chunks_and_a_grid_are_aligned():
    batch = workloads.build("dense-5", 30)
    c, A, b = batch["c"][:4, None], batch["A_ub"], batch["b_ub"]
    ub = np.linspace(0.2, 2, 150).reshape(30, 5)
    lazy = solve_batch(
        da.from_array(c, (3, 1, 2)), da.from_array(A, (7, 2, 3)), da.from_array(b, (11, 5)), ub=ub
    )
    assert lazy.fun.chunks == ((3, 1), (7, 4, 3, 7, 1, 6, 2))
    assert_allclose(lazy.fun.compute(), solve_batch(c, A, b, ub=ub).fun)


def test_a_problem_may_be_lazy_in_any_part():
    batch = workloads.build("recourse", 20)
    model = Problem(batch["c"], batch["A_ub"], row_ub=batch["b_ub"], offset=np.arange(20.0))
    local = solve_batch(model)
    for name in ("c", "A", "row_ub", "offset"):
        lazy = model.replace(**{name: da.from_array(getattr(model, name), 6)})
        assert_allclose(solve_batch(lazy).fun.compute(), local.fun)
    warm = solve_batch(model, warm_start=solve_batch(lazy)).compute()
    assert not warm.nit.any()
    one = solve_batch(da.from_array(batch["c"]), batch["A_ub"], batch["b_ub"][0]).compute()
    assert one.shape == () and one.fun == pytest.approx(local.fun[0])
    wide = solve_batch(
        da.from_array(batch["c"]), batch["A_ub"], np.broadcast_to(batch["b_ub"][0], (3, 7))
    )
    assert_allclose(wide.fun.compute(), [local.fun[0]] * 3)
    none = solve_batch(batch["c"], batch["A_ub"], da.empty((0, 7))).compute()
    assert none.x.shape == (0, 12)


def test_lazy_bounds_are_split_into_their_sides():
    bounds = np.stack([np.zeros((8, 2)), np.arange(16.0).reshape(8, 2)], axis=-1)
    lazy = solve_batch([-1, -1], bounds=da.from_array(bounds, (3, 2, 1)))
    assert_array_equal(lazy.x.compute(), bounds[..., 1])


def test_a_huge_study_is_a_small_graph_of_bounded_blocks():
    A = np.random.default_rng(0).random((100, 100))
    b = da.ones((10**7, 100), chunks=(10**6, 100))
    lazy = solve_batch(-np.ones(100), np.broadcast_to(A, (10**7, 100, 100)), b)
    assert max(lazy.x.chunks[0]) * 17 * 200 < 2**28
    assert len(pickle.dumps(dict(lazy.upper.residual.dask))) < 10 * A.nbytes
    assert len(pickle.dumps(dict(lazy.fun.dask))) < 10 * A.nbytes < lazy.fun.npartitions * A.nbytes


def test_a_lazy_result_ignores_later_changes_to_its_inputs():
    c, ub = -np.ones(2), np.ones((4, 2))
    lazy = solve_batch(c, [[1, 1]], da.full((4, 1), 9.0, chunks=2), ub=ub)
    c[:], ub[:] = 0, 0
    assert_array_equal(lazy.fun.compute(), -2)


def test_flaws_are_judged_over_the_whole_batch():
    c = np.array([[[1.0]], [[np.nan]]])
    lazy = solve_batch(da.from_array(c, 1), [[1]], np.ones((3, 1)))
    with pytest.warns(SolveWarning, match=r"3 INVALID_INPUT.*\(1, 0\)"):
        assert_array_equal(
            lazy.compute().status, [[Status.OPTIMAL] * 3, [Status.INVALID_INPUT] * 3]
        )
    with pytest.raises(ValueError, match="c is shared"):
        solve_batch(da.from_array(c[1, 0]), [[1]], np.ones((3, 1))).compute()
    masked = da.ma.masked_equal(da.arange(2.0)[:, None], 0)
    assert_array_equal(solve_batch([1], [[1]], masked).status.compute(), [5, 0])
    b = da.ones((4, 1))
    with pytest.raises(ValueError, match="b_ub has unknown chunk sizes"):
        solve_batch([1], [[1]], b[b[:, 0] > 0])


def test_reports_and_persist(solves):
    batch = workloads.build("recourse", 40)
    lazy = solve_batch(**in_chunks(batch, 20)).persist()
    assert lazy.summary().mean == pytest.approx(float(lazy.fun.mean()))
    assert len(lazy.to_frame()) == 40 and len(solves) == 2


def test_dask_computes_and_persists_a_result_as_a_whole(solves):
    batch = workloads.build("mixed", 40)
    lazy, local = solve_batch(**in_chunks(batch, 20)), solve_batch(**batch)
    solves.clear()
    (nested,), share = dask.compute([lazy], lazy.success.mean())
    assert len(solves) == 2 and type(nested) is BatchResult and share == local.success.mean()
    (kept,) = dask.persist(lazy)
    assert len(solves) == 4 and isinstance(kept.fun, da.Array)
    for result in (nested, kept.compute(), *dask.compute(kept)):
        for field in {*FIELDS} - {"nit"}:
            assert_allclose(getattr(result, field), getattr(local, field), atol=1e-8)
    assert kept.message == local.message and len(solves) == 4
    assert_allclose(dask.optimize(lazy)[0].fun.compute(), local.fun)
    assert dask.delayed(type)(lazy[3]).compute() is BatchResult


def test_dask_computes_and_persists_a_problem():
    model = Problem(np.float32([1]), [[1]], row_lb=da.ones((4, 1), chunks=2), row_names=["a"])
    (local,), (kept,) = dask.compute(model), dask.persist(model)
    assert type(local.row_lb) is np.ndarray and not dask.is_dask_collection(local)
    assert (local.row_names, local._batch.rounding) == (model.row_names, model._batch.rounding)
    assert_array_equal(solve_batch(kept).fun.compute(), solve_batch(local).fun)


def test_a_cluster_computes_persists_and_summarises_a_result(cluster):
    batch = workloads.build("recourse", 400)
    local, weights = solve_batch(**batch), np.arange(400.0)
    with Client(cluster) as client:
        lazy = solve_batch(**in_chunks(batch, 100))
        for result in (client.compute(lazy).result(), *dask.compute(*dask.persist(lazy))):
            assert_allclose(result.slack, local.slack, atol=1e-8)
        assert lazy.summary(weights=weights).cvar == pytest.approx(
            local.summary(weights=weights).cvar
        )


@pytest.mark.parametrize("dtype", [float, np.float32, int])
@pytest.mark.parametrize("argument", ["rhs", "row_ub", "ub"])
def test_vary_keeps_the_mask_of_a_lazy_sample(argument, dtype):
    model = Problem([1], [[1]], row_ub=[5], maximize=True)
    masked = da.from_array(np.ma.masked_equal(np.array([2, 9999], dtype), 9999), 1, asarray=False)
    grid = model.vary(**{argument: {0: masked}}, c={0: [[1], [2]]})
    assert_array_equal(solve_batch(grid).fun.compute(), [[2, np.nan], [4, np.nan]])


def test_a_lazy_index_selects_members():
    b = np.array([[1.0], [-1.0], [2.0], [3.0]])
    lazy, local = (Problem.from_linprog([-1], [[1]], rhs) for rhs in (da.from_array(b, 2), b))
    result = solve_batch(lazy)
    for problem in lazy, local, local.vary(c={0: [-1, -1, -1, -1]}):
        for index in result.success, (result.success, ...), da.from_array(np.array([0, 2, 3])):
            assert np.asarray(solve_batch(problem[index]).fun).tolist() == [-1, -2, -3]
    assert result[result.success].fun.compute().tolist() == [-1, -2, -3]
    assert result[~result.success].compute().status.tolist() == [Status.INFEASIBLE]
    assert solve_batch(local)[result.success].ineqlin.residual.tolist() == [[0], [0], [0]]


def test_a_lazy_mask_survives_selection_and_joining():
    b = da.ma.masked_equal(da.from_array([[2.0], [9999]]), 9999)
    model = Problem.from_linprog([[[-1]], [[-2]]], [[1]], b, [[0]], [0])
    assert_array_equal(model.row_ub.compute(), [[2, 0], [np.nan, 0]])
    assert_array_equal(solve_batch(model[1]).status.compute(), [0, Status.INVALID_INPUT])


@pytest.mark.parametrize("lazy_rows", [False, True])
def test_a_lazy_vary_ignores_later_changes_to_its_samples(lazy_rows, monkeypatch):
    class Uncopied(np.ndarray):
        """Dask 2024.8 refers to an array that later versions copy."""

        def copy(self):
            return self.view(np.ndarray)

    from_array = da.core.from_array
    monkeypatch.setattr(da.core, "from_array", lambda x, **k: from_array(x.view(Uncopied), **k))
    rows, samples = da.ones(2) if lazy_rows else np.ones(2), np.ones(4)
    model = Problem([1, 1], np.eye(2), row_ub=rows, maximize=True)
    varied = model.vary(rhs={0: samples, 1: da.ones(4, chunks=2)})
    samples[:] = 7
    assert_array_equal(solve_batch(varied).fun.compute(), 2)


def test_a_cluster_reads_zarr_and_solves_each_block_once(cluster, tmp_path):
    batch = workloads.build("recourse", 4000)
    stored = zarr.open_array(
        tmp_path / "b.zarr", mode="w", shape=(4000, 7), chunks=(500, 7), dtype="f8"
    )
    stored[:] = batch["b_ub"]
    with Client(cluster), get_task_stream() as stream:
        lazy = solve_batch(**batch | {"b_ub": da.from_zarr(str(tmp_path / "b.zarr"))})
        fun, prices = dask.compute(lazy.fun, lazy.row_duals.mean(0))
    local = solve_batch(**batch)
    assert_allclose(fun, local.fun)
    assert_allclose(prices, local.row_duals.mean(0), atol=1e-9)
    # Older versions of Dask list a fused task twice: under its new name, and under its old one.
    assert sum(str(task["key"][0]).startswith("solve_batch") for task in stream.data) == 8


def die_once(block, marker, block_id=None):
    """The first worker to reach the middle of the batch is killed, with all that it holds."""
    if block_id[0] == 10 and not os.path.exists(marker):
        with open(marker, "w") as file:
            file.write(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(0.02)
    return block


def test_a_killed_worker_costs_no_answer(cluster, tmp_path):
    batch, marker = workloads.build("recourse", 1), tmp_path / "killed"
    demand = da.random.default_rng(0).uniform(0.5, 4.3, (20_000, 3), chunks=(1000, 3))
    b = da.concatenate([da.broadcast_to(batch["b_ub"][0, :4], (20_000, 4), (1000, 4)), -demand], 1)
    local = solve_batch(**batch | {"b_ub": b.compute(scheduler="sync")})
    with Client(cluster) as client:
        workers = set(client.run(os.getpid).values())
        risky = b.rechunk({1: -1}).map_blocks(die_once, str(marker), meta=b._meta)
        assert_allclose(solve_batch(**batch | {"b_ub": risky}).fun.compute(), local.fun)
    assert int(marker.read_text()) in workers
