"""What a battery is worth to a site with solar panels: one CVXPY model, for many days and sizes.

python cvxpy_storage.py [DAYS]
"""

import argparse
import time
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from gpusimplex.cvxpy import BatchedProblem

HOURS = 24
SIZES = np.array([0.0, 2.0, 5.0, 10.0, 20.0])  # kWh
POWER, EFFICIENCY, EXPORT_PRICE = 3.0, 0.95, 0.04  # kW; each way; per kWh


class Site(NamedTuple):
    problem: cp.Problem
    price: cp.Parameter
    net_load: cp.Parameter
    size: cp.Parameter
    bought: cp.Variable
    fits: cp.Constraint


def site() -> Site:
    price, net_load = cp.Parameter(HOURS, nonneg=True), cp.Parameter(HOURS)
    size = cp.Parameter(nonneg=True)
    charge, discharge = (cp.Variable(HOURS, bounds=[0, POWER]) for _ in range(2))
    bought, sold, level = (cp.Variable(HOURS, nonneg=True) for _ in range(3))
    before = level[np.arange(HOURS) - 1]  # the day ends as it began
    fits = level <= size
    constraints = [
        bought - sold == net_load + charge - discharge,
        level == before + EFFICIENCY * charge - discharge / EFFICIENCY,
        fits,
    ]
    bill = cp.Minimize(price @ bought - EXPORT_PRICE * cp.sum(sold))
    return Site(cp.Problem(bill, constraints), price, net_load, size, bought, fits)


def draw(days: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Hourly prices, and the load less the panels' output."""
    rng, hour = np.random.default_rng(seed), np.arange(HOURS)
    evening, sun = np.exp(-(((hour - 19) / 2.5) ** 2)), np.exp(-(((hour - 12.5) / 3) ** 2))
    price = EXPORT_PRICE + (0.14 + 0.2 * evening) * rng.lognormal(0, 0.2, (days, HOURS))
    load = (0.4 + 1.5 * evening) * rng.lognormal(0, 0.25, (days, HOURS))
    return price, load - 4 * sun * rng.beta(2, 2, (days, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", type=int, default=2000, help="days")
    parser.add_argument("--backend", default="auto")
    args = parser.parse_args()
    if args.size < 1:
        parser.error("there must be at least 1 day")

    model, (price, net_load) = site(), draw(args.size)
    start = time.perf_counter()
    # Sizes along the first batch axis and days along the second make a grid.
    draws = {model.size: SIZES[:, None], model.price: price, model.net_load: net_load}
    answer = BatchedProblem(model.problem).solve(draws, backend=args.backend)
    seconds = time.perf_counter() - start

    bills = 365 * answer.value.mean(1)
    bought = 365 * answer.primal(model.bought).sum(2).mean(1)
    worth = 365 * answer.dual(model.fits).sum(2).mean(1)
    print(f"{answer.status.size:,} LPs in {seconds:.2f} s. For a year:")
    print("battery, kWh      bill  bought, kWh  one more kWh of battery saves")
    for k, size in enumerate(SIZES):
        # With no battery the vertex is degenerate, so its dual is only an upper bound.
        saves = f"{worth[k]:.2f}" if size else "-"
        print(f"{size:12.0f}{bills[k]:10.2f}{bought[k]:13.0f}{saves:>31}")


if __name__ == "__main__":
    main()
