"""The textbook tableau of one member at a given basis."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats, Integers
from ..core.settings import AT_LOWER, BASIC, MAX_ENTRIES
from ..numerics.stack import Stack
from ..problem.model import Problem
from ..result.names import figure, printable, table
from .member import Member, one_basis, variable_names
from .rates import Rates

_PAGE_WIDTH = 100
_SHOWN_UNASKED = 2000  # entries; a larger table needs print()
_MOST_ENTRIES = 4 * MAX_ENTRIES


@dataclass(frozen=True, eq=False, repr=False)
class Tableau:
    """`A x + s = b` solved for the basic variables, with one slack `s` per row. Prints as a table.

    `b` is each row's upper bound, or its lower one if the row rests there or has no other.
    Variables are numbered columns first, then slacks.
    """

    initial: Floats  # [[A, I, b], [-c, 0, 0]]
    final: Floats  # [[B⁻¹A, B⁻¹, B⁻¹b], [c_B B⁻¹A - c, c_B B⁻¹, c_B B⁻¹b]]
    basic: Integers  # the variable that each row is solved for
    values: Floats  # of all variables; B⁻¹b gives the basic ones only if the others are at zero
    objective: float  # c·x + offset
    names: tuple[str, ...]  # of all variables; a slack has its row's

    @property
    def B_inv_A(self) -> Floats:
        return self.final[:-1, : self._n]

    @property
    def B_inv(self) -> Floats:
        return self.final[:-1, self._n : -1]

    @property
    def B_inv_b(self) -> Floats:
        return self.final[:-1, -1]

    @property
    def row_duals(self) -> Floats:
        """The shadow prices, `c_B B⁻¹`."""
        return self.final[-1, self._n : -1]

    @property
    def reduced_costs(self) -> Floats:
        """`c - c_B B⁻¹A`."""
        return 0.0 - self.final[-1, : self._n]

    @property
    def _n(self) -> int:
        return len(self.names) - len(self.basic)

    def __str__(self) -> str:
        n, names = self._n, list(map(printable, self.names))
        names[n:] = [f"slack[{name}]" for name in names[n:]]
        stub = ["basic", *(names[k] for k in self.basic), "value", "reduced cost", "shadow price"]
        columns = []
        for k, name in enumerate(names):
            prices = [figure(-self.final[-1, k]), ""] if k < n else ["", figure(self.final[-1, k])]
            columns.append([name, *map(figure, [*self.final[:-1, k], self.values[k]]), *prices])
        columns.append(["B^-1 b", *map(figure, self.B_inv_b), "", "", ""])
        pages = ["\n".join(table(list(zip(*page, strict=True)))) for page in _pages(stub, columns)]
        return "\n\n".join([*pages, f"objective {self.objective:.10g}"])

    def __repr__(self) -> str:
        if self.final.size <= _SHOWN_UNASKED:
            return str(self)
        size = f"{len(self.basic)} rows, {self._n} columns"
        return f"Tableau({size}, objective {self.objective:.10g}; print() shows the table)"


def tableau(problem: Problem, basis: Any) -> Tableau:
    """The tableau of one member at `basis`, which need be neither optimal nor feasible.

    Args:
        problem: One member; `problem[k]` selects it from a batch.
        basis: That member's result, `result[k]`, or an array of basis codes.
    """
    member, codes = Member.of(problem, "tableau"), one_basis(basis, problem)
    m, n = member.A.shape
    if (count := np.count_nonzero(codes == BASIC)) != m:
        raise ValueError(f"basis must have {m} basic variables, one per row, but has {count}")
    if m * (m + n) > _MOST_ENTRIES:
        raise ValueError(
            f"a full tableau of {m:,} rows and {m + n:,} columns is over the limit of "
            f"{_MOST_ENTRIES:,} entries; use the result's row_duals, reduced_costs and ranges"
        )
    with np.errstate(all="ignore"):
        stack = Stack.of(member.chunk(codes))
        rates = Rates(stack, codes[None])
        if not rates.sound[0]:
            rates = Rates(stack, codes[None], clean=False)
    if not rates.sound[0]:
        raise ValueError("basis is singular: its columns of [A I] are linearly dependent")

    lower, upper, unit = stack.lower[0, n:], stack.upper[0, n:], rates.unit[0]
    on_lower = np.isfinite(lower) & ((codes[n:] == AT_LOWER) | np.isinf(upper))
    b = np.where(on_lower, lower, np.where(np.isfinite(upper), upper, 0.0))
    basic, body = _solved_rows(rates)
    reduced, values = rates.reduced_costs[0] / unit, rates.values[0] * unit
    prices = np.hstack([-reduced[:n], reduced[n:]])
    final = np.vstack([body, prices])
    return Tableau(
        np.block([[member.A, np.eye(m), b[:, None]], [-member.c, np.zeros(m + 1)]]) + 0.0,
        np.column_stack([final, final[:, n:] @ b]) + 0.0,
        basic,
        np.hstack([values[:n], b - values[n:]]),
        float(member.c @ values[:n] + member.offset),
        tuple(variable_names(problem)),
    )


def _solved_rows(rates: Rates) -> tuple[Integers, Floats]:
    """The basic variables and `B⁻¹[A I]`. A basic slack keeps its own row."""
    m, n, unit = rates.stack.m, rates.stack.n, rates.unit[0]
    columns, tight = rates.factor.columns[0], rates.factor.rows[0]
    basic = np.arange(n, n + m)
    basic[tight] = columns
    body = np.hstack([rates.rows_by_columns()[0], np.zeros((m, m))])
    body[:, n + tight] = -rates.rows_by_tight_rows()[0]
    body[tight, :n] = -rates.basics_by_columns()[0]
    body[np.ix_(tight, n + tight)] = rates.inverse[0]
    body *= unit[basic, None] / unit
    body[:, basic] = np.eye(m)
    return basic, body


def _pages(stub: list[str], columns: list[list[str]]) -> list[list[list[str]]]:
    """As many columns side by side as fit a page, each time behind the row labels."""
    pages: list[list[list[str]]] = []
    room = 0
    for column in columns:
        width = 2 + max(map(len, column))
        if width > room:
            pages.append([stub])
            room = _PAGE_WIDTH - max(map(len, stub))
        pages[-1].append(column)
        room -= width
    return pages
