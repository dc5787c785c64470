"""A row or a column of the tableau, without what the rounding of the matrix could account for."""

from ....core.settings import PRECISE_NOISE, PRECISE_ROUNDOFF, ROUNDING_64
from ..host.records import Basis, Precise, Record, Tableau, Terms, Workspace
from ..simd import (
    WIDTH,
    Pointer,
    fma,
    gather,
    load,
    minimum,
    shifted,
    span,
    splat,
    stage,
    step,
    store,
)
from ..workspace.layout import column_entries, copy, denoised, fill_with, largest_of, spread
from .shifting import find_cost_allowance
from .tableau import add_magnitudes, add_transposed_magnitudes, by_variable, find_reduced_costs


@stage
def read_real_row(
    basis: Basis, tableau: Tableau, precise: Precise, terms: Terms, row: int, direction: float
) -> None:
    """Times `direction` into `tableau.pivot_row`; and into `precise.weight`, by variable."""
    entries = shifted(tableau.entries, row * precise.columns)
    by_variable(basis, precise.zeros, entries, precise.weight)
    precise.weight[basis.basic[row]] = 1.0
    fill_with(0.0, precise.error, precise.columns + precise.rows)
    row_weights = shifted(precise.weight, precise.columns)
    add_transposed_magnitudes(terms, precise.uncertainty, row_weights, precise.error)
    carry_to_columns(basis, tableau, precise, terms, precise.error)
    _keep_real(
        precise, entries, precise.column_error, precise.columns, direction, tableau.pivot_row
    )
    spread(tableau.pivot_row, basis.nonbasic, precise.columns, precise.weight)
    precise.weight[basis.basic[row]] = -direction


@stage
def read_real_column(
    basis: Basis, tableau: Tableau, precise: Precise, column: int, direction: float
) -> None:
    """Times `direction` into `tableau.pivot_column`; and into `precise.weight`, by variable."""
    for i in span(0, precise.rows, WIDTH):
        store(tableau.pivot_column, i, column_entries(tableau, splat(column), i))
    by_variable(basis, tableau.pivot_column, precise.zeros, precise.weight)
    precise.weight[basis.nonbasic[column]] = direction
    fill_with(0.0, precise.error, precise.columns + precise.rows)
    row_errors = shifted(precise.error, precise.columns)
    add_magnitudes(precise, precise.uncertainty, precise.weight, row_errors)
    _errors_by_slot(basis, precise.error, precise.column_error, precise.row_error)
    add_magnitudes(precise, tableau.entries, precise.column_error, precise.row_error)
    entries = tableau.pivot_column
    _keep_real(precise, entries, precise.row_error, precise.rows, direction, entries)
    spread(tableau.pivot_column, basis.basic, precise.rows, precise.weight)


@step
def _keep_real(
    record: Record, entries: Pointer, noise: Pointer, length: int, sign: float, target: Pointer
) -> None:
    """Earlier tableaus leave their own rounding where this one has no terms at all."""
    floor = PRECISE_ROUNDOFF * largest_of(record, entries, length)
    for k in span(0, length, WIDTH):
        store(target, k, sign * denoised(load(entries, k), load(noise, k) + floor))


@step
def carry_to_columns(
    basis: Basis, tableau: Tableau, precise: Precise, terms: Terms, cost_errors: Pointer
) -> None:
    """Leaves in `precise.column_error` what they can do to the reduced costs."""
    _errors_by_slot(basis, cost_errors, precise.column_error, precise.row_error)
    add_transposed_magnitudes(terms, tableau.entries, precise.row_error, precise.column_error)


@stage
def _errors_by_slot(basis: Basis, errors: Pointer, by_column: Pointer, by_row: Pointer) -> None:
    for j in span(0, basis.columns, WIDTH):
        store(by_column, j, gather(errors, load(basis.nonbasic, j)))
    for i in span(0, basis.rows, WIDTH):
        store(by_row, i, gather(errors, load(basis.basic, i)))


@stage
def find_real_reduced_costs(w: Workspace) -> None:
    """Without those that are both tiny and within the rounding of the data."""
    precise = w.precise
    find_reduced_costs(w.basis, w.tableau, precise, w.terms)
    find_cost_allowance(w)
    copy(precise.rounding, precise.error, w.columns)
    fill_with(0.0, shifted(precise.error, w.columns), w.rows)
    carry_to_columns(w.basis, w.tableau, precise, w.terms, precise.error)
    for j in span(0, w.columns, WIDTH):
        noise = load(precise.column_error, j)
        tiny = minimum(noise, PRECISE_NOISE * precise.typical_cost)
        tiny = fma(PRECISE_ROUNDOFF / ROUNDING_64, noise, tiny)
        d = denoised(load(w.basis.reduced_cost, j), tiny + precise.ignored_cost)
        store(w.basis.reduced_cost, j, d)
