"""The allowance of the costs, by column, or of the rows; and how a flaw is spread over it."""

from math import inf
from typing import NamedTuple

from ....core.settings import LEFTOVER, MOST_LIFT, PRECISE_NOISE, VALUE_NOISE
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
from ..steps.allowance import limit_rounding, rounding_of
from ..workspace.fields import Workspace
from ..workspace.layout import clip, copy, fill_with, finite, least, only, total
from .tableau import add_magnitudes, add_transposed_magnitudes, by_variable


class Kind(NamedTuple):
    """The costs or the rows."""

    start: int  # as variables
    stop: int
    datum: Pointer
    one: Pointer  # 1 in the caller's units
    typical: float
    largest: float


@step
def the_costs(w: Workspace) -> Kind:
    return Kind(0, w.columns, w.exact_cost, w.unit, w.typical_cost, w.largest_cost)


@step
def the_rows(w: Workspace) -> Kind:
    return Kind(
        w.columns, w.columns + w.rows, w.point, w.per_unit, w.typical_limit, w.largest_limit
    )


@stage
def find_row_allowance(w: Workspace) -> None:
    """At the vertex, which it leaves in `w.point`, within the bounds."""
    by_variable(w, w.basic_value, w.nonbasic_value, w.point)
    for k in span(0, w.columns + w.rows, WIDTH):
        lower, upper = load(w.exact_lower, k), load(w.exact_upper, k)
        value = clip(load(w.point, k), lower, upper)
        store(w.point, k, value)
        counts = (value == lower) | (value == upper) | (k >= w.columns)
        error = only(counts, rounding_of(value, limit_rounding(w, k)))
        # A row's limit may have come from the answer of another LP.
        store(w.error, k, fma(VALUE_NOISE * (k >= w.columns), abs(value), error))
    for i in span(0, w.m, 1):  # a basic variable may have been put on its bound from this far
        k = w.basic[i]
        if k < w.columns and (w.point[k] == w.exact_lower[k] or w.point[k] == w.exact_upper[k]):
            w.error[k] += PRECISE_NOISE * w.typical_limit
    sizes, rounding = shifted(w.term_size, w.columns), shifted(w.rounding, w.columns)
    fill_with(0.0, sizes, w.rows)
    copy(shifted(w.error, w.columns), rounding, w.rows)
    add_magnitudes(w, w.balanced, w.point, sizes)
    add_magnitudes(w, w.balanced, w.error, rounding)
    add_magnitudes(w, w.uncertainty, w.point, rounding)
    _excuse(w, the_rows(w))


@stage
def find_cost_allowance(w: Workspace) -> None:
    by_variable(w, w.zeros, w.reduced_cost, w.error)
    for j in span(0, w.columns, WIDTH):
        store(w.term_size, j, splat(0.0))
        store(w.rounding, j, rounding_of(load(w.exact_cost, j), w.cost_rounding))
    add_transposed_magnitudes(w, w.balanced, shifted(w.error, w.columns), w.term_size)
    add_transposed_magnitudes(w, w.uncertainty, shifted(w.error, w.columns), w.rounding)
    _excuse(w, the_costs(w))


@step
def _excuse(w: Workspace, kind: Kind) -> None:
    """Completes `w.excused`, and `w.allowance`, which is in the caller's units."""
    for k in span(kind.start, kind.stop, WIDTH):
        size, one = maximum(load(w.term_size, k), abs(load(kind.datum, k))), load(kind.one, k)
        noise_floor = w.tol * minimum(one, kind.largest)
        excused = w.tol * minimum(one, maximum(size, minimum(MOST_LIFT * size, kind.typical)))
        excused = where(size <= noise_floor, maximum(excused, noise_floor), excused)
        store(w.term_size, k, size)
        store(w.excused, k, excused)
        excused = maximum(_noise(w, kind, k), excused) + VALUE_NOISE * kind.typical
        store(w.allowance, k, (load(w.rounding, k) + excused) / one + LEFTOVER)


@step
def _noise(w: Workspace, kind: Kind, k: int) -> Vec:
    """Twice a datum that is only noise, as it may go altogether."""
    datum, floor = abs(load(kind.datum, k)), w.tol * minimum(load(kind.one, k), kind.largest)
    return only(datum <= floor, minimum(2 * datum, floor))


@stage
def spread_flaw(
    w: Workspace, kind: Kind, own: int, flaw: float, excuses: bool, shifts: Pointer
) -> bool:
    """Shifts the data that have a weight in `w.weight`, if they can take the flaw up."""
    share = _common_share(w, kind, flaw) if excuses else splat(0.0)
    taken = splat(0.0)
    for k in span(kind.start, kind.stop, WIDTH):
        room = maximum(_noise(w, kind, k), share * load(w.term_size, k)) if excuses else splat(0.0)
        room = minimum(room + load(w.rounding, k), _unspent(w, kind, k, shifts))
        store(w.error, k, room)
        taken = fma(abs(load(w.weight, k)), room, taken)
    if kind.start <= own < kind.stop and flaw <= w.error[own]:  # alone, it disturbs no other
        shifts[own] += flaw if w.weight[own] > 0 else -flaw
        w.forgiven += 1.0
        return True
    used = flaw / first(total(w, taken))
    for k in span(kind.start, kind.stop if used <= 1 else 0, WIDTH):
        weight, shift = load(w.weight, k), used * load(w.error, k)
        store(shifts, k, load(shifts, k) + where(weight > 0.0, shift, only(weight < 0.0, -shift)))
    w.forgiven += 1.0 if used <= 1 else 0.0
    return used <= 1


@step
def _unspent(w: Workspace, kind: Kind, k: int, shifts: Pointer) -> Vec:
    """What earlier shifts in the same direction have left of a datum's allowance."""
    most = load(w.allowance, k) * load(kind.one, k) - VALUE_NOISE * kind.typical
    return maximum(most - where(load(w.weight, k) > 0.0, load(shifts, k), -load(shifts, k)), 0.0)


@step
def _common_share(w: Workspace, kind: Kind, flaw: float) -> Vec:
    terms, share = splat(0.0), splat(inf)
    for k in span(kind.start, kind.stop, WIDTH):
        terms += abs(load(w.weight, k) * load(kind.datum, k))
    leftover = where(flaw >= 0.5 * total(w, terms), LEFTOVER, 0.0)  # no difference of real numbers
    for k in span(kind.start, kind.stop, WIDTH):
        size, excused = (
            load(w.term_size, k),
            maximum(load(w.excused, k), leftover * load(kind.one, k)),
        )
        share = minimum(
            where((load(w.weight, k) != 0.0) & (size > 0.0), excused / size, inf), share
        )
    return finite(least(w, share))
