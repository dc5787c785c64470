"""One member's data and basis on the host, for the tools that take no batch."""

from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Array, Floats, Integers, as_real, to_host
from ..core.chunk import Chunk
from ..core.limits import check_dense_size
from ..core.settings import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, default_max_iter
from ..core.sparse import Sparse
from ..problem.model import Problem, batch_of
from ..result.fields import BatchResult
from ..result.names import names_or_defaults


class Member(NamedTuple):
    c: Floats
    A: Array  # a Sparse only for a caller that reads one
    row_lb: Floats
    row_ub: Floats
    lb: Floats
    ub: Floats
    offset: float

    @classmethod
    def of(cls, problem: Problem, caller: str, reads_sparse: bool = False) -> "Member":
        if not isinstance(problem, Problem):
            raise TypeError(
                f"{caller} takes a Problem, but was given {type(problem).__name__}; "
                "Problem.from_linprog(...) makes one from the arguments of linprog"
            )
        if prod(problem.shape) != 1:
            raise ValueError(
                f"{caller} takes one member, but the problem has batch shape {problem.shape}; "
                "select one with problem[k]"
            )
        m, n = problem.num_rows, problem.num_cols
        shapes: list[tuple[int, ...]] = [(n,), (m, n), (m,), (m,), (n,), (n,), ()]
        if not reads_sparse:
            check_dense_size(m, n, caller)
        arrays: list[Array] = []
        for name, shape in zip(cls._fields, shapes, strict=True):
            if reads_sparse and type(stored := batch_of(problem).stored_array(name)) is Sparse:
                arrays.append(stored)  # which was checked when it was read
                continue
            array = np.array(to_host(getattr(problem, name)), float).reshape(shape)
            flawed = ~np.isfinite(array) if name in ("c", "A", "offset") else np.isnan(array)
            if flawed.any():
                raise ValueError(f"{caller} needs valid data, but {name} holds {array[flawed][0]}")
            arrays.append(array)
        c, A, row_lb, row_ub, lb, ub, offset = arrays
        return cls(c, A, row_lb, row_ub, lb, ub, float(offset))

    def chunk(self, basis: Integers | None) -> Chunk:
        m, n = self.A.shape
        c, A, row_lb, row_ub, lb, ub = (array[None] for array in self[:6])
        no_rows = np.empty((1, 0, n)), np.empty((1, 0))
        budget = np.array([default_max_iter(m, n)], np.int32)
        start = None if basis is None else basis[None]
        return Chunk(1, c, A, row_lb, row_ub, *no_rows, lb, ub, budget, start)


def one_basis(basis: Any, problem: Problem) -> Integers:
    given = as_real(basis.basis if isinstance(basis, BatchResult) else basis, "basis")
    length = problem.num_cols + problem.num_rows
    if given.shape[-1:] != (length,):
        raise ValueError(
            f"basis must have {length} codes, one per column and then one per row, "
            f"but has shape {given.shape}"
        )
    if prod(given.shape[:-1]) != 1:
        raise ValueError(
            f"basis must be that of one member, but has batch shape {given.shape[:-1]}; "
            "select one with result[k]"
        )
    codes = np.asarray(to_host(given)).reshape(length)
    if (unknown := ~np.isin(codes, (AT_LOWER, BASIC, AT_UPPER, AT_ZERO))).any():
        raise ValueError(
            "basis must hold the codes 0 (at lower), 1 (basic), 2 (at upper) and 3 (free at zero), "
            f"but holds {codes[unknown][0]}"
        )
    return codes.astype(np.int8)


def variable_names(problem: Problem) -> list[str]:
    """Columns, then rows."""
    columns = names_or_defaults(problem.col_names, "x", problem.num_cols)
    return columns + names_or_defaults(problem.row_names, "r", problem.num_rows)
