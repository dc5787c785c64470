"""Inequalities that rest on the data's last digits get as much room as their rounding.

Inequalities can add up to an equality: each balance of a Markov chain may be stated with `>=`. And
bounds that are meant just to reach a total may miss it by their last decimals.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Floats, Mask
from ..core.chunk import Answers
from ..core.settings import (
    INFEASIBLE,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    RANK_GAP,
    ROUNDING_64,
    SENSITIVE,
    VISIBLE,
    Controls,
)
from ..core.sparse import Sparse
from ..numerics.digits import digits_of, errors_of, is_covered, sparse_errors
from ..numerics.stack import Stack, finite, largest, row_norms, times, transposed_times

Solve = Callable[[Stack], Answers]

# Of the worst that rounding can do, in each round. Less often suffices, and disturbs less.
_SHARES = 1 / 8, 1 / 2, *[1.0] * 6
_GROWTH = 1.1  # a round must give some row this much more room
_MOST_ROOM = 4.0  # times the rounding at the final point, which the rounds could only estimate


class MatrixErrors(NamedTuple):
    entries: Array
    precision: Floats  # by member: the least `tol` that covers them
    exist: bool

    @classmethod
    def of(cls, A: Array, controls: Controls) -> "MatrixErrors":
        if type(A) is Sparse:
            errors, precision = sparse_errors(A, controls)
            values = np.where(errors.values > ROUNDING_64 * abs(A.values), errors.values, 0.0)
            return cls(errors.with_values(values), precision, bool(values.any()))
        digits = digits_of(A)
        entries = errors_of(A, digits, controls)
        entries[entries <= ROUNDING_64 * abs(A)] = 0.0  # the solve has allowed for that
        return cls(entries, digits.precision, bool(entries.any()))


class RowErrors(NamedTuple):
    """How far rounding may have moved each row: by `matrix |x| + floor`."""

    matrix: Array
    floor: Floats  # through its own bounds, and those of its columns
    precision: Floats  # by member, of the matrix
    in_matrix: bool

    @classmethod
    def of(cls, stack: Stack, matrix: MatrixErrors, tol: float) -> "RowErrors":
        bounds = np.stack([stack.lower, stack.upper], axis=1)
        columns, floor = (_bound_errors(part, tol) for part in np.split(bounds, [stack.n], 2))
        if columns.any():
            floor += times(abs(stack.A), columns)
        precision = np.broadcast_to(matrix.precision, len(floor))
        return cls(matrix.entries, floor, precision, matrix.exist)

    def matter(self, answers: Answers, tol: float) -> bool:
        """Whether `widen` might give any member room."""
        usable = (answers.status == OPTIMAL + SENSITIVE) | is_covered(self.precision, tol)
        return bool((usable & (self.in_matrix | self.floor.any(1))).any())

    def at(self, x: Floats) -> Floats:
        return times(self.matrix, abs(x)) + self.floor


def widen(stack: Stack, answers: Answers, errors: RowErrors, tol: float, solve: Solve) -> Floats:
    """Replaces the answers that a little room turns into sound optima. Returns that room, by
    member and row; it is zero for the members whose answers stay."""
    trial, room = answers.take(np.arange(len(stack.cost))), np.zeros(errors.floor.shape)
    for share in _SHARES:
        needed = _needed_room(_widened(stack, room), trial, errors, room, share, tol)
        if not (members := np.flatnonzero((needed > _GROWTH * room).any(1))).size:
            break
        room[members] = np.maximum(room, needed)[members]
        trial.resume(members, solve(_widened(stack, room).take(members)))
    before, after = (
        largest(transposed_times(abs(stack.A), abs(a.row_duals))) for a in (answers, trial)
    )
    calmer = (answers.status != OPTIMAL + SENSITIVE) | (RANK_GAP * after <= before)
    within = (room <= _MOST_ROOM * errors.at(trial.x)).all(1)
    within &= trial.status & ~SENSITIVE == OPTIMAL
    room[~(calmer & within & ~_is_visible(stack, trial, errors))] = 0.0
    changed = np.flatnonzero(room.any(1))
    answers.put(changed, trial.take(changed))
    return room


def _bound_errors(bounds: Floats, tol: float) -> Floats:
    """Bounds with few decimals are typed ones, and exact: a cent is no rounding."""
    distinct = bounds[:1] if (bounds == bounds[:1]).all() else bounds
    numbers = finite(distinct).reshape(len(distinct), 1, -1)
    error, used = np.zeros(numbers.shape), numbers.any((0, 1))
    if used.any():
        digits = digits_of(numbers[..., used])
        error[..., used] = digits.error * is_covered(digits.absolute, tol)[:, None, None]
    return np.maximum(*error.reshape(distinct.shape).swapaxes(0, 1)) + np.zeros((len(bounds), 1))


def _widened(stack: Stack, room: Floats) -> Stack:
    room = np.hstack([np.zeros((len(room), stack.n)), room])
    return stack._replace(lower=stack.lower - room, upper=stack.upper + room)


def _is_visible(stack: Stack, answers: Answers, errors: RowErrors) -> Mask:
    """Whether what rounding can do to an optimum, `|y|ᵀ(δb + δA |x|)`, would show."""
    sensitivity = (abs(answers.row_duals) * errors.at(answers.x)).sum(1)
    c = stack.cost[:, : stack.n]
    scale = abs(c * answers.x).sum(1) + (largest(c) * largest(answers.x)).clip(max=1.0)
    return (answers.status == OPTIMAL + SENSITIVE) & (sensitivity > VISIBLE / 10 * scale)


def _needed_room(
    stack: Stack, answers: Answers, errors: RowErrors, room: Floats, share: float, tol: float
) -> Floats:
    priced = _is_visible(stack, answers, errors)[:, None] & (answers.row_duals != 0)
    needed = np.where(priced, share * errors.at(answers.x), 0.0)
    # Any typed matrix would excuse a narrow conflict, so only a finely rounded one may.
    fine = is_covered(errors.precision, tol)
    thin, undecided = (
        fine & (answers.status == s) for s in (INFEASIBLE + SENSITIVE, NUMERICAL_TROUBLE)
    )
    if (thin | undecided).any():
        most = errors.floor + row_norms(errors.matrix) * _least_length(stack)[:, None]
        needed[undecided] = share * most[undecided]
        needed[thin] = (room + _closing_room(stack, answers.row_duals, most - room))[thin]
    return needed


def _least_length(stack: Stack) -> Floats:
    """Of a feasible point, in the 1-norm."""
    distance, norm = abs(np.clip(0.0, stack.lower, stack.upper))[:, stack.n :], row_norms(stack.A)
    return largest(np.where(norm > 0, distance / norm, 0.0))


def _closing_room(stack: Stack, ray: Floats, available: Floats) -> Floats:
    """As much as ends the conflict that a dual ray shows; or none, if there is not enough."""
    margin = stack.gap_terms(ray).sum(1)
    available = available.clip(0) * (ray != 0)
    share = margin / (abs(ray) * available).sum(1)
    return np.where(share <= 1, share, 0.0)[:, None] * available
