"""The two phases. They take turns, as shifting a cost or a bound may undo the other."""

from collections.abc import Callable

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ....core.settings import (
    AT_LOWER,
    AT_UPPER,
    COST_SHIFT,
    INFEASIBLE,
    ITERATION_LIMIT,
    JITTER,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    PRECISE_NOISE,
    PRECISE_ROUNDOFF,
    ROUNDING_64,
    TIE_BREAK,
    UNBOUNDED,
    Controls,
)
from ....numerics.stack import denoised
from ...protocol import Stop
from ..tableau import at, gather
from .noise import carried_to_columns, column_of, row_of
from .shifting import Allowance, cost_allowance, row_allowance
from .tableau import PreciseTableaus, Vertex, exchange, reduced_costs_of, vertex_of

Iteration = Callable[[PreciseTableaus, Controls], Mask]


def simplex(t: PreciseTableaus, controls: Controls, stop: Stop) -> None:
    going = t.status == OPTIMAL
    while going.any() and not stop[0]:
        _set_working_costs(t)
        _run_phase(t, going, _dual_iteration, controls, stop)
        t.perturbation[:] = 0.0
        _run_phase(t, going & (t.status == OPTIMAL), _primal_iteration, controls, stop)
        going = (t.status == OPTIMAL) & (vertex_of(t).violation > 0).any(1)


def real_reduced_costs(t: PreciseTableaus, controls: Controls) -> tuple[Floats, Allowance]:
    """Without those that are both tiny and within the rounding of the data."""
    d = reduced_costs_of(t)
    allowance = cost_allowance(t, d, controls)
    noise = carried_to_columns(t, allowance.rounding)
    tiny = np.minimum(noise, PRECISE_NOISE * t.typical_cost[:, None])
    tiny += PRECISE_ROUNDOFF / ROUNDING_64 * noise + t.ignored_cost[:, None]
    return denoised(d, tiny), allowance


def _run_phase(
    t: PreciseTableaus, needed: Mask, iterate: Iteration, controls: Controls, stop: Stop
) -> None:
    running = t.take(needed)
    while len(running) and not stop[0]:
        going = iterate(running, controls)
        if not going.all():
            t.put(running.member[~going], running.take(~going))
            running = running.take(going)


def _dual_iteration(t: PreciseTableaus, controls: Controls) -> Mask:
    """One iteration of every member. Returns who is to go on."""
    vertex = vertex_of(t)
    found, row = _steepest(vertex.violation, t.high)
    direction = np.where(at(vertex.below, row) < 0, 1.0, -1.0)
    rate = row_of(t, row) * direction[:, None]
    blocked, column = _dual_ratio_test(t, rate)

    own = np.arange(t.m) == row[:, None]
    weight = t.by_variable(-direction[:, None] * own, rate)[:, t.n :]
    violation, alone = at(vertex.violation, row), t.by_variable(own, 0.0)[:, t.n :] > 0
    allowance = row_allowance(t, vertex, controls)
    shifted, shift = allowance.spread(weight, alone, violation, ~blocked, t.bound_shift[:, t.n :])
    # More conflicts than rows are taking turns: pivot if that helps, and in the end let one stand.
    # If the proof refuses that, the last attempt takes the conflict as real.
    shifted &= found & ~((blocked | bool(controls.literal)) & (t.shift_count > t.m))
    t.ignored_violation = np.where(
        shifted & (t.shift_count > 2 * t.m), 2 * violation, t.ignored_violation
    )
    t.bound_shift[shifted, t.n :] += shift[shifted]

    pivots = _decide(t, found, shifted, blocked, direction * (row + 1), INFEASIBLE)
    entering_cost, each = at(t.working_cost, column), np.flatnonzero(pivots)
    _pivot(t, row, column, direction > 0, pivots)
    t.working_cost[each, column[each]] = 0.0
    t.working_cost[each] += entering_cost[each, None] * t.high[each, row[each]]
    return found & (t.status == OPTIMAL)


def _primal_iteration(t: PreciseTableaus, controls: Controls) -> Mask:
    vertex = vertex_of(t)
    d, allowance = real_reduced_costs(t, controls)
    gain = np.where(np.where(d < 0, t.can_rise, t.can_fall), abs(d), 0.0)
    found, column = _steepest(gain, t.high.swapaxes(1, 2))
    found &= ~(vertex.violation > 0).any(1)
    direction = -np.sign(at(d, column))
    rate = column_of(t, column) * direction[:, None]
    own_bound = at(gather(np.where(direction[:, None] > 0, t.upper, t.lower), t.nonbasic), column)
    own_step = abs(own_bound - at(t.resting, column))
    step, row = _primal_ratio_test(t, vertex, rate)
    blocked = np.minimum(step, own_step) < np.inf

    own = np.arange(t.n) == column[:, None]
    weight = t.by_variable(rate, direction[:, None] * own)[:, : t.n]
    violation, alone = at(gain, column), t.by_variable(0.0, own)[:, : t.n] > 0
    shifted, shift = allowance.spread(weight, alone, violation, ~blocked, t.cost_shift[:, : t.n])
    shifted &= found & ~blocked
    t.ignored_cost = np.where(shifted & (t.shift_count > 2 * t.n), 2 * violation, t.ignored_cost)
    t.cost_shift[shifted, : t.n] += shift[shifted]

    moves = _decide(t, found, shifted, blocked, direction * (column + 1), UNBOUNDED)
    flips = np.flatnonzero(moves & (own_step <= step))
    t.basis_status[flips, at(t.nonbasic, column)[flips]] = np.where(
        direction[flips] > 0, AT_UPPER, AT_LOWER
    )
    _move_perturbation(t, row, rate, direction, moves & (step == 0))
    _pivot(t, row, column, at(rate, row) < 0, moves & (own_step > step))
    return found & (t.status == OPTIMAL)


def _steepest(violation: Floats, edges: Floats) -> tuple[Mask, Integers]:
    length = np.sqrt(1 + np.einsum("kij,kij->ki", edges, edges))
    slot = np.where(violation > 0, violation / length, -1.0).argmax(1)
    return at(violation, slot) > 0, slot


def _jitter(count: int, t: PreciseTableaus) -> Floats:
    return 1 + JITTER * np.sqrt(np.arange(count) + t.nit[:, None] + 2.0) % 1


def _set_working_costs(t: PreciseTableaus) -> None:
    side, d = 1.0 * t.can_rise - t.can_fall, reduced_costs_of(t)
    gap = np.where(side * d < 0, COST_SHIFT, 1.0) * abs(d)
    t.working_cost = side * (gap + TIE_BREAK * (gap + _cost_scale(t)) * _jitter(t.n, t))


def _cost_scale(t: PreciseTableaus) -> Floats:
    return np.where(t.typical_cost > 0, t.typical_cost, 1.0)[:, None]


def _dual_ratio_test(t: PreciseTableaus, rate: Floats) -> tuple[Mask, Integers]:
    """What is added to each gap makes the largest pivot win a near tie."""
    candidate = (rate != 0) & np.where(rate > 0, t.can_rise, t.can_fall)
    gap = np.maximum(np.sign(rate) * t.working_cost, 0.0) + TIE_BREAK / 100 * _cost_scale(t)
    column = np.where(candidate, gap / abs(rate), np.inf).argmin(1)
    return at(candidate, column), column


def _primal_ratio_test(t: PreciseTableaus, vertex: Vertex, rate: Floats) -> tuple[Floats, Integers]:
    """The step and its row."""
    gap = np.where(rate > 0, vertex.above, vertex.below)
    ratio = np.where(rate != 0, gap / abs(rate), np.inf)

    inward = np.where(vertex.below == 0, 1.0, -1.0) * ((vertex.below == 0) != (vertex.above == 0))
    fresh = inward * _jitter(t.m, t)
    t.perturbation = np.where(inward * t.perturbation > 0, t.perturbation, fresh)
    tied = np.where(ratio == 0, (abs(t.perturbation) + TIE_BREAK) / abs(rate), np.inf)
    step = ratio.min(1)
    return step, np.where(step == 0, tied.argmin(1), ratio.argmin(1))


def _move_perturbation(
    t: PreciseTableaus, row: Integers, rate: Floats, direction: Floats, degenerate: Mask
) -> None:
    step = np.where(degenerate, abs(at(t.perturbation, row) / at(rate, row)), 0.0)
    t.perturbation += step[:, None] * rate
    t.perturbation[np.arange(len(t)), row] = step * direction
    t.perturbation[~degenerate] = 0.0


def _decide(
    t: PreciseTableaus, found: Mask, shifted: Mask, blocked: Mask, ray_index: Floats, ray: int
) -> Mask:
    """Ends the members that have a ray or no budget, and returns those that make a step."""
    t.shift_count = t.shift_count + shifted
    found = found & ~shifted
    endless, spent = found & ~blocked, found & (t.nit >= t.budget)
    circling = t.shift_count > 20 + 2 * (t.m + t.n)
    t.status = np.select(
        [endless, spent, circling], [ray, ITERATION_LIMIT, NUMERICAL_TROUBLE], t.status
    )
    t.ray_index = np.where(endless, ray_index, 0).astype(int)
    moves = found & blocked & ~spent
    t.nit = t.nit + moves
    return moves


def _pivot(
    t: PreciseTableaus, row: Integers, column: Integers, to_lower: Mask, active: Mask
) -> None:
    k = np.flatnonzero(active)
    t.basis_status[k, t.basic[k, row[k]]] = np.where(to_lower[k], AT_LOWER, AT_UPPER)
    exchange(t, row, column, active)
