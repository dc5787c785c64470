"""`Problem.from_model` against COBRApy's own solve, by GLPK."""

from functools import cache

import cobra
import numpy as np
import pytest
from cobra.flux_analysis.parsimonious import add_pfba
from numpy.testing import assert_allclose

from gpusimplex import Problem, solve_batch

cobra.Configuration().solver = "glpk"


@cache
def textbook():
    """The model of E. coli's core that comes with COBRApy."""
    return cobra.io.load_model("textbook")


@pytest.fixture
def model():
    with textbook() as model:
        yield model


def plain(model):
    pass


def anaerobic(model):
    """A knock-out, a flux that must run backwards, and a minimum."""
    model.reactions.EX_o2_e.knock_out()
    model.reactions.EX_glc__D_e.bounds = -12, -3
    model.reactions.Biomass_Ecoli_core.lower_bound = 0.1
    model.objective = {model.reactions.EX_glc__D_e: -1, model.reactions.EX_etoh_e: 0.3}
    model.objective_direction = "min"


def with_additions(model):
    """A ratio of fluxes, a ranged row with a variable of its own, and a constant."""
    r, make = model.reactions, model.problem
    extra = make.Variable("extra", lb=-2, ub=5)
    ratio = make.Constraint(
        r.PGI.flux_expression - 2 * r.G6PDH2r.flux_expression, 0, 0, name="ratio"
    )
    band = make.Constraint(r.CS.flux_expression - extra, lb=1, ub=2, name="band")
    model.add_cons_vars([extra, ratio, band])
    model.objective = make.Objective(r.Biomass_Ecoli_core.flux_expression - extra / 100 + 3)


def with_a_cap_on_total_flux(model):
    """As in a model of enzyme capacity, in which both directions cost."""
    model.reactions.EX_glc__D_e.upper_bound = -1
    weights = np.random.default_rng(0).uniform(0.5, 1.5, (len(model.reactions), 2))
    pairs = zip(model.reactions, weights, strict=True)
    used = sum(a * r.forward_variable + b * r.reverse_variable for r, (a, b) in pairs)
    model.add_cons_vars(model.problem.Constraint(used, ub=300, name="enzymes"))


def parsimonious(model):
    add_pfba(model, fraction_of_optimum=0.9)


def one_direction(model):
    """An objective that gains from one direction alone."""
    r = model.reactions
    model.objective = model.problem.Objective(r.PGI.forward_variable + r.PFK.forward_variable)


CHANGES = plain, anaerobic, with_additions, with_a_cap_on_total_flux, parsimonious, one_direction


@pytest.mark.parametrize("change", CHANGES)
def test_agrees_with_cobra(model, change):
    change(model)
    problem = Problem.from_model(model)
    ours, theirs = solve_batch(problem), model.optimize()
    assert problem.col_names[:95] == tuple(reaction.id for reaction in model.reactions)
    assert problem.row_names[: len(model.constraints)] == tuple(model.constraints.keys())
    assert_allclose(np.c_[problem.lb, problem.ub][:95], [r.bounds for r in model.reactions])
    assert_allclose(ours.fun, theirs.objective_value, 1e-7)
    # Fluxes and duals are seldom unique, so each side's are put to the test in the other's LP.
    for reaction, flux in zip(model.reactions, ours.x, strict=False):
        model.add_cons_vars(
            model.problem.Constraint(reaction.flux_expression, flux - 1e-8, flux + 1e-8)
        )
    assert_allclose(model.slim_optimize(), ours.fun, 1e-6)


@pytest.mark.parametrize("change", CHANGES[:3])
def test_cobras_duals_prove_our_optimum(model, change):
    change(model)
    problem = Problem.from_model(model)
    model.optimize()
    duals = np.array([model.solver.shadow_prices[name] for name in problem.row_names])
    best = np.maximum if problem.maximize else np.minimum
    costs = problem.c - duals @ problem.A
    bound = best(costs * problem.lb, costs * problem.ub).sum() + problem.offset
    bound += best(duals * problem.row_lb, duals * problem.row_ub).sum()
    assert_allclose(solve_batch(problem).fun, bound, 1e-7)


def test_fluxes_and_duals_where_they_are_unique(model):
    with_a_cap_on_total_flux(model)
    ours, theirs = solve_batch(Problem.from_model(model)), model.optimize()
    assert_allclose(ours.x[:95], theirs.fluxes, atol=1e-6)
    for name in "enzymes", "glc__D_e":
        assert_allclose(ours.row_duals[ours.row_names.index(name)], model.constraints[name].dual)


def test_one_column_for_each_reaction_unless_its_directions_count_apart(model):
    with_additions(model)
    assert Problem.from_model(model).col_names[95:] == ("extra",)
    one_direction(model)
    problem = Problem.from_model(model)
    assert problem.col_names[95:] == ("extra", model.reactions.PGI.reverse_id)
    assert problem.row_names[72:] == ("ratio", "band", "PGI_forward")


def test_varied_bounds_are_knock_outs(model):
    with_a_cap_on_total_flux(model)
    names, wanted = ["PGI", "FUM", "ENO", "PFK", "CYTBD"], []
    for name in names:
        with model:
            model.reactions.get_by_id(name).knock_out()
            wanted.append(model.slim_optimize(error_value=-np.inf))
    problem = Problem.from_model(model)
    is_out = np.array(names)[:, None] == problem.col_names
    batch = problem.replace(lb=np.where(is_out, 0, problem.lb), ub=np.where(is_out, 0, problem.ub))
    assert_allclose(solve_batch(batch).fun, wanted, atol=1e-7)


def test_what_is_not_linear_is_refused_by_name(model):
    model.add_cons_vars(model.problem.Variable("on", type="binary"))
    with pytest.raises(ValueError, match=r"integer variables \(on\)"):
        Problem.from_model(model)
    assert Problem.from_model(model, relax=True).ub[-1] == 1
    small = cobra.Model()
    small.solver = "hybrid"
    small.add_reactions([reaction := cobra.Reaction("r")])
    small.objective = small.problem.Objective(reaction.flux_expression**2, direction="min")
    with pytest.raises(ValueError, match=r"nonlinear terms \(objective\)"):
        Problem.from_model(small)
