"""Reads the members in flight from the caller's arrays, checks them, and scales them."""

from collections.abc import Callable
from math import inf

from ....core.settings import INFEASIBLE, INFINITE_BOUND, INVALID_INPUT, NEGLIGIBLE_LINE, OPTIMAL
from ..host.windows import COLUMNS, COUNT, LENGTH, PLACES, VALUES, WINDOW
from ..simd import (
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
from ..workspace.bands import band_height, band_of_zeros, clear_spare_rows, given_band, row_maxima
from ..workspace.fields import Workspace
from ..workspace.layout import anywhere, fetch, lanes, member_start, of_row, per_lane_too
from ..workspace.tiles import Tile, over_tiles
from .factors import drop_factors

_EXPONENT = 0x7FF << 52
_ONE_SQUARED = 2046 << 52  # less the bits of a power of two, the bits of its reciprocal
_LINE, _ROOM_IN_FIRST_LEVEL = 8, 1024  # entries


@step
def fill_windows(w: Workspace) -> None:
    """With the samples of the members in flight."""
    for lane in span(0, lanes(w) if w.window_count else 0, 1):
        fill_window(w, lane, w.member + lane)


@stage
def fill_window(w: Workspace, lane: int, member: int) -> None:
    for start in span(0, w.window_count * COLUMNS, COLUMNS):
        row = shifted(w.windows, start)
        places, count = integers_at(row[PLACES]), row[COUNT]
        window = shifted(floats_at(row[WINDOW]), lane * row[LENGTH])
        values = shifted(floats_at(row[VALUES]), member * count)
        for k in span(0, count, 1):
            window[places[k]] = values[k]


@stage
def read_vectors(w: Workspace) -> None:
    """Costs and bounds, by variable and unscaled. Sets the status of members that need no pivot."""
    top, bottom = w.columns, w.columns + w.m_top * lanes(w)
    fetch(w, w.given_c, w.c_stride, w.n, w.cost)
    fetch(w, w.given_lb, w.lb_stride, w.n, w.lower)
    fetch(w, w.given_ub, w.ub_stride, w.n, w.upper)
    fetch(w, w.given_row_lb, w.row_lb_stride, w.m_top, shifted(w.lower, top))
    fetch(w, w.given_row_ub, w.row_ub_stride, w.m_top, shifted(w.upper, top))
    fetch(w, w.given_b_eq, w.b_eq_stride, w.m - w.m_top, shifted(w.lower, bottom))
    fetch(w, w.given_b_eq, w.b_eq_stride, w.m - w.m_top, shifted(w.upper, bottom))

    invalid = crossed = splat(False)
    for k in span(0, w.columns + w.rows, WIDTH):
        cost, lower, upper = load(w.cost, k), load(w.lower, k), load(w.upper, k)
        invalid |= ~(abs(cost) < inf) | (lower != lower) | (upper != upper)
        crossed |= (lower > upper) | (lower == inf) | (upper == -inf)
        store(w.cost, k, cost * w.sense)
        store(
            w.lower, k, where((lower <= -INFINITE_BOUND) & (upper > -INFINITE_BOUND), -inf, lower)
        )
        store(w.upper, k, where((upper >= INFINITE_BOUND) & (lower < INFINITE_BOUND), inf, upper))
    w.limits_moved = 0
    sound = where(anywhere(w, crossed), float(INFEASIBLE), float(OPTIMAL))
    w.status = where(anywhere(w, invalid), float(INVALID_INPUT), sound)


def _stage_matrices(w: Workspace) -> None:
    fetch(w, w.given_A, w.A_stride, w.m_top * w.n, w.matrix)
    bottom = shifted(w.matrix, w.m_top * w.columns)
    fetch(w, w.given_A_eq, w.A_eq_stride, (w.m - w.m_top) * w.n, bottom)


@per_lane_too(_stage_matrices)
def find_matrix(w: Workspace) -> None:
    """Readies `given`."""
    top = address_of(shifted(w.given_A, member_start(w, w.A_stride)))
    bottom = address_of(shifted(w.given_A_eq, member_start(w, w.A_eq_stride) - w.m_top * w.n))
    for i in span(0, w.m, WIDTH):
        row = positions(i)
        source = where(row < w.m_top, top, bottom) + row * (8 * w.n)
        store(w.source_row, i, where(row < w.m, source, address_of(w.zeros)))


@stage
def equilibrate(w: Workspace) -> None:
    """Fills the tableau of the slack basis, each row's and column's largest entry in [1, 2)."""
    find_matrix(w)
    w.prefetched = w.in_model = 0
    drop_factors(w)
    _scale_rows(w)
    for j in span(0, w.columns, WIDTH):
        store(w.nonbasic, j, positions(j))
    clear_spare_rows(w)
    _scale_columns(w, w.columns, shifted(w.per_unit, w.columns))


@over_tiles
def _scale_columns(tile: Tile) -> Callable[..., None]:
    load_tile, given_tile = tile

    def scale_tile(w: Workspace, j: int, row_factor: Pointer) -> None:
        largest = norm = filled(load_tile(w.unit, j), 0.0)
        for i in span(0, w.m, 1):
            entries = given_tile(w, i, j)
            norm = maximum(abs(entries), norm)
            entries *= of_row(w, row_factor, i)
            store(w.tableau, i * w.columns + j, entries)
            largest = maximum(abs(entries), largest)
        binade, unit = binade_of(largest)
        store(w.norm, j, norm)
        store(w.unit, j, unit)
        store(w.per_unit, j, binade)
        for k in span(j, w.m * w.columns if some(unit != 1.0) else 0, w.columns):
            store(w.tableau, k, load_tile(w.tableau, k) * unit)

    return scale_tile


@step
def _scale_rows(w: Workspace) -> None:
    row_unit = shifted(w.unit, w.columns)
    for i in span(0, w.m, band_height(w)):
        largest = as_bits(band_of_zeros(w))  # as integers, NaN and infinity are the largest of all
        for j in span(0, w.columns, WIDTH):
            largest = maximum(as_bits(abs(given_band(w, i, j))), largest)
        store(row_unit, i * lanes(w), as_floats(row_maxima(w, largest)))
    invalid = splat(False)
    for i in span(0, w.rows, WIDTH):
        magnitude = load(row_unit, i)
        invalid |= ~(magnitude < inf)
        store(w.norm, w.columns + i, magnitude)
        binade, reciprocal = binade_of(magnitude)
        store(row_unit, i, binade)
        store(w.per_unit, w.columns + i, reciprocal)
        store(w.basic, i, positions(w.columns + i))
    w.status = where(anywhere(w, invalid), float(INVALID_INPUT), w.status)


@step
def binade_of(magnitude: Vec) -> tuple[Vec, Vec]:
    """The power of two at or below `magnitude`, and its reciprocal."""
    bits = as_bits(where(magnitude > NEGLIGIBLE_LINE, magnitude, 1.0)) & _EXPONENT
    return as_floats(bits), as_floats(_ONE_SQUARED - bits)


@step
def prefetch_next(w: Workspace) -> None:
    """Called once a pivot: the next matrix arrives from memory while this one is solved."""
    start, top = w.prefetched, max(w.A_stride, 0) * lanes(w)
    length = top + w.A_eq_stride * lanes(w)
    stop = w.prefetched = min(start + 3 * w.columns, length)
    following, near = w.member + lanes(w), length <= _ROOM_IN_FIRST_LEVEL
    for k in span(start, min(stop, top), _LINE):
        prefetch(w.given_A, following * w.A_stride + k, near)
    for k in span(max(start, top), stop, _LINE):
        prefetch(w.given_A_eq, following * w.A_eq_stride + k - top, near)
