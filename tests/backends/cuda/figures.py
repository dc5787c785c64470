"""The tables of docs/gpu.md. `python -m tests.backends.cuda.figures` rewrites them there."""

import re
from pathlib import Path

from benchmarks import workloads
from gpusimplex import solve_batch
from gpusimplex.backends.cuda import plan
from tests.backends.cuda.gpus import GPUS

DOC = Path(__file__).resolve().parents[3] / "docs" / "gpu.md"


def tables():
    return [
        _table(["Largest square member", *GPUS], _largest_squares()),
        _table(["Bound, LP/s", "Pivots", *GPUS], _bounds()),
    ]


def _largest_squares():
    for variant in plan.VARIANTS[:-1]:
        sides = (
            max(k for k in range(1, 300) if plan.choose_variant(k, k, gpu.limits) is variant)
            for gpu in GPUS.values()
        )
        yield [f"for `{variant.name}`", *(f"{k} × {k}" for k in sides)]


def _bounds():
    for side in (5, 16, 32, 64, 128):
        batch = workloads.build(f"dense-{side}", 4000 // side)
        pivots = round(solve_batch(**batch, backend="numpy").nit.mean())
        yield [f"dense-{side}", pivots, *(_bound(gpu, side, pivots) for gpu in GPUS.values())]


def _bound(gpu, side, pivots):
    """For host input, and for device input."""
    cycles = gpu.limits.multiprocessors * gpu.clock
    in_shared = plan.choose_variant(side, side, gpu.limits).in_shared
    bandwidth = cycles * gpu.shared_width if in_shared else gpu.memory
    resident = min(cycles * gpu.float64_lanes / 2, bandwidth / 16) / (pivots * side * side)
    return f"{_rate(min(resident, gpu.bus / (8 * side * (side + 2))))} / {_rate(resident)}"


def _rate(value):
    value = float(f"{value:.2g}")
    return f"{value / 1e6:,g} M" if value >= 1e6 else f"{value / 1e3:g} k"


def _table(headings, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |\n" for row in (headings, *rows)]
    return lines[0] + "|---" * len(headings) + "|\n" + "".join(lines[1:])


def rewrite():
    text = DOC.read_text("utf-8")
    for table in tables():
        corner = re.escape(table[: table.index(" |") + 2])
        text = re.sub(rf"^{corner}.*\n(\|.*\n)*", table, text, count=1, flags=re.MULTILINE)
    DOC.write_text(text, "utf-8")


if __name__ == "__main__":
    rewrite()
