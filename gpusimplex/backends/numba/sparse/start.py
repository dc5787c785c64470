"""The three ways to a first tableau: cold, from a given basis, and from the shared start."""

from ....core.settings import AT_LOWER, BASIC, FAR_BOUND, SOUND_PIVOT
from ..host.sparse_records import SOUND, SparseWorkspace
from ..host.tuning import PATIENCE
from ..lu.factorise import SMALLEST_PIVOT, factorise
from ..lu.update import forget_updates
from ..simd import WIDTH, load, positions, shifted, some, span, splat, stage, step, store, where
from ..steps.setup import clear_statuses
from ..tableau.edge_weights import UP_TO_DATE, weigh_rows
from ..tableau.sparse import place_by_row
from ..workspace.fields import open_sparse
from ..workspace.layout import copy, fill_with, largest_of

_MOST_WEIGHT = 1e14  # of a row, in a first basis that is sound


@stage
def install_first_basis(w: SparseWorkspace) -> None:
    """The slack basis, but with the columns that belong in an optimal one in place of equalities.

    One factorisation then does the work of a pivot for each of them.
    """
    if _choose_first_basis(w):
        install(w, SOUND_PIVOT)
        weigh_rows(w, 2)
        if w.lu.fault == SOUND and some(largest_of(w, w.tableau.row_weight, w.rows) < _MOST_WEIGHT):
            _leave_unweighed(w)
            clear_statuses(w.basis)
            return
    clear_statuses(w.basis)
    fill_with(float(AT_LOWER), w.basis.basis_status, w.columns)
    install(w, SMALLEST_PIVOT)
    w.form.row_patience = UP_TO_DATE
    clear_statuses(w.basis)


@step
def _choose_first_basis(w: SparseWorkspace) -> bool:
    """A column belongs in it if it is free, or if it may have either sign and costs nothing, as a
    flow does. Returns whether there is one, and an equality."""
    lp, columns, equalities = w.lp, splat(False), splat(False)
    for j in span(0, w.columns, WIDTH):
        lower, upper = load(lp.lower, j), load(lp.upper, j)
        belongs = (lower < 0.0) & (upper > 0.0) & (load(lp.cost, j) == 0.0)
        belongs |= (lower <= -FAR_BOUND) & (upper >= FAR_BOUND)
        store(w.basis.basis_status, j, where(belongs, float(BASIC), float(AT_LOWER)))
        columns |= belongs
    for k in span(w.columns, w.columns + w.rows, WIDTH):
        is_equality = (load(lp.lower, k) == load(lp.upper, k)) & (positions(k) < w.columns + w.m)
        store(w.basis.basis_status, k, where(is_equality, float(AT_LOWER), float(BASIC)))
        equalities |= is_equality
    return some(columns) and some(equalities)


@stage
def install(w: SparseWorkspace, smallest_pivot: float) -> None:
    """The basis that `basis.basis_status` names, or as much of it as is independent."""
    count = w.form.has_pivoted = 0
    for k in span(0, w.n + w.m, 1):
        variable = w.active.candidate[count] = k if k < w.n else w.columns + k - w.n
        w.active.position_of[variable] = -1
        count += w.basis.basis_status[variable] == BASIC
    factorise(w, count, smallest_pivot)
    place_by_row(w)
    _fill_slots(w)
    copy(w.basis.nonbasic, w.form.variable_in, w.columns)
    _leave_unweighed(w)


@step
def _leave_unweighed(w: SparseWorkspace) -> None:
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
    copy(origin.basis.nonbasic, w.form.variable_in, w.columns)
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
