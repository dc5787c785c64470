"""How far each cost and each right-hand side can move before a member's basis changes."""

import numpy as np

from ..core.arrays import Floats, Integers, Mask
from ..core.chunk import Answers, Chunk
from ..core.settings import OPTIMAL
from ..numerics.stack import Stack
from .rates import Rates

_TIE = 1 + 1e-9  # a row midway between its bounds is ranged on the upper one, however it rounds


def ranges(chunk: Chunk, answers: Answers, sense: float) -> tuple[Floats, Floats]:
    """`cost_range` and `rhs_range` of members on the host; NaN unless they are optimal."""
    cost_range, rhs_range = (np.full((chunk.size, k, 2), np.nan) for k in (chunk.n, chunk.m))
    members = np.flatnonzero(answers.status == OPTIMAL)
    with np.errstate(all="ignore"):
        for clean in (True, False):  # a basis may rest on an entry that looked like round-off
            if not members.size:
                break
            part = chunk if members.size == chunk.size else chunk.take(members, members.size)
            costs, sides, sound = _ranges(Stack.of(part, sense), answers.basis[members], clean)
            cost_range[members[sound]], rhs_range[members[sound]] = costs[sound], sides[sound]
            members = members[~sound]
    return (cost_range if sense > 0 else -cost_range[:, :, ::-1]) + 0.0, rhs_range + 0.0


def _ranges(stack: Stack, basis: Integers, clean: bool) -> tuple[Floats, Floats, Mask]:
    rates, n = Rates(stack, basis, clean), stack.n
    unit = rates.unit[:, :, None]
    return _cost_ranges(rates) / unit[:, :n], _rhs_ranges(rates) * unit[:, n:], rates.factor.sound


def _cost_ranges(rates: Rates) -> Floats:
    """A reduced cost must stay >= 0 if its variable could rise, and <= 0 if it could fall."""
    factor, n, d = rates.factor, rates.stack.n, rates.reduced_costs
    below = np.where(~factor.basic & (rates.room_above > 0), np.maximum(d, 0.0), np.inf)
    above = np.where(~factor.basic & (rates.room_below > 0), np.maximum(-d, 0.0), np.inf)
    room = np.stack([below, above], axis=2)
    # A basic column's cost moves the reduced costs along its row of the tableau.
    reach = np.minimum(
        _reach(rates.basics_by_columns(), room[:, :n]),
        _reach(rates.inverse, _pick(room[:, n:], factor.rows)),
    )
    reach = _put(room[:, :n], factor.columns, reach, factor.used)
    return rates.stack.cost[:, :n, None] + reach * [-1, 1]


def _rhs_ranges(rates: Rates) -> Floats:
    """The basic variables must stay within their bounds."""
    factor, n = rates.factor, rates.stack.n
    gaps = np.maximum(np.stack([rates.room_below, rates.room_above], axis=2), 0.0)
    room = np.where(factor.basic[:, :, None], gaps, np.inf)
    reach = np.minimum(
        _reach(rates.inverse.swapaxes(1, 2), _pick(room[:, :n], factor.columns)),
        _reach(rates.rows_by_tight_rows().swapaxes(1, 2), room[:, n:]),
    )
    reach = _put(room[:, n:], factor.rows, reach, factor.used)

    lower, upper = rates.stack.lower[:, n:], rates.stack.upper[:, n:]
    below, above = gaps[:, n:, 0], gaps[:, n:, 1]
    activity = np.where(above == 0, upper, np.where(below == 0, lower, rates.values[:, n:]))
    on_upper, equality = above <= below * _TIE, lower == upper
    tight = ~factor.basic[:, n:] & ((above == 0) | (below == 0))
    # A tight bound carries the row along, as far as its other bound; an equality moves whole.
    least, most = activity - reach[:, :, 0], activity + reach[:, :, 1]
    least = np.where(on_upper & ~equality, np.maximum(least, lower), least)
    most = np.where(~on_upper & ~equality, np.minimum(most, upper), most)
    # A slack bound may come as close as the activity, and recede without end.
    free = np.isinf(lower) & np.isinf(upper)
    least = np.where(tight, least, np.where((on_upper & ~free) | equality, activity, -np.inf))
    most = np.where(tight, most, np.where(~on_upper | equality, activity, np.inf))
    return np.stack([least, most], axis=2)


def _reach(rate: Floats, room: Floats) -> Floats:
    """The ratio test in both directions: how far each of `p` parameters can fall and rise.

    `rate` is `(size, p, q)`; `room` is `(size, q, 2)`, how far each follower may fall and rise.
    """
    rising, speed = rate > 0, abs(rate)
    reach = np.empty((*rate.shape[:2], 2))
    for side in (0, 1):
        ratio = np.where(rising, room[:, None, :, side], room[:, None, :, 1 - side])
        ratio /= speed  # a follower that does not move gives inf or NaN, and fmin skips both
        reach[:, :, side] = np.fmin.reduce(ratio, axis=2, initial=np.inf)
    return reach


def _pick(pairs: Floats, places: Integers) -> Floats:
    return np.take_along_axis(pairs, places[:, :, None], axis=1)


def _put(pairs: Floats, places: Integers, values: Floats, used: Mask) -> Floats:
    result = pairs.copy()
    result[np.nonzero(used)[0], places[used]] = values[used]
    return result
