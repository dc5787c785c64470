"""Chooses a basis from any list of variables, and factorises it."""

from ..host.records import Record
from ..host.sparse_records import (
    FILLED_IN,
    LOWER,
    LOWER_TRANSPOSED,
    OUT_OF_ROOM,
    SOUND,
    SWEEPS,
    UPPER,
    UPPER_TRANSPOSED,
    Active,
    Factors,
    SparseWorkspace,
)
from ..simd import WIDTH, address_of_block, span, splat, stage, step, store
from .nucleus import eliminate_nucleus
from .pivots import factors_end, record_pivot
from .singletons import eliminate_singletons
from .update import forget_updates

SMALLEST_PIVOT = 1e-10  # in a basis that is not singular
_CYCLES_PER_ROW, _CYCLES_PER_ENTRY = 80, 25


@stage
def factorise(w: SparseWorkspace, count: int, smallest_pivot: float) -> None:
    """Of the first `count` of `active.candidate`, takes as many as are independent, and gives each
    row that is left its logical. They are listed in `active.variable_at`. If the factors do not
    fit, they are those of the slack basis, and `lu.fault` says so."""
    w.lu.fault, w.factors.factor_work, w.active.smallest_pivot = SOUND, 0, smallest_pivot
    if not (eliminate_singletons(w, count) and eliminate_nucleus(w, count)):
        w.lu.fault = OUT_OF_ROOM
        eliminate_singletons(w, 0)
        for i in span(0, w.m, 1):
            w.active.row_multiplier[i] = 0.0
    for i in span(0, w.m if w.active.rank < w.m else 0, 1):
        if w.factors.position_of_row[i] < 0:
            record_pivot(w, i, w.columns + i, 1.0, (factors_end(w), factors_end(w)))
    _sort_into_sweeps(w)
    w.factors.factor_work += _CYCLES_PER_ROW * w.m + _CYCLES_PER_ENTRY * factors_end(w)
    if 0 < w.factors.most_factor_work < w.factors.factor_work:
        w.lu.fault = max(w.lu.fault, FILLED_IN)
    w.lu.owner = address_of_block(w)
    forget_updates(w.lu)


@step
def _sort_into_sweeps(w: SparseWorkspace) -> None:
    """A counting sort, by sweep and then by the position that an entry is multiplied with."""
    active, start, rows = w.active, w.factors.sweep_start, w.rows
    for key in span(0, SWEEPS * rows + WIDTH, WIDTH):
        store(start, key, splat(0))
    for p in span(0, w.m, 1):
        first, middle, last = _pending(active, p)
        start[_key(w, LOWER, p) + 2] = middle - first
        start[_key(w, UPPER_TRANSPOSED, p) + 2] = last - middle
        for t in span(first, middle, 1):
            q = active.pending_index[t] = w.factors.position_of_row[active.pending_index[t]]
            start[_key(w, LOWER_TRANSPOSED, q) + 2] += 1
        for t in span(middle, last, 1):
            q = active.position_of[active.pending_index[t]]
            if q < 0:  # its column was left out
                q, active.pending_entry[t] = p, 0.0
            active.pending_index[t] = q
            start[_key(w, UPPER, q) + 2] += 1
    entries = 0
    for key in span(2, SWEEPS * rows + 2, 1):
        entries = start[key] = entries + start[key]
    for p in span(0, w.m, 1):
        first, middle, last = _pending(active, p)
        for t in span(first, last, 1):
            q, entry = active.pending_index[t], active.pending_entry[t]
            _place(w.factors, LOWER if t < middle else UPPER_TRANSPOSED, p, q, entry)
            _place(w.factors, LOWER_TRANSPOSED if t < middle else UPPER, q, p, entry)


@step
def _pending(active: Active, p: int) -> tuple[int, int, int]:
    start = active.pending_start
    return start[2 * p], start[2 * p + 1], start[2 * p + 2]


@step
def _key(record: Record, sweep: int, p: int) -> int:
    """The odd sweeps go from the last position to the first."""
    return sweep * record.rows + (record.rows - 1 - p if sweep & 1 else p)


@step
def _place(factors: Factors, sweep: int, source: int, target: int, entry: float) -> None:
    cursor = _key(factors, sweep, source) + 1
    t = factors.sweep_start[cursor]
    factors.sweep_source[t], factors.sweep_target[t], factors.sweep_entry[t] = source, target, entry
    factors.sweep_start[cursor] = t + 1
