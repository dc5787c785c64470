"""The problem of one call of a Solver: its own, with some arrays replaced."""

from typing import Any

from ..core.tables import any_table
from .align import align, order_of
from .general_form import DATA
from .linprog_form import read_linprog
from .model import Problem, assemble
from .operands import batch_shape

LINPROG_ROWS = {"A_ub": "A", "b_ub": "row_ub", "A_eq": "A_eq", "b_eq": "b_eq"}  # and their operands
_ROWS = {"A", "row_lb", "row_ub"}


def with_arrays(problem: Problem, arrays: dict[str, Any]) -> Problem:
    known = [*DATA, *(() if problem._inequalities is None else LINPROG_ROWS)]
    if unknown := sorted(arrays.keys() - {*known}):
        hint = "; those are for a Problem.from_linprog" if {*unknown} <= {*LINPROG_ROWS} else ""
        raise TypeError(f"solve() takes {', '.join(known)}, but got {', '.join(unknown)}{hint}")
    rows = {name: arrays[name] for name in LINPROG_ROWS if name in arrays}
    if rows and arrays.keys() & _ROWS:
        raise TypeError("give the rows as A, row_lb and row_ub, or as for linprog, but not both")
    others = {name: array for name, array in arrays.items() if name not in rows}
    changed = problem.replace(**others) if others else problem
    changed = _with_linprog_rows(changed, rows) if rows else changed
    if (size := (changed.num_rows, changed.num_cols)) != (problem.num_rows, problem.num_cols):
        raise ValueError(
            f"a Solver's members keep their size, {problem.num_rows} × {problem.num_cols}, "
            f"but these arrays make them {size[0]} × {size[1]}"
        )
    return changed


def _with_linprog_rows(problem: Problem, rows: dict[str, Any]) -> Problem:
    old, labels, top = problem._operands, problem._labels, problem._inequalities
    data = {name: rows.get(name, getattr(old, operand)) for name, operand in LINPROG_ROWS.items()}
    rounding = problem._rounding
    if any_table(*rows.values()):
        columns = order_of(problem.col_names, labels.columns, "col_names")
        inequalities, equalities = (
            order_of(
                problem.row_names and problem.row_names[own],
                labels.rows and labels.rows[own],
                "row_names",
            )
            for own in (slice(top), slice(top, None))
        )
        found = align(data, problem.num_cols, inequalities, columns, labels.scenarios, equalities)
        labels = labels._replace(scenarios=found.labels.scenarios)
        rounding = type(rounding)._make(map(max, rounding, found.rounding))
    operands, shape, _ = read_linprog(old.c, **data, bounds=None, lb=old.lb, ub=old.ub)
    shape = batch_shape([("the other arrays", shape), ("offset", old.offset.shape)])
    names = problem.row_names, problem.col_names
    operands = operands._replace(offset=old.offset)
    return assemble(
        operands, shape, problem.maximize, operands.A.shape[-2], *names, rounding, labels
    )
