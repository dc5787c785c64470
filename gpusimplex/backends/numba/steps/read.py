"""Reads the members in flight from the caller's arrays, checks them, and scales them."""

from collections.abc import Callable
from math import inf

from ....core.settings import INFEASIBLE, INFINITE_BOUND, INVALID_INPUT, NEGLIGIBLE_NORM, Controls
from ..host.records import Basis, Call, Lp, Progress, Workspace
from ..host.scatter import BUFFER, COLUMNS, COUNT, LENGTH, PLACES, VALUES
from ..host.shape import CACHE_LINE
from ..simd import (
    FIRST_LEVEL,
    SECOND_LEVEL,
    WIDTH,
    Pointer,
    Vec,
    address_of,
    as_bits,
    as_floats,
    filled,
    floats_at,
    integers_at,
    load,
    maximum,
    positions,
    prefetch,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..tableau.interface import start_dense
from ..workspace.bands import band_height, band_of_zeros, clear_spare_rows, given_band, row_maxima
from ..workspace.layout import anywhere, fetch, lanes, member_start, of_row, per_lane_too
from ..workspace.tiles import Tile, over_tiles
from .progress import end_with, restart

_EXPONENT = 0x7FF << 52
_ONE_SQUARED = 2046 << 52  # less the bits of a power of two, the bits of its reciprocal
_ROOM_IN_FIRST_LEVEL = 1024  # entries


@step
def scatter_samples(call: Call) -> None:
    """With the samples of the members in flight."""
    for lane in span(0, lanes(call) if call.buffer_count else 0, 1):
        scatter_samples_of(call, lane, call.member + lane)


@stage
def scatter_samples_of(call: Call, lane: int, member: int) -> None:
    for start in span(0, call.buffer_count * COLUMNS, COLUMNS):
        row = shifted(call.buffers, start)
        places, count = integers_at(row[PLACES]), row[COUNT]
        buffer = shifted(floats_at(row[BUFFER]), lane * row[LENGTH])
        values = shifted(floats_at(row[VALUES]), member * count)
        for k in span(0, count, 1):
            buffer[places[k]] = values[k]


@stage
def read_vectors(call: Call, controls: Controls, lp: Lp, progress: Progress) -> None:
    """Costs and bounds, by variable and unscaled. Sets the status of members that need no pivot."""
    top, bottom = call.columns, call.columns + call.m_top * lanes(call)
    fetch(call, call.given_c, call.c_stride, call.n, lp.cost)
    fetch(call, call.given_lb, call.lb_stride, call.n, lp.lower)
    fetch(call, call.given_ub, call.ub_stride, call.n, lp.upper)
    fetch(call, call.given_row_lb, call.row_lb_stride, call.m_top, shifted(lp.lower, top))
    fetch(call, call.given_row_ub, call.row_ub_stride, call.m_top, shifted(lp.upper, top))
    fetch(call, call.given_b_eq, call.b_eq_stride, call.m - call.m_top, shifted(lp.lower, bottom))
    fetch(call, call.given_b_eq, call.b_eq_stride, call.m - call.m_top, shifted(lp.upper, bottom))

    invalid = crossed = splat(False)
    for k in span(0, call.columns + call.rows, WIDTH):
        cost, lower, upper = load(lp.cost, k), load(lp.lower, k), load(lp.upper, k)
        invalid |= ~(abs(cost) < inf) | (lower != lower) | (upper != upper)
        crossed |= (lower > upper) | (lower == inf) | (upper == -inf)
        store(lp.cost, k, cost * controls.sense)
        endless = (lower <= -INFINITE_BOUND) & (upper > -INFINITE_BOUND)
        store(lp.lower, k, where(endless, -inf, lower))
        store(lp.upper, k, where((upper >= INFINITE_BOUND) & (lower < INFINITE_BOUND), inf, upper))
    lp.bounds_moved = 0
    restart(progress)
    end_with(progress, anywhere(call, crossed), INFEASIBLE)
    end_with(progress, anywhere(call, invalid), INVALID_INPUT)


def _stage_matrices(call: Call, lp: Lp) -> None:
    fetch(call, call.given_A, call.A_stride, call.m_top * call.n, lp.matrix)
    bottom = shifted(lp.matrix, call.m_top * call.columns)
    fetch(call, call.given_A_eq, call.A_eq_stride, (call.m - call.m_top) * call.n, bottom)


@per_lane_too(_stage_matrices)
def find_matrix(call: Call, lp: Lp) -> None:
    """Readies `given`."""
    top = address_of(shifted(call.given_A, member_start(call, call.A_stride)))
    offset = member_start(call, call.A_eq_stride) - call.m_top * call.n
    bottom = address_of(shifted(call.given_A_eq, offset))
    for i in span(0, call.m, WIDTH):
        row = positions(i)
        source = where(row < call.m_top, top, bottom) + row * (8 * call.n)
        store(lp.source_row, i, where(row < call.m, source, address_of(call.zeros)))


@stage
def equilibrate(w: Workspace) -> None:
    """Fills the tableau of the slack basis, each row's and column's largest entry in [1, 2)."""
    find_matrix(w.call, w.lp)
    w.call.prefetched = w.lp.shares_matrix = 0
    start_dense(w.tableau)
    _scale_rows(w.lp, w.basis, w.progress)
    for j in span(0, w.columns, WIDTH):
        store(w.basis.nonbasic, j, positions(j))
    clear_spare_rows(w.tableau)
    _scale_columns(w, w.columns, shifted(w.lp.inverse_scale, w.columns))


@over_tiles
def _scale_columns(tile: Tile) -> Callable[..., None]:
    load_tile, given_tile = tile

    def scale_tile(w: Workspace, j: int, row_factor: Pointer) -> None:
        lp, tableau = w.lp, w.tableau
        largest = norm = filled(load_tile(lp.scale, j), 0.0)
        for i in span(0, w.m, 1):
            entries = given_tile(lp, i, j)
            norm = maximum(abs(entries), norm)
            entries *= of_row(w, row_factor, i)
            store(tableau.entries, i * w.columns + j, entries)
            largest = maximum(abs(entries), largest)
        binade, scale = binade_of(largest)
        store(lp.norm, j, norm)
        store(lp.scale, j, scale)
        store(lp.inverse_scale, j, binade)
        for k in span(j, w.m * w.columns if some(scale != 1.0) else 0, w.columns):
            store(tableau.entries, k, load_tile(tableau.entries, k) * scale)

    return scale_tile


@step
def _scale_rows(lp: Lp, basis: Basis, progress: Progress) -> None:
    row_scale = shifted(lp.scale, lp.columns)
    for i in span(0, lp.m, band_height(lp)):
        largest = as_bits(band_of_zeros(lp))  # as integers, NaN and infinity are the largest of all
        for j in span(0, lp.columns, WIDTH):
            largest = maximum(as_bits(abs(given_band(lp, i, j))), largest)
        store(row_scale, i * lanes(lp), as_floats(row_maxima(lp, largest)))
    invalid = splat(False)
    for i in span(0, lp.rows, WIDTH):
        magnitude = load(row_scale, i)
        invalid |= ~(magnitude < inf)
        store(lp.norm, lp.columns + i, magnitude)
        binade, reciprocal = binade_of(magnitude)
        store(row_scale, i, binade)
        store(lp.inverse_scale, lp.columns + i, reciprocal)
        store(basis.basic, i, positions(lp.columns + i))
    end_with(progress, anywhere(lp, invalid), INVALID_INPUT)


@step
def binade_of(magnitude: Vec) -> tuple[Vec, Vec]:
    """The power of two at or below `magnitude`, and its reciprocal."""
    bits = as_bits(where(magnitude > NEGLIGIBLE_NORM, magnitude, 1.0)) & _EXPONENT
    return as_floats(bits), as_floats(_ONE_SQUARED - bits)


@step
def prefetch_next(call: Call) -> None:
    """Called once a pivot: the next matrix arrives from memory while this one is solved."""
    start, top = call.prefetched, max(call.A_stride, 0) * lanes(call)
    length = top + call.A_eq_stride * lanes(call)
    stop = call.prefetched = min(start + 3 * call.columns, length)
    following = call.member + lanes(call)
    level = FIRST_LEVEL if length <= _ROOM_IN_FIRST_LEVEL else SECOND_LEVEL
    for k in span(start, min(stop, top), CACHE_LINE):
        prefetch(call.given_A, following * call.A_stride + k, level)
    for k in span(max(start, top), stop, CACHE_LINE):
        prefetch(call.given_A_eq, following * call.A_eq_stride + k - top, level)
