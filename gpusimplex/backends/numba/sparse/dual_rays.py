"""The rays that prove members infeasible: one is tried on the next member, and made sharper."""

from ....core.settings import INFEASIBLE, OPTIMAL, ROUNDING_64
from ..host.sparse_records import SparseWorkspace
from ..simd import WIDTH, Pointer, first, load, shifted, some, span, splat, stage, step, store
from ..simd.double_double import add_product
from ..steps.extract import extract
from ..steps.products import price_rows
from ..steps.progress import end_with, end_with_ray, restart
from ..steps.rays import farkas_check
from ..steps.verify import verify
from ..tableau.sparse import solve_by_slot
from ..workspace.layout import copy, denoised, every_lane, fill_with, largest_of

_MAGNIFIED = 2.0**50  # so that a solve drops none of a residual as negligible
_ROUNDS = 3
_NOISE = 1e-24  # of the largest entry


@step
def remember_ray(w: SparseWorkspace, by_row: Pointer) -> None:
    """A ray of a rounded matrix holds only near the point that it was found at."""
    copy(by_row, w.form.last_ray, w.rows)
    w.form.has_last_ray = w.controls.matrix_rounding == ROUNDING_64


@stage
def is_cut_off(w: SparseWorkspace) -> bool:
    """Whether the last ray proves that this member, which has just been started, is infeasible."""
    ray = shifted(w.answer.dual, w.columns)
    if not w.form.has_last_ray or first(w.progress.status) != OPTIMAL:
        return False
    copy(w.form.last_ray, ray, w.rows)
    fill_with(0.0, w.answer.value, w.columns)
    price_rows(w)
    if not some(farkas_check(w.controls, w.lp, w.answer)[0]):
        return False
    extract(w)
    copy(w.form.last_ray, ray, w.rows)
    end_with_ray(w.progress, every_lane(), INFEASIBLE, splat(0), splat(1.0))
    verify(w)
    if first(w.progress.status) != INFEASIBLE:
        restart(w.progress)
    return first(w.progress.status) == INFEASIBLE


@stage
def sharpen_dual_ray(w: SparseWorkspace) -> None:
    """Claims again that the member is infeasible, after its ray has failed to prove that.

    In a column without bounds, the ray's terms must cancel to their own last digits. In a large
    network they fade over many decades, so the smallest are real, and cannot be told from noise by
    their size. Refinement against residuals in double-double leaves noise that is smaller still.
    """
    form, ray = w.form, shifted(w.answer.dual, w.columns)
    fill_with(0.0, ray, w.rows)
    fill_with(0.0, form.overlap, w.rows)
    for _ in span(0, _ROUNDS, 1):
        _find_residuals(w)
        for k in span(0, solve_by_slot(w, form.overlap), 1):
            ray[form.sum_index[k]] += form.sum_entry[k] / _MAGNIFIED
    noise = _NOISE * largest_of(w, ray, w.rows)
    for i in span(0, w.rows, WIDTH):
        store(ray, i, denoised(load(ray, i), noise) * load(w.lp.inverse_scale, w.columns + i))
    end_with(w.progress, every_lane(), INFEASIBLE)


@step
def _find_residuals(w: SparseWorkspace) -> None:
    """The ray, times the basis, is to be its direction in its own row and zero in the others."""
    matrix, ray = w.sparse_matrix, shifted(w.answer.dual, w.columns)
    for slot in span(0, w.m, 1):
        variable = w.basis.basic[slot]
        own = first(w.progress.ray_direction) if slot == first(w.progress.ray_index) else 0.0
        residual = splat(own), splat(0.0)
        for t in span(matrix.column_start[variable], matrix.column_start[variable + 1], 1):
            entry, weight = splat(-matrix.column_entry[t]), splat(ray[matrix.column_row[t]])
            residual = add_product(residual, (entry, splat(0.0)), (weight, splat(0.0)))
        w.form.overlap[slot] = _MAGNIFIED * first(residual[0] + residual[1])
