"""How much of a tableau's row or column the rounding of the matrix could account for.

To first order an entry moves by `|w|ᵀ U |h|`, where `w` are its row's weights on the rows of the
matrix, `h` its column's on the columns, and `U` is the uncertainty of the matrix.
"""

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ....core.settings import (
    NEVER_SMALL,
    OFFSET_SPREAD,
    PRECISE_ROUNDOFF,
    ROUNDING_64,
    ROUNDINGS,
    SMALL_PIVOT,
    Controls,
)
from ....numerics.allowance import rounding_of
from ....numerics.stack import denoised, largest, times, transposed_times
from ..tableau import at, gather
from .tableau import PreciseTableaus


def uncertainty_of(A: Floats, controls: Controls) -> Floats:
    """A whole number is exact, as far as its dtype can count: times in microseconds, say."""
    whole = (np.rint(A) == A) & (abs(A) * controls.matrix_rounding <= 2 * ROUNDINGS)
    rounding = np.where(_is_offset(A, 1) | _is_offset(A, 2), ROUNDING_64, controls.matrix_rounding)
    return np.where(whole, PRECISE_ROUNDOFF * abs(A), rounding_of(A, rounding))


def _is_offset(A: Floats, axis: int) -> Mask:
    """The small differences in such a line are what it means, even in float32."""
    most = abs(A).max(axis, keepdims=True)
    least = abs(A).min(axis, keepdims=True, where=A != 0, initial=np.inf)
    return (least < most) & (most - least <= OFFSET_SPREAD * most)


def small_pivot(controls: Controls) -> float:
    return min(SMALL_PIVOT * controls.pivot_tol, NEVER_SMALL)


def row_of(t: PreciseTableaus, row: Integers) -> Floats:
    """Each member's own row of the tableau, without what may be noise."""
    entries = at(t.high, row)
    weights = t.by_variable(1.0 * (np.arange(t.m) == row[:, None]), abs(entries))[:, t.n :]
    return _real(entries, carried_to_columns(t, transposed_times(t.uncertainty, weights)))


def column_of(t: PreciseTableaus, column: Integers) -> Floats:
    entries = at(t.high.swapaxes(1, 2), column)
    weights = t.by_variable(abs(entries), 1.0 * (np.arange(t.n) == column[:, None]))[:, : t.n]
    errors = np.hstack([0 * weights, times(t.uncertainty, weights)])
    noise = gather(errors, t.basic) + times(abs(t.high), gather(errors, t.nonbasic))
    return _real(entries, noise)


def _real(entries: Floats, noise: Floats) -> Floats:
    """Earlier tableaus leave their own rounding where this one has no terms at all."""
    return denoised(entries, noise + PRECISE_ROUNDOFF * largest(entries)[:, None])


def carried_to_columns(t: PreciseTableaus, cost_errors: Floats) -> Floats:
    """What errors in the costs of the `n` columns can do to the reduced costs."""
    errors = np.hstack([cost_errors, np.zeros(t.basic.shape)])
    return gather(errors, t.nonbasic) + transposed_times(abs(t.high), gather(errors, t.basic))
