"""Harris's ratio test: of the candidates that block first, within a tolerance, the largest."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers, Mask
from ...core.settings import TIE_WIDTH, Controls
from .degeneracy import choose
from .reduced_cost import Priced
from .tableau import Tableaus, at


class Blocking(NamedTuple):
    found: Mask
    slot: Integers
    gap: Floats  # that the chosen candidate had left
    max_step: Floats  # longest step that keeps every candidate within the tolerance


def primal_ratio_test(t: Tableaus, entering: Priced, controls: Controls) -> Blocking:
    rate = at(t.entries.swapaxes(1, 2), entering.slot) * entering.direction[:, None]
    gap = np.where(rate > 0, t.basic_upper - t.basic_value, t.basic_value - t.basic_lower)
    candidate = (abs(rate) > controls.pivot_tol * entering.length[:, None]) & (gap < np.inf)
    return harris(t, candidate, abs(rate), gap, t.primal_tol, t.basic)


def dual_ratio_test(t: Tableaus, leaving: Priced, controls: Controls) -> Blocking:
    """The short step, which ends at the first breakpoint."""
    candidate, rate, gap = dual_candidates(t, leaving, controls)
    return harris(t, candidate, abs(rate), gap, t.dual_tol, t.nonbasic)


def dual_candidates(
    t: Tableaus, leaving: Priced, controls: Controls
) -> tuple[Mask, Floats, Floats]:
    """With their rates, which are positive for those that would rise, and their gaps."""
    rate = at(t.entries, leaving.slot) * leaving.direction[:, None]
    candidate = abs(rate) > controls.pivot_tol * leaving.length[:, None]
    candidate &= np.where(rate > 0, t.can_rise, t.can_fall)
    return candidate, rate, np.where(rate > 0, t.working_cost, -t.working_cost)


def harris(
    t: Tableaus, candidate: Mask, rate: Floats, gap: Floats, tol: Floats, variables: Integers
) -> Blocking:
    # A candidate that has used its tolerance up already gets no more.
    room = np.maximum(gap + tol[:, None], 0.0)
    max_step = TIE_WIDTH * np.where(candidate, room / rate, np.inf).min(1, initial=np.inf)
    found, slot = choose(t, candidate & (gap <= max_step[:, None] * rate), rate, variables)
    return Blocking(found, slot, np.maximum(at(gap, slot), 0.0), max_step)
