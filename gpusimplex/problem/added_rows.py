"""The rows that a Solver is given later, such as cuts."""

from typing import Any

import numpy as np

from ..core.tables import any_table, is_table
from .align import read_names
from .batch import Batch, stacked
from .general_form import align_general, read_general
from .operands import CORE_NDIM, batch_shape, shape_of, with_matrix_in_one_form
from .stepping import LINPROG_ROWS, means_entries, with_arrays

_ROWS = "A", "row_lb", "row_ub"


def read_rows(batch: Batch, A: Any, row_lb: Any, row_ub: Any, names: Any) -> Batch:
    """As a batch with no other rows. A vector is one row."""
    if len(shape_of(A, "A")) == 1 and shape_of(A, "A") != (0,):
        A = A.to_frame().T if hasattr(A, "to_frame") and is_table(A) else np.reshape(A, (1, -1))
    data = {"c": np.zeros(batch.num_cols), "A": A, "row_lb": row_lb, "row_ub": row_ub}
    data |= {"lb": 0.0, "ub": 0.0, "offset": 0.0}
    given = read_names([names] if isinstance(names, str) else names, "names"), batch.col_names
    labels = batch.labels._replace(rows=None, scenarios=())
    found = align_general(data, given, labels) if any_table(A, row_lb, row_ub) else None
    return Batch.of(*read_general(data), batch.maximize, None, given, found).frozen()


def with_rows(batch: Batch, rows: Batch) -> Batch:
    """In the general form, with the new rows last."""
    blocks = {"A": batch.stored_array("A"), "A_eq": rows.stored_array("A")}
    data = with_matrix_in_one_form(batch.operands._replace(**blocks))
    joined = {k: stacked(batch.array(k), rows.array(k), 1) for k in ("row_lb", "row_ub")}
    no_equalities = {"A_eq": rows.operands.A_eq, "b_eq": rows.operands.b_eq}
    names = batch.row_names or batch.labels.rows
    if names or rows.row_names:
        names = _named(names, 0, batch.num_rows) + _named(
            rows.row_names, batch.num_rows, rows.num_rows
        )
    return batch._replace(
        operands=data._replace(A=stacked(data.A, data.A_eq, 2), **joined, **no_equalities),
        shape=batch_shape([("the problem", batch.shape), ("the added rows", rows.shape)]),
        inequalities=None,
        row_names=names or None,
        labels=batch.labels._replace(rows=None),
    ).inheriting(rows.rounding)


def with_arrays_and_rows(stated: Batch, rows: Batch, given: dict[str, Any]) -> Batch:
    """An array may cover all the rows, or only those that the problem was stated with."""
    early = {
        name: value for name, value in given.items() if _covers_stated_rows(stated, name, value)
    }
    later = {name: value for name, value in given.items() if name not in early}
    return with_arrays(with_rows(with_arrays(stated, early), rows), later)


def _covers_stated_rows(stated: Batch, name: str, value: Any) -> bool:
    if name not in _ROWS or means_entries(name, value):
        return name in LINPROG_ROWS
    shape, axis = shape_of(value, name), -getattr(CORE_NDIM, name)
    return len(shape) < -axis or shape[axis] == stated.num_rows


def _named(names: tuple[str, ...] | None, first: int, count: int) -> tuple[str, ...]:
    return names or tuple(f"r{i}" for i in range(first, first + count))
