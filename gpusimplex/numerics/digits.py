"""The rounding that float64 data show: that they have few decimals, or few significant digits."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Floats, Integers, Mask
from ..core.settings import FEWEST_DECIMALS, MOST_LIFT, ROUNDING_64, TOL_RANGE, Controls
from ..core.sparse import Sparse
from .allowance import rounding_of, uncertainty_of
from .stack import finite, row_norms

_MOST_DECIMALS = 13  # with more, chance would make too many numbers look rounded
_POWERS = 10.0 ** np.arange(_MOST_DECIMALS + 1)
_MOST_CANCELLED, _PIECE = 1e4, 8
_BY_CHANCE = 3  # so many of the largest numbers may just happen to end in a zero
_TINY = 1e-6  # of the largest in its row: printed to a few digits, it still has many decimals


class Digits(NamedTuple):
    error: Floats  # half a unit in the last place of each number; zero where none was cut off
    absolute: Floats  # by member: the last place, beside the ordinary size of 1
    relative: Floats  # by member: the last place, beside the numbers' own size

    @property
    def precision(self) -> Floats:
        """By member: the least `tol` that covers this rounding."""
        return np.minimum(self.absolute, self.relative)


def digits_of(rows: Floats) -> Digits:
    """Of `(size, count, length)` numbers. Whole numbers are exact, and so is a row in which one
    number has all its digits. The other rows are taken to have been rounded alike."""
    size = abs(finite(rows))
    fraction = ~_has_decimals(size, 0)
    telling = fraction & (size >= _TINY * size.max(2, keepdims=True, initial=0.0))
    has_all_digits = np.zeros(size.shape, bool)
    has_all_digits[telling] = ~_has_decimals(size[telling], _finest_visible(size[telling]))
    rounded = ~has_all_digits.any(2, keepdims=True)
    if not (telling := telling & rounded).any():
        return Digits(np.zeros(rows.shape), *np.zeros((2, len(rows))))

    leading = np.floor(np.log10(size, where=size > 0, out=np.zeros(size.shape))) + 1
    decimals = np.zeros(size.shape)
    decimals[telling] = _decimals(size[telling])
    most_decimals, by_decimals = _most(decimals, telling)
    most_digits, by_digits = _most(decimals + leading, telling)
    fixed_point = by_decimals + _BY_CHANCE >= by_digits  # as "%.8f" prints them, and not "%.8g"
    largest = leading.max((1, 2), keepdims=True, where=telling, initial=-_MOST_DECIMALS)
    most_digits = np.where(fixed_point, most_decimals + largest, most_digits)
    # A tiny number with more decimals than that was not cut to them.
    is_cut = fixed_point & _has_decimals(size, most_decimals.astype(int))
    step = 10.0 ** np.where(is_cut, -most_decimals, leading - most_digits)
    step = step * (fraction & rounded & (most_decimals >= FEWEST_DECIMALS))
    ordinary = np.minimum(1.0, MOST_LIFT * size.max((1, 2)))
    absolute = np.divide(step.max((1, 2)), ordinary, where=ordinary > 0, out=0 * ordinary)
    return Digits(step / 2, absolute, 10.0 ** -most_digits[:, 0, 0] * (absolute > 0))


def sparse_errors(A: Sparse, controls: Controls) -> tuple[Sparse, Floats]:
    """`errors_of` its nonzeros, and their `Digits.precision`. A long row is read in pieces."""
    place = np.arange(len(A.values)) - A.starts[A.rows]
    piece, place = (place % _PIECE == 0).cumsum() - 1, place % _PIECE
    pieces = np.zeros((1, piece.max(initial=0) + 1, place.max(initial=0) + 1))
    pieces[0, piece, place] = A.values
    digits, size = digits_of(pieces), abs(A.values)
    own = np.where(np.rint(size) == size, 0.0, rounding_of(size, controls.matrix_rounding))
    if controls.matrix_rounding != ROUNDING_64:
        own *= _cancellation(size, row_norms(A.transposed).reshape(-1)[A.columns])
    return A.with_values(own + digits.error[0, piece, place]), digits.precision


def errors_of(A: Floats, digits: Digits, controls: Controls) -> Floats:
    """Of a matrix's entries: by their dtype, and by their `digits`."""
    if controls.matrix_rounding == ROUNDING_64:
        return uncertainty_of(A, controls) + digits.error
    return uncertainty_of(A, controls) * after_cancellation(A) + digits.error


def after_cancellation(A: Floats) -> Floats:
    """How much larger than an entry's own rounding its error may be. A small entry may be what
    is left of `1 - p`, and have the error of `p`; but not in a column of small entries."""
    return _cancellation(abs(A), abs(A).max(1, keepdims=True, initial=0.0))


def _cancellation(size: Floats, largest_in_column: Floats) -> Floats:
    operand = np.minimum(largest_in_column, 1.0)
    return np.clip(operand / np.where(size > 0, size, 1.0), 1.0, _MOST_CANCELLED)


def is_exact(A: Array, controls: Controls) -> bool:
    """Whether it has only whole numbers, in float64."""
    entries = A.values if type(A) is Sparse else A
    return controls.matrix_rounding == ROUNDING_64 and bool((np.rint(entries) == entries).all())


def is_covered(precision: Floats, tol: float) -> Mask:
    return precision <= 1.001 * tol  # 10.0 ** -7 need not be 1e-7


def curing_tol(precision: float) -> float:
    """What to advise: with room for the rounding of many terms to add up."""
    return min(float(f"{100 * precision:.0e}"), TOL_RANGE[1])


def _most(counts: Floats, telling: Mask) -> tuple[Floats, Integers]:
    """Each member's largest count, and how many of its numbers have that."""
    most = counts.max((1, 2), keepdims=True, where=telling, initial=0.0)
    return most, (telling & (counts == most)).sum((1, 2), keepdims=True)


def _has_decimals(size: Floats, count: np.ndarray | int) -> Mask:
    """But for what a subtraction from 1 leaves."""
    shifted = size * (power := _POWERS[count])
    return abs(shifted - np.rint(shifted)) <= ROUNDING_64 * np.maximum(shifted, power)


def _finest_visible(size: Floats) -> Integers:
    return (_MOST_DECIMALS - np.ceil(np.log10(np.maximum(size, 1.0)))).clip(min=0).astype(int)


def _decimals(size: Floats) -> Integers:
    counts = np.arange(1, _MOST_DECIMALS + 1)
    return counts[_has_decimals(size[:, None], counts).argmax(1)]
