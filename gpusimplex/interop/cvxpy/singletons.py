"""Turns rows such as `x >= 0` into bounds, which cost the simplex method nothing."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Integers
from .reading import Form


class Moved(NamedTuple):
    """Where each of CVXPY's rows went."""

    side: Integers  # 0 if it is still a row, 1 if a lower bound, -1 if an upper bound
    place: Integers  # its row or its column


def with_bounds(form: Form) -> tuple[Form, Any, Any, Moved]:
    """The form with fewer rows, then `lb` and `ub` as maps like its arrays.

    A constraint stays a row if a draw could make it cross the other bound, as a row tolerates
    rounding. A variable's attributes are bounds in any case.
    """
    (m, width), n = form.b.shape, form.c.shape[0]
    row, column = np.divmod(form.A.row, n)
    alone = (np.bincount(row, minlength=m)[row] == 1) & (row >= form.equalities)
    terms = np.flatnonzero(alone & (form.A.col == width - 1) & (abs(form.A.data) == 1))
    stated = np.zeros(m, bool)
    for rows in form.rows.values():
        stated[rows] = True
    # Each side counts as an upper bound does: `-x <= -lb`. NaN hangs on Parameters.
    b = np.where(abs(form.b[:, :-1]).sum(axis=1) > 0, np.nan, form.b[:, -1:].toarray()[:, 0])
    b = np.append(b, np.inf)
    source = {1: np.full(n, m), -1: np.full(n, m)}  # rows; the one after the last is no bound
    moved = Moved(np.zeros(m, int), np.zeros(m, int))
    for term in terms[np.lexsort((np.isnan(b[row[terms]]), stated[row[terms]]))]:
        i, j, side = row[term], column[term], -int(form.A.data[term])
        other = b[source[-side][j]]
        if source[side][j] == m and (not stated[i] or other == np.inf or b[i] >= -other):
            source[side][j], moved.side[i], moved.place[i] = i, side, j
    kept = np.flatnonzero(moved.side == 0)
    moved.place[kept] = np.arange(len(kept))
    stays = moved.side[row] == 0
    where = (moved.place[row] * n + column)[stays], form.A.col[stays]
    A = sparse.coo_array((form.A.data[stays], where), (len(kept) * n, width))
    bounds = and_no_bound(form.b)
    return form._replace(A=A, b=form.b[kept]), -bounds[source[1]], bounds[source[-1]], moved


def and_no_bound(bounds: Any) -> Any:
    """With one more entry, which is infinite."""
    width = bounds.shape[1]
    return sparse.vstack([bounds, sparse.csr_array(([np.inf], ([0], [width - 1])))], "csr")
