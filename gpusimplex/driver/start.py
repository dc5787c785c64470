"""Starting bases: a common one for members that share their matrix, and the harm one can do."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask, to_host
from ..backends.protocol import Answers, Chunk
from ..settings import CANCELLATION, FAR_BOUND
from ..stack import Stack

_SAMPLE = 256


class Anchor(NamedTuple):
    basis: Integers
    may_drown: bool


def find_anchor(chunk: Chunk, solve: Callable[[Chunk, Answers], None]) -> Anchor:
    """The final basis of an average member, which on the whole is nearest to the others'."""
    data = (_average(to_host(array[:_SAMPLE])) for array in chunk[1:9])
    c, A, row_lb, row_ub, A_eq, b_eq, lb, ub = data
    answers = Answers.empty(1, chunk.m, chunk.n)
    solve(average := Chunk(1, c, A, row_lb, row_ub, A_eq, b_eq, lb, ub, chunk.budget), answers)
    bounds = _bound_sizes(average)
    return Anchor(answers.basis, bool(((bounds >= FAR_BOUND) & (bounds < np.inf)).any()))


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
