"""Drops round-off entries and balances the scale factors, as numerics/condition.py does."""

from math import inf

from ....core.settings import (
    BALANCE_SWEEPS,
    NEGLIGIBLE_NORM,
    OFFSET_SPREAD,
    PRECISE_ROUNDOFF,
    ROUNDING_64,
    ROUNDINGS,
    ROUNDOFF_ENTRY,
    SAME_SCALE,
    Controls,
)
from ..host.records import Lp, Precise, Workspace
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
from ..workspace.layout import clip, copy, fill_with, given, largest_of, least, only, total

_ROUNDER = 1.5 * 2.0**52  # adding this leaves no bits for a fraction
_CONVERGED = 0.03  # binary orders by which a sweep must move some scale, for another to follow


@stage
def condition(w: Workspace) -> bool:
    """Fills `precise.balanced`, `precise.uncertainty` and the scale factors. Returns whether they
    depend on nothing but the matrix."""
    lp, precise = w.lp, w.precise
    equilibrate(w)
    smallest = splat(inf)
    for i in span(0, w.rows, 1):
        for j in span(0, w.columns, WIDTH):
            entries = given(lp, i, j)
            store(precise.balanced, i * w.columns + j, entries)
            smallest = minimum(where(entries != 0.0, abs(entries), inf), smallest)
    tiniest, largest = first(least(w, smallest)), first(largest_of(w, lp.norm, w.columns))
    if tiniest <= ROUNDOFF_ENTRY * largest and not w.controls.literal:
        _drop_roundoff(lp, precise, min(NEGLIGIBLE_NORM, ROUNDOFF_ENTRY * largest))
    _balance(lp, precise)
    _find_least_by_column(precise)
    for i in span(0, w.rows, 1):
        offset_row = _is_offset(_least_in_row(precise, i), splat(lp.norm[w.columns + i]))
        for j in span(0, w.columns, WIDTH):
            k, factor = i * w.columns + j, load(lp.scale, j) * lp.inverse_scale[w.columns + i]
            entries = load(precise.balanced, k)
            offset = _is_offset(load(precise.least_in_column, j), load(lp.norm, j))
            uncertainty = _uncertainty(w.controls, entries, offset | offset_row) * factor
            store(precise.uncertainty, k, uncertainty)
            store(precise.balanced, k, entries * factor)
    return tiniest > NEGLIGIBLE_NORM


@step
def _find_least_by_column(precise: Precise) -> None:
    """Of the magnitudes that are not zero, into `precise.least_in_column`."""
    fill_with(inf, precise.least_in_column, precise.columns)
    for i in span(0, precise.m, 1):
        for j in span(0, precise.columns, WIDTH):
            smallest = minimum(_magnitudes(precise, i, j), load(precise.least_in_column, j))
            store(precise.least_in_column, j, smallest)


@step
def _least_in_row(precise: Precise, i: int) -> Vec:
    smallest = splat(inf)
    for j in span(0, precise.columns, WIDTH):
        smallest = minimum(_magnitudes(precise, i, j), smallest)
    return least(precise, smallest)


@step
def _magnitudes(precise: Precise, i: int, j: int) -> Vec:
    entries = load(precise.balanced, i * precise.columns + j)
    return where(entries != 0.0, abs(entries), inf)


@step
def _is_offset(smallest: Vec, largest: Vec) -> Vec:
    """The small differences in such a row or column are what it means, even in float32."""
    return (smallest < largest) & (largest - smallest <= OFFSET_SPREAD * largest)


@step
def _uncertainty(controls: Controls, entries: Vec, offset: Vec) -> Vec:
    size = abs(entries)
    whole = (size >= 2.0**52) | ((size + 2.0**52) - 2.0**52 == size)
    exact = whole & (size * controls.matrix_rounding <= 2 * ROUNDINGS)
    rounding = where(offset, ROUNDING_64 * size, rounding_of(entries, controls.matrix_rounding))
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
def _balance(lp: Lp, precise: Precise) -> None:
    """The logarithms of the scale factors go through `precise.log_scale`."""
    sums, counts = precise.log_sum, precise.nonzero_count
    for array in (precise.log_scale, sums, counts):
        fill_with(0.0, array, precise.columns + precise.rows)
    for i in span(0, precise.m, 1):
        row_sum = row_count = splat(0.0)
        for j in span(0, precise.columns, WIDTH):
            size = abs(load(precise.balanced, i * precise.columns + j))
            logs, present = only(size > 0.0, log2(size)), where(size > 0.0, 1.0, 0.0)
            store(sums, j, load(sums, j) - logs)
            store(counts, j, load(counts, j) + present)
            row_sum, row_count = row_sum + logs, row_count + present
        sums[precise.columns + i] = first(total(precise, row_sum))
        counts[precise.columns + i] = first(total(precise, row_count))
    for _ in span(0, BALANCE_SWEEPS, 1):
        if not _sweep(precise, sums, counts):
            break
    for k in span(0, precise.columns + precise.rows, WIDTH):
        scale = nearest_power(load(precise.log_scale, k))
        store(lp.scale, k, scale)
        store(lp.inverse_scale, k, 1.0 / scale)


@step
def _sweep(precise: Precise, sums: Pointer, counts: Pointer) -> bool:
    """Returns whether the scale factors still move."""
    copy(sums, precise.column_log_sum, precise.columns)
    for k in span(precise.columns, precise.columns + precise.m, 1):
        entries = shifted(precise.balanced, (k - precise.columns) * precise.columns)
        columns = splat(0.0)
        for j in span(0, precise.columns, WIDTH):
            columns += only(load(entries, j) != 0.0, load(precise.log_scale, j))
        precise.log_scale[k] = (sums[k] + first(total(precise, columns))) / max(counts[k], 1.0)
        for j in span(0, precise.columns, WIDTH):
            term = where(load(entries, j) != 0.0, precise.log_scale[k], 0.0)
            store(precise.column_log_sum, j, load(precise.column_log_sum, j) + term)
    moves = splat(False)
    for j in span(0, precise.columns, WIDTH):
        column = load(precise.column_log_sum, j) / maximum(load(counts, j), 1.0)
        moves |= abs(column - load(precise.log_scale, j)) > _CONVERGED
        store(precise.log_scale, j, column)
    return some(moves)


@stage
def _drop_roundoff(lp: Lp, precise: Precise, negligible: float) -> None:
    """An entry is round-off only if it is tiny both as given and in balanced units."""
    for i in span(0, precise.m, 1):
        for j in span(0, precise.n, 1):
            size = abs(precise.balanced[i * precise.columns + j])
            if _is_dwarfed(lp.norm, precise.columns + i, j, size) or _is_alone(
                lp, i, j, negligible
            ):
                precise.balanced[i * precise.columns + j] = 0.0
    _balance(lp, precise)
    norms = precise.balanced_norm
    fill_with(0.0, norms, precise.columns + precise.rows)
    for i in span(0, precise.m, 1):
        for j in span(0, precise.n, 1):
            size, k = _balanced_size(lp, i, j), precise.columns + i
            norms[j], norms[k] = max(norms[j], size), max(norms[k], size)
    for i in span(0, precise.m, 1):
        for j in span(0, precise.n, 1):
            dwarfed = _is_dwarfed(norms, precise.columns + i, j, _balanced_size(lp, i, j))
            if not (dwarfed or _is_alone(lp, i, j, negligible)):
                precise.balanced[i * precise.columns + j] = floats_at(lp.source_row[i])[j]


@step
def _balanced_size(lp: Lp, i: int, j: int) -> float:
    return abs(floats_at(lp.source_row[i])[j]) * lp.scale[j] * lp.inverse_scale[lp.columns + i]


@step
def _is_dwarfed(norms: Pointer, row: int, column: int, size: float) -> bool:
    return size <= ROUNDOFF_ENTRY * min(norms[row], norms[column])


@stage
def _is_alone(lp: Lp, i: int, j: int, negligible: float) -> bool:
    """So small an entry is round-off even where its whole row or column is."""
    size, k = abs(floats_at(lp.source_row[i])[j]), lp.columns + i
    bound = min(abs(lp.lower[k]) if lp.lower[k] else inf, abs(lp.upper[k]) if lp.upper[k] else inf)
    cost = abs(lp.cost[j]) if lp.cost[j] else inf
    idle = _is_idle(size, lp.norm[k], bound) and _is_idle(size, lp.norm[j], cost)
    return size <= negligible and idle


@step
def _is_idle(size: float, norm: float, value: float) -> bool:
    """A tiny row or column is data if `value`, its bound or cost, is as tiny."""
    return (norm <= NEGLIGIBLE_NORM and value > SAME_SCALE * norm) or size <= ROUNDOFF_ENTRY * norm
