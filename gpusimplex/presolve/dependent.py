"""Equalities that depend on the others but for rounding: set aside, and checked at the end.

Left in, the residue of such a row is a constraint that nobody meant, and the optimum may be far
from the one that the data mean.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Floats, Integers, Mask, namespace, on_device, to_host
from ..core.chunk import Answers, Chunk
from ..core.limits import fits_dense
from ..core.settings import (
    HIDDEN_RANK_GAP,
    INFEASIBLE,
    OPTIMAL,
    RANK_GAP,
    ROUNDING_64,
    SENSITIVE,
    UNBOUNDED,
    Controls,
)
from ..core.sparse import Sparse
from ..core.varied import whole
from ..numerics.digits import (
    Digits,
    after_cancellation,
    digits_of,
    errors_of,
    is_exact,
)
from ..numerics.stack import Stack, joined
from ..numerics.verify import cone
from .equalities import Equalities
from .rank import Rank, core_of, find_rank, without_singletons

_INVOLVED = 1e-3  # share of the largest term from which a row is named as part of a dependence


class DependentRows(NamedTuple):
    """Each array has an axis for the members, of length 1 if they share their matrix; and then
    one for the rows that are set aside, padded to the most that any member has."""

    rows: Integers
    used: Mask  # false for the padding
    entries: Floats
    residue: Floats  # the part of the entries that the other rows do not explain
    magnitudes: Floats  # of all the entries that cancel, by column
    error: Floats  # what their rounding, and that of the row bounds, can add up to
    floor: Floats  # what the last decimals of the row bounds can
    precision: Floats  # by member: the least `tol` that covers the rounding
    is_visible: Mask  # by member: whether the data show their rounding
    involved: Mask  # by member and row of the model: those that cancel

    @property
    def found(self) -> Mask:
        """By member."""
        return self.used.any(1)

    @property
    def removed(self) -> dict[str, int]:
        return {"dependent equalities": int(self.used.sum())}

    def placed_in(self, rows: Mask, columns: Mask) -> "DependentRows":
        """For the whole matrix, if they were found in these rows and columns of it."""

        def spread(part: Array, places: Mask) -> Array:
            array = np.zeros((*part.shape[:-1], len(places)), part.dtype)
            array[..., places] = part
            return array

        by_column = "entries", "residue", "magnitudes", "error"
        return self._replace(
            rows=np.flatnonzero(rows)[self.rows],
            involved=spread(self.involved, rows),
            **{name: spread(getattr(self, name), columns) for name in by_column},
        )

    def reduced(self, chunk: Chunk) -> Chunk:
        """`set_aside`, for members with one matrix. What they shared, they still share, and what
        was on a device stays there."""
        lower, upper = row_bounds(chunk)
        aside = namespace(lower).asarray(self.rows[self.used])
        lower[:, aside], upper[:, aside] = -np.inf, np.inf
        A = joined(to_host(chunk.A), to_host(chunk.A_eq))
        A_eq, b_eq = np.empty((1, 0, chunk.n)), np.empty((1, 0))
        return chunk._replace(A=A, row_lb=lower, row_ub=upper, A_eq=A_eq, b_eq=b_eq)

    def set_aside(self, stack: Stack) -> Stack:
        """The rows stay in the matrix with no bounds, so every answer keeps its shape."""
        aside = np.zeros((len(self.rows), stack.n + stack.m), bool)
        member, slot = np.nonzero(self.used)
        aside[member, stack.n + self.rows[member, slot]] = True
        lower, upper = np.where(aside, -np.inf, stack.lower), np.where(aside, np.inf, stack.upper)
        return stack._replace(lower=lower, upper=upper)

    def made_exact(self, stack: Stack) -> Stack:
        """With each of these rows replaced by the combination that it nearly is."""
        A, (member, slot) = stack.A, np.nonzero(self.used)
        if type(A) is Sparse:
            slot, column = np.nonzero(self.residue[0] * self.used[0, :, None])
            rows, columns = np.r_[A.rows, self.rows[0, slot]], np.r_[A.columns, column]
            values = np.r_[A.values, -self.residue[0, slot, column]]
            return stack._replace(A=Sparse.of_entries(A.shape, rows, columns, values))
        A = A.copy()
        A[member, self.rows[member, slot]] -= self.residue[member, slot]
        return stack._replace(A=A)

    def hold(self, chunk: Chunk, answers: Answers, tol: float) -> Mask:
        """By member: whether an answer that ignored these rows is one for the whole model. A dual
        ray always is."""
        xp = namespace(answers.status)
        own, status = DependentRows(*map(xp.asarray, self)), answers.status & ~SENSITIVE
        member = xp.arange(chunk.size)[:, None]
        lower, upper = (xp.asarray(b)[member * (len(b) > 1), own.rows] for b in row_bounds(chunk))
        x = abs(answers.x)[:, None]
        allowed = own.floor + (own.error * x).sum(2)
        allowed += tol * xp.minimum((own.magnitudes * x).sum(2), 1.0)
        holds = own._within(answers.row_activity[member, own.rows], allowed, lower, upper)
        ray = answers.reduced_costs[:, None]
        rate, noise = (own.entries * ray).sum(2), (own.error * abs(ray)).sum(2)
        ray_holds = own._within(rate, noise, cone(lower), cone(upper))
        ends = (status == OPTIMAL) | (status == UNBOUNDED) & ray_holds
        return to_host((status == INFEASIBLE) | holds & ends)

    def _within(self, value: Floats, allowed: Floats, lower: Floats, upper: Floats) -> Mask:
        return (~self.used | (value >= lower - allowed) & (value <= upper + allowed)).all(1)


def row_bounds(chunk: Chunk) -> tuple[Array, Array]:
    """Of both blocks of rows, in new arrays."""
    blocks = [whole(b) for b in (chunk.row_lb, chunk.row_ub, chunk.b_eq)]
    xp, top = namespace(next(filter(on_device, blocks), None)), chunk.A.shape[1]
    lower, upper = xp.empty((2, max(map(len, blocks)), chunk.m))
    lower[:, :top], upper[:, :top], lower[:, top:] = map(xp.asarray, blocks)
    upper[:, top:] = lower[:, top:]
    return lower, upper


def find_dependent_rows(
    A: Array, equalities: Equalities, controls: Controls
) -> DependentRows | None:
    """None if no member has any. An exact dependence is left to the simplex method."""
    if equalities.stated.sum(1).max(initial=0) < 2:
        return None
    if type(A) is Sparse:
        return _in_sparse(A, equalities, controls)
    order = _first(equalities.stated)
    stated = np.take_along_axis(equalities.stated, order, axis=1)
    rows = np.take_along_axis(A, order[:, :, None], axis=1) * stated[:, :, None]
    with np.errstate(all="ignore"):
        reading = _read(rows, equalities.moves[:, None], stated, controls)
        return reading and _recorded(A, equalities, order, reading, controls)


def _in_sparse(A: Sparse, equalities: Equalities, controls: Controls) -> DependentRows | None:
    """Only the core is made dense: the rows that singletons do not show to be independent."""
    first, multiple, stated, moves = (field[0] for field in equalities)
    rows = core_of(A, stated, moves, controls.tol)[first]
    columns = np.bincount(A.columns[rows[A.rows]], minlength=len(moves)) > 0
    if not columns.any() or not fits_dense(rows.sum(), columns.sum()):
        return None
    own = (rows.cumsum() - 1)[first[rows]], multiple[rows], stated[rows], moves[columns]
    core = A.part(rows, columns).whole()
    found = find_dependent_rows(core, Equalities._make(a[None] for a in own), controls)
    return found and found.placed_in(rows, columns)


class _Reading(NamedTuple):
    """What a guess at the errors of the equalities makes of their rank."""

    rank: Rank
    error: Floats
    digits: Digits
    is_visible: Mask  # by member


def _read(A: Floats, moves: Mask, stated: Mask, controls: Controls) -> _Reading | None:
    """By the rounding that the data show. If no row depends on others at all, then by what `tol`
    lets them hide: they may have been rounded first, and then converted to other units."""
    if is_exact(A, controls):
        return None
    digits = digits_of(A)
    error = errors_of(A, digits, controls)
    rank = _rank(A * moves, error * moves, stated, RANK_GAP)
    is_visible = rank.dependent.any(1)
    if not is_visible.all():
        hidden = np.where(np.rint(A) == A, 0.0, controls.tol * np.minimum(abs(A), 1.0))
        hidden *= after_cancellation(A)
        other = _rank(A * moves, hidden * moves, stated & ~is_visible[:, None], HIDDEN_RANK_GAP)
        rank = Rank._make(_either(is_visible, *pair) for pair in zip(rank, other, strict=True))
        error = _either(is_visible, error, hidden)
    return _Reading(rank, error, digits, is_visible) if rank.inexact.any() else None


def _rank(A: Floats, error: Floats, rows: Mask, gap: float) -> Rank:
    """`find_rank`, spared the rows and columns that cannot matter."""
    size, m, _ = A.shape
    rows = without_singletons(A, error, rows & A.any(2), gap)
    rows &= ((error > ROUNDING_64 * abs(A)) & rows[:, :, None]).any((1, 2))[:, None]
    rank = Rank(np.zeros((size, m), bool), np.zeros((size, m, m)), np.zeros(size, bool))
    if rows.any():
        member, kept = np.arange(size)[:, None], _first(rows)
        columns = np.flatnonzero(((A != 0) & rows[:, :, None]).any((0, 1)))
        core, core_error = (array[member, kept][:, :, columns] for array in (A, error))
        found = find_rank(core, core_error, rows[member, kept], gap)
        rank.dependent[member, kept], rank.inexact[:] = found.dependent, found.inexact
        rank.weights[member[:, :, None], kept[:, :, None], kept[:, None]] = found.weights
    return rank


def _recorded(
    matrix: Floats,
    equalities: Equalities,
    order: Integers,
    reading: _Reading,
    controls: Controls,
) -> DependentRows:
    """Every row that is parallel to a dependent one goes with it."""
    rank, member = reading.rank, np.arange(len(order))[:, None]
    dependent, slot = np.zeros(equalities.first.shape, bool), np.zeros_like(equalities.first)
    dependent[member, order] = rank.dependent & rank.inexact[:, None]
    slot[member, order] = np.arange(order.shape[1])
    aside = dependent[member, equalities.first]
    rows = _first(aside)
    used, own_slot = aside[member, rows], slot[member, equalities.first[member, rows]]
    weights = (
        rank.weights[member, own_slot] * (equalities.multiple[member, rows] * used)[:, :, None]
    )

    A = matrix[member, order]
    magnitudes = abs(weights) @ abs(A)
    terms = abs(weights) * abs(A).max(2)[:, None]
    involved = np.zeros_like(dependent)
    involved[member, order] = (terms > _INVOLVED * terms.max(2, keepdims=True)).any(1)
    # The row bounds were presumably printed like the entries.
    digits, shown = reading.digits, reading.is_visible
    relative = controls.row_rounding + 5 * digits.relative * shown
    return DependentRows(
        rows,
        used,
        matrix[member, rows],
        weights @ A * equalities.moves[:, None],
        magnitudes,
        abs(weights) @ reading.error + relative[:, None, None] * magnitudes,
        abs(weights).sum(2) * (digits.error.max((1, 2)) * shown)[:, None],
        digits.precision * shown,
        shown,
        involved,
    )


def _first(mask: Mask) -> Integers:
    """Each member's true places, and then false ones, until the member with most has all."""
    return np.argsort(~mask, axis=1, kind="stable")[:, : mask.sum(1).max()]


def _either(by_member: Mask, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.where(by_member.reshape(-1, *[1] * (one.ndim - 1)), one, other)
