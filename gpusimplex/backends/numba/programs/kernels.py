"""The entry points: each takes a chunk from the caller's arrays to verified answers."""

from ..host.fields import SHARE
from ..host.records import Tableau
from ..precise.solve import leave_start, solve_in_double_double
from ..sharing.blocks import solve_from_shared_start
from ..sharing.members import open_shared_start
from ..simd import WIDTH, is_set, shifted, span, step
from ..sparse.members import open_sparse_start, prepare_chunk, solve_member
from ..steps.member import solve_alone
from ..steps.read import read_vectors, scatter_samples
from ..tableau.interface import start_dense
from ..workspace.fields import open_member_per_lane, open_one_member, open_sparse
from ..workspace.layout import fill_with, lanes


def solve_in_lanes(address: int) -> None:
    """WIDTH members at a time."""
    w = open_member_per_lane(address)
    _prepare(w.tableau)
    for member in span(0, w.call.size, WIDTH):
        w.call.member = min(member, w.call.size - WIDTH)  # the last group overlaps the one before
        scatter_samples(w.call)
        read_vectors(w.call, w.controls, w.lp, w.progress)
        solve_alone(w)


def solve_in_turn(address: int) -> None:
    """One member at a time: through a start that they share, or each on its own."""
    w = open_one_member(address)
    _prepare(w.tableau)
    if w.call.task == SHARE:
        open_shared_start(w)
    elif w.tableau.most_updates:
        solve_from_shared_start(w)
    else:
        while w.call.member < w.call.size and not is_set(w.call.stop):
            scatter_samples(w.call)
            read_vectors(w.call, w.controls, w.lp, w.progress)
            solve_alone(w)
            w.call.member += 1


def solve_sparsely(address: int) -> None:
    """One member at a time, by sparse factors of its basis."""
    w = open_sparse(address)
    prepare_chunk(w)
    if w.call.task == SHARE:
        open_sparse_start(w)
        return
    while w.call.member < w.call.size and not is_set(w.call.stop):
        solve_member(w)
        w.call.member += 1


def solve_precisely(address: int) -> None:
    """One member at a time, in double-double."""
    w = open_one_member(address)
    while w.call.member < w.call.size and not is_set(w.call.stop):
        solve_in_double_double(w)
        w.call.member += 1
    if w.call.task == SHARE:
        leave_start(w.shared, w.lp, w.basis, w.tableau)


@step
def _prepare(tableau: Tableau) -> None:
    start_dense(tableau)
    for i in span(0, tableau.m, 1):
        tableau.every_row[i] = i
    if lanes(tableau) == 1:  # the rows that fill up a vector
        fill_with(
            0.0,
            shifted(tableau.entries, tableau.m * tableau.columns),
            (tableau.rows - tableau.m) * tableau.columns,
        )
