"""Seeded generators of the kinds of LP on which simplex codes go wrong.

Each takes a random generator and a batch size, draws its own member size, and returns a Case
whose answers are planted or come from HiGHS.
"""

import numpy as np

from gpusimplex import Status
from tests.support.oracle import Case, judged_by_highs, planted

INF = np.inf
KINDS = {}


def kind(generator):
    KINDS[generator.__name__] = generator
    return generator


def times(A, x):
    return np.einsum("...ij,...j->...i", A, x)


def some_shape(rng, most=14):
    return tuple(rng.integers(1, most + 1, 2))


def some_matrix(rng, size, m, n):
    """Dense or sparse, of small integers or of reals."""
    shape = size, m, n
    A = rng.integers(-4, 5, shape).astype(float) if rng.random() < 0.5 else rng.normal(size=shape)
    return A * (rng.random(shape) < rng.choice([0.25, 0.5, 1.0]))


def around_an_optimum(rng, A, size=None, ties=0.3):
    """Bounds and costs of every type that make a chosen point optimal; `ties` are degenerate."""
    size, n = size or len(A), A.shape[-1]
    x = rng.integers(-3, 6, (size, n)) * (rng.random((size, n)) < 0.7) / rng.choice([1, 3])
    value = np.hstack([x, times(A, x)])
    side = rng.choice([-1, 0, 1], value.shape)  # on the upper bound, on neither, on the lower
    price = side * rng.uniform(0.1, 3, value.shape) * (rng.random(value.shape) > ties)

    def room():
        return rng.choice([0, 1, 2.5, INF], value.shape, p=[0.1, 0.2, 0.2, 0.5])

    lower, upper = value - np.where(side > 0, 0, room()), value + np.where(side < 0, 0, room())
    c = price[:, :n] + times(A.swapaxes(-1, -2), price[:, n:])
    case = Case(c, A, lower[:, n:], upper[:, n:], lower[:, :n], upper[:, :n])
    return planted(case, (c * x).sum(1))


def in_other_units(rng, case, decades=6, extreme=False):
    """The same members with every row and column in a unit of its own."""
    c, A, row_lb, row_ub, lb, ub = case.arrays

    def units(shape):
        return 10.0 ** (
            decades * (rng.choice([-1, 1], shape) if extreme else rng.uniform(-1, 1, shape))
        )

    row, column = units(row_lb.shape), units(c.shape)
    A = A * row[:, :, None] * column[:, None, :]
    return Case(c * column, A, row_lb * row, row_ub * row, lb / column, ub / column, *case[6:])


@kind
def every_bound(rng, size):
    return around_an_optimum(rng, some_matrix(rng, size, *some_shape(rng, 24)))


@kind
def shared_matrix(rng, size):
    return around_an_optimum(rng, some_matrix(rng, 1, *some_shape(rng, 24))[0], size)


@kind
def any_status(rng, size):
    """Small integers, so that ties abound and every status occurs."""
    m, n = some_shape(rng)
    lower = rng.choice([-INF, -2, 0, 0, 1], (size, n + m))
    lower[:, n:] = rng.choice([-INF, -INF, -INF, -2, 0, 1], (size, m))
    upper = np.maximum(lower, rng.integers(-1, 2, lower.shape)) + rng.choice(
        [0, 3, INF], lower.shape, p=[0.1, 0.5, 0.4]
    )
    A = rng.integers(-3, 4, (size, m, n)) * (rng.random((size, m, n)) < rng.choice([0.4, 1]))
    c = rng.integers(-2, 4, (size, n))
    return judged_by_highs(Case(c, A, lower[:, n:], upper[:, n:], lower[:, :n], upper[:, :n]))


@kind
def varying_limits(rng, size):
    """One matrix and one cost; some members are infeasible."""
    base = around_an_optimum(rng, some_matrix(rng, 1, *some_shape(rng, 20)))
    c, A, row_lb, row_ub, lb, ub = (array[0] for array in base.arrays)
    shift = rng.integers(-2, 3, (size, len(A))) * (rng.random(len(A)) < 0.5) / rng.choice([1, 7])
    ub = ub + rng.integers(0, 3, (size, len(c))) if rng.random() < 0.5 else ub
    return judged_by_highs(Case(c, A, row_lb + shift, row_ub + shift, lb, ub))


@kind
def varying_costs(rng, size):
    """One feasible region; some members are unbounded."""
    base = around_an_optimum(rng, some_matrix(rng, 1, *some_shape(rng, 20)))
    c, *region = (array[0] for array in base.arrays)
    c = c + rng.integers(-2, 3, (size, len(c))) * (rng.random((size, len(c))) < 0.3)
    return judged_by_highs(Case(c, *region))


CYCLING = {
    "Beale": (
        [-0.75, 20, -0.5, 6],
        [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]],
        [0, 0, 1],
        -1.25,
    ),
    "Kuhn": (
        [-2, -3, 1, 12],
        [[-2, -9, 1, 9], [1 / 3, 1, -1 / 3, -2], [2, 3, -1, -12]],
        [0, 0, 2],
        -2,
    ),
    "Chvatal": (
        [-10, 57, 9, 24],
        [[0.5, -5.5, -2.5, 9], [0.5, -1.5, -0.5, 1], [1, 0, 0, 0]],
        [0, 0, 1],
        -1,
    ),
    "Hall and McKinnon, capped": (
        [-2.3, -2.15, 13.55, 0.4],
        [[0.4, 0.2, -1.4, -0.2], [-7.8, -1.4, 7.8, 0.4], [1, 1, 1, 1]],
        [0, 0, 1],
        -0.875,
    ),
}


@kind
def cycling(rng, size):
    """The textbook examples, with their rows and columns in every order."""
    members = []
    for pick in rng.integers(len(CYCLING), size=size):
        c, A, b, fun = map(np.array, list(CYCLING.values())[pick])
        rows, columns = rng.permutation(3), rng.permutation(4)
        members.append((c[columns], A[rows][:, columns], b[rows], fun))
    c, A, b, fun = (np.array(part, float) for part in zip(*members, strict=True))
    return planted(Case(c, A, -INF, b, 0, INF), fun)


@kind
def klee_minty(rng, size):
    n = rng.integers(2, 21)
    i, j = np.indices((n, n))
    A = np.where(i > j, 2.0 ** (i - j + 1), i == j)
    b = 5.0 ** np.arange(1, n + 1) * rng.uniform(1, 2, (size, 1))
    c = -(2.0 ** np.arange(n)[::-1])
    return planted(Case(c, np.tile(A, (size, 1, 1)), -INF, b, 0, INF), -b[:, -1])


def network(sources, sinks):
    return np.vstack(
        [np.kron(np.eye(sources), np.ones(sinks)), np.kron(np.ones(sources), np.eye(sinks))]
    )


@kind
def assignment(rng, size):
    k = rng.integers(2, 11)
    return judged_by_highs(Case(rng.integers(0, 3, (size, k * k)), network(k, k), 1, 1, 0, INF))


@kind
def transport(rng, size):
    """Balanced, so one equality is redundant; equal costs and partial sums make ties."""
    sources, sinks = some_shape(rng, 7)
    A = network(sources, sinks)
    b = times(A, rng.integers(0, 3, (size, sources * sinks))) / rng.choice([1, 10])
    c = rng.integers(1, 4, (size, sources * sinks))
    return judged_by_highs(Case(c, np.tile(A, (size, 1, 1)), b, b, 0, INF))


@kind
def zero_costs(rng, size):
    case = every_bound(rng, size)
    return planted(case._replace(c=0 * case.c), np.zeros(size))


@kind
def zero_right_hand_sides(rng, size):
    m, n = some_shape(rng, 24)
    c, ub = rng.integers(-3, 4, (size, n)), rng.choice([1, INF])
    return judged_by_highs(Case(c, some_matrix(rng, size, m, n), -INF, 0, 0, ub))


@kind
def dependent_rows(rng, size):
    """Duplicates, combinations, zero rows and empty columns."""
    m, n = some_shape(rng)
    A = some_matrix(rng, size, m, n) * (rng.random((size, 1, n)) < 0.85)
    mix = rng.choice([0, 0, 0, 1, -2, 1 / 3], (size, m, m))
    rows = np.concatenate([A, A[:, : m // 2 + 1], mix @ A, 0 * A[:, :2]], axis=1)
    return around_an_optimum(rng, rows[:, rng.permutation(rows.shape[1])])


@kind
def nearly_parallel_rows(rng, size):
    m, n = some_shape(rng, 8)
    A = rng.normal(size=(size, m, n))
    tilt = 10.0 ** rng.uniform(-9, -3, (size, m, 1)) * rng.normal(size=A.shape)
    case = around_an_optimum(rng, np.concatenate([A, A + tilt], axis=1), ties=0)
    # The box keeps the objective well conditioned, and holds the planted point.
    return case._replace(lb=np.maximum(case.lb, -10), ub=np.minimum(case.ub, 10))


@kind
def single_point(rng, size):
    """Inequalities that leave one point, or more equalities than variables."""
    n = rng.integers(1, 10)
    A = rng.normal(size=(size, n + rng.integers(0, 5), n))
    A = np.concatenate([A, -A.sum(1, keepdims=True)], axis=1)
    x, c = rng.uniform(0, 2, (size, n)), rng.normal(size=(size, n))
    b = times(A, x)
    return planted(Case(c, A, b if rng.random() < 0.5 else -INF, b, -INF, INF), (c * x).sum(1))


def _ordinary(rng, size):
    return rng.choice([every_bound, any_status, transport, dependent_rows])(rng, size)


@kind
def raw_units(rng, size):
    return in_other_units(rng, _ordinary(rng, size))


@kind
def extreme_units(rng, size):
    return in_other_units(rng, _ordinary(rng, size), extreme=True)


@kind
def huge_costs(rng, size):
    case = rng.choice([any_status, transport])(rng, size)
    case = case._replace(c=case.c + 4.0, lb=np.maximum(case.lb, 1), ub=np.maximum(case.ub, 2))
    case = judged_by_highs(case)
    return case._replace(c=case.c * 1e16, fun=case.fun * 1e16)


@kind
def penalty_costs(rng, size):
    """Columns that would buy any row's way out, at a price too high to use."""
    case = every_bound(rng, size)
    c, A, row_lb, row_ub, lb, ub = case.arrays
    m = A.shape[1]
    penalty, zeros = 10.0 ** rng.uniform(4, 16, (size, 1)) * np.ones(m), np.zeros((size, m))
    A = np.concatenate([A, np.eye(m) * rng.choice([-1, 1], (size, 1, m))], axis=2)
    lb, ub = np.hstack([lb, zeros]), np.hstack([ub, zeros + INF])
    return planted(Case(np.hstack([c, penalty]), A, row_lb, row_ub, lb, ub), case.fun)


@kind
def penalty_costs_in_raw_units(rng, size):
    return in_other_units(rng, penalty_costs(rng, size))


@kind
def huge_and_small_costs(rng, size):
    """A third of the costs are 1e16. Those columns are in use, so they alone set the objective."""
    case = transport(rng, size)
    huge = rng.random(case.c.shape) < 0.3
    huge[:, 0], lb = True, np.eye(1, huge.shape[1])[0]
    b = case.row_lb + case.A[:, :, 0]
    truth = judged_by_highs(Case(huge, case.A, b, b, lb, INF))
    return truth._replace(c=np.where(huge, 1e16, case.c - 2), fun=1e16 * truth.fun)


@kind
def huge_bounds(rng, size):
    """Finite bounds of 1e9 to 1e16 where there were none."""
    case, huge = every_bound(rng, size), 10.0 ** rng.integers(9, 17, (size, 1))
    names = "row_lb", "row_ub", "lb", "ub"
    return case._replace(**{name: np.clip(getattr(case, name), -huge, huge) for name in names})


@kind
def infeasible_under_huge_bounds(rng, size):
    """Times such a bound, the rounding error in a ray would outweigh what the ray proves."""
    m, n = some_shape(rng)
    A, b = rng.normal(size=(size, m + n, n)), rng.normal(size=(size, m + n))
    case = judged_by_highs(Case(rng.random((size, n)), A, -INF, b, 0, INF))
    return case._replace(ub=10.0 ** rng.integers(9, 17, (size, 1)) * np.ones(n))


@kind
def huge_values(rng, size):
    """Every right-hand side and bound is near 1e9 to 1e16."""
    case, huge = huge_costs(rng, size), 10.0 ** rng.integers(9, 17, (size, 1))
    c, A, *limits = case.arrays
    return Case(c / 1e16, A, *(a * huge for a in limits), case.status, case.fun / 1e16 * huge[:, 0])


@kind
def roundoff_entries(rng, size):
    case = _ordinary(rng, size)
    noise = 1e-32 * rng.normal(size=case.A.shape) * (rng.random(case.A.shape) < 0.5)
    noise *= case.A.any((-2, -1), keepdims=True)  # a matrix of nothing else is data in tiny units
    return case._replace(A=np.where(case.A == 0, noise, case.A))


@kind
def roundoff_in_raw_units(rng, size):
    return in_other_units(rng, roundoff_entries(rng, size))


@kind
def barely_feasible_in_raw_units(rng, size):
    """A finer hair in a small unit is what rounding to ten decimals leaves, and is forgiven."""
    return in_other_units(rng, barely_feasible(rng, size, finest=-4.5))


@kind
def roundoff_limits(rng, size):
    """What subtraction leaves of a zero right-hand side or cost."""
    case = transport(rng, size)
    c, A, b, *_ = case.arrays
    b = np.where((b == 0) & b.any(1, keepdims=True), 1e-16 * rng.normal(size=b.shape), b)
    spare = 1e-17 * rng.normal(size=(size, 1))  # the cost of a column that no row holds
    A = np.concatenate([A, np.zeros((*b.shape, 1))], axis=2)
    return Case(np.hstack([c, spare]), A, b, b, 0, INF, *case[6:])


@kind
def infeasible_with_a_ray(rng, size):
    """Two rows contradict each other, and a column that no row holds improves for ever."""
    c, A, row_lb, row_ub, lb, ub = every_bound(rng, size).arrays
    row, one = rng.normal(size=(size, 1, c.shape[1])), np.ones((size, 1))
    A = np.concatenate([A, row, row], axis=1)
    A = np.concatenate([A, np.zeros((size, A.shape[1], 1))], axis=2)
    rows = np.hstack([row_lb, one, -INF * one]), np.hstack([row_ub, INF * one, 0 * one])
    columns = np.hstack([lb, 0 * one]), np.hstack([ub, INF * one])
    status = np.full(size, Status.INFEASIBLE)
    return Case(np.hstack([c, -one]), A, *rows, *columns, status, np.full(size, np.nan))


@kind
def barely_feasible(rng, size, finest=-6):
    """A cap on the objective, a hair above or below its optimum."""
    case = every_bound(rng, size)
    c, A, row_lb, row_ub, lb, ub = case.arrays
    hair = rng.choice([-1, 1], size) * 10.0 ** rng.uniform(finest, -3, size)
    # In small units, a limit that is nothing but the hair is noise around zero, and is forgiven.
    hair = np.where(case.fun == 0, abs(hair), hair)
    cap = case.fun + hair * (1 + abs(c).sum(1))
    A = np.concatenate([A, c[:, None]], axis=1)
    rows = np.hstack([row_lb, np.full((size, 1), -INF)]), np.hstack([row_ub, cap[:, None]])
    status = np.where(hair > 0, Status.OPTIMAL, Status.INFEASIBLE)
    return Case(c, A, *rows, lb, ub, status, np.where(hair > 0, case.fun, np.nan))


@kind
def very_wide(rng, size):
    return around_an_optimum(rng, some_matrix(rng, size, 5, 1000))


@kind
def very_tall(rng, size):
    return around_an_optimum(rng, some_matrix(rng, size, 1000, 5))


LARGE = "very_wide", "very_tall"
