"""Sums and maxima along rows, a band of rows at a time.

For one member, a band is four rows, side by side in a fourfold vector: finishing four sums
together takes half the shuffles. For one member per lane there are none, and it is one row.
"""

from typing import Any

from numba.extending import intrinsic

from .layout import given, lanes, per_lane_too
from .simd import Vec, joined, load, splat, step
from .simd.vector import Emit, Vector, across_quarters, emit_maximum, emit_sum
from .workspace import MEMBER_PER_LANE, Workspace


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
    return tableau_rows(w, i, i + 1, i + 2, i + 3, j)


@step
def tableau_rows(w: Workspace, p: int, q: int, r: int, s: int, j: int) -> Vec:
    entries, width = w.tableau, w.columns
    return joined(
        joined(load(entries, p * width + j), load(entries, q * width + j)),
        joined(load(entries, r * width + j), load(entries, s * width + j)),
    )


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
