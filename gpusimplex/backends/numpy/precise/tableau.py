"""Tableaus in double-double, in balanced units, and what their bases say."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ....core.settings import AT_LOWER, AT_UPPER, PRECISE_CANCELLED, PRECISE_NOISE
from ....numerics.exact import DoubleDouble, exact_sum
from ..tableau import Members, gather


@dataclass
class PreciseTableaus(Members):
    """`basic values = (high + low) @ nonbasic values`. Vectors are by variable unless noted."""

    high: Floats
    low: Floats
    basic: Integers
    nonbasic: Integers
    magnitudes: Floats  # of the matrix
    uncertainty: Floats  # of its entries
    scale: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    basis_status: Integers  # where a nonbasic variable rests
    cost_shift: Floats  # what has been shifted
    bound_shift: Floats
    working_cost: Floats  # by column: dual feasible and without ties, to steer the dual simplex
    perturbation: Floats  # by row: an infinitesimal, to break the ties of the primal simplex
    typical_cost: Floats  # by member, as are the rest
    typical_bound: Floats
    largest_cost: Floats
    largest_bound: Floats
    shift_count: Integers
    ignored_violation: Floats  # a violation that is left for the proof to judge
    ignored_cost: Floats  # the same for a reduced cost
    status: Integers
    ray_index: Integers  # ±(slot + 1), or 0: the row or column of a ray
    nit: Integers
    budget: Integers

    @property
    def m(self) -> int:
        return self.high.shape[1]

    @property
    def n(self) -> int:
        return self.high.shape[2]

    @property
    def entries(self) -> DoubleDouble:
        return DoubleDouble(self.high, self.low)

    @property
    def resting(self) -> Floats:
        """By column."""
        bound = np.select(
            [self.basis_status == AT_LOWER, self.basis_status == AT_UPPER], [self.lower, self.upper]
        )
        return gather(bound, self.nonbasic)

    @property
    def can_rise(self) -> Mask:
        return self.resting < gather(self.upper, self.nonbasic)

    @property
    def can_fall(self) -> Mask:
        return self.resting > gather(self.lower, self.nonbasic)

    @property
    def value_noise(self) -> Floats:
        """It doubles whenever bounds move, as each move adds its rounding."""
        noise = PRECISE_NOISE * self.typical_bound * 2.0 ** self.shift_count.clip(max=20)
        return np.maximum(noise, self.ignored_violation)[:, None]

    def by_variable(self, basic: Floats | float, nonbasic: Floats | float) -> Floats:
        result = np.empty(self.cost.shape)
        np.put_along_axis(result, self.basic, basic, axis=1)
        np.put_along_axis(result, self.nonbasic, nonbasic, axis=1)
        return result


class Vertex(NamedTuple):
    """By row. A gap is negative where its bound is broken, and zero where it is only noise."""

    value: Floats
    below: Floats
    above: Floats

    @property
    def violation(self) -> Floats:
        return -np.minimum(self.below, self.above)


def vertex_of(t: PreciseTableaus) -> Vertex:
    nonbasic = exact_sum(t.resting, gather(t.bound_shift, t.nonbasic))
    value = t.entries.times(nonbasic.at(np.s_[:, None])).total()
    value = value.plus(DoubleDouble.of(-gather(t.bound_shift, t.basic)))
    lower, upper = gather(t.lower, t.basic), gather(t.upper, t.basic)
    gaps = (value.high - lower) + value.low, (upper - value.high) - value.low
    below, above = (np.where(abs(gap) <= t.value_noise, 0.0, gap) for gap in gaps)
    return Vertex(np.select([below == 0, above == 0], [lower, upper], value.high), below, above)


def reduced_costs_of(t: PreciseTableaus) -> Floats:
    basic, own = (
        exact_sum(gather(t.cost, k), gather(t.cost_shift, k)) for k in (t.basic, t.nonbasic)
    )
    columns = DoubleDouble(t.high.swapaxes(1, 2), t.low.swapaxes(1, 2))
    return columns.times(basic.at(np.s_[:, None])).total().plus(own).high


def exchange(t: PreciseTableaus, row: Integers, column: Integers, active: Mask) -> None:
    k, entries = np.flatnonzero(active), t.entries
    p, q, each = row[k], column[k], np.arange(len(k))
    inverse = entries.at((k, p, q)).reciprocal()
    pivot_row = entries.at((k, p)).times(inverse.negated().at(np.s_[:, None]))
    pivot_row.assign((each, q), inverse)
    pivot_column = entries.at(np.s_[k, :, q])
    t.high[k, :, q] = t.low[k, :, q] = 0.0
    own, changed = np.nonzero(pivot_column.high)
    old = entries.at((k[own], changed))
    new = old.plus(pivot_column.at((own, changed, None)).times(pivot_row.at(own)))
    kept = ~(abs(new.high) <= PRECISE_CANCELLED * abs(old.high))
    entries.assign((k[own], changed), DoubleDouble(new.high * kept, new.low * kept))
    entries.assign((k, p), pivot_row)
    t.basic[k, p], t.nonbasic[k, q] = t.nonbasic[k, q], t.basic[k, p]
