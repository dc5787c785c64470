"""A row or a column of the tableau, without what the rounding of the matrix could account for."""

from ....core.settings import PRECISE_NOISE, PRECISE_ROUNDOFF, ROUNDING_64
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
from ..workspace.fields import Workspace
from ..workspace.layout import column_entries, copy, denoised, fill_with, largest_of, spread
from .forgive import find_cost_allowance
from .tableau import add_magnitudes, add_transposed_magnitudes, by_variable, find_reduced_costs


@stage
def read_real_row(w: Workspace, row: int, direction: float) -> None:
    """Times `direction` into `w.pivot_row`; and into `w.weight`, by variable."""
    entries = shifted(w.tableau, row * w.columns)
    by_variable(w, w.zeros, entries, w.weight)
    w.weight[w.basic[row]] = 1.0
    fill_with(0.0, w.error, w.columns + w.rows)
    add_transposed_magnitudes(w, w.uncertainty, shifted(w.weight, w.columns), w.error)
    carry_to_columns(w, w.error)
    _keep_real(w, entries, w.gap, w.columns, direction, w.pivot_row)
    spread(w.pivot_row, w.nonbasic, w.columns, w.weight)
    w.weight[w.basic[row]] = -direction


@stage
def read_real_column(w: Workspace, column: int, direction: float) -> None:
    """Times `direction` into `w.pivot_column`; and into `w.weight`, by variable."""
    for i in span(0, w.rows, WIDTH):
        store(w.pivot_column, i, column_entries(w, splat(column), i))
    by_variable(w, w.pivot_column, w.zeros, w.weight)
    w.weight[w.nonbasic[column]] = direction
    fill_with(0.0, w.error, w.columns + w.rows)
    add_magnitudes(w, w.uncertainty, w.weight, shifted(w.error, w.columns))
    _errors_by_slot(w, w.error, w.gap, w.rate)
    add_magnitudes(w, w.tableau, w.gap, w.rate)
    _keep_real(w, w.pivot_column, w.rate, w.rows, direction, w.pivot_column)
    spread(w.pivot_column, w.basic, w.rows, w.weight)


@step
def _keep_real(
    w: Workspace, line: Pointer, noise: Pointer, length: int, sign: float, target: Pointer
) -> None:
    """Earlier tableaus leave their own rounding where this one has no terms at all."""
    floor = PRECISE_ROUNDOFF * largest_of(w, line, length)
    for k in span(0, length, WIDTH):
        store(target, k, sign * denoised(load(line, k), load(noise, k) + floor))


@step
def carry_to_columns(w: Workspace, cost_errors: Pointer) -> None:
    """Leaves in `w.gap` what they can do to the reduced costs."""
    _errors_by_slot(w, cost_errors, w.gap, w.rate)
    add_transposed_magnitudes(w, w.tableau, w.rate, w.gap)


@stage
def _errors_by_slot(w: Workspace, errors: Pointer, by_column: Pointer, by_row: Pointer) -> None:
    for j in span(0, w.columns, WIDTH):
        store(by_column, j, gather(errors, load(w.nonbasic, j)))
    for i in span(0, w.rows, WIDTH):
        store(by_row, i, gather(errors, load(w.basic, i)))


@stage
def find_real_reduced_costs(w: Workspace) -> None:
    """Without those that are both tiny and within the rounding of the data."""
    find_reduced_costs(w)
    find_cost_allowance(w)
    copy(w.rounding, w.error, w.columns)
    fill_with(0.0, shifted(w.error, w.columns), w.rows)
    carry_to_columns(w, w.error)
    for j in span(0, w.columns, WIDTH):
        noise = load(w.gap, j)
        tiny = fma(
            PRECISE_ROUNDOFF / ROUNDING_64, noise, minimum(noise, PRECISE_NOISE * w.typical_cost)
        )
        store(w.reduced_cost, j, denoised(load(w.reduced_cost, j), tiny + w.tolerated_cost))
