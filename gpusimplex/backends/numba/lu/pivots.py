"""How the passes of a factorisation record a pivot."""

from ..host.sparse_records import SparseWorkspace
from ..simd import step

NEGLIGIBLE = 1e-14  # in scaled units: what cancellation leaves of a zero


@step
def record_pivot(
    w: SparseWorkspace, row: int, variable: int, entry: float, ends: tuple[int, int]
) -> None:
    """Its column of L and its row of U are the last pending entries, and end at `ends`."""
    active, factors, p = w.active, w.factors, w.active.rank
    active.pending_start[2 * p + 1], active.pending_start[2 * p + 2] = ends
    factors.row_at[p], factors.position_of_row[row] = row, p
    active.variable_at[p], active.position_of[variable] = variable, p
    w.lu.inverse_pivot[p] = 1.0 / entry
    active.rank = p + 1


@step
def factors_end(w: SparseWorkspace) -> int:
    return w.active.pending_start[2 * w.active.rank]
