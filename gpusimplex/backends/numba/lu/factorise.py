"""Chooses a basis from any list of variables, and factorises it."""

from ..host.sparse_records import OUT_OF_ROOM, SOUND, Factors, SparseWorkspace
from ..simd import address_of_block, span, stage, step
from .nucleus import eliminate_nucleus
from .pivots import factors_end, record_pivot
from .singletons import eliminate_singletons
from .update import forget_updates

_CYCLES_PER_ROW, _CYCLES_PER_ENTRY = 80, 25


@stage
def factorise(w: SparseWorkspace, count: int) -> None:
    """Of the first `count` of `active.candidate`, takes as many as are independent, and gives each
    row that is left its logical. They are listed in `active.variable_at`. If the factors do not
    fit, they are those of the slack basis, and `lu.fault` says so."""
    w.lu.fault, w.factors.factor_work = SOUND, 0
    if not (eliminate_singletons(w, count) and eliminate_nucleus(w, count)):
        w.lu.fault = OUT_OF_ROOM
        eliminate_singletons(w, 0)
        for i in span(0, w.m, 1):
            w.active.row_multiplier[i] = 0.0
    for i in span(0, w.m if w.active.rank < w.m else 0, 1):
        if w.factors.position_of_row[i] < 0:
            record_pivot(w, i, w.columns + i, 1.0, (factors_end(w), factors_end(w)))
    _name_positions(w)
    _cross(w.factors)
    w.factors.factor_work += _CYCLES_PER_ROW * w.m + _CYCLES_PER_ENTRY * factors_end(w)
    w.lu.owner = address_of_block(w)
    forget_updates(w.lu)


@step
def _name_positions(w: SparseWorkspace) -> None:
    """In place of rows and variables. Also counts the entries of each half of the crossed factors,
    two places on."""
    factors, index, counts = w.factors, w.factors.factor_index, w.factors.crossed_start
    for half in span(0, 2 * w.m + 2, 1):
        counts[half] = 0
    for p in span(0, w.m, 1):
        for t in span(factors.factor_start[2 * p], factors.factor_start[2 * p + 1], 1):
            index[t] = factors.position_of_row[index[t]]
            counts[2 * index[t] + 2] += 1
        for t in span(factors.factor_start[2 * p + 1], factors.factor_start[2 * p + 2], 1):
            index[t] = w.active.position_of[index[t]]
            if index[t] < 0:  # its column was left out
                index[t], factors.factor_entry[t] = p, 0.0
            counts[2 * index[t] + 3] += 1


@step
def _cross(factors: Factors) -> None:
    start = factors.crossed_start
    for half in span(2, 2 * factors.m + 2, 1):
        start[half] += start[half - 1]
    for half in span(0, 2 * factors.m, 1):
        for t in span(factors.factor_start[half], factors.factor_start[half + 1], 1):
            cursor = 2 * factors.factor_index[t] + (half & 1) + 1
            factors.crossed_index[start[cursor]] = half >> 1
            factors.crossed_entry[start[cursor]] = factors.factor_entry[t]
            start[cursor] += 1
