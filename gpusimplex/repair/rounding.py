"""Answers that may rest on the last digits of the data are solved again, as the data are meant.

If `tol` covers the rounding, the new answer replaces the old. If not, the old one stays, and the
caller is told of the difference.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..core.arrays import Array, Floats, Mask
from ..core.chunk import Answers, Chunk
from ..core.labels import Names
from ..core.settings import INFEASIBLE, OPTIMAL, SENSITIVE, VISIBLE, Controls
from ..core.sparse import Sparse
from ..numerics.digits import curing_tol, is_covered, is_exact
from ..numerics.stack import Stack, largest, row_norms
from ..presolve import DependentRows, find_dependent_rows, find_equalities, find_suspects
from .widening import MatrixErrors, RowErrors, Solve, widen

_MOST_NAMED, _MOST_FACTS = 12, 8
_SAMPLE = 16  # members whose equalities are taken to be those of all
_LARGE = 2**12  # entries of a shared matrix, from which only its nonzeros are looked at
_Fact = TypeVar("_Fact")


class Ambiguity(NamedTuple):
    """Members whose answers would differ, were their data taken as rounded."""

    members: int
    rows: Mask  # those to blame
    precision: float  # the least `tol` that covers their rounding

    def placed_in(self, rows: Mask) -> "Ambiguity":
        """For the whole model, if it was found in these rows of it."""
        blamed = np.zeros(len(rows), bool)
        blamed[rows] = self.rows
        return self._replace(rows=blamed)


def complaint_of_ambiguity(found: Sequence[Ambiguity], row_names: Names) -> list[str]:
    """The text of the one warning about all such members of a call, if there are any."""
    if not found:
        return []
    members, precision = sum(each.members for each in found), max(each.precision for each in found)
    rows = np.flatnonzero(np.any([each.rows for each in found], axis=0)).tolist()
    names = [repr(row_names[i]) if row_names else str(i) for i in rows[:_MOST_NAMED]]
    more = f" and {len(rows) - len(names):,} more" if len(rows) > len(names) else ""
    whose = (
        "the answer of 1 member rests"
        if members == 1
        else f"the answers of {members:,} members rest"
    )
    return [
        f"{whose} on the last digits of the data: rows {', '.join(names)}{more} depend on each "
        f"other but for a rounding of {precision:.0e}, and were taken literally. If they are meant "
        f"to be dependent, pass tol={curing_tol(precision):g}, or leave the redundant ones out"
    ]


class Review(NamedTuple):
    replaced: Mask  # by member
    ambiguity: Ambiguity | None


class Reviewer:
    """Remembers what it has found out about the last matrix that members shared. Several threads
    may use it at once, as that is the same whoever finds it."""

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._last: tuple[Floats, dict[Hashable, Any]] | None = None

    def dependent_rows(self, chunk: Chunk) -> DependentRows | None:
        if is_exact(chunk.A, self._controls) and is_exact(chunk.A_eq, self._controls):
            return None
        stack = _sparse_if_large(Stack.of(chunk.first(_SAMPLE)))
        valid = np.flatnonzero(~stack.invalid())
        return self._dependent_rows(stack.take(valid)) if valid.size else None

    def review(self, chunk: Chunk, answers: Answers, independent: bool, solve: Solve) -> Review:
        """Of members that are sensitive, or have no answer. Takes SENSITIVE off their statuses."""
        controls, stack = self._controls, _sparse_if_large(Stack.of(chunk, self._controls.sense))
        with np.errstate(all="ignore"):
            if type(stack.A) is Sparse:
                suspects = find_suspects(stack, answers, controls.tol)
                answers.status[~suspects & (answers.status == OPTIMAL + SENSITIVE)] = OPTIMAL
                independent |= not suspects.any()
                if not answers.status.any():
                    return Review(np.zeros(chunk.size, bool), None)
            dependent = None if independent else self._dependent_rows(stack)
            matrix = self._recalled(stack.A, "errors", lambda: MatrixErrors.of(stack.A, controls))
            errors = RowErrors.of(stack, matrix, controls.tol)
            if dependent is None and not errors.matter(answers, controls.tol):
                answers.status[...] &= ~SENSITIVE
                return Review(np.zeros(chunk.size, bool), None)
            return _review(stack, answers, dependent, errors, controls.tol, solve)

    def _dependent_rows(self, stack: Stack) -> DependentRows | None:
        if is_exact(stack.A, self._controls):
            return None
        equalities = find_equalities(stack, self._controls.tol)
        key = equalities.stated.tobytes(), equalities.moves.tobytes()
        find = partial(find_dependent_rows, stack.A, equalities, self._controls)
        return self._recalled(stack.A, key, find)

    def _recalled(self, A: Array, key: Hashable, find: Callable[[], _Fact]) -> _Fact:
        if len(A) > 1:
            return find()
        numbers = np.r_[A.starts, A.columns, A.values] if type(A) is Sparse else A
        if (last := self._last) is None or not np.array_equal(last[0], numbers):
            last = self._last = numbers.copy(), {}
        if key not in last[1]:
            if len(last[1]) > _MOST_FACTS:
                last = self._last = last[0], {}
            last[1][key] = find()
        return last[1][key]


def _sparse_if_large(stack: Stack) -> Stack:
    A = stack.A
    if type(A) is Sparse or len(A) > 1 or A.size < _LARGE or 8 * np.count_nonzero(A != 0) > A.size:
        return stack
    return stack._replace(A=Sparse.of(A))


def _review(
    stack: Stack,
    answers: Answers,
    dependent: DependentRows | None,
    errors: RowErrors,
    tol: float,
    solve: Solve,
) -> Review:
    size = len(stack.cost)
    meant, relaxed = answers.take(np.arange(size)), stack
    if dependent is not None:
        relaxed, found = dependent.set_aside(stack), np.broadcast_to(dependent.found, size)
        meant.resume(members := np.flatnonzero(found), solve(relaxed.take(members)))
    blamed = widen(relaxed, meant, errors, tol, solve) > 0
    changed: Mask = blamed.any(1)
    terms = abs(answers.row_duals) * row_norms(stack.A)  # also name the exact rows that cancel them
    blamed |= changed[:, None] & (terms > 0.1 * largest(terms)[:, None])
    precision = errors.precision * changed
    if dependent is not None:
        holds = dependent.hold(stack.chunk(np.zeros(1, int)), meant, tol)
        holds |= _prove_conflict(stack, answers, meant, dependent, ~holds & found, solve)
        changed = np.where(found, holds, changed)
        blamed = np.where(found[:, None], dependent.involved, blamed)
        precision = np.maximum(precision, dependent.precision * found)

    for each in (answers, meant):
        each.status[...] &= ~SENSITIVE
    covered = is_covered(precision, tol)
    ambiguous = changed & ~covered & _differ(stack, answers, meant)
    members = np.flatnonzero(replaced := changed & covered)
    answers.put(members, meant.take(members))
    if not ambiguous.any():
        return Review(replaced, None)
    count, worst = int(ambiguous.sum()), float(precision[ambiguous].max())
    return Review(replaced, Ambiguity(count, blamed[ambiguous].any(0), worst))


def _prove_conflict(
    stack: Stack,
    literal: Answers,
    meant: Answers,
    dependent: DependentRows,
    broken: Mask,
    solve: Solve,
) -> Mask:
    """Dependent rows whose bounds disagree can be met, literally, by a huge `x` that feeds on the
    rounding. Returns the members that are infeasible once the dependence is exact."""
    members = np.flatnonzero(
        broken & dependent.is_visible & (literal.status & ~SENSITIVE != INFEASIBLE)
    )
    proved = np.zeros(len(broken), bool)
    if members.size:
        meant.resume(members, solve(dependent.made_exact(stack).take(members)))
        proved[members] = meant.status[members] & ~SENSITIVE == INFEASIBLE
    return proved


def _differ(stack: Stack, literal: Answers, meant: Answers) -> Mask:
    size: Floats = abs(stack.cost[:, : stack.n] * meant.x).sum(1)
    return (literal.status != meant.status) | (abs(literal.fun - meant.fun) > 10 * VISIBLE * size)
