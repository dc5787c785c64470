"""Brings a tableau to a given basis, from the slack basis or from any other."""

from ....core.settings import BASIC
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    first,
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
from ..workspace.fields import Workspace
from ..workspace.layout import first_slot, index_of, lanes, only, row_entries
from ..workspace.slots import pick, put
from .degeneracy import NO_BID, bid, winner
from .exchange import exchange_in_dual, read_column, turn
from .factors import build_row, is_factored, store_turned_row
from .setup import clear_codes
from .variables import Pivot


@stage
def install_basis(w: Workspace) -> None:
    """Pivots the wanted variables in, one by one. One that finds no sound pivot stays out.

    Leaves the basis in `w.code`.
    """
    read_codes(w)
    wanted, is_open = w.gain, w.violation
    for j in span(0, w.columns, WIDTH):
        in_member = index_of(w, positions(j)) < w.n
        store(
            wanted,
            j,
            where(in_member & (gather(w.code, load(w.nonbasic, j)) == BASIC), 1.0, 0.0),
        )
    for i in span(0, w.rows, WIDTH):
        store(is_open, i, where(gather(w.code, load(w.basic, i)) != BASIC, 1.0, 0.0))
    while not is_set(w.stop):
        found, column = _largest(w, wanted, wanted, w.columns, 0.0)
        if not some(found):
            return
        put(w, column, w.columns, (wanted,), (splat(0.0),))
        read_column(w, column)
        sound, row = _largest(w, w.pivot_column, is_open, w.rows, w.pivot_tol)
        if some(found & sound):
            (entry,), swaps = pick(w, row, w.rows, (w.pivot_column,)), found & sound
            pivot = Pivot(where(swaps, row, -1), where(swaps, column, -1), only(swaps, entry))
            put(w, pivot.row, w.rows, (is_open,), (splat(0.0),))
            swap_in(w, pivot)


@step
def _largest(
    w: Workspace, values: Pointer, counts: Pointer, length: int, floor: float
) -> tuple[Vec, Vec]:
    """Whether one that counts is over `floor`, and the first slot of the largest."""
    bids = splat(NO_BID)
    for k in span(0, length, WIDTH):
        size = abs(load(values, k)) * load(counts, k)
        bids = maximum(bid(splat(False), size > floor, size, positions(k), positions(k)), bids)
    return winner(w, bids)


@step
def read_codes(w: Workspace) -> None:
    clear_codes(w)
    for member in span(0, lanes(w), 1):
        basis, code = (
            shifted(w.given_basis, (w.member + member) * w.basis_stride),
            shifted(w.code, member),
        )
        for j in span(0, w.n, 1):
            code[j * lanes(w)] = basis[j]
        for i in span(0, w.m, 1):
            code[w.columns + i * lanes(w)] = basis[w.n + i]


@stage
def swap_in(w: Workspace, pivot: Pivot) -> None:
    """A pivot of the entries alone, by the column that has been read."""
    swaps = pivot.row >= 0
    row, inverse = where(swaps, pivot.row, first_slot(w)), only(swaps, 1.0 / pivot.entry)
    if is_factored(w):
        build_row(w, first(row))
        store_turned_row(w, pivot)
    else:
        for j in span(0, w.columns, WIDTH):
            turn(w, j, row_entries(w, row, j), pivot.column, pivot.entry, inverse)
    (leaving,), (entering,) = (
        pick(w, row, w.rows, (w.basic,)),
        pick(w, pivot.column, w.columns, (w.nonbasic,)),
    )
    put(w, pivot.row, w.rows, (w.basic,), (entering,))
    put(w, pivot.column, w.columns, (w.nonbasic,), (leaving,))
    exchange_in_dual(w, pivot)
