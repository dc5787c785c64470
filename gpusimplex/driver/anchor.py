"""A common start for members that share their matrix: the anchor, an average member's basis."""

from collections.abc import Callable, Iterable
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from ..backends.protocol import Backend, Family, SharedStart, SharingBackend, Sizing, Stop
from ..core.arrays import Floats, Integers, as_float64, to_host
from ..core.chunk import Answers, Chunk
from ..core.settings import AT_LOWER, BASIC, ITERATION_LIMIT, Controls
from ..core.varied import whole

_VECTORS = "c", "row_lb", "row_ub", "b_eq", "lb", "ub"
_MATRICES = "A", "A_eq"
SAMPLE = 256
_USUAL, _PREVAILING = 1 / 2, 3 / 4  # shares of the sample that have one value in a place
_MOST_TRIALS, _MEMBERS_PER_TRIAL = 7, 40
_SURELY_WORTHWHILE, _WORTHWHILE = 0.25, 0.85  # of a cold start's pivots
_LARGE = 1.5  # a member's discount on pivots, from which factors pay even with no anchor
_PATIENCE, _FEW_PIVOTS = 1.25, 32
_INSTALLING = 0.6  # of an iteration, for each pivot that installs a basis


class Anchoring(NamedTuple):
    backend: Backend
    sizing: Sizing
    controls: Controls
    stop: Stop
    memory: int
    solve: Callable[[Chunk, Answers], None]  # with repair

    def find_start(self, chunk: Chunk, members: int, shares_matrix: bool) -> SharedStart | None:
        """`chunk` is the first of `members`. None if each had better start on its own."""
        own_bases = chunk.basis is not None and len(chunk.basis) > 1
        given, sizing = chunk.basis is not None and not own_bases, self.sizing
        if chunk.basis is not None and not isinstance(self.backend, SharingBackend):
            return None
        costs_vary = len(chunk.c) > 1
        if not given and (
            members < sizing.anchor_from or (costs_vary and sizing.cold_if_costs_vary)
        ):
            return None
        arrays = (a if a is None else as_float64(to_host(a[:SAMPLE])) for a in chunk[1:])
        sample = Chunk(min(chunk.size, SAMPLE), *arrays)._replace(basis=None)
        average, reference = _representatives(sample)
        solved = None if given else self._solved(average, self.solve)
        basis = to_host(chunk.basis) if solved is None else solved.basis
        family = _from_basis(
            Family(members, shares_matrix, sample, average, reference, self.memory), basis
        )
        start = self._shared(family)
        in_doubt = not shares_matrix or (costs_vary and (sample.bounds_vary or not sizing.pools))
        if start and solved and in_doubt:
            return self._best_start(start, family, solved.nit[0])
        return start

    def bases_help(self, start: SharedStart, chunk: Chunk, members: int) -> bool:
        """Whether the members' own bases are a better start than the one that they share."""
        trial = chunk.first(min(_MOST_TRIALS, max(2, members // _MEMBERS_PER_TRIAL)))
        warm, shared = (self._tried(start, t) for t in (trial, trial._replace(basis=None)))
        if not warm.nit.any() or ITERATION_LIMIT in shared.status:
            return True
        installing = np.count_nonzero((to_host(trial.basis) == BASIC) & (shared.basis != BASIC))
        return bool(warm.nit.sum() + _INSTALLING * installing < shared.nit.sum())

    def _shared(self, family: Family) -> SharedStart | None:
        if isinstance(self.backend, SharingBackend):
            return self.backend.share(family, self.controls, self.stop)
        return FromBasis(self.backend, to_host(family.average.basis))

    def _best_start(self, start: SharedStart, family: Family, cold: float) -> SharedStart | None:
        """Wild data can leave a member further from the average than from the origin. A large one
        may then still gain from sharing the tableau of the slack basis."""
        trial = family.sample.first(min(_MOST_TRIALS, family.members // _MEMBERS_PER_TRIAL))
        if trial.size < 2:
            return start
        discount, limited = self.sizing.pivot_discount, trial
        if large := discount >= _LARGE:  # a bad start is not followed to its end
            most = int(_PATIENCE * discount * max(cold, _FEW_PIVOTS))
            limited = trial._replace(budget=np.minimum(trial.budget, most))
        hot = self._pivots(start, limited) / discount
        if hot <= _SURELY_WORTHWHILE * cold:
            return start
        if large and hot > cold / discount:
            slack = np.repeat(np.array([[AT_LOWER, BASIC]], np.int8), [trial.n, trial.m], axis=1)
            other = self._shared(_from_basis(family, slack))
            if other and (fewer := self._pivots(other, limited) / discount) < hot:
                start, hot = other, fewer
        worthwhile = hot <= _WORTHWHILE * self._solved(trial, self.solve).nit.mean()
        return start if worthwhile else None

    def _pivots(self, start: SharedStart, trial: Chunk) -> float:
        tried = self._tried(start, trial)
        unfinished = 2 * np.count_nonzero(tried.status == ITERATION_LIMIT) > trial.size
        return inf if unfinished and self.sizing.pivot_discount >= _LARGE else tried.nit.mean()

    def _tried(self, start: SharedStart, chunk: Chunk) -> Answers:
        return self._solved(chunk, partial(start.run, controls=self.controls, stop=self.stop))

    def _solved(self, chunk: Chunk, solve: Callable[[Chunk, Answers], None]) -> Answers:
        solve(chunk, answers := Answers.empty(chunk.size, chunk.m, chunk.n))
        return answers


class FromBasis:
    """For a backend that sees for itself what a chunk's members share."""

    can_learn = False

    def __init__(self, backend: Backend, basis: Integers) -> None:
        self._backend, self.basis = backend, basis

    def run(
        self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop, learn: bool = False
    ) -> None:
        chunk = chunk._replace(basis=self.basis) if chunk.basis is None else chunk
        self._backend.run(chunk, answers, controls, stop)


def _from_basis(family: Family, basis: Integers) -> Family:
    return family._replace(
        average=family.average._replace(basis=basis),
        reference=family.reference._replace(basis=basis),
    )


def nearly_shares_matrix(chunk: Chunk, most_changed: int) -> bool:
    """Whether the first members differ from each other in at most so many columns."""
    if not most_changed or chunk.size < 3:
        return False
    own = [whole(matrix[:3]) for matrix in (chunk.A, chunk.A_eq) if len(matrix) > 1]
    changed = [sum((matrix[k] != matrix[k + 1]).any(0) for matrix in own) for k in (0, 1)]
    return bool(min(map(np.count_nonzero, changed)) <= most_changed)


def with_unknown_member(chunk: Chunk, fields: Iterable[str]) -> Chunk:
    """A sample of it, and one more member in which `fields` are NaN: so that a start expects them
    to vary in every place, whatever the first call shows."""
    sample = chunk.first(SAMPLE - 1)
    arrays = {}
    for name in _VECTORS:
        array = whole(to_host(getattr(sample, name)))
        if name in fields or len(array) > 1:
            last = np.full(array[:1].shape, np.nan) if name in fields else array[-1:]
            arrays[name] = np.concatenate(
                [np.broadcast_to(array, (sample.size, array.shape[1])), last]
            )
    shared_basis = None if sample.basis is None or len(sample.basis) > 1 else sample.basis
    return sample._replace(size=sample.size + 1, basis=shared_basis, **arrays)


def _representatives(sample: Chunk) -> tuple[Chunk, Chunk]:
    """The average member and the reference. Both have the usual matrix."""
    matrices = {name: _majority(whole(getattr(sample, name)[:3])) for name in _MATRICES}
    pairs = {name: _average_and_usual(whole(getattr(sample, name))) for name in _VECTORS}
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
