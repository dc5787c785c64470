"""The statistics of a batch, and the report that they print as."""

from dataclasses import dataclass, fields
from math import isfinite, nan
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.settings import Status
from .names import distinct, figure, printable, table

_SHOWN_ROWS = 20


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
    weighted: bool = False
    effective_size: float = nan  # as many equally likely members would carry as much weight

    def to_dict(self) -> dict[str, Any]:
        """Every field in plain Python types, ready for JSON: statuses by name, and None for NaN."""
        return {field.name: _plain(getattr(self, field.name)) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        unweighted = float(state["members"] - state["left_out"])  # for earlier releases' pickles
        vars(self).update({"effective_size": unweighted} | state)

    def most_binding(self, count: int) -> list[int]:
        """The rows that bind most often; among equals, those with the largest mean price."""
        keys = np.nan_to_num([-abs(self.mean_duals), -self.binding])
        return np.lexsort(keys)[:count].tolist()

    def __repr__(self) -> str:
        shares = [f"{percent(share)} {code.name}" for code, share in self.shares.items() if share]
        listed = f" ({'by weight, ' * self.weighted}{', '.join(shares)})" if shares else ""
        lines = [f"Members: {self.members:,}{listed}"]
        if self.left_out == self.members:
            return "\n".join([*lines, f"No member is optimal; {self.left_out:,} left out."])
        used = self.members - self.left_out
        lines.append(f"Figures are over the {used:,} optimal members; {self.left_out:,} left out.")
        if self.weighted:
            lines.append(
                f"They are weighted; the effective sample size is {self.effective_size:,.1f}."
            )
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
        columns = [
            (title, values, show)
            for title, values, show in (
                ("binds", self.binding, percent),
                ("mean shadow price", self.mean_duals, figure),
            )
            if not np.isnan(values).all()  # the result may lack its basis, or its duals
        ]
        if not columns:
            return []
        names, shown = distinct(self.row_names), sorted(self.most_binding(_SHOWN_ROWS))
        rows = [
            [printable(names[i]), *(show(values[i]) for _, values, show in columns)] for i in shown
        ]
        lines = ["", *table([["row", *(title for title, _, _ in columns)], *rows])]
        if hidden := len(names) - len(shown):
            why = "bind no more often" if columns[0][0] == "binds" else "have no higher price"
            lines.append(f"and {hidden:,} more rows, which {why}")
        return lines


def percent(share: float) -> str:
    """Never rounds a rare event to 0%, or all but a few to 100%."""
    digits = 1
    while 0 < share < 1 and round(100 * share, digits) in (0, 100):
        digits += 1
    return f"{share:.{digits}%}"


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {k.name if isinstance(k, Status) else k: _plain(v) for k, v in value.items()}
    if isinstance(value, tuple | np.ndarray):
        return [_plain(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not isfinite(value) else value
