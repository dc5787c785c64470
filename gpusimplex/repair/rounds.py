"""The second chance for members that failed verification, or paused to be refactorised.

Each round solves a member's basis afresh from the data and verifies that. If a real flaw is left,
the backend pivots on from that basis, in the LP as seen from its vertex, with that round's care.
"""

from typing import NamedTuple

import numpy as np

from ..backends.protocol import Backend, Stop
from ..core.arrays import Floats, Integers, Mask
from ..core.chunk import Answers, Chunk
from ..core.settings import (
    AT_LOWER,
    BALANCED_FLOOR,
    BASIC,
    INFEASIBLE,
    ITERATION_LIMIT,
    NUMERICAL_TROUBLE,
    REPAIR_ROUNDS,
    Care,
    controls_for,
    refactor_interval,
)
from ..numerics.stack import Stack, power_of_two
from ..numerics.verify import Claim, verify, write_out
from .condition import conditioned, without_roundoff
from .vertex import examine


class Terms(NamedTuple):
    """What the caller asked for."""

    backend: Backend
    tol: float
    sense: float
    max_iter: int
    stop: Stop


class _Patients(NamedTuple):
    """The members that still have no answer."""

    member: Integers
    given: Stack
    cleaned: Stack
    scaled: Stack
    unit: Floats
    cost_unit: Floats

    def take(self, keep: Mask) -> "_Patients":
        stacks = (stack.take(keep) for stack in (self.given, self.cleaned, self.scaled))
        given, cleaned, scaled = stacks
        units = self.unit[keep], self.cost_unit[keep]
        return _Patients(self.member[keep], given, cleaned, scaled, *units)


def repair(chunk: Chunk, answers: Answers, terms: Terms) -> None:
    """Replaces `answers`, the failed ones of all the members of `chunk`, with better ones."""
    with np.errstate(all="ignore"):
        given, members = Stack.of(chunk, terms.sense), np.arange(chunk.size)
        cleaned = without_roundoff(given)
        _treat(_Patients(members, given, cleaned, *conditioned(cleaned)), answers, terms)
        # What looked like round-off may have mattered after all.
        again = (answers.status == NUMERICAL_TROUBLE) & _differ(given, cleaned)
        if again.any():
            given = given.take(again)
            _treat(_Patients(members[again], given, given, *conditioned(given)), answers, terms)


def _treat(patients: _Patients, answers: Answers, terms: Terms) -> None:
    interval = refactor_interval(patients.given.m, patients.given.n)
    rounds = iter(REPAIR_ROUNDS)
    care: Care | None = next(rounds)
    while care and not terms.stop[0]:
        if care.cold:
            _forget_bases(patients, answers)
        correction, going = _examine(patients, answers, care, terms)
        if not going.any():
            return
        patients, correction = patients.take(going), correction.take(going)
        if _pivot_on(patients.member, correction, answers, care, interval, terms):
            interval += interval // 2  # a restart loses phase 1's costs, so restart ever less often
            care = care._replace(cold=False)
        else:
            care = next(rounds, None)


def _examine(patients: _Patients, answers: Answers, care: Care, terms: Terms) -> tuple[Stack, Mask]:
    """Writes out what can be proved. Returns the correction LPs, and who is to go on."""
    member, controls = patients.member, controls_for(terms.tol, strict=care.strict)
    controls = controls._replace(
        doubt=controls.doubt * care.doubts, wariness=controls.wariness * care.wary
    )
    basis, witness = answers.basis[member], answers.witness[member]
    claim, correction = examine(patients.scaled, basis, witness, care, controls.ray_tol / 8)
    # Units are powers of two, so a proof in balanced units is one in the caller's, bit for bit.
    floor = BALANCED_FLOOR / controls.verify_tol if care.floored else 0.0
    proved = verify(patients.scaled, claim, controls, floor).status
    claim = _as_given(claim._replace(status=proved), patients)
    # What that proof left out, round-off entries and the floor, must be small as given too.
    lenient = controls_for(terms.tol, strict=False)._replace(doubt=0.0, wariness=0.0)
    verdict = verify(patients.given, claim, lenient, floor=1.0)
    failed = verdict.status == NUMERICAL_TROUBLE
    spent = failed & (answers.status[member] == ITERATION_LIMIT)
    spent &= answers.nit[member] >= terms.max_iter
    status = np.where(spent, ITERATION_LIMIT, verdict.status)
    write_out(answers, member, claim, verdict._replace(status=status), terms.sense)
    return correction, failed & ~spent


def _as_given(claim: Claim, patients: _Patients) -> Claim:
    """In the caller's units, with rays of length about 1."""
    given, cleaned, n = patients.given, patients.cleaned, patients.given.n
    x = resting = claim.x * patients.unit[:, :n]
    for exact, rounded in ((given.upper, cleaned.upper), (given.lower, cleaned.lower)):
        x = np.where(resting == rounded[:, :n], exact[:, :n], x)
    duals = claim.duals * patients.cost_unit / patients.unit[:, n:]
    duals = np.where((claim.status == INFEASIBLE)[:, None], _normalised(duals), duals)
    return Claim(claim.status, x, duals, _normalised(claim.primal_ray * patients.unit[:, :n]))


def _normalised(ray: Floats) -> Floats:
    return ray / power_of_two(abs(ray).max(1, keepdims=True))


def _pivot_on(
    member: Integers, correction: Stack, answers: Answers, care: Care, interval: int, terms: Terms
) -> bool:
    """Improves the members' bases. Returns whether any only paused to be refactorised."""
    m, n = correction.m, correction.n
    (c, row_cost), (lb, row_lb), (ub, row_ub) = (
        map(np.ascontiguousarray, np.hsplit(array, [n]))
        for array in (correction.cost, correction.lower, correction.upper)
    )
    left = terms.max_iter - answers.nit[member]
    budget = np.minimum(left, min(interval, terms.max_iter)).astype(np.int32)
    A, no_rows = np.ascontiguousarray(correction.A), (np.empty((1, 0, n)), np.empty((1, 0)))
    basis = answers.basis[member]
    chunk = Chunk(len(member), c, A, row_lb, row_ub, *no_rows, lb, ub, budget, basis, row_cost)
    controls = controls_for(terms.tol)._replace(
        harris_tol=care.harris_tol, pivot_tol=care.pivot_tol, tol_floor=0.0, infinity=np.inf
    )
    found = Answers.empty(len(member), m, n)
    terms.backend.run(chunk, found, controls, terms.stop)
    paused = found.status == ITERATION_LIMIT
    answers.status[member] = np.where(paused, ITERATION_LIMIT, NUMERICAL_TROUBLE)
    answers.basis[member], answers.witness[member] = found.basis, found.witness
    answers.nit[member] += found.nit
    return bool((paused & (budget < left)).any())


def _forget_bases(patients: _Patients, answers: Answers) -> None:
    given = patients.given
    answers.basis[patients.member] = np.repeat([AT_LOWER, BASIC], [given.n, given.m])
    answers.witness[patients.member] = 0


def _differ(one: Stack, other: Stack) -> Mask:
    vectors = (one.cost != other.cost) | (one.lower != other.lower) | (one.upper != other.upper)
    return vectors.any(1) | (one.A != other.A).any((1, 2))
