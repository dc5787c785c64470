"""One member of a sparse model, from its vectors to a verified answer.

The host's repair is dense, and so is slow or out of reach at these sizes. An answer that fails its
proof is therefore refined here, and then solved again from fresh factors.
"""

from ....core.settings import INFEASIBLE, INVALID_INPUT, NUMERICAL_TROUBLE, OPTIMAL
from ..host.sparse_records import FILLED_IN, NO_ROOM, OUT_OF_ROOM, SOUND, TOO_DENSE, SparseWorkspace
from ..lu.factorise import SMALLEST_PIVOT
from ..sharing.refine import refine
from ..simd import Vec, address_of, first, is_set, shifted, some, span, splat, stage, step
from ..steps.allowance import uncross
from ..steps.crash import crash, crash_gains
from ..steps.extract import extract
from ..steps.install import has_given_basis, read_statuses
from ..steps.progress import end_with, has_ray, restart
from ..steps.ranging import wants_ranges, write_ranges
from ..steps.read import read_vectors, scatter_samples
from ..steps.setup import start_warm
from ..steps.simplex import dual_simplex, primal_simplex
from ..steps.verify import verify
from ..steps.write_out import write_out
from ..tableau.edge_weights import weigh_columns, weigh_rows
from ..workspace.layout import copy, every_lane
from .dual_rays import is_cut_off, remember_ray, sharpen_dual_ray
from .start import install, install_first_basis, take_shared_start

_REFINEMENTS, _RESTARTS = 2, 4
_BOLDER = 1e-2  # times the square of the smallest pivot, after a ray that proved nothing


@step
def open_sparse_start(w: SparseWorkspace) -> None:
    """Leaves the given basis in this workspace, for members to start from."""
    read_statuses(w.call, w.basis)
    install(w, SMALLEST_PIVOT)
    if w.sparse_matrix.row_probes:
        weigh_rows(w, w.sparse_matrix.row_probes)
    if w.sparse_matrix.column_probes:
        weigh_columns(w, w.sparse_matrix.column_probes)
    w.call.out_status[0] = _status_of(w.lu.fault)


@step
def prepare_chunk(w: SparseWorkspace) -> None:
    copy(w.shared.shared_scaling, w.lp.scaling, 3 * w.variable_stride)
    if address_of(w.sparse_matrix.known_ray):
        remember_ray(w, w.sparse_matrix.known_ray)


@step
def solve_member(w: SparseWorkspace) -> None:
    _read(w)
    w.form.caution = 1.0
    infeasible = _start(w)
    for restarts in span(0, 0 if some(infeasible) and is_cut_off(w) else _RESTARTS + 1, 1):
        if restarts:
            infeasible = _start_again(w, restarts == _RESTARTS)
        _solve_and_refine(w, infeasible)
        if not _has_failed(w):
            break
    if some(has_ray(w.progress, INFEASIBLE)):
        remember_ray(w, shifted(w.answer.dual, w.columns))
    write_out(w)
    if wants_ranges(w.call):
        write_ranges(w)


@stage
def _read(w: SparseWorkspace) -> None:
    scatter_samples(w.call)
    read_vectors(w.call, w.controls, w.lp, w.progress)
    end_with(w.progress, splat(w.sparse_matrix.is_flawed != 0), INVALID_INPUT)
    uncross(w.controls, w.lp, w.progress)


@step
def _start(w: SparseWorkspace) -> Vec:
    if has_given_basis(w.call):
        read_statuses(w.call, w.basis)
        install(w, SMALLEST_PIVOT)
    elif w.sparse_matrix.origin:
        take_shared_start(w)
    else:
        install_first_basis(w)
    infeasible, is_cold = start_warm(w), not (has_given_basis(w.call) or w.sparse_matrix.origin)
    if is_cold and some(infeasible) and crash_gains(w.basis, w.progress):
        return crash(w)
    return infeasible


@step
def _start_again(w: SparseWorkspace, cold: bool) -> Vec:
    """With the bounds as they were given. In the end the basis that failed is left behind, as it
    may be one that only rounding errors led to."""
    spent = w.progress.nit
    if first(w.progress.ray_direction):
        w.form.caution *= _BOLDER
    _read(w)
    if cold:
        install_first_basis(w)
    else:
        install(w, SMALLEST_PIVOT)
    infeasible = start_warm(w)
    w.progress.nit = spent
    return infeasible


@step
def _status_of(fault: int) -> int:
    if fault == OUT_OF_ROOM:
        return NO_ROOM
    if fault == FILLED_IN:
        return TOO_DENSE
    return OPTIMAL if fault == SOUND else NUMERICAL_TROUBLE


@step
def _has_failed(w: SparseWorkspace) -> bool:
    return first(w.progress.status) == NUMERICAL_TROUBLE and not is_set(w.call.stop)


@step
def _solve_and_refine(w: SparseWorkspace, infeasible: Vec) -> None:
    for refinements in span(0, _REFINEMENTS + 1, 1):
        if refinements:
            infeasible = refine(w)
        if some(infeasible):
            dual_simplex(w, infeasible)
        primal_simplex(w)
        _conclude(w)
        if not _has_failed(w) or w.lu.fault != SOUND or first(w.progress.ray_direction):
            return


@step
def _conclude(w: SparseWorkspace) -> None:
    if w.lu.fault != SOUND and first(w.progress.status) != INVALID_INPUT:
        restart(w.progress)
        if w.form.has_pivoted:  # or else the statuses still name the basis that did not fit
            extract(w)
        w.answer.sensitive = splat(0.0)
        end_with(w.progress, every_lane(), _status_of(w.lu.fault))
        return
    extract(w)
    has_dual_ray = some(has_ray(w.progress, INFEASIBLE))
    verify(w)
    if has_dual_ray and _has_failed(w):
        sharpen_dual_ray(w)
        verify(w)
