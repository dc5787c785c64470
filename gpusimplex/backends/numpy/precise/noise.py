"""How much of a tableau's row or column the rounding of the matrix could account for.

To first order an entry moves by `|w|ᵀ U |h|`, where `w` are its row's weights on the rows of the
matrix, `h` its column's on the columns, and `U` is the uncertainty of the matrix.
"""

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.settings import PRECISE_ROUNDOFF
from ....numerics.stack import denoised, largest, times, transposed_times
from ..tableau import at, gather
from .tableau import PreciseTableaus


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
