"""The chart of the manual and the README."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.race import Race

LABELS = {
    "numba": "gpusimplex, Numba",
    "cuda": "gpusimplex, CUDA",
    "numpy": "gpusimplex, NumPy",
    "scipy": "linprog loop",
    "highs": "HiGHS",
    "glpk": "GLPK",
    "glpk-hot": "GLPK, basis kept",
    "gurobi": "Gurobi",
    "quantecon": "QuantEcon",
    "manylp": "manylp",
}
_COLOURS = {"numba": "#0b6fb8", "cuda": "#2e9e44", "numpy": "#7db8e0", "scipy": "#c44e52"}
_COLOURS |= {"highs": "#999999", "glpk": "#444444", "quantecon": "#dd8452"}


def draw(
    path: Path,
    races: dict[str, Race],
    by_batch: dict[int, dict[str, float]],
    by_side: dict[int, dict[str, float]],
) -> None:
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    lead, batch, side = figure.subplots(1, 3)
    bars = lead.barh(list(races), [r.ratio for r in races.values()], color=_COLOURS["numba"])
    lead.bar_label(bars, [f" {r.ratio:.1f}× {LABELS[r.fastest_peer]}" for r in races.values()])
    lead.set(title="Numba backend against the fastest peer", xlabel="times faster, one thread each")
    lead.set_xlim(0, 1.4 * max(r.ratio for r in races.values()))
    lead.invert_yaxis()
    _lines(batch, by_batch, "Time against batch size (5 × 5)", "members")
    _lines(side, by_side, "Time against member size", "rows = columns")
    side.set_xticks(ticks := [2, 4, 8, 16, 32, 64, 128], map(str, ticks))
    for axes in (lead, batch, side):
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def _lines(axes: Axes, times: dict[int, dict[str, float]], title: str, label: str) -> None:
    for name, colour in _COLOURS.items():
        if points := {k: row[name] for k, row in times.items() if name in row}:
            axes.loglog(points.keys(), points.values(), ".-", color=colour, label=LABELS[name])
    axes.set(title=title, xlabel=label, ylabel="µs per LP")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False, fontsize="small")
