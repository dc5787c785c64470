"""The tableau `tableau.entries + precise.low`, and what its basis says. Vectors are by variable
unless the float64 steps have them by slot."""

from ....core.settings import AT_LOWER, AT_UPPER, PRECISE_CANCELLED, PRECISE_NOISE
from ..host.records import Basis, Precise, Progress, Tableau, Terms, Workspace
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    fma,
    gather,
    load,
    load_strided,
    maximum,
    minimum,
    positions,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..simd.double_double import DoubleDouble, add_product, exact_sum, reciprocal
from ..workspace.bands import band_at, band_of_zeros, row_totals
from ..workspace.layout import denoised, list_nonzeros, only, spread
from .condition import nearest_power


@step
def value_noise(progress: Progress, precise: Precise) -> Vec:
    """It doubles whenever bounds move, as each move adds its rounding."""
    growth = nearest_power(minimum(progress.shift_count, 20.0))
    noise = PRECISE_NOISE * precise.typical_bound * growth
    return maximum(noise, precise.ignored_violation)


@stage
def find_vertex(w: Workspace) -> bool:
    """Fills the bounds and values by slot, `precise.below` and `precise.above`, and
    `basis.violation`. Returns whether a bound is broken."""
    basis, precise = w.basis, w.precise
    for j in span(0, w.columns, WIDTH):
        variable = load(basis.nonbasic, j)
        lower, upper = gather(precise.exact_lower, variable), gather(precise.exact_upper, variable)
        basis_status = gather(basis.basis_status, variable)
        resting = where(basis_status == AT_LOWER, lower, only(basis_status == AT_UPPER, upper))
        store(basis.nonbasic_lower, j, lower)
        store(basis.nonbasic_upper, j, upper)
        store(basis.nonbasic_value, j, resting)
        high, low = exact_sum(resting, gather(precise.bound_shift, variable))
        store(precise.factor_high, j, high)
        store(precise.factor_low, j, low)
    count = list_nonzeros(w.terms, precise.factor_high, w.columns)
    noise, broken = value_noise(w.progress, precise), splat(False)
    for i in span(0, w.rows, WIDTH):
        variable = load(basis.basic, i)
        value = -gather(precise.bound_shift, variable), splat(0.0)
        for k in span(0, count, 1):
            j = w.terms.listed[k]
            factor = splat(precise.factor_high[j]), splat(precise.factor_low[j])
            value = add_product(value, _column_part(w.tableau, precise, i, j), factor)
        broken |= _store_gaps(basis, precise, i, exact_sum(value[0], value[1]), variable, noise)
    return some(broken)


@step
def _column_part(tableau: Tableau, precise: Precise, i: int, j: int) -> DoubleDouble:
    corner = i * tableau.columns + j
    high = load_strided(shifted(tableau.entries, corner), tableau.columns)
    return high, load_strided(shifted(precise.low, corner), tableau.columns)


@step
def _store_gaps(
    basis: Basis, precise: Precise, i: int, value: DoubleDouble, variable: Vec, noise: Vec
) -> Vec:
    (high, low), lower = value, gather(precise.exact_lower, variable)
    upper = gather(precise.exact_upper, variable)
    below, above = denoised((high - lower) + low, noise), denoised((upper - high) - low, noise)
    store(basis.basic_lower, i, lower)
    store(basis.basic_upper, i, upper)
    store(precise.below, i, below)
    store(precise.above, i, above)
    store(basis.basic_value, i, where(below == 0.0, lower, where(above == 0.0, upper, high)))
    excess = maximum(-minimum(below, above), 0.0)
    store(basis.violation, i, excess)
    return excess > 0.0


@stage
def find_reduced_costs(basis: Basis, tableau: Tableau, precise: Precise, terms: Terms) -> None:
    for i in span(0, precise.rows, WIDTH):
        high, low = _cost(precise, load(basis.basic, i))
        store(precise.factor_high, i, high)
        store(precise.factor_low, i, low)
    count = list_nonzeros(terms, precise.factor_high, precise.rows)
    for j in span(0, precise.columns, WIDTH):
        d = _cost(precise, load(basis.nonbasic, j))
        for k in span(0, count, 1):
            i = terms.listed[k]
            place = i * precise.columns + j
            entries = load(tableau.entries, place), load(precise.low, place)
            factor = splat(precise.factor_high[i]), splat(precise.factor_low[i])
            d = add_product(d, entries, factor)
        store(basis.reduced_cost, j, d[0] + d[1])


@step
def _cost(precise: Precise, variable: Vec) -> DoubleDouble:
    return exact_sum(gather(precise.exact_cost, variable), gather(precise.cost_shift, variable))


@stage
def exchange_precisely(
    basis: Basis, tableau: Tableau, precise: Precise, row: int, column: int
) -> None:
    high = shifted(tableau.entries, row * basis.columns)
    low = shifted(precise.low, row * basis.columns)
    inverse, zero = reciprocal((splat(high[column]), splat(low[column]))), splat(0.0)
    high[column], low[column] = -1.0, 0.0
    for j in span(0, basis.columns, WIDTH):
        scaled_row = add_product((zero, zero), (-load(high, j), -load(low, j)), inverse)
        _store_entries(high, low, j, scaled_row, zero)
    for i in span(0, basis.m, 1):
        if i != row and tableau.entries[i * basis.columns + column] != 0:
            other = shifted(tableau.entries, i * basis.columns)
            _eliminate(
                tableau, precise, other, shifted(precise.low, i * basis.columns), row, column
            )
    basis.basic[row], basis.nonbasic[column] = basis.nonbasic[column], basis.basic[row]


@step
def _eliminate(
    tableau: Tableau, precise: Precise, high: Pointer, low: Pointer, row: int, column: int
) -> None:
    factor = splat(high[column]), splat(low[column])
    for j in span(0, tableau.columns, WIDTH):
        kept = positions(j) != column
        old = only(kept, load(high, j)), only(kept, load(low, j))
        place = row * tableau.columns + j
        scaled_row = load(tableau.entries, place), load(precise.low, place)
        noise = PRECISE_CANCELLED * abs(old[0])
        _store_entries(high, low, j, add_product(old, factor, scaled_row), noise)


@step
def _store_entries(high: Pointer, low: Pointer, j: int, entries: DoubleDouble, noise: Vec) -> None:
    rounded, lost = exact_sum(entries[0], entries[1])
    kept = ~(abs(rounded) <= noise)
    store(high, j, only(kept, rounded))
    store(low, j, only(kept, lost))


@step
def by_variable(basis: Basis, by_row: Pointer, by_column: Pointer, target: Pointer) -> None:
    spread(by_row, basis.basic, basis.rows, target)
    spread(by_column, basis.nonbasic, basis.columns, target)


@stage
def add_magnitudes(precise: Precise, matrix: Pointer, by_column: Pointer, by_row: Pointer) -> None:
    """`by_row += |matrix| |by_column|`."""
    for i in span(0, precise.m, 4):
        sums = band_of_zeros(precise)
        for j in span(0, precise.columns, WIDTH):
            entries = band_at(shifted(matrix, i * precise.columns + j), precise.columns)
            sums = fma(abs(entries), abs(load(by_column, j)), sums)
        store(precise.row_sum, i, row_totals(precise, sums))
    for i in span(0, precise.rows, WIDTH):
        store(by_row, i, load(by_row, i) + only(positions(i) < precise.m, load(precise.row_sum, i)))


@stage
def add_transposed_magnitudes(
    terms: Terms, matrix: Pointer, by_row: Pointer, by_column: Pointer
) -> None:
    """`by_column += |matrix|ᵀ |by_row|`."""
    count = list_nonzeros(terms, by_row, terms.rows)
    for j in span(0, terms.columns, WIDTH):
        sums = load(by_column, j)
        for k in span(0, count, 1):
            i = terms.listed[k]
            sums = fma(abs(by_row[i]), abs(load(matrix, i * terms.columns + j)), sums)
        store(by_column, j, sums)
