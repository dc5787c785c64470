"""The tableau `w.tableau + w.low`, and what its basis says. Vectors are by variable unless the
float64 steps have them by slot."""

from ....core.settings import AT_LOWER, AT_UPPER, PRECISE_CANCELLED, PRECISE_NOISE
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
from ..simd.twofold import Twofold, add_product, exact_sum, reciprocal
from ..workspace.bands import band_at, band_of_zeros, row_totals
from ..workspace.fields import Workspace
from ..workspace.layout import denoised, list_nonzeros, only, spread
from .condition import nearest_power


@step
def value_noise(w: Workspace) -> Vec:
    """It doubles whenever limits move, as each move adds its rounding."""
    noise = PRECISE_NOISE * w.typical_limit * nearest_power(minimum(w.forgiven, 20.0))
    return maximum(noise, w.tolerated)


@stage
def find_vertex(w: Workspace) -> bool:
    """Fills the bounds and values by slot, `w.below` and `w.above`, and `w.violation`. Returns
    whether a bound is broken."""
    for j in span(0, w.columns, WIDTH):
        variable = load(w.nonbasic, j)
        lower, upper, code = (
            gather(w.exact_lower, variable),
            gather(w.exact_upper, variable),
            gather(w.code, variable),
        )
        resting = where(code == AT_LOWER, lower, only(code == AT_UPPER, upper))
        store(w.nonbasic_lower, j, lower)
        store(w.nonbasic_upper, j, upper)
        store(w.nonbasic_value, j, resting)
        high, low = exact_sum(resting, gather(w.limit_shift, variable))
        store(w.gap, j, high)
        store(w.rate, j, low)
    count, noise, broken = list_nonzeros(w, w.gap, w.columns), value_noise(w), splat(False)
    for i in span(0, w.rows, WIDTH):
        variable = load(w.basic, i)
        value = -gather(w.limit_shift, variable), splat(0.0)
        for k in span(0, count, 1):
            j = w.listed[k]
            value = add_product(value, _column_part(w, i, j), (splat(w.gap[j]), splat(w.rate[j])))
        broken |= _store_gaps(w, i, exact_sum(value[0], value[1]), variable, noise)
    return some(broken)


@step
def _column_part(w: Workspace, i: int, j: int) -> Twofold:
    corner = i * w.columns + j
    return load_strided(shifted(w.tableau, corner), w.columns), load_strided(
        shifted(w.low, corner), w.columns
    )


@step
def _store_gaps(w: Workspace, i: int, value: Twofold, variable: Vec, noise: Vec) -> Vec:
    (high, low), lower, upper = (
        value,
        gather(w.exact_lower, variable),
        gather(w.exact_upper, variable),
    )
    below, above = denoised((high - lower) + low, noise), denoised((upper - high) - low, noise)
    store(w.basic_lower, i, lower)
    store(w.basic_upper, i, upper)
    store(w.below, i, below)
    store(w.above, i, above)
    store(w.basic_value, i, where(below == 0.0, lower, where(above == 0.0, upper, high)))
    excess = maximum(-minimum(below, above), 0.0)
    store(w.violation, i, excess)
    return excess > 0.0


@stage
def find_reduced_costs(w: Workspace) -> None:
    for i in span(0, w.rows, WIDTH):
        high, low = _cost(w, load(w.basic, i))
        store(w.gap, i, high)
        store(w.rate, i, low)
    count = list_nonzeros(w, w.gap, w.rows)
    for j in span(0, w.columns, WIDTH):
        d = _cost(w, load(w.nonbasic, j))
        for k in span(0, count, 1):
            i = w.listed[k]
            entries = load(w.tableau, i * w.columns + j), load(w.low, i * w.columns + j)
            d = add_product(d, entries, (splat(w.gap[i]), splat(w.rate[i])))
        store(w.reduced_cost, j, d[0] + d[1])


@step
def _cost(w: Workspace, variable: Vec) -> Twofold:
    return exact_sum(gather(w.exact_cost, variable), gather(w.cost_shift, variable))


@stage
def exchange_precisely(w: Workspace, row: int, column: int) -> None:
    high, low = shifted(w.tableau, row * w.columns), shifted(w.low, row * w.columns)
    inverse, zero = reciprocal((splat(high[column]), splat(low[column]))), splat(0.0)
    high[column], low[column] = -1.0, 0.0
    for j in span(0, w.columns, WIDTH):
        turned = add_product((zero, zero), (-load(high, j), -load(low, j)), inverse)
        _store_entries(high, low, j, turned, zero)
    for i in span(0, w.m, 1):
        if i != row and w.tableau[i * w.columns + column] != 0:
            _eliminate(
                w, shifted(w.tableau, i * w.columns), shifted(w.low, i * w.columns), row, column
            )
    w.basic[row], w.nonbasic[column] = w.nonbasic[column], w.basic[row]


@step
def _eliminate(w: Workspace, high: Pointer, low: Pointer, row: int, column: int) -> None:
    factor = splat(high[column]), splat(low[column])
    for j in span(0, w.columns, WIDTH):
        kept = positions(j) != column
        old = only(kept, load(high, j)), only(kept, load(low, j))
        turned = load(w.tableau, row * w.columns + j), load(w.low, row * w.columns + j)
        _store_entries(
            high, low, j, add_product(old, factor, turned), PRECISE_CANCELLED * abs(old[0])
        )


@step
def _store_entries(high: Pointer, low: Pointer, j: int, entries: Twofold, noise: Vec) -> None:
    rounded, lost = exact_sum(entries[0], entries[1])
    kept = ~(abs(rounded) <= noise)
    store(high, j, only(kept, rounded))
    store(low, j, only(kept, lost))


@step
def by_variable(w: Workspace, by_row: Pointer, by_column: Pointer, target: Pointer) -> None:
    spread(by_row, w.basic, w.rows, target)
    spread(by_column, w.nonbasic, w.columns, target)


@stage
def add_magnitudes(w: Workspace, matrix: Pointer, by_column: Pointer, by_row: Pointer) -> None:
    """`by_row += |matrix| |by_column|`."""
    for i in span(0, w.m, 4):
        sums = band_of_zeros(w)
        for j in span(0, w.columns, WIDTH):
            sums = fma(
                abs(band_at(shifted(matrix, i * w.columns + j), w.columns)),
                abs(load(by_column, j)),
                sums,
            )
        store(w.activity_size, i, row_totals(w, sums))
    for i in span(0, w.rows, WIDTH):
        store(by_row, i, load(by_row, i) + only(positions(i) < w.m, load(w.activity_size, i)))


@stage
def add_transposed_magnitudes(
    w: Workspace, matrix: Pointer, by_row: Pointer, by_column: Pointer
) -> None:
    """`by_column += |matrix|ᵀ |by_row|`."""
    count = list_nonzeros(w, by_row, w.rows)
    for j in span(0, w.columns, WIDTH):
        sums = load(by_column, j)
        for k in span(0, count, 1):
            sums = fma(
                abs(by_row[w.listed[k]]), abs(load(matrix, w.listed[k] * w.columns + j)), sums
            )
        store(by_column, j, sums)
