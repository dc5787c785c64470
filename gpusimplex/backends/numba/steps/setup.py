"""From a scaled matrix to a starting tableau: install the basis, place the nonbasic variables."""

from collections.abc import Callable
from math import inf

from ....core.settings import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, COST_SHIFT, FAR_BOUND
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    fma,
    gather,
    load,
    maximum,
    minimum,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..workspace.bands import band_height, band_of_zeros, row_totals, tableau_band
from ..workspace.fields import Workspace
from ..workspace.layout import (
    anywhere,
    fill_with,
    greatest,
    lanes,
    nonzero_rows,
    of_row,
    only,
)
from ..workspace.tiles import Tile, over_tiles
from .factors import factored_times, factored_transposed_times, is_factored
from .reduced_cost import violation


@step
def clear_codes(w: Workspace) -> None:
    fill_with(float(BASIC), w.code, w.columns + w.rows)


@step
def start(w: Workspace, warm: bool) -> Vec:
    """Returns which members need the dual simplex. If `warm`, the basis is in `w.code`."""
    reset(w)
    if warm:
        price_basis(w)
    else:
        for j in span(0, w.columns, WIDTH):
            store(w.reduced_cost, j, load(w.cost, j) * load(w.unit, j))
    return take_bounds(w, warm)


@stage
def take_bounds(w: Workspace, warm: bool) -> Vec:
    """Gives a basis its bounds and values. Returns which members need the dual simplex."""
    _gather_bounds(w, warm)
    return _take_values(w, warm)


@step
def _gather_bounds(w: Workspace, warm: bool) -> None:
    for j in span(0, w.columns, WIDTH):
        variable = load(w.nonbasic, j)
        per_unit = _by_slot(w, w.per_unit, variable, j, warm)
        store(w.nonbasic_lower, j, _by_slot(w, w.lower, variable, j, warm) * per_unit)
        store(w.nonbasic_upper, j, _by_slot(w, w.upper, variable, j, warm) * per_unit)
        store(w.far, j, FAR_BOUND * per_unit)
    for i in span(0, w.rows, WIDTH):
        variable, own = load(w.basic, i), w.columns + i
        per_unit = _by_slot(w, w.per_unit, variable, own, warm)
        store(w.basic_lower, i, _by_slot(w, w.lower, variable, own, warm) * per_unit)
        store(w.basic_upper, i, _by_slot(w, w.upper, variable, own, warm) * per_unit)


@step
def _take_values(w: Workspace, warm: bool) -> Vec:
    w.primal_tol = splat(0.0)
    for j in span(0, w.columns, WIDTH):
        code = gather(w.code, load(w.nonbasic, j)) if warm else splat(float(BASIC))
        _place_nonbasic(w, j, code)
    infeasible = compute_values(w)
    if some(infeasible) and make_dual_feasible(w, infeasible):
        infeasible = compute_values(w)
    return infeasible


@step
def _by_slot(w: Workspace, array: Pointer, variable: Vec, own: int, warm: bool) -> Vec:
    """From a cold start, every variable is in its own slot."""
    return gather(array, variable) if warm else load(array, own)


@step
def reset(w: Workspace) -> None:
    w.nit = w.stall = w.witness_direction = w.dual_tol = w.forgiven = splat(0.0)
    w.perturbations_left = splat(w.perturbations)
    w.budget = splat(float(w.given_budget[w.member * w.budget_stride]))  # lanes share theirs


@stage
def price_basis(w: Workspace) -> None:
    basic_cost, largest = w.pivot_column, splat(0.0)
    for i in span(0, w.rows, WIDTH):
        cost = gather(w.cost, load(w.basic, i)) * gather(w.unit, load(w.basic, i))
        store(basic_cost, i, cost)
        largest = maximum(abs(cost), largest)
    w.dual_tol = maximum(w.harris_tol * greatest(w, largest), w.dual_tol)
    transposed_tableau_times(w, basic_cost, w.reduced_cost, True)
    for j in span(0, w.columns, WIDTH):
        variable = load(w.nonbasic, j)
        cost, unit = gather(w.cost, variable), gather(w.unit, variable)
        store(w.reduced_cost, j, fma(cost, unit, load(w.reduced_cost, j)))


@step
def transposed_tableau_times(
    w: Workspace, by_row: Pointer, by_column: Pointer, usual: bool
) -> None:
    """The `usual` vector is that of the basic costs."""
    if is_factored(w):
        factored_transposed_times(w, by_row, by_column, usual)
    else:
        _sum_rows(w, w.columns, (by_row, by_column, nonzero_rows(w, by_row)))


@step
def tableau_times(w: Workspace, by_column: Pointer, by_row: Pointer, usual: bool) -> None:
    """The `usual` vector is that of the nonbasic values."""
    if is_factored(w):
        factored_times(w, by_column, by_row, usual)
        return
    for i in span(0, w.m, band_height(w)):
        value = band_of_zeros(w)
        for j in span(0, w.columns, WIDTH):
            value = fma(tableau_band(w, i, j), load(by_column, j), value)
        store(by_row, i * lanes(w), row_totals(w, value))


@over_tiles
def _sum_rows(tile: Tile) -> Callable[..., None]:
    load_tile = tile.load

    def sum_tile(w: Workspace, j: int, job: tuple[Pointer, Pointer, tuple[Pointer, int]]) -> None:
        by_row, by_column, (rows, count) = job
        entries = load_tile(w.zeros, j)
        for k in span(0, count, 1):
            i = rows[k]
            entries = fma(of_row(w, by_row, i), load_tile(w.tableau, i * w.columns + j), entries)
        store(by_column, j, entries)

    return sum_tile


@step
def _place_nonbasic(w: Workspace, j: int, code: Vec) -> None:
    """On the bound that the code names, else on the one nearer zero; but on a far one only
    if the reduced cost holds it there."""
    lower, upper, far = load(w.nonbasic_lower, j), load(w.nonbasic_upper, j), load(w.far, j)
    d = load(w.reduced_cost, j)
    nearer = where(abs(lower) <= abs(upper), lower, upper)
    inside = minimum(maximum(lower, 0.0), upper)
    value = where((abs(nearer) < far) & (code != AT_ZERO), nearer, inside)
    held_low, held_high = (lower > -inf) & (d > w.dual_tol), (upper < inf) & (-d > w.dual_tol)
    value = where((code == AT_LOWER) & ((abs(lower) < far) | held_low), lower, value)
    value = where((code == AT_UPPER) & ((abs(upper) < far) | held_high), upper, value)
    store(w.nonbasic_value, j, value)


@stage
def compute_values(w: Workspace) -> Vec:
    """The basic values, afresh. Returns the members in which one is outside its bounds."""
    largest = splat(0.0)
    for j in span(0, w.columns, WIDTH):
        largest = maximum(abs(load(w.nonbasic_value, j)), largest)
    for i in span(0, w.rows, WIDTH):
        store(w.basic_value, i, splat(0.0))
    if some(largest > 0.0):
        tableau_times(w, w.nonbasic_value, w.basic_value, True)
    worst = splat(0.0)
    for i in span(0, w.rows, WIDTH):
        largest = maximum(abs(load(w.basic_value, i)), largest)
        worst = maximum(violation(w, i), worst)
    w.primal_tol = maximum(w.harris_tol * greatest(w, largest), w.primal_tol)
    return anywhere(w, worst > w.primal_tol)


@step
def make_dual_feasible(w: Workspace, infeasible: Vec) -> bool:
    """Flips what has a near bound, and shifts the other costs. Returns whether a value moved."""
    moved = splat(False)
    for j in span(0, w.columns, WIDTH):
        d, old = load(w.reduced_cost, j), load(w.nonbasic_value, j)
        lower, upper = load(w.nonbasic_lower, j), load(w.nonbasic_upper, j)
        favoured = where(d > 0.0, lower, upper)
        flips = infeasible & (abs(d) > w.dual_tol) & (abs(favoured) < load(w.far, j))
        value = where(flips, favoured, old)
        moved |= value != old
        store(w.nonbasic_value, j, value)
        free = (value > lower) & (value < upper)
        store(w.working_cost, j, only(~free, where(value != favoured, -COST_SHIFT * d, d)))
    return some(moved)
