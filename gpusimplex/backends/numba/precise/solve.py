"""One member with twice the digits, from the caller's arrays to a verified answer."""

from math import inf

from ....core.settings import AT_LOWER, AT_UPPER, BASIC, FAR_BOUND, INFEASIBLE, OPTIMAL, RAY_TILT
from ..simd import (
    WIDTH,
    Pointer,
    address_of,
    first,
    integers_at,
    load,
    maximum,
    shifted,
    span,
    stage,
    step,
    store,
    where,
)
from ..steps.extract import cone
from ..steps.read import binade_of, find_matrix, read_vectors
from ..steps.verify import verify
from ..steps.write_out import write_out
from ..workspace.fields import Workspace
from ..workspace.layout import clip, copy, fill_with, largest_of
from .condition import condition
from .forgive import find_row_allowance
from .noise import find_real_reduced_costs, read_real_column, read_real_row
from .setup import start_precisely
from .simplex import precise_simplex
from .tableau import add_transposed_magnitudes, by_variable


@stage
def solve_with_twice_the_digits(w: Workspace, conditioned: bool) -> bool:
    """`conditioned` says that the last member's matrix serves again. Returns the same."""
    read_vectors(w)
    if not conditioned:
        conditioned = condition(w) and w.A_stride + w.A_eq_stride == 0
    start_precisely(w)
    precise_simplex(w)
    _extract(w)
    if first(w.witness_direction):
        _take_ray(w)
    verify(w)
    find_matrix(w)
    write_out(w)
    return conditioned


@step
def _extract(w: Workspace) -> None:
    """Fills `w.code`, `w.allowance`, the columns of `w.value` and the rows of `w.dual`."""
    if first(w.status) != OPTIMAL:
        find_real_reduced_costs(w)
    find_row_allowance(w)
    by_variable(w, w.zeros, w.reduced_cost, w.dual)
    for k in span(0, w.columns + w.rows, WIDTH):
        lower, upper, d = load(w.lower, k), load(w.upper, k), load(w.dual, k)
        binding_side = where(d < 0.0, float(AT_UPPER), float(AT_LOWER))
        store(w.code, k, where(lower == upper, binding_side, load(w.code, k)))
        store(w.value, k, clip(load(w.point, k) * load(w.unit, k), lower, upper))
        store(w.dual, k, d * load(w.per_unit, k))
    for i in span(0, w.rows, 1):
        w.code[w.basic[i]] = BASIC


@step
def _take_ray(w: Workspace) -> None:
    """Along a ray, round-off would grow into a real number, so its proof is for the matrix that
    was solved. That takes the place of the low digits."""
    slot, direction = first(w.witness_slot), first(w.witness_direction)
    if first(w.status) == INFEASIBLE:
        read_real_row(w, slot, -direction)
        _tilt(w, slot)
        _unscale(w, w.columns, w.columns + w.rows, w.per_unit, w.dual)
    else:
        read_real_column(w, slot, direction)
        for j in span(0, w.columns, WIDTH):
            store(
                w.weight, j, clip(load(w.weight, j), cone(load(w.lower, j)), cone(load(w.upper, j)))
            )
        _unscale(w, 0, w.columns, w.unit, w.ray)
    for i in span(0, w.m, 1):
        w.source_row[i] = address_of(shifted(w.low, i * w.columns))
        for j in span(0, w.columns, WIDTH):
            k = i * w.columns + j
            store(w.low, k, load(w.balanced, k) * (load(w.per_unit, j) * w.unit[w.columns + i]))


@step
def _tilt(w: Workspace, row: int) -> None:
    """Gives each basic column's zero in `A'ray` a sign, so that rounding cannot turn it towards
    a far bound."""
    fill_with(0.0, w.error, w.columns)
    add_transposed_magnitudes(w, w.balanced, shifted(w.weight, w.columns), w.error)
    for i in span(0, w.m, 1):
        k = w.basic[i]
        lower, upper = abs(w.lower[k]), abs(w.upper[k])
        if k < w.columns and i != row and lower != upper and FAR_BOUND <= max(lower, upper) < inf:
            push = RAY_TILT * w.error[k] * (1.0 if upper > lower else -1.0)
            for j in span(0, w.n, 1):
                if w.pivot_row[j] != 0:
                    w.weight[w.nonbasic[j]] -= push * w.tableau[i * w.columns + j]


@step
def _unscale(w: Workspace, start: int, stop: int, factors: Pointer, ray: Pointer) -> None:
    """From `w.weight`, to a length of about 1."""
    for k in span(start, stop, WIDTH):
        store(ray, k, load(w.weight, k) * load(factors, k))
    _, shrink = binade_of(largest_of(w, shifted(ray, start), stop - start))
    for k in span(start, stop, WIDTH):
        store(ray, k, load(ray, k) * shrink)


@stage
def leave_start(w: Workspace) -> None:
    """Hands the last member's tableau to a model, in float64.

    The variables whose terms cancel are basic in it, and each gets a unit that suits its row. What
    is left is well conditioned, so the model's members need no more than float64.
    """
    for i in span(0, w.m, 1):
        row, k = shifted(w.tableau, i * w.columns), w.basic[i]
        grow, shrink = binade_of(maximum(largest_of(w, row, w.columns), 1.0))
        if k < w.columns:
            w.unit[k], w.per_unit[k] = w.unit[k] * first(grow), w.per_unit[k] * first(shrink)
            for j in span(0, w.columns, WIDTH):
                store(row, j, load(row, j) * shrink)
    copy(w.unit, w.shared_scaling, 2 * w.place_stride)
    copy(w.tableau, shifted(w.entries, w.entry_tableau), w.rows * w.columns)
    copy(w.code, shifted(w.entries, w.entry_code), w.columns + w.rows)
    copy(w.basic, integers_at(address_of(shifted(w.entries, w.entry_basic))), w.rows)
    copy(w.nonbasic, integers_at(address_of(shifted(w.entries, w.entry_nonbasic))), w.columns)
