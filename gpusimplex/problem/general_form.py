"""Reads the arguments of `Problem`."""

from collections.abc import Sequence
from math import inf
from typing import Any

import numpy as np

from ..core.labels import Labels, Names
from .align import Found, align, order_of
from .bounds import column_count
from .operands import Operands, Reader, shape_of

DATA = {"c": 1, "A": 2, "row_lb": 1, "row_ub": 1, "lb": 1, "ub": 1, "offset": 0}  # core axes


def read_general(
    data: dict[str, Any], old: Operands | None = None
) -> tuple[Operands, tuple[int, ...]]:
    """The rows are among `data`, or else those of an `old` problem in `linprog`'s form."""
    reader, A, lb, ub = Reader(), data["A"] if old is None else old.A, data["lb"], data["ub"]
    c = reader.costs(data["c"], lambda shape: column_count(shape, {"A": A}, lb, ub))
    n = c.shape[-1]
    matrix = reader.matrix(A, "A" if old is None else "A_ub", n)
    m = matrix.shape[-2]
    if old is None:
        row_lb = reader.bounds(data["row_lb"], "row_lb", m, "row of A", -inf)
        row_ub = reader.bounds(data["row_ub"], "row_ub", m, "row of A", inf)
        A_eq, b_eq = np.empty((0, n)), np.empty(0)
    else:
        row_lb, row_ub = old.row_lb, reader.bounds(old.row_ub, "b_ub", m, "row", None)
        A_eq = reader.matrix(old.A_eq, "A_eq", n)
        b_eq = reader.bounds(old.b_eq, "b_eq", A_eq.shape[-2], "row", None)
    bounds, offset = reader.column_bounds(lb, ub, n), reader.offset(data["offset"])
    return reader.finish(Operands(c, matrix, row_lb, row_ub, A_eq, b_eq, *bounds, offset))


def align_general(
    data: dict[str, Any], names: Sequence[Names], labels: Labels, old: Operands | None = None
) -> Found:
    """Replaces the tables in `data` by arrays, in the order of the `names` or else the `labels`."""
    rows, columns = map(order_of, names, labels[:2], ("row_names", "col_names"))
    if old is None:
        n = column_count(shape_of(data["c"], "c"), {"A": data["A"]}, data["lb"], data["ub"])
        return align(data, n, rows, columns, labels.scenarios)
    found = align(data, old.c.shape[-1], None, columns, labels.scenarios)
    return found._replace(row_names=names[0], labels=found.labels._replace(rows=labels.rows))


def kept_batch(data: dict[str, Any], changed: Any, old: Operands | None) -> tuple[int, ...]:
    """The batch shape of the arrays that a new problem takes over."""
    kept = [(array, DATA[name]) for name, array in data.items() if name not in changed]
    if old is not None:
        kept += [(old.A, 2), (old.row_ub, 1), (old.A_eq, 2), (old.b_eq, 1)]
    return np.broadcast_shapes(*(array.shape[: array.ndim - core] for array, core in kept))
