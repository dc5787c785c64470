"""One pass in double-double, from the caller's data to verified answers."""

import numpy as np

from ....core.arrays import Floats, Integers
from ....core.chunk import Answers, Chunk
from ....core.settings import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    FAR_BOUND,
    INFEASIBLE,
    OPTIMAL,
    RAY_TILT,
    UNBOUNDED,
    Controls,
)
from ....numerics.claim import Claim, write_out
from ....numerics.condition import without_roundoff
from ....numerics.stack import Stack, finite, largest, power_of_two, transposed_times
from ....numerics.verify import cone, verify
from ...protocol import Stop
from ..tableau import gather
from .noise import column_of, row_of
from .setup import start
from .shifting import row_allowance
from .simplex import real_reduced_costs, simplex
from .tableau import PreciseTableaus, vertex_of


def solve_precisely(
    chunk: Chunk, given: Stack, answers: Answers, controls: Controls, stop: Stop
) -> None:
    cleaned = given if controls.literal else given._replace(A=without_roundoff(given))
    t = start(cleaned, chunk.basis, chunk.budget, controls, stop)
    simplex(t, controls, stop)

    vertex, (d, costs), n = vertex_of(t), real_reduced_costs(t, controls), t.n
    x = (t.by_variable(vertex.value, t.resting) * t.scale)[:, :n]
    x, duals = np.clip(x, given.lower[:, :n], given.upper[:, :n]), t.by_variable(0.0, d) / t.scale
    duals = np.where((t.status == INFEASIBLE)[:, None], _dual_ray(t), duals[:, n:])
    claim = Claim(t.status, x, duals, _primal_ray(t))
    rows = row_allowance(t, vertex, controls)
    allowance = np.hstack([costs.whole / t.scale[:, :n], rows.whole * t.scale[:, n:]])
    if cleaned.A is not given.A:  # along a ray, round-off would grow into a real number
        given = given._replace(A=np.where((t.status == OPTIMAL)[:, None, None], given.A, cleaned.A))
    write_out(answers, t.member, claim, verify(given, claim, controls, allowance), controls.sense)
    answers.basis[:], answers.nit[:] = _basis(t, d), t.nit


def _basis(t: PreciseTableaus, d: Floats) -> Integers:
    binding_side = np.where(d < 0, AT_UPPER, AT_LOWER)
    fixed = gather(t.lower == t.upper, t.nonbasic)
    return t.by_variable(
        BASIC, np.where(fixed, binding_side, gather(t.basis_status, t.nonbasic))
    ).astype(int)


def _dual_ray(t: PreciseTableaus) -> Floats:
    """The ray's row of the tableau, as an equation in all the variables."""
    row, n = np.where(t.status == INFEASIBLE, abs(t.ray_index) - 1, 0), t.n
    own = 1.0 * (np.arange(t.m) == row[:, None])
    ray = np.sign(t.ray_index[:, None]) * t.by_variable(own, -row_of(t, row))[:, n:]
    return _normalised(np.where(ray != 0, ray + _tilt(t, ray, own), 0.0) / t.scale[:, n:])


def _tilt(t: PreciseTableaus, ray: Floats, own: Floats) -> Floats:
    """Gives each basic column's zero in `A'ray` a sign, so that rounding cannot turn it towards
    a far bound."""
    lower, upper = abs(t.lower), abs(t.upper)
    far = finite(np.maximum(lower, upper)) * t.scale >= FAR_BOUND
    size = np.hstack([transposed_times(t.magnitudes, abs(ray)), 0 * ray])
    push = gather(np.where(far, RAY_TILT * size * np.sign(upper - lower), 0.0), t.basic) * (1 - own)
    return t.by_variable(0.0, -transposed_times(t.high, push))[:, t.n :]


def _primal_ray(t: PreciseTableaus) -> Floats:
    """The ray's column of the tableau."""
    column, n = np.where(t.status == UNBOUNDED, abs(t.ray_index) - 1, 0), t.n
    ray = t.by_variable(column_of(t, column), 1.0 * (np.arange(n) == column[:, None]))
    ray = np.clip(np.sign(t.ray_index[:, None]) * ray, cone(t.lower), cone(t.upper))
    return _normalised((ray * t.scale)[:, :n])


def _normalised(ray: Floats) -> Floats:
    return ray / power_of_two(largest(ray))[:, None]
