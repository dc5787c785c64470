"""Sums and maxima along rows, a band of rows at a time.

For one member, a band is four rows, side by side in a fourfold vector: finishing four sums
together takes half the shuffles. For one member per lane there are none, and it is one row.
"""

from typing import Any

from numba.extending import intrinsic

from ..simd import WIDTH, Pointer, Vec, halves, joined, load, shifted, span, splat, step, store
from ..simd.vector import Emit, Vector, across_quarters, emit_maximum, emit_sum
from .fields import MEMBER_PER_LANE, Workspace
from .layout import given, lanes, of_row, per_lane_too


@step
def band_height(w: Workspace) -> int:
    return 4 if lanes(w) == 1 else 1


@per_lane_too(lambda w: splat(0.0))
def band_of_zeros(w: Workspace) -> Vec:
    half = joined(splat(0.0), splat(0.0))
    return joined(half, half)


@per_lane_too(lambda w, i, j: given(w, i, j))
def given_band(w: Workspace, i: int, j: int) -> Vec:
    return joined(
        joined(given(w, i, j), given(w, i + 1, j)), joined(given(w, i + 2, j), given(w, i + 3, j))
    )


@per_lane_too(lambda w, i, j: load(w.tableau, i * w.columns + j))
def tableau_band(w: Workspace, i: int, j: int) -> Vec:
    return band_at(shifted(w.tableau, i * w.columns + j), w.columns)


@step
def band_at(corner: Pointer, width: int) -> Vec:
    upper = joined(load(corner, 0), load(corner, width))
    return joined(upper, joined(load(corner, 2 * width), load(corner, 3 * width)))


@per_lane_too(lambda w, array, i: of_row(w, array, i))
def of_band(w: Workspace, array: Pointer, i: int) -> Vec:
    """Each row's element of an array by row, in all of that row's lanes."""
    return joined(
        joined(splat(array[i]), splat(array[i + 1])),
        joined(splat(array[i + 2]), splat(array[i + 3])),
    )


@per_lane_too(lambda w, i, j, band: store(w.tableau, i * w.columns + j, band))
def store_band(w: Workspace, i: int, j: int, band: Vec) -> None:
    upper, lower = halves(band)
    (a, b), (c, d), corner = halves(upper), halves(lower), shifted(w.tableau, i * w.columns + j)
    store(corner, 0, a)
    store(corner, w.columns, b)
    store(corner, 2 * w.columns, c)
    store(corner, 3 * w.columns, d)


@per_lane_too(lambda w: None)
def clear_spare_rows(w: Workspace) -> None:
    """Those that fill up the last band: a member that overflowed may have left NaN in them."""
    for k in span(w.m * w.columns, (w.m + 3) // 4 * 4 * w.columns, WIDTH):
        store(w.tableau, k, splat(0.0))


def _per_row(combine: Emit) -> Any:
    @intrinsic
    def fold(_: Any, w: Any, band: Any) -> Any:
        if w == MEMBER_PER_LANE:
            return band(w, band), lambda context, builder, signature, values: values[1]

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return across_quarters(builder, values[1], combine)

        return Vector(band.element, 4)(w, band), lower

    return fold


# Each finishes a band's running vector into what is stored, by row, at offset `i * lanes(w)`.
row_totals, row_maxima = map(_per_row, (emit_sum, emit_maximum))
