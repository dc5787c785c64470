"""Time against batch size and against member size."""

from typing import NamedTuple

import numpy as np

from benchmarks import peers
from benchmarks.race import Race, race
from benchmarks.rank_one import bare_updates
from benchmarks.timing import microseconds_each, ours
from benchmarks.workloads import build, dense, member
from gpusimplex import available_backends, solve_batch
from tests.support.kinds import network

SHAPES = [(k, k) for k in (2, 3, 5, 8, 11, 16, 17, 24, 32, 47, 64, 96, 128, 192)]
ODD_SHAPES = [(3, 40), (40, 3), (7, 150), (150, 7), (21, 75), (75, 21)]
_RIVALS = "glpk", "quantecon", "highs"


def by_batch_size() -> dict[int, dict[str, float]]:
    """Microseconds per member of dense-5."""
    whole, times = build("dense-5", 10**6), {}
    for size in 10 ** np.arange(7):
        batch, calls = member(whole, slice(size)), min(100, max(1, 10**4 // size))
        contenders = {name: ours(batch, name, calls=calls) for name in available_backends()}
        contenders["scipy"] = peers.scipy_loop(member(whole, slice(30))), 30
        times[int(size)] = microseconds_each(contenders, 5 if size < 10**5 else 2)
    return times


def by_member_size(shapes: list[tuple[int, int]]) -> dict[tuple[int, int], Race]:
    rng, races = np.random.default_rng(0), {}
    for m, n in shapes:
        size = min(200_000, 15_000_000 // (m * n))
        races[m, n] = race(dense(rng, size, m, n), _RIVALS)
    return races


def tied_assignment(side: int = 8) -> Race:
    """Costs of 1 to 5, so that nearly every pivot is degenerate and most optima are tied."""
    costs = np.random.default_rng(0).integers(1, 6, (30_000, side * side)).astype(float)
    return race({"c": costs, "A_eq": network(side, side), "b_eq": np.ones(2 * side)}, _RIVALS)


class Floor(NamedTuple):
    pivots: float
    solve: float  # microseconds per member
    updates: float  # microseconds for as many bare rank-1 updates


def against_bare_updates() -> dict[int, Floor]:
    floors = {}
    for side in (16, 32, 64, 128):
        batch = build(f"dense-{side}")
        pivots = float(solve_batch(**batch, backend="numba").nit.mean())
        times = microseconds_each(
            {"solve": ours(batch), "bare": bare_updates(side, 2**29 // side**2)}
        )
        floors[side] = Floor(pivots, times["solve"], pivots * times["bare"])
    return floors
