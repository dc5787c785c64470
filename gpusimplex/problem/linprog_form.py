"""Reads the arguments of `scipy.optimize.linprog`, with batch axes."""

from typing import Any

import numpy as np

from ..core.arrays import Array, constant
from ..core.tables import any_table
from ..modelling import refuse_model
from .align import align
from .batch import Batch, as_flag
from .bounds import column_count, split_bounds
from .operands import Operands, Reader, shape_of


def read_linprog(
    c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any, lb: Any, ub: Any, maximize: Any
) -> Batch:
    """The batch refers to the caller's arrays."""
    refuse_model(c)
    if bounds is not None and (lb is not None or ub is not None):
        raise ValueError("give either bounds, or lb and ub, but not both")
    names = ("lb", "ub") if bounds is None else ("bounds (lower)", "bounds (upper)")
    reader, found = Reader(), None
    if any_table(c, A_ub, b_ub, A_eq, b_eq, bounds, lb, ub):
        n = column_count(shape_of(c, "c"), {"A_ub": A_ub, "A_eq": A_eq}, lb, ub, bounds)
        if bounds is not None and n is not None:
            (lb, ub), bounds = split_bounds(bounds, n), None
        given = dict(c=c, A_ub=A_ub, b_ub=b_ub, A_eq=A_eq, b_eq=b_eq, lb=lb, ub=ub)  # noqa: C408
        found = align(given, n)
        c, A_ub, b_ub, A_eq, b_eq, lb, ub = given.values()
    c = reader.costs(c, lambda s: column_count(s, {"A_ub": A_ub, "A_eq": A_eq}, lb, ub, bounds))
    n = c.shape[-1]
    A_ub, b_ub = _rows(reader, A_ub, b_ub, "ub", n)
    A_eq, b_eq = _rows(reader, A_eq, b_eq, "eq", n)
    if bounds is not None:
        lb, ub = split_bounds(bounds, n)
    lb, ub = reader.column_bounds(0.0 if lb is None else lb, np.inf if ub is None else ub, n, names)
    row_lb = constant(-np.inf, b_ub.shape[-1])
    operands = Operands(c, A_ub, row_lb, b_ub, A_eq, b_eq, lb, ub, constant(0.0))
    sense = as_flag(maximize, "maximize")
    return Batch.of(*reader.finish(operands), sense, A_ub.shape[-2], found=found)


def _rows(reader: Reader, A: Any, b: Any, kind: str, n: int) -> tuple[Array, Array]:
    if A is None and b is None:
        return constant(0.0, 0, n), constant(0.0, 0)
    A_name, b_name = f"A_{kind}", f"b_{kind}"
    if A is None or b is None:
        given, absent = (b_name, A_name) if A is None else (A_name, b_name)
        shape = shape_of(b if A is None else A, given)
        if shape in ((0,), (1, 0), (0, 1) if A is None else (0, n)):
            return _rows(reader, None, None, kind, n)
        raise ValueError(f"{given} was given without {absent}; give both or neither")
    A = reader.matrix(A, A_name, n)
    return A, reader.bounds(b, b_name, A.shape[-2], f"row of {A_name}", None)
