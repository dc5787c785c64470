"""Takes one member through a shared model, which the average member opens."""

from ....core.settings import INFEASIBLE, INVALID_INPUT, NUMERICAL_TROUBLE, OPTIMAL, ROUNDING_64
from ..host.fields import BOUNDS_VARY, COSTS_VARY, LEARN
from ..host.model import ENTRIES, TABLEAUS
from ..simd import WIDTH, address_of, first, load, some, span, splat, stage, step, store
from ..steps.allowance import uncross
from ..steps.extract import has_ray
from ..steps.factors import own_tableau
from ..steps.install import install_basis
from ..steps.member import solve, solve_alone
from ..steps.ranging import wants_ranges, write_ranges
from ..steps.read import equilibrate, fill_windows, read_vectors
from ..steps.setup import start
from ..steps.verify import verify
from ..steps.write_out import write_out
from ..workspace.fields import Workspace
from ..workspace.layout import copy, fill_with, finite, largest_of
from .bunching import (
    earn_credit,
    read_varying_bounds,
    recall_ray,
    settle,
)
from .changes import apply_changes, find_changed_columns
from .entry import (
    UNPROVED,
    copy_basis,
    has_no_costs,
    part,
    start_from,
)
from .pool import enter, list_changed_costs, nearest
from .refine import refine
from .trial import entries_to_rank, is_on_trial, record_trial
from .vertex_map import prepare_to_settle

_REFINEMENTS = 2


@stage
def open_model(w: Workspace) -> None:
    """Of a chunk of two: the reference, and an average member whose basis becomes entry 0."""
    read_vectors(w)
    for place in span(0, 3 * w.place_stride, WIDTH):
        store(w.reference, place, load(w.cost, place))
        store(w.reference_value, place, finite(load(w.cost, place)))
    fill_with(1.0, w.ones, max(w.rows, w.columns))
    w.member, w.largest_cost = 1, first(largest_of(w, w.cost, w.columns))
    read_vectors(w)
    equilibrate(w)
    if address_of(w.given_basis):
        install_basis(w)
    else:  # the kernel with twice the digits has left it
        copy(w.shared_scaling, w.unit, 2 * w.place_stride)
        copy(part(w, 0, w.entry_tableau), w.tableau, w.rows * w.columns)
        copy_basis(w, 0)
    if first(w.status) != INVALID_INPUT:
        copy(w.unit, w.shared_scaling, 3 * w.place_stride)
        uncross(w)
        solve(w, start(w, True))
        write_out(w)
        _enter(w, OPTIMAL if first(w.status + w.sensitive) == OPTIMAL else UNPROVED)


@step
def take_member(w: Workspace, bunches: bool) -> bool:
    """Returns whether its nearest entry settled it."""
    on_trial, settled = is_on_trial(w), False
    for turn in span(0 if on_trial else 1, 2, 1):
        if on_trial:
            w.ranked = w.counts[ENTRIES] if turn else 1
        settled = _settle_or_solve(w, bunches)
        if on_trial:
            record_trial(w, turn == 0)
    if w.task == LEARN:
        w.ranked = entries_to_rank(w)
    return settled


@step
def _settle_or_solve(w: Workspace, bunches: bool) -> bool:
    fill_windows(w)
    if not w.in_model:
        copy(w.shared_scaling, w.unit, 3 * w.place_stride)
        w.in_model = 1
    entry = 0
    if bunches:
        read_varying_bounds(w)
        entry = nearest(w)
        if w.entry_status[entry] != INFEASIBLE and not wants_ranges(w):
            settled_by = settle(w, entry)
            if settled_by >= 0:
                return settled_by == entry
    _solve_member(w, entry, bunches)
    if w.limits_moved:
        read_vectors(w)
    return False


@stage
def _solve_member(w: Workspace, entry: int, bunches: bool) -> None:
    read_vectors(w)
    if w.pool_mode == COSTS_VARY:
        list_changed_costs(w)
        entry = nearest(w)
    if w.entry_status[entry] == INFEASIBLE:
        if _is_cut_off(w, entry):
            return
        entry = 0
    start_from(w, entry)
    if w.most_changed and not (find_changed_columns(w) and apply_changes(w)):
        solve_alone(w)
        return
    uncross(w)
    warm = address_of(w.given_basis) != 0
    if warm:
        install_basis(w)
    infeasible = start(w, True)
    if bunches and has_no_costs(w) and not warm:
        copy(part(w, entry, w.entry_reduced_cost), w.working_cost, w.columns)
    solve(w, infeasible)
    for _ in span(0, _REFINEMENTS, 1):
        if first(w.status) == NUMERICAL_TROUBLE and first(w.witness_direction) == 0:
            solve(w, refine(w))
    write_out(w)
    if not (warm and has_no_costs(w)):  # whose steering would be lost
        _learn(w, bunches)
    if wants_ranges(w):
        own_tableau(w)
        write_ranges(w)


@step
def _is_cut_off(w: Workspace, entry: int) -> bool:
    """Writes the member out as infeasible, if the entry's ray proves that it is."""
    if first(w.status) != OPTIMAL:
        return False
    recall_ray(w, entry)
    verify(w)
    if first(w.status) == INFEASIBLE:
        write_out(w)
        return True
    w.status = splat(float(OPTIMAL))
    return False


@step
def _learn(w: Workspace, bunches: bool) -> None:
    """Nothing from a sensitive answer: the members that it settled would not be marked."""
    if first(w.sensitive):
        return
    status = int(first(w.status))
    if status == OPTIMAL and first(w.nit) == 0 and not w.limits_moved:
        earn_credit(w)
    # A ray of a rounded matrix holds only near the point that it was found at.
    ray = bunches and some(has_ray(w, INFEASIBLE)) and w.matrix_rounding == ROUNDING_64
    ranked = bunches or w.pool_mode == COSTS_VARY
    has_room = ray or (status == OPTIMAL and w.counts[TABLEAUS] < w.pool_size)
    if w.task == LEARN and ranked and has_room and w.counts[ENTRIES] < w.most_entries:
        _enter(w, status)


@step
def _enter(w: Workspace, status: int) -> None:
    entry = enter(w, status)
    if entry >= 0 and w.pool_mode == BOUNDS_VARY:
        prepare_to_settle(w, entry)
        earn_credit(w)
