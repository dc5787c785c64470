"""Measures everything on docs/performance.md and docs/interop.md, and rewrites their figures."""

import os
import subprocess
import sys

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_variable] = "1"

from benchmarks import chart, costs, sweeps  # noqa: E402
from benchmarks.pages import DOCS, figure, machine, publish, table  # noqa: E402
from benchmarks.race import Race, race  # noqa: E402
from benchmarks.workloads import WORKLOADS, build  # noqa: E402

PAGE = "performance.md"


def race_table(first: str, races: dict[str, Race]) -> str:
    names = [name for name in chart.LABELS if any(name in r.microseconds for r in races.values())]
    head = [first, *(chart.LABELS[name].removeprefix("gpusimplex, ") for name in names), "Lead"]
    rows = (
        [label, *(figure(r.microseconds.get(name)) for name in names), f"**{r.ratio:.1f}×**"]
        for label, r in races.items()
    )
    return table(head, rows)


def publish_races() -> None:
    races = {name: race(build(name)) for name in WORKLOADS}
    publish(PAGE, "race", race_table("Workload", races))
    square, odd = sweeps.by_member_size(sweeps.SHAPES), sweeps.by_member_size(sweeps.ODD_SHAPES)
    shapes = {f"{m} × {n}": result for (m, n), result in (square | odd).items()}
    publish(PAGE, "shapes", race_table("Rows × columns", shapes))
    by_batch = sweeps.by_batch_size()
    rows = (
        [chart.LABELS[name], *(figure(times[name]) for times in by_batch.values())]
        for name in by_batch[1]
    )
    publish(PAGE, "batch sizes", table(["Members", *(f"{k:,}" for k in by_batch)], rows))
    by_side = {m: result.microseconds for (m, _), result in square.items()}
    chart.draw(DOCS / "benchmark.png", races, by_batch, by_side)


def publish_floors() -> None:
    head = "Workload", "Pivots", "Whole call, µs", "Bare updates, µs", "Ratio"
    rows = (
        [f"dense-{side}", *map(figure, floor), f"{floor.solve / floor.updates:.1f}×"]
        for side, floor in sweeps.against_bare_updates().items()
    )
    publish(PAGE, "floor", table(head, rows))


def publish_costs() -> None:
    (call, linprog), (first, cached) = costs.one_member(), costs.start_up()
    tenfold = {name: costs.tenfold(name) for name in WORKLOADS}
    slowest = max(tenfold, key=lambda name: tenfold[name].time_ratio)
    largest = max(tenfold, key=lambda name: tenfold[name].working_bytes)
    rows = {
        "Two threads against one, dense-32": f"{costs.two_threads():.2f}×",
        "A call on one 5 × 5 member": f"{call:.0f} µs, {linprog / call:.1f}× `linprog`",
        "Start Python, import and solve: the first time ever": f"{first:.1f} s",
        "The same, once the kernel is cached": f"{cached:.2f} s",
        "Ten times the batch: time per member, at worst": (
            f"{tenfold[slowest].time_ratio:.2f}× ({slowest})"
        ),
        "Ten times the batch: working memory, at most": (
            f"{tenfold[largest].working_bytes / 2**20:.0f} MB ({largest})"
        ),
        "Lead on dense-32 with AVX-512 switched off": f"{costs.without_avx512():.1f}×",
    }
    publish(PAGE, "costs", table(["Measure", "Figure"], rows.items()))


if __name__ == "__main__":
    publish(PAGE, "machine", f"Measured on: {machine()}.")
    publish_races()
    publish_floors()
    publish_costs()
    # In a process of its own, so that PyTorch and JAX weigh on no figure above.
    subprocess.run([sys.executable, "-m", "benchmarks.interop"], check=True)
