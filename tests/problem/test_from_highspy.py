"""`Problem.from_model`, as far as it can be tested without a modelling language."""

import subprocess
import sys

import highspy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gpusimplex import Problem, Solver, solve_batch

INF = highspy.kHighsInf


def silent():
    model = highspy.Highs()
    model.silent()
    return model


def workshop():
    model = silent()
    desks, chairs = model.addVariable(0, 30, name="desks"), model.addVariable(name="chairs")
    model.addConstr(3 * desks + 2 * chairs <= 120, name="wood")
    model.addConstr(desks + 2 * chairs <= 80)
    model.setObjective(12 * desks + 10 * chairs + 5, highspy.ObjSense.kMaximize)
    return model


def ranged():
    """Built row by row, with a free row, a free column, a fixed one and one that is in no row."""
    model, rng = silent(), np.random.default_rng(0)
    model.addVars(6, np.array([-INF, 1, 0, -2, 0, -1]), np.array([INF, 1, 4, 3, 5, 2]))
    model.changeColsCost(6, np.arange(6), rng.normal(size=6))
    for low, high in (-1, 2), (0, 0), (-INF, INF), (-3, INF):
        row = rng.normal(size=5)
        middle = row @ [0, 1, 2, 0, 1]  # of a point that is feasible
        model.addRow(middle + low, middle + high, 5, np.arange(5), row)
    return model


def by_columns():
    lp, rng = highspy.HighsLp(), np.random.default_rng(1)
    lp.num_row_, lp.num_col_, lp.offset_ = 3, 4, -2.5
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = rng.random(4), np.zeros(4), np.full(4, INF)
    lp.row_lower_, lp.row_upper_ = rng.random(3), np.full(3, INF)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = [0, 2, 2, 5, 6], [0, 2, 0, 1, 2, 1]
    lp.a_matrix_.value_ = rng.random(6)
    (model := silent()).passModel(lp)
    return model


@pytest.mark.parametrize("build", [workshop, ranged, by_columns])
def test_the_answer_is_that_of_highs(build):
    model = build()
    problems = [Problem.from_model(part) for part in (model, model.getLp(), model.getModel())]
    model.run()
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    theirs = model.getSolution()
    for ours in map(solve_batch, [*problems, Problem.from_model(model)]):
        assert_allclose(ours.fun, model.getObjectiveValue())
        assert_allclose(ours.x, theirs.col_value, atol=1e-9)
        assert_allclose(ours.row_duals, theirs.row_dual, atol=1e-9)


def test_names():
    named, bare = Problem.from_model(workshop()), Problem.from_model(ranged())
    assert (named.row_names, named.col_names) == (("wood", "r1"), ("desks", "chairs"))
    assert bare.row_names is bare.col_names is None


def test_an_empty_model():
    assert solve_batch(Problem.from_model(silent())).fun == 0


def test_integers_are_refused_or_relaxed():
    model = workshop()
    model.changeColIntegrality(1, highspy.HighsVarType.kInteger)
    with pytest.raises(ValueError, match=r"integer variables \(chairs\).*relax=True"):
        Problem.from_model(model)
    assert_allclose(solve_batch(Problem.from_model(model, relax=True)).fun, 545)


def test_what_is_not_linear_is_refused_by_name():
    model = workshop()
    model.changeColIntegrality(0, highspy.HighsVarType.kSemiContinuous)
    with pytest.raises(ValueError, match=r"semi-continuous variables \(desks\)"):
        Problem.from_model(model, relax=True)
    model = workshop()
    model.passHessian(2, 1, 1, np.array([0, 0, 1]), np.array([1]), np.array([-1.0]))
    with pytest.raises(ValueError, match=r"quadratic objective \(chairs\)"):
        Problem.from_model(model)


@pytest.mark.parametrize("call", [solve_batch, Problem, Problem.from_linprog, Solver])
def test_a_model_in_place_of_a_problem_is_told_the_way(call):
    with pytest.raises(TypeError, match=r"highspy model; Problem.from_model\(model\)"):
        call(workshop())


def test_anything_else_is_refused():
    with pytest.raises(TypeError, match=r"PuLP, Pyomo, linopy, COBRApy, highspy.*str; read_mps"):
        Problem.from_model("model.mps")
    with pytest.raises(TypeError, match="Problem needs A"):
        Problem([1, 2])


def test_no_tool_is_imported_unless_its_model_is_passed():
    code = """
import sys, highspy, gpusimplex
gpusimplex.Problem.from_model(highspy.Highs())
assert not {"pulp", "pyomo", "linopy", "cobra"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
