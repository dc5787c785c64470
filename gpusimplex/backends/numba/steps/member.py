"""The steps in their order."""

from ..simd import Vec, address_of, some, stage
from ..workspace.fields import Workspace
from ..workspace.layout import per_lane_too
from .allowance import uncross
from .crash import crash, crash_gains
from .extract import extract
from .install import install_basis
from .ranging import wants_ranges, write_ranges
from .read import equilibrate
from .setup import start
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
    uncross(w)
    warm = address_of(w.given_basis) != 0
    if warm:
        install_basis(w)
    solve(w, start(w, True) if warm else _start_cold(w))
    write_out(w)
    if wants_ranges(w):
        write_ranges(w)


@per_lane_too(lambda w: start(w, False))  # a member small enough for lanes is too small to gain
def _start_cold(w: Workspace) -> Vec:
    infeasible = start(w, False)
    return crash(w) if some(infeasible) and crash_gains(w) else infeasible
