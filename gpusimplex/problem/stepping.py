"""The batch of one call of a Solver: its own, with some arrays or entries replaced."""

from collections.abc import Mapping
from typing import Any

from ..core.tables import any_table
from .align import align, order_of
from .batch import Batch
from .general_form import DATA
from .linprog_form import read_linprog
from .operands import batch_shape
from .replace import has_no_digits, replaced
from .vary import vary

LINPROG_ROWS = {"A_ub": "A", "b_ub": "row_ub", "A_eq": "A_eq", "b_eq": "b_eq"}  # and their operands
_ROWS = {"A", "row_lb", "row_ub"}
_BY_NAME = "rhs", "row_lb", "row_ub", "lb", "ub", "c", "A"


def means_entries(name: str, value: Any) -> bool:
    """As in `vary`, and not a whole array."""
    return name == "rhs" or (isinstance(value, Mapping) and name in _BY_NAME)


def with_arrays(batch: Batch, given: dict[str, Any]) -> Batch:
    known = [*DATA, "rhs", *(() if batch.inequalities is None else LINPROG_ROWS)]
    if unknown := sorted(given.keys() - {*known}):
        hint = "; those are for a Problem.from_linprog" if {*unknown} <= {*LINPROG_ROWS} else ""
        raise TypeError(f"solve() takes {', '.join(known)}, but got {', '.join(unknown)}{hint}")
    entries = {name: value for name, value in given.items() if means_entries(name, value)}
    rows = {name: given[name] for name in LINPROG_ROWS if name in given}
    others = {name: array for name, array in given.items() if name not in rows | entries}
    if rows and others.keys() & _ROWS:
        raise TypeError("give the rows as A, row_lb and row_ub, or as for linprog, but not both")
    if by_name := [name for name, value in rows.items() if isinstance(value, Mapping)]:
        raise TypeError(f"{by_name[0]} takes a whole array; give entries by name as rhs or A")
    changed = replaced(batch, others) if others else batch
    changed = _with_linprog_rows(changed, rows) if rows else changed
    if (size := (changed.num_rows, changed.num_cols)) != (batch.num_rows, batch.num_cols):
        raise ValueError(
            f"a Solver's members keep their size, {batch.num_rows} × {batch.num_cols}, "
            f"but these arrays make them {size[0]} × {size[1]}"
        )
    return vary(changed.frozen() if others or rows else changed, entries) if entries else changed


def _with_linprog_rows(batch: Batch, rows: dict[str, Any]) -> Batch:
    old, labels, top = batch.operands, batch.labels, batch.inequalities
    data = {name: rows.get(name, getattr(old, operand)) for name, operand in LINPROG_ROWS.items()}
    found = None
    if any_table(*rows.values()):
        columns = order_of(batch.col_names, labels.columns, "col_names")
        inequalities, equalities = (
            order_of(
                batch.row_names and batch.row_names[own],
                labels.rows and labels.rows[own],
                "row_names",
            )
            for own in (slice(top), slice(top, None))
        )
        found = align(data, batch.num_cols, inequalities, columns, labels.scenarios, equalities)
        labels = labels._replace(scenarios=found.labels.scenarios)
    new = read_linprog(old.c, **data, bounds=None, lb=old.lb, ub=old.ub, maximize=batch.maximize)
    new = new._replace(
        operands=new.operands._replace(offset=old.offset),
        shape=batch_shape([("the other arrays", new.shape), ("offset", old.offset.shape)]),
        row_names=batch.row_names,
        col_names=batch.col_names,
        labels=labels,
    )
    gone = {name for name in data if name in rows or has_no_digits(data[name])}
    kinds = {("A",): {"A_ub", "A_eq"}, ("row_lb", "row_ub"): {"b_ub", "b_eq"}}
    new = new.inheriting(
        batch.rounding, [k for own, names in kinds.items() if names <= gone for k in own]
    )
    return new if found is None else new.inheriting(found.rounding)
