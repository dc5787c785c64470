"""Data as people have them: uncentred, rounded, in float32, or left over from a subtraction.

The truth of each kind is that of a well-conditioned twin which means the same, or comes from exact
fractions. Importing this module adds its kinds to KINDS.
"""

import numpy as np

from gpusimplex import Status
from tests.support import kinds
from tests.support.fractions import exactly
from tests.support.kinds import INF, kind, network, times
from tests.support.oracle import Case, judged_by_highs, planted

# Start, step and degree: Unix seconds and milliseconds, years, Julian days, kelvin, map metres.
ABSCISSAE = [
    (1.7e9, 1, 1),
    (1.7e9, 0.1, 1),
    (1.7e9, 86400, 2),
    (1.7e12, 1000, 1),
    (2010, 1, 2),
    (1990, 1, 3),
    (2010, 1 / 12, 2),
    (2_460_000.5, 1, 1),
    (273.15, 0.7, 3),
    (5.4e6, 250, 2),
    (0, 0.05, 8),
]


def like(twin, given, accuracy=1e-7):
    twin = judged_by_highs(twin)
    return given._replace(status=twin.status, fun=twin.fun, accuracy=accuracy)


def fit(t, y, degree, minimax):
    """The polynomial of least largest, or least total, deviation."""
    V, points = t[..., None] ** np.arange(degree + 1), t.shape[-1]
    errors = np.ones((points, 1)) if minimax else np.hstack([np.eye(points), -np.eye(points)])
    errors = np.broadcast_to(errors, (*V.shape[:-1], errors.shape[1]))
    c = np.r_[np.zeros(degree + 1), np.ones(errors.shape[-1])]
    lb = np.where(c > 0, 0, -INF)
    if not minimax:
        return Case(c, np.concatenate([V, errors], -1), y, y, lb, INF)
    A = np.concatenate([np.concatenate([sign * V, -errors], -1) for sign in (1, -1)], -2)
    return Case(c, A, -INF, np.hstack([y, -y]), lb, INF)


def uncentred_fit(rng, size, start, step, degree, shared=True):
    points, minimax = degree + rng.integers(8, 14), rng.random() < 0.5
    ticks = np.arange(points) + (0 if shared else rng.integers(0, 2, (size, points)).cumsum(1))
    t = start + step * ticks.astype(float)
    y = (
        rng.integers(0, 10, (size, points))
        if rng.random() < 0.5
        else rng.normal(size=(size, points))
    )
    centred = (t - t.mean(-1, keepdims=True)) / t.std(-1, keepdims=True)
    return like(fit(centred, y, degree, minimax), fit(t, y, degree, minimax), 1e-4)


@kind
def offset_columns(rng, size):
    return uncentred_fit(rng, size, *ABSCISSAE[rng.integers(len(ABSCISSAE))], rng.random() < 0.5)


@kind
def offset_limits(rng, size):
    """A schedule on a clock with a huge base, whose deadline is met or missed by a moment."""
    jobs, (now, moment) = (
        rng.integers(2, 9),
        [(1.7e9, 0.01), (1.7e12, 1), (2.46e6, 1e-5)][rng.integers(3)],
    )
    lasts = rng.uniform(100, 6000, (size, jobs)) * moment
    due = lasts.sum(1, keepdims=True) + rng.choice([-moment, 0, moment], (size, 1))
    A, c = np.diff(np.eye(jobs + 1), axis=0), np.r_[-1, np.zeros(jobs - 1), 1]

    def plan(now):
        ub = np.hstack([np.full((size, jobs), INF), now + due])
        return Case(c, A, lasts, INF, np.r_[now, np.zeros(jobs)], ub)

    return like(plan(0.0), plan(now), moment / 100)


@kind
def offset_hulls(rng, size):
    """Is a point in a box, as a mean of its corners? It is 0.01 inside or outside, far from 0."""
    d, base = rng.integers(1, 4), rng.choice([1e3, 5.4e6, 1.7e9])
    turn = np.linalg.qr(rng.normal(size=(d, d)))[0]
    corners = np.array(np.meshgrid(*[[-3.0, 3]] * d)).reshape(d, -1)
    point = rng.uniform(-2.9, 2.9, (size, d))
    point[:, 0] = rng.choice([-3.01, -2.99, 2.99, 3.01], size)
    origin = base * rng.uniform(0.1, 1, d)
    A = np.vstack([turn @ corners + origin[:, None], np.ones(2**d)])
    b, inside = np.c_[point @ turn.T + origin, np.ones(size)], abs(point[:, 0]) < 3
    status = np.where(inside, Status.OPTIMAL, Status.INFEASIBLE)
    return Case(np.zeros(2**d), A, b, b, 0, INF, status, np.where(inside, 0, np.nan))


@kind
def cancelling_integers(rng, size):
    """Small integers on top of a huge part that the rows share."""
    m, n = rng.integers(2, 5, 2)
    huge = rng.integers(-1, 2, (size, m, 1)) * rng.integers(-1, 2, (size, 1, n))
    A = huge * 10.0 ** rng.integers(3, 6) + rng.integers(-3, 4, (size, m, n))
    b, c = rng.integers(-3, 9, (size, m)) * 1.0, rng.integers(-3, 4, (size, n)) * 1.0
    status, fun = map(np.array, zip(*map(exactly, c, A, b), strict=True))
    return Case(c, A, -INF, b, 0, INF, status, fun)


def _histograms(rng, size, spread):
    k = rng.integers(2, 9)
    masses = np.exp(spread * rng.normal(size=(size, 2, k)))
    masses = (masses / masses.sum(-1, keepdims=True)).reshape(size, -1)
    return Case(rng.uniform(1, 9, k * k), network(k, k), masses, masses, 0, INF)


def histograms(rng, size, spread, digits):
    """Optimal transport between rounded masses, and its twin."""
    twin = _histograms(rng, size, spread)
    b = twin.row_lb.round(digits)
    return twin._replace(row_lb=b, row_ub=b), twin


@kind
def float32_masses(rng, size):
    twin, tonnes = _histograms(rng, size, rng.choice([1, 10])), rng.choice([1e-6, 1, 5000])
    b = (twin.row_lb * tonnes).astype(np.float32)
    return like(twin, twin._replace(c=twin.c / tonnes, row_lb=b, row_ub=b), 1e-6)


@kind
def rounded_masses(rng, size):
    given, twin = histograms(rng, size, rng.choice([1, 10]), rng.integers(9, 14))
    return like(twin, given, 1e-6)


@kind
def wide_ranging_masses(rng, size):
    return judged_by_highs(_histograms(rng, size, rng.choice([5, 10, 20])))


@kind
def rounded_probabilities(rng, size):
    """The best long-run policy of a Markov chain. One balance is redundant, but for rounding."""
    states, actions = rng.integers(2, 7), rng.integers(1, 4)
    moves = rng.dirichlet(np.ones(states), (size, states * actions)).swapaxes(1, 2)
    A = np.concatenate([np.repeat(np.eye(states), actions, 1) - moves, 1 + 0 * moves[:, :1]], 1)
    b = np.eye(states + 1)[-1]
    twin = Case(rng.uniform(1, 9, (size, states * actions)), A, b, b, 0, INF)
    return like(
        twin, twin._replace(A=A.astype(np.float32) if rng.random() < 0.5 else A.round(8)), 1e-5
    )


@kind
def rounded_prices(rng, size):
    """Trades at prices that leave no arbitrage, but for rounding. Some members have a real one."""
    k = rng.integers(3, 6)
    A = np.array([np.eye(k)[j] - np.eye(k)[i] for i in range(k) for j in range(k) if i != j]).T
    c = rng.uniform(0, 1, (size, k)) @ A
    c[:, 0] -= 1e-4 * (rng.random(size) < 0.3)
    c[:, 1:] += 1e-6 * (np.arange(1, len(A.T)) % 5 == 4)
    twin = Case(c, np.tile(A, (size, 1, 1)), A[:, 1], A[:, 1], 0, INF)
    return like(
        twin, twin._replace(c=c.astype(np.float32) if rng.random() < 0.5 else c.round(9)), 1e-6
    )


@kind
def noise_around_zero(rng, size):
    """Every limit of zero is what a subtraction left of it, in members that have others."""
    twin = rng.choice([kinds.transport, kinds.zero_right_hand_sides])(rng, size)
    c, A, row_lb, row_ub, lb, ub = twin.arrays
    closed = np.where(rng.random(ub.shape) < 0.2, 0, np.minimum(ub, 9))
    closed[:, 0] = 9
    twin, scale = Case(c, A, row_lb, row_ub, lb, closed), 10.0 ** rng.integers(-17, -10)
    noise = scale * rng.uniform(-1, 1, row_ub.shape) * (row_ub == 0)
    crossed = closed - scale * rng.random(ub.shape) * (closed == 0)
    return like(twin, Case(c, A, row_lb + noise, row_ub + noise, lb, crossed, meant=twin))


@kind
def real_shortfalls(rng, size):
    """Demand misses or exceeds supply by 1e-5 of it, in one unit of any size."""
    k, unit = rng.integers(2, 6), 10.0 ** rng.integers(-15, 13)
    supply, demand = rng.dirichlet(np.ones(k), (2, size))
    demand *= 1 + rng.choice([-1e-5, 1e-5], (size, 1))
    limits = np.hstack([-INF + supply, demand]), np.hstack([supply, INF + demand])
    twin = Case(rng.uniform(1, 9, k * k), network(k, k), *limits, 0, INF)
    return like(twin, Case(twin.c / unit, twin.A, *(unit * side for side in limits), 0, INF))


@kind
def objectives_of_zero(rng, size):
    """The optimum is moved to the origin in every column that has a cost."""
    m, n = kinds.some_shape(rng, 16)
    A, used = rng.normal(size=(size, m, n)), rng.random((size, n)) < 0.6
    b, y = times(A, used * rng.uniform(0, 5, (size, n))), rng.normal(size=(size, m))
    # One more row makes the prices of the used columns cancel.
    balance = -(times(A.swapaxes(1, 2), y) * used)[:, None]
    c = times(A.swapaxes(1, 2), y) + balance[:, 0] + ~used * rng.uniform(0.1, 1, (size, n))
    A, b = np.concatenate([A, balance], 1), np.c_[b, -(y * b).sum(1)]
    return planted(Case(c, A, b, b, 0, INF), np.zeros(size))


@kind
def noisy_masses(rng, size):
    """Most masses are only noise, of either sign, so that forgiving one conflict makes another."""
    k = rng.integers(2, 6)
    b = np.eye(k)[rng.integers(k, size=(size, 2))].reshape(size, -1)
    twin = Case(rng.uniform(1, 9, k * k), network(k, k), b, b, 0, INF)
    b = b + 10.0 ** rng.integers(-15, -8) * rng.normal(size=b.shape)
    return like(twin, twin._replace(row_lb=b, row_ub=b, meant=twin), 1e-6)


@kind
def wide_masses_in_large_units(rng, size):
    """The rounding of the large masses outweighs the small ones."""
    k, unit = rng.integers(2, 9), 10.0 ** rng.integers(3, 14)
    b = rng.dirichlet(np.full(k, 0.02), (size, 2)).reshape(size, -1)
    twin = Case(rng.uniform(1, 9, k * k), network(k, k), b, b, 0, INF)
    b = (b * unit).astype(rng.choice([np.float32, np.float64]))
    return like(twin, twin._replace(c=twin.c / unit, row_lb=b, row_ub=b), 1e-5)


@kind
def members_of_all_sizes(rng, size):
    """They share a matrix, and a small one must not be judged by the size of a large one."""
    twin = real_shortfalls(rng, size)
    unit = 10.0 ** rng.integers(-10, 10, (size, 1)) / abs(twin.row_ub[:, :1])
    # The objectives are of all sizes too, and only a relative error says anything.
    return twin._replace(
        row_lb=twin.row_lb * unit, row_ub=twin.row_ub * unit, fun=twin.fun * unit[:, 0], least=0.0
    )


@kind
def rounded_dependent_rows(rng, size, digits=None):
    """Equalities of low rank, to eight decimals or more. The twin has no dependent ones."""
    rank, more = rng.integers(2, 12, 2)
    n = rank + rng.integers(3, 16)
    independent = rng.normal(size=(size, rank, n)) / np.sqrt(n)
    mixed = rng.normal(size=(size, more, rank)) @ independent
    A, digits = np.concatenate([independent, mixed], 1), digits or rng.integers(8, 11)
    b, c = times(A, rng.random((size, n))), rng.uniform(1, 9, n)
    twin = Case(c, independent, b[:, :rank], b[:, :rank], 0, INF)
    return like(twin, Case(c, A.round(digits), b.round(digits), b.round(digits), 0, INF), 1e-4)


@kind
def rounded_payoffs(rng, size):
    """The cheapest hedge with more assets than states, at prices that leave no arbitrage."""
    states = rng.integers(2, 7)
    pay = rng.uniform(0.5, 1.5, (size, states, states + rng.integers(2, 7)))
    odds = rng.dirichlet(np.full(states, 5), size)
    c = times(pay.swapaxes(1, 2), odds)
    c, pay = (
        (c.astype("f4"), pay.astype("f4")) if rng.random() < 0.5 else (c.round(9), pay.round(9))
    )
    case = Case(c, pay, np.eye(states)[0], INF, -INF, INF, accuracy=1e-4)
    return planted(case, odds[:, 0])


@kind
def offset_columns_in_float32(rng, size):
    """Julian days, which float32 holds exactly, though with no digit to spare."""
    case = uncentred_fit(rng, size, 2_460_000.5, 1, 1, rng.random() < 0.5)
    return case._replace(A=case.A.astype(np.float32))
