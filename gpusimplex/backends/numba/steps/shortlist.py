"""Spares the dual ratio test of a wide member most of its columns, and their divisions.

The bits of a float are nearly its logarithm, so a difference of bits ranks the ratios to within an
eighth. Only the vectors that hold one near the least can decide the test. For factored members.
"""

from math import nan

from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    as_bits,
    each,
    first,
    load,
    maximum,
    minimum,
    some,
    span,
    splat,
    step,
    store,
    where,
)
from ..workspace.fields import Workspace
from ..workspace.layout import least, only, per_lane_too
from .degeneracy import stalled

_MANY = 24  # vectors
_NEVER = 1 << 62
# Over twice the least. Harris's test admits a larger ratio only with a smaller pivot.
_NEAR = 3 << 51


@step
def _is_wide(w: Workspace) -> bool:
    return w.factored != 0 and w.columns >= 2 * _MANY * WIDTH


@step
def _store_sides(w: Workspace, j: int) -> None:
    """1 for a variable that may only rise, -1 only fall, 0 either, and NaN neither."""
    value = load(w.nonbasic_value, j)
    low, high = value == load(w.nonbasic_lower, j), value == load(w.nonbasic_upper, j)
    store(w.side, j, where(low, where(high, nan, 1.0), only(high, splat(-1.0))))


@per_lane_too(lambda w: None)
def note_sides(w: Workspace) -> None:
    """Before the dual simplex."""
    for j in span(0, w.columns if _is_wide(w) else 0, WIDTH):
        _store_sides(w, j)


@per_lane_too(lambda w, column: None)
def note_side(w: Workspace, column: Vec) -> None:
    """After each of its pivots."""
    if _is_wide(w):
        _store_sides(w, first(column) & -WIDTH)


@per_lane_too(lambda w, direction, smallest_square: w.row_vectors)
def shortlist(w: Workspace, direction: Vec, smallest_square: Vec) -> Pointer:
    """The vectors of the pivot row that the test must read."""
    if not _is_wide(w) or w.row_vectors[0] < _MANY or some(stalled(w)):
        return w.row_vectors
    lowest, tol, count = splat(_NEVER), w.dual_tol, 0
    for j in each(w.row_vectors):
        rate, cost = direction * load(w.pivot_row, j), load(w.working_cost, j)
        candidate = (rate * rate > smallest_square) & (rate * load(w.side, j) >= 0.0)
        gap = maximum(where(rate > 0.0, cost, -cost), 0.0) + tol
        rank = where(candidate, as_bits(gap) - as_bits(abs(rate)), _NEVER)
        store(w.rank, j, rank)
        lowest = minimum(rank, lowest)
    reach = minimum(least(w, lowest) + _NEAR, _NEVER)
    for j in each(w.row_vectors):
        w.shortlisted[count + 1] = j
        count += some(load(w.rank, j) < reach)
    w.shortlisted[0] = count
    return w.shortlisted
