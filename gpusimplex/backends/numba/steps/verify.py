"""The proofs of gpusimplex/verify.py, against the caller's own arrays. NaN fails every test."""

from collections.abc import Callable
from math import inf

from ....core.settings import (
    GAP_ROUNDOFF,
    INFEASIBLE,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    RAY_MARGIN,
    SUM_ROUNDOFF,
    UNBOUNDED,
)
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    filled,
    fma,
    load,
    maximum,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..workspace.bands import band_height, band_of_zeros, given_band, row_totals
from ..workspace.fields import NO_POOL, Workspace
from ..workspace.layout import anywhere, lanes, list_nonzeros, nonzero_rows, of_row, only, total
from ..workspace.tiles import Tile, over_tiles
from .extract import cone, has_ray


@stage
def verify(w: Workspace) -> None:
    """Completes `w.value` with the row activities, and `w.dual` with the reduced costs (or the
    primal ray). A claim that fails gets NUMERICAL_TROUBLE."""
    optimal, infeasible = w.status == OPTIMAL, has_ray(w, INFEASIBLE)
    unbounded, failed = has_ray(w, UNBOUNDED), splat(False)
    if some(optimal | infeasible):
        _price_rows(w, w.columns, nonzero_rows(w, shifted(w.dual, w.columns)))
    if some(infeasible):
        failed |= infeasible & ~_separates(w)
    if some(unbounded):
        _multiply(w, w.ray)
        failed |= unbounded & ~_recedes(w)
    if some(optimal | unbounded):
        _multiply(w, w.value)
        feasible, closed = _optimality(w)
        failed |= ((optimal | unbounded) & ~feasible) | (optimal & ~closed)
    if some(unbounded):
        for j in span(0, w.columns, WIDTH):
            store(w.dual, j, where(unbounded, load(w.ray, j), load(w.dual, j)))
    w.status = where(failed, float(NUMERICAL_TROUBLE), w.status)


@stage
def _multiply(w: Workspace, v: Pointer) -> None:
    """The rows of `v` become `A` times its columns; `w.activity_size`, the size of the terms."""
    activity = shifted(v, w.columns)
    if lanes(w) == 1 and w.pool_mode != NO_POOL:
        sum_columns(w, w.rows, (v, w.listed, list_nonzeros(w, v, w.columns)))
        return
    for i in span(0, w.m, band_height(w)):
        product = size = band_of_zeros(w)
        for j in span(0, w.columns, WIDTH):
            product, size = _add_terms(given_band(w, i, j), load(v, j), product, size)
        store(activity, i * lanes(w), row_totals(w, product))
        store(w.activity_size, i * lanes(w), row_totals(w, size))


@step
def _add_terms(entry: Vec, factor: Vec, total: Vec, size: Vec) -> tuple[Vec, Vec]:
    return fma(entry, factor, total), fma(abs(entry), abs(factor), size)


@over_tiles
def sum_columns(tile: Tile) -> Callable[..., None]:
    """`_multiply` for a shared matrix, which has a transposed copy: only listed columns count."""
    load_tile = tile.load

    def sum_tile(w: Workspace, i: int, job: tuple[Pointer, Pointer, int]) -> None:
        v, columns, count = job
        product = size = filled(load_tile(w.activity_size, i), 0.0)
        for k in span(0, count, 1):
            entries = load_tile(w.transposed, columns[k] * w.rows + i)
            product, size = _add_terms(entries, splat(v[columns[k]]), product, size)
        store(v, w.columns + i, product)
        store(w.activity_size, i, size)

    return sum_tile


@over_tiles
def _price_rows(tile: Tile) -> Callable[..., None]:
    load_tile, given_tile = tile

    def price_tile(w: Workspace, j: int, priced_rows: tuple[Pointer, int]) -> None:
        (rows, count), y = priced_rows, shifted(w.dual, w.columns)
        priced = size = filled(load_tile(w.priced, j), 0.0)
        for k in span(0, count, 1):
            priced, size = _add_terms(
                given_tile(w, rows[k], j), of_row(w, y, rows[k]), priced, size
            )
        store(w.priced, j, priced)
        store(w.priced_size, j, size)

    return price_tile


@step
def within(value: Vec, slack: Vec, lower: Vec, upper: Vec) -> Vec:
    return (value >= lower - slack) & (value <= upper + slack) & (abs(value) + slack < inf)


@step
def priced_bound(y: Vec, activity: Vec, lower: Vec, upper: Vec) -> Vec:
    """The bound that a row's dual says it is on."""
    return where(y > 0.0, lower, where(y < 0.0, upper, activity))


@step
def gap_is_closed(w: Workspace, gap: Vec, primal_size: Vec, dual_size: Vec, leverage: Vec) -> Vec:
    """And the duals do not magnify rounding errors too much."""
    primal_size = total(w, primal_size)
    allowed = w.verify_tol * primal_size + GAP_ROUNDOFF * total(w, dual_size)
    steady = (primal_size == 0.0) | (w.wariness * total(w, leverage) <= primal_size)
    return (abs(total(w, gap)) <= allowed) & (allowed < inf) & steady


@step
def _optimality(w: Workspace) -> tuple[Vec, Vec]:
    """Whether the point is feasible, and whether the duals prove it optimal."""
    feasible = closed = splat(True)
    fun = dual_fun = primal_size = dual_size = leverage = splat(0.0)
    for j in span(0, w.columns, WIDTH):
        x, c, lower, upper = load(w.value, j), load(w.cost, j), load(w.lower, j), load(w.upper, j)
        feasible &= within(x, splat(0.0), lower, upper)
        # A reduced cost may only press x against a bound that it is on; the rest must vanish.
        residual, slack = c - load(w.priced, j), w.verify_tol * (abs(c) + load(w.priced_size, j))
        pressed = x == where(residual > 0.0, lower, upper)
        closed &= (pressed | (abs(residual) <= slack)) & (slack < inf)
        d = only(pressed, residual)
        store(w.dual, j, d)
        fun, primal_size = fun + c * x, primal_size + abs(c * x)
        dual_fun, dual_size = dual_fun + d * x, dual_size + abs(d * x)
    for i in span(0, w.rows, WIDTH):
        k, slack = w.columns + i, w.verify_tol * load(w.activity_size, i)
        activity, y, lower, upper = (
            load(w.value, k),
            load(w.dual, k),
            load(w.lower, k),
            load(w.upper, k),
        )
        feasible &= within(activity, slack, lower, upper)
        bound = priced_bound(y, activity, lower, upper)
        closed &= abs(activity - bound) <= slack
        dual_fun, dual_size = dual_fun + y * bound, dual_size + abs(y * bound)
        leverage = fma(abs(y), load(w.activity_size, i), leverage)
    w.fun = total(w, fun)
    closed = ~anywhere(w, ~closed) & gap_is_closed(
        w, dual_fun - fun, primal_size, dual_size, leverage
    )
    return ~anywhere(w, ~feasible), closed


@step
def _separates(w: Workspace) -> Vec:
    """Farkas: `ray·r - (A'ray)·x` is zero wherever `r = A x`, yet positive all over the bounds."""
    lowest = margin = splat(0.0)
    for k in span(0, w.columns + w.rows, WIDTH):
        weight, size = ray_weight(w, k)
        lower, upper = load(w.lower, k), load(w.upper, k)
        bound = where(weight > 0.0, lower, upper)
        noise = abs(weight) <= where(abs(bound) == inf, w.ray_tol, SUM_ROUNDOFF) * size
        reach = maximum(only(lower > -inf, abs(lower)), only(upper < inf, abs(upper)))
        margin = fma(size, where(noise, w.doubt * reach, RAY_MARGIN * abs(bound)), margin)
        lowest = fma(weight, only(~noise, bound), lowest)
    return total(w, lowest) > total(w, margin)


@step
def ray_weight(w: Workspace, k: int) -> tuple[Vec, Vec]:
    if k < w.columns:
        return -load(w.priced, k), load(w.priced_size, k)
    return load(w.dual, k), abs(load(w.dual, k))


@step
def _recedes(w: Workspace) -> Vec:
    """The ray never meets a bound, and the cost falls along it."""
    free, slope, size = splat(True), splat(0.0), splat(0.0)
    for j in span(0, w.columns, WIDTH):
        ray = load(w.ray, j)
        free &= within(ray, splat(0.0), cone(load(w.lower, j)), cone(load(w.upper, j)))
        slope, size = slope + load(w.cost, j) * ray, size + abs(load(w.cost, j) * ray)
    for i in span(0, w.rows, WIDTH):
        k, slack = w.columns + i, w.ray_tol * load(w.activity_size, i)
        free &= within(load(w.ray, k), slack, cone(load(w.lower, k)), cone(load(w.upper, k)))
    return ~anywhere(w, ~free) & (total(w, slope) < -2 * RAY_MARGIN * total(w, size))
