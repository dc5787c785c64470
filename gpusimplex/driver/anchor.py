"""A common start for members that share their matrix: the anchor, an average member's basis."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..backends.protocol import Backend, Family, SharedStart, SharingBackend, Sizing, Stop
from ..core.arrays import Floats, Integers, to_host
from ..core.chunk import Answers, Chunk
from ..core.settings import Controls

_VECTORS = "c", "row_lb", "row_ub", "b_eq", "lb", "ub"
_MATRICES = "A", "A_eq"
SAMPLE = 256
_USUAL, _PREVAILING = 1 / 2, 3 / 4  # shares of the sample that have one value in a place
_MOST_TRIALS, _MEMBERS_PER_TRIAL = 7, 40
_SURELY_WORTHWHILE, _WORTHWHILE = 0.25, 0.85  # of a cold start's pivots


class Anchoring(NamedTuple):
    backend: Backend
    sizing: Sizing
    controls: Controls
    stop: Stop
    memory: int
    solve: Callable[[Chunk, Answers], None]  # with repair

    def find_start(self, chunk: Chunk, members: int, shares_matrix: bool) -> SharedStart | None:
        """`chunk` is the first of `members`. None if each had better start on its own."""
        given = chunk.basis is not None
        if given and (len(chunk.basis) > 1 or not isinstance(self.backend, SharingBackend)):
            return None
        costs_vary, sizing = len(chunk.c) > 1, self.sizing
        if not given and (
            members < sizing.anchor_from or (costs_vary and sizing.cold_if_costs_vary)
        ):
            return None
        sample = Chunk(
            min(chunk.size, SAMPLE), *(a if a is None else to_host(a[:SAMPLE]) for a in chunk[1:])
        )
        average, reference = _representatives(sample)
        solved = None if given else self._solved(average, self.solve)
        basis = sample.basis if solved is None else solved.basis
        family = Family(
            members,
            shares_matrix,
            sample,
            average._replace(basis=basis),
            reference._replace(basis=basis),
            self.memory,
        )
        if not isinstance(self.backend, SharingBackend):
            start: SharedStart | None = _FromBasis(self.backend, basis)
        else:
            start = self.backend.share(family, self.controls, self.stop)
        in_doubt = not shares_matrix or (costs_vary and (sample.bounds_vary or not sizing.pools))
        if start and solved and in_doubt and not self._saves_pivots(start, family, solved.nit[0]):
            return None
        return start

    def _saves_pivots(self, start: SharedStart, family: Family, cold_average: int) -> bool:
        """Wild data can leave a member further from the average than from the origin."""
        trial = family.sample.first(min(_MOST_TRIALS, family.members // _MEMBERS_PER_TRIAL))
        if trial.size < 2:
            return True
        hot = self._solved(trial, lambda *job: start.run(*job, self.controls, self.stop)).nit.mean()
        if hot <= _SURELY_WORTHWHILE * cold_average:
            return True
        return bool(hot <= _WORTHWHILE * self._solved(trial, self.solve).nit.mean())

    def _solved(self, chunk: Chunk, solve: Callable[[Chunk, Answers], None]) -> Answers:
        solve(chunk, answers := Answers.empty(chunk.size, chunk.m, chunk.n))
        return answers


class _FromBasis:
    """For a backend that sees for itself what a chunk's members share."""

    can_learn = False

    def __init__(self, backend: Backend, basis: Integers) -> None:
        self._backend, self._basis = backend, basis

    def run(
        self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop, learn: bool = False
    ) -> None:
        self._backend.run(chunk._replace(basis=self._basis), answers, controls, stop)


def nearly_shares_matrix(chunk: Chunk, most_changed: int) -> bool:
    """Whether the first members differ from each other in at most so many columns."""
    if not most_changed or chunk.size < 3:
        return False
    own = [matrix for matrix in (chunk.A, chunk.A_eq) if len(matrix) > 1]
    changed = [sum((matrix[k] != matrix[k + 1]).any(0) for matrix in own) for k in (0, 1)]
    return min(map(np.count_nonzero, changed)) <= most_changed


def _representatives(sample: Chunk) -> tuple[Chunk, Chunk]:
    """The average member and the reference. Both have the usual matrix."""
    matrices = {name: _majority(getattr(sample, name)) for name in _MATRICES}
    pairs = {name: _average_and_usual(getattr(sample, name)) for name in _VECTORS}
    average, reference = ({name: pair[k] for name, pair in pairs.items()} for k in (0, 1))
    return sample._replace(size=1, **matrices, **average), sample._replace(
        size=1, **matrices, **reference
    )


def _majority(sample: Floats) -> Floats:
    """Of the first three, in each place."""
    if len(sample) < 3:
        return sample if len(sample) == 1 else sample[:1]
    return np.where(sample[0] == sample[1], sample[0], sample[2])[None]


def _average_and_usual(sample: Floats) -> tuple[Floats, Floats]:
    """The average is of the finite entries, so that one flawed member cannot spoil the start of
    the others; and where a few members depart from one value, it is that value."""
    if len(sample) == 1:
        return sample, sample
    finite, usual = np.isfinite(sample), _majority(sample)
    share = (sample == usual).mean(0)
    with np.errstate(all="ignore"):
        mean = sample.sum(0, where=finite) / finite.sum(0)
    average = np.where(
        finite.any(0) & (share < _PREVAILING), mean, np.nan_to_num(usual, False, 0, np.inf, -np.inf)
    )
    return average, np.where(np.where(np.isfinite(usual), share >= _USUAL, share == 1), usual, 0.0)
