"""Against CVXPY's own `solve`, by an interior-point solver that gets the model in another form."""

import copy
import pickle
import tracemalloc
import warnings

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from cvxpy.reductions.solvers.conic_solvers.scipy_conif import SCIPY
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import gpusimplex
from gpusimplex import SolveWarning, Status
from gpusimplex.cvxpy import BatchedProblem
from gpusimplex.interop.cvxpy.leaves import dense
from tests.interop.models import MODELS, SIZE

pytestmark = pytest.mark.filterwarnings("ignore:.*sparse CVXPY expression:RuntimeWarning")
STATUS = {"optimal": Status.OPTIMAL, "infeasible": Status.INFEASIBLE, "unbounded": Status.UNBOUNDED}
TIGHT = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}


@pytest.mark.parametrize("solver", ["numpy", "numba"])
@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_cvxpy(name, solver):
    problem, draws = MODELS[name]()
    answer = BatchedProblem(problem).solve(draws, backend=solver)
    assert answer.status.shape == (SIZE,) and answer.result.success.any()
    for k in range(SIZE):
        for parameter, values in draws.items():
            parameter.value = values[k].astype(float)
        problem.solve(cp.CLARABEL, canon_backend="SCIPY", **TIGHT)
        assert answer.status[k] == STATUS[problem.status]
        assert answer.value[k] == pytest.approx(problem.value, abs=1e-7)
        pairs = [(answer.primal(v), v, v.value) for v in problem.variables()]
        pairs += [(answer.dual(c), c, c.dual_value) for c in problem.constraints]
        for ours, part, theirs in pairs:
            assert ours.shape == (SIZE, *part.shape)
            if problem.status != "optimal":
                assert np.isnan(ours[k]).all()
            elif part.size:
                assert_allclose(ours[k], dense(theirs).reshape(part.shape), atol=1e-6)


@pytest.mark.parametrize("name", MODELS)
def test_single_draws_share_a_solver_and_agree_with_the_batch(name, solvers):
    problem, draws = MODELS[name]()
    draws = {parameter: values.astype(float) for parameter, values in draws.items()}
    batched = BatchedProblem(problem)
    whole = batched.solve(draws)
    ones = [batched.solve({p: values[k] for p, values in draws.items()}) for k in range(SIZE)]
    assert len(solvers) == 1 and [one.status for one in ones] == whole.status.tolist()
    assert_allclose([one.value for one in ones], whole.value, atol=1e-9)
    for variable in problem.variables():
        assert_allclose([one.primal(variable) for one in ones], whole.primal(variable), atol=1e-7)
    for row in problem.constraints:
        assert_allclose([one.dual(row) for one in ones], whole.dual(row), atol=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_any_parameter_may_be_a_constant(name):
    problem, draws = MODELS[name]()
    for kept in list(draws)[:2]:
        kept.value = draws[kept][0].astype(float)
        others = {parameter: values for parameter, values in draws.items() if parameter is not kept}
        ours = BatchedProblem(problem, parameters=others).solve(others)
        wanted = BatchedProblem(problem).solve(others)
        assert_allclose(ours.value, wanted.value, atol=1e-9)
        for variable in problem.variables():
            assert_allclose(ours.primal(variable), wanted.primal(variable), atol=1e-7)
        for row in problem.constraints:
            assert_allclose(ours.dual(row), wanted.dual(row), atol=1e-7)


def test_only_the_listed_parameters_must_be_dpp():
    share, price = cp.Parameter(name="share", pos=True, value=0.9), cp.Parameter(2, value=[1, 2])
    need = cp.Parameter(name="need")

    def built(share, price, need):
        x = cp.Variable(2, bounds=[0, share**2 * need])
        meet = cp.sum(x) / share >= need
        return cp.Problem(cp.Minimize(cp.exp(share) * price @ x), [meet]), x, meet

    problem, x, meet = built(share, price, need)
    with pytest.raises(ValueError, match=r"not DPP.*parameters="):
        BatchedProblem(problem)
    batched = BatchedProblem(problem, parameters=[need])
    for share.value in 0.9, 0.7:
        answer = batched.solve({need: [1, 2]})
        in_numbers, its_x, its_meet = built(share.value, price.value, 2)
        assert answer.value[1] == pytest.approx(in_numbers.solve(cp.CLARABEL, **TIGHT))
        assert_allclose(answer.primal(x)[1], its_x.value, atol=1e-7)
        assert_allclose(answer.dual(meet)[1], its_meet.dual_value, atol=1e-7)
    price.value = None
    for kind, cause, call in [
        (ValueError, "share is a constant", lambda: batched.solve({share: [1]})),
        (ValueError, "needs a value", lambda: BatchedProblem(problem, [need])),
        (ValueError, "not in the model", lambda: BatchedProblem(problem, [cp.Parameter()])),
        (TypeError, "must hold Parameters", lambda: BatchedProblem(problem, [x])),
    ]:
        with pytest.raises(kind, match=cause):
            call()


def test_tables_are_aligned_by_their_scenarios():
    x, price, need = cp.Variable(2), cp.Parameter(2), cp.Parameter()
    batched = BatchedProblem(cp.Problem(cp.Minimize(price @ x), [x >= need]))
    days = pd.Index(["mon", "tue", "wed"], name="day")
    prices, needs = pd.DataFrame([[1, 2], [3, 4], [5, 6]], days), pd.Series([1, 10, 100], days)
    answer = batched.solve({need: needs[::-1], price: prices})
    assert answer.result.to_frame(labels=True)["fun"].to_dict() == {
        "mon": 3,
        "tue": 70,
        "wed": 1100,
    }
    crossed = {price: xr.DataArray(prices), need: xr.DataArray([1, 2], dims="case")}
    assert batched.solve(crossed).value.tolist() == [[3, 6], [7, 14], [11, 22]]
    assert batched.solve({price: prices.loc["tue"], need: needs}).value.tolist() == [7, 70, 700]
    with pytest.warns(UserWarning, match="scenarios of .* do not agree"):
        batched.solve({price: prices, need: needs.rename({"mon": "sun"})})


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix])
def test_sparse_draws(kind):
    x, A = cp.Variable(2, nonneg=True), cp.Parameter((2, 2))
    batched = BatchedProblem(cp.Problem(cp.Maximize(cp.sum(x)), [A @ x <= 1]))
    one, two = kind(np.eye(2)), kind(np.diag([2, 4]))
    assert batched.solve({A: two}).value == 0.75
    assert batched.solve({A: (one, np.eye(2), two)}).value.tolist() == [2, 2, 0.75]
    assert batched.solve({A: [[one], [two]]}).value.tolist() == [[2], [0.75]]


def test_bounds_that_were_assigned_later_mean_what_they_do_to_cvxpy():
    top = cp.Parameter(value=5)
    for bounds, wanted in ([np.ones(2), np.full(2, 3)], 2), ([1, 3], 2), ([-2, top], 7):
        x = cp.Variable(2, bounds=[-1, 0.5])
        x.bounds = bounds
        problem = cp.Problem(cp.Maximize(x[0] - x[1]), [x <= 20 + top])
        assert BatchedProblem(problem).solve().value == wanted
        assert problem.solve(cp.CLARABEL) == pytest.approx(wanted)
    x = cp.Variable(name="x")
    x.bounds = [0, 1]
    problem = cp.Problem(cp.Maximize(x), [x <= 20])
    with pytest.warns(UserWarning, match="bounds of x were assigned after"):
        assert BatchedProblem(problem).solve().value == pytest.approx(problem.solve())


def test_options_may_change_between_single_draws():
    problem, _, p = small()
    batched = BatchedProblem(problem)
    first = batched.solve({p: [0, 1]}, backend="numpy")
    second = batched.solve({p: [1, 1]}, backend="numba", ranging=True)
    third = batched.solve({p: [2, 1]}, warm_start=second)
    assert [answer.value for answer in (first, second, third)] == [11, 12, 13]
    assert (first.result.backend, second.result.backend) == ("numpy", "numba")
    assert second.result.cost_range.shape == (2, 2)


def test_copies_and_pickles():
    problem, x, p = small()
    batched = BatchedProblem(problem)
    answer = batched.solve({p: [0, 1]})
    own, variable, other, kept = pickle.loads(pickle.dumps((p, x, batched, answer)))
    assert other.solve({own: [1, 1]}).value == copy.copy(batched).solve({p: [1, 1]}).value == 12
    assert kept.primal(variable).tolist() == [3, 4]


def small(**attributes):
    x, p = cp.Variable(2, nonneg=True), cp.Parameter(2, name="p", **attributes)
    return cp.Problem(cp.Maximize(x[0] + 2 * x[1]), [x <= 3 + p]), x, p


def test_batch_axes_broadcast_and_what_no_draw_touches_is_shared(problems):
    problem, draws = MODELS["diet"]()
    (price, prices), (need, needs) = draws.items()
    batched = BatchedProblem(problem)
    grid = batched.solve({price: prices[:, None], need: needs[:4]})
    lp = problems[0]
    assert lp.c.shape[:-1] == (SIZE, 1) and lp.row_ub.shape[:-1] == (4,)
    assert (lp.A.ndim, lp.row_lb.ndim, lp.lb.ndim, lp.ub.ndim) == (2, 1, 1, 1)
    one = batched.solve({price: prices[5], need: needs[2]})
    assert one.value.shape == () and grid.value[5, 2] == pytest.approx(one.value)
    assert_allclose(grid.dual(problem.constraints[0])[5, 2], one.dual(problem.constraints[0]))
    none = batched.solve({price: prices[:0], need: needs[0]})
    assert none.primal(problem.variables()[0]).shape == (0, 6)
    view = batched.solve({price: np.broadcast_to(prices[5], (3, 6)), need: needs[2]})
    assert_allclose(view.value, [one.value] * 3)


def test_a_scalar_variable_of_one_draw_is_a_scalar():
    problem, draws = MODELS["scalars_and_a_kept_value"]()
    answer = BatchedProblem(problem).solve(dict.fromkeys(draws, 1.5))
    assert answer.primal(problem.variables()[0]) == pytest.approx(0.3)
    assert answer.dual(problem.constraints[1]) == 0


def test_the_model_is_left_as_it_was_and_values_are_read_at_each_call():
    problem, x, p = small()
    batched = BatchedProblem(problem)
    assert p.value is None and x.value is None and problem.status is None
    for value in (1, 2):
        p.value = np.full(2, value)
        assert batched.solve().value == 3 * (3 + value)
    assert problem.solve() == pytest.approx(15)
    assert BatchedProblem(problem).solve({p: [[0, 0]]}).value == [9]
    assert_allclose([p.value, x.value], [[2, 2], [5, 5]], rtol=1e-6)


def test_simple_rows_become_bounds_unless_rounding_could_cross_them():
    x, low, high = cp.Variable(), cp.Parameter(2), cp.Parameter()
    fixed = BatchedProblem(cp.Problem(cp.Minimize(x), [x >= 1, x <= 2])).solve()
    assert fixed.result.row_duals.size == 0 and fixed.value == 1
    batched = BatchedProblem(cp.Problem(cp.Minimize(x), [x >= cp.sum(low), x <= high]))
    answer = batched.solve({low: [0.1, 0.2], high: [0.3, 0.2]})
    assert answer.status.tolist() == [Status.OPTIMAL, Status.INFEASIBLE]


def test_a_constraint_that_is_listed_twice_has_its_whole_dual():
    x = cp.Variable(2, nonneg=True)
    row = cp.sum(x) >= 1
    assert BatchedProblem(cp.Problem(cp.Minimize([2, 3] @ x), [row, row])).solve().dual(row) == 2


def test_an_infinite_draw_is_no_limit():
    problem, _, p = small()
    problem = cp.Problem(problem.objective, [*problem.constraints, problem.objective.expr <= 50])
    assert_allclose(BatchedProblem(problem).solve({p: [[np.inf, 0], [0, 0]]}).value, [50, 9])


@pytest.mark.parametrize(
    ("attributes", "good", "bad"),
    [
        ({}, [1, 1], [np.nan, 1]),
        ({"nonneg": True}, [-1e-12, 1], [1, -1e-3]),
        ({"neg": True}, [-1, -1], [1, -1]),
        ({"bounds": [0, np.array([1, 2])]}, [1, 2], [2, 1]),
        ({"integer": True, "nonneg": True}, [1, 2], [1, 1.5]),
        ({"integer": [(1,)]}, [0.5, 2], [1, 1.5]),
        ({"boolean": True}, [1, 0], [2, 0]),
    ],
)
def test_a_draw_that_breaks_an_attribute_is_invalid_alone(attributes, good, bad):
    problem, x, p = small(**attributes)
    batched = BatchedProblem(problem)
    with pytest.warns(SolveWarning, match="1 of 3 .* at index 1"):
        answer = batched.solve({p: [good, bad, good]})
    assert answer.status.tolist() == [0, Status.INVALID_INPUT, 0]
    assert_allclose(answer.primal(x), np.array([good, [np.nan] * 2, good]) + 3)
    with pytest.warns(SolveWarning):
        assert batched.solve({p: [bad]}).status == [Status.INVALID_INPUT]
    with pytest.raises(ValueError, match="p is shared by the whole batch, and not"):
        batched.solve({p: bad})


def test_a_draw_that_breaks_a_structure_is_invalid_alone():
    problem, draws = MODELS["structured_parameters"]()
    S, D, P, Q = draws.values()
    S[0, 2, 1] += 1
    D[1, 0, 1] = P[2, 1, 1] = 1
    Q[3] = -Q[3]
    Q[4, 0, 0] = np.nan
    with pytest.warns(SolveWarning):
        assert BatchedProblem(problem).solve(draws).status.tolist() == [5, 5, 5, 5, 5, 0]


def test_a_broken_draw_spoils_only_its_line_of_a_grid():
    problem, draws = MODELS["storage"]()
    (price, prices), (start, _) = draws.items()
    with pytest.warns(SolveWarning):
        answer = BatchedProblem(problem).solve({price: prices[[0] * 300], start: [[1], [-1]]})
    assert_array_equal(answer.status, [[0] * 300, [5] * 300])


def test_float32_draws_reach_the_solver_as_such_but_round_no_constant(monkeypatch):
    x, p, seen = cp.Variable(2), cp.Parameter(2), []
    batched = BatchedProblem(cp.Problem(cp.Minimize(cp.sum(x)), [x >= p + np.array([0, 1.7e9])]))
    vary = gpusimplex.Problem.vary
    monkeypatch.setattr(gpusimplex.Problem, "vary", lambda s, **k: seen.append(k) or vary(s, **k))
    draws = np.array([[0.1, 0.25], [0.3, 0.5]], np.float32)
    assert_array_equal(batched.solve({p: draws}).primal(x), draws + np.array([0, 1.7e9]))
    assert [samples.dtype for samples in seen[0]["lb"].values()] == [np.float32, np.float64]


def test_a_parameter_in_the_matrix_is_solved_within_the_working_memory():
    rng, x, t, top = np.random.default_rng(0), cp.Variable(30), cp.Parameter(), cp.Parameter()
    rows = [rng.random((30, 30)) @ x <= top, t * x[0] + x[1] <= 0.01, x >= 0]
    batched = BatchedProblem(cp.Problem(cp.Maximize(cp.sum(x)), rows))
    draws = {t: rng.random((100, 1)), top: np.linspace(-0.1, 1, 30)}
    draws[t][70] = np.nan
    with pytest.warns(SolveWarning):
        whole = batched.solve(draws, ranging=True)
    tracemalloc.start()
    with warnings.catch_warnings(record=True, action="always") as caught:
        batched.solve(draws, working_memory=2**21)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.4 * 8 * 3000 * 31 * 30
    assert len(caught) == 1 and "30 of 3,000" in str(caught[0].message)
    with pytest.warns(SolveWarning, match=r"\(70, 0\)"):
        sliced = batched.solve(draws, working_memory=2**23, ranging=True, warm_start=whole)
    assert sliced.result.nit[whole.result.success].max() == 0
    for name in ("status", "fun", "x", "row_duals", "cost_range"):
        assert_allclose(getattr(sliced.result, name), getattr(whole.result, name), atol=1e-8)
    assert_array_equal(np.isnan(sliced.result.dual_ray).all(-1), whole.status != Status.INFEASIBLE)


def refused():
    x, p, q = cp.Variable(2, name="x"), cp.Parameter(name="p"), cp.Parameter(name="q")
    total = cp.Minimize(cp.sum(x))
    yield "not DPP.*p . q", cp.Minimize(p * q * x[0]), []
    yield "not an LP.*DCP", cp.Maximize(cp.norm1(x)), []
    yield "not an LP.*minimize", cp.Minimize(cp.sum_squares(x)), []
    yield "not an LP.*<= p", total, [cp.norm2(x) <= p]
    yield "not an LP.*Parameters", total, [x >= cp.exp(p)]
    yield "not an LP.*S", cp.Minimize(cp.trace(cp.Variable((2, 2), "S", PSD=True))), []
    yield "integer.* k ", cp.Minimize(cp.Variable(name="k", integer=True)), []
    yield "integer.* k ", cp.Minimize(cp.sum(cp.Variable(2, name="k", boolean=[(0,)]))), []
    yield "integer", total, [cp.FiniteSet(x, [1, 2])]
    yield "complex", cp.Minimize(cp.real(cp.Variable(complex=True))), []
    yield "CallbackParam", total, [x >= cp.CallbackParam(lambda: 1.0)]
    yield "no variables", cp.Minimize(p), []


@pytest.mark.parametrize(("cause", "objective", "constraints"), list(refused()))
def test_other_models_are_refused_with_the_cause(cause, objective, constraints):
    problem = cp.Problem(objective, constraints)
    with pytest.raises(ValueError, match=cause):
        BatchedProblem(problem)
    assert all(p.value is None for p in problem.parameters() if type(p) is cp.Parameter)


def test_bounds_that_are_attributes_take_no_rows(problems):
    problem, draws = MODELS["parameters_as_bounds"]()
    BatchedProblem(problem).solve(draws)
    assert (problems[0].num_rows, problems[0].num_cols) == (1, 6)


def test_bad_calls_name_their_cause():
    problem, x, p = small()
    batched = BatchedProblem(problem)
    answer = batched.solve({p: [0, 0]})
    diet, draws = MODELS["diet"]()
    uneven = {key: values[: 2 + k] for k, (key, values) in enumerate(draws.items())}
    for kind, cause, call in [
        (TypeError, "cvxpy.Problem", lambda: BatchedProblem(x)),
        (TypeError, "CVXPY model.*BatchedProblem", lambda: gpusimplex.solve_batch(problem)),
        (TypeError, "must map", lambda: batched.solve([1, 2])),
        (TypeError, "must be Parameters", lambda: batched.solve({"p": [1, 2]})),
        (TypeError, "p must hold real", lambda: batched.solve({p: ["a", "b"]})),
        (ValueError, "not in the model", lambda: batched.solve({cp.Parameter(): 1})),
        (ValueError, "p has neither", batched.solve),
        (ValueError, r"p must have shape \(..., 2\)", lambda: batched.solve({p: np.ones((2, 5))})),
        (ValueError, "do not broadcast", lambda: BatchedProblem(diet).solve(uneven)),
        (ValueError, "tol", lambda: batched.solve({p: [0, 0]}, tol=5)),
        (TypeError, "a Variable", lambda: answer.primal(2 * x)),
        (ValueError, "not in the model", lambda: answer.dual(x >= 0)),
    ]:
        with pytest.raises(kind, match=cause):
            call()


def reverse_parameters(data):
    columns = data["param_prob"].param_id_to_col
    keys = [parameter.id for parameter in data["param_prob"].parameters]
    columns.update(zip(keys, (1, 0), strict=True))


CHANGES = {
    "sign": lambda data: setattr(data["param_prob"], "A", -data["param_prob"].A),
    "costs": lambda data: setattr(data["param_prob"], "q", 2 * data["param_prob"].q),
    "layout": lambda data: setattr(data["param_prob"], "q", data["param_prob"].q.T),
    "renamed": lambda data: delattr(data["param_prob"], "var_id_to_col"),
    "bounds": lambda data: data.update(lower_bounds=np.zeros(13)),
    "cones": lambda data: setattr(data["param_prob"], "dir_cones", ["nonneg"]),
    "new key": lambda data: data.update(cones=["nonneg"]),
    "variables": lambda data: data["param_prob"].__dict__.update(var_id_to_col={}),
    "rows": lambda data: data["param_prob"].__dict__.update(
        constraints=data["param_prob"].constraints[::-1]
    ),
    "parameters": reverse_parameters,
}


@pytest.mark.parametrize("change", CHANGES)
def test_other_internals_give_an_error_and_never_a_model(change, monkeypatch):
    apply = SCIPY.apply

    def changed(self, program):
        data, inverse = apply(self, program)
        CHANGES[change](data)
        return data, inverse

    problem, _ = MODELS["storage"]()
    monkeypatch.setattr(SCIPY, "apply", changed)
    with pytest.raises(RuntimeError, match=f"CVXPY {cp.__version__} does not compile"):
        BatchedProblem(problem)
