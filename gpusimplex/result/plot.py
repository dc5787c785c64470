"""Three pictures of a batch: its objectives, the convergence of their mean, its binding rows."""

from typing import Any

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.settings import OPTIMAL, Status
from .arrays import QUANTILES, ResultArrays
from .host import by_member, computed
from .names import distinct, figure, printable
from .statistics import read_weights, standard_error, summarize, z_score
from .summary import Summary, percent

_SHOWN_ROWS = 15
_LONGEST_LABEL = 28
_CURVE_POINTS = 400
_FEWEST_FOR_INTERVAL = 10  # under this, the normal approximation says little
_ONE_VALUE = 1e-9  # relative spread that is only rounding
_BLUE, _RED = "#4477aa", "#cc3311"
_AS_TEXT = {"parse_math": False, "usetex": False}


def plot(result: ResultArrays, confidence: float, cvar_level: float, weights: Any) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: pip install 'gpusimplex[plot]'") from error
    result = computed(result)
    weights, status = read_weights(weights, result), by_member(result, "status")
    summary = summarize(result, confidence, QUANTILES, cvar_level, weights)
    w = np.ones(status.size) if weights is None else np.asarray(weights, float).reshape(-1)
    used = (status == OPTIMAL) & (w > 0)
    fun, w = by_member(result, "fun")[used], w[used] / w[used].max(initial=0.0)
    picture, panels = plt.subplots(1, 3, figsize=(14, 4.4), layout="constrained")
    picture.suptitle(_headline(summary, status), **_AS_TEXT)
    for panel, title in zip(
        panels, ("Objective", "Convergence of the mean", "Binding rows"), strict=True
    ):
        panel.set_title(title)
        panel.spines[["top", "right"]].set_visible(False)
        if not fun.size:
            _leave_empty(
                panel, "no optimal member" + " has weight" * (summary.left_out < summary.members)
            )
    if fun.size:
        _distribution(panels[0], fun, w, summary)
        _convergence(panels[1], fun, w, summary)
        _binding_rows(panels[2], summary)
    return picture


def _headline(summary: Summary, status: Integers) -> str:
    text = f"{summary.members - summary.left_out:,} of {summary.members:,} members optimal"
    if summary.weighted:
        share, size = percent(summary.shares[Status.OPTIMAL]), summary.effective_size
        text += f" ({share} of the weight; effective sample size {size:,.1f})"
    counts = {code: np.count_nonzero(status == code.value) for code in Status if code != OPTIMAL}
    others = [f"{count:,} {code.name}" for code, count in counts.items() if count]
    return f"{text}; left out: {', '.join(others)}" if others else text


def _distribution(panel: Any, fun: Floats, w: Floats, summary: Summary) -> None:
    if _is_constant(fun):
        span, bins = _around(summary.mean), 21
    else:
        span, bins = (fun.min(), fun.max()), int(np.clip(np.sqrt(fun.size), 5, 60))
    counts, edges = np.histogram(fun, bins, span, weights=w / w.sum() if summary.weighted else None)
    panel.stairs(counts, edges, fill=True, color=_BLUE, alpha=0.7)
    panel.axvline(summary.mean, color="black", label=f"mean {figure(summary.mean)}")
    label = f"CVaR at {summary.cvar_level:g}: {figure(summary.cvar)}"
    panel.axvline(summary.cvar, color=_RED, linestyle="--", label=label)
    unit = "share of the weight" if summary.weighted else "members"
    panel.set(xlabel="objective", ylabel=unit, ylim=(0, 1.25 * counts.max()))
    panel.locator_params(axis="x", nbins=5)
    panel.locator_params(axis="y", integer=not summary.weighted)
    panel.legend(loc="upper left" if summary.maximize else "upper right", framealpha=1)


def _convergence(panel: Any, fun: Floats, w: Floats, summary: Summary) -> None:
    first = _FEWEST_FOR_INTERVAL if fun.size > 2 * _FEWEST_FOR_INTERVAL else 1
    count = np.unique(np.geomspace(first, fun.size, _CURVE_POINTS).round().astype(int))
    centred = fun - summary.mean  # or the sum of squares would cancel
    total, moment = (np.cumsum(w * centred**k)[count - 1] for k in range(2))
    s0, s1, s2 = (np.cumsum(w**2 * centred**k)[count - 1] for k in range(3))
    mean = moment / np.where(total, total, np.nan)
    error = standard_error(total, s0, s2 - mean * (2 * s1 - mean * s0))
    margin, mean = z_score(summary.confidence) * error, mean + summary.mean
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
    if np.isnan(summary.binding).all():
        _leave_empty(panel, "the result has not kept its basis")
        return
    bars = panel.barh(range(len(rows)), summary.binding[rows], color=_BLUE, alpha=0.7)
    priced = not np.isnan(summary.mean_duals).all()
    notes = [
        percent(summary.binding[i]) + f" ({summary.mean_duals[i] + 0.0:.3g})" * priced for i in rows
    ]
    panel.bar_label(bars, notes, padding=3, fontsize="small", **_AS_TEXT)
    panel.set_yticks(range(len(rows)), [_shortened(names[i]) for i in rows], **_AS_TEXT)
    panel.set_xticks([0, 0.5, 1], ["0%", "50%", "100%"], **_AS_TEXT)
    panel.set(xlim=(0, 1.5), ylim=(max(len(rows), 4) - 0.4, -0.6))
    panel.spines["bottom"].set_bounds(0, 1)
    whole = "the weight" if summary.weighted else "members"
    panel.set_xlabel(f"share of {whole}" + " (mean shadow price)" * priced)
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
