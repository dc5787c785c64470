"""The two entry points: each takes a chunk from the caller's arrays to verified answers."""

from ...core.settings import INFEASIBLE, INVALID_INPUT, OPTIMAL
from .sharing.bunching import (
    earn_credit,
    prepare_to_settle,
    read_varying_bounds,
    recall_ray,
    settle,
)
from .sharing.pool import enter, nearest, open_pool, restore, score_basis
from .simd import WIDTH, Vec, address_of, first, is_set, program, some, span, splat, step
from .steps.crash import crash, crash_gains
from .steps.extract import extract, has_ray
from .steps.read import equilibrate, read_vectors
from .steps.setup import install_basis, start
from .steps.simplex import dual_simplex, primal_simplex
from .steps.verify import verify
from .steps.write_out import write_out
from .workspace.fields import BOUNDS_VARY, MEMBER_PER_LANE, NO_POOL, ONE_MEMBER, Workspace

_open_one, _open_lanes = ONE_MEMBER.opener(), MEMBER_PER_LANE.opener()


@program
def solve_in_lanes(address: int) -> None:
    """WIDTH members at a time, each from the slack basis."""
    w = _open_lanes(address)
    _list_rows(w)
    for member in span(0, w.size, WIDTH):
        w.member = min(member, w.size - WIDTH)  # the last group overlaps the one before
        read_vectors(w)
        equilibrate(w)
        _solve(w, start(w, False))
        write_out(w)


@program
def solve_in_turn(address: int) -> None:
    """One member at a time, from any basis, and with a pool if they share matrix and basis."""
    w = _open_one(address)
    _list_rows(w)
    for member in span(0, w.size, 1):
        if is_set(w.stop):
            return
        w.member = member
        entry = 0
        if w.entry_count and _bunches(w):
            read_varying_bounds(w)
            entry = nearest(w)
            if w.entry_status[entry] != INFEASIBLE and settle(w, entry):
                continue
        read_vectors(w)
        if w.entry_count > 1 and not _bunches(w):
            entry = nearest(w)
        if w.entry_count and w.entry_status[entry] == INFEASIBLE:
            if _is_cut_off(w, entry):
                continue
            entry = 0
        _solve(w, _start_one(w, entry))
        write_out(w)
        if w.entry_count and w.pool_size > 1:
            _learn(w)


@step
def _solve(w: Workspace, infeasible: Vec) -> None:
    keep = w.entry_count < w.pool_size  # the pool may want this tableau
    if some(infeasible):
        dual_simplex(w, infeasible, keep)
    primal_simplex(w, keep)
    extract(w)
    verify(w)


@step
def _start_one(w: Workspace, entry: int) -> Vec:
    warm, opens = address_of(w.given_basis) != 0, False
    if w.entry_count:
        restore(w, entry)
    else:
        equilibrate(w)
        if warm and first(w.status) != INVALID_INPUT:
            install_basis(w)
            opens = w.pool_mode != NO_POOL
        else:
            warm = False
    if opens:
        open_pool(w)
    infeasible = start(w, warm)
    if not warm and some(infeasible) and crash_gains(w):
        infeasible = crash(w)
    if opens and w.pool_size > 1 and (_bunches(w) or not some(infeasible)):
        score_basis(w, 0)
    return infeasible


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
def _learn(w: Workspace) -> None:
    optimal = first(w.status) == OPTIMAL
    if optimal and first(w.nit) == 0:
        earn_credit(w)
    if w.entry_count < w.pool_size and (optimal or (_bunches(w) and some(has_ray(w, INFEASIBLE)))):
        entry = enter(w)
        if entry >= 0 and _bunches(w):
            prepare_to_settle(w, entry)


@step
def _bunches(w: Workspace) -> bool:
    return w.pool_mode == BOUNDS_VARY and w.pool_size > 1


@step
def _list_rows(w: Workspace) -> None:
    for i in span(0, w.m, 1):
        w.every_row[i] = w.every_row[2 * w.m - 1 - i] = i
