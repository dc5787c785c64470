"""Which sensitive answers of a large sparse model could rest on rows that nearly cancel.

The duals of a network cancel in most columns, though its rows are independent. This test takes time
in proportion to the nonzeros, and spares such answers the rank test.
"""

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.chunk import Answers, Chunk
from ..core.settings import (
    CANCELLING,
    NUMERICAL_TROUBLE,
    RAY_RESIDUAL,
)
from ..core.sparse import Sparse
from ..core.varied import whole
from ..numerics.stack import Stack, largest, row_norms
from .rank import core_of

_CANCELS = 1 / 8  # of the largest sum of terms


def find_suspects(stack: Stack, answers: Answers, tol: float) -> Mask:
    """Rows that nearly cancel have no column to themselves. So their duals must still cancel once
    the rows that have one are left out."""
    A, n, y = stack.A, stack.n, np.nan_to_num(answers.row_duals)
    priced: Mask = y.any(0)
    moves: Mask = (stack.lower[:, :n] < stack.upper[:, :n]).all(0)
    core = core_of(A, priced, moves, tol)
    suspects = (answers.status == NUMERICAL_TROUBLE) | _feeds_on_rounding(stack, answers)
    if core.any():
        columns, y = A.part(core, moves).transposed, y[:, core]
        norms = row_norms(columns).clip(min=np.finfo(float).tiny)
        sums, terms = (largest(a / norms) for a in (columns.times(y), abs(columns).times(abs(y))))
        suspects |= sums < _CANCELS * terms
    return suspects


def cannot_cancel(chunk: Chunk, duals: Floats, tol: float) -> bool:
    """For members with matrices of their own: whether singletons show, for all of them at once,
    that the rows which have a dual are independent."""
    rows, columns, least, top = [], [], [], 0
    for block in chunk.A, chunk.A_eq:
        row, column = np.nonzero((block != 0).any(0))
        rows.append(row + top)
        columns.append(column)
        least.append(abs(block[:, row, column]).min(0))
        top += block.shape[1]
    # An entry that some member lacks stays in its place, but is too small to count.
    values = np.fmax(np.concatenate(least), np.finfo(float).tiny)
    A = Sparse.of_entries((chunk.m, chunk.n), np.concatenate(rows), np.concatenate(columns), values)
    moves = (whole(chunk.lb) < whole(chunk.ub)).all(0)
    return not core_of(A, np.nan_to_num(duals).any(0), moves, tol).any()


def _feeds_on_rounding(stack: Stack, answers: Answers) -> Mask:
    """Whether `x` is far larger than `A x`."""
    A, activity = abs(stack.A), largest(answers.row_activity)
    terms = np.bincount(A.rows, A.values).max(initial=0.0) * largest(answers.x)  # at most
    if (near := activity < CANCELLING**2 * terms).any():
        terms[near] = largest(A.times(abs(answers.x[near])))
    return (activity < CANCELLING**2 * terms) & (activity > RAY_RESIDUAL * terms)
