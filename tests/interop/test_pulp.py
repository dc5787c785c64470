"""`Problem.from_model` against PuLP's own solve."""

import numpy as np
import pulp
import pytest
from numpy.testing import assert_allclose

from gpusimplex import Problem, solve_batch

pytestmark = pytest.mark.filterwarnings("ignore:.*PuLP 4.0:DeprecationWarning")


def workshop():
    model = pulp.LpProblem("workshop", pulp.LpMaximize)
    desks, chairs = pulp.LpVariable("desks", 0, 30), pulp.LpVariable("chairs", 0)
    model += 12 * desks + 10 * chairs + 5
    model += 3 * desks + 2 * chairs <= 120, "wood"
    model += desks + 2 * chairs - 30 <= 50
    return model


def transport():
    model, rng = pulp.LpProblem("transport"), np.random.default_rng(0)
    ship = pulp.LpVariable.dicts("ship", (["Le Havre", "Kiel"], range(3)), 0)
    model += pulp.lpSum(rng.uniform(1, 5) * v for row in ship.values() for v in row.values())
    for port, row in ship.items():
        model += pulp.lpSum(row.values()) <= 2.9, f"supply {port}"
    for k in range(3):
        model += pulp.lpSum(row[k] for row in ship.values()) == rng.uniform(1, 2), f"meet_{k}"
    return model


def edited():
    """Free, fixed and unused variables, an elastic row, and a right-hand side that was changed."""
    model = pulp.LpProblem("edited")
    free, held, low = (pulp.LpVariable(name) for name in ("free", "held", "low"))
    held.setInitialValue(2), held.fixValue(), low.bounds(None, -1)
    model.addVariable(pulp.LpVariable("unused", 1, 1))
    model += 2 * free - low + held
    model += (floor := free + held >= 1 + 0.5 * low), "floor"
    floor.changeRHS(4)
    model += low >= -6
    elastic = pulp.LpConstraint(free + low, pulp.LpConstraintEQ, "goal", 3)
    model.extend(elastic.makeElasticSubProblem(penalty=0.4, proportionFreeBound=0.1))
    return model


def by_columns():
    model, objective = pulp.LpProblem("columns"), pulp.LpConstraintVar("cost")
    rows = [pulp.LpConstraintVar(f"need{k}", pulp.LpConstraintGE, 3 + k) for k in range(2)]
    model.setObjective(objective)
    for row in rows:
        model += row
    for j, (a, b) in enumerate([(3, 0), (1, 2), (0, 2.5)]):
        pulp.LpVariable(f"pattern{j}", 0, e=objective + a * rows[0] + b * rows[1])
    return model


@pytest.mark.parametrize("build", [workshop, transport, edited, by_columns])
def test_agrees_with_pulp(build):
    model = build()
    ours = solve_batch(Problem.from_model(model))
    assert model.solve(pulp.HiGHS(msg=False)) == pulp.LpStatusOptimal
    assert ours.col_names == tuple(variable.name for variable in model.variables())
    assert ours.row_names == tuple(model.constraints)
    assert_allclose(ours.fun, model.objective.value())
    assert_allclose(ours.x, [variable.value() for variable in model.variables()], atol=1e-9)
    # PuLP hands HiGHS a maximisation as the minimisation of its negative, and keeps those duals.
    assert_allclose(
        ours.row_duals, [model.sense * c.pi for c in model.constraints.values()], atol=1e-9
    )


def test_a_model_without_an_objective_before_and_after_pulp_has_solved_it():
    model, x = pulp.LpProblem("feasible"), pulp.LpVariable("x", 0)
    model += x == 3
    for _ in range(2):
        ours = solve_batch(Problem.from_model(model))
        assert (ours.fun, ours.x.tolist(), ours.col_names) == (0, [3], ("x",))
        model.solve(pulp.HiGHS(msg=False))


def test_integers_are_refused_or_relaxed_and_ordered_sets_refused():
    model, on = workshop(), pulp.LpVariable("on", cat=pulp.LpBinary)
    model.objective += on
    with pytest.raises(ValueError, match=r"integer variables \(on\)"):
        Problem.from_model(model)
    assert_allclose(solve_batch(Problem.from_model(model, relax=True)).fun, 546)
    model.sos1[0] = {on: 1}
    with pytest.raises(ValueError, match=r"special ordered sets \(on\)"):
        Problem.from_model(model, relax=True)
    with pytest.raises(TypeError, match=r"PuLP model; Problem\.from_model"):
        solve_batch(model)
