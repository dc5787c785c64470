"""`summary`, `to_frame` and `plot`."""

import io
import subprocess
import sys
from contextlib import nullcontext
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm, sem

from gpusimplex import BatchResult, Problem, Status, solve_batch

matplotlib.use("Agg")
HOSTILE = [r"$\bad{$", "_hidden", "<b>bold</b>", "twin", "twin", "two\nlines"]


def purchase(demand, backend="numpy", maximize=False):
    """Meets demand at a price of 1 up to 60, then of 3 up to 100."""
    sign = -1 if maximize else 1
    problem = Problem(
        [sign, 3 * sign],
        [[1, 1], [1, 0]],
        [0, -np.inf],
        [np.inf, 60],
        ub=[np.inf, 40],
        maximize=maximize,
        row_names=["demand", "cheap"],
        col_names=["base", "peak"],
    )
    return solve_batch(problem.vary(rhs={"demand": demand}), backend=backend)


def hostile():
    b = np.random.default_rng(0).uniform(1, 2, (30, 6))
    problem = Problem(np.ones(6), np.eye(6), b, row_names=HOSTILE, col_names=HOSTILE)
    return solve_batch(problem, backend="numpy")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.mark.parametrize("maximize", [False, True])
def test_the_figures_of_a_summary(backend, maximize):
    demand, sign = np.arange(125).reshape(5, 25) + 0.5, -1 if maximize else 1
    summary = purchase(demand, backend, maximize).summary(confidence=0.9, quantiles=[0.1, 0.5])
    cost = (demand + 2 * np.maximum(demand - 60, 0))[demand < 100]
    assert (summary.members, summary.left_out) == (125, 25)
    assert (summary.shares[Status.OPTIMAL], summary.shares[Status.INFEASIBLE]) == (0.8, 0.2)
    assert_allclose(summary.interval, norm.interval(0.9, sign * cost.mean(), sem(cost)))
    assert_allclose(list(summary.quantiles.values()), np.quantile(sign * cost, [0.1, 0.5]))
    assert summary.cvar == pytest.approx(sign * cost[-5:].mean())
    assert_allclose(summary.binding, [1, 0.4])
    assert_allclose(summary.mean_duals, sign * np.array([1.8, -0.8]))
    assert "25 left out" in str(summary) and "20.0% INFEASIBLE" in str(summary)
    assert ("lowest 5%" if maximize else "highest 5%") in str(summary)


def test_cvar_splits_the_member_on_the_edge_of_the_tail():
    summary = purchase([10, 20, 30, 40]).summary(cvar_level=0.625)
    assert summary.cvar == pytest.approx((40 + 0.5 * 30) / 1.5)


def test_a_rare_status_is_not_rounded_away():
    text = str(purchase([101] + [5] * 4999).summary())
    assert "99.98% OPTIMAL, 0.02% INFEASIBLE" in text


@pytest.mark.parametrize(
    "demand, members, left_out",
    [(5, 1, 0), ([], 0, 0), ([200, 300], 2, 2), ([[5] * 3] * 2, 6, 0), ([5, 5 + 1e-15], 2, 0)],
)
def test_any_batch_can_be_reported(demand, members, left_out):
    result = purchase(demand)
    summary = result.summary()
    assert (summary.members, summary.left_out) == (members, left_out)
    assert_allclose([summary.mean, summary.cvar], 5 if members > left_out else np.nan)
    assert f"{left_out} left out" in str(summary)
    assert len(result.to_frame()) == members
    assert len(result.plot().axes) == 3


def test_a_problem_without_rows_can_be_reported():
    result = solve_batch([[1.0], [-2.0]], bounds=(0, 1), backend="numpy")
    assert "binds" not in str(result.summary())
    assert list(result.to_frame()) == ["status", "fun", "nit", "x[x0]"]
    assert result.plot().axes[2].texts[0].get_text() == "no rows"


@pytest.mark.parametrize("option", [{"confidence": 95}, {"cvar_level": 1}, {"quantiles": [-1]}])
def test_a_bad_level_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        purchase(5).summary(**option)


def test_the_frame_has_a_row_per_member(backend):
    result = purchase([[10, 70], [200, 30]], backend)
    frame = result.to_frame()
    assert frame.loc[(0, 1), ["fun", "x[peak]", "row_duals[cheap]"]].tolist() == [90, 10, -2]
    assert frame["status"].tolist() == ["OPTIMAL", "OPTIMAL", "INFEASIBLE", "OPTIMAL"]
    frame.iloc[0, 1:] = 0
    assert result.fun[0, 0] == result.x[0, 0, 0] == 10
    assert_array_equal(result.to_frame("row_activity")["row_activity[cheap]"], [10, 60, np.nan, 30])
    with pytest.raises(ValueError, match="'duals'"):
        result.to_frame(["duals"])


def test_the_pictures_show_the_sample():
    demand = np.random.default_rng(1).uniform(0, 110, 500)
    result = purchase(demand)
    summary, figure = result.summary(), result.plot()
    histogram, convergence, rows = figure.axes
    assert f"left out: {summary.left_out} INFEASIBLE" in figure.texts[0].get_text()
    assert histogram.patches[0].get_data().values.sum() == result.success.sum()
    count, mean = convergence.lines[0].get_data()
    assert_allclose(mean, np.cumsum(result.fun[result.success])[count - 1] / count)
    assert_allclose([bar.get_width() for bar in rows.patches], summary.binding)


def test_a_result_on_the_device_is_copied_to_the_host(monkeypatch):
    class DeviceArray:
        """Like CuPy's, it gives its values to NumPy only through get()."""

        device = nullcontext()

        def __init__(self, array):
            self.shape, self.ndim, self.get = array.shape, array.ndim, array.copy
            self.flags = array.flags

    host = purchase([[10, 70], [200, 30]])
    monkeypatch.setitem(sys.modules, "cupy", SimpleNamespace(ndarray=DeviceArray))
    device = BatchResult({k: DeviceArray(a) for k, a in host._arrays.items()}, host._about)
    assert str(device.summary()) == str(host.summary())
    assert device.to_frame().equals(host.to_frame())
    assert device.plot().axes[0].patches[0].get_data().values.sum() == 3


def test_names_stay_text():
    result = hostile()
    shown = [r"$\bad{$", "_hidden", "<b>bold</b>", "twin#3", "twin#4", r"two\nlines"]
    assert [line.split()[0] for line in str(result.summary()).splitlines()[-6:]] == shown
    frame = result.to_frame()
    assert frame.columns.is_unique and "<b>" not in frame.to_html()
    figure = result.plot()
    figure.savefig(io.BytesIO())  # would raise if the first name were taken for mathematics
    assert [label.get_text() for label in figure.axes[2].get_yticklabels()] == shown


@pytest.mark.parametrize(
    "method, module, extra",
    [("to_frame", "pandas", "pandas"), ("plot", "matplotlib.pyplot", "plot")],
)
def test_a_missing_extra_is_named(monkeypatch, method, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"gpusimplex\[{extra}\]"):
        getattr(purchase(5), method)()


def test_a_summary_imports_nothing_heavy():
    code = (
        "import sys, gpusimplex; gpusimplex.solve_batch([[1], [2]], backend='numpy').summary();"
        "print({'pandas', 'matplotlib', 'scipy', 'numba', 'tqdm', 'dask'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
