"""Stores what each member's status makes meaningful, and NaN for the rest."""

from math import inf, nan

from ....core.settings import INFEASIBLE, OPTIMAL, UNBOUNDED
from ..simd import (
    WIDTH,
    Pointer,
    Vec,
    fma,
    load,
    shifted,
    some,
    span,
    stage,
    step,
    store,
    store_first,
    where,
)
from ..workspace.fields import Workspace
from ..workspace.layout import emit, emit_number, per_lane_too


@stage
def write_out(w: Workspace) -> None:
    status, sense = w.status, w.sense
    optimal, infeasible, unbounded = status == OPTIMAL, status == INFEASIBLE, status == UNBOUNDED
    if some(~optimal):
        crossed = infeasible & (w.witness_direction == 0.0)
        for k in span(w.columns, w.columns + w.rows, WIDTH):
            store(w.dual, k, where(crossed, 0.0, load(w.dual, k)))
    has_point = where(optimal | unbounded, 1.0, nan)
    _finish(w.value, 0, w.columns + w.rows, has_point)
    _finish(w.dual, 0, w.columns, where(optimal, sense, has_point))
    _finish(
        w.dual, w.columns, w.columns + w.rows, where(optimal, sense, where(infeasible, 1.0, nan))
    )
    fun = where(optimal, w.fun, where(infeasible, inf, where(unbounded, -inf, nan)))
    emit_number(w, status + w.sensitive, w.out_status)
    emit_number(w, w.nit, w.out_nit)
    emit_number(w, fma(fun, sense, 0.0), w.out_fun)
    emit_vectors(w, w.value, w.dual, w.code)


def _emit_vectors_of_each(w: Workspace, value: Pointer, dual: Pointer, code: Pointer) -> None:
    m, n = w.m, w.n
    emit(w, value, n, w.out_x, n)
    emit(w, shifted(value, w.columns), m, w.out_row_activity, m)
    emit(w, dual, n, w.out_reduced_costs, n)
    emit(w, shifted(dual, w.columns), m, w.out_row_duals, m)
    emit(w, code, n, w.out_basis, n + m)
    emit(w, shifted(code, w.columns), m, shifted(w.out_basis, n), n + m)


@per_lane_too(_emit_vectors_of_each)
def emit_vectors(w: Workspace, value: Pointer, dual: Pointer, code: Pointer) -> None:
    basis, arrays = shifted(w.out_basis, w.member * (w.n + w.m)), (value, dual, code)
    _emit_together(w, arrays, 0, w.n, (w.out_x, w.out_reduced_costs), basis)
    _emit_together(
        w, arrays, w.columns, w.m, (w.out_row_activity, w.out_row_duals), shifted(basis, w.n)
    )


@step
def _emit_together(
    w: Workspace,
    arrays: tuple[Pointer, ...],
    start: int,
    length: int,
    targets: tuple[Pointer, ...],
    basis: Pointer,
) -> None:
    """In one loop, as a short member has little else to do."""
    (value, dual, code), place = arrays, w.member * length
    for k in span(0, length, WIDTH):
        store_first(targets[0], place + k, load(value, start + k), length - k)
        store_first(targets[1], place + k, load(dual, start + k), length - k)
        store_first(basis, k, load(code, start + k), length - k)


@step
def _finish(array: Pointer, start: int, stop: int, factor: Vec) -> None:
    for k in span(start, stop, WIDTH):
        store(array, k, fma(load(array, k), factor, 0.0))  # adding zero turns -0 into 0
