"""A row that is a multiple of another variable becomes bounds on that variable.

The variable is a column if the row has one entry, and otherwise a parallel row. So `2 x ≤ 6`
becomes `x ≤ 3`, and `x + y ≤ 4` with `-x - y ≤ -1` becomes `1 ≤ x + y ≤ 4`.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Floats, Integers, Mask
from ..core.settings import HALF_ULP
from ..core.sparse import Sparse
from .equalities import parallel_rows

_MOST_LAYERS = 8  # further multiples of one variable stay rows


class Layer(NamedTuple):
    """Rows whose variables all differ, and whose multiples have one sign."""

    rows: Integers
    variables: Integers  # columns; or rows, as the reduced model numbers them
    multiples: Floats


class Multiples(NamedTuple):
    A: Array  # the rows that stay
    stays: Mask
    of_columns: list[Layer]
    of_rows: list[Layer]

    @property
    def removed(self) -> dict[str, int]:
        layers = {"rows with one entry": self.of_columns, "parallel rows": self.of_rows}
        return {kind: sum(len(each.rows) for each in own) for kind, own in layers.items() if own}


def find_multiples(matrix: Array, least: int) -> Multiples | None:
    """In one matrix, with a batch axis. None unless at least so many rows can go."""
    A, m = Sparse.of(matrix), matrix.shape[1]
    counts, row = np.diff(A.starts), np.arange(m)
    single, (first, lead) = np.flatnonzero(counts == 1), (a[0] for a in parallel_rows(A))
    if len(single) + np.count_nonzero((first != row) & (counts > 1)) < least:
        return None
    # The largest of parallel rows stays, so that none is further off its bound than that one.
    order = np.lexsort((-abs(lead), first))
    largest = order[np.searchsorted(first[order], first)]
    parallel = np.flatnonzero((largest != row) & (counts > 1) & (counts == counts[largest]))
    parallel = parallel[_are_multiples(A, parallel, largest[parallel], lead)]

    of_columns = _layers(Layer(single, A.columns[A.starts[single]], lead[single]))
    of_rows = _layers(Layer(parallel, largest[parallel], lead[parallel] / lead[largest[parallel]]))
    stays = np.ones(m, bool)
    for layer in (*of_columns, *of_rows):
        stays[layer.rows] = False
    if m - stays.sum() < least or not stays.any():
        return None
    of_rows = [each._replace(variables=(stays.cumsum() - 1)[each.variables]) for each in of_rows]
    reduced = A.part(stays) if matrix is A else np.ascontiguousarray(matrix[:, stays])
    return Multiples(reduced, stays, of_columns, of_rows)


def _are_multiples(A: Sparse, rows: Integers, others: Integers, lead: Floats) -> Mask:
    """To their last bit or two. They have as many entries as the others."""
    counts = np.diff(A.starts)[rows]
    pair = np.repeat(np.arange(len(rows)), counts)
    place = np.arange(len(pair)) - (counts.cumsum() - counts)[pair]
    own, other = A.starts[rows][pair] + place, A.starts[others][pair] + place
    error = abs(A.values[own] - A.values[other] * (lead[rows] / lead[others])[pair])
    differs = (error > 4 * HALF_ULP * abs(A.values[own])) | (A.columns[own] != A.columns[other])
    return np.bincount(pair[differs], minlength=len(rows)) == 0


def _layers(found: Layer) -> list[Layer]:
    layers = []
    for has_sign in found.multiples > 0, found.multiples < 0:
        left = np.flatnonzero(has_sign)
        for _ in range(_MOST_LAYERS):
            if not left.size:
                break
            taken = np.unique(found.variables[left], return_index=True)[1]
            layers.append(Layer._make(field[left[taken]] for field in found))
            left = np.delete(left, taken)
    return layers
