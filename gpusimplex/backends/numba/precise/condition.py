"""Drops round-off entries and balances the units, as numerics/condition.py does."""

from math import inf

from ....core.settings import (
    BALANCE_SWEEPS,
    NEGLIGIBLE_LINE,
    OFFSET_SPREAD,
    PRECISE_ROUNDOFF,
    ROUNDING_64,
    ROUNDINGS,
    ROUNDOFF_ENTRY,
    SAME_UNIT,
)
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    as_bits,
    as_floats,
    first,
    floats_at,
    fma,
    load,
    maximum,
    minimum,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
    to_floats,
    where,
)
from ..steps.allowance import rounding_of
from ..steps.read import equilibrate
from ..workspace.fields import Workspace
from ..workspace.layout import clip, copy, fill_with, given, largest_of, least, only, total

_ROUNDER = 1.5 * 2.0**52  # adding this leaves no bits for a fraction
_SETTLED = 0.03  # binary orders by which a sweep must move some unit, for another to follow


@stage
def condition(w: Workspace) -> bool:
    """Fills `w.balanced`, `w.uncertainty` and the units. Returns whether they depend on nothing
    but the matrix."""
    equilibrate(w)
    smallest = splat(inf)
    for i in span(0, w.rows, 1):
        for j in span(0, w.columns, WIDTH):
            entries = given(w, i, j)
            store(w.balanced, i * w.columns + j, entries)
            smallest = minimum(where(entries != 0.0, abs(entries), inf), smallest)
    tiniest, largest = first(least(w, smallest)), first(largest_of(w, w.norm, w.columns))
    if tiniest <= ROUNDOFF_ENTRY * largest and not w.literal:
        _drop_roundoff(w, min(NEGLIGIBLE_LINE, ROUNDOFF_ENTRY * largest))
    _balance(w)
    _find_least_by_column(w)
    for i in span(0, w.rows, 1):
        offset_row = _is_offset(_least_in_row(w, i), splat(w.norm[w.columns + i]))
        for j in span(0, w.columns, WIDTH):
            k, factor = i * w.columns + j, load(w.unit, j) * w.per_unit[w.columns + i]
            entries, offset = load(w.balanced, k), _is_offset(load(w.gap, j), load(w.norm, j))
            store(w.uncertainty, k, _uncertainty(w, entries, offset | offset_row) * factor)
            store(w.balanced, k, entries * factor)
    return tiniest > NEGLIGIBLE_LINE


@step
def _find_least_by_column(w: Workspace) -> None:
    """Of the magnitudes that are not zero, into `w.gap`."""
    fill_with(inf, w.gap, w.columns)
    for i in span(0, w.m, 1):
        for j in span(0, w.columns, WIDTH):
            store(w.gap, j, minimum(_magnitudes(w, i, j), load(w.gap, j)))


@step
def _least_in_row(w: Workspace, i: int) -> Vec:
    smallest = splat(inf)
    for j in span(0, w.columns, WIDTH):
        smallest = minimum(_magnitudes(w, i, j), smallest)
    return least(w, smallest)


@step
def _magnitudes(w: Workspace, i: int, j: int) -> Vec:
    entries = load(w.balanced, i * w.columns + j)
    return where(entries != 0.0, abs(entries), inf)


@step
def _is_offset(smallest: Vec, largest: Vec) -> Vec:
    """The small differences in such a line are what it means, even in float32."""
    return (smallest < largest) & (largest - smallest <= OFFSET_SPREAD * largest)


@step
def _uncertainty(w: Workspace, entries: Vec, offset: Vec) -> Vec:
    size = abs(entries)
    whole = (size >= 2.0**52) | ((size + 2.0**52) - 2.0**52 == size)
    exact = whole & (size * w.matrix_rounding <= 2 * ROUNDINGS)
    rounding = where(offset, ROUNDING_64 * size, rounding_of(entries, w.matrix_rounding))
    return where(exact, PRECISE_ROUNDOFF * size, rounding)


@step
def log2(magnitude: Vec) -> Vec:
    """To within 0.05."""
    return fma(to_floats(as_bits(magnitude)), 2.0**-52, 0.043 - 1023)


@step
def nearest_power(exponent: Vec) -> Vec:
    whole = as_bits(clip(exponent, splat(-1000.0), splat(1000.0)) + _ROUNDER)
    return as_floats((whole + 1023) << 52)


@stage
def _balance(w: Workspace) -> None:
    """The logarithms of the units go through `w.weight`."""
    sums, counts = w.error, w.point
    for array in (w.weight, sums, counts):
        fill_with(0.0, array, w.columns + w.rows)
    for i in span(0, w.m, 1):
        row_sum = row_count = splat(0.0)
        for j in span(0, w.columns, WIDTH):
            size = abs(load(w.balanced, i * w.columns + j))
            logs, present = only(size > 0.0, log2(size)), where(size > 0.0, 1.0, 0.0)
            store(sums, j, load(sums, j) - logs)
            store(counts, j, load(counts, j) + present)
            row_sum, row_count = row_sum + logs, row_count + present
        sums[w.columns + i], counts[w.columns + i] = (
            first(total(w, row_sum)),
            first(total(w, row_count)),
        )
    for _ in span(0, BALANCE_SWEEPS, 1):
        if not _sweep(w, sums, counts):
            break
    for k in span(0, w.columns + w.rows, WIDTH):
        unit = nearest_power(load(w.weight, k))
        store(w.unit, k, unit)
        store(w.per_unit, k, 1.0 / unit)


@step
def _sweep(w: Workspace, sums: Pointer, counts: Pointer) -> bool:
    """Returns whether the units still move."""
    copy(sums, w.gap, w.columns)
    for k in span(w.columns, w.columns + w.m, 1):
        entries, columns = shifted(w.balanced, (k - w.columns) * w.columns), splat(0.0)
        for j in span(0, w.columns, WIDTH):
            columns += only(load(entries, j) != 0.0, load(w.weight, j))
        w.weight[k] = (sums[k] + first(total(w, columns))) / max(counts[k], 1.0)
        for j in span(0, w.columns, WIDTH):
            store(w.gap, j, load(w.gap, j) + where(load(entries, j) != 0.0, w.weight[k], 0.0))
    moves = splat(False)
    for j in span(0, w.columns, WIDTH):
        column = load(w.gap, j) / maximum(load(counts, j), 1.0)
        moves |= abs(column - load(w.weight, j)) > _SETTLED
        store(w.weight, j, column)
    return some(moves)


@stage
def _drop_roundoff(w: Workspace, negligible: float) -> None:
    """An entry is round-off only if it is tiny both as given and in balanced units."""
    for i in span(0, w.m, 1):
        for j in span(0, w.n, 1):
            size = abs(w.balanced[i * w.columns + j])
            if _is_dwarfed(w.norm, w.columns + i, j, size) or _is_alone(w, i, j, negligible):
                w.balanced[i * w.columns + j] = 0.0
    _balance(w)
    norms = w.error
    fill_with(0.0, norms, w.columns + w.rows)
    for i in span(0, w.m, 1):
        for j in span(0, w.n, 1):
            size, k = _balanced_size(w, i, j), w.columns + i
            norms[j], norms[k] = max(norms[j], size), max(norms[k], size)
    for i in span(0, w.m, 1):
        for j in span(0, w.n, 1):
            dwarfed = _is_dwarfed(norms, w.columns + i, j, _balanced_size(w, i, j))
            if not (dwarfed or _is_alone(w, i, j, negligible)):
                w.balanced[i * w.columns + j] = floats_at(w.source_row[i])[j]


@step
def _balanced_size(w: Workspace, i: int, j: int) -> float:
    return abs(floats_at(w.source_row[i])[j]) * w.unit[j] * w.per_unit[w.columns + i]


@step
def _is_dwarfed(norms: Pointer, row: int, column: int, size: float) -> bool:
    return size <= ROUNDOFF_ENTRY * min(norms[row], norms[column])


@stage
def _is_alone(w: Workspace, i: int, j: int, negligible: float) -> bool:
    """So small an entry is round-off even where its whole row or column is."""
    size, k = abs(floats_at(w.source_row[i])[j]), w.columns + i
    limit = min(abs(w.lower[k]) if w.lower[k] else inf, abs(w.upper[k]) if w.upper[k] else inf)
    cost = abs(w.cost[j]) if w.cost[j] else inf
    return (
        size <= negligible and _is_idle(size, w.norm[k], limit) and _is_idle(size, w.norm[j], cost)
    )


@step
def _is_idle(size: float, norm: float, value: float) -> bool:
    """A tiny line is data if `value`, its limit or cost, is as tiny: then that is its unit."""
    return (norm <= NEGLIGIBLE_LINE and value > SAME_UNIT * norm) or size <= ROUNDOFF_ENTRY * norm
