"""Chosen fields are those of the full result, and the others take no memory."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmarks import workloads
from gpusimplex import Problem, load_result, solve_batch

OPTIONAL = "x", "row_activity", "row_duals", "reduced_costs", "basis", "primal_ray", "dual_ray"


@pytest.mark.parametrize("size", [2, 40])
@pytest.mark.parametrize("name", [*OPTIONAL, "slack", "cost_range"])
def test_a_chosen_field_is_that_of_the_full_result(backend, name, size):
    batch = workloads.build("mixed", size) | {"backend": backend, "ranging": name == "cost_range"}
    full, chosen = solve_batch(**batch), solve_batch(**batch, fields=[name])
    for kept in ("status", "nit", "fun", name):
        assert_array_equal(getattr(chosen, kept), getattr(full, kept), strict=True)
    for dropped in {"x", "row_duals", "basis"} - {name}:
        with pytest.raises(AttributeError, match="fields"):
            getattr(chosen, dropped)


def test_a_result_of_objectives_alone_can_be_cut_summarised_and_saved(tmp_path):
    batch = workloads.build("mixed", 50)
    full, chosen = solve_batch(**batch), solve_batch(**batch, fields=())
    assert_array_equal(chosen[10:20].fun, full.fun[10:20])
    assert "OPTIMAL" in str(chosen.summary()).upper() and len(chosen.to_frame()) == 50
    chosen.save(tmp_path / "study.npz")
    assert_array_equal(load_result(tmp_path / "study.npz").fun, full.fun)


def test_lazily():
    batch = workloads.build("recourse", 60)
    lazy = solve_batch(**batch | {"b_ub": da.from_array(batch["b_ub"], (25, -1))}, fields=["x"])
    np.testing.assert_allclose(lazy.x.compute(), solve_batch(**batch).x, atol=1e-9)
    with pytest.raises(AttributeError, match="fields"):
        _ = lazy.row_duals


def test_a_misspelt_field_is_refused():
    with pytest.raises(ValueError, match="row_duals"):
        solve_batch([1], fields=["row_dual"])


@pytest.mark.parametrize("argument", ["A", "c", "rhs"])
def test_a_study_needs_memory_for_its_samples_and_objectives_only(argument):
    rng, size, (m, n) = np.random.default_rng(0), 40_000, (30, 120)
    model = Problem(
        -rng.random(n), rng.random((m, n)) * (rng.random((m, n)) < 0.2), -np.inf, 1, 0, 1
    )
    samples = {((k, k) if argument == "A" else k): rng.uniform(0.5, 1, size) for k in range(5)}
    solve_batch(model.vary(**{argument: samples})[:500], backend="numba")
    tracemalloc.start()
    try:
        study = model.vary(**{argument: samples})
        result = solve_batch(study, fields=(), backend="numba", working_memory=2**22)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert result.success.all() and peak < 2**22 + size * (5 * 8 + 13) * 1.2
