"""A two-stage Pyomo model: plans are made on a few scenarios, and judged on many fresh ones.

A factory rents machine hours before it knows its orders, or how many of those hours will be lost
to breakdowns. Then it makes what it can.

python pyomo_two_stage.py [SCENARIOS]
"""

import argparse
import time

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from gpusimplex import Problem, solve_batch
from gpusimplex.pyomo import BatchedModel

RENT = {"saw": 14.0, "lathe": 22.0, "kiln": 9.0}  # for an hour
MARGIN = {"stool": 75.0, "table": 190.0, "shelf": 60.0, "bowl": 55.0}
ORDERS = {"stool": 90.0, "table": 40.0, "shelf": 120.0, "bowl": 70.0}  # on average
HOURS = pd.DataFrame(
    [[0.6, 2.0, 1.1, 0.1], [0.9, 1.2, 0.0, 1.0], [0.8, 3.0, 1.2, 0.4]], RENT, MARGIN
)
SAMPLE_SIZES = 5, 50


def draw(size: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The orders for each product, and the share of its hours that each machine runs."""
    rng = np.random.default_rng(seed)
    market = rng.lognormal(-0.045, 0.3, (size, 1)) * rng.lognormal(-0.045, 0.3, (size, len(ORDERS)))
    uptime = rng.beta(9, 1, (size, len(RENT)))
    return pd.DataFrame(market, columns=list(ORDERS)) * ORDERS, pd.DataFrame(
        uptime, columns=list(RENT)
    )


def factory(orders: pd.DataFrame, uptime: pd.DataFrame) -> pyo.ConcreteModel:
    """One first stage, and a block for the second stage of each scenario."""
    m = pyo.ConcreteModel()
    m.machines, m.products = pyo.Set(initialize=list(RENT)), pyo.Set(initialize=list(MARGIN))
    m.rented = pyo.Var(m.machines, within=pyo.NonNegativeReals)

    @m.Block(range(len(orders)))
    def scenario(b, k):
        b.orders = pyo.Param(m.products, mutable=True, initialize=orders.iloc[k].to_dict())
        b.uptime = pyo.Param(m.machines, mutable=True, initialize=uptime.iloc[k].to_dict())
        b.make = pyo.Var(m.products, bounds=lambda b, p: (0, b.orders[p]))
        b.margin = pyo.Expression(expr=sum(MARGIN[p] * b.make[p] for p in m.products))

        @b.Constraint(m.machines)
        def hours(b, i):
            return sum(HOURS.at[i, p] * b.make[p] for p in m.products) <= b.uptime[i] * m.rented[i]

    rent = sum(RENT[i] * m.rented[i] for i in m.machines)
    margin = sum(b.margin for b in m.scenario.values()) / len(orders)
    m.profit = pyo.Objective(expr=margin - rent, sense=pyo.maximize)
    return m


def plan(orders: pd.DataFrame, uptime: pd.DataFrame, backend: str) -> list[float]:
    """The hours to rent that are best on these scenarios: one LP."""
    result = solve_batch(Problem.from_model(factory(orders, uptime)), backend=backend)
    return [result.x[result.col_names.index(f"rented[{i}]")] for i in RENT]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", type=int, default=100_000, help="fresh scenarios")
    parser.add_argument("--backend", default="auto")
    args = parser.parse_args()
    if args.size < 2:
        parser.error("there must be at least 2 scenarios")

    average = pd.DataFrame([ORDERS]), pd.DataFrame([dict.fromkeys(RENT, 0.9)])
    samples = {"the average": average} | {f"{k} scenarios": draw(k, seed=k) for k in SAMPLE_SIZES}
    plans = np.array([plan(*sample, args.backend) for sample in samples.values()])

    # With the first stage fixed, a model of one scenario is the second stage.
    orders, uptime = draw(args.size, seed=0)
    m = factory(*average)
    m.rented.fix(0)
    start, stage = time.perf_counter(), m.scenario[0]
    # Plans along the first batch axis and scenarios along the second make a grid.
    draws = [(m.rented, plans[:, None]), (stage.orders, orders), (stage.uptime, uptime)]
    answer = BatchedModel(m).solve(draws, backend=args.backend)
    seconds = time.perf_counter() - start

    served = answer.primal(stage.make).sum((1, 2)) / orders.to_numpy().sum()
    errors = answer.value.std(1, ddof=1) / np.sqrt(args.size)
    print(f"{answer.status.size:,} LPs in {seconds:.2f} s, compiling included.")
    print(f"planned on   {''.join(f'{i:>8}' for i in RENT)}    profit  std error  orders served")
    for k, name in enumerate(samples):
        hours = "".join(f"{value:8.2f}" for value in plans[k])
        print(f"{name:13}{hours}{answer.value[k].mean():10.1f}{errors[k]:11.1f}{served[k]:15.1%}")


if __name__ == "__main__":
    main()
