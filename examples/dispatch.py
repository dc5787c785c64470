"""Power dispatch on a five-bus network under random load and wind: one LP per scenario.

python dispatch.py [SCENARIOS]
"""

import argparse
import time

import numpy as np

from gpusimplex import BatchResult, Problem, solve_batch

MEAN_LOAD = {"north": 60.0, "east": 170.0, "south": 210.0, "west": 90.0, "city": 290.0}  # MW
PLANTS = {  # bus, MW, $/MWh
    "hydro": ("north", 230.0, 8.0),
    "coal": ("west", 360.0, 27.0),
    "gas": ("south", 280.0, 48.0),
    "peaker": ("city", 130.0, 115.0),
    "wind": ("east", 320.0, 0.0),
}
LINES = {  # MW, reactance
    ("north", "east"): (200.0, 0.10),
    ("east", "south"): (160.0, 0.12),
    ("south", "west"): (220.0, 0.08),
    ("west", "north"): (180.0, 0.11),
    ("north", "city"): (190.0, 0.09),
    ("south", "city"): (170.0, 0.07),
}
LOOPS = [("north", "east", "south", "west"), ("north", "east", "south", "city")]
LOST_LOAD_PRICE = 3000.0  # $/MWh
BUSES = tuple(MEAN_LOAD)
WARM_UP = 4000  # scenarios


def network() -> Problem:
    """The DC power flow at mean load: a balance at each bus, and Kirchhoff's law in each loop."""
    columns = []  # name, cost, lower, upper, entries by row
    for name, (bus, capacity, price) in PLANTS.items():
        columns.append((name, price, 0.0, capacity, {bus: 1.0}))
    for bus in BUSES:
        columns.append((f"shed {bus}", LOST_LOAD_PRICE, 0.0, np.inf, {bus: 1.0}))
    loops = {"-".join(ring): set(zip(ring, ring[1:] + ring[:1], strict=True)) for ring in LOOPS}
    for (start, end), (capacity, reactance) in LINES.items():
        entries = {start: -1.0, end: 1.0}
        for loop, arcs in loops.items():
            entries[loop] = reactance * (((start, end) in arcs) - ((end, start) in arcs))
        columns.append((f"{start}-{end}", 0.0, -capacity, capacity, entries))
    names, c, lb, ub, by_row = zip(*columns, strict=True)
    rows = [*BUSES, *loops]
    A = [[column.get(row, 0.0) for column in by_row] for row in rows]
    b = [MEAN_LOAD.get(row, 0.0) for row in rows]
    return Problem(c, A, b, b, lb, ub, row_names=rows, col_names=names)


def scenarios(size: int, seed: int = 0) -> Problem:
    rng = np.random.default_rng(seed)
    weather = rng.normal(0, 0.10, (size, 1))  # moves all loads together
    load = np.exp(weather + rng.normal(0, 0.05, (size, len(BUSES)))) * list(MEAN_LOAD.values())
    wind = PLANTS["wind"][1] * rng.beta(1.3, 2.2, size)
    return network().vary(rhs={BUSES: load}, ub={"wind": wind})


def report(result: BatchResult) -> None:
    summary = result.summary()
    shed = result.x[:, len(PLANTS) : len(PLANTS) + len(BUSES)].sum(1)
    low, high = summary.interval
    print(f"scenarios solved:         {summary.members - summary.left_out:,}")
    print(f"expected cost:            {summary.mean:,.0f} $/h", end=" ")
    print(f"(95% confidence interval {low:,.0f} to {high:,.0f})")
    print(f"cost of the worst 5%:     {summary.cvar:,.0f} $/h")
    print(f"loss-of-load probability: {np.mean(shed > 1e-6):.3%}")
    print("prices from the duals, $/MWh:   mean   median   99% quantile")
    for k, bus in enumerate(BUSES):
        median, peak = np.quantile(result.row_duals[:, k], [0.5, 0.99])
        print(f"  {bus:26}{summary.mean_duals[k]:8.2f}{median:9.2f}{peak:15.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", type=int, default=1_000_000, help="scenarios")
    parser.add_argument("--backend", default="auto")
    args = parser.parse_args()
    if args.size < 2:
        parser.error("a confidence interval needs at least 2 scenarios")

    problem = scenarios(args.size)
    solve_batch(scenarios(WARM_UP, seed=1), backend=args.backend)  # compiles, outside the timing
    started = time.perf_counter()
    result = solve_batch(problem, backend=args.backend)
    seconds = time.perf_counter() - started
    report(result)
    size = f"{problem.num_rows} rows, {problem.num_cols} columns"
    print(f"{args.size / seconds:,.0f} LPs per second ({size}; backend {result.backend})")


if __name__ == "__main__":
    main()
