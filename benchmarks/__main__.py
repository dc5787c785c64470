"""Measures everything on docs/performance.md and docs/interop.md, and rewrites their figures.

Name some parts to measure only those: python -m benchmarks models studies
"""

import os
import subprocess
import sys
from statistics import geometric_mean

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_variable] = "1"

from benchmarks import chart, costs, models, studies, sweeps, whole_studies  # noqa: E402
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
    shapes["8 × 8 assignment, tied costs"] = sweeps.tied_assignment()
    publish(PAGE, "shapes", race_table("Rows × columns", shapes))
    by_batch = sweeps.by_batch_size()
    rows = (
        [chart.LABELS[name], *(figure(times[name]) for times in by_batch.values())]
        for name in by_batch[1]
    )
    publish(PAGE, "batch sizes", table(["Members", *(f"{k:,}" for k in by_batch)], rows))
    by_side = {m: result.microseconds for (m, _), result in square.items()}
    chart.draw(DOCS / "benchmark.png", races, by_batch, by_side)


def publish_models() -> None:
    rows, leads = [], []
    for name in models.builders().WORKLOADS:
        (m, n), result = models.race_model(name)
        times, peer = result.microseconds, result.fastest_peer
        found = figure(times["numba"]), chart.LABELS[peer], figure(times[peer])
        rows.append([name, f"{m:,} × {n:,}", *found, f"**{result.ratio:.1f}×**"])
        leads += [result.ratio] * (m * n <= models.HUGE)
    text = table(["Workload", "Rows × columns", "Numba", "Fastest other", "Its time", "Lead"], rows)
    threads = (f"{models.two_threads(name):.2f}× on {name}" for name in ("storm", "angle-118"))
    build, sizes = models.builders().build, models.builders().WORKLOADS
    tenfold = (
        f"{costs.tenfold(build(name, 10 * sizes[name][1])).time_ratio:.2f}× on {name}"
        for name in ("storm", "angle-118")
    )
    text += (
        f"\n\nThe geometric mean of the {len(leads)} with under a million entries is "
        f"**{geometric_mean(leads):.1f}×**.\nTwo threads against one: {', '.join(threads)}.\n"
        f"Ten times the batch, time per member: {', '.join(tenfold)}."
    )
    publish(PAGE, "models", text)


def publish_steps() -> None:
    sizes, rows = studies.MEMBERS_A_CALL, []
    for name in studies.LOOPS:
        times = studies.time_steps(name)
        ours = (f"{figure(times[k])} (**{times['highs'] / times[k]:.1f}×**)" for k in sizes)
        rows.append([name, figure(times["highs"]), *ours])
    head = ["Workload", "highspy loop", *(f"`Solver`, {size} a call" for size in sizes)]
    publish(PAGE, "steps", table(head, rows))


def publish_floors() -> None:
    head = "Workload", "Pivots", "Whole call, µs", "Bare updates, µs", "Ratio"
    rows = (
        [f"dense-{side}", *map(figure, floor), f"{floor.solve / floor.updates:.1f}×"]
        for side, floor in sweeps.against_bare_updates().items()
    )
    publish(PAGE, "floor", table(head, rows))


def publish_costs() -> None:
    (call, linprog), (first, cached) = studies.one_member(), costs.start_up()
    study_bytes, study_seconds = studies.large_study()
    tenfold = {name: costs.tenfold(build(name, 10 * WORKLOADS[name][1])) for name in WORKLOADS}
    slowest = max(tenfold, key=lambda name: tenfold[name].time_ratio)
    largest = max(tenfold, key=lambda name: tenfold[name].working_bytes)
    rows = {
        "Two threads against one, dense-32": f"{costs.two_threads():.2f}×",
        "`solve_batch` on one 5 × 5 member, taking turns with `linprog`": (
            f"{call:.0f} µs, {linprog / call:.1f}× faster"
        ),
        "A call with ranging against one without, dense-32": (
            f"{studies.with_ranging('dense-32'):.2f}×"
        ),
        "Ten million scenarios of 100 × 500, five sampled entries, `fields=()`: whole process": (
            f"{study_bytes / 1e6:,.0f} MB, {study_seconds:.0f} s"
        ),
        "A first script in a checkout, which compiles a kernel": f"{first:.1f} s",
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


def publish_interop() -> None:
    """In a process of its own, so that PyTorch and JAX weigh on no other figure."""
    subprocess.run([sys.executable, "-m", "benchmarks.interop"], check=True)


PARTS = {
    "races": publish_races,
    "models": publish_models,
    "studies": whole_studies.publish_studies,
    "steps": publish_steps,
    "floors": publish_floors,
    "costs": publish_costs,
    "interop": publish_interop,
}

if __name__ == "__main__":
    publish(PAGE, "machine", f"Measured on: {machine()}.")
    for part in sys.argv[1:] or PARTS:
        if part in ("models", "studies") and not models.BUILDERS.exists():
            print(f"The public {part} are skipped: ../shared is absent.", file=sys.stderr)
        else:
            PARTS[part]()
