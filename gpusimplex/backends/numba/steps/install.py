"""Brings a tableau to a given basis, from the slack basis or from any other."""

from ....core.settings import BASIC
from ..host.records import Basis, Call, Record, Tableau, Workspace
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    address_of,
    gather,
    is_set,
    load,
    maximum,
    positions,
    shifted,
    some,
    span,
    splat,
    stage,
    step,
    store,
    where,
)
from ..tableau.interface import read_column, read_row, scale_pivot_row, update_in_dual
from ..tableau.pivot import Pivot, pivot_at
from ..workspace.layout import first_slot, index_of, lanes
from ..workspace.slots import pick, put
from .degeneracy import NO_BID, bid, winner
from .setup import clear_statuses


@step
def has_given_basis(call: Call) -> bool:
    return address_of(call.given_basis) != 0


@stage
def install_basis(w: Workspace) -> None:
    """Pivots the wanted variables in, one by one. One that finds no sound pivot stays out.

    Leaves the basis in `basis.basis_status`.
    """
    basis, tableau = w.basis, w.tableau
    read_statuses(w.call, basis)
    wanted, is_open = w.scratch.wanted, w.scratch.is_open
    for j in span(0, w.columns, WIDTH):
        in_member = index_of(w, positions(j)) < w.n
        status = gather(basis.basis_status, load(basis.nonbasic, j))
        store(wanted, j, where(in_member & (status == BASIC), 1.0, 0.0))
    for i in span(0, w.rows, WIDTH):
        status = gather(basis.basis_status, load(basis.basic, i))
        store(is_open, i, where(status != BASIC, 1.0, 0.0))
    while not is_set(w.call.stop):
        found, column = _largest(w, wanted, wanted, w.columns, 0.0)
        if not some(found):
            return
        put(w, column, w.columns, (wanted,), (splat(0.0),))
        read_column(tableau, column)
        sound, row = _largest(w, tableau.pivot_column, is_open, w.rows, w.controls.pivot_tol)
        if some(found & sound):
            (entry,), swaps = pick(w, row, w.rows, (tableau.pivot_column,)), found & sound
            pivot = pivot_at(swaps, row, column, entry)
            put(w, pivot.row, w.rows, (is_open,), (splat(0.0),))
            swap_in(basis, tableau, pivot)


@step
def _largest(
    record: Record, values: Pointer, counts: Pointer, length: int, floor: float
) -> tuple[Vec, Vec]:
    """Whether one that counts is over `floor`, and the first slot of the largest."""
    bids = splat(NO_BID)
    for k in span(0, length, WIDTH):
        size = abs(load(values, k)) * load(counts, k)
        bids = maximum(bid(splat(False), size > floor, size, positions(k), positions(k)), bids)
    return winner(record, bids)


@step
def read_statuses(call: Call, basis: Basis) -> None:
    clear_statuses(basis)
    for member in span(0, lanes(call), 1):
        given = shifted(call.given_basis, (call.member + member) * call.basis_stride)
        basis_status = shifted(basis.basis_status, member)
        for j in span(0, call.n, 1):
            basis_status[j * lanes(call)] = given[j]
        for i in span(0, call.m, 1):
            basis_status[call.columns + i * lanes(call)] = given[call.n + i]


@stage
def swap_in(basis: Basis, tableau: Tableau, pivot: Pivot) -> None:
    """A pivot of the entries alone, by the column that has been read."""
    row = where(pivot.row >= 0, pivot.row, first_slot(basis))
    read_row(tableau, row)
    scale_pivot_row(tableau, pivot)
    (leaving,) = pick(basis, row, basis.rows, (basis.basic,))
    (entering,) = pick(basis, pivot.column, basis.columns, (basis.nonbasic,))
    put(basis, pivot.row, basis.rows, (basis.basic,), (entering,))
    put(basis, pivot.column, basis.columns, (basis.nonbasic,), (leaving,))
    update_in_dual(tableau, pivot)
