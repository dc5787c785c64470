"""From a conditioned matrix to a starting tableau with twice the digits."""

from math import inf

from ....core.settings import (
    AT_LOWER,
    AT_UPPER,
    AT_ZERO,
    BASIC,
    FAR_BOUND,
    OPTIMAL,
    SOUND_PIVOT,
)
from ..simd import (
    WIDTH,
    Pointer,
    address_of,
    first,
    is_set,
    load,
    maximum,
    positions,
    shifted,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..steps.allowance import largest_limit, meet, near
from ..steps.install import read_codes
from ..steps.setup import clear_codes, reset
from ..workspace.fields import Workspace
from ..workspace.layout import copy, fill_with, finite, greatest, only, total
from .condition import log2, nearest_power
from .noise import find_real_reduced_costs
from .tableau import by_variable, exchange_precisely


@stage
def start_precisely(w: Workspace) -> None:
    reset(w)
    w.status, w.tolerated, w.tolerated_cost = splat(float(OPTIMAL)), 0.0, 0.0
    for k in span(0, w.columns + w.rows, WIDTH):
        meet(w, k, splat(True))
        store(w.exact_cost, k, load(w.cost, k) * load(w.unit, k))
        store(w.exact_lower, k, load(w.lower, k) * load(w.per_unit, k))
        store(w.exact_upper, k, load(w.upper, k) * load(w.per_unit, k))
        store(w.cost_shift, k, splat(0.0))
        store(w.limit_shift, k, splat(0.0))
        store(w.nonbasic if k < w.columns else shifted(w.basic, -w.columns), k, positions(k))
    w.typical_cost, w.largest_cost = _scales(w, w.cost, w.cost, w.unit)
    w.typical_limit = _scales(w, w.lower, w.upper, w.per_unit)[0]
    w.largest_limit = first(largest_limit(w))
    copy(w.balanced, w.tableau, w.rows * w.columns)
    fill_with(0.0, w.low, w.rows * w.columns)
    if address_of(w.given_basis):
        _install_basis(w)
    else:
        clear_codes(w)
    _place_nonbasic(w)


@stage
def _scales(w: Workspace, one: Pointer, other: Pointer, factors: Pointer) -> tuple[float, float]:
    """The geometric mean of the near ones, or of the far ones if there is no other, or zero; and
    the largest near one."""
    largest = splat(0.0)
    for k in span(0, w.columns + w.rows, WIDTH):
        largest = maximum(
            maximum(near(load(one, k)), near(load(other, k))) * load(factors, k), largest
        )
    largest, logs, count = greatest(w, largest), splat(0.0), splat(0.0)
    for k in span(0, w.columns + w.rows, WIDTH):
        for given in (load(one, k), load(other, k)):
            size = where(largest > 0.0, near(given), abs(finite(given))) * load(factors, k)
            logs, count = logs + only(size > 0.0, log2(size)), count + where(size > 0.0, 1.0, 0.0)
    count = total(w, count)
    return first(only(count > 0.0, nearest_power(total(w, logs) / count))), first(largest)


@step
def _install_basis(w: Workspace) -> None:
    """Pivots the wanted columns in, one by one. One that finds only a small pivot stays out."""
    read_codes(w)
    for j in span(0, w.n, 1):
        if w.code[j] == BASIC and not is_set(w.stop):
            row, size = _largest_open_row(w, j)
            if size > (0.0 if w.literal else SOUND_PIVOT):
                exchange_precisely(w, row, j)


@step
def _place_nonbasic(w: Workspace) -> None:
    """On the bound that the code names, else on the one nearer zero; but on a far one only
    if the reduced cost holds it there, or if zero is outside the bounds."""
    find_real_reduced_costs(w)
    by_variable(w, w.zeros, w.reduced_cost, w.error)
    for k in span(0, w.columns + w.rows, WIDTH):
        lower, upper, code, d = (
            load(w.lower, k),
            load(w.upper, k),
            load(w.code, k),
            load(w.error, k),
        )
        low = (lower > -FAR_BOUND) | ((lower > -inf) & (code == AT_LOWER) & (d > 0.0))
        high = (upper < FAR_BOUND) | ((upper < inf) & (code == AT_UPPER) & (d < 0.0))
        low &= ~high | (code == AT_LOWER) | ((code != AT_UPPER) & (abs(lower) <= abs(upper)))
        store(w.code, k, where(low, float(AT_LOWER), where(high, float(AT_UPPER), float(AT_ZERO))))


@step
def _largest_open_row(w: Workspace, column: int) -> tuple[int, float]:
    row, largest = 0, 0.0
    for i in span(0, w.m, 1):
        size = abs(w.tableau[i * w.columns + column])
        if size > largest and w.code[w.basic[i]] != BASIC:
            row, largest = i, size
    return row, largest
