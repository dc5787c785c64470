"""From a conditioned matrix to a starting tableau in double-double."""

from math import inf

from ....core.settings import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, FAR_BOUND, SOUND_PIVOT
from ..host.records import Basis, Record, Tableau, Workspace
from ..simd import (
    WIDTH,
    Pointer,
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
from ..steps.allowance import largest_bound, meet, near
from ..steps.install import has_given_basis, read_statuses
from ..steps.progress import restart
from ..steps.setup import clear_statuses, reset
from ..workspace.layout import copy, fill_with, finite, greatest, only, total
from .condition import log2, nearest_power
from .noise import find_real_reduced_costs
from .tableau import by_variable, exchange_precisely


@stage
def start_precisely(w: Workspace) -> None:
    lp, precise = w.lp, w.precise
    reset(w.call, w.controls, w.basis, w.progress)
    restart(w.progress)
    precise.ignored_violation = precise.ignored_cost = 0.0
    for k in span(0, w.columns + w.rows, WIDTH):
        meet(lp, k, splat(True))
        store(precise.exact_cost, k, load(lp.cost, k) * load(lp.scale, k))
        store(precise.exact_lower, k, load(lp.lower, k) * load(lp.inverse_scale, k))
        store(precise.exact_upper, k, load(lp.upper, k) * load(lp.inverse_scale, k))
        store(precise.cost_shift, k, splat(0.0))
        store(precise.bound_shift, k, splat(0.0))
        slots = w.basis.nonbasic if k < w.columns else shifted(w.basis.basic, -w.columns)
        store(slots, k, positions(k))
    precise.typical_cost, precise.largest_exact_cost = _scales(w, lp.cost, lp.cost, lp.scale)
    precise.typical_bound = _scales(w, lp.lower, lp.upper, lp.inverse_scale)[0]
    precise.largest_bound = first(largest_bound(lp))
    copy(precise.balanced, w.tableau.entries, w.rows * w.columns)
    fill_with(0.0, precise.low, w.rows * w.columns)
    if has_given_basis(w.call):
        _install_basis(w)
    else:
        clear_statuses(w.basis)
    _place_nonbasic(w)


@stage
def _scales(record: Record, one: Pointer, other: Pointer, scales: Pointer) -> tuple[float, float]:
    """The geometric mean of the near ones, or of the far ones if there is no other, or zero; and
    the largest near one."""
    largest = splat(0.0)
    for k in span(0, record.columns + record.rows, WIDTH):
        size = maximum(near(load(one, k)), near(load(other, k)))
        largest = maximum(size * load(scales, k), largest)
    largest, logs, count = greatest(record, largest), splat(0.0), splat(0.0)
    for k in span(0, record.columns + record.rows, WIDTH):
        for given in (load(one, k), load(other, k)):
            size = where(largest > 0.0, near(given), abs(finite(given))) * load(scales, k)
            logs, count = logs + only(size > 0.0, log2(size)), count + where(size > 0.0, 1.0, 0.0)
    count = total(record, count)
    return first(only(count > 0.0, nearest_power(total(record, logs) / count))), first(largest)


@step
def _install_basis(w: Workspace) -> None:
    """Pivots the wanted columns in, one by one. One that finds only a small pivot stays out."""
    read_statuses(w.call, w.basis)
    for j in span(0, w.n, 1):
        if w.basis.basis_status[j] == BASIC and not is_set(w.call.stop):
            row, size = _largest_open_row(w.basis, w.tableau, j)
            if size > (0.0 if w.controls.literal else SOUND_PIVOT):
                exchange_precisely(w.basis, w.tableau, w.precise, row, j)


@step
def _place_nonbasic(w: Workspace) -> None:
    """On the bound that the status names, else on the one nearer zero; but on a far one only
    if the reduced cost holds it there, or if zero is outside the bounds."""
    basis = w.basis
    find_real_reduced_costs(w)
    by_variable(basis, w.zeros, basis.reduced_cost, w.precise.variable_cost)
    for k in span(0, w.columns + w.rows, WIDTH):
        lower, upper = load(w.lp.lower, k), load(w.lp.upper, k)
        basis_status, d = load(basis.basis_status, k), load(w.precise.variable_cost, k)
        low = (lower > -FAR_BOUND) | ((lower > -inf) & (basis_status == AT_LOWER) & (d > 0.0))
        high = (upper < FAR_BOUND) | ((upper < inf) & (basis_status == AT_UPPER) & (d < 0.0))
        nearer = (basis_status != AT_UPPER) & (abs(lower) <= abs(upper))
        low &= ~high | (basis_status == AT_LOWER) | nearer
        side = where(low, float(AT_LOWER), where(high, float(AT_UPPER), float(AT_ZERO)))
        store(basis.basis_status, k, side)


@step
def _largest_open_row(basis: Basis, tableau: Tableau, column: int) -> tuple[int, float]:
    row, largest = 0, 0.0
    for i in span(0, basis.m, 1):
        size = abs(tableau.entries[i * basis.columns + column])
        if size > largest and basis.basis_status[basis.basic[i]] != BASIC:
            row, largest = i, size
    return row, largest
