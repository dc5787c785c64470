"""Stores a member's final basis in the pool, and starts members from it; see CachedBasis."""

from ....core.settings import AT_LOWER, AT_UPPER, AT_ZERO
from ..host.fields import BOUNDS_VARY
from ..host.records import (
    Basis,
    Lp,
    Record,
    Scratch,
    Search,
    SharedStart,
    Tableau,
    Terms,
    Workspace,
)
from ..host.shape import CachedBasis
from ..simd import (
    WIDTH,
    Pointer,
    first,
    fma,
    gather,
    load,
    shifted,
    span,
    splat,
    sqrt,
    stage,
    step,
    store,
    transpose_in,
    where,
)
from ..tableau.combination import combine, list_rows, take_multipliers, without_noise
from ..tableau.interface import make_dense, start_low_rank
from ..tableau.low_rank import cached_columns, cached_rows
from ..workspace.fields import cached_basis_at
from ..workspace.layout import copy, only, total

UNPROVED = -1  # a cached basis's status until a member has ended in it


@step
def cached_basis(shared: SharedStart, index: int) -> CachedBasis:
    return cached_basis_at(shared, shifted(shared.cached_memory, shared.cached_start[index]))


@step
def place_of(record: Record, variable: int, upper: bool) -> int:
    """Of a bound, in `lp.data`. An equality's is that of its upper bound."""
    is_equality = variable >= record.columns + record.m_top
    return variable + record.variable_stride * (2 if upper or is_equality else 1)


@step
def has_no_costs(shared: SharedStart, search: Search) -> bool:
    return search.largest_cost == 0 and shared.pool_mode == BOUNDS_VARY


@stage
def invent_costs(basis: Basis, cached: CachedBasis) -> None:
    """With no costs, every basis scores the same and every dual pivot is degenerate. These steer
    instead: the basis is optimal for them, and they favour long columns, which are good pivots."""
    for j in span(0, basis.columns, WIDTH):
        status = gather(basis.basis_status, load(cached.nonbasic, j))
        side = where(status == AT_LOWER, 1.0, only(status == AT_UPPER, splat(-1.0)))
        store(cached.reduced_cost, j, side / sqrt(load(cached.column_weight, j)))


@step
def start_from(shared: SharedStart, basis: Basis, tableau: Tableau, index: int) -> None:
    start_low_rank(tableau, shifted(shared.cached_memory, shared.cached_start[index]))
    load_slots(basis, cached_basis(shared, index))


@step
def load_slots(basis: Basis, cached: CachedBasis) -> None:
    copy(cached.basis_status, basis.basis_status, basis.columns + basis.rows)
    copy(cached.basic, basis.basic, basis.rows)
    copy(cached.nonbasic, basis.nonbasic, basis.columns)


@step
def store_slots(basis: Basis, cached: CachedBasis) -> None:
    copy(basis.basis_status, cached.basis_status, basis.columns + basis.rows)
    copy(basis.basic, cached.basic, basis.rows)
    copy(basis.nonbasic, cached.nonbasic, basis.columns)


@stage
def store_basis(w: Workspace, cached: CachedBasis) -> None:
    """Of the member that has just been solved."""
    store_slots(w.basis, cached)
    costs = w.basis.working_cost if has_no_costs(w.shared, w.search) else w.basis.reduced_cost
    copy(costs, cached.reduced_cost, w.columns)
    _store_tableau(w.tableau, w.scratch, cached)
    _store_reference_values(w.shared, w.lp, w.basis, w.terms, cached)
    _store_reference_prices(w.shared, w.lp, w.terms, cached)


@step
def _store_tableau(tableau: Tableau, scratch: Scratch, cached: CachedBasis) -> None:
    make_dense(tableau)
    for k in span(0, tableau.rows * tableau.columns, WIDTH):
        store(cached.tableau, k, without_noise(load(tableau.entries, k)))
    _transpose(scratch, cached.tableau, cached.transposed)
    _weigh(tableau, cached.tableau, tableau.rows, tableau.columns, cached.row_weight)
    _weigh(tableau, cached.transposed, tableau.columns, tableau.rows, cached.column_weight)
    list_rows(cached_rows(tableau, cached), tableau.rows)
    list_rows(cached_columns(tableau, cached), tableau.columns)


@step
def _transpose(scratch: Scratch, source: Pointer, target: Pointer) -> None:
    for i in span(0, scratch.rows, WIDTH):
        for j in span(0, scratch.columns, WIDTH):
            corner = shifted(source, i * scratch.columns + j)
            transpose_in(corner, scratch.columns, WIDTH, scratch.square)
            for k in span(0, WIDTH, 1):
                store(target, (j + k) * scratch.rows + i, load(scratch.square, k * WIDTH))


@stage
def _weigh(record: Record, matrix: Pointer, count: int, length: int, weights: Pointer) -> None:
    for i in span(0, count, 1):
        squares = splat(0.0)
        for k in span(i * length, (i + 1) * length, WIDTH):
            squares = fma(load(matrix, k), load(matrix, k), squares)
        weights[i] = 1.0 + first(total(record, squares))


@step
def _store_reference_values(
    shared: SharedStart, lp: Lp, basis: Basis, terms: Terms, cached: CachedBasis
) -> None:
    values = cached.nonbasic_value
    for j in span(0, basis.columns, 1):
        variable, values[j] = cached.nonbasic[j], 0.0
        if basis.basis_status[variable] != AT_ZERO:
            place = place_of(basis, variable, basis.basis_status[variable] == AT_UPPER)
            values[j] = shared.reference_value[place] * lp.inverse_scale[variable]
    count = take_multipliers(terms, values, basis.columns)
    columns = cached_columns(basis, cached)
    combine(terms, cached.basic_value, basis.zeros, basis.ones, columns, count)


@step
def _store_reference_prices(shared: SharedStart, lp: Lp, terms: Terms, cached: CachedBasis) -> None:
    for i in span(0, terms.rows, WIDTH):
        variable = load(cached.basic, i)
        cost = gather(shared.reference_value, variable) * gather(lp.scale, variable)
        store(cached.basic_cost, i, cost)
    count = take_multipliers(terms, cached.basic_cost, terms.rows)
    combine(terms, cached.priced, terms.zeros, terms.ones, cached_rows(terms, cached), count)
