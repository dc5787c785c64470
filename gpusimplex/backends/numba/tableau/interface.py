"""What the simplex method asks of a tableau: a row, a column, a product, a pivot and edge weights.

This is the only file that asks which form the tableau has. A member that starts from a cached basis
has the low-rank form, until it has made `most_updates` pivots. All others have the dense form, and
in the kernel with a member in each lane the low-rank form is not even compiled. The sparse form
has a kernel of its own, which compiles no other.

A pivot takes three calls: read its row and its column; `eliminate` or `scale_pivot_row`; and
`update_in_primal` or `update_in_dual`. Code that needs every entry calls `make_dense`, and may then
ask for `whole_row`. What only a member of a shared start does, such as taking a changed column,
is in low_rank.py.
"""

from ..host.records import Tableau
from ..host.sparse_records import SOUND, SparseWorkspace
from ..simd import Pointer, Vec, first, minimum, shifted, splat, stage, step
from ..workspace.layout import per_lane_too, sparse_too
from . import dense, edge_weights, low_rank, sparse
from .combination import list_all
from .pivot import DUAL, PRIMAL, CostRows, Pivot

_TRUSTED_WEIGHT = 1e4  # an estimated weight only grows


def _sparse_times(tableau: SparseWorkspace, by_column: Pointer, by_row: Pointer) -> None:
    sparse.times(tableau, by_column, by_row)


def _sparse_transposed_times(tableau: SparseWorkspace, by_row: Pointer, by_column: Pointer) -> None:
    sparse.transposed_times(tableau, by_row, by_column)


def _sparse_whole_row(w: SparseWorkspace, i: int) -> Pointer:
    sparse.read_row(w, splat(i))
    return w.tableau.pivot_row


def _sparse_update_in_primal(w: SparseWorkspace, pivot: Pivot) -> None:
    edge_weights.pivot_in_primal(w, first(pivot.row), first(pivot.column))


def _sparse_update_in_dual(w: SparseWorkspace, pivot: Pivot) -> bool:
    edge_weights.pivot_in_dual(w, first(pivot.row), first(pivot.column))
    return True


@sparse_too(lambda w: w.lu.fault == SOUND)
def is_sound(tableau: Tableau) -> bool:
    """Whether it is still that of the basis: sparse factors may prove singular, or too large."""
    return True


@sparse_too(_sparse_whole_row)
def whole_row(tableau: Tableau, i: int) -> Pointer:
    """Of a tableau that is not in the low-rank form. It lasts until the next row is read."""
    return shifted(tableau.entries, i * tableau.columns)


@per_lane_too(lambda tableau: None)
def start_dense(tableau: Tableau) -> None:
    """From here on, `tableau.entries` is the tableau."""
    tableau.is_low_rank = 0
    list_all(tableau, tableau.columns, tableau.row_vectors)
    list_all(tableau, tableau.rows, tableau.column_vectors)


@step
def start_low_rank(tableau: Tableau, base: Pointer) -> None:
    """From the cached basis at `base`, whose tableau is not copied."""
    tableau.is_low_rank = 1
    low_rank.start(tableau, base)


@stage
def make_dense(tableau: Tableau) -> None:
    if tableau.is_low_rank:
        low_rank.write_entries(tableau)
    start_dense(tableau)


@per_lane_too(dense.read_row, sparse.read_row)
def read_row(tableau: Tableau, row: Vec) -> None:
    """Into `tableau.pivot_row`, with its list in `tableau.row_vectors`."""
    if tableau.is_low_rank:
        low_rank.read_row(tableau, first(row), tableau.pivot_row)
    else:
        dense.read_row(tableau, row)


@per_lane_too(dense.read_column, sparse.read_column)
def read_column(tableau: Tableau, column: Vec) -> None:
    """Into `tableau.pivot_column`, with its list in `tableau.column_vectors`."""
    if tableau.is_low_rank:
        low_rank.read_column(tableau, first(column))
    else:
        dense.read_column(tableau, column)


@sparse_too(_sparse_times)
def times(tableau: Tableau, by_column: Pointer, by_row: Pointer) -> None:
    """`by_row = tableau @ by_column`."""
    if tableau.is_low_rank:
        low_rank.times(tableau, by_column, by_row, (tableau.zeros, tableau.zeros))
    else:
        dense.times(tableau, by_column, by_row)


@sparse_too(lambda w: 0)
def columns_per_product(tableau: Tableau) -> int:
    """About how many calls of `read_column` cost as much as one of `times`."""
    return 3 if tableau.is_low_rank else 1 + tableau.columns // 16


@per_lane_too(dense.times, _sparse_times)
def times_values(tableau: Tableau, by_column: Pointer, by_row: Pointer) -> None:
    """`times` for the nonbasic values, most of which a cached basis has multiplied already."""
    if tableau.is_low_rank:
        low_rank.times(tableau, by_column, by_row, low_rank.known_values(tableau))
    else:
        dense.times(tableau, by_column, by_row)


@sparse_too(_sparse_transposed_times)
def transposed_times(tableau: Tableau, by_row: Pointer, by_column: Pointer) -> None:
    """`by_column = by_row @ tableau`."""
    if tableau.is_low_rank:
        low_rank.transposed_times(tableau, by_row, by_column, (tableau.zeros, tableau.zeros))
    else:
        dense.transposed_times(tableau, by_row, by_column)


@per_lane_too(dense.transposed_times, _sparse_transposed_times)
def transposed_times_costs(tableau: Tableau, by_row: Pointer, by_column: Pointer) -> None:
    """`transposed_times` for the basic costs, likewise."""
    if tableau.is_low_rank:
        low_rank.transposed_times(tableau, by_row, by_column, low_rank.known_prices(tableau))
    else:
        dense.transposed_times(tableau, by_row, by_column)


@per_lane_too(dense.scale_pivot_row)
def scale_pivot_row(tableau: Tableau, pivot: Pivot) -> None:
    """Solves the row that has been read for the entering variable."""
    if tableau.is_low_rank:
        low_rank.scale_pivot_row(tableau, first(pivot.column), first(pivot.entry))
    else:
        dense.scale_pivot_row(tableau, pivot)


@per_lane_too(dense.eliminate, sparse.eliminate)
def eliminate(tableau: Tableau, pivot: Pivot, cost_rows: CostRows) -> None:
    """`scale_pivot_row`, which also takes the entering variable out of the reduced costs."""
    if tableau.is_low_rank:
        low_rank.eliminate(tableau, pivot, cost_rows)
    else:
        dense.eliminate(tableau, pivot, cost_rows)


@per_lane_too(dense.update_in_primal, _sparse_update_in_primal)
def update_in_primal(tableau: Tableau, pivot: Pivot) -> None:
    """The rank-1 update, which leaves the columns weighed."""
    if tableau.is_low_rank:
        if not _update_low_rank(tableau, pivot, PRIMAL):
            dense.weigh_columns(tableau)
    else:
        dense.update_in_primal(tableau, pivot)


@per_lane_too(dense.update_in_dual, _sparse_update_in_dual)
def update_in_dual(tableau: Tableau, pivot: Pivot) -> bool:
    """The rank-1 update. Returns whether it has left the rows weighed."""
    if tableau.is_low_rank:
        return _update_low_rank(tableau, pivot, DUAL)
    return dense.update_in_dual(tableau, pivot)


@step
def _update_low_rank(tableau: Tableau, pivot: Pivot, phase: int) -> bool:
    """Returns whether the tableau still has that form."""
    low_rank.update(tableau, first(pivot.row), first(pivot.column), first(pivot.entry), phase)
    if tableau.update_count == tableau.most_updates:
        make_dense(tableau)
    return tableau.is_low_rank != 0


@per_lane_too(dense.weigh_columns, lambda w: None)
def weigh_columns(tableau: Tableau) -> None:
    """Before the primal simplex. The low-rank form has the weights of its base, as estimates."""
    if not tableau.is_low_rank:
        dense.weigh_columns(tableau)


@per_lane_too(dense.weigh_rows, lambda w, wanted: None)
def weigh_rows(tableau: Tableau, wanted: Pointer) -> None:
    """At least those in which `wanted` is not negative."""
    if not tableau.is_low_rank:
        dense.weigh_rows(tableau, wanted)


@per_lane_too(
    lambda tableau, weight: weight,
    lambda w, weight: w.form.caution * minimum(weight, _TRUSTED_WEIGHT),
)
def trusted_weight(tableau: Tableau, weight: Vec) -> Vec:
    """As much of an edge's weight as may be held against a small pivot."""
    return minimum(weight, _TRUSTED_WEIGHT) if tableau.is_low_rank else weight
