"""One member in double-double, from the caller's arrays to a verified answer."""

from math import inf

from ....core.settings import AT_LOWER, AT_UPPER, BASIC, FAR_BOUND, INFEASIBLE, OPTIMAL, RAY_TILT
from ..host.records import Basis, Lp, Precise, SharedStart, Tableau, Workspace
from ..sharing.cached_basis import cached_basis, store_slots
from ..simd import (
    WIDTH,
    Pointer,
    address_of,
    first,
    load,
    maximum,
    shifted,
    span,
    stage,
    step,
    store,
    where,
)
from ..steps.extract import cone
from ..steps.read import binade_of, find_matrix, read_vectors
from ..steps.verify import verify
from ..steps.write_out import write_out
from ..workspace.layout import clip, copy, fill_with, largest_of
from .condition import condition
from .noise import find_real_reduced_costs, read_real_column, read_real_row
from .setup import start_precisely
from .shifting import find_row_allowance
from .simplex import precise_simplex
from .tableau import add_transposed_magnitudes, by_variable


@stage
def solve_in_double_double(w: Workspace) -> None:
    read_vectors(w.call, w.controls, w.lp, w.progress)
    if not w.precise.is_conditioned:
        w.precise.is_conditioned = condition(w) and w.call.A_stride + w.call.A_eq_stride == 0
    start_precisely(w)
    precise_simplex(w)
    _extract(w)
    if first(w.progress.ray_direction):
        _take_ray(w)
    verify(w)
    find_matrix(w.call, w.lp)
    write_out(w)


@step
def _extract(w: Workspace) -> None:
    """Fills the basis statuses, `lp.allowance`, and the answer's `x` and row duals."""
    lp, basis, answer = w.lp, w.basis, w.answer
    if first(w.progress.status) != OPTIMAL:
        find_real_reduced_costs(w)
    find_row_allowance(w.controls, lp, basis, w.precise)
    by_variable(basis, w.zeros, basis.reduced_cost, answer.dual)
    for k in span(0, w.columns + w.rows, WIDTH):
        lower, upper, d = load(lp.lower, k), load(lp.upper, k), load(answer.dual, k)
        binding_side = where(d < 0.0, float(AT_UPPER), float(AT_LOWER))
        status = where(lower == upper, binding_side, load(basis.basis_status, k))
        store(basis.basis_status, k, status)
        store(answer.value, k, clip(load(w.precise.point, k) * load(lp.scale, k), lower, upper))
        store(answer.dual, k, d * load(lp.inverse_scale, k))
    for i in span(0, w.rows, 1):
        basis.basis_status[basis.basic[i]] = BASIC


@step
def _take_ray(w: Workspace) -> None:
    """Along a ray, round-off would grow into a real number, so its proof is for the matrix that
    was solved. That takes the place of the low digits."""
    lp, progress, precise = w.lp, w.progress, w.precise
    slot, direction = first(progress.ray_index), first(progress.ray_direction)
    if first(progress.status) == INFEASIBLE:
        read_real_row(w.basis, w.tableau, precise, w.terms, slot, -direction)
        _tilt(w, slot)
        _unscale(precise, w.columns, w.columns + w.rows, lp.inverse_scale, w.answer.dual)
    else:
        read_real_column(w.basis, w.tableau, precise, slot, direction)
        for j in span(0, w.columns, WIDTH):
            ray = clip(load(precise.weight, j), cone(load(lp.lower, j)), cone(load(lp.upper, j)))
            store(precise.weight, j, ray)
        _unscale(precise, 0, w.columns, lp.scale, w.answer.ray)
    for i in span(0, w.m, 1):
        lp.source_row[i] = address_of(shifted(precise.solved_matrix, i * w.columns))
        for j in span(0, w.columns, WIDTH):
            k = i * w.columns + j
            entries = load(precise.balanced, k) * (
                load(lp.inverse_scale, j) * lp.scale[w.columns + i]
            )
            store(precise.solved_matrix, k, entries)


@step
def _tilt(w: Workspace, row: int) -> None:
    """Gives each basic column's zero in `A'ray` a sign, so that rounding cannot turn it towards
    a far bound."""
    precise = w.precise
    fill_with(0.0, precise.error, w.columns)
    row_weights = shifted(precise.weight, w.columns)
    add_transposed_magnitudes(w.terms, precise.balanced, row_weights, precise.error)
    for i in span(0, w.m, 1):
        k = w.basis.basic[i]
        lower, upper = abs(w.lp.lower[k]), abs(w.lp.upper[k])
        if k < w.columns and i != row and lower != upper and FAR_BOUND <= max(lower, upper) < inf:
            push = RAY_TILT * precise.error[k] * (1.0 if upper > lower else -1.0)
            for j in span(0, w.n, 1):
                if w.tableau.pivot_row[j] != 0:
                    entry = w.tableau.entries[i * w.columns + j]
                    precise.weight[w.basis.nonbasic[j]] -= push * entry


@step
def _unscale(precise: Precise, start: int, stop: int, scales: Pointer, ray: Pointer) -> None:
    """From `precise.weight`, to a length of about 1."""
    for k in span(start, stop, WIDTH):
        store(ray, k, load(precise.weight, k) * load(scales, k))
    _, shrink = binade_of(largest_of(precise, shifted(ray, start), stop - start))
    for k in span(start, stop, WIDTH):
        store(ray, k, load(ray, k) * shrink)


@stage
def leave_start(shared: SharedStart, lp: Lp, basis: Basis, tableau: Tableau) -> None:
    """Hands the last member's tableau to a shared start, in float64.

    The variables whose terms cancel are basic in it, and each is scaled to suit its row. What
    is left is well conditioned, so the start's members need no more than float64.
    """
    for i in span(0, lp.m, 1):
        row, k = shifted(tableau.entries, i * lp.columns), basis.basic[i]
        grow, shrink = binade_of(maximum(largest_of(lp, row, lp.columns), 1.0))
        if k < lp.columns:
            lp.scale[k] *= first(grow)
            lp.inverse_scale[k] *= first(shrink)
            for j in span(0, lp.columns, WIDTH):
                store(row, j, load(row, j) * shrink)
    copy(lp.scaling, shared.shared_scaling, 2 * lp.variable_stride)
    copy(tableau.entries, cached_basis(shared, 0).tableau, lp.rows * lp.columns)
    store_slots(basis, cached_basis(shared, 0))
