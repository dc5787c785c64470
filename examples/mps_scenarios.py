"""Scenarios on a model read from an MPS file, a report, and a close look at the worst of them.

python mps_scenarios.py [SCENARIOS] [--plot FILE]
"""

import argparse
from pathlib import Path

import numpy as np

from gpusimplex import Problem, read_mps, solve_batch, tableau, trace

MODEL = Path(__file__).resolve().with_name("workshop.mps")


def scenarios(size: int, seed: int = 0) -> Problem:
    rng = np.random.default_rng(seed)
    return read_mps(MODEL).vary(
        rhs={"timber": rng.normal(1600, 300, size), "contract": rng.uniform(60, 150, size)},
        ub={"desks": rng.poisson(25, size)},
        c={"tables": rng.normal(160, 20, size)},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", type=int, default=100_000, help="scenarios")
    parser.add_argument("--backend", default="auto")
    parser.add_argument("--plot", metavar="FILE", help="save the pictures; needs matplotlib")
    args = parser.parse_args()
    if args.size < 1:
        parser.error("there must be at least 1 scenario")

    problem = scenarios(args.size)
    result = solve_batch(problem, backend=args.backend)
    print(result.summary())
    if args.plot:
        result.plot().savefig(args.plot)

    worst = np.where(result.success, result.fun, np.inf).argmin()
    print(f"\nThe worst feasible scenario is number {worst}. The solver's steps on it:")
    print(*trace(problem[worst]), sep="\n")
    print(f"\n{tableau(problem[worst], result[worst])}")
    alone = solve_batch(problem[worst], ranging=True, backend=args.backend)
    low, high = alone.rhs_range[0]
    print(f"\nTimber is worth {alone.row_duals[0]:.2f} a unit from {low:.0f} to {high:.0f} units.")


if __name__ == "__main__":
    main()
