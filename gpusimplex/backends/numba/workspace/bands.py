"""Sums and maxima along rows, a band of rows at a time.

For one member, a band is four rows, side by side in a fourfold vector: finishing four sums
together takes half the shuffles. For one member per lane there are none, and it is one row.
"""

from typing import Any

from numba.extending import intrinsic

from ..host.records import Lp, Record, Tableau
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    halves,
    joined,
    lane,
    load,
    shifted,
    span,
    splat,
    step,
    store,
)
from ..simd.vector import Emit, Vector, across_quarters, emit_maximum, emit_sum
from .fields import MEMBER_PER_LANE
from .layout import given, lanes, of_row, per_lane_too


@step
def band_height(record: Record) -> int:
    return 4 if lanes(record) == 1 else 1


@per_lane_too(lambda record: splat(0.0))
def band_of_zeros(record: Record) -> Vec:
    half = joined(splat(0.0), splat(0.0))
    return joined(half, half)


@per_lane_too(lambda lp, i, j: given(lp, i, j))
def given_band(lp: Lp, i: int, j: int) -> Vec:
    upper = joined(given(lp, i, j), given(lp, i + 1, j))
    return joined(upper, joined(given(lp, i + 2, j), given(lp, i + 3, j)))


@per_lane_too(lambda tableau, i, j: load(tableau.entries, i * tableau.columns + j))
def tableau_band(tableau: Tableau, i: int, j: int) -> Vec:
    return band_at(shifted(tableau.entries, i * tableau.columns + j), tableau.columns)


@step
def band_at(corner: Pointer, width: int) -> Vec:
    upper = joined(load(corner, 0), load(corner, width))
    return joined(upper, joined(load(corner, 2 * width), load(corner, 3 * width)))


@per_lane_too(lambda record, array, i: of_row(record, array, i))
def of_band(record: Record, array: Pointer, i: int) -> Vec:
    """Each row's element of an array by row, in all of that row's lanes."""
    upper = joined(splat(array[i]), splat(array[i + 1]))
    return joined(upper, joined(splat(array[i + 2]), splat(array[i + 3])))


@per_lane_too(lambda tableau, i, j, band: store(tableau.entries, i * tableau.columns + j, band))
def store_band(tableau: Tableau, i: int, j: int, band: Vec) -> None:
    upper, lower = halves(band)
    (a, b), (c, d) = halves(upper), halves(lower)
    corner = shifted(tableau.entries, i * tableau.columns + j)
    store(corner, 0, a)
    store(corner, tableau.columns, b)
    store(corner, 2 * tableau.columns, c)
    store(corner, 3 * tableau.columns, d)


@per_lane_too(lambda tableau: None)
def clear_spare_rows(tableau: Tableau) -> None:
    """Those that fill up the last band: a member that overflowed may have left NaN in them."""
    for k in span(tableau.m * tableau.columns, (tableau.m + 3) // 4 * 4 * tableau.columns, WIDTH):
        store(tableau.entries, k, splat(0.0))


def _per_row(combine: Emit) -> Any:
    @intrinsic
    def fold(_: Any, record: Any, band: Any) -> Any:
        if record == MEMBER_PER_LANE:
            return band(record, band), lambda context, builder, signature, values: values[1]

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return across_quarters(builder, values[1], combine)

        return Vector(band.element, 4)(record, band), lower

    return fold


# Each finishes a band's running vector into what is stored, by row, at offset `i * lanes(record)`.
row_totals, row_maxima = map(_per_row, (emit_sum, emit_maximum))


@per_lane_too(lambda record, a, b, c, d: (a, b, c, d))
def four_totals(record: Record, a: Vec, b: Vec, c: Vec, d: Vec) -> tuple[Vec, Vec, Vec, Vec]:
    """`total` of each, with half the shuffles."""
    sums = row_totals(record, joined(joined(a, b), joined(c, d)))
    return lane(sums, 0), lane(sums, 1), lane(sums, 2), lane(sums, 3)
