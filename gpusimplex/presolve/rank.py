"""Which rows of a matrix are combinations of the others, but for the errors of its entries."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Integers, Mask
from ..core.settings import FEWEST_DECIMALS, HIDDEN_RANK_GAP, RANK_GAP
from ..core.sparse import Sparse

_ARITHMETIC = 1e-14  # of a row's length: what the factorisation itself leaves of a zero
_GRAM_ROUNDOFF = 1e-11  # of a squared length
_DEVIATIONS = 2.0  # the sum of many errors stays under this many times their root sum of squares


class Rank(NamedTuple):
    dependent: Mask  # by row
    weights: Floats  # of such a row: those with which the rows nearly cancel, its own being 1
    inexact: Mask  # by member: whether the errors matter, as float64 would not see the dependence


def without_singletons(A: Floats, error: Floats, rows: Mask, gap: float) -> Mask:
    """A row that has a column to itself is independent, and so cannot help the others cancel.
    Taking such rows away, again and again, leaves little of a sparse matrix."""
    _, m, n = A.shape
    member, row, column = np.nonzero((A != 0) & rows[:, :, None])
    is_real = abs(A[member, row, column]) > gap * error[member, row, column]
    left = _peeled(rows.reshape(-1), member * m + row, member * n + column, is_real)
    return left.reshape(rows.shape)


def core_of(A: Sparse, rows: Mask, columns: Mask, tol: float) -> Mask:
    """The same for some rows and columns of a sparse matrix, whatever its errors may be."""
    used, size = rows[A.rows] & columns[A.columns], abs(A.values)
    coarsest = max(RANK_GAP * 10.0**-FEWEST_DECIMALS / 2, HIDDEN_RANK_GAP * tol)
    is_real = (size > coarsest) | (np.rint(size) == size)
    return _peeled(rows, A.rows[used], A.columns[used], is_real[used])


def _peeled(rows: Mask, row: Integers, column: Integers, is_real: Mask) -> Mask:
    """From the places of the rows' entries, and which of those are more than errors."""
    left = rows.copy()
    while (alone := is_real & (np.bincount(column)[column] == 1)).any():
        left[row[alone]] = False
        stays = left[row]
        row, column, is_real = row[stays], column[stays], is_real[stays]
    return left


def find_rank(A: Floats, error: Floats, rows: Mask, gap: float) -> Rank:
    """Of the given `rows`, by Gram-Schmidt with row pivoting.

    A row's certainty is the length of its residual, over what the errors could make of that. The
    most certain row is the next pivot, and rows whose certainty is under 1 are dependent; but only
    if the last pivot was `gap` times as certain. Where it falls smoothly, all rows are real.
    """
    residual, uncertainty = _with_even_errors(A * rows[:, :, None], error * rows[:, :, None])
    length, member = np.linalg.norm(residual, axis=2), np.arange(len(A))
    uncertainty = np.linalg.norm(uncertainty, axis=2) + _ARITHMETIC * length
    weights, left = np.tile(np.eye(A.shape[1]), (len(A), 1, 1)), rows.copy()
    if len(A) == 1 and rows.all() and _is_clearly_full(residual[0], uncertainty[0]):
        return Rank(~rows, weights, np.zeros(1, bool))
    least = np.full(len(A), np.inf)
    while True:
        remaining = np.sqrt(np.einsum("kij,kij->ki", residual, residual))
        certainty = np.where(left & (remaining > 0), remaining / _noise(weights, uncertainty), 0.0)
        pivot = certainty.argmax(1)
        best = certainty[member, pivot]
        if not (going := best > 1).any():
            break
        least = np.where(going, np.minimum(least, best), least)
        left[member[going], pivot[going]] = False
        overlap = np.einsum("kij,kj->ki", residual, residual[member, pivot])
        factor = np.where(left & going[:, None], overlap / remaining[member, pivot, None] ** 2, 0.0)
        residual -= factor[:, :, None] * residual[member, pivot][:, None]
        weights -= factor[:, :, None] * weights[member, pivot][:, None]
    left &= (least >= gap * best)[:, None]
    inexact = left & (remaining > _noise(weights, _ARITHMETIC * length))
    return Rank(left, weights, inexact.any(1))


def _is_clearly_full(A: Floats, uncertainty: Floats) -> bool:
    """Whether every combination of the rows is more certain than 1, by a wide margin. A Cholesky
    factorisation shows that far sooner than a Python loop over the rows."""
    gram = A @ A.T
    margin = (2 * _DEVIATIONS * uncertainty) ** 2 + _GRAM_ROUNDOFF * gram.diagonal()
    gram[np.diag_indices(len(A))] -= margin
    try:
        return bool(np.isfinite(np.linalg.cholesky(gram).diagonal()).all())
    except np.linalg.LinAlgError:
        return False


def _with_even_errors(A: Floats, error: Floats) -> tuple[Floats, Floats]:
    """A column in large units must not drown the others in its errors."""
    by_row = error.max(2, keepdims=True)
    by_column = (error / np.where(by_row > 0, by_row, 1.0)).max(1, keepdims=True)
    unit = np.where(by_column > _ARITHMETIC, by_column, 1.0)
    return A / unit, error / unit


def _noise(weights: Floats, uncertainty: Floats) -> Floats:
    terms = abs(weights) * uncertainty[:, None]
    return np.minimum(terms.sum(2), _DEVIATIONS * np.sqrt(np.einsum("kij,kij->ki", terms, terms)))
