"""Against Pyomo's own solve, by HiGHS."""

import copy
import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pyomo import dae, gdp

from gpusimplex import Problem, SolveWarning, Status, solve_batch
from gpusimplex.pyomo import BatchedModel
from tests.interop.pyomo_models import MODELS, SIZE, Mutable, Positive

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STATUS = {"optimal": Status.OPTIMAL, "infeasible": Status.INFEASIBLE, "unbounded": Status.UNBOUNDED}


def assign(draws, k):
    for part, values in draws:
        leaves = [part[key] for key in part.index_set()] if part.is_indexed() else [part]
        for leaf, value in zip(leaves, np.ravel(values[k]), strict=True):
            leaf.set_value(float(value))


def by_pyomo(m):
    """The status, and the duals. The model takes the values."""
    solver = pyo.SolverFactory("highs")
    for variable in m.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(None)
        else:  # or Pyomo would hand over a MIP, which has no duals
            variable.domain = pyo.Reals
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    found = solver.solve(m, load_solutions=False, options={"presolve": "off"})
    status = STATUS[str(found.solver.termination_condition)]
    if status == Status.OPTIMAL:
        solver.solve(m)
    duals = pyo.ComponentMap(m.dual)
    m.del_component(m.dual)
    return status, duals


def objective(m):
    return pyo.value(next(m.component_data_objects(pyo.Objective, active=True)))


@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_pyomo(name):
    m, draws = MODELS[name]()
    batched = BatchedModel(m)
    answers = [batched.solve(draws, backend=backend) for backend in ("numpy", "numba")]
    assert answers[0].status.shape == (SIZE,) and answers[0].result.success.any()
    for k in range(SIZE):
        one = batched.solve([(part, values[k]) for part, values in draws])
        assign(draws, k)
        plain = solve_batch(Problem.from_model(m))
        status, duals = by_pyomo(m)
        for answer, member in [(a, k) for a in answers] + [(one, ()), (batched.solve(), ())]:
            assert answer.status[member] == plain.status == status
            if status != Status.OPTIMAL:
                assert np.isnan(answer.primal(next(m.component_objects(pyo.Var)))[member]).all()
                continue
            assert_allclose([answer.value[member], plain.fun], objective(m), 1e-9)
            for v in m.component_data_objects(pyo.Var):
                if v.value is not None:
                    assert_allclose(answer.primal(v)[member], v.value, atol=1e-8, err_msg=v.name)
                if v.value is not None and not v.fixed:
                    assert_allclose(plain.x[plain.col_names.index(v.name)], v.value, atol=1e-8)
            assert len(duals) == len(plain.row_names)
            for row, dual in duals.items():
                ours = answer.dual(row)[member], plain.row_duals[plain.row_names.index(row.name)]
                assert_allclose(ours, dual, atol=1e-8, err_msg=row.name)


def test_the_models_reach_every_status():
    answers = [BatchedModel(m).solve(draws) for m, draws in (build() for build in MODELS.values())]
    assert {code for answer in answers for code in answer.status} == set(STATUS.values())


def test_rows_and_columns_have_the_models_order_and_names():
    problem = Problem.from_model(MODELS["transport"]()[0])
    assert problem.row_names == ("supply[b]", "supply[a]", "meet[30]", "meet[10]", "meet[20]")
    assert problem.col_names[:4] == ("ship[b,30]", "ship[b,10]", "ship[b,20]", "ship[a,30]")
    problem = Problem.from_model(MODELS["switched_off_parts"]()[0])
    assert problem.row_names == ("rows[1]", "rows[3]", "rows[4]")
    assert problem.col_names == ("x[0]", "x[1]", "x[2]", "x[3]", "idle")
    assert Problem.from_model(MODELS["fixed_factors"]()[0]).col_names == ("x[0]", "x[1]", "x[2]")
    m = MODELS["nested_blocks"]()[0]
    assert Problem.from_model(m).col_names[-1] == "site[2].imports"
    assert Problem.from_model(m.site[1]).row_names == ("site[1].meet",)


def test_an_indexed_component_gives_an_axis_in_the_order_of_its_set():
    m, draws = MODELS["storage"]()
    answer = BatchedModel(m).solve(draws)
    assert_array_equal(answer.primal(m.level).T, [answer.primal(m.level[t]) for t in m.hours])
    assert np.isnan(answer.dual(m.balance)[:, 0]).all()
    assert_array_equal(answer.dual(m.balance)[:, 4], answer.dual(m.balance[4]))
    m, draws = MODELS["farmer"]()
    assert_array_equal(BatchedModel(m).solve(draws).primal(m.acres), draws[1][1])


def test_batch_axes_broadcast_and_what_no_draw_touches_is_shared(problems):
    m, ((price, prices), (size, sizes), *_) = MODELS["storage"]()
    m.kept = 0.9
    batched = BatchedModel(m)
    grid = batched.solve(pyo.ComponentMap([(price, prices[:, None]), (size, sizes[:3])]))
    lp = problems[0]
    assert lp.c.shape[:-1] == (SIZE, 1) and lp.ub.shape[:-1] == (3,)
    assert (lp.A.ndim, lp.row_lb.ndim, lp.row_ub.ndim) == (2, 1, 1)
    one = batched.solve([(price, prices[4]), (size, sizes[2])])
    assert one.value.shape == () and grid.value[4, 2] == pytest.approx(one.value)
    assert batched.solve([(price, prices[:0])]).primal(m.level).shape == (0, 6)
    again = batched.solve([(price, prices[:, None]), (size, sizes[:3])], warm_start=grid)
    assert not again.result.nit.any()


def test_the_labels_of_tables_are_matched_to_the_index_set():
    m, ((cost, costs), (demand, demands)) = MODELS["transport"]()
    batched, days = BatchedModel(m), pd.Index(list("vwxyz"), name="day")
    wanted = batched.solve([(cost, costs), (demand, demands)]).value
    by_route = pd.DataFrame(costs, days, pd.MultiIndex.from_tuples(m.cost)).iloc[:, ::-1]
    by_market = pd.DataFrame(demands, days, [30, 10, 20]).iloc[::-1, [1, 2, 0]]
    for routes, markets in [
        (by_route, by_market),
        (by_route, by_market.rename(columns=str)),
        (by_route.set_axis([f"{p},{k}" for p, k in by_route], axis=1), demands),
        (pd.DataFrame(costs), pl.DataFrame(by_market[::-1].rename(columns=str).to_dict("list"))),
        (by_route, xr.DataArray(by_market.rename(columns=str)).T),
    ]:
        answer = batched.solve([(cost, routes), (demand, markets)])
        assert_allclose(answer.value, wanted)
    assert answer.result.to_frame(labels=True).index.equals(days)
    one = batched.solve([(cost, by_route.loc["w"]), (demand, by_market.loc["w"])])
    assert one.value == pytest.approx(wanted[1])
    some = batched.solve([(demand, by_market[[20]])]).value
    assert_allclose(some, batched.solve([(m.demand[20], by_market[20])]).value)


def test_pandas_own_numbering_is_a_label_only_if_it_is_the_index_set():
    for index_set, wanted in ([1, 0], 2 * 3 + 1 * 5), ([1, 2], 1 * 3 + 2 * 5):
        m = pyo.ConcreteModel()
        m.p, m.x = Mutable(index_set), pyo.Var(bounds=(1, 1))
        m.cost = pyo.Objective(expr=(m.p[index_set[0]] + 2 * m.p[index_set[1]]) * m.x)
        assert BatchedModel(m).solve([(m.p, pd.DataFrame([[3, 5]]))]).value == [wanted]


def small(**declared):
    m = pyo.ConcreteModel()
    m.p, m.x = Mutable(**declared), Positive(range(2))
    m.gain = pyo.Objective(expr=m.x[0] + 2 * m.x[1], sense=pyo.maximize)
    m.top = pyo.Constraint(expr=m.x[0] + m.x[1] <= 3 + m.p)
    return m


def test_the_model_is_left_as_it_was():
    m, draws = MODELS["farmer"]()
    m.pprint(before := io.StringIO())
    BatchedModel(m).solve(draws), Problem.from_model(m)
    m.pprint(after := io.StringIO())
    assert before.getvalue() == after.getvalue()


def test_each_call_reads_the_model_as_it_is():
    m = small()
    m.bonus = pyo.Expression(expr=m.x[0])
    m.gain.expr = m.bonus + 2 * m.x[1]
    batched = BatchedModel(m)
    first = batched.solve()
    for change in [
        lambda: m.p.set_value(2),
        lambda: m.x[1].setub(4),
        lambda: m.x[1].setub(m.p),
        lambda: m.x[0].fix(1),
        lambda: m.x[0].fix(2),
        m.x[0].unfix,
        lambda: m.bonus.set_value(5 * m.x[0]),
        lambda: m.add_component("cut", pyo.Constraint(expr=m.x[0] <= 1)),
        lambda: m.cut.set_value(m.x[0] <= 2),
        lambda: m.cut.deactivate(),
        lambda: setattr(m.x[0], "domain", pyo.UnitInterval),
        lambda: m.gain.set_sense(pyo.minimize),
    ]:
        before = batched.solve().value
        change()
        by_pyomo(m)
        assert before != batched.solve().value == pytest.approx(objective(m))
    assert first.primal(m.x).tolist() == [0, 4]


def test_new_values_need_no_compiling_and_single_draws_share_a_solver(solvers):
    m, draws = MODELS["storage"]()
    batched = BatchedModel(m)
    wanted = batched.solve(draws).value
    for k in range(SIZE):
        assign(draws, k)
        assert batched.solve().value == pytest.approx(wanted[k])
    assert len(solvers) == 1


def test_copies_and_pickles():
    m = small()
    batched = BatchedModel(m)
    answer = batched.solve([(m.p, [1, 2])])
    for duplicate in copy.deepcopy, lambda parts: pickle.loads(pickle.dumps(parts)):
        own, other, kept = duplicate((m, batched, answer))
        assert other.solve([(own.p, [3])]).value == [12]
        assert kept.primal(own.x[1]).tolist() == [4, 5]


@pytest.mark.parametrize(
    ("domain", "good", "bad"),
    [
        (pyo.Any, 1, np.nan),
        (pyo.NonNegativeReals, 0, -1e-3),
        (pyo.PositiveReals, 1e-9, 0),
        (pyo.NonNegativeIntegers, 2, 1.5),
        (pyo.NegativeIntegers, -2, 0),
        (pyo.Integers, -2, 0.5),
        (pyo.Binary, 1, 2),
        (pyo.Boolean, 1, 2),
        (pyo.PercentFraction, 1, 1.1),
        ([0.5, 2, "none"], 2, 1),
    ],
    ids=str,
)
def test_a_draw_outside_its_domain_is_invalid_alone(domain, good, bad):
    m = small(within=domain, initialize=good)
    assert good in m.p.domain and (bad != bad or bad not in m.p.domain)
    with pytest.warns(SolveWarning, match="1 of 3"):
        answer = BatchedModel(m).solve([(m.p, [good, bad, good])])
    assert answer.status.tolist() == [0, Status.INVALID_INPUT, 0]
    assert_allclose(answer.value[::2], 2 * (3 + good))
    with pytest.raises(ValueError, match="p is shared by the whole batch, and is"):
        BatchedModel(m).solve([(m.p, bad)])


@pytest.mark.parametrize("formula", [lambda p: 1 / p, lambda p: -pyo.log(p), lambda p: p**-1])
def test_a_draw_that_pyomo_could_not_evaluate_is_invalid_alone(formula):
    m = small()
    m.more = pyo.Constraint(expr=m.x[1] <= formula(m.p))
    with pytest.warns(SolveWarning):
        assert BatchedModel(m).solve([(m.p, [1, 0])]).status.tolist() == [0, Status.INVALID_INPUT]
    batched = BatchedModel(m)
    assert all(batched.solve([(m.p, p)]).result.success for p in (1, 0.5, 0.25))
    with pytest.raises(ValueError, match="NaN"):
        batched.solve([(m.p, 0)])


def test_an_infinite_draw_is_no_limit():
    m = small()
    m.x.setub(10)
    assert BatchedModel(m).solve([(m.p, [np.inf, 0])]).value.tolist() == [30, 6]


def test_choices_and_external_functions_follow_the_draws():
    m = small()
    m.mode, m.curve = pyo.Var(), pyo.ExternalFunction(lambda a, b: a * a + b)
    m.mode.fix(1)
    m.gain.expr = pyo.Expr_if(m.p >= 1, 3 * m.x[0] + 1, m.x[1]) + pyo.Expr_if(
        m.mode, m.x[1], -m.x[0]
    )
    within = pyo.Expr_if(pyo.inequality(0, m.p, 2, strict=True), 1, pyo.Expr_if(m.p == 2, 2, 3))
    m.more = pyo.Constraint(expr=within * m.x[0] + m.x[1] <= m.curve(m.p, m.mode))
    draws = [(m.p, np.array([0, 0.5, 1, 2, 3])), (m.mode, np.array([1, 0, 1, 0, 1]))]
    answer = BatchedModel(m).solve(draws)
    # The corners of {x >= 0, x0 + x1 <= 3 + p, within * x0 + x1 <= p * p + mode}, by hand.
    assert_allclose(answer.value, [2, 0.25, 7, 5, 11])
    for k in range(5):
        assign(draws, k)
        assert solve_batch(Problem.from_model(m)).fun == pytest.approx(answer.value[k])


def random_expression(rng, m, depth, is_linear):
    """A coefficient, or else linear in `m.x`."""
    if not depth:
        leaves = [m.x[0], m.x[1], m.x[2]] if is_linear else [m.p[0], m.p[1], m.held, m.rigid, 1.5]
        return leaves[rng.integers(len(leaves))]
    a, b = (random_expression(rng, m, rng.integers(depth), is_linear) for _ in range(2))
    k = random_expression(rng, m, rng.integers(depth), False)
    forms = [a + b, a - k, -a, k * a, a * k, a / (1 + k**2), sum([a, k, b, 2 * a]), a**1]
    forms += [pyo.Expr_if(m.held + k >= 2.5, a, b), m.named.add(len(m.named), a - b)]
    forms += [] if is_linear else [pyo.sin(a), abs(a) ** 0.5, 2 ** pyo.cos(a)]
    return forms[rng.integers(len(forms))]


@pytest.mark.parametrize("seed", range(5))
def test_any_linear_expression_has_the_value_that_pyomo_gives_it(seed):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.p, m.at, m.held, m.rigid = (
        Mutable(range(2)),
        Mutable(range(3)),
        pyo.Var(),
        pyo.Param(default=3),
    )
    m.x, m.y = pyo.Var(range(3), bounds=lambda m, j: (m.at[j], m.at[j])), pyo.Var(range(30))
    m.named = pyo.Expression(pyo.Any)
    m.held.fix(1)
    expressions = [random_expression(rng, m, 5, True) for _ in m.y]
    m.define = pyo.Constraint(range(30), rule=lambda m, k: m.y[k] == expressions[k])
    draws = [(part, rng.uniform(0.5, 2, (3, len(part)))) for part in (m.p, m.at)]
    draws.append((m.held, rng.uniform(0.5, 2, 3)))
    found = BatchedModel(m).solve(draws).primal(m.y)
    for k in range(3):
        assign([*draws, (m.x, draws[1][1])], k)
        wanted = list(map(pyo.value, expressions))
        assert_allclose(
            [found[k], solve_batch(Problem.from_model(m)).x[3:]], [wanted] * 2, 1e-9, 1e-9
        )


def test_a_model_with_units():
    pytest.importorskip("pint")
    m, u = pyo.ConcreteModel(), pyo.units
    m.hours, m.power = Mutable(units=u.h), Positive(units=u.W)
    m.meet = pyo.Constraint(expr=u.convert(m.power * m.hours, u.kWh) >= 3 * u.kWh)
    m.cost = pyo.Objective(expr=m.power / u.W)
    assert_allclose(BatchedModel(m).solve([(m.hours, [2, 3])]).value, [1500, 1000])
    assert_allclose(solve_batch(Problem.from_model(m)).fun, 3000)


def test_a_long_chain_of_named_expressions():
    m = small()
    m.chain = pyo.Expression(
        range(1500), rule=lambda m, t: m.p * m.chain[t - 1] + 1 if t else m.x[0]
    )
    m.gain.expr = m.chain[1499]
    assert BatchedModel(m).solve([(m.p, [1, 0])]).value.tolist() == [4 + 1499, 1]
    assert solve_batch(Problem.from_model(m)).fun == 4 + 1499


def test_float32_draws_keep_their_rounding_but_round_no_constant():
    m, masses = pyo.ConcreteModel(), np.random.default_rng(0).dirichlet(np.ones(3), 50)
    m.mass, m.x, m.t = Mutable(range(3)), Positive(range(3)), pyo.Var()
    m.each = pyo.Constraint(range(3), rule=lambda m, k: m.x[k] - 1e6 * m.mass[k] == 0)
    m.total = pyo.Constraint(expr=sum(m.x.values()) == 1e6)
    m.date = pyo.Constraint(expr=m.t == 1.7e9 + m.mass[0])
    narrow = masses.astype(np.float32)
    answer = BatchedModel(m).solve([(m.mass, narrow)])
    assert answer.result.success.all()
    assert_allclose(answer.primal(m.t) - 1.7e9, narrow[:, 0], atol=1e-6)
    assert all(BatchedModel(m).solve([(m.mass, one)]).result.success for one in narrow[:5])
    assert BatchedModel(m).solve([(m.mass, narrow.astype(float))]).result.success.mean() < 0.5


def refused():
    def adding(**parts):
        m = small()
        for name, make in parts.items():
            m.add_component(name, make(m))
        return m

    yield (
        r"nonlinear terms \(bent\)",
        adding(bent=lambda m: pyo.Constraint(expr=m.x[0] * m.x[1] <= 1)),
    )
    yield r"nonlinear terms \(bent\)", adding(bent=lambda m: pyo.Constraint(expr=abs(m.x[0]) <= 1))
    yield r"nonlinear terms \(bent\)", adding(bent=lambda m: pyo.Constraint(expr=1 / m.x[0] <= 1))
    yield (
        r"nonlinear terms \(bent\)",
        adding(bent=lambda m: pyo.Constraint(expr=pyo.Expr_if(m.x[0] >= 1, 1, 0) <= m.x[1])),
    )
    yield r"several active objectives \(gain, b\)", adding(b=lambda m: pyo.Objective(expr=m.x[0]))
    yield r"SOSConstraint \(s\)", adding(s=lambda m: pyo.SOSConstraint(var=m.x, sos=1))
    yield r"Disjunct", adding(d=lambda m: gdp.Disjunction(expr=[[m.x[0] == 0], [m.x[1] == 0]]))
    yield (
        r"LogicalConstraint \(rule\)",
        adding(b=lambda m: pyo.BooleanVar(), rule=lambda m: pyo.LogicalConstraint(expr=m.b)),
    )
    yield (
        r"DerivativeVar \(slope",
        adding(
            t=lambda m: dae.ContinuousSet(bounds=(0, 1)),
            y=lambda m: pyo.Var(m.t),
            slope=lambda m: dae.DerivativeVar(m.y),
        ),
    )
    yield "create_instance", pyo.AbstractModel()


@pytest.mark.parametrize("read", [BatchedModel, Problem.from_model])
@pytest.mark.parametrize(("cause", "m"), list(refused()))
def test_other_models_are_refused_by_name(read, cause, m):
    with pytest.raises(ValueError, match=cause):
        read(m)


def test_integers_are_refused_or_relaxed():
    m = small(initialize=0.5)
    m.x[1].domain = pyo.Binary
    for read in BatchedModel, Problem.from_model:
        with pytest.raises(ValueError, match=r"integer variables \(x\[1\]\); pass relax=True"):
            read(m)
    assert BatchedModel(m, relax=True).solve().value == 4.5
    assert solve_batch(Problem.from_model(m, relax=True)).fun == 4.5


def test_a_term_that_is_switched_off_may_be_nonlinear():
    m = small(initialize=0)
    m.gain.expr += 0 * m.x[0] ** 2 + m.x[1] ** 1
    assert BatchedModel(m).solve().value == 9
    m.gain.expr += m.p * m.x[0] ** 2
    assert solve_batch(Problem.from_model(m)).fun == 9
    with pytest.raises(ValueError, match=r"nonlinear terms \(gain\)"):
        BatchedModel(m)


def test_a_model_after_its_transformations():
    m = small()
    m.x.setub(3)
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.y = pyo.Var(m.t)
    m.slope = dae.DerivativeVar(m.y)
    m.decay = pyo.Constraint(m.t, rule=lambda m, t: m.slope[t] == m.x[0] - m.p * m.y[t])
    m.y[0].fix(1)
    m.either = gdp.Disjunction(expr=[[m.x[0] <= 1], [m.x[1] <= 0.5]])
    m.gain.expr += 3 * m.y[1]
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=4)
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    ours = BatchedModel(m, relax=True).solve().value
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(m)
    by_pyomo(m)
    assert ours == pytest.approx(objective(m))


def test_a_kernel_model():
    m = pmo.block()
    m.x = pmo.variable_list([pmo.variable(lb=0), pmo.variable(lb=0, ub=1)])
    m.p = pmo.parameter(4)
    m.top = pmo.constraint(m.x[0] + m.x[1] <= m.p)
    m.side = pmo.linear_constraint([m.x[0]], [2], ub=5)
    m.gain = pmo.objective(m.x[0] + 2 * m.x[1], sense=pmo.maximize)
    assert solve_batch(Problem.from_model(m)).fun == 4.5
    m.either = pmo.sos1(list(m.x))
    with pytest.raises(ValueError, match="either"):
        Problem.from_model(m)


def test_params_need_no_value_if_they_are_drawn():
    m = small(initialize=pyo.Param.NoValue)
    assert BatchedModel(m).solve([(m.p, [1])]).value == [8]
    with pytest.raises(ValueError, match="p has neither draws nor a value"):
        BatchedModel(m).solve()
    with pytest.raises(ValueError, match="p has no value"):
        Problem.from_model(m)


def test_draws_that_change_nothing_are_warned_of():
    m = small()
    m.spare = Mutable()
    with pytest.warns(UserWarning, match="draws of spare change nothing") as caught:
        assert BatchedModel(m).solve([(m.spare, [1, 2])]).value.tolist() == [8, 8]
    assert caught[0].filename == __file__


def test_bad_calls_name_their_cause():
    m, other = small(), small()
    m.rigid, m.several = pyo.Param([1, 2], initialize=3), Mutable(["a", "b"])
    m.off = pyo.Constraint(expr=m.x[0] <= 1)
    m.off.deactivate()
    m.gain.expr += m.several["a"]
    solve = BatchedModel(m).solve
    answer = solve()
    for kind, cause, call in [
        (TypeError, "ConcreteModel", lambda: BatchedModel(m.x)),
        (TypeError, r"Pyomo model; Problem.from_model", lambda: solve_batch(m)),
        (TypeError, "pairs", lambda: solve((m.p, [1, 2, 3]))),
        (TypeError, "mutable=True", lambda: solve([(m.rigid[1], [1])])),
        (ValueError, "rigid cannot be drawn.*mutable=True", lambda: solve([(m.rigid, [1, 2])])),
        (ValueError, r"x\[0\] cannot be drawn, as it is not fixed", lambda: solve([(m.x, [1, 2])])),
        (ValueError, "p is not in the model", lambda: solve([(other.p, [1])])),
        (ValueError, r"several must have shape \(..., 2\)", lambda: solve([(m.several, [1])])),
        (ValueError, "label 'c'", lambda: solve([(m.several, pd.Series({"a": 1, "c": 2}))])),
        (ValueError, "twice", lambda: solve([(m.several, [1, 2]), (m.several["a"], 1)])),
        (ValueError, "do not broadcast", lambda: solve([(m.p, [1, 2]), (m.several, [[1, 2]] * 3)])),
        (TypeError, "p must hold real", lambda: solve([(m.p, ["a"])])),
        (ValueError, "tol", lambda: solve(tol=5)),
        (TypeError, "a Var", lambda: answer.primal(m.top)),
        (ValueError, "not an active part", lambda: answer.dual(m.off)),
        (ValueError, "not an active part", lambda: answer.primal(other.x)),
    ]:
        with pytest.raises(kind, match=cause):
            call()
