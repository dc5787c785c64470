"""Of a member's optima, the best for further costs.

The optima are the points that keep every variable with a nonzero reduced cost, and every row with a
nonzero dual, where it is. So those are fixed, and the member goes on from its basis with new costs.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.chunk import Answers, Chunk
from ..core.settings import (
    BASIC,
    INFEASIBLE,
    INVALID_INPUT,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    UNBOUNDED,
    VALUE_NOISE,
    Controls,
)
from ..numerics.stack import largest, times, transposed_times

Solve = Callable[[Chunk, Answers], object]
_SUMMING = 2e-14  # of the size of its terms: the error of a reduced cost from the best duals


class Objective(NamedTuple):
    costs: Floats
    rounding: float


def break_ties(
    chunk: Chunk,
    answers: Answers,
    objectives: Sequence[Objective],
    controls: Controls,
    solve: Solve,
) -> None:
    """`answers` keep the objective and the duals of the first costs. All are on the host."""
    for later, _ in objectives:
        flawed = np.broadcast_to(~np.isfinite(later).all(1), chunk.size)
        _end(answers, flawed, np.full(chunk.size, INVALID_INPUT), controls.sense)
    members, last, rounding = np.arange(chunk.size), answers, controls.cost_rounding
    for later, later_rounding in objectives:
        fixed = _priced(chunk, last, controls.harris_tol + rounding)
        chunk = _on_optimal_face(chunk, last, fixed, controls.sense)
        # With no other nonbasic variable that can move, the vertex is the only optimum.
        tied = (last.status == OPTIMAL) & ((last.basis != BASIC) & _can_move(chunk)).any(1)
        if not (kept := np.flatnonzero(tied)).size:
            return
        members, fixed, basis = members[kept], fixed[kept], last.basis[kept]
        chunk, before = chunk.take(kept, kept.size), last.x[kept]
        earlier, own = chunk.c, later if len(later) == 1 else later[members]
        chunk = chunk._replace(c=own, basis=basis)
        solve(chunk, last := Answers.empty(chunk.size, chunk.m, chunk.n))
        last.basis[...] = np.where(
            fixed & (last.basis != BASIC) & (basis != BASIC), basis, last.basis
        )
        worse = _is_worse(earlier, before, last.x, controls.tol + rounding)
        last.status[worse & (last.status == OPTIMAL)] = NUMERICAL_TROUBLE
        _take_over(answers, members, last, controls.sense)
        rounding = later_rounding


def _priced(chunk: Chunk, answers: Answers, share: float) -> Mask:
    """By variable: whether its dual is more than the rounding of the data can make of a zero."""
    y, top, c = abs(answers.row_duals), chunk.A.shape[1], abs(chunk.c)
    blocks = (abs(chunk.A), y[:, :top]), (abs(chunk.A_eq), y[:, top:])
    size = c + sum(transposed_times(A, own) for A, own in blocks)
    # A huge penalty that is being paid is in every dual, but cancels in the ordinary reduced costs.
    typical = np.exp(np.log(c + (c == 0)).sum(1) / np.count_nonzero(c, axis=1).clip(1))[:, None]
    noise = share * np.minimum(size, 2 * np.maximum(c, typical)) + _SUMMING * size
    # A row's dual is noise if it is so in each of the reduced costs that it is a term of.
    weights = np.where(noise > 0, 1 / noise, 0.0)
    shares = np.hstack([times(A, weights) for A, _ in blocks])
    return np.hstack([abs(answers.reduced_costs) > noise, y * shares > 1])


def _is_worse(costs: Floats, before: Floats, after: Floats, share: float) -> Mask:
    """Whether a long way along what passed for a tie has changed the objective after all."""
    size, reach = (abs(costs) * (abs(before) + abs(after))).sum(1), largest(before) + largest(after)
    allowed = share * size + VALUE_NOISE * largest(costs) * reach
    return abs((costs * (after - before)).sum(1)) > allowed


def _on_optimal_face(chunk: Chunk, answers: Answers, fixed: Mask, sense: float) -> Chunk:
    n, top = chunk.n, chunk.A.shape[1]
    bound = np.where(sense * answers.row_duals[:, :top] > 0, chunk.row_lb, chunk.row_ub)
    columns, rows = fixed[:, :n], fixed[:, n : n + top]
    return chunk._replace(
        lb=np.where(columns, answers.x, chunk.lb),
        ub=np.where(columns, answers.x, chunk.ub),
        row_lb=np.where(rows, bound, chunk.row_lb),
        row_ub=np.where(rows, bound, chunk.row_ub),
    )


def _can_move(chunk: Chunk) -> Mask:
    equalities = np.zeros((chunk.size, chunk.A_eq.shape[1]), bool)
    return np.hstack([chunk.lb < chunk.ub, chunk.row_lb < chunk.row_ub, equalities])


def _take_over(answers: Answers, members: np.ndarray, last: Answers, sense: float) -> None:
    answers.nit[members] += last.nit
    answers.x[members], answers.row_activity[members] = last.x, last.row_activity
    answers.basis[members] = last.basis
    status, ended = np.zeros(len(answers.status), np.int8), np.zeros(len(answers.status), bool)
    # The first optimum is a feasible point, so no ray can prove that there is none.
    status[members] = np.where(last.status == INFEASIBLE, NUMERICAL_TROUBLE, last.status)
    ended[members] = last.status != OPTIMAL
    _end(answers, ended, status, sense)
    endless = last.status == UNBOUNDED
    answers.reduced_costs[members[endless]] = last.reduced_costs[endless]  # the ray


def _end(answers: Answers, ended: Mask, status: np.ndarray, sense: float) -> None:
    endless = ended & (status == UNBOUNDED)
    answers.status[ended] = status[ended]
    answers.fun[ended] = np.where(endless[ended], -sense * np.inf, np.nan)
    answers.row_duals[ended] = answers.reduced_costs[ended] = np.nan
    answers.x[ended & ~endless] = answers.row_activity[ended & ~endless] = np.nan
