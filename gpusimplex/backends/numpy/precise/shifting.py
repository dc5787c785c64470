"""The allowance of the rows at a vertex, or of the costs, and how a violation is spread over it."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Mask
from ....core.settings import LEFTOVER, MOST_LIFT, PRECISE_NOISE, VALUE_NOISE, Controls
from ....numerics.allowance import bound_roundings, rounding_of
from ....numerics.stack import times, transposed_times
from .tableau import PreciseTableaus, Vertex


class Allowance(NamedTuple):
    """For each row, or for each cost, in balanced units."""

    datum: Floats  # the bound or the cost
    size: Floats  # of all its terms
    rounding: Floats  # what the rounding of the data can account for
    tolerated: Floats  # what `tol` adds to that
    noise: Floats  # twice a datum that is only noise, as it may go altogether
    one: Floats  # 1 in the caller's units
    typical: Floats

    @property
    def most(self) -> Floats:
        """What all shifts of one datum may add up to."""
        return self.rounding + np.maximum(self.tolerated, self.noise) + LEFTOVER * self.one

    @property
    def whole(self) -> Floats:
        """What an answer is verified to."""
        return self.most + VALUE_NOISE * self.typical

    def spread(
        self, weight: Floats, own: Mask, violation: Floats, tolerates: Mask, shifted: Floats
    ) -> tuple[Mask, Floats]:
        """Whether the data that have a `weight` can take up the violation, and the shift of each.

        Beyond their rounding, all give way by one share of their size, and only where `tolerates`.
        If the violated variable's `own` datum has the room, it goes alone, and disturbs no other.
        """
        alone = violation >= abs(weight * self.datum).sum(1) / 2  # no difference of real numbers
        tolerated = np.maximum(self.tolerated, alone[:, None] * LEFTOVER * self.one)
        counts = (weight != 0) & (self.size > 0)
        share = (tolerated / self.size).min(1, where=counts, initial=np.inf)
        room = np.where(counts.any(1), share, 0.0)[:, None] * self.size
        room = self.rounding + tolerates[:, None] * np.maximum(room, self.noise)
        room = np.clip(self.most - np.sign(weight) * shifted, 0.0, room)
        suffices = violation <= (abs(weight) * room * own).sum(1)
        weight = np.where(suffices[:, None] & ~own, 0.0, weight)
        used = violation / (abs(weight) * room).sum(1)
        return used <= 1, np.where(used <= 1, used, 0.0)[:, None] * np.sign(weight) * room


def row_allowance(t: PreciseTableaus, vertex: Vertex, controls: Controls) -> Allowance:
    value, n = np.clip(t.by_variable(vertex.value, t.resting), t.lower, t.upper), t.n
    x, row_bound = abs(value[:, :n]), abs(value[:, n:])
    error = rounding_of(value, bound_roundings(t.m, n, controls))
    # A basic variable may have been put on its bound from as far as the noise.
    error[:, :n] += t.by_variable(PRECISE_NOISE * t.typical_bound[:, None], 0.0)[:, :n]
    error[:, n:] += VALUE_NOISE * row_bound  # it may have come from the answer of another LP
    on_bound = (value == t.lower) | (value == t.upper)
    rounding = (
        error[:, n:] + times(t.magnitudes, (error * on_bound)[:, :n]) + times(t.uncertainty, x)
    )
    size, one = np.maximum(times(t.magnitudes, x), row_bound), 1 / t.scale[:, n:]
    return _allowance(row_bound, size, rounding, one, t.typical_bound, t.largest_bound, controls)


def cost_allowance(t: PreciseTableaus, reduced_costs: Floats, controls: Controls) -> Allowance:
    c, y = t.cost[:, : t.n], abs(t.by_variable(0.0, reduced_costs)[:, t.n :])
    rounding = rounding_of(c, controls.cost_rounding) + transposed_times(t.uncertainty, y)
    size, one = np.maximum(transposed_times(t.magnitudes, y), abs(c)), t.scale[:, : t.n]
    return _allowance(c, size, rounding, one, t.typical_cost, t.largest_cost, controls)


def _allowance(
    datum: Floats,
    size: Floats,
    rounding: Floats,
    one: Floats,
    typical: Floats,
    largest: Floats,
    controls: Controls,
) -> Allowance:
    tol, typical = controls.tol, typical[:, None]
    noise_floor = tol * np.minimum(one, largest[:, None])
    tolerated = tol * np.minimum(one, np.clip(typical, size, MOST_LIFT * size))
    tolerated = np.where(size <= noise_floor, np.maximum(tolerated, noise_floor), tolerated)
    noise = np.where(abs(datum) <= noise_floor, np.minimum(2 * abs(datum), noise_floor), 0.0)
    return Allowance(datum, size, rounding, tolerated, noise, one, typical)
