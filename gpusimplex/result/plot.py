"""Three pictures of a batch: its objectives, the convergence of their mean, its binding rows."""

from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.settings import OPTIMAL
from .fields import BatchResult
from .names import distinct, figure, printable
from .summary import Summary, by_member, computed, percent, z_score

_SHOWN_ROWS = 15
_LONGEST_LABEL = 28
_CURVE_POINTS = 400
_FEWEST_FOR_INTERVAL = 10  # under this, the normal approximation says little
_ONE_VALUE = 1e-9  # relative spread that is only rounding
_BLUE, _RED = "#4477aa", "#cc3311"
_AS_TEXT = {"parse_math": False, "usetex": False}


def plot(result: BatchResult, confidence: float, cvar_level: float) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: pip install 'gpusimplex[plot]'") from error
    result = computed(result)
    summary = result.summary(confidence=confidence, cvar_level=cvar_level)
    fun = by_member(result, "fun")[by_member(result, "status") == OPTIMAL]
    picture, panels = plt.subplots(1, 3, figsize=(14, 4.4), layout="constrained")
    picture.suptitle(_headline(summary), **_AS_TEXT)
    for panel, title in zip(
        panels, ("Objective", "Convergence of the mean", "Binding rows"), strict=True
    ):
        panel.set_title(title)
        panel.spines[["top", "right"]].set_visible(False)
        if not fun.size:
            _leave_empty(panel, "no optimal member")
    if fun.size:
        _distribution(panels[0], fun, summary)
        _convergence(panels[1], fun, summary)
        _binding_rows(panels[2], summary)
    return picture


def _headline(summary: Summary) -> str:
    text = f"{summary.members - summary.left_out:,} of {summary.members:,} members optimal"
    others = [
        f"{round(share * summary.members):,} {code.name}"
        for code, share in summary.shares.items()
        if share and code != OPTIMAL
    ]
    return f"{text}; left out: {', '.join(others)}" if others else text


def _distribution(panel: Any, fun: Floats, summary: Summary) -> None:
    if _is_constant(fun):
        span, bins = _around(summary.mean), 21
    else:
        span, bins = (fun.min(), fun.max()), int(np.clip(np.sqrt(fun.size), 5, 60))
    counts, edges = np.histogram(fun, bins, span)
    panel.stairs(counts, edges, fill=True, color=_BLUE, alpha=0.7)
    panel.axvline(summary.mean, color="black", label=f"mean {figure(summary.mean)}")
    label = f"CVaR at {summary.cvar_level:g}: {figure(summary.cvar)}"
    panel.axvline(summary.cvar, color=_RED, linestyle="--", label=label)
    panel.set(xlabel="objective", ylabel="members", ylim=(0, 1.25 * counts.max()))
    panel.locator_params(axis="x", nbins=5)
    panel.locator_params(axis="y", integer=True)
    panel.legend(loc="upper left" if summary.maximize else "upper right", framealpha=1)


def _convergence(panel: Any, fun: Floats, summary: Summary) -> None:
    first = _FEWEST_FOR_INTERVAL if fun.size > 2 * _FEWEST_FOR_INTERVAL else 1
    count = np.unique(np.geomspace(first, fun.size, _CURVE_POINTS).round().astype(int))
    centred = fun - summary.mean  # or the sum of squares would cancel
    mean, squares = np.cumsum(centred)[count - 1] / count, np.cumsum(centred**2)[count - 1]
    variance = np.maximum(squares - count * mean**2, 0.0) / np.where(count > 1, count - 1, np.nan)
    margin, mean = z_score(summary.confidence) * np.sqrt(variance / count), mean + summary.mean
    panel.plot(count, mean, color=_BLUE, marker="o" if fun.size == 1 else "", label="running mean")
    label = f"{summary.confidence:g} confidence interval"
    panel.fill_between(count, mean - margin, mean + margin, color=_BLUE, alpha=0.2, label=label)
    panel.set(xlabel="optimal members, in batch order", ylabel="mean objective")
    if fun.size >= 100:
        panel.set_xscale("log")
    else:
        panel.locator_params(axis="x", integer=True, min_n_ticks=1)
    if _is_constant(fun):
        panel.set_ylim(_around(summary.mean))
    panel.legend(loc="upper right")


def _binding_rows(panel: Any, summary: Summary) -> None:
    rows, names = summary.most_binding(_SHOWN_ROWS), distinct(summary.row_names)
    if not rows:
        _leave_empty(panel, "no rows")
        return
    bars = panel.barh(range(len(rows)), summary.binding[rows], color=_BLUE, alpha=0.7)
    notes = [f"{percent(summary.binding[i])} ({summary.mean_duals[i] + 0.0:.3g})" for i in rows]
    panel.bar_label(bars, notes, padding=3, fontsize="small", **_AS_TEXT)
    panel.set_yticks(range(len(rows)), [_shortened(names[i]) for i in rows], **_AS_TEXT)
    panel.set_xticks([0, 0.5, 1], ["0%", "50%", "100%"], **_AS_TEXT)
    panel.set(xlim=(0, 1.5), ylim=(max(len(rows), 4) - 0.4, -0.6))
    panel.spines["bottom"].set_bounds(0, 1)
    panel.set_xlabel("share of members (mean shadow price)")
    if len(rows) < len(names):
        panel.set_title(f"Binding rows: first {len(rows)} of {len(names):,}")


def _shortened(name: str) -> str:
    """In the middle, as generated names differ at their ends."""
    name, half = printable(name), _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}"


def _is_constant(fun: Floats) -> bool:
    return bool(np.ptp(fun) <= _ONE_VALUE * abs(fun).max())


def _around(value: float) -> tuple[float, float]:
    reach = abs(value) / 10 or 1.0
    return value - reach, value + reach


def _leave_empty(panel: Any, reason: str) -> None:
    panel.text(0.5, 0.5, reason, ha="center", va="center", transform=panel.transAxes)
    panel.set(xticks=[], yticks=[])
