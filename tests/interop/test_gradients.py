"""What PyTorch and JAX must both do. The truth is central differences of HiGHS's answers."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import gpusimplex
from gpusimplex import SolveWarning, Status
from gpusimplex.analysis import gradients
from tests.interop.frameworks import FRAMEWORKS, random_lps
from tests.interop.test_plain_tensors import BFLOAT16, COSTS, SUMS, masses

NAMES = list(random_lps())
MIX = np.array([0.3, -1.0, 0.7, 2.0, -0.4, 1.1])


@pytest.fixture(params=FRAMEWORKS)
def fw(request):
    return FRAMEWORKS[request.param]


@pytest.fixture
def calls(monkeypatch):
    """The arguments of each call of the solver that has members."""
    seen = []

    def spy(c, **arguments):
        if c.size:
            seen.append({"c": c, **arguments})
        return gpusimplex.solve_batch(c, **arguments)

    monkeypatch.setattr(gpusimplex.solve, "solve_batch", spy)
    return seen


def loss_of(fw, **options):
    def loss(data):
        s = fw.solve(**data, **options)
        return (s.fun + (s.x * mix).sum(-1)).sum()

    mix = fw.array(MIX)
    return loss


def assert_same(found, wanted, **tolerances):
    for name, values in wanted.items():
        assert found[name].shape == values.shape, name
        assert_allclose(found[name], values, err_msg=name, **{"atol": 1e-10} | tolerances)


def by_highs(member, sense):
    rows = {name: member[name] for name in ("A_ub", "b_ub", "A_eq", "b_eq")}
    found = linprog(sense * member["c"], **rows, bounds=np.c_[member["lb"], member["ub"]])
    return np.r_[sense * found.fun, found.x]


@cache
def central_differences(seed, maximize, step=1e-6):
    """Of `fun` and then `x`, by each entry of each array."""
    member, slopes = random_lps(seed=seed), {}
    for name, array in member.items():
        moves = step * np.eye(array.size).reshape(-1, *array.shape)
        ends = [
            [by_highs(member | {name: array + way * move}, 1 - 2 * maximize) for move in moves]
            for way in (1, -1)
        ]
        slopes[name] = (np.subtract(*ends) / (2 * step)).T.reshape(-1, *array.shape)
    return slopes


@pytest.mark.parametrize("maximize", [False, True])
def test_every_derivative_of_fun_and_x_is_a_central_difference(fw, maximize):
    reached = set()
    for seed in range(4):
        data, wanted = fw.arrays(random_lps(seed=seed)), central_differences(seed, maximize)
        by_fun, by_x = fw.jacrev(lambda d: fw.solve(**d, maximize=maximize)[1:3])(data)
        assert_same(by_fun, {name: slopes[0] for name, slopes in wanted.items()}, atol=1e-6)
        assert_same(by_x, {name: slopes[1:] for name, slopes in wanted.items()}, atol=1e-5)
        assert not by_x["c"].any()
        reached |= {name for name in NAMES if by_x[name].any()}
    assert reached == set(NAMES) - {"c"}


@pytest.mark.parametrize("solver", ["numpy", "numba"])
def test_the_fields_are_those_of_the_solver(fw, solver):
    data = random_lps(2, 3, shared=["A_ub", "lb"])
    found, wanted = fw.solve(**fw.arrays(data), backend=solver), gpusimplex.solve_batch(**data)
    for name in ("status", "fun", "x", "row_duals", "reduced_costs", "basis"):
        assert type(getattr(found, name)) is type(fw.array(MIX))
        assert_allclose(
            np.asarray(getattr(found, name)), getattr(wanted, name), 0, 1e-9, strict=True
        )


@pytest.mark.parametrize("shared", [["A_ub", "A_eq"], ["A_eq", "c", "b_ub", "lb"], NAMES[1:]])
def test_a_shared_array_gets_the_sum_over_its_members(fw, shared, monkeypatch):
    monkeypatch.setattr(gradients, "_GROUP_BYTES", 20_000)  # several groups
    data, grad = random_lps(3, 5, shared=shared), fw.grad(loss_of(fw))
    data["b_eq"] = data["b_eq"] * np.ones((3, 1, 1)) if "b_eq" in shared else data["b_eq"][0]
    data["ub"] = (data["ub"] * np.ones((3, 5, 1)))[:, :1]
    wanted = {name: np.zeros(array.shape) for name, array in data.items()}
    for index in np.ndindex(3, 5):
        own = {}
        for name, array in data.items():
            batch = array.shape[: array.ndim - 1 - name.startswith("A")]
            own[name] = tuple(k % n for k, n in zip(index[2 - len(batch) :], batch, strict=True))
        for name, part in grad(fw.arrays({k: data[k][own[k]] for k in NAMES})).items():
            wanted[name][own[name]] += np.asarray(part)
    assert_same(grad(fw.arrays(data)), wanted)


@pytest.mark.parametrize("compiled", [False, True])
def test_a_mapped_batch_is_one_call_that_keeps_shared_arrays_shared(fw, compiled, calls):
    data, loss = fw.arrays(random_lps(5, shared=["A_ub", "A_eq", "ub"])), loss_of(fw, tol=1e-8)
    axes = ({name: None if name in ("A_ub", "A_eq", "ub") else 0 for name in NAMES},)
    jit, wanted = fw.jit if compiled else lambda f: f, fw.grad(loss)(data)
    assert_same(jit(fw.grad(lambda d: fw.vmap(loss, axes)(d).sum()))(data), wanted)
    each = jit(fw.vmap(fw.grad(loss), axes))(data)
    assert_same({k: each[k] if axes[0][k] == 0 else each[k].sum(0) for k in NAMES}, wanted)
    assert [(call["c"].shape, call["A_ub"].shape) for call in calls] == [((5, 6), (1, 4, 6))] * 3


def test_maps_nest_over_any_axis_of_a_batch(fw, calls):
    data = random_lps(3, shared=NAMES[1:])
    sides = np.random.default_rng(0).uniform(0.3, 1, (4, 2))
    tops = np.array([0.5, 0.7, 0.9, 1.1, 1.3])

    def fun(b_ub, ub):
        return fw.solve(**data | {"b_ub": b_ub, "ub": ub}).fun

    found = fw.vmap(fw.vmap(fun, (1, None)), (None, 0))(fw.array(sides), fw.array(tops))
    grid = {"b_ub": sides.T[:, None], "ub": tops[:, None, None, None] * np.ones(6)}
    assert_allclose(found, gpusimplex.solve_batch(**data | grid).fun)
    assert len(calls) == 1


def test_float32_reaches_the_solver_and_comes_back(fw, calls):
    narrow = {name: array.astype(np.float32) for name, array in random_lps(8).items()}
    found = fw.grad(loss_of(fw))(fw.arrays(narrow))
    assert {calls[0][name].dtype for name in NAMES} == {np.dtype(np.float32)}
    assert {np.asarray(a).dtype for a in found.values()} == {np.dtype(np.float32)}
    wide = {name: array.astype(float) for name, array in narrow.items()}
    assert_same(found, fw.grad(loss_of(fw))(fw.arrays(wide)), rtol=1e-4, atol=1e-5)
    assert np.asarray(fw.solve(**wide | {"c": fw.array(narrow["c"])}).x).dtype == np.float32
    mixed = fw.arrays(wide | {"A_ub": narrow["A_ub"]})
    assert np.asarray(fw.solve(**mixed).x).dtype == float and calls[-1]["A_ub"].dtype == np.float32
    assert np.asarray(fw.grad(loss_of(fw))(mixed)["A_ub"]).dtype == np.float32


@pytest.mark.parametrize("name", FRAMEWORKS)
def test_bfloat16_keeps_its_rounding(name):
    fw, (A, b) = FRAMEWORKS[name], map(BFLOAT16[name], (SUMS, masses()))
    assert not fw.solve(COSTS, A_eq=A, b_eq=b).status.any()

    def first(A, b):
        return fw.solve([1], A, b, maximize=True).x.sum()

    by_A = fw.grad(first)(*map(BFLOAT16[name], (np.array([[2.0]]), np.array([4.0]))))
    assert by_A.dtype == A.dtype and by_A.tolist() == [[-1]]


@pytest.mark.filterwarnings("ignore::gpusimplex.SolveWarning")
def test_members_without_an_optimum_give_zero_and_spoil_nothing(fw):
    data = random_lps(5, shared=["A_ub", "A_eq", "b_eq"])
    data["b_ub"][1] = -100
    data["b_ub"][2], data["lb"][2], data["ub"][2] = np.inf, -np.inf, np.inf
    data["c"][3, 0] = np.nan
    assert fw.solve(**fw.arrays(data)).status.tolist() == [0, 2, 3, 5, 0]

    def loss(data):  # whose gradient is NaN or infinite for those members
        s = fw.solve(**data)
        return (s.fun**2).sum() + (s.x**2).sum()

    found = {name: np.asarray(a) for name, a in fw.grad(loss)(fw.arrays(data)).items()}
    own = [name for name in NAMES if len(data[name]) == 5]
    assert not any(found[name][1:4].any() for name in own)
    wanted = fw.grad(loss)(fw.arrays(data | {name: data[name][::4] for name in own}))
    assert_same(found | {name: found[name][::4] for name in own}, wanted)


@pytest.mark.parametrize("maximize", [False, True])
def test_a_fixed_variable_credits_the_bound_that_holds_it(fw, maximize):
    data = fw.arrays({"c": [2.0, -3.0], "lb": [1.0, 1.0], "ub": [1.0, 1.0]})
    found = fw.grad(lambda d: fw.solve(**d, maximize=maximize).fun)(data)
    sides = [[2, 0], [0, -3]]
    assert [found["lb"].tolist(), found["ub"].tolist()] == (sides[::-1] if maximize else sides)


def test_repeated_rows_together_get_the_gradient_of_one(fw):
    data, grad = random_lps(6), fw.grad(loss_of(fw))
    rows = NAMES[1:5]
    found = grad(fw.arrays(data | {name: np.concatenate([data[name]] * 2, 1) for name in rows}))
    halves = {name: sum(np.split(np.asarray(found[name]), 2, 1)) for name in rows}
    assert_same(found | halves, grad(fw.arrays(data)), atol=1e-8)


def test_units_do_not_matter(fw):
    data, grad = random_lps(20), fw.grad(loss_of(fw))
    unit = np.array([1e-7, 1, 1e8, 1e3])
    scaled = data | {"A_ub": unit[:, None] * data["A_ub"], "b_ub": unit * data["b_ub"]}
    found = np.asarray(grad(fw.arrays(scaled))["b_ub"])
    assert_allclose(found * unit, grad(fw.arrays(data))["b_ub"], atol=1e-9)


def test_scalars_lists_integers_and_absent_rows(fw):
    def total(top):
        return fw.solve([1, 2], ub=top, maximize=np.True_, threads=np.int64(1)).fun

    assert fw.grad(total)(fw.array(np.array(2.0))) == 3
    assert fw.solve(fw.array([1, 1]), [[-1, 0]], 2, lb=[None, 3]).x.tolist() == [-2, 3]
    none = fw.arrays(random_lps(0, shared=["A_ub"]))
    assert fw.solve(**none).x.shape == (0, 6)
    assert_array_equal(fw.grad(loss_of(fw))(none)["A_ub"], np.zeros((4, 6)))


@pytest.mark.filterwarnings("ignore::gpusimplex.SolveWarning")
def test_a_warm_start_saves_the_pivots(fw):
    data = fw.arrays(random_lps(4))
    first = fw.solve(**data)
    assert (fw.solve(**data, max_iter=0).status == int(Status.ITERATION_LIMIT)).all()
    assert_allclose(fw.solve(**data, max_iter=0, warm_start=first).fun, first.fun)
    one = {name: array[0] for name, array in data.items()}
    found = fw.vmap(lambda basis: fw.solve(**one, warm_start=basis).fun)(first.basis)
    assert_allclose(found, [first.fun[0]] * 4)


def test_what_is_not_differentiable_says_so(fw):
    data = fw.arrays(random_lps())

    def fun(b_ub):
        return fw.solve(**data | {"b_ub": b_ub}).fun

    with pytest.raises(NotImplementedError, match="first derivatives only"):
        fw.jacrev(fw.grad(fun))(data["b_ub"])
    with pytest.raises((NotImplementedError, TypeError), match="jvp"):
        fw.jacfwd(fun)(data["b_ub"])


@pytest.mark.parametrize(
    ("change", "kind", "cause"),
    [
        ({"c": 1.0}, ValueError, "c must have shape"),
        ({"A_ub": np.ones((4, 5))}, ValueError, r"A_ub must have shape \(..., m, 6\)"),
        ({"b_ub": np.ones((4, 1))}, ValueError, "b_ub must be a scalar or"),
        ({"b_eq": None}, ValueError, "both A_eq and b_eq"),
        ({"lb": np.zeros((2, 6))}, ValueError, r"do not broadcast: c has \(3,\)"),
        ({"ub": ["a"] * 6}, TypeError, "ub must hold real"),
        ({"c": np.ones(6) * 1j}, TypeError, "c must hold real"),
        ({"bounds": (0, 1)}, TypeError, "does not take bounds"),
        ({"maximize": 1}, TypeError, "maximize must be True or False"),
        ({"tol": 2.0}, ValueError, "tol must be from"),
        ({"tol": float("nan")}, ValueError, "tol must be"),
        ({"tol": [1e-7]}, TypeError, "tol must be a plain"),
        ({"warm_start": np.ones((2, 12))}, ValueError, "warm_start must have"),
    ],
)
def test_bad_calls_name_their_cause(fw, change, kind, cause):
    with pytest.raises(kind, match=cause):
        fw.solve(**fw.arrays(random_lps(3)) | change)


def test_a_singular_basis_warns_and_costs_the_others_nothing():
    A, basis = np.array([[[0.0, 2.0]]]), np.array([[1, 0, 2], [0, 1, 2]])
    with pytest.warns(SolveWarning, match="1 members have a singular basis"):
        found = gradients.adjoint(A, A[:, :0], np.zeros(2), basis, np.ones((2, 2)))
    assert found.tolist() == [[0, 0, 0], [1, 0, 0.5]]


@pytest.mark.parametrize("name", ["cvxpy", "pyomo", "torch", "jax"])
def test_a_library_is_needed_only_by_its_module(name):
    program = (
        "import sys, gpusimplex; assert not {'cvxpy', 'pyomo', 'torch', 'jax'} & set(sys.modules);"
        f"sys.modules['{name}'] = None; import gpusimplex.{name}"
    )
    error = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert f"install the extra {name}" in error.splitlines()[-1]
