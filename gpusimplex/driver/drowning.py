"""Finds the answers that a starting basis has cost their small digits.

A warm start can leave a variable on a huge bound that the member does not need, or a variable with
a huge penalty basic at zero. The values, or the duals, are then huge and cancel. Such an answer is
right for data that differ in the last digits, so it verifies, but a cold start finds a better one.
"""

import numpy as np

from ..core.arrays import Array, Floats, Integers, Mask, namespace, on_device, to_host
from ..core.chunk import Answers, Chunk
from ..core.settings import CANCELLATION, FAR_BOUND, OPTIMAL
from ..numerics.stack import Stack, transposed_times


def suspects(chunk: Chunk, answers: Answers) -> Integers:
    """A cheap sieve over a whole chunk, which as a rule lets no member through."""
    largest_value, largest_cost = _largest(answers.x), _largest(chunk.c)
    found = to_host(abs(answers.fun)) <= largest_cost * largest_value / CANCELLATION
    if found.any():
        costs = abs(to_host(chunk.c))
        found &= largest_cost > CANCELLATION * costs.min(where=costs > 0, initial=np.inf)
    if largest_value >= FAR_BOUND:
        found |= to_host((abs(answers.x) >= FAR_BOUND).any(axis=1))
    return np.flatnonzero(found)


def drowned(chunk: Chunk, answers: Answers) -> Mask:
    stack = Stack.of(chunk)
    x, costs, fun = abs(answers.x), abs(stack.cost[:, : stack.n]), abs(answers.fun)
    value, least_bound = x.max(1), _least(abs(np.hstack([stack.lower, stack.upper])))
    cancels = (costs * x).sum(1) > CANCELLATION * fun
    by_values = (value >= FAR_BOUND) & (cancels | (value > FAR_BOUND * least_bound))
    priced = transposed_times(abs(stack.A), abs(answers.row_duals)).max(1)
    by_duals = (priced > CANCELLATION * _least(costs)) & (priced * value >= CANCELLATION * fun)
    return by_values | (by_duals & (answers.status == OPTIMAL))


def _largest(array: Array) -> float:
    """The largest magnitude that is not NaN."""
    if on_device(array):
        return float(to_host(namespace(array).where(array == array, abs(array), 0.0).max()))
    flat = array.reshape(-1)
    return float(max(np.fmax.reduce(flat, initial=0.0), -np.fmin.reduce(flat, initial=0.0)))


def _least(magnitudes: Floats) -> Floats:
    return magnitudes.min(1, where=magnitudes > 0, initial=np.inf)
