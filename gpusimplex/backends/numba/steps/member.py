"""The steps in their order."""

from ....core.settings import INVALID_INPUT
from ..simd import Vec, address_of, first, some, stage
from ..workspace.fields import Workspace
from .allowance import uncross
from .crash import crash, crash_gains
from .extract import extract
from .read import equilibrate
from .setup import install_basis, start
from .simplex import dual_simplex, primal_simplex
from .verify import verify
from .write_out import write_out


@stage
def solve(w: Workspace, infeasible: Vec, keep: bool) -> None:
    """From a starting tableau to a verdict. Unless told to `keep` it, the tableau ends stale."""
    if some(infeasible):
        dual_simplex(w, infeasible, keep)
    primal_simplex(w, keep)
    extract(w)
    verify(w)


@stage
def solve_alone(w: Workspace) -> None:
    """For ONE_MEMBER whose vectors have been read: on a tableau of its own, from any basis."""
    equilibrate(w)
    uncross(w)
    warm = address_of(w.given_basis) != 0 and first(w.status) != INVALID_INPUT
    if warm:
        install_basis(w)
    infeasible = start(w, warm)
    if not warm and some(infeasible) and crash_gains(w):
        infeasible = crash(w)
    solve(w, infeasible, False)
    write_out(w)
