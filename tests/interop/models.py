"""CVXPY models. Each returns its problem and draws, which are random enough for unique answers."""

import cvxpy as cp
import numpy as np
from scipy import sparse

SIZE = 6
MODELS = {}


def model(build):
    def seeded():
        rng = np.random.default_rng(list(build.__name__.encode()))
        objective, constraints, ranges = build(rng)
        draws = {
            p: rng.uniform(*how, (SIZE, *p.shape)) if isinstance(how, tuple) else how
            for p, how in ranges.items()
        }
        return cp.Problem(objective, constraints), draws

    MODELS[build.__name__] = seeded
    return seeded


@model
def diet(rng):
    x, price, need = cp.Variable(6, nonneg=True), cp.Parameter(6), cp.Parameter(4)
    return cp.Minimize(price @ x), [rng.random((4, 6)) @ x >= need], {price: (1, 2), need: (1, 2)}


@model
def production_with_a_constant_term(rng):
    x, stock, rent = cp.Variable(5), cp.Parameter(3), cp.Parameter()
    rows = [rng.random((3, 5)) @ x <= stock, x >= 0, x <= 1.5]
    return cp.Maximize(rng.random(5) @ x - 2 * rent + 7), rows, {stock: (1, 3), rent: (0, 9)}


@model
def transport(rng):
    X, cost, demand = cp.Variable((3, 4), nonneg=True), cp.Parameter((3, 4)), cp.Parameter(4)
    rows = [cp.sum(X, axis=0) == demand, cp.sum(X, axis=1) <= [3, 2.5, 4]]
    return cp.Minimize(cp.sum(cp.multiply(cost, X))), rows, {cost: (1, 5), demand: (1, 2)}


@model
def matrix_constraints(rng):
    X, floor = cp.Variable((2, 3)), cp.Parameter((2, 3))
    rows = [floor <= X, X @ rng.random((3, 2)) <= 4 + rng.random((2, 2)), X <= 3]
    return cp.Maximize(cp.sum(cp.multiply(rng.normal(size=(2, 3)), X))), rows, {floor: (-1, 1)}


@model
def three_axes(rng):
    X, cap = cp.Variable((2, 3, 2), nonneg=True), cp.Parameter((2, 3, 2))
    rows = [cap >= X, cp.sum(X, axis=1) <= 2.2]
    return cp.Maximize(cp.sum(cp.multiply(rng.random(X.shape), X))), rows, {cap: (0.5, 1.5)}


@model
def whole_matrix_drawn(rng):
    x, A = cp.Variable(4, nonneg=True), cp.Parameter((3, 4))
    return cp.Maximize(rng.random(4) @ x), [A @ x <= 1], {A: (0.1, 1)}


@model
def one_parameter_everywhere(rng):
    x, t = cp.Variable(3, nonneg=True), cp.Parameter()
    rows = [t * x[0] + x[1] + 2 * x[2] == 3 * t + 1, x[0] - (1 + t) * x[1] <= 0.3, x[2] <= t]
    return cp.Minimize(x[0] + 3 * t * x[1] + x[2] - t), rows, {t: (0.5, 2)}


@model
def storage(rng):
    flow, level = cp.Variable(6, bounds=[-1, 1.1]), cp.Variable(7, bounds=[0, 2.37])
    price, start = cp.Parameter(6), cp.Parameter(nonneg=True)
    rows = [level[0] == start, level[1:] == 0.97 * level[:-1] + flow]
    return cp.Minimize(price @ flow), rows, {price: (1, 9), start: (0.1, 2)}


@model
def parameters_as_bounds(rng):
    low, high = cp.Parameter(4), cp.Parameter()
    x, y = cp.Variable(4, bounds=[low, 2 * high + 1]), cp.Variable(2, nonneg=True)
    objective = cp.Maximize(rng.normal(size=4) @ x - y[0] - 2 * y[1])
    return objective, [cp.sum(x) + cp.sum(y) == 3], {low: (-1, 0), high: (0, 1)}


@model
def matrix_of_bounds(rng):
    top = cp.Parameter((2, 3))
    X = cp.Variable((2, 3), nonneg=True, bounds=[0, top])
    return cp.Maximize(cp.sum(cp.multiply(rng.random((2, 3)), X))), [cp.sum(X) <= 4], {top: (0, 2)}


@model
def array_bounds_and_nonpos(rng):
    X = cp.Variable((2, 2), bounds=[-rng.random((2, 2)), np.array([[1, np.inf], [2, 3]])])
    y, p = cp.Variable(nonpos=True), cp.Parameter(nonpos=True)
    objective = cp.Maximize(cp.sum(cp.multiply(rng.random((2, 2)), X)) + 2 * y)
    return objective, [cp.sum(X) + y <= p], {p: (-4, 0)}


@model
def least_absolute_deviations(rng):
    w, y = cp.Variable(3), cp.Parameter(9)
    return cp.Minimize(cp.norm1(rng.normal(size=(9, 3)) @ w - y)), [w[0] >= 0.4], {y: (-1, 1)}


@model
def chebyshev_fit(rng):
    w, X, y = cp.Variable(2), cp.Parameter((7, 2)), cp.Parameter(7)
    return cp.Minimize(cp.norm_inf(X @ w - y)), [], {X: (-1, 1), y: (-1, 1)}


@model
def lasso_weight(rng):
    w, weight = cp.Variable(4), cp.Parameter(nonneg=True)
    loss = cp.sum(cp.abs(rng.normal(size=(8, 4)) @ w - rng.normal(size=8)))
    return cp.Minimize(loss + weight * cp.norm1(w)), [cp.sum(w) == 1], {weight: (0, 4)}


@model
def newsvendor(rng):
    order, demand = cp.Variable(3), cp.Parameter(3)
    cost = cp.maximum(cp.multiply([3, 4, 5], demand - order), order - demand)
    return cp.Minimize(cp.sum(cost)), [cp.sum(order) <= 4], {demand: (1, 2)}


@model
def worst_case(rng):
    p, payoff = cp.Variable(4, nonneg=True), cp.Parameter((5, 4))
    return cp.Maximize(cp.min(payoff @ p)), [cp.sum(p) == 1], {payoff: (-1, 1)}


@model
def value_at_risk(rng):
    w, level, floor = cp.Variable(4, nonneg=True), cp.Variable(), cp.Parameter()
    returns = rng.normal(0.1, 1, (11, 4))
    risk = level + cp.sum(cp.pos(-returns @ w - level)) / 2.7
    return cp.Minimize(risk), [cp.sum(w) == 1, [0, 1, 2, 3] @ w >= floor], {floor: (1, 2.8)}


@model
def norms_in_constraints(rng):
    x, centre, radius = cp.Variable(4), cp.Parameter(4), cp.Parameter(nonneg=True)
    rows = [cp.norm1(x - centre) <= radius, cp.abs(x) <= 1, cp.sum_largest(x, 2) <= 1.3]
    return cp.Maximize(rng.normal(size=4) @ x), rows, {centre: (-0.5, 0.5), radius: (1, 2)}


@model
def bounded_absolute_values(rng):
    x, target = cp.Variable(3, bounds=[-1, 2]), cp.Parameter(3, bounds=[0, 1])
    objective = cp.Minimize(np.array([1, 2, 3]) @ cp.abs(x - target))
    return objective, [cp.sum(x) == 3.5], {target: (0, 1)}


@model
def scaled_residuals(rng):
    w, y = cp.Variable(3), cp.Parameter(7)
    residual = cp.multiply(1 + rng.random(7), rng.normal(size=(7, 3)) @ w) - y
    return cp.Minimize(cp.sum(cp.abs(2 * residual))), [], {y: (-1, 1)}


@model
def bounds_beside_signs(rng):
    p = cp.Parameter(2)
    x, y = cp.Variable(2, nonneg=True, bounds=[p, 9]), cp.Variable(nonneg=True, bounds=[2, 9])
    return cp.Minimize(x[0] + 2 * x[1] + 3 * y), [cp.sum(x) + y >= 2.5], {p: (-1, 1)}


@model
def a_constraint_that_is_part_bound_and_part_row(rng):
    x, p = cp.Variable(3), cp.Parameter(4)
    rows = [cp.hstack([x[0], x[0] + x[1], -x[2], x[2] + 2 * x[1]]) >= p]
    return cp.Maximize(-3 * x[0] - x[1] + 0.2 * x[2]), rows, {p: (-1, 1)}


@model
def symmetric_variable(rng):
    X, C = cp.Variable((3, 3), symmetric=True), cp.Parameter((3, 3))
    rows = [cp.sum(X, axis=0) <= [1, 1.3, 1.9], cp.upper_tri(X) >= 0, cp.diag(X) >= -0.1]
    return cp.Maximize(cp.trace(C @ X)), rows, {C: (0, 1)}


@model
def diagonal_and_sparse_variables(rng):
    D, p = cp.Variable((3, 3), diag=True), cp.Parameter(3)
    S = cp.Variable((3, 3), sparsity=([2, 0, 1], [0, 1, 2]), nonneg=True)
    rows = [cp.sum(D + S, axis=1) <= p, cp.diag(D) >= 0.1]
    return cp.Maximize(cp.sum(cp.multiply(rng.random((3, 3)), D + S))), rows, {p: (1, 2)}


@model
def structured_parameters(rng):
    x, noise = cp.Variable(3, nonneg=True), rng.uniform(0.1, 1, (SIZE, 3, 3))
    S, D = cp.Parameter((3, 3), symmetric=True), cp.Parameter((3, 3), diag=True)
    P, Q = cp.Parameter((3, 3), sparsity=([2, 0], [0, 1])), cp.Parameter((3, 3), PSD=True)
    draws = {
        S: noise + noise.swapaxes(1, 2),
        D: noise * np.eye(3),
        P: noise * [[0, 1, 0], [0, 0, 0], [1, 0, 0]],
        Q: noise @ noise.swapaxes(1, 2),
    }
    return cp.Maximize([1, 1.1, 1.2] @ x), [(S + D + P + Q) @ x <= [1, 1.1, 1.2]], draws


@model
def cone_constraints(rng):
    x, p = cp.Variable(3), cp.Parameter(3)
    rows = [cp.Zero(cp.sum(x) - 4), cp.NonNeg(x - p), 3 * x[0] <= 4.1]
    return cp.Minimize([1, 2, 3] @ x), rows, {p: (0, 1)}


@model
def scalars_and_a_kept_value(rng):
    x, y, p, kept = cp.Variable(), cp.Variable(1), cp.Parameter(), cp.Parameter(2, value=[2, 0.5])
    rows = [x + kept[1] * y <= p, x >= -1, y >= 0, x == 0.25 * y - 0.3]
    return cp.Maximize(kept[0] * x + y), rows, {p: (1, 2)}


@model
def sparse_constants_and_switches(rng):
    x, on = cp.Variable(5), cp.Parameter(5, boolean=True)
    A = sparse.csr_array(rng.random((3, 5)) * (rng.random((3, 5)) < 0.7))
    rows = [A @ x <= 1, x >= 0, x <= 0.1 + 2 * on, cp.cumsum(x) <= [2.5, 2.63, 2.77, 2.91, 3.07]]
    return cp.Maximize(rng.random(5) @ x), rows, {on: rng.random((SIZE, 5)) < 0.6}


@model
def some_infeasible(rng):
    x, total = cp.Variable(3, bounds=[0, 1]), cp.Parameter()
    return cp.Maximize([1, 2, 3] @ x), [cp.sum(x) == total], {total: np.linspace(-0.9, 4.3, SIZE)}


@model
def some_unbounded(rng):
    x, slope = cp.Variable(2), cp.Parameter()
    rows = [x >= 0, x[0] + x[1] >= 1]
    return cp.Minimize(slope * x[0] + x[1]), rows, {slope: np.linspace(-1.1, 1.7, SIZE)}


@model
def no_rows(rng):
    x, c = cp.Variable(3, bounds=[-1, 2]), cp.Parameter(3)
    return cp.Minimize(c @ x + cp.sum(c)), [], {c: (-1, 1)}


@model
def a_condition_on_parameters_alone(rng):
    x, p = cp.Variable(2), cp.Parameter()
    rows = [x >= p, p <= 1, x[:0] <= 1]
    return cp.Minimize(x[0] + 2 * x[1]), rows, {p: np.linspace(0, 1.6, SIZE)}
