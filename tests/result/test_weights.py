"""Weighted statistics, `to_dict`, and summaries that are reduced on Dask's workers."""

import json
import pickle

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from gpusimplex import Problem, Status, solve_batch
from gpusimplex.driver.lazy_result import LazyResult
from gpusimplex.result import lazy_tally
from tests.result.test_report import purchase
from tests.test_released import STORED

RNG = np.random.default_rng(0)
DEMAND, WEIGHTS = RNG.uniform(0, 110, 600), RNG.exponential(1, 600) * (RNG.random(600) < 0.9)
FIGURES = "mean", "std", "interval", "cvar", "binding", "mean_duals", "effective_size"


def assert_same(got, wanted, figures=FIGURES):
    for name in figures:
        assert_allclose(getattr(got, name), getattr(wanted, name), 1e-9, err_msg=name)
    assert_allclose(list(got.shares.values()), list(wanted.shares.values()))


@pytest.mark.parametrize("unit", [1, 1e-250, 1e250])
def test_equal_weights_change_nothing(unit):
    result = purchase(DEMAND)
    plain, weighted = result.summary(), result.summary(weights=unit)
    assert_same(weighted, plain)
    assert weighted.quantiles == plain.quantiles and plain.effective_size == result.success.sum()
    assert "effective sample size" in str(weighted) and "weight" not in str(plain)


@pytest.mark.parametrize("maximize", [False, True])
def test_whole_weights_repeat_members(maximize):
    counts, levels = np.random.default_rng(1).integers(0, 5, 600), [0, 0.1, 0.5, 0.99, 1]
    weighted = purchase(DEMAND, maximize=maximize).summary(weights=counts, quantiles=levels)
    repeated = purchase(np.repeat(DEMAND, counts), maximize=maximize)
    assert_same(weighted, repeated.summary(), ["mean", "cvar", "binding", "mean_duals"])
    expected = np.quantile(repeated.fun[repeated.success], levels, method="inverted_cdf")
    assert_allclose(list(weighted.quantiles.values()), expected)
    w = counts[DEMAND < 100]
    assert weighted.effective_size == pytest.approx(w.sum() ** 2 / (w**2).sum())
    assert weighted.left_out == (DEMAND > 100).sum()


def test_the_interval_covers_under_importance_sampling():
    """The mean shortfall beyond 2 of a standard normal, drawn from a wider, shifted one."""
    draws = np.random.default_rng(2).normal(1.5, 1.5, (400, 500))
    weights = norm.pdf(draws) / norm.pdf(draws, 1.5, 1.5)
    results = solve_batch(Problem([1], [[1]], row_lb=draws[..., None] - 2))
    summaries = [
        r.summary(weights=w, confidence=0.9) for r, w in zip(results, weights, strict=True)
    ]
    truth = norm.pdf(2) - 2 * norm.sf(2)
    assert 0.85 < np.mean([s.interval[0] < truth < s.interval[1] for s in summaries]) < 0.95


def test_weights_broadcast_and_follow_labels():
    grid = purchase([[10, 20], [30, 40]])
    assert_allclose([grid.summary(weights=w).mean for w in ([[3], [1]], [0, 1])], [20, 30])
    labelled = purchase(pd.Series({"wet": 10, "dry": 50}))
    assert labelled.summary(weights=pd.Series({"dry": 1, "wet": 3})).mean == pytest.approx(20)


def test_weights_that_leave_one_member_or_none():
    result = purchase([10, 20, 200])
    one, none = result.summary(weights=[0, 2, 2]), result.summary(weights=[0, 0, 1])
    assert (one.mean, one.cvar, one.effective_size) == (20, 20, 1) and np.isnan(one.interval).all()
    assert np.isnan(none.mean) and none.shares[Status.INFEASIBLE] == 1 and "nan" in str(none)
    assert result.plot(weights=[0, 0, 1]).axes[0].texts[0].get_text().endswith("has weight")
    plt.close("all")


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    "weights", [[1, -1], [1, np.nan], [np.inf, 1], [0, 0], [1, 2, 3], [[1], [2]], "ab"]
)
def test_bad_weights_are_refused(weights, lazy):
    with pytest.raises((ValueError, TypeError), match="weights must"):
        purchase(da.ones(2) if lazy else [1, 2]).summary(weights=weights)


def test_the_pictures_are_weighted():
    result = purchase(DEMAND)
    summary, figure = result.summary(weights=WEIGHTS), result.plot(weights=WEIGHTS)
    plt.close(figure)
    histogram, convergence, rows = figure.axes
    assert (
        f"size {summary.effective_size:.1f}); left out: {summary.left_out} "
        in figure.texts[0].get_text()
    )
    shares, edges, _ = histogram.patches[0].get_data()
    fun, w = result.fun[result.success], WEIGHTS[result.success]
    assert_allclose(shares, np.histogram(fun, edges, weights=w / w.sum())[0])
    count, mean = convergence.lines[0].get_data()
    band = convergence.collections[0].get_paths()[0].vertices
    assert mean[-1] == pytest.approx(summary.mean)
    assert_allclose(np.unique(band[band[:, 0] == count[-1], 1]), summary.interval)
    assert_allclose([bar.get_width() for bar in rows.patches], summary.binding)


def test_a_summary_as_plain_data():
    summary = purchase([10, 200]).summary(quantiles=[0.5])
    plain = summary.to_dict()
    assert plain["shares"]["INFEASIBLE"] == 0.5 and plain["quantiles"] == {0.5: 10}
    assert plain["interval"] == [None, None] and plain["row_names"] == ["demand", "cheap"]
    assert json.loads(json.dumps(plain, allow_nan=False))["binding"] == [1, 0]
    old = pickle.loads((STORED / "version-1/summary.pickle").read_bytes()).to_dict()
    assert old.keys() == plain.keys() and old["effective_size"] == old["members"] - old["left_out"]


@pytest.mark.parametrize(
    "weights", [None, WEIGHTS, da.from_array(WEIGHTS, 70), WEIGHTS * 1e-3 ** (np.arange(600) // 20)]
)
def test_a_lazy_summary_equals_the_local_one(weights, monkeypatch):
    monkeypatch.setattr(LazyResult, "compute", None)
    demand = np.sort(DEMAND)  # so that some blocks have no optimal member
    lazy, local = (
        purchase(d).summary(weights=weights) for d in (da.from_array(demand, 25), demand)
    )
    assert_same(lazy, local)
    assert lazy.quantiles == local.quantiles and str(lazy) == str(local)


@pytest.mark.parametrize("index", [np.s_[:], np.s_[2, 3], np.s_[:0], np.s_[1:, ::7]])
def test_a_lazy_summary_of_any_shape(index):
    demand = DEMAND.reshape(6, 100)
    lazy, local = purchase(da.from_array(demand, (2, 30)))[index], purchase(demand)[index]
    weights = 1.0 + np.arange(local.shape[-1]) if local.shape else 2
    assert_same(lazy.summary(), local.summary())
    assert_same(lazy.summary(weights=weights), local.summary(weights=weights))


@pytest.mark.parametrize("weighted", [False, True])
def test_a_huge_lazy_summary_moves_only_a_sketch(weighted, monkeypatch):
    monkeypatch.setattr(lazy_tally, "EXACT_MEMBERS", 1000)
    monkeypatch.setattr(lazy_tally, "_POINTS", 1000)
    sizes, boxed = [], lazy_tally._boxed
    monkeypatch.setattr(
        lazy_tally, "_boxed", lambda t, n: sizes.append(t.values.size) or boxed(t, n)
    )
    rng, levels = np.random.default_rng(3), [0, 0.001, 0.1, 0.5, 0.999, 1]
    demand, weights = rng.normal(20, 15, 100_000), rng.exponential(1, 100_000) if weighted else None
    lazy, local = (
        purchase(d, "auto").summary(weights=weights, quantiles=levels)
        for d in (da.from_array(demand, 5000), demand)
    )
    assert max(sizes) <= 1003
    assert_same(lazy, local, {*FIGURES} - {"cvar"})
    assert lazy.cvar == pytest.approx(local.cvar, 1e-4)
    around = [(max(q - 2e-3, 0), min(q + 2e-3, 1)) for q in levels]
    edges = purchase(demand, "auto").summary(weights=weights, quantiles=np.ravel(around)).quantiles
    for level, (below, above) in zip(levels, around, strict=True):
        assert edges[below] <= lazy.quantiles[level] <= edges[above]
    assert (lazy.quantiles[0.001], lazy.quantiles[1]) == (0, local.quantiles[1])
