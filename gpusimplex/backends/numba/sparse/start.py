"""The three ways to a first tableau: the slack basis, a given one, and the shared start's."""

from ....core.settings import AT_LOWER, BASIC
from ..host.sparse_records import SOUND, SparseWorkspace
from ..host.tuning import PATIENCE
from ..lu.factorise import factorise
from ..lu.update import forget_updates
from ..simd import WIDTH, positions, shifted, span, stage, step, store
from ..tableau.edge_weights import UP_TO_DATE
from ..tableau.sparse import place_by_row
from ..workspace.fields import open_sparse
from ..workspace.layout import copy, fill_with


@step
def install_slack_basis(w: SparseWorkspace) -> None:
    fill_with(float(AT_LOWER), w.basis.basis_status, w.columns)
    fill_with(float(BASIC), shifted(w.basis.basis_status, w.columns), w.rows)
    install(w)
    w.form.row_patience = UP_TO_DATE


@stage
def install(w: SparseWorkspace) -> None:
    """The basis that `basis.basis_status` names, or as much of it as is independent."""
    count = w.form.has_pivoted = 0
    for k in span(0, w.n + w.m, 1):
        variable = w.active.candidate[count] = k if k < w.n else w.columns + k - w.n
        w.active.position_of[variable] = -1
        count += w.basis.basis_status[variable] == BASIC
    factorise(w, count)
    place_by_row(w)
    _fill_slots(w)
    fill_with(1.0, w.tableau.row_weight, w.rows)
    fill_with(1.0, w.tableau.column_weight, w.columns)
    w.form.row_patience = w.form.column_patience = PATIENCE


@step
def _fill_slots(w: SparseWorkspace) -> None:
    """A nonbasic logical takes the column of a basic structural variable."""
    basis, slot_of = w.basis, w.form.slot_of
    for k in span(0, w.columns + w.rows, WIDTH):
        store(slot_of, k, positions(k))
    copy(slot_of, basis.nonbasic, w.columns)
    copy(shifted(slot_of, w.columns), basis.basic, w.rows)
    for p in span(0, w.m, 1):
        row, variable = w.factors.row_at[p], w.active.variable_at[p]
        if variable < w.columns:
            basis.basic[row], slot_of[variable] = variable, w.columns + row
            basis.nonbasic[variable], slot_of[w.columns + row] = w.columns + row, variable


@step
def take_shared_start(w: SparseWorkspace) -> None:
    """Its factors are read where they lie."""
    origin, lu = open_sparse(w.sparse_matrix.origin), w.lu
    copy(origin.basis.basis_status, w.basis.basis_status, w.columns + w.rows)
    copy(origin.basis.basic, w.basis.basic, w.rows)
    copy(origin.basis.nonbasic, w.basis.nonbasic, w.columns)
    copy(origin.form.slot_of, w.form.slot_of, w.columns + w.rows)
    copy(origin.tableau.row_weight, w.tableau.row_weight, w.rows)
    copy(origin.tableau.column_weight, w.tableau.column_weight, w.columns)
    w.form.row_patience = origin.form.row_patience
    w.form.column_patience = origin.form.column_patience
    copy(origin.lu.inverse_pivot, lu.inverse_pivot, w.rows)
    copy(origin.lu.slot_at, lu.slot_at, w.rows)
    copy(origin.lu.position_of_slot, lu.position_of_slot, w.rows)
    lu.owner, lu.fault = w.sparse_matrix.origin, SOUND
    forget_updates(lu)
