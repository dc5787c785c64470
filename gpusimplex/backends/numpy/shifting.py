"""What ends a conflict between bounds that is no larger than their allowance.

The rows in the conflict all give way by the same share of their bounds. So the allowance of a small
row is never spent on what a large one would show to be a real shortfall.
"""

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.settings import MOST_SPREADS, RAY_NOISE, Controls
from ...numerics.allowance import rounding_of
from ...numerics.stack import denoised
from .reduced_cost import Priced
from .setup import compute_values
from .tableau import Tableaus, at, gather


def shift_bounds(t: Tableaus, leaving: Priced, stuck: Mask, controls: Controls) -> Mask:
    """For the `stuck` members, whose leaving variable no pivot can move. Returns who may go on."""
    m, n = t.entries.shape[1:]
    shifted = stuck & (t.shift_count < m)
    if not (k := np.flatnonzero(shifted)).size:
        return shifted
    part, row, direction = t.take(k), leaving.slot[k], leaving.direction[k, None]
    own = np.arange(m) == row[:, None]
    broken = np.where(direction > 0, part.basic_lower, part.basic_upper)
    # By slot: how far raising each bound takes the leaving variable towards its bound.
    weight = direction * np.hstack([denoised(at(part.entries, row), RAY_NOISE), -1.0 * own])
    variables = np.hstack([part.nonbasic, part.basic])
    weight = np.where(variables >= n, weight, 0.0)
    bound = np.where(weight != 0, np.hstack([part.nonbasic_value, broken]), 0.0)
    scale = gather(part.scale, variables)
    room = _room(abs(bound) * scale, gather(part.noise_floor, variables), controls) / scale
    violation = at(part.violation, row)
    alone = violation <= at(abs(weight) * room, n + row)  # then it disturbs no other row
    weight[alone, :n] = 0.0
    share = violation / (abs(weight) * room).sum(1)
    shifted[k] = fits = share <= 1

    by_column, by_row = np.hsplit(np.where(fits, share, 0.0)[:, None] * np.sign(weight) * room, [n])
    for by_slot in (part.nonbasic_value, part.nonbasic_lower, part.nonbasic_upper):
        by_slot += by_column
    for by_slot in (part.basic_lower, part.basic_upper):
        by_slot += by_row
    compute_values(part, controls)
    part.shift_count += 1 + ~alone * (m // MOST_SPREADS)
    t.put(k[fits], part.take(fits))
    return shifted


def _room(bound: Floats, noise_floor: Floats, controls: Controls) -> Floats:
    """A bound that is only noise may go altogether."""
    share = np.where(bound <= noise_floor, 2.0, controls.tol / np.maximum(bound, 1.0))
    return share.min(1, keepdims=True) * bound + rounding_of(bound, controls.row_rounding)
