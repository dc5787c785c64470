"""Completes a cached basis with what bunching needs: its duals, and `x` as a map of the bounds."""

from ....core.settings import (
    AT_LOWER,
    AT_UPPER,
    AT_ZERO,
    BASIC,
    OPTIMAL,
    SUM_ROUNDOFF,
    VALUE_NOISE,
    Controls,
)
from ..host.records import (
    TERMS,
    USED_COLUMNS,
    Answer,
    Basis,
    Lp,
    Record,
    Scratch,
    SharedStart,
    Workspace,
)
from ..host.shape import CachedBasis
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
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
from ..steps.verify import RowScales, row_scales
from ..tableau.combination import Matrix, list_rows
from ..workspace.layout import denoised, fill_with, largest_of, only
from .cached_basis import cached_basis, place_of
from .pool import parameter_at

_GROWTH = 8.0  # how much larger than in the member that made a map its rows' terms may be


@step
def rates_of(record: Record, cached: CachedBasis) -> Matrix:
    rates = shifted(cached.map, record.columns)
    return Matrix(rates, cached.map_lists, record.columns, record.columns)


@stage
def prepare_to_bunch(w: Workspace, index: int) -> None:
    """Completes the basis of the answer just written, with its duals and the bound that each
    variable must be on: the lower where its side is positive, the upper where negative."""
    cached = cached_basis(w.shared, index)
    for k in span(0, w.columns + w.rows, WIDTH):
        dual, basis_status = load(w.answer.dual, k), load(w.basis.basis_status, k)
        if k < w.columns:  # what is left on a basic column would tie it to its bound
            noise = VALUE_NOISE * load(w.answer.priced_size, k)
            dual = denoised(dual, only(basis_status == BASIC, noise))
        side = where(basis_status == AT_LOWER, 1.0, where(basis_status == AT_UPPER, -1.0, 0.0))
        store(cached.dual, k, dual)
        store(cached.side, k, where(dual != 0.0, w.controls.sense * dual, side))
    if w.shared.cached_status[index] == OPTIMAL:
        _store_scales(w.controls, w.answer, cached)
        _list_used_columns(w.shared, w.scratch, cached, _store_map(w.shared, w.lp, w.basis, cached))


@step
def _store_scales(controls: Controls, answer: Answer, cached: CachedBasis) -> None:
    """They spare a member's proof two passes over its rows."""
    scales = row_scales(controls, answer, largest_of(answer, answer.value, answer.columns))[0]
    largest_size = maximum(_GROWTH * scales.largest_size, 1.0)
    share = minimum(controls.tol / largest_size, controls.verify_tol) + SUM_ROUNDOFF
    stored = cached.row_scales
    stored[0], stored[1], stored[2] = first(largest_size), first(share), first(scales.largest_x)


@step
def cached_scales(cached: CachedBasis, largest_x: Vec) -> RowScales:
    """The map rounds at the size of the member that made it, which is no excuse for a far smaller
    one."""
    stored = cached.row_scales
    return RowScales(splat(stored[0]), splat(stored[1]), minimum(largest_x, stored[2]))


@step
def _store_map(shared: SharedStart, lp: Lp, basis: Basis, cached: CachedBasis) -> int:
    """`x` at the reference, and then its rate by each varying bound. Returns how many those are."""
    linear_map, parameters = cached.map, cached.term_parameter
    nonbasic, values = cached.nonbasic, cached.nonbasic_value
    fill_with(0.0, linear_map, (shared.most_terms + 1) * shared.columns)
    _put_columns(lp, cached, cached.basic_value, 1.0, linear_map)
    # All cached bases run the loops of the longest, which a branch predictor can learn.
    for t in span(0, shared.most_terms, 1):
        parameters[t] = 0
    terms = 0
    for j in span(0, shared.n, 1):
        k = nonbasic[j]
        place = place_of(shared, k, basis.basis_status[k] == AT_UPPER)
        if k < shared.columns:
            linear_map[k] = values[j] * lp.scale[k]
        if (
            basis.basis_status[k] != AT_ZERO
            and shared.varies[place] != 0
            and terms < shared.most_terms
        ):
            parameters[terms], terms = parameter_at(shared, place), terms + 1
            rates = shifted(linear_map, terms * shared.columns)
            column = shifted(cached.transposed, j * shared.rows)
            _put_columns(lp, cached, column, lp.inverse_scale[k], rates)
            if k < shared.columns:
                rates[k] = 1.0
    list_rows(rates_of(shared, cached), shared.most_terms)
    shared.counts[TERMS] = max(shared.counts[TERMS], terms)
    return terms


@stage
def _put_columns(lp: Lp, cached: CachedBasis, by_row: Pointer, factor: float, x: Pointer) -> None:
    basic = cached.basic
    for i in span(0, lp.m, 1):
        if basic[i] < lp.columns:
            x[basic[i]] = by_row[i] * factor * lp.scale[basic[i]]


@step
def _list_used_columns(
    shared: SharedStart, scratch: Scratch, cached: CachedBasis, terms: int
) -> None:
    """Those that the map can make nonzero, and then the others, as every map sums as many."""
    linear_map, used = cached.map, cached.used_column
    for j in span(0, shared.columns, WIDTH):
        size = splat(0.0)
        for k in span(j, (terms + 1) * shared.columns, shared.columns):
            size += abs(load(linear_map, k))
        store(scratch.map_size, j, size)
    front, back = 0, shared.n
    for j in span(0, shared.n, 1):
        is_used = scratch.map_size[j] != 0
        used[front if is_used else back - 1] = j
        front, back = front + is_used, back - (not is_used)
    shared.counts[USED_COLUMNS] = max(shared.counts[USED_COLUMNS], front)
