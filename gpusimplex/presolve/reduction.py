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
    VALUE_NOISE,
    Controls,
)
from ..core.sparse import Sparse
from ..core.varied import whole
from .merging import Merged
from .multiples import Multiples

_NARROW = 4  # times the most that allowances come to: a wider conflict is one in any form


def _rounding(controls: Controls) -> float:
    """Of a merged bound, beside its size. A row's bound also gets the noise of another LP."""
    return controls.row_rounding + controls.bound_rounding + controls.matrix_rounding + VALUE_NOISE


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
        stated: a narrow conflict may be ended by shifting rows that are now fixed bounds."""
        xp, status = self.xp, to_host(solved.status)
        for name in "status", "nit", "fun", "x":
            getattr(answers, name)[...] = getattr(solved, name)
        answers.row_activity[:, self._stays] = solved.row_activity
        self._columns.fill_activities(solved.x, answers.row_activity)
        self._rows.fill_activities(solved.row_activity, answers.row_activity)

        others, infeasible = np.flatnonzero(status != OPTIMAL), np.flatnonzero(status == INFEASIBLE)
        no_duals, with_ray = xp.asarray(others), xp.asarray(infeasible)
        d, y = (controls.sense * field for field in (solved.reduced_costs, solved.row_duals))
        d[no_duals], y[no_duals] = 0.0, 0.0
        if infeasible.size:  # a dual ray is handed back like the duals of no costs
            y[with_ray] = ray = solved.row_duals[with_ray]
            d[with_ray] = prices = -self._priced(ray)
        self._hand_back(d, y, solved.basis, answers)
        duals, rays = answers.row_duals, answers.row_duals[with_ray]
        answers.reduced_costs[...], duals[...] = (controls.sense * p + 0.0 for p in (d, duals))
        answers.reduced_costs[no_duals], duals[no_duals] = solved.reduced_costs[no_duals], np.nan
        duals[with_ray] = rays

        doubtful = self._explain_crossings(status, answers, controls)
        if infeasible.size:
            doubtful[infeasible] |= self._is_narrow(with_ray, prices, ray, rays, controls)
        return np.flatnonzero(doubtful)

    def _hand_back(self, d: Array, y: Array, statuses: Array, answers: Answers) -> None:
        """Leaves in `d` what the columns keep of their reduced costs."""
        n, duals = self.chunk.n, answers.row_duals
        answers.basis[:, :n], of_rows = statuses[:, :n], statuses[:, n:].copy()
        self._columns.hand_back(d, answers.basis[:, :n], duals, answers.basis[:, n:])
        self._rows.hand_back(y, of_rows, duals, answers.basis[:, n:])
        duals[:, self._stays], answers.basis[:, n + self._stays] = y, of_rows

    def _is_narrow(
        self, members: Array, d: Array, y: Array, stated: Array, controls: Controls
    ) -> Mask:
        """Whether the allowances of the rows in a `stated` ray might end its conflict."""
        xp, top, b_eq = self.xp, self.chunk.A.shape[1], self.xp.asarray(whole(self.chunk.b_eq))
        columns, rows = self._columns, self._rows
        parts = (d, columns.lower, columns.upper), (y[:, :top], rows.lower, rows.upper)
        gap = size = 0.0
        for prices, *bounds in (*parts, (y[:, top:], b_eq, b_eq)):
            terms = prices * xp.where(prices > 0, *(b[members * (len(b) > 1)] for b in bounds))
            terms = xp.where(abs(terms) < np.inf, terms, 0.0)
            gap, size = gap + terms.sum(1), size + abs(terms).sum(1)
        allowed = controls.tol * abs(stated).sum(1) + _rounding(controls) * size
        return to_host((gap <= _NARROW * allowed) & (allowed > 0))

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

    def _explain_crossings(self, status: Integers, answers: Answers, controls: Controls) -> Mask:
        """Where merged bounds clearly cross, the two rows that gave them are the dual ray. Returns
        the members whose merged bounds leave a doubt."""
        xp, size = self.xp, len(status)
        doubtful, proved = np.zeros(size, bool), np.zeros(size, bool)
        for merged in self._columns, self._rows:
            if merged.doubtful is None:
                continue
            crossed = np.broadcast_to(to_host(merged.doubtful), size) & (status != INVALID_INPUT)
            if not (members := np.flatnonzero(crossed)).size:
                continue
            doubtful |= crossed
            place, gap = merged.widest_gap(xp.asarray(members), controls.tol, _rounding(controls))
            clear = np.flatnonzero((to_host(gap) > _NARROW) & (status[members] == INFEASIBLE))
            proved[members[clear]], members = True, xp.asarray(members[clear])
            place, m = place[xp.asarray(clear)], answers.row_duals.shape[1]
            lower, upper = (self._giver(merged, members, place, sign, m) for sign in (1.0, -1.0))
            answers.row_duals[members] = lower + upper
        return doubtful & ~proved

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
