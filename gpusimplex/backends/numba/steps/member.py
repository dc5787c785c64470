"""The steps in their order."""

from ..host.records import Workspace
from ..simd import Vec, some, stage, step
from ..workspace.layout import per_lane_too
from .allowance import uncross
from .crash import crash, crash_gains
from .extract import extract
from .install import has_given_basis, install_basis
from .ranging import wants_ranges, write_ranges
from .read import equilibrate
from .setup import start_cold, start_warm
from .simplex import dual_simplex, primal_simplex
from .verify import verify
from .write_out import write_out


@stage
def solve(w: Workspace, infeasible: Vec) -> None:
    """From a starting tableau to a verdict."""
    if some(infeasible):
        dual_simplex(w, infeasible)
    primal_simplex(w)
    extract(w)
    verify(w)


@stage
def solve_alone(w: Workspace) -> None:
    """Once the vectors have been read: on a tableau of its own, from any basis."""
    equilibrate(w)
    uncross(w.controls, w.lp, w.progress)
    solve(w, _start_from_given_basis(w) if has_given_basis(w.call) else _start_with_crash(w))
    write_out(w)
    if wants_ranges(w.call):
        write_ranges(w)


@step
def _start_from_given_basis(w: Workspace) -> Vec:
    install_basis(w)
    return start_warm(w)


@per_lane_too(start_cold)  # a member small enough for lanes is too small to gain
def _start_with_crash(w: Workspace) -> Vec:
    infeasible = start_cold(w)
    return crash(w) if some(infeasible) and crash_gains(w.basis, w.progress) else infeasible
