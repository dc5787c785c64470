"""Chooses what members with one matrix share: the rows to set aside, and a starting basis."""

from math import inf
from typing import NamedTuple

import numpy as np

from ..backends.protocol import PLAIN, Family, NoRoomError, Request, Sizing
from ..core.arrays import Array, Floats, Integers, to_host
from ..core.chunk import Answers, Chunk
from ..core.settings import (
    AT_LOWER,
    BASIC,
    CANCELLING,
    INFEASIBLE,
    ITERATION_LIMIT,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    SENSITIVE,
)
from ..core.varied import whole
from ..numerics.digits import is_covered
from ..numerics.stack import Stack, joined, largest, transposed_times
from . import costs
from .members import Members
from .sample import members_ending_in, representatives, sample_of, with_unknown_member
from .shared import Kept, Shared

MEAN, SLACK, GIVEN = "the mean scenario's basis", "the slack basis", "the basis that was given"


class Sharing(NamedTuple):
    members: Members
    sizing: Sizing
    memory: int  # the working memory, of which the start may take a share
    share: float

    def find(self, chunk: Chunk, count: int, shares_matrix: bool, kept: Kept | None) -> Shared:
        """`chunk` holds the first of `count` members."""
        given = to_host(chunk.basis) if chunk.basis is not None and len(chunk.basis) == 1 else None
        sample, at_hand = sample_of(chunk), None if kept is None else count
        if kept is not None:
            sample = with_unknown_member(
                sample.first(3 if kept.matrix is not None else sample.size), kept.varying
            )
            count = max(count, costs.MEMBERS_TO_COME)
        if given is None and count < self.sizing.share_from:
            return Shared("none, as so few members would not repay one")
        if given is None and len(sample.c) > 1 and self.sizing.cold_if_costs_vary:
            return Shared("none, as members this small are quicker cold when their costs vary")
        family = Family(count, shares_matrix, sample, sample, sample, int(self.memory * self.share))
        try:
            return self._presolved(family._replace(at_hand=at_hand), given, kept)
        except NoRoomError as error:
            needed = f"working_memory={1.05 * error.args[0] / self.share:.2g}"
            complaint = f"every member started cold, which is slow; a shared start needs {needed}"
            return Shared(f"none, as it needs {needed}", complaint=complaint)

    def own_bases_help(self, shared: Shared, chunk: Chunk, count: int) -> bool:
        """Whether the members' own bases are a better start than the one that they share."""
        trial = chunk.first(_trials(count))
        if shared.dependent is not None:
            trial = self._reduced(sample_of(trial), shared)._replace(basis=to_host(trial.basis))
        own, common = (self._tried(shared, t) for t in (trial, trial._replace(basis=None)))
        if not own.nit.any() or ITERATION_LIMIT in common.status:
            return True
        installing = int(((to_host(trial.basis) == BASIC) & (common.basis != BASIC)).sum())
        if self.sizing.refactorises:
            installing = min(installing, costs.FACTORISING * trial.size)
        return bool(own.nit.sum() + costs.INSTALLING * installing < common.nit.sum())

    def _presolved(self, family: Family, given: Integers | None, kept: Kept | None) -> Shared:
        """Dependent equalities are looked for if that is cheap, or if a probe shows their signs."""
        looked = family.shares_matrix and self._rank_is_cheap(family, kept)
        shared = self._with_rank(family) if looked else Shared(MEAN)
        opened = self._open(family, shared, given, kept)
        repays = opened.reread or family.members >= costs.RANK_IF_SUSPECT
        if opened.suspect and repays and family.shares_matrix and not looked:
            shared = self._with_rank(family)
            if shared.dependent is not None:
                del opened  # before its successor takes as much memory
                opened = self._open(family, shared, given, kept)
        # The rank test does not see inequalities that imply an equality.
        is_sound = not opened.reread and _has_only_equalities(family.sample)
        shared = opened.shared._replace(independent=shared.independent and is_sound)
        may_pay = repays or not family.shares_matrix
        if opened.suspect and may_pay and not opened.reread and not shared.independent:
            usual = self._usual_cancelling(opened.family.average, opened.duals)
            shared = shared._replace(cancelling=usual)
        if shared.start is None:
            return shared._replace(description="none, as the matrix is flawed")
        if kept is not None and kept.bases is not None:
            self._teach(shared, opened.family, kept.bases)
        if given is not None:
            return shared._replace(description=GIVEN)
        return self._best_start(shared, opened.family, opened.cold_pivots)

    def cancelling_when_cold(self, chunk: Chunk, count: int) -> float | None:
        """`_usual_cancelling`, of members that share nothing."""
        probe = sample_of(chunk.first(min(costs.MOST_PROBES, count // costs.RANK_IF_SUSPECT)))
        mended = self.members.solve(probe, tried := Answers.empty(probe.size, probe.m, probe.n))
        if not mended or not mended.sensitive or mended.reread or mended.ambiguities:
            return None
        return self._usual_cancelling(_whole(probe), np.nan_to_num(tried.row_duals))

    def _usual_cancelling(self, sound: Chunk, duals: Floats) -> float | None:
        """If the duals of some members cancel, though their equalities are independent and their
        inequalities are not to blame, only members whose duals cancel far more are marked."""
        stack = Stack.of(sound.first(1))
        A, is_slack = joined(sound.A, sound.A_eq), (stack.lower < stack.upper)[:, stack.n :]
        usual = _cancelling(A, duals)
        if usual >= CANCELLING or _cancelling(A, duals * is_slack) < CANCELLING:
            return None
        if self.members.reviewer.dependent_rows(sound) is not None:
            return None
        return max(usual / costs.UNUSUAL, CANCELLING**3)

    def _rank_is_cheap(self, family: Family, kept: Kept | None) -> bool:
        m, n, count = family.sample.m, family.sample.n, family.members
        count = count if kept is None else costs.RANK_FROM
        return count >= costs.RANK_FROM and count * (m + n) >= costs.RANK_WORK * m * m * n

    def _with_rank(self, family: Family) -> Shared:
        reviewer, tol = self.members.reviewer, self.members.controls.tol
        dependent = reviewer.dependent_rows(_whole(family.sample))
        if dependent is not None and not is_covered(dependent.precision[0], tol):
            return Shared(MEAN)  # the review will warn of the members that they matter to
        return Shared(MEAN, dependent=dependent, independent=True)

    def _open(
        self, family: Family, shared: Shared, given: Integers | None, kept: Kept | None
    ) -> "_Opened":
        """Builds the start, and probes it with the first members."""
        sample, shared = self._reduced(family.sample, shared), shared._replace(independent=False)
        mean, reference = representatives(sample)
        if kept is not None and kept.matrix is not None:
            mean, reference = (one._replace(A=kept.matrix[None]) for one in (mean, reference))
        family = family._replace(sample=sample, average=mean, reference=reference)
        solved, mended = Answers.empty(1, mean.m, mean.n), []
        is_many = family.members >= costs.RANK_IF_SUSPECT
        if given is None:
            learnt = None if kept is None or kept.bases is None else kept.bases[:1]
            mended.append(self.members.solve(mean._replace(basis=learnt), solved))
            if solved.status[0] == INFEASIBLE:
                family = family._replace(mean_ray=solved.row_duals[0])
        family = _from_basis(family, solved.basis if given is None else given)
        shared = self._started(shared, family)

        probe = sample.first(min(costs.MOST_PROBES, family.members // costs.MEMBERS_PER_PROBE))
        duals = solved.row_duals[(solved.status == OPTIMAL) & (given is None)]
        is_solved = kept is not None and sample.size == 2 and given is None and not any(mended)
        if shared.start is not None and probe.size and not is_solved:  # as the mean scenario
            tried = self._tried(shared, probe)
            failed = int((tried.status == NUMERICAL_TROUBLE).sum())
            if failed or (OPTIMAL + SENSITIVE in tried.status and (is_many or not any(mended))):
                mended.append(self.members.mend(probe, tried))
            duals = np.vstack([duals, tried.row_duals[tried.status == OPTIMAL]])
            if 2 * failed >= probe.size and self.sizing.starts_precisely:
                shared, family = shared._replace(start=None), family._replace(precise=True)
                shared = self._started(shared, family)
        reread = any(each.reread or each.ambiguities for each in mended if each)
        suspect = reread or any(each.sensitive or each.repaired.any() for each in mended if each)
        cold = inf if given is not None or (kept and kept.bases is not None) else solved.nit[0]
        return _Opened(shared, family, cold, suspect, reread, duals)

    def _started(self, shared: Shared, family: Family) -> Shared:
        members = self.members
        return shared._replace(start=members.backend.share(family, members.controls, members.stop))

    def _reduced(self, sample: Chunk, shared: Shared) -> Chunk:
        return sample if shared.dependent is None else shared.dependent.reduced(sample)

    def _teach(self, shared: Shared, family: Family, bases: Integers) -> None:
        if shared.start is not None and shared.start.can_learn and len(bases) > 1:
            costs_vary, sense = len(family.sample.c) > 1, self.members.controls.sense
            lessons = members_ending_in(bases[1:], family.average, costs_vary, sense)
            self._tried(shared, lessons, Request(learn=True))

    def _best_start(self, shared: Shared, family: Family, cold: float) -> Shared:
        """Wild data can leave a member further from the mean scenario than from the origin. A
        large one may then still gain from sharing the tableau of the slack basis."""
        sample, discount = family.sample, self.sizing.pivot_discount
        learns = self.sizing.caches_bases and not sample.bounds_vary
        trial = sample.first(_trials(family.members))
        if (
            trial.size < 2
            or cold == inf
            or (family.shares_matrix and (len(sample.c) == 1 or learns))
        ):
            return shared
        limited = trial
        if large := discount >= costs.LARGE_DISCOUNT:  # a bad start is not followed to its end
            most = int(costs.PATIENCE * discount * max(cold, costs.FEW_PIVOTS))
            limited = trial._replace(budget=np.minimum(trial.budget, most))
        hot = self._pivots(shared, limited, large) / discount
        if hot <= costs.SURELY_WORTHWHILE * cold:
            return shared
        if large and hot > cold / discount:
            slack = np.repeat(np.array([[AT_LOWER, BASIC]], np.int8), [trial.n, trial.m], axis=1)
            other = self._started(shared._replace(description=SLACK), _from_basis(family, slack))
            if other.start and (fewer := self._pivots(other, limited, large) / discount) < hot:
                shared, hot = other, fewer
        if family.members >= trial.size * costs.MEMBERS_PER_TRIAL:  # else the mean's count must do
            self.members.solve(trial, alone := Answers.empty(trial.size, trial.m, trial.n))
            cold = alone.nit.mean()
        if hot <= costs.WORTHWHILE * cold:
            return shared
        return shared._replace(description="none, as it saved too few pivots", start=None)

    def _pivots(self, shared: Shared, trial: Chunk, is_limited: bool) -> float:
        tried = self._tried(shared, trial)
        unfinished = 2 * np.count_nonzero(tried.status == ITERATION_LIMIT) > trial.size
        return inf if unfinished and is_limited else tried.nit.mean()

    def _tried(self, shared: Shared, chunk: Chunk, request: Request = PLAIN) -> Answers:
        answers = Answers.empty(chunk.size, chunk.m, chunk.n)
        self.members.first_pass(chunk, answers, shared, request)
        return answers


class _Opened(NamedTuple):
    shared: Shared
    family: Family
    cold_pivots: float  # of the mean scenario; infinite if it did not start cold
    suspect: bool  # some answer needed repair, or seemed to rest on the last digits of the data
    reread: bool  # some did rest on them
    duals: Floats  # of those that are optimal


def _cancelling(A: Array, duals: Floats) -> float:
    """The least share of its terms that some member's `Aᵀy` comes to."""
    sums, terms = (largest(transposed_times(*pair)) for pair in ((A, duals), (abs(A), abs(duals))))
    return (sums[terms > 0] / terms[terms > 0]).min(initial=1.0)


def _has_only_equalities(sample: Chunk) -> bool:
    return bool((whole(sample.row_lb) == whole(sample.row_ub)).all())


def _trials(members: int) -> int:
    """However few they are: a bad start would make them slower than a larger batch."""
    return min(costs.MOST_TRIALS, max(2, members // costs.MEMBERS_PER_TRIAL))


def _from_basis(family: Family, basis: Integers) -> Family:
    mean, reference = family.average._replace(basis=basis), family.reference._replace(basis=basis)
    return family._replace(average=mean, reference=reference)


def _whole(sample: Chunk) -> Chunk:
    return Chunk(sample.size, *map(whole, sample[1:]))
