"""Which sensitive answers of a large sparse model could rest on rows that nearly cancel.

The duals of a network cancel in most columns, though its rows are independent. This test takes time
in proportion to the nonzeros, and spares such answers the rank test.
"""

import numpy as np

from ..core.arrays import Mask
from ..core.chunk import Answers
from ..core.settings import (
    CANCELLING,
    NUMERICAL_TROUBLE,
    RAY_RESIDUAL,
)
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


def _feeds_on_rounding(stack: Stack, answers: Answers) -> Mask:
    """Whether `x` is far larger than `A x`."""
    A, activity = abs(stack.A), largest(answers.row_activity)
    terms = np.bincount(A.rows, A.values).max(initial=0.0) * largest(answers.x)  # at most
    if (near := activity < CANCELLING**2 * terms).any():
        terms[near] = largest(A.times(abs(answers.x[near])))
    return (activity < CANCELLING**2 * terms) & (activity > RAY_RESIDUAL * terms)
