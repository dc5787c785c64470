"""A two-stage stochastic program by Benders cuts: build plants now, ship once demand is known.

Each round solves every scenario in one call of a Solver, which keeps the bases that it learns. The
duals give an optimality cut; where capacity falls short, the dual rays give feasibility cuts. The
master problem is a second Solver, which takes each cut as a new row and goes on from its basis.

python benders.py [SCENARIOS]
"""

import argparse
from typing import NamedTuple

import numpy as np

from gpusimplex import Problem, Solver, Status

BUILD_COST = np.array([9.0, 6.0, 4.0])  # per unit of capacity
ROUTES = {  # (plant, market): cost per unit shipped
    (0, 0): 2.0,
    (0, 1): 3.0,
    (0, 2): 6.0,
    (1, 1): 9.0,
    (1, 2): 4.0,
    (1, 3): 7.0,
    (2, 0): 16.0,
    (2, 3): 12.0,
}
MEAN_DEMAND = np.array([40.0, 55.0, 30.0, 45.0])
PLANTS, MARKETS = len(BUILD_COST), len(MEAN_DEMAND)
GAP = 1e-7
MOST_ROUNDS = 200


class Plan(NamedTuple):
    capacity: np.ndarray
    cost: float
    optimality_cuts: int
    feasibility_cuts: int


def draw(size: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The share of each plant's capacity that works, and each market's demand."""
    rng = np.random.default_rng(seed)
    demand = MEAN_DEMAND * rng.uniform(0.6, 1.4, (size, MARKETS))
    return rng.uniform(0.75, 1.0, (size, PLANTS)), demand


def shipping() -> Problem:
    """The second stage: a `<=` row for each plant, then a `>=` row for each market."""
    A = np.zeros((PLANTS + MARKETS, len(ROUTES)))
    for column, (plant, market) in enumerate(ROUTES):
        A[[plant, PLANTS + market], column] = 1.0
    row_lb = np.repeat([-np.inf, 0.0], [PLANTS, MARKETS])
    row_ub = np.repeat([0.0, np.inf], [PLANTS, MARKETS])
    return Problem(list(ROUTES.values()), A, row_lb, row_ub)


def benders(working: np.ndarray, demand: np.ndarray, backend: str = "auto") -> Plan:
    second_stage = shipping().vary(rhs={range(PLANTS, PLANTS + MARKETS): demand})
    solver = Solver(second_stage, backend=backend, fields=["row_duals", "dual_ray"])
    no_bound = np.full(demand.shape, np.inf)
    # The master's variables are the capacities and the mean shipping cost; a cut is a·v <= b.
    master = Solver(Problem([*BUILD_COST, 1.0], np.empty((0, PLANTS + 1))), backend=backend)
    optimality_cuts = 0
    print("round  lower bound  plan's cost  infeasible  pivots per scenario")
    for number in range(1, MOST_ROUNDS + 1):
        proposal = master.solve()
        capacity, lower_bound = proposal.x[:PLANTS], proposal.fun
        recourse = solver.solve(row_ub=np.hstack([working * capacity, no_bound]))
        short = recourse.status == Status.INFEASIBLE
        cost = BUILD_COST @ capacity + recourse.fun.mean()
        print(f"{number:5}{lower_bound:13.3f}{cost:13.3f}{short.sum():12,}", end="")
        print(f"{recourse.nit.mean():21.2f}")
        if cost - lower_bound <= GAP * abs(lower_bound):
            return Plan(capacity, cost, optimality_cuts, master.problem.num_rows - optimality_cuts)

        # Duals and rays both price the right-hand sides, which are linear in the capacities.
        prices = recourse.dual_ray if short.any() else recourse.row_duals
        slope, level = prices[:, :PLANTS] * working, (prices[:, PLANTS:] * demand).sum(1)
        if short.any():  # a feasible plan gives each ray a value of at most 0: cut off the worst
            worst = np.nanargmax((slope @ capacity + level) / abs(prices).max(1))
            a, b = [*slope[worst], 0.0], -level[worst]
        else:
            a, b = [*slope.mean(0), -1.0], -level.mean()
            optimality_cuts += 1
        master.add_rows(a, row_ub=b)
    raise RuntimeError(f"the bounds did not meet in {MOST_ROUNDS} rounds")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", type=int, default=50_000, help="scenarios")
    parser.add_argument("--backend", default="auto")
    args = parser.parse_args()
    if args.size < 1:
        parser.error("there must be at least 1 scenario")

    plan = benders(*draw(args.size), args.backend)
    print(f"capacities: {plan.capacity.round(2)}")
    print(f"expected cost: {plan.cost:.4f}")
    print(f"cuts: {plan.optimality_cuts} from duals, {plan.feasibility_cuts} from rays")


if __name__ == "__main__":
    main()
