"""What the records of a file mean."""

from array import array
from decimal import Decimal
from math import inf, isfinite

import numpy as np

from ..core.arrays import Floats
from ..core.limits import check_shared_size
from ..core.settings import INFINITE_BOUND
from ..modelling.plain import Nonzeros
from ..problem.model import Problem
from .errors import LineError, Refusal, quoted
from .fields import EXACT

# What each type sets the lower and the upper bound to: the line's value, a constant, or nothing.
VALUE = "value"
BOUND_TYPES: dict[str, tuple[float | str | None, float | str | None]] = {
    "LO": (VALUE, None),
    "UP": (None, VALUE),
    "FX": (VALUE, VALUE),
    "FR": (-inf, inf),
    "MI": (-inf, None),
    "PL": (None, inf),
    "BV": (0.0, 1.0),
    "LI": (VALUE, None),
    "UI": (None, VALUE),
}
_CONSTRAINTS = "L", "G", "E"


class Model:
    def __init__(self) -> None:
        self.rows: dict[str, int] = {}
        self.columns: dict[str, int] = {}
        self.integers: set[int] = set()
        self.renamed: dict[tuple[str, str], str] = {}
        self.objective_name: tuple[str, int] | None = None  # with its line
        self.maximize = False
        self.from_glpk = False  # which has conventions of its own
        self.line = 0  # being read, or to blame
        self.notes: list[tuple[int, str]] = []
        self._kinds: list[str] = []  # N, L, G, E; or "cut"
        self._constraints = self._nonzeros = 0
        self._entries = array("q"), array("q"), array("q")  # row, column, line
        self._values = array("d")
        self._sides: dict[str, dict[int, Decimal]] = {"RHS": {}, "RANGES": {}}
        self._bounds: dict[tuple[str, int], float | None] = {}
        self._lower: dict[int, float] = {}
        self._upper: dict[int, tuple[float, int]] = {}  # with its line

    def add_row(self, kind: str, name: str) -> None:
        if name in self.rows:
            raise LineError(f"the row {quoted(name)} is declared twice")
        self.rows[name] = len(self.rows)
        self._kinds.append(kind)
        self._constraints += kind in _CONSTRAINTS
        self._check_size()

    def add_column(self, name: str) -> int:
        if name not in self.columns:
            self.columns[name] = len(self.columns)
            self._check_size()
        return self.columns[name]

    def add_entry(self, column: int, row: str, value: float) -> None:
        if not isfinite(value):
            raise LineError(f"the coefficient in row {quoted(row)} is infinite")
        rows, columns, lines = self._entries
        rows.append(self.row(row))
        columns.append(column)
        lines.append(self.line)
        self._values.append(value)
        self._nonzeros += value != 0 and self._kinds[rows[-1]] in _CONSTRAINTS

    def add_side(self, section: str, row: str, value: Decimal) -> None:
        earlier = self._sides[section].setdefault(self.row(row), value)
        if earlier != value:
            raise LineError(f"{section} gives the row {quoted(row)} both {earlier} and {value}")

    def add_bound(self, kind: str, name: str, value: float | None) -> None:
        column = self.columns[name]
        earlier = self._bounds.setdefault((kind, column), value)
        if earlier != value:
            raise LineError(f"the column {quoted(name)} has both {kind} {earlier} and {value}")
        lower, upper = (value if side == VALUE else side for side in BOUND_TYPES[kind])
        if lower is not None:
            self._lower[column] = float(lower)
        if upper is not None:
            self._upper[column] = float(upper), self.line

    def row(self, name: str) -> int:
        if name not in self.rows:
            raise LineError(f"the row {quoted(name)} is not declared in ROWS")
        return self.rows[name]

    def problem(self) -> Problem:
        self._check_size()
        objective = self._objective()
        kept = [row for row, kind in enumerate(self._kinds) if kind in _CONSTRAINTS]
        costs, matrix = self._costs_and_matrix(objective, kept)
        ends = np.array([self._bounds_of_row(row) for row in kept]).reshape(-1, 2)
        sign = 1 if self.from_glpk else -1
        constant = sign * float(self._sides["RHS"].get(objective, 0)) + 0.0
        if not isfinite(constant):
            raise Refusal("the right-hand side of the objective row is infinite")
        names = list(self.rows)
        return Problem(
            costs,
            matrix,
            *_with_infinities(*ends.T),
            *_with_infinities(*self._column_limits()),
            offset=constant,
            maximize=self.maximize,
            row_names=[self.renamed.get(("row", names[row]), names[row]) for row in kept],
            col_names=[self.renamed.get(("column", name), name) for name in self.columns],
        )

    def _check_size(self) -> None:
        try:
            check_shared_size(self._constraints, len(self.columns), self._nonzeros)
        except ValueError as error:
            raise Refusal(f"counted up to this line, {error}") from None

    def _objective(self) -> int:
        """Its row, or one past the last if there is none."""
        if self.objective_name is None:
            return [*self._kinds, "N"].index("N")
        name, line = self.objective_name
        if name not in self.rows or self._kinds[self.rows[name]] != "N":
            self.line = line
            raise LineError(f"OBJNAME names {quoted(name)}, which is not an N row")
        return self.rows[name]

    def _costs_and_matrix(self, objective: int, kept: list[int]) -> tuple[Floats, Nonzeros]:
        rows, columns, lines = (np.array(part, np.int64) for part in self._entries)
        repeated = np.ones(len(rows), bool)
        repeated[np.unique(rows * len(self.columns) + columns, return_index=True)[1]] = False
        if repeated.any():
            k = repeated.argmax()
            self.line = int(lines[k])
            column, row = list(self.columns)[columns[k]], list(self.rows)[rows[k]]
            raise Refusal(
                f"the column {quoted(column)} has a second entry in the row {quoted(row)}; "
                "solvers differ on whether to add or drop it, so keep one"
            )
        values, costs = np.array(self._values), np.zeros(len(self.columns))
        costs[columns[rows == objective]] = values[rows == objective]
        place = np.full(len(self.rows), -1)
        place[kept] = np.arange(len(kept))
        own, shape = place[rows] >= 0, (len(kept), len(self.columns))
        return costs, Nonzeros.of(values[own], place[rows[own]], columns[own], shape)

    def _bounds_of_row(self, row: int) -> tuple[float, float]:
        kind, rhs = self._kinds[row], self._sides["RHS"].get(row, Decimal(0))
        width = self._sides["RANGES"].get(row, Decimal(0 if kind == "E" else "inf"))
        below = kind == "L" or (kind == "E" and width.is_signed())
        step = width.copy_abs().copy_negate() if below else width.copy_abs()
        other = float(EXACT.add(rhs, step) if step.is_finite() else step)
        return (other, float(rhs)) if below else (float(rhs), other)

    def _column_limits(self) -> tuple[Floats, Floats]:
        lower, upper = np.zeros(len(self.columns)), np.full(len(self.columns), inf)
        upper[list(self.integers - self._lower.keys())] = 1.0
        lower[list(self._lower)] = list(self._lower.values())
        upper[list(self._upper)] = [value for value, _ in self._upper.values()]
        freed = [j for j in self._upper if upper[j] < 0 and j not in self._lower]
        if freed and not self.from_glpk:  # GLPK writes MI if it means that
            lower[freed] = -inf
            name = quoted(list(self.columns)[freed[0]])
            others = f" (as for {len(freed) - 1:,} more)" if len(freed) > 1 else ""
            note = (
                f"the column {name} has a negative upper bound and no lower bound, "
                f"so its lower bound is taken as -inf{others}; an MI or LO line would settle it"
            )
            self.notes.append((self._upper[freed[0]][1], note))
        return lower, upper


def _with_infinities(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """As in the solver, a huge number is "no bound" only where it loosens."""
    no_lower = (lower <= -INFINITE_BOUND) & (upper > -INFINITE_BOUND)
    no_upper = (upper >= INFINITE_BOUND) & (lower < INFINITE_BOUND)
    return np.where(no_lower, -inf, lower), np.where(no_upper, inf, upper)
