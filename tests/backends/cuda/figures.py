"""The tables of docs/gpu.md. `python -m tests.backends.cuda.figures` rewrites them there."""

import re
from importlib.metadata import distributions
from pathlib import Path

from benchmarks import workloads
from gpusimplex import solve_batch
from gpusimplex.backends.cuda import plan
from tests.backends.cuda.gpus import GPUS
from tests.backends.cuda.nvrtc import ARCHITECTURES, build

DOC = Path(__file__).resolve().parents[3] / "docs" / "gpu.md"


def compiler():
    """Another version may count registers differently."""
    versions = (found.version for found in distributions(name="nvidia-cuda-nvrtc"))
    return f"NVRTC {next(versions, 'unknown')} reports"


def documented_registers():
    text, registers = DOC.read_text("utf-8"), {}
    for variant in plan.VARIANTS:
        (counts,) = re.findall(rf"^\| `{variant.name}` ((?:\| \d+ )+)\|$", text, re.MULTILINE)
        for architecture, count in zip(ARCHITECTURES, re.findall(r"\d+", counts), strict=True):
            registers[variant, architecture] = int(count)
    return registers


def tables(registers):
    rows = [[f"`{v.name}`", *(registers[v, a] for a in ARCHITECTURES)] for v in plan.VARIANTS]
    return [
        _table(["Largest square member", *GPUS], _largest_squares()),
        _table(["Registers", *(f"sm_{a}" for a in ARCHITECTURES)], rows),
        _table(
            ["Occupancy", "Kernel", "Threads", "Shared KiB", "Members", "Warps"],
            _occupancy(registers),
        ),
        _table(["Bound, LP/s", "Pivots", "Float64", "Shared memory", "PCIe"], _bounds()),
    ]


def _largest_squares():
    for variant in plan.VARIANTS[:-1]:
        sides = (
            max(k for k in range(1, 300) if plan.choose_variant(k, k, gpu.limits) is variant)
            for gpu in GPUS.values()
        )
        yield [f"for `{variant.name}`", *(f"{k} × {k}" for k in sides)]


def _occupancy(registers):
    for side in (5, 16, 32, 64, 128, 256):
        for name, (architecture, limits, *_) in GPUS.items():
            variant = plan.choose_variant(side, side, limits)
            p = plan.plan_launch(variant, side, side, limits, registers[variant, architecture])
            warps = f"{p.resident_blocks * p.threads // plan.WARP} of {limits.threads // plan.WARP}"
            block = p.threads, f"{p.shared_bytes / 1024:.1f}"
            members = p.resident_blocks * p.teams_per_block
            yield [f"{side} × {side}, {name}", f"`{variant.name}`", *block, members, warps]


def _bounds():
    for side in (5, 16, 32, 64, 128):
        batch = workloads.build(f"dense-{side}", 4000 // side)
        pivots = round(solve_batch(**batch, backend="numpy").nit.mean())
        for name, gpu in GPUS.items():
            cycles = gpu.limits.multiprocessors * gpu.clock / (pivots * side * side)  # per entry
            in_shared = plan.choose_variant(side, side, gpu.limits).in_shared
            yield [
                f"dense-{side}, {name}",
                pivots,
                _rate(cycles * gpu.float64_lanes / 2),
                _rate(cycles * gpu.shared_width / 16) if in_shared else "not in shared",
                _rate(gpu.bus / (8 * side * (side + 2))),
            ]


def _rate(value):
    value = float(f"{value:.2g}")
    return f"{value / 1e6:,g} M" if value >= 1e6 else f"{value / 1e3:g} k"


def _table(headings, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |\n" for row in (headings, *rows)]
    return lines[0] + "|---" * len(headings) + "|\n" + "".join(lines[1:])


def rewrite():
    compiled = {
        (v, a): build("solve", v, a).registers for v in plan.VARIANTS for a in ARCHITECTURES
    }
    text = re.sub(r"NVRTC \S+ reports", compiler(), DOC.read_text("utf-8"))
    for table in tables(compiled):
        corner = re.escape(table[: table.index(" |") + 2])
        text = re.sub(rf"^{corner}.*\n(\|.*\n)*", table, text, count=1, flags=re.MULTILINE)
    DOC.write_text(text, "utf-8")


if __name__ == "__main__":
    rewrite()
