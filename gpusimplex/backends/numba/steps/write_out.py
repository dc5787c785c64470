"""Stores what each member's status makes meaningful, and NaN for the rest."""

from math import inf, nan

from ....core.settings import INFEASIBLE, OPTIMAL, UNBOUNDED
from ..host.records import Call, Workspace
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
from ..workspace.layout import emit, emit_number, per_lane_too


@stage
def write_out(w: Workspace) -> None:
    call, progress, answer = w.call, w.progress, w.answer
    status, sense = progress.status, w.controls.sense
    optimal, infeasible, unbounded = status == OPTIMAL, status == INFEASIBLE, status == UNBOUNDED
    if some(~optimal):
        crossed = infeasible & (progress.ray_direction == 0.0)
        for k in span(w.columns, w.columns + w.rows, WIDTH):
            store(answer.dual, k, where(crossed, 0.0, load(answer.dual, k)))
    has_point = where(optimal | unbounded, 1.0, nan)
    _finish(answer.value, 0, w.columns + w.rows, has_point)
    _finish(answer.dual, 0, w.columns, where(optimal, sense, has_point))
    sign = where(optimal, sense, where(infeasible, 1.0, nan))
    _finish(answer.dual, w.columns, w.columns + w.rows, sign)
    fun = where(optimal, answer.fun, where(infeasible, inf, where(unbounded, -inf, nan)))
    emit_number(call, status + answer.sensitive, call.out_status)
    emit_number(call, progress.nit, call.out_nit)
    emit_number(call, fma(fun, sense, 0.0), call.out_fun)
    emit_vectors(call, answer.value, answer.dual, w.basis.basis_status)


def _emit_vectors_of_each(call: Call, value: Pointer, dual: Pointer, basis_status: Pointer) -> None:
    m, n = call.m, call.n
    emit(call, value, n, call.out_x, n)
    emit(call, shifted(value, call.columns), m, call.out_row_activity, m)
    emit(call, dual, n, call.out_reduced_costs, n)
    emit(call, shifted(dual, call.columns), m, call.out_row_duals, m)
    emit(call, basis_status, n, call.out_basis, n + m)
    emit(call, shifted(basis_status, call.columns), m, shifted(call.out_basis, n), n + m)


@per_lane_too(_emit_vectors_of_each)
def emit_vectors(call: Call, value: Pointer, dual: Pointer, basis_status: Pointer) -> None:
    statuses = shifted(call.out_basis, call.member * (call.n + call.m))
    arrays = value, dual, basis_status
    _emit_together(call, arrays, 0, call.n, (call.out_x, call.out_reduced_costs), statuses)
    by_row = call.out_row_activity, call.out_row_duals
    _emit_together(call, arrays, call.columns, call.m, by_row, shifted(statuses, call.n))


@step
def _emit_together(
    call: Call,
    arrays: tuple[Pointer, ...],
    start: int,
    length: int,
    targets: tuple[Pointer, ...],
    statuses: Pointer,
) -> None:
    """In one loop, as a short member has little else to do."""
    (value, dual, basis_status), place = arrays, call.member * length
    for k in span(0, length, WIDTH):
        store_first(targets[0], place + k, load(value, start + k), length - k)
        store_first(targets[1], place + k, load(dual, start + k), length - k)
        store_first(statuses, k, load(basis_status, start + k), length - k)


@step
def _finish(array: Pointer, start: int, stop: int, factor: Vec) -> None:
    for k in span(start, stop, WIDTH):
        store(array, k, fma(load(array, k), factor, 0.0))  # adding zero turns -0 into 0
