"""The bounds of some variables, merged with those of the rows that are their multiples."""

from collections.abc import Sequence
from types import ModuleType

import numpy as np

from ..core.arrays import Array
from ..core.settings import AT_LOWER, AT_UPPER, BASIC, HALF_ULP, INFINITE_BOUND
from .multiples import Layer

Bounds = tuple[Array, Array]  # each with an axis for the members, of length 1 if they share it


class Merged:
    """Works on the host and on a device alike."""

    def __init__(self, xp: ModuleType, layers: Sequence[Layer], own: Bounds, rows: Bounds) -> None:
        self._xp, self._own, self._layers = xp, own, layers
        self._placed = [Layer._make(map(xp.asarray, layer)) for layer in layers]
        self._given = [self._given_by(k, rows) for k in range(len(layers))]
        self.lower, self.upper = self._tightest(0), self._tightest(1)
        self.doubtful: Array | None = None  # by member: whether its bounds cross, or are huge
        if layers and (self.lower > self.upper).any():
            self._meet_within_rounding()
        for given in self._given:
            for bound in given:
                if (huge := (abs(bound) >= INFINITE_BOUND) & (abs(bound) < np.inf)).any():
                    self._doubt(huge.any(1))  # a backend would take it for no bound

    def widest_gap(self, members: Array, tol: float, rounding: float) -> tuple[Array, Array]:
        """Where their bounds cross most, and by what multiple of their allowance."""
        xp, least = self._xp, np.ones(self.lower.shape[1])
        for _, variables, multiples in self._layers:
            least[variables] = np.minimum(least[variables], abs(multiples))
        lower, upper = (b[members * (len(b) > 1)] for b in (self.lower, self.upper))
        gap = (lower - upper) / (tol / xp.asarray(least) + rounding * (abs(lower) + abs(upper)))
        gap = xp.where(gap > 0, gap, 0.0)
        return gap.argmax(1), gap.max(1)

    def fill_activities(self, values: Array, activities: Array) -> None:
        for rows, variables, multiples in self._placed:
            activities[:, rows] = values[:, variables] * multiples

    def hand_back(
        self, prices: Array, statuses: Array, duals: Array, basis: Array, members: Array = None
    ) -> None:
        """The row that gave the bound which a variable is on takes over its price, and its place
        outside the basis. A positive price presses against a lower bound.

        Args:
            prices, statuses: Of the variables.
            duals, basis: Of all the stated rows.
            members: Those that the arrays are of, if not all.
        """
        xp, all_bounds = self._xp, (*self._own, self.lower, self.upper)

        def pick(array: Array) -> Array:
            return array if members is None or len(array) == 1 else array[members]

        for k, (rows, variables, multiples) in enumerate(self._placed):
            price, status = prices[:, variables], statuses[:, variables]
            own_lower, own_upper, lower, upper = (pick(b)[:, variables] for b in all_bounds)
            gave_lower = (pick(self._given[k][0]) >= lower) & (own_lower < lower)
            gave_upper = (pick(self._given[k][1]) <= upper) & (own_upper > upper)
            unpriced = price == 0
            on_lower = gave_lower & ((price > 0) | unpriced & (status == AT_LOWER))
            takes = on_lower | gave_upper & ((price < 0) | unpriced & (status == AT_UPPER))
            duals[:, rows] = xp.where(takes, price / multiples, 0.0)
            prices[:, variables] = xp.where(takes, 0.0, price)
            leaves = takes & (status != BASIC)
            side = xp.where(on_lower == self._is_positive(k), AT_LOWER, AT_UPPER)
            basis[:, rows] = xp.where(leaves, side, BASIC)
            statuses[:, variables] = xp.where(leaves, BASIC, status)

    def _is_positive(self, k: int) -> bool:
        return bool(self._layers[k].multiples[0] > 0)

    def _given_by(self, k: int, bounds: Bounds) -> Bounds:
        xp, (rows, _, multiples) = self._xp, self._placed[k]
        lower, upper = bounds[0][:, rows], bounds[1][:, rows]
        lower = xp.where(lower <= -INFINITE_BOUND, -np.inf, lower) / multiples
        upper = xp.where(upper >= INFINITE_BOUND, np.inf, upper) / multiples
        return (lower, upper) if self._is_positive(k) else (upper, lower)

    def _tightest(self, side: int) -> Array:
        xp, own = self._xp, self._own[side]
        if not self._layers:
            return own
        size = max(len(own), *(len(given[side]) for given in self._given))
        bound, tighter = xp.empty((size, own.shape[1])), (xp.maximum, xp.minimum)[side]
        bound[...] = own
        for (_, variables, _), given in zip(self._placed, self._given, strict=True):
            bound[:, variables] = tighter(bound[:, variables], given[side])
        return bound

    def _meet_within_rounding(self) -> None:
        """Dividing by a multiple may make bounds cross that met."""
        xp, lower, upper = self._xp, self.lower, self.upper
        meets = (lower > upper) & (lower - upper < 8 * HALF_ULP * abs(lower))
        point = xp.minimum(lower, self._own[1])
        self.lower, self.upper = xp.where(meets, point, lower), xp.where(meets, point, upper)
        self._doubt((self.lower > self.upper).any(1))

    def _doubt(self, members: Array) -> None:
        self.doubtful = members if self.doubtful is None else self.doubtful | members
