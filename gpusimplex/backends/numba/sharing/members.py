"""Takes one member through a shared start, which the mean scenario opens."""

from ....core.settings import INFEASIBLE, INVALID_INPUT, NUMERICAL_TROUBLE, OPTIMAL, ROUNDING_64
from ..host.fields import BOUNDS_VARY, COSTS_VARY, LEARN
from ..host.records import CACHED, PIVOTS_FROM_MEAN, PIVOTS_FROM_POOL, TABLEAUS, Workspace
from ..simd import WIDTH, first, load, some, span, stage, step, store
from ..steps.allowance import uncross
from ..steps.install import has_given_basis, install_basis
from ..steps.member import solve, solve_alone
from ..steps.progress import has_ray, restart
from ..steps.ranging import wants_ranges, write_ranges
from ..steps.read import equilibrate, read_vectors, scatter_samples
from ..steps.setup import start_warm
from ..steps.verify import verify
from ..steps.write_out import write_out
from ..tableau.interface import make_dense
from ..workspace.layout import copy, fill_with, finite, largest_of
from .bunching import bunch, count_hit, read_varying_bounds, recall_ray
from .cached_basis import UNPROVED, cached_basis, has_no_costs, load_slots, start_from
from .changes import apply_changes, find_changed_columns
from .pool import cache, list_changed_costs, nearest
from .refine import refine
from .trial import bases_to_rank, is_on_trial, record_trial
from .vertex_map import prepare_to_bunch

_REFINEMENTS = 2


@stage
def open_shared_start(w: Workspace) -> None:
    """Of a chunk of two: the reference, and the mean scenario, whose basis is cached first."""
    shared, lp = w.shared, w.lp
    read_vectors(w.call, w.controls, lp, w.progress)
    for place in span(0, 3 * w.variable_stride, WIDTH):
        store(shared.reference, place, load(lp.data, place))
        store(shared.reference_value, place, finite(load(lp.data, place)))
    fill_with(1.0, w.ones, max(w.rows, w.columns))
    w.call.member, w.search.largest_cost = 1, first(largest_of(w, lp.cost, w.columns))
    read_vectors(w.call, w.controls, lp, w.progress)
    equilibrate(w)
    if has_given_basis(w.call):
        install_basis(w)
    else:  # the double-double kernel has left it
        copy(shared.shared_scaling, lp.scaling, 2 * w.variable_stride)
        copy(cached_basis(shared, 0).tableau, w.tableau.entries, w.rows * w.columns)
        load_slots(w.basis, cached_basis(shared, 0))
    if first(w.progress.status) != INVALID_INPUT:
        copy(lp.scaling, shared.shared_scaling, 3 * w.variable_stride)
        uncross(w.controls, lp, w.progress)
        solve(w, start_warm(w))
        write_out(w)
        _cache(w, OPTIMAL if first(w.progress.status + w.answer.sensitive) == OPTIMAL else UNPROVED)


@step
def take_member(w: Workspace) -> bool:
    """Returns whether it was bunched by its nearest cached basis."""
    on_trial, bunched = is_on_trial(w.call, w.shared), False
    for attempt in span(0 if on_trial else 1, 2, 1):
        if on_trial:
            w.search.ranked = w.shared.counts[CACHED] if attempt else 1
        bunched = _bunch_or_solve(w)
        if on_trial:
            record_trial(w.call, w.shared, PIVOTS_FROM_POOL if attempt else PIVOTS_FROM_MEAN)
    if w.call.task == LEARN:
        w.search.ranked = bases_to_rank(w.call, w.shared)
    return bunched


@step
def _bunch_or_solve(w: Workspace) -> bool:
    lp = w.lp
    scatter_samples(w.call)
    if not lp.shares_matrix:
        copy(w.shared.shared_scaling, lp.scaling, 3 * w.variable_stride)
        lp.shares_matrix = 1
    index = 0
    if w.search.bunches:
        read_varying_bounds(w.call, w.shared, w.search, lp)
        index = nearest(w.shared, w.search)
        if w.shared.cached_status[index] != INFEASIBLE and not wants_ranges(w.call):
            bunched_by = bunch(w, index)
            if bunched_by >= 0:
                return bunched_by == index
    _solve_member(w, index)
    if lp.bounds_moved:
        read_vectors(w.call, w.controls, lp, w.progress)
    return False


@stage
def _solve_member(w: Workspace, index: int) -> None:
    read_vectors(w.call, w.controls, w.lp, w.progress)
    if w.shared.pool_mode == COSTS_VARY:
        list_changed_costs(w.shared, w.search, w.lp)
        index = nearest(w.shared, w.search)
    if w.shared.cached_status[index] == INFEASIBLE:
        if _is_cut_off(w, index):
            return
        index = 0
    start_from(w.shared, w.basis, w.tableau, index)
    if w.lp.most_changed and not (find_changed_columns(w) and apply_changes(w)):
        solve_alone(w)
        return
    uncross(w.controls, w.lp, w.progress)
    warm = has_given_basis(w.call)
    if warm:
        install_basis(w)
    infeasible = start_warm(w)
    if w.search.bunches and has_no_costs(w.shared, w.search) and not warm:
        copy(cached_basis(w.shared, index).reduced_cost, w.basis.working_cost, w.columns)
    solve(w, infeasible)
    for _ in span(0, _REFINEMENTS, 1):
        if first(w.progress.status) == NUMERICAL_TROUBLE and first(w.progress.ray_direction) == 0:
            solve(w, refine(w))
    write_out(w)
    if not (warm and has_no_costs(w.shared, w.search)):  # whose steering would be lost
        _learn(w)
    if wants_ranges(w.call):
        make_dense(w.tableau)
        write_ranges(w)


@step
def _is_cut_off(w: Workspace, index: int) -> bool:
    """Writes the member out as infeasible, if the cached ray proves that it is."""
    if first(w.progress.status) != OPTIMAL:
        return False
    recall_ray(w.basis, w.progress, w.answer, cached_basis(w.shared, index))
    verify(w)
    if first(w.progress.status) == INFEASIBLE:
        write_out(w)
        return True
    restart(w.progress)
    return False


@step
def _learn(w: Workspace) -> None:
    """Nothing from a sensitive answer: the members that it bunched would not be marked."""
    shared = w.shared
    if first(w.answer.sensitive):
        return
    status = int(first(w.progress.status))
    if status == OPTIMAL and first(w.progress.nit) == 0 and not w.lp.bounds_moved:
        count_hit(w.search)
    # A ray of a rounded matrix holds only near the point that it was found at.
    unrounded = w.controls.matrix_rounding == ROUNDING_64
    ray = w.search.bunches and some(has_ray(w.progress, INFEASIBLE)) and unrounded
    ranked = w.search.bunches or shared.pool_mode == COSTS_VARY
    has_room = ray or (status == OPTIMAL and shared.counts[TABLEAUS] < shared.pool_size)
    if w.call.task == LEARN and ranked and has_room and shared.counts[CACHED] < shared.most_cached:
        _cache(w, status)


@step
def _cache(w: Workspace, status: int) -> None:
    index = cache(w, status)
    if index >= 0 and w.shared.pool_mode == BOUNDS_VARY:
        prepare_to_bunch(w, index)
        count_hit(w.search)
