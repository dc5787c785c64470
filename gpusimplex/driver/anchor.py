"""A common starting basis, the anchor, for members that share their matrix."""

from collections.abc import Callable

import numpy as np

from ..backends.protocol import Sizing
from ..core.arrays import Floats, Integers, to_host
from ..core.chunk import Answers, Chunk

_BOUNDS = "row_lb", "row_ub", "b_eq", "lb", "ub"
_DATA = "c", "A", "A_eq", *_BOUNDS
_SAMPLE = 256
_MOST_TRIALS, _MEMBERS_PER_TRIAL = 7, 40
_WORTHWHILE = 0.85  # of a cold start's pivots


Solver = Callable[[Chunk, Answers], None]


def find_anchor(chunk: Chunk, members: int, sizing: Sizing, solve: Solver) -> Integers | None:
    """The final basis of an average member, which on the whole is nearest to the others'.

    `chunk` is the first of `members` that share its matrix. None if a cold start is as good.
    """
    costs_vary = len(chunk.c) > 1
    if members < sizing.anchor_from or (costs_vary and sizing.cold_if_costs_vary):
        return None
    data = {name: to_host(getattr(chunk, name)[:_SAMPLE]) for name in _DATA}
    sample = chunk._replace(size=min(chunk.size, _SAMPLE), **data)
    average = chunk._replace(size=1, **{name: _average(array) for name, array in data.items()})
    basis = _solved(average, solve).basis
    bounds_vary = any(len(data[name]) > 1 for name in _BOUNDS)
    in_doubt = costs_vary and (bounds_vary or not sizing.pools)
    if in_doubt and not _saves_pivots(sample, members, basis, solve):
        return None
    return basis


def _saves_pivots(sample: Chunk, members: int, basis: Integers, solve: Solver) -> bool:
    """Costs that vary wildly can leave a member further from the average than from the origin."""
    size = min(_MOST_TRIALS, sample.size, members // _MEMBERS_PER_TRIAL)
    if size < 2:
        return True
    trial = sample.take(slice(size), size)
    hot, cold = (_solved(trial._replace(basis=start), solve).nit.sum() for start in (basis, None))
    return bool(hot <= _WORTHWHILE * cold)


def _solved(chunk: Chunk, solve: Solver) -> Answers:
    solve(chunk, answers := Answers.empty(chunk.size, chunk.m, chunk.n))
    return answers


def _average(sample: Floats) -> Floats:
    """Of the finite entries, so that one flawed member cannot spoil the start of the others."""
    if len(sample) == 1:
        return sample
    finite = np.isfinite(sample)
    with np.errstate(all="ignore"):
        mean = sample.sum(0, where=finite) / finite.sum(0)
    return np.where(finite.any(0), mean, sample[0])[None]
