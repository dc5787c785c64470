"""Members that stand for a batch: the first few, their mean, and those that teach a start."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.arrays import Floats, Integers, as_float64, to_host
from ..core.chunk import Chunk
from ..core.settings import AT_LOWER, AT_UPPER, BASIC
from ..core.varied import whole
from ..numerics.stack import Stack, transposed_times
from .costs import PREVAILING, SAMPLE, USUAL

_VECTORS = "c", "row_lb", "row_ub", "b_eq", "lb", "ub"
_MATRICES = "A", "A_eq"


def sample_of(chunk: Chunk) -> Chunk:
    """On the host, and without its bases."""
    arrays = (as_float64(to_host(array)) for array in chunk.first(SAMPLE)[1:-1])
    return Chunk(min(chunk.size, SAMPLE), *arrays)


def with_unknown_member(sample: Chunk, fields: Iterable[str]) -> Chunk:
    """With one more member, in which `fields` are NaN: so that a start expects them to vary in
    every place, whatever the first call shows."""
    arrays: dict[str, Any] = {}
    size = sample.size
    for name in (*_VECTORS, *_MATRICES):
        array, unknown = getattr(sample, name), name in fields and name in _VECTORS
        if unknown or len(array) > 1:
            array = whole(array[:3] if name in _MATRICES else array)
            last = np.full(array[:1].shape, np.nan) if unknown else array[-1:]
            arrays[name] = np.concatenate([np.broadcast_to(array, (size, *array.shape[1:])), last])
    return sample._replace(size=size + 1, **arrays)


def representatives(sample: Chunk) -> tuple[Chunk, Chunk]:
    """The mean scenario and the reference. Both have the usual matrix."""
    matrices: dict[str, Any] = {
        name: _majority(whole(getattr(sample.first(3), name))) for name in _MATRICES
    }
    pairs = {name: _mean_and_usual(whole(getattr(sample, name))) for name in _VECTORS}
    mean: dict[str, Any] = {name: pair[0] for name, pair in pairs.items()}
    reference: dict[str, Any] = {name: pair[1] for name, pair in pairs.items()}
    one = sample._replace(size=1, **matrices)
    return one._replace(**mean), one._replace(**reference)


def nearly_shares_matrix(chunk: Chunk, most_changed: int) -> bool:
    """Whether the first members differ from each other in at most so many columns."""
    if not most_changed or chunk.size < 3:
        return False
    own = [whole(matrix[:3]) for matrix in (chunk.A, chunk.A_eq) if len(matrix) > 1]
    changed = [sum((matrix[k] != matrix[k + 1]).any(0) for matrix in own) for k in (0, 1)]
    return bool(min(map(np.count_nonzero, changed)) <= most_changed)


def members_ending_in(bases: Integers, mean: Chunk, costs_vary: bool, sense: float) -> Chunk:
    """Members like the mean scenario, one for each basis, which is optimal for it or nearly."""
    stack = Stack.of(mean._replace(size=len(bases)), sense)
    if costs_vary:
        prices = 1.0 * (bases == AT_LOWER) - (bases == AT_UPPER)
        c = prices[:, : stack.n] + transposed_times(stack.A, prices[:, stack.n :])
        return mean._replace(size=len(bases), c=sense * c, basis=bases)
    lower = np.where(bases == BASIC, -np.inf, stack.lower)
    chunk = stack._replace(lower=lower, upper=np.where(bases == BASIC, np.inf, stack.upper))
    return chunk.chunk(mean.budget)._replace(c=mean.c, basis=bases)


def _majority(sample: Floats) -> Floats:
    """Of the first three, in each place."""
    if len(sample) < 3:
        return sample if len(sample) == 1 else sample[:1]
    return np.where(sample[0] == sample[1], sample[0], sample[2])[None]


def _mean_and_usual(sample: Floats) -> tuple[Floats, Floats]:
    """The mean is of the finite entries, so that one flawed member cannot spoil the start of the
    others; and where a few members depart from one value, it is that value."""
    if len(sample) == 1:
        return sample, sample
    finite, usual = np.isfinite(sample), _majority(sample)
    share = (sample == usual).mean(0)
    with np.errstate(all="ignore"):
        mean = sample.sum(0, where=finite) / finite.sum(0)
    mean = np.where(
        finite.any(0) & (share < PREVAILING), mean, np.where(np.isnan(usual), 0.0, usual)
    )
    return mean, np.where(np.where(np.isfinite(usual), share >= USUAL, share == 1), usual, 0.0)
