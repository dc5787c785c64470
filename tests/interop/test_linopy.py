"""`Problem.from_model` against linopy's own solve."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from gpusimplex import Problem, solve_batch

pytestmark = pytest.mark.filterwarnings("ignore:.*absent slots", "ignore:.*setter is deprecated")
PLANTS, HOURS = pd.Index(["wind", "gas", "coal"], name="plant"), pd.RangeIndex(4, name="hour")


def drawn(rng, low, high, *coords):
    return xr.DataArray(rng.uniform(low, high, [len(index) for index in coords]), list(coords))


def dispatch(rng):
    """Two dimensions, which the bounds and costs have in another order."""
    model = linopy.Model()
    output = model.add_variables(0, drawn(rng, 1, 2, HOURS, PLANTS), [PLANTS, HOURS], name="output")
    model.add_constraints(output.sum("plant") == drawn(rng, 2, 3, HOURS), name="balance")
    model.add_constraints(output.sel(plant="coal").sum() + 1 <= 2.5, name="carbon")
    model.add_objective((drawn(rng, 1, 5, HOURS, PLANTS) * output).sum())
    return model


def masked(rng):
    """Masks on variables, rows and terms; a shift; and a variable that is twice in a row."""
    model, exists = linopy.Model(), drawn(rng, 0, 1, PLANTS, HOURS) > 0.3
    exists[0] = False
    x = model.add_variables(0, 2, [PLANTS, HOURS], name="x", mask=exists)
    spare = model.add_variables(-1, 1, name="spare")
    model.add_constraints(x.sum("hour") <= drawn(rng, 2, 3, PLANTS), name="fuel")
    total = x.sum("plant")
    later = xr.DataArray(HOURS > 0, [HOURS])
    ramp = total - total.shift(hour=1).fillna(0) + 0.2 * total + spare
    model.add_constraints(ramp <= drawn(rng, 0.1, 1, HOURS), name="ramp", mask=later)
    model.add_objective((drawn(rng, 1, 5, PLANTS, HOURS) * x).sum() + spare, sense="max")
    return model


def edited(rng):
    """Mixed signs in one constraint, dates, a removal, and changed bounds and right-hand sides."""
    model, days = linopy.Model(), pd.date_range("2030-01-01", periods=3, name="day")
    model.add_variables(name="gone")
    x = model.add_variables(-5, 5, [days], name="x")
    y = model.add_variables(coords=[days], name="y")
    model.add_constraints(x >= 100, name="wrong")
    signs = xr.DataArray(["<=", ">=", "="], [days])
    model.add_constraints(x + 2 * y, signs, drawn(rng, 1, 2, days), name="mixed")
    box = model.add_constraints(y - x, xr.DataArray([">=", "<=", "<="], [days]), 0, name="box")
    model.remove_constraints("wrong"), model.remove_variables("gone")
    box.rhs, x.lower = drawn(rng, 0.2, 1, days), drawn(rng, -4, -3, days)
    model.add_objective((x * xr.DataArray([-1, 1, 1], [days])).sum() + y.sum() / 9)
    return model


def solved(build):
    model = build(np.random.default_rng(0))
    problem = Problem.from_model(model)
    assert model.solve("highs", io_api="direct", output_flag=False) == ("ok", "optimal")
    return model, problem


@pytest.mark.parametrize("build", [dispatch, masked, edited])
def test_agrees_with_linopy(build):
    model, problem = solved(build)
    for ours in solve_batch(problem), solve_batch(Problem.from_model(model)):
        assert_allclose(ours.fun, model.objective.value)
        assert_allclose(ours.x, model.matrices.sol, atol=1e-9)
        assert_allclose(ours.row_duals, model.matrices.dual, atol=1e-9)
    for name, label in zip(problem.col_names, model.matrices.vlabels, strict=True):
        variable, place = model.variables.get_label_position(int(label))
        assert name == variable + (f"[{', '.join(map(str, place.values()))}]" if place else "")


def test_rows_are_named_by_their_coordinates():
    names = "fuel[gas]", "fuel[coal]", "ramp[1]", "ramp[2]", "ramp[3]"
    assert Problem.from_model(masked(np.random.default_rng(0))).row_names == names


def test_a_model_without_rows_or_an_objective():
    model = linopy.Model()
    model.add_variables(1, 1, name="x")
    assert solve_batch(Problem.from_model(model)).x.tolist() == [1]


def test_what_is_not_linear_is_refused_by_name():
    def extended(change):
        model = dispatch(np.random.default_rng(0))
        change(model, model.variables["output"])
        return model

    switched = extended(
        lambda m, x: m.add_objective(x.sum() - m.add_variables(binary=True, name="on"), True)
    )
    with pytest.raises(ValueError, match=r"integer variables \(on\)"):
        Problem.from_model(switched)
    assert solve_batch(Problem.from_model(switched, relax=True)).x[-1] == 1
    for cause, change in {
        "quadratic objective": lambda m, x: m.add_objective((x * x).sum(), overwrite=True),
        r"ordered sets \(output\)": lambda m, x: m.add_sos_constraints(x, 1, "hour"),
        r"semi-continuous variables \(s\)": lambda m, x: m.add_variables(
            1, 2, name="s", semi_continuous=True
        ),
        r"indicator constraints \(if\)": lambda m, x: m.add_indicator_constraints(
            m.add_variables(binary=True), 1, x.sum() <= 1, name="if"
        ),
    }.items():
        with pytest.raises(ValueError, match=cause):
            Problem.from_model(extended(change), relax=True)
