"""The workloads that speed is stated on.

Each builder returns keyword arguments for `solve_batch`. An array without a leading batch
axis is shared by every member.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

Batch = dict[str, np.ndarray]


def dense(rng: Generator, size: int, m: int, n: int) -> Batch:
    """Every coefficient differs between members; the origin is feasible."""
    A = rng.uniform(-0.5, 1.0, (size, m, n))
    A[:, 0] = rng.uniform(0.1, 1.0, (size, n))  # one positive row bounds the region
    return {"c": -rng.uniform(0.1, 1.0, (size, n)), "A_ub": A, "b_ub": rng.uniform(1, 2, (size, m))}


def general(rng: Generator, size: int, m_ub: int = 16, m_eq: int = 8, n: int = 32) -> Batch:
    """Equalities, boxed, one-sided and free variables; the origin is infeasible."""
    lb, ub = np.zeros(n), np.full(n, np.inf)
    ub[: n // 2] = 3.0
    lb[-(n // 8) :] = -np.inf
    inside = rng.uniform(0.2, 2.0, (size, n, 1))
    A_ub, A_eq = rng.normal(size=(size, m_ub, n)), rng.normal(size=(size, m_eq, n))
    reduced = np.where(np.isfinite(ub), rng.normal(size=(size, n)), rng.uniform(0, 1, (size, n)))
    reduced[:, np.isinf(lb)] = 0.0
    c = rng.normal(size=(size, 1, m_eq)) @ A_eq - rng.uniform(0, 1, (size, 1, m_ub)) @ A_ub
    return {
        "c": c[:, 0] + reduced,
        "A_ub": A_ub,
        "b_ub": (A_ub @ inside)[..., 0] + rng.uniform(0, 1, (size, m_ub)),
        "A_eq": A_eq,
        "b_eq": (A_eq @ inside)[..., 0],
        "lb": lb,
        "ub": ub,
    }


def mixed(rng: Generator, size: int, m: int = 10, n: int = 10) -> Batch:
    """Small integers: degenerate, with optimal, infeasible and unbounded members mixed."""
    return {
        "c": rng.integers(-2, 4, (size, n)).astype(float),
        "A_ub": rng.integers(-3, 4, (size, m, n)).astype(float),
        "b_ub": rng.integers(-2, 5, (size, m)).astype(float),
    }


def dispatch(rng: Generator, size: int, buses: int = 14, lines: int = 20) -> Batch:
    """DC power dispatch under random load and wind: only right-hand sides and bounds vary."""
    grid = np.random.default_rng(7)
    ends = [(i, (i + 1) % buses) for i in range(buses)]
    ends += [tuple(grid.choice(buses, 2, replace=False)) for _ in range(lines - buses)]
    incidence = np.zeros((lines, buses))
    for line, (start, end) in enumerate(ends):
        incidence[line, start], incidence[line, end] = 1.0, -1.0
    weighted = grid.uniform(5, 20, (lines, 1)) * incidence
    shift = np.zeros((lines, buses))
    shift[:, 1:] = weighted[:, 1:] @ np.linalg.inv((incidence.T @ weighted)[1:, 1:])
    shift[np.abs(shift) < 1e-12] = 0.0
    thermal, wind = grid.integers(0, buses, 10), grid.integers(0, buses, 4)
    injection = np.eye(buses)[:, np.r_[thermal, wind, np.arange(buses)]]  # last: load shed
    limit = grid.uniform(40, 90, lines)
    load = grid.uniform(20, 60, buses) * rng.lognormal(0, 0.15, (size, buses))
    capacity = np.tile(grid.uniform(40, 100, 10), (size, 1))
    flow = load @ shift.T
    return {
        "c": np.r_[grid.uniform(15, 90, 10), grid.uniform(0, 1, 4), grid.uniform(900, 1100, buses)],
        "A_ub": np.vstack([shift @ injection, -shift @ injection]),
        "b_ub": np.hstack([limit + flow, limit - flow]),
        "A_eq": np.ones((1, injection.shape[1])),
        "b_eq": load.sum(axis=1, keepdims=True),
        "lb": np.zeros(injection.shape[1]),
        "ub": np.hstack([capacity, 60 * rng.beta(2, 3, (size, 4)), load]),
    }


def recourse(rng: Generator, size: int, plants: int = 4, modes: int = 3) -> Batch:
    """Second stage of a capacity plan with random demand: a few dozen optimal bases in all."""
    running_cost, hours = np.array([38.0, 47.0, 29.0, 58.0]), np.array([1.0, 0.55, 0.12])
    capacity = np.tile([3.1, 3.9, 3.4, 2.6], (size, 1))
    use, serve = np.kron(np.eye(plants), np.ones(modes)), np.kron(np.ones(plants), np.eye(modes))
    return {
        "c": np.outer(running_cost, hours).ravel(),
        "A_ub": np.vstack([use, -serve]),
        "b_ub": np.hstack([capacity, -rng.uniform(0.5, 4.3, (size, modes))]),
    }


def transport(rng: Generator, size: int, plants: int = 8, markets: int = 12) -> Batch:
    """Transport recourse with random demand: many distinct optimal bases."""
    model = np.random.default_rng(11)
    ship_from = np.kron(np.eye(plants), np.ones(markets))
    ship_to = np.kron(np.ones(plants), np.eye(markets))
    return {
        "c": np.r_[model.uniform(1, 10, plants * markets), model.uniform(30, 60, markets)],
        "A_ub": np.hstack([ship_from, np.zeros((plants, markets))]),
        "b_ub": model.uniform(50, 100, plants),
        "A_eq": np.hstack([ship_to, np.eye(markets)]),
        "b_eq": rng.gamma(6, 8, (size, markets)),
    }


def support(rng: Generator, size: int, m: int = 48, n: int = 6) -> Batch:
    """Support function of one polytope in many directions: only the costs vary."""
    normals = np.random.default_rng(13).normal(size=(m - 2 * n, n))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return {
        "c": rng.normal(size=(size, n)),
        "A_ub": np.vstack([normals, np.eye(n), -np.eye(n)]),
        "b_ub": np.ones(m),
        "lb": np.full(n, -np.inf),
        "ub": np.full(n, np.inf),
    }


# name: (builder, members in the speed run)
WORKLOADS: dict[str, tuple[Callable[[Generator, int], Batch], int]] = {
    "dense-5": (partial(dense, m=5, n=5), 400_000),
    "dense-16": (partial(dense, m=16, n=16), 100_000),
    "dense-32": (partial(dense, m=32, n=32), 20_000),
    "dense-64": (partial(dense, m=64, n=64), 5_000),
    "dense-128": (partial(dense, m=128, n=128), 1_000),
    "general": (general, 20_000),
    "mixed": (mixed, 100_000),
    "recourse": (recourse, 400_000),
    "dispatch": (dispatch, 100_000),
    "transport": (transport, 50_000),
    "support": (support, 100_000),
}

CORE_NDIM = {"c": 1, "A_ub": 2, "b_ub": 1, "A_eq": 2, "b_eq": 1, "lb": 1, "ub": 1}


def build(name: str, size: int | None = None, seed: int = 0) -> Batch:
    builder, default_size = WORKLOADS[name]
    return builder(np.random.default_rng(seed), size or default_size)


def member(batch: Batch, index: int | slice) -> Batch:
    """One member, or a slice of members, of a batch."""
    return {k: v[index] if v.ndim > CORE_NDIM[k] else v for k, v in batch.items()}


def size_of(batch: Batch) -> int:
    return max((len(v) for k, v in batch.items() if v.ndim > CORE_NDIM[k]), default=1)
