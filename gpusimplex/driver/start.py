"""Starting bases: a common one for members that share their matrix, and the harm one can do."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask, to_host
from ..backends.protocol import Appetite
from ..chunk import Answers, Chunk
from ..settings import CANCELLATION, FAR_BOUND
from ..stack import Stack

_BOUNDS = "row_lb", "row_ub", "b_eq", "lb", "ub"
_DATA = "c", "A", "A_eq", *_BOUNDS
_SAMPLE = 256
_MOST_TRIALS, _MEMBERS_PER_TRIAL = 7, 40
_WORTHWHILE = 0.85  # of a cold start's pivots


Solver = Callable[[Chunk, Answers], None]


class Anchor(NamedTuple):
    basis: Integers
    may_drown: bool


def find_anchor(chunk: Chunk, members: int, appetite: Appetite, solve: Solver) -> Anchor | None:
    """The final basis of an average member, which on the whole is nearest to the others'.

    `chunk` is the first of `members` that share its matrix. None if a cold start is as good.
    """
    costs_vary = len(chunk.c) > 1
    if members < appetite.anchor_from or (costs_vary and appetite.cold_if_costs_vary):
        return None
    data = {name: to_host(getattr(chunk, name)[:_SAMPLE]) for name in _DATA}
    sample = chunk._replace(size=min(chunk.size, _SAMPLE), **data)
    average = chunk._replace(size=1, **{name: _average(array) for name, array in data.items()})
    basis = _solved(average, solve).basis
    bounds_vary = any(len(data[name]) > 1 for name in _BOUNDS)
    in_doubt = costs_vary and (bounds_vary or not appetite.pools)
    if in_doubt and not _saves_pivots(sample, members, basis, solve):
        return None
    bounds = _bound_sizes(average)
    return Anchor(basis, bool(((bounds >= FAR_BOUND) & (bounds < np.inf)).any()))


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


def drowned(chunk: Chunk, answers: Answers) -> Mask:
    """Of members that ended with a huge value: whose small numbers it has rounded away.

    A starting basis can leave a variable on a huge bound that the problem does not need. Such an
    answer is right for data that differ in the last digit, but a cold start finds a better one.
    """
    x, bounds = abs(answers.x), _bound_sizes(chunk)
    smallest_bound = bounds.min(1, where=bounds > 0, initial=np.inf)
    cancels = (abs(chunk.c) * x).sum(1) / CANCELLATION > abs(answers.fun)
    return cancels | (x.max(1) / FAR_BOUND > smallest_bound)


def _bound_sizes(chunk: Chunk) -> Floats:
    stack = Stack.of(chunk._replace(A=chunk.A[:1], A_eq=chunk.A_eq[:1]))
    return abs(np.hstack([stack.lower, stack.upper]))


def _average(sample: Floats) -> Floats:
    """Of the finite entries, so that one flawed member cannot spoil the start of the others."""
    if len(sample) == 1:
        return sample
    finite = np.isfinite(sample)
    with np.errstate(all="ignore"):
        mean = sample.sum(0, where=finite) / finite.sum(0)
    return np.where(finite.any(0), mean, sample[0])[None]
