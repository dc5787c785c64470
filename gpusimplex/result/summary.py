"""A batch as a Monte-Carlo sample: how its members ended, what they cost, and which rows bind."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from math import nan, prod, sqrt
from statistics import NormalDist
from typing import Any

import numpy as np

from ..core.arrays import Array, Floats, is_lazy, to_host
from ..core.settings import AT_LOWER, AT_UPPER, OPTIMAL, Status
from .fields import BatchResult
from .names import distinct, figure, names_or_defaults, printable, table

_SHOWN_ROWS = 20
_BLOCK_ENTRIES = 2**20


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """All but `members`, `shares` and `left_out` describe the optimal members alone."""

    members: int
    shares: dict[Status, float]
    left_out: int  # members that are not optimal
    mean: float
    std: float
    confidence: float
    interval: tuple[float, float]  # of the mean, by the normal approximation
    quantiles: dict[float, float]
    cvar_level: float
    cvar: float  # mean of the worst `1 - cvar_level` of the objectives
    maximize: bool
    row_names: tuple[str, ...]
    binding: Floats  # share of members whose basis holds each row on a bound
    mean_duals: Floats

    def most_binding(self, count: int) -> list[int]:
        """The rows that bind most often; among equals, those with the largest mean price."""
        return np.lexsort([-abs(self.mean_duals), -self.binding])[:count].tolist()

    def __repr__(self) -> str:
        shares = [f"{percent(share)} {code.name}" for code, share in self.shares.items() if share]
        lines = [f"Members: {self.members:,}" + (f" ({', '.join(shares)})" if shares else "")]
        if self.left_out == self.members:
            return "\n".join([*lines, f"No member is optimal; {self.left_out:,} left out."])
        used = self.members - self.left_out
        lines.append(f"Figures are over the {used:,} optimal members; {self.left_out:,} left out.")
        return "\n".join([*lines, "", *self._objective_table(), *self._row_table()])

    def _objective_table(self) -> list[str]:
        tail = f"{'lowest' if self.maximize else 'highest'} {100 * (1 - self.cvar_level):.4g}%"
        rows = [
            ("mean objective", figure(self.mean)),
            (f"  {100 * self.confidence:g}% interval", " to ".join(map(figure, self.interval))),
            ("standard deviation", figure(self.std)),
            *((f"{100 * q:g}% quantile", figure(value)) for q, value in self.quantiles.items()),
            (f"CVaR ({tail})", figure(self.cvar)),
        ]
        return table(rows)

    def _row_table(self) -> list[str]:
        if not self.row_names:
            return []
        names, shown = distinct(self.row_names), sorted(self.most_binding(_SHOWN_ROWS))
        rows = [
            (printable(names[i]), percent(self.binding[i]), figure(self.mean_duals[i]))
            for i in shown
        ]
        lines = ["", *table([("row", "binds", "mean shadow price"), *rows])]
        if hidden := len(names) - len(shown):
            lines.append(f"and {hidden:,} more rows, which bind no more often")
        return lines


def summarize(
    result: BatchResult, confidence: float, quantiles: Iterable[float], cvar_level: float
) -> Summary:
    confidence = _share(confidence, "confidence", ends=False)
    cvar_level = _share(cvar_level, "cvar_level", ends=False)
    listed = quantiles if isinstance(quantiles, Iterable) else [quantiles]
    levels = [_share(q, "quantiles", ends=True) for q in listed]
    result = computed(result)
    status, about = by_member(result, "status"), result._about
    fun = by_member(result, "fun")[status == OPTIMAL]
    mean = float(fun.mean()) if fun.size else nan
    std = float(fun.std(ddof=1)) if fun.size > 1 else nan
    margin = z_score(confidence) * std / sqrt(max(fun.size, 1))
    found = np.quantile(fun, levels).tolist() if fun.size else [nan] * len(levels)
    sense = -1.0 if about.maximize else 1.0
    binding, mean_duals = _row_means(result, status == OPTIMAL)
    return Summary(
        members=status.size,
        shares={s: np.count_nonzero(status == s.value) / max(status.size, 1) for s in Status},
        left_out=status.size - fun.size,
        mean=mean,
        std=std,
        confidence=confidence,
        interval=(mean - margin, mean + margin),
        quantiles=dict(zip(levels, found, strict=True)),
        cvar_level=cvar_level,
        cvar=sense * _cvar(sense * fun, cvar_level) if fun.size else nan,
        maximize=about.maximize,
        row_names=tuple(names_or_defaults(about.row_names, "r", len(binding))),
        binding=binding,
        mean_duals=mean_duals,
    )


def computed(result: Any) -> BatchResult:
    """A lazy result is solved once here, instead of once for each field."""
    return result.compute() if is_lazy(result.status) else result


def by_member(result: BatchResult, field: str) -> Array:
    """A field on the host, with one batch axis."""
    array = np.asarray(to_host(getattr(result, field)))
    return array.reshape(prod(result.shape), *array.shape[len(result.shape) :])


def z_score(confidence: float) -> float:
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def percent(share: float) -> str:
    """Never rounds a rare event to 0%, or all but a few to 100%."""
    digits = 1
    while 0 < share < 1 and round(100 * share, digits) in (0, 100):
        digits += 1
    return f"{share:.{digits}%}"


def _cvar(loss: Floats, level: float) -> float:
    """Rockafellar and Uryasev's formula, which splits the member on the edge of the tail."""
    value_at_risk = np.quantile(loss, level, method="inverted_cdf")
    return float(value_at_risk + np.maximum(loss - value_at_risk, 0.0).mean() / (1 - level))


def _row_means(result: BatchResult, optimal: Array) -> tuple[Floats, Floats]:
    duals = by_member(result, "row_duals")
    m, count = duals.shape[1], np.count_nonzero(optimal)
    codes = by_member(result, "basis")[:, result.x.shape[-1] :]
    binds, prices, step = np.zeros(m), np.zeros(m), max(1, _BLOCK_ENTRIES // max(m, 1))
    for start in range(0, len(optimal), step):  # in blocks, as the result may fill the memory
        members = start + np.flatnonzero(optimal[start : start + step])
        block = codes[members]
        binds += ((block == AT_LOWER) | (block == AT_UPPER)).sum(0)
        prices += duals[members].sum(0)
    return binds / (count or nan), prices / (count or nan)


def _share(value: Any, name: str, ends: bool) -> float:
    wanted = "from 0 to 1" if ends else "between 0 and 1"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number {wanted}, but is {value!r}")
    if not (0 < float(value) < 1 or (ends and value in (0, 1))):
        raise ValueError(f"{name} must be {wanted}, such as 0.95, but is {value!r}")
    return float(value)
