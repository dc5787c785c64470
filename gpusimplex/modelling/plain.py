"""What every reader returns, and what all of them refuse."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers


@dataclass(frozen=True)
class Nonzeros:
    """A sparse matrix, with the names of SciPy's COO format. Entries in one place add up."""

    data: Floats
    row: Integers
    col: Integers
    shape: tuple[int, int]

    @classmethod
    def of(cls, data: Any, row: Any, col: Any, shape: tuple[int, int]) -> "Nonzeros":
        kept = (data := np.asarray(data, float)) != 0
        row, col = (np.asarray(places, np.int64)[kept] for places in (row, col))
        return cls(data[kept], row, col, shape)

    @classmethod
    def of_rows(cls, rows: Sequence[dict[int, float]], columns: int) -> "Nonzeros":
        """Each row has its coefficients by column."""
        row = [i for i, terms in enumerate(rows) for _ in terms]
        data = [value for terms in rows for value in terms.values()]
        return cls.of(data, row, [j for terms in rows for j in terms], (len(rows), columns))

    @property
    def ndim(self) -> int:
        return 2

    @property
    def nnz(self) -> int:
        return len(self.data)

    def toarray(self) -> Floats:
        dense = np.zeros(self.shape)
        np.add.at(dense, (self.row, self.col), self.data)
        return dense


class PlainModel(NamedTuple):
    """The arguments of `Problem`."""

    c: Floats
    A: Nonzeros
    row_lb: Floats
    row_ub: Floats
    lb: Floats
    ub: Floats
    offset: float
    maximize: bool
    row_names: Sequence[str] | None
    col_names: Sequence[str] | None


def as_costs(terms: dict[int, float], columns: int) -> Floats:
    return Nonzeros.of_rows([terms], columns).toarray()[0]


def as_bounds(pairs: Iterable[tuple[Any, Any]]) -> tuple[Floats, Floats]:
    """The lower and the upper bounds, from pairs in which None is no bound."""
    filled = [(-inf if low is None else low, inf if high is None else high) for low, high in pairs]
    lower, upper = np.array(filled, float).reshape(-1, 2).T + 0.0
    return lower, upper


def refuse_integers(names: Sequence[str], relax: bool) -> None:
    if names and not relax:
        raise ValueError(
            f"the model has integer variables ({listed(names)}); "
            "pass relax=True to solve its linear relaxation"
        )


def refuse_not_linear(what: str, names: Sequence[str]) -> None:
    if names:
        raise ValueError(f"the model has {what} ({listed(names)}), so it is not a linear program")


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return ", ".join(names[:3]) + more
