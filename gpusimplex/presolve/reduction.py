"""Presolve and postsolve of one chunk: the members that are solved, and the way back from them."""

import numpy as np

from ..core.arrays import Array, Integers, Mask, namespace, on_device, to_host
from ..core.chunk import Answers, Chunk
from ..core.settings import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    INFEASIBLE,
    INVALID_INPUT,
    OPTIMAL,
    Controls,
)
from ..core.sparse import Sparse
from ..core.varied import whole
from .merging import Merged
from .multiples import Multiples

_CLEAR_GAP = 100  # times the allowance: bounds that cross by more are a conflict in any units


def stated_rows(multiples: Multiples, m: int) -> Mask:
    """Which of the model's `m` rows the reduced model has."""
    return np.concatenate([multiples.stays, np.ones(m - len(multiples.stays), bool)])


def reduced_basis(multiples: Multiples, basis: Integers, n: int) -> Integers:
    """A variable is on a bound if one of its multiples is."""
    stays = stated_rows(multiples, basis.shape[1] - n)
    reduced = np.hstack([basis[:, :n], basis[:, n:][:, stays]])
    for start, layers in (0, multiples.of_columns), (n, multiples.of_rows):
        for rows, variables, factors in layers:
            own, status = basis[:, n + rows], reduced[:, start + variables]
            side = np.where((own == AT_LOWER) == (factors > 0), AT_LOWER, AT_UPPER)
            reduced[:, start + variables] = np.where(own == BASIC, status, side)
    return reduced


def padded_basis(stays: Mask, basis: Integers, n: int) -> Integers:
    """An inverse of `reduced_basis`, in which the rows that were removed are basic."""
    has = np.r_[np.ones(n, bool), stays, np.ones(basis.shape[1] - n - stays.sum(), bool)]
    padded = np.full((len(basis), len(has)), BASIC, np.int8)
    padded[:, has] = basis
    return padded


class Reduction:
    """It stays on the device if the chunk's bounds are there."""

    def __init__(self, multiples: Multiples, stated: Chunk) -> None:
        bounds = [whole(b) for b in (stated.lb, stated.ub, stated.row_lb, stated.row_ub)]
        self.xp = xp = namespace(next(filter(on_device, bounds), None))
        lb, ub, row_lb, row_ub = (xp.asarray(b, np.float64) for b in bounds)
        stays, rows = xp.asarray(np.flatnonzero(multiples.stays)), (row_lb, row_ub)
        own = row_lb.take(stays, axis=1), row_ub.take(stays, axis=1)
        with np.errstate(all="ignore"):
            self._columns = columns = Merged(xp, multiples.of_columns, (lb, ub), rows)
            self._rows = Merged(xp, multiples.of_rows, own, rows)
        self._stays = xp.asarray(np.flatnonzero(stated_rows(multiples, stated.m)))
        basis = to_host(stated.basis)
        self.chunk = stated._replace(
            A=multiples.A,
            row_lb=self._rows.lower,
            row_ub=self._rows.upper,
            lb=columns.lower,
            ub=columns.upper,
            basis=None if basis is None else reduced_basis(multiples, basis, stated.n),
        )

    def postsolve(self, solved: Answers, answers: Answers, controls: Controls) -> Integers:
        """Fills `answers` from `solved`. Returns the members that must be solved as they were
        stated: whether bounds that barely cross are forgiven depends on their own rows' units."""
        xp, status, n = self.xp, to_host(solved.status), self.chunk.n
        for name in "status", "nit", "fun", "x":
            getattr(answers, name)[...] = getattr(solved, name)
        answers.row_activity[:, self._stays] = solved.row_activity
        self._columns.fill_activities(solved.x, answers.row_activity)
        self._rows.fill_activities(solved.row_activity, answers.row_activity)

        d, y = (controls.sense * field for field in (solved.reduced_costs, solved.row_duals))
        others, infeasible = (
            xp.asarray(np.flatnonzero(mask)) for mask in (status != OPTIMAL, status == INFEASIBLE)
        )
        d[others], y[others] = 0.0, 0.0
        if len(infeasible):
            y[infeasible] = ray = solved.row_duals[infeasible]
            d[infeasible] = -self._priced(ray)
        answers.basis[:, :n], statuses = solved.basis[:, :n], solved.basis[:, n:].copy()
        duals, basis = answers.row_duals, answers.basis[:, n:]
        self._columns.hand_back(d, answers.basis[:, :n], duals, basis)
        self._rows.hand_back(y, statuses, duals, basis)
        duals[:, self._stays], basis[:, self._stays] = y, statuses
        rays = duals[infeasible]
        answers.reduced_costs[...] = controls.sense * d + 0.0
        duals[...] = controls.sense * duals + 0.0
        answers.reduced_costs[others], duals[others] = solved.reduced_costs[others], np.nan
        duals[infeasible] = rays
        return self._explain_crossings(status, answers, controls)

    def _priced(self, ray: Array) -> Array:
        """`Aᵀ ray`."""
        top, product = self.chunk.A.shape[1], self.xp.zeros((len(ray), self.chunk.n))
        for A, y in (self.chunk.A, ray[:, :top]), (self.chunk.A_eq, ray[:, top:]):
            if A.shape[1]:
                is_here = self.xp is np
                product += (
                    Sparse.of(to_host(A)).transposed.times(y) if is_here else y @ self._moved(A)[0]
                )
        return product

    def _moved(self, A: Array) -> Array:
        return self.xp.asarray(A.dense if type(A) is Sparse else A)

    def _explain_crossings(
        self, status: Integers, answers: Answers, controls: Controls
    ) -> Integers:
        """Where merged bounds clearly cross, the two rows that gave them are the dual ray."""
        xp, size = self.xp, len(status)
        doubtful, proved = np.zeros(size, bool), np.zeros(size, bool)
        rounding = max(controls.row_rounding, controls.bound_rounding)
        for merged in self._columns, self._rows:
            if merged.doubtful is None:
                continue
            crossed = np.broadcast_to(to_host(merged.doubtful), size) & (status != INVALID_INPUT)
            if not (members := np.flatnonzero(crossed)).size:
                continue
            doubtful |= crossed
            place, gap = merged.widest_gap(xp.asarray(members), controls.tol, rounding)
            clear = np.flatnonzero((to_host(gap) > _CLEAR_GAP) & (status[members] == INFEASIBLE))
            proved[members[clear]], members = True, xp.asarray(members[clear])
            place, m = place[xp.asarray(clear)], answers.row_duals.shape[1]
            lower, upper = (self._giver(merged, members, place, sign, m) for sign in (1.0, -1.0))
            answers.row_duals[members] = lower + upper
        return np.flatnonzero(doubtful & ~proved)

    def _giver(self, merged: Merged, members: Array, place: Array, sign: float, m: int) -> Array:
        """Weights for the stated rows that add up to one side of each member's variable."""
        xp, shape = self.xp, (len(members), merged.lower.shape[1])
        prices, weights = xp.zeros(shape), xp.zeros((len(members), m))
        prices[xp.arange(len(members)), place] = sign
        statuses, basis = xp.full(shape, BASIC, np.int8), xp.empty(weights.shape, np.int8)
        merged.hand_back(prices, statuses, weights, basis, members)
        if merged is self._rows:
            weights[:, self._stays[: shape[1]]] = prices
        return weights
