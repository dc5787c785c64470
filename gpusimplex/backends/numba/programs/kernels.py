"""The entry points: each takes a chunk from the caller's arrays to verified answers."""

from ..host.fields import SHARE
from ..precise.solve import leave_start, solve_with_twice_the_digits
from ..sharing.blocks import solve_in_model
from ..sharing.members import open_model
from ..simd import WIDTH, is_set, shifted, span, step
from ..steps.factors import drop_factors
from ..steps.member import solve_alone
from ..steps.read import fill_windows, read_vectors
from ..workspace.fields import MEMBER_PER_LANE, ONE_MEMBER, Workspace
from ..workspace.layout import fill_with, lanes

_open_one, _open_lanes = ONE_MEMBER.opener(), MEMBER_PER_LANE.opener()


def solve_in_lanes(address: int) -> None:
    """WIDTH members at a time."""
    w = _open_lanes(address)
    _prepare(w)
    for member in span(0, w.size, WIDTH):
        w.member = min(member, w.size - WIDTH)  # the last group overlaps the one before
        fill_windows(w)
        read_vectors(w)
        solve_alone(w)


def solve_in_turn(address: int) -> None:
    """One member at a time: through a model that they share, or each on its own."""
    w = _open_one(address)
    _prepare(w)
    if w.task == SHARE:
        open_model(w)
    elif w.most_factors:
        solve_in_model(w)
    else:
        while w.member < w.size and not is_set(w.stop):
            fill_windows(w)
            read_vectors(w)
            solve_alone(w)
            w.member += 1


def solve_precisely(address: int) -> None:
    """One member at a time, with twice the digits."""
    w, conditioned = _open_one(address), False
    while w.member < w.size and not is_set(w.stop):
        conditioned = solve_with_twice_the_digits(w, conditioned)
        w.member += 1
    if w.task == SHARE:
        leave_start(w)


@step
def _prepare(w: Workspace) -> None:
    drop_factors(w)
    for i in span(0, w.m, 1):
        w.every_row[i] = i
    if lanes(w) == 1:  # the rows that fill up a vector
        fill_with(0.0, shifted(w.tableau, w.m * w.columns), (w.rows - w.m) * w.columns)
