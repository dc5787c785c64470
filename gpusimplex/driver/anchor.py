"""A common starting basis for members that share their matrix."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Integers, to_host
from ..backends.protocol import Answers, Chunk

_SAMPLE = 256


def anchor_basis(chunk: Chunk, solve: Callable[[Chunk, Answers], None]) -> Integers:
    """The final basis of an average member, which on the whole is nearest to the others'."""
    data = (_average(to_host(array[:_SAMPLE])) for array in chunk[1:9])
    c, A, row_lb, row_ub, A_eq, b_eq, lb, ub = data
    answers = Answers.empty(1, chunk.m, chunk.n)
    solve(Chunk(1, c, A, row_lb, row_ub, A_eq, b_eq, lb, ub, chunk.budget), answers)
    return answers.basis


def _average(sample: Floats) -> Floats:
    """Of the finite entries, so that one flawed member cannot spoil the start of the others."""
    if len(sample) == 1:
        return sample
    finite = np.isfinite(sample)
    with np.errstate(all="ignore"):
        mean = sample.sum(0, where=finite) / finite.sum(0)
    return np.where(finite.any(0), mean, sample[0])[None]
