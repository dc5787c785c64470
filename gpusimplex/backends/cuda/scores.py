"""Which bases a pool holds, and the scores by which a member picks one; see kernels/pool.cuh.

Where bounds vary, a basis scores its dual objective; where costs vary, its negated primal
objective. Either way an optimal basis scores highest, and a high score marks one that is near.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.chunk import Answers, Chunk
from ...core.settings import INFINITE_BOUND, OPTIMAL


class Bases(NamedTuple):
    """The arrays of `struct Pool`, but for the tableaus."""

    statuses: Integers
    parameters: Integers
    reference: Floats
    scores: Floats
    slopes: Floats

    @classmethod
    def only(cls, statuses: Integers) -> "Bases":
        return cls(statuses, np.empty(0, np.int32), np.empty(0), np.zeros(1), np.empty((0, 1)))


def learnt_bases(lessons: Chunk, answers: Answers, sense: float, most: int) -> Bases | None:
    """The first member's basis, then the commonest. None if no member is optimal."""
    if not (optimal := np.flatnonzero(answers.status == OPTIMAL)).size:
        return None
    found: dict[bytes, list[int]] = {}
    for member in optimal.tolist():
        found.setdefault(answers.basis[member].tobytes(), []).append(member)
    first, *others = found.values()
    chosen = [group[0] for group in (first, *sorted(others, key=len, reverse=True))[:most]]

    slopes = _slopes(answers.take(np.array(chosen)), sense, costs_vary=len(lessons.c) > 1)
    values = _parameters(lessons, sense)[optimal]
    reference = np.where(abs(values[0]) < INFINITE_BOUND, values[0], 0.0)
    parameters = np.flatnonzero((values != values[0]).any(0) & (slopes != slopes[0]).any(0))
    return Bases(
        answers.basis[chosen],
        parameters.astype(np.int32),
        reference[parameters],
        (slopes * reference).sum(1),
        np.ascontiguousarray(slopes[:, parameters].T),
    )


def _parameters(chunk: Chunk, sense: float) -> Floats:
    """Of each member: the lower bounds of columns and rows, the upper bounds, and the costs."""
    parts = chunk.lb, chunk.row_lb, chunk.b_eq, chunk.ub, chunk.row_ub, chunk.b_eq, sense * chunk.c
    return np.hstack([np.broadcast_to(part, (chunk.size, part.shape[1])) for part in parts])


def _slopes(answers: Answers, sense: float, costs_vary: bool) -> Floats:
    duals = sense * np.hstack([answers.reduced_costs, answers.row_duals])
    if costs_vary:
        return np.hstack([0 * duals, 0 * duals, -answers.x])
    return np.hstack([duals.clip(min=0), duals.clip(max=0), 0 * answers.x])
