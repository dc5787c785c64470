"""From data to a starting tableau: scale, install the basis, place the nonbasic variables."""

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.settings import (
    AT_LOWER,
    AT_UPPER,
    AT_ZERO,
    BASIC,
    COST_SHIFT,
    FAR_BOUND,
    NEGLIGIBLE_NORM,
    OPTIMAL,
    Controls,
)
from ...numerics.allowance import noise_floor
from ...numerics.stack import Stack, largest, power_of_two, times, transposed_times
from ..protocol import Stop
from .pivot import exchange
from .tableau import Tableaus, at, gather, per_member


def equilibrate(A: Floats) -> Floats:
    """Powers of two that scale each row's and column's largest entry into [1, 2)."""
    row_scale = _binade(largest(A))
    column_scale = 1 / _binade(largest((A / row_scale[:, :, None]).swapaxes(1, 2)))
    return np.hstack([column_scale, row_scale])


def start(
    stack: Stack,
    scaled: Stack,
    scale: Floats,
    basis: Integers | None,
    budget: Integers,
    controls: Controls,
    stop: Stop,
) -> Tableaus:
    size, n = len(scaled.cost), scaled.n
    entries, basic, nonbasic = install_basis(scaled.A, basis, controls.pivot_tol, stop)
    entries, basic, nonbasic = (per_member(a, size) for a in (entries, basic, nonbasic))
    basic_cost = gather(scaled.cost, basic)
    t = Tableaus(
        member=np.arange(size),
        entries=entries,
        basic=basic,
        basic_value=np.empty(basic.shape),
        basic_lower=np.empty(basic.shape),
        basic_upper=np.empty(basic.shape),
        nonbasic=nonbasic,
        nonbasic_value=np.empty((size, n)),
        nonbasic_lower=np.empty((size, n)),
        nonbasic_upper=np.empty((size, n)),
        reduced_cost=gather(scaled.cost, nonbasic) + transposed_times(entries, basic_cost),
        working_cost=np.zeros((size, n)),
        primal_tol=np.empty(size),
        dual_tol=controls.harris_tol * largest(basic_cost),
        status=np.full(size, OPTIMAL),
        ray_index=np.zeros(size, int),
        nit=np.zeros(size, int),
        budget=per_member(budget, size),
        stall=np.zeros(size, int),
        perturbations=np.full(size, controls.perturbations),
        shift_count=np.zeros(size, int),
        scale=per_member(scale, size),
        noise_floor=noise_floor(stack, scale, controls.tol),
    )
    take_bounds(t, scaled, scale, BASIC if basis is None else gather(basis, nonbasic), controls)
    return t


def take_bounds(
    t: Tableaus, scaled: Stack, scale: Floats, basis_status: Integers | int, controls: Controls
) -> None:
    """Gives a basis its bounds and values, ready for the first iteration."""
    load_bounds(t, scaled.lower, scaled.upper)
    far = FAR_BOUND / gather(scale, t.nonbasic)
    place_nonbasic(t, basis_status, far)
    compute_values(t, controls)
    make_dual_feasible(t, far, controls)


def load_bounds(t: Tableaus, lower: Floats, upper: Floats) -> None:
    t.basic_lower, t.nonbasic_lower = gather(lower, t.basic), gather(lower, t.nonbasic)
    t.basic_upper, t.nonbasic_upper = gather(upper, t.basic), gather(upper, t.nonbasic)
    t.primal_tol[:] = 0.0


def install_basis(
    A: Floats, basis: Integers | None, pivot_tol: float, stop: Stop
) -> tuple[Floats, Integers, Integers]:
    """Pivots the wanted columns in, one by one. One that finds no sound pivot stays out."""
    _, m, n = A.shape
    size = len(A) if basis is None else max(len(A), len(basis))
    entries = per_member(A, size)
    nonbasic, basic = np.hsplit(np.tile(np.arange(n + m), (size, 1)), [n])
    if basis is None or m == 0:
        return entries, basic, nonbasic
    wanted = per_member(basis == BASIC, size)
    open_rows = ~wanted[:, n:]
    for column in np.flatnonzero(wanted[:, :n].any(0)):
        if stop[0]:
            break
        candidates = abs(entries[:, :, column]) * open_rows * wanted[:, [column]]
        row = candidates.argmax(1)
        sound = at(candidates, row) > pivot_tol
        exchange(entries, basic, nonbasic, row, np.full(size, column), sound)
        open_rows[sound, row[sound]] = False
    return entries, basic, nonbasic


def place_nonbasic(t: Tableaus, basis_status: Integers | int, far: Floats) -> None:
    """On the bound that the status names, else on the one nearer zero; but on a far one only
    if the reduced cost holds it there."""
    lower, upper = t.nonbasic_lower, t.nonbasic_upper
    nearer = np.where(abs(lower) <= abs(upper), lower, upper)
    inside = np.clip(0.0, lower, upper)
    value: Floats = np.where((abs(nearer) < far) & (basis_status != AT_ZERO), nearer, inside)
    for side, bound, sign in ((AT_LOWER, lower, 1), (AT_UPPER, upper, -1)):
        held = np.isfinite(bound) & (sign * t.reduced_cost > t.dual_tol[:, None])
        value = np.where((basis_status == side) & ((abs(bound) < far) | held), bound, value)
    t.nonbasic_value = value


def compute_values(t: Tableaus, controls: Controls) -> None:
    t.basic_value = times(t.entries, t.nonbasic_value)
    magnitude = np.maximum(largest(t.basic_value), largest(t.nonbasic_value))
    t.primal_tol = np.maximum(t.primal_tol, controls.harris_tol * magnitude)


def make_dual_feasible(t: Tableaus, far: Floats, controls: Controls) -> None:
    """For members that need the dual simplex: flip what has a near bound, shift the other costs."""
    infeasible: Mask = (t.violation > t.primal_tol[:, None]).any(1)
    d = t.reduced_cost
    favoured = np.where(d > 0, t.nonbasic_lower, t.nonbasic_upper)
    flips = infeasible[:, None] & (abs(d) > t.dual_tol[:, None]) & (abs(favoured) < far)
    t.nonbasic_value = np.where(flips, favoured, t.nonbasic_value)
    compute_values(t, controls)
    wrong = np.where(d < 0, t.can_rise, t.can_fall)
    t.working_cost = np.where(t.can_rise & t.can_fall, 0.0, np.where(wrong, -COST_SHIFT * d, d))


def _binade(magnitude: Floats) -> Floats:
    return np.where(magnitude > NEGLIGIBLE_NORM, power_of_two(magnitude), 1.0)
