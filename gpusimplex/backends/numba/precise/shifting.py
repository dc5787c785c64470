"""The allowance of the costs, by column, or of the rows; and how a violation is spread over it."""

from math import inf
from typing import NamedTuple

from ....core.settings import LEFTOVER, MOST_LIFT, PRECISE_NOISE, VALUE_NOISE, Controls
from ..host.records import Basis, Lp, Precise, Workspace
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    first,
    fma,
    load,
    maximum,
    minimum,
    shifted,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..steps.allowance import bound_rounding_at, rounding_of
from ..workspace.layout import clip, copy, fill_with, finite, least, only, total
from .tableau import add_magnitudes, add_transposed_magnitudes, by_variable

ROUNDING_ONLY, WHOLE_ALLOWANCE = range(2)  # what a shift may spend


class Kind(NamedTuple):
    """The costs or the rows."""

    start: int  # as variables
    stop: int
    datum: Pointer
    one: Pointer  # 1 in the caller's units
    typical: float
    largest: float


@step
def the_costs(lp: Lp, precise: Precise) -> Kind:
    sizes = precise.typical_cost, precise.largest_exact_cost
    return Kind(0, lp.columns, precise.exact_cost, lp.scale, *sizes)


@step
def the_rows(lp: Lp, precise: Precise) -> Kind:
    sizes = precise.typical_bound, precise.largest_bound
    return Kind(lp.columns, lp.columns + lp.rows, precise.point, lp.inverse_scale, *sizes)


@stage
def find_row_allowance(controls: Controls, lp: Lp, basis: Basis, precise: Precise) -> None:
    """At the vertex, which it leaves in `precise.point`, within the bounds."""
    by_variable(basis, basis.basic_value, basis.nonbasic_value, precise.point)
    for k in span(0, precise.columns + precise.rows, WIDTH):
        lower, upper = load(precise.exact_lower, k), load(precise.exact_upper, k)
        value = clip(load(precise.point, k), lower, upper)
        store(precise.point, k, value)
        counts = (value == lower) | (value == upper) | (k >= precise.columns)
        error = only(counts, rounding_of(value, bound_rounding_at(precise, controls, k)))
        # A row's bound may have come from the answer of another LP.
        store(precise.error, k, fma(VALUE_NOISE * (k >= precise.columns), abs(value), error))
    for i in span(0, precise.m, 1):  # a basic variable may have been put on its bound from this far
        k = basis.basic[i]
        if k < precise.columns and (
            precise.point[k] == precise.exact_lower[k] or precise.point[k] == precise.exact_upper[k]
        ):
            precise.error[k] += PRECISE_NOISE * precise.typical_bound
    sizes = shifted(precise.term_size, precise.columns)
    rounding = shifted(precise.rounding, precise.columns)
    fill_with(0.0, sizes, precise.rows)
    copy(shifted(precise.error, precise.columns), rounding, precise.rows)
    add_magnitudes(precise, precise.balanced, precise.point, sizes)
    add_magnitudes(precise, precise.balanced, precise.error, rounding)
    add_magnitudes(precise, precise.uncertainty, precise.point, rounding)
    _find_tolerated(controls, lp, precise, the_rows(lp, precise))


@stage
def find_cost_allowance(w: Workspace) -> None:
    precise = w.precise
    by_variable(w.basis, w.zeros, w.basis.reduced_cost, precise.variable_cost)
    for j in span(0, w.columns, WIDTH):
        store(precise.term_size, j, splat(0.0))
        rounding = rounding_of(load(precise.exact_cost, j), w.controls.cost_rounding)
        store(precise.rounding, j, rounding)
    duals = shifted(precise.variable_cost, w.columns)
    add_transposed_magnitudes(w.terms, precise.balanced, duals, precise.term_size)
    add_transposed_magnitudes(w.terms, precise.uncertainty, duals, precise.rounding)
    _find_tolerated(w.controls, w.lp, precise, the_costs(w.lp, precise))


@step
def _find_tolerated(controls: Controls, lp: Lp, precise: Precise, kind: Kind) -> None:
    """Completes `precise.tolerated`, and `lp.allowance`, which is in the caller's units."""
    for k in span(kind.start, kind.stop, WIDTH):
        size, one = maximum(load(precise.term_size, k), abs(load(kind.datum, k))), load(kind.one, k)
        noise_floor = controls.tol * minimum(one, kind.largest)
        lifted = maximum(size, minimum(MOST_LIFT * size, kind.typical))
        tolerated = controls.tol * minimum(one, lifted)
        tolerated = where(size <= noise_floor, maximum(tolerated, noise_floor), tolerated)
        store(precise.term_size, k, size)
        store(precise.tolerated, k, tolerated)
        tolerated = maximum(_noise(controls, kind, k), tolerated) + VALUE_NOISE * kind.typical
        store(lp.allowance, k, (load(precise.rounding, k) + tolerated) / one + LEFTOVER)


@step
def _noise(controls: Controls, kind: Kind, k: int) -> Vec:
    """Twice a datum that is only noise, as it may go altogether."""
    datum, floor = abs(load(kind.datum, k)), controls.tol * minimum(load(kind.one, k), kind.largest)
    return only(datum <= floor, minimum(2 * datum, floor))


@stage
def spread_violation(
    w: Workspace, kind: Kind, own: int, violation: float, spends: int, shifts: Pointer
) -> bool:
    """Shifts the data that have a weight in `precise.weight`, if they can take the violation up."""
    precise = w.precise
    tolerates = spends == WHOLE_ALLOWANCE
    share = _common_share(precise, kind, violation) if tolerates else splat(0.0)
    taken = splat(0.0)
    for k in span(kind.start, kind.stop, WIDTH):
        room = splat(0.0)
        if tolerates:
            room = maximum(_noise(w.controls, kind, k), share * load(precise.term_size, k))
        room = minimum(room + load(precise.rounding, k), _unspent(w.lp, precise, kind, k, shifts))
        store(precise.shift_room, k, room)
        taken = fma(abs(load(precise.weight, k)), room, taken)
    if (
        kind.start <= own < kind.stop and violation <= precise.shift_room[own]
    ):  # alone, it disturbs no other
        shifts[own] += violation if precise.weight[own] > 0 else -violation
        w.progress.shift_count += 1.0
        return True
    used = violation / first(total(w, taken))
    for k in span(kind.start, kind.stop if used <= 1 else 0, WIDTH):
        weight, shift = load(precise.weight, k), used * load(precise.shift_room, k)
        store(shifts, k, load(shifts, k) + where(weight > 0.0, shift, only(weight < 0.0, -shift)))
    w.progress.shift_count += 1.0 if used <= 1 else 0.0
    return used <= 1


@step
def _unspent(lp: Lp, precise: Precise, kind: Kind, k: int, shifts: Pointer) -> Vec:
    """What earlier shifts in the same direction have left of a datum's allowance."""
    most = load(lp.allowance, k) * load(kind.one, k) - VALUE_NOISE * kind.typical
    spent = where(load(precise.weight, k) > 0.0, load(shifts, k), -load(shifts, k))
    return maximum(most - spent, 0.0)


@step
def _common_share(precise: Precise, kind: Kind, violation: float) -> Vec:
    terms, share = splat(0.0), splat(inf)
    for k in span(kind.start, kind.stop, WIDTH):
        terms += abs(load(precise.weight, k) * load(kind.datum, k))
    whole = violation >= 0.5 * total(precise, terms)  # so no difference of real numbers
    leftover = where(whole, LEFTOVER, 0.0)
    for k in span(kind.start, kind.stop, WIDTH):
        size = load(precise.term_size, k)
        tolerated = maximum(load(precise.tolerated, k), leftover * load(kind.one, k))
        counts = (load(precise.weight, k) != 0.0) & (size > 0.0)
        share = minimum(where(counts, tolerated / size, inf), share)
    return finite(least(precise, share))
