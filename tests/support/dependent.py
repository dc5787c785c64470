"""Rows that depend on each other but for rounding, and rows that only look as if they did.

The truth is that of a twin with all its digits and no redundant row. Importing this module adds
its kinds to KINDS.
"""

import numpy as np

from gpusimplex import Problem, solve_batch
from tests.support.everyday import like
from tests.support.kinds import INF, kind, times
from tests.support.oracle import Case, judged_by_highs, planted

EXPORTS = {
    "float32": lambda values: values.astype(np.float32),
    "float32 as float64": lambda values: values.astype(np.float32).astype(float),
    "8 digits": np.vectorize(lambda value: float(f"{value:.8g}")),
    "6 digits": np.vectorize(lambda value: float(f"{value:g}")),
    **{decimals: (lambda values, d=decimals: values.round(d)) for decimals in range(3, 13)},
}
FINE = "float32", "float32 as float64", "8 digits", 7, 8, 9, 11
FORMS = "equalities", "opposite rows", "scaled opposite rows"


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def stated_as(form, case):
    """The same equalities, written in another way."""
    c, A, b = case[:3]
    if form == "equalities":
        return case
    if form == "at least":  # the rows add up to equalities, as the last is their total
        return case._replace(row_ub=np.where(np.arange(A.shape[-2]) < A.shape[-2] - 1, INF, b))
    factor = A.dtype.type(-2 if form == "scaled opposite rows" else -1)
    return Case(c, np.concatenate([A, factor * A], -2), -INF, np.hstack([b, factor * b]), *case[4:])


def markov_chains(rng, size, export, shared, states=None):
    """The best long-run policy. Every balance is stated, and some moves are rare."""
    states, actions = states or rng.integers(3, 13), rng.integers(2, 5)
    counts = rng.choice(
        [1, 1, 2, 3, 5, 50, 300, 10_000], (1 if shared else size, states, states * actions)
    )
    moves, own = counts / counts.sum(1, keepdims=True), np.repeat(np.eye(states), actions, 1)
    moves = moves[0] if shared else moves

    def rows(moves):
        return np.concatenate([own.astype(moves.dtype) - moves, 1 + 0 * moves[..., :1, :]], -2)

    c, b = rng.uniform(1, 9, (size, states * actions)), np.eye(states + 1)[-1]
    twin = Case(c, rows(moves)[..., 1:, :], b[1:], b[1:], 0, INF)
    return like(twin, Case(c, rows(EXPORTS[export](moves)), b, b, 0, INF, precision=1e-6), 1e-3)


def blends(rng, size, export, shared, tonnes=1.0):
    """The components' shares sum to 1, and the total mass is stated too."""
    parts, n = rng.integers(3, 8), rng.integers(10, 20)
    shares = rng.dirichlet(np.ones(parts), n if shared else (size, n)).swapaxes(-1, -2)
    A, c = np.concatenate([shares, 1 + 0 * shares[..., :1, :]], -2), rng.uniform(1, 9, n)
    b = tonnes * times(A, rng.dirichlet(np.ones(n), size))
    given = EXPORTS[export](b)
    # One small row takes the rounding of all of them.
    case = Case(c, EXPORTS[export](A), given, given, 0, INF, precision=1e-5)
    return like(Case(c, shares, b[:, :-1], b[:, :-1], 0, INF), case, 1e-4)


def balances(rng, size, export, rank=None):
    """Sparse measured balances that all members share, of which half follow from the others."""
    rank = rank or rng.integers(10, 30)
    base = rng.random((rank, 3 * rank)) * (rng.random((rank, 3 * rank)) < 0.4)
    A, c = (
        np.vstack([base, rng.dirichlet(np.full(rank, 0.3), rank) @ base]),
        rng.uniform(1, 9, 3 * rank),
    )
    b = rng.uniform(0.9, 1, (size, 3 * rank)) @ A.T
    given = EXPORTS[export](b)
    case = Case(c, EXPORTS[export](A), given, given, 0, INF, precision=1e-6)
    return like(Case(c, base, b[:, :rank], b[:, :rank], 0, INF), case, 1e-4)


@kind
def rounded_chains(rng, size):
    return stated_as(
        pick(rng, FORMS), markov_chains(rng, size, pick(rng, FINE), rng.random() < 0.5)
    )


@kind
def rounded_chains_as_inequalities(rng, size):
    export = pick(rng, ("float32", 7, 8, 9))
    case = stated_as("at least", markov_chains(rng, size, export, rng.random() < 0.5))
    return case._replace(precision=1e-5)  # every balance may use its rounding


@kind
def rounded_blends(rng, size):
    case = blends(rng, size, pick(rng, FINE), rng.random() < 0.5, pick(rng, (1.0, 5000.0)))
    return stated_as(pick(rng, FORMS), case)


@kind
def rounded_balances(rng, size):
    return balances(rng, size, pick(rng, FINE))


@kind
def rounded_and_converted(rng, size):
    """Rounded, and then put into other units: the numbers have all their digits again."""
    case = blends(rng, size, rng.integers(8, 11), rng.random() < 0.5)
    unit = rng.uniform(0.2, 5, case.A.shape[-2])
    return case._replace(
        A=case.A * unit[:, None], row_lb=case.row_lb * unit, row_ub=case.row_ub * unit
    )


@kind
def rounded_cycles(rng, size):
    """Conserved flows with no sources. Taken literally, the residue may stop every flow."""
    k, n = rng.integers(3, 7), rng.integers(9, 14)
    A = rng.normal(size=(size, k, n))
    A -= A.mean(1, keepdims=True)
    c = rng.normal(size=(size, n))
    given = Case(c, EXPORTS[pick(rng, FINE)](A), 0, 0, 0, 1, precision=1e-6)
    return like(Case(c, A[:, 1:], 0, 0, 0, 1), given, 1e-4)


@kind
def rounded_caps(rng, size):
    """Sector weights beside the budget, and caps that only just reach some of them."""
    sectors, n, export = rng.integers(3, 7), rng.integers(14, 30), EXPORTS[rng.integers(7, 10)]
    sector, weights = np.arange(n) % sectors, rng.dirichlet(np.full(n, 3), size)
    caps = weights * np.where(rng.random((size, sectors)) < 0.3, 1, 2)[:, sector]
    A, c = np.vstack([np.eye(sectors)[sector].T, np.ones(n)]), -rng.normal(6, 3, n)
    b = weights @ A.T
    given = Case(c, A, export(b), export(b), 0, export(caps), precision=1e-6)
    return like(Case(c, A[:-1], b[:, :-1], b[:, :-1], 0, caps + 1e-14), given, 1e-5)


@kind
def efficiency_slacks(rng, size):
    """The second stage of an efficiency study in billions, at the first stage's own scores."""
    n, unit = size + 3, 10.0 ** rng.integers(7, 12)
    money = unit * (rng.lognormal(0, [[1.5], [2]], (2, n)).round(2) + 0.01)
    data = np.vstack([money[0], rng.integers(5, 130, n), -money[1], np.ones(n)])
    own, is_input = data.T[:size], np.array([1.0, 1, 0, 0])
    A = np.concatenate([np.tile(data, (size, 1, 1)), -(own * is_input)[:, :, None]], 2)
    rows = np.where([1, 1, 1, 0], -INF, 1.0), own * (1 - is_input)
    score = solve_batch(Problem(np.eye(n + 1)[n], A, *rows)).fun[:, None]
    b, c = own * np.where(is_input, score, 1), np.r_[np.zeros(n), -1, -1, -1]
    case = Case(c, np.hstack([data, np.eye(4, 3)]), b, b, 0, INF, np.zeros(size, int))
    scale = np.array([unit, 1, unit, 1])
    twin = Case(
        c * np.r_[np.ones(n), scale[:3]] / unit,
        np.hstack([data / scale[:, None], np.eye(4, 3)]),
        b / scale,
        b / scale,
        0,
        INF,
    )
    return case._replace(fun=judged_by_highs(twin).fun * unit, accuracy=1e-6, least=unit)


@kind
def real_moments(rng, size):
    """Each power is nearly a combination of the lower ones, and each matters."""
    t, degree = np.linspace(0, 1, rng.integers(30, 80)), rng.integers(5, 11)
    law, c = rng.dirichlet(np.ones(len(t)), size), -1.0 * (t > rng.uniform(0.5, 0.9))
    powers, orthogonal = (
        np.vander(t, degree + 1).T,
        np.polynomial.legendre.legvander(2 * t - 1, degree).T,
    )
    twin = Case(c, orthogonal, law @ orthogonal.T, law @ orthogonal.T, 0, INF)
    return like(twin, Case(c, powers, law @ powers.T, law @ powers.T, 0, INF), 1e-3)


@kind
def real_differences(rng, size):
    """The second row is the first times a large number, plus small whole numbers that matter."""
    n, large = rng.integers(5, 12), 10.0 ** rng.integers(4, 9)
    rows = rng.integers(1, 9, (size, 2, n)) * 1.0
    x, c = rng.integers(0, 4, (size, n)), rng.uniform(1, 9, (size, n))
    A = rows + large * rows[:, :1] * [[0], [1]]
    twin = Case(c, rows, times(rows, x), times(rows, x), 0, INF)
    return like(twin, Case(c, A, times(A, x), times(A, x), 0, INF), 1e-5)


@kind
def real_discounts(rng, size):
    """With a discount near 1 the balances nearly cancel, and what is left fixes the total."""
    states, discount = rng.integers(3, 9), 1 - 10.0 ** -rng.integers(2, 7)
    moves = rng.multinomial(10, np.full(states, 1 / states), (size, 2 * states)).swapaxes(1, 2) / 10
    A, b = np.repeat(np.eye(states), 2, 1) - discount * moves, np.full(states, 1 / states)
    c = rng.uniform(1, 9, (size, 2 * states))
    policies = np.arange(0, 2 * states, 2) + np.indices([2] * states).reshape(states, -1).T
    x = np.linalg.solve(A[:, :, policies].swapaxes(1, 2), b[:, None])[..., 0]
    return planted(Case(c, A, b, b, 0, INF, accuracy=1e-6), (c[:, policies] * x).sum(2).min(1))


@kind
def real_rare_moves(rng, size):
    """Two groups of states that are seldom left. Those moves decide how long is spent in each."""
    k, rare = rng.integers(2, 5), 10.0 ** -rng.uniform(3, 6)
    inside = np.kron(np.eye(2), np.ones((k, 2 * k))) > 0
    moves = rng.uniform(0.2, 1, (size, 2 * k, 4 * k)) * np.where(inside, 1, rare)
    A = np.repeat(np.eye(2 * k), 2, 1) - moves / moves.sum(1, keepdims=True)
    leaving = np.where(inside, 0, A)
    between = (leaving[:, :k].sum(1) - leaving[:, k:].sum(1)) / rare
    total, b = np.ones((size, 1, 4 * k)), np.eye(2 * k + 1)[-1]
    clean = np.concatenate([A[:, 1:-1], between[:, None], total], 1)
    c = rng.uniform(1, 9, (size, 4 * k))
    return like(
        Case(c, clean, b[1:], b[1:], 0, INF),
        Case(c, np.concatenate([A, total], 1), b, b, 0, INF),
        1e-5,
    )
