"""Completes an entry with what settles a member: its duals, and `x` as a map of the bounds."""

from ....core.settings import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, OPTIMAL, SUM_ROUNDOFF, VALUE_NOISE
from ..host.model import TERMS, USED_COLUMNS
from ..simd import (
    WIDTH,
    Pointer,
    first,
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
from ..steps.lines import Lines, list_lines
from ..steps.verify import row_scales
from ..workspace.fields import Workspace
from ..workspace.layout import denoised, fill_with, largest_of, only
from .entry import LARGEST_SIZE, LARGEST_X, SHARE_OF_SIZE, integer_part, part, place_of
from .pool import feature_at

_GROWTH = 8.0  # how much larger than in the member that made an entry its rows' terms may be


@step
def rates_of(w: Workspace, entry: int) -> Lines:
    lists = integer_part(w, entry, w.entry_map_lists)
    return Lines(part(w, entry, w.entry_map + w.columns), lists, w.columns, w.columns)


@stage
def prepare_to_settle(w: Workspace, entry: int) -> None:
    """Completes the entry of the answer just written, with its duals and the bound that each
    variable must be on: the lower where its side is positive, the upper where negative."""
    for k in span(0, w.columns + w.rows, WIDTH):
        dual, code = load(w.dual, k), load(w.code, k)
        if k < w.columns:  # what is left on a basic column would tie it to its bound
            dual = denoised(dual, only(code == BASIC, VALUE_NOISE * load(w.priced_size, k)))
        side = where(code == AT_LOWER, 1.0, where(code == AT_UPPER, -1.0, 0.0))
        store(part(w, entry, w.entry_dual), k, dual)
        store(part(w, entry, w.entry_side), k, where(dual != 0.0, w.sense * dual, side))
    if w.entry_status[entry] == OPTIMAL:
        _store_scales(w, part(w, entry, w.entry_numbers))
        _list_used_columns(w, entry, _store_map(w, entry))


@step
def _store_scales(w: Workspace, numbers: Pointer) -> None:
    """They spare a member's proof two passes over its rows."""
    scales = row_scales(w, largest_of(w, w.value, w.columns))[0]
    largest_size = maximum(_GROWTH * scales.largest_size, 1.0)
    numbers[LARGEST_SIZE], numbers[LARGEST_X] = first(largest_size), first(scales.largest_x)
    numbers[SHARE_OF_SIZE] = first(minimum(w.tol / largest_size, w.verify_tol) + SUM_ROUNDOFF)


@step
def _store_map(w: Workspace, entry: int) -> int:
    """`x` at the reference, and then its rate by each varying bound. Returns how many those are."""
    linear_map, features = part(w, entry, w.entry_map), integer_part(w, entry, w.entry_term_feature)
    nonbasic, values = (
        integer_part(w, entry, w.entry_nonbasic),
        part(w, entry, w.entry_nonbasic_value),
    )
    fill_with(0.0, linear_map, (w.most_terms + 1) * w.columns)
    _put_columns(w, entry, part(w, entry, w.entry_value), 1.0, linear_map)
    # All entries run the loops of the longest, which a branch predictor can learn.
    for t in span(0, w.most_terms, 1):
        features[t] = 0
    terms = 0
    for j in span(0, w.n, 1):
        k = nonbasic[j]
        place = place_of(w, k, w.code[k] == AT_UPPER)
        if k < w.columns:
            linear_map[k] = values[j] * w.unit[k]
        if w.code[k] != AT_ZERO and w.varies[place] != 0 and terms < w.most_terms:
            features[terms], terms = feature_at(w, place), terms + 1
            rates = shifted(linear_map, terms * w.columns)
            _put_columns(
                w, entry, part(w, entry, w.entry_transposed + j * w.rows), w.per_unit[k], rates
            )
            if k < w.columns:
                rates[k] = 1.0
    list_lines(rates_of(w, entry), w.most_terms)
    w.counts[TERMS] = max(w.counts[TERMS], terms)
    return terms


@stage
def _put_columns(w: Workspace, entry: int, by_row: Pointer, factor: float, x: Pointer) -> None:
    basic = integer_part(w, entry, w.entry_basic)
    for i in span(0, w.m, 1):
        if basic[i] < w.columns:
            x[basic[i]] = by_row[i] * factor * w.unit[basic[i]]


@step
def _list_used_columns(w: Workspace, entry: int, terms: int) -> None:
    """Those that the map can make nonzero, and then the others, as every entry sums as many."""
    linear_map, used = part(w, entry, w.entry_map), integer_part(w, entry, w.entry_used_column)
    for j in span(0, w.columns, WIDTH):
        size = splat(0.0)
        for k in span(j, (terms + 1) * w.columns, w.columns):
            size += abs(load(linear_map, k))
        store(w.gap, j, size)
    front, back = 0, w.n
    for j in span(0, w.n, 1):
        is_used = w.gap[j] != 0
        used[front if is_used else back - 1] = j
        front, back = front + is_used, back - (not is_used)
    w.counts[USED_COLUMNS] = max(w.counts[USED_COLUMNS], front)
