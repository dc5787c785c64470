"""What happens to one chunk: presolve, the first pass, repair, further objectives and ranges."""

import threading
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..backends.forms import dense
from ..backends.padding import copy_back, padded
from ..backends.protocol import PLAIN, Backend, Request
from ..core.arrays import Array, Integers, Mask, as_float64, namespace, to_host
from ..core.chunk import Answers, Chunk, Ranges
from ..core.settings import (
    INFEASIBLE,
    ITERATION_LIMIT,
    NUMERICAL_TROUBLE,
    OPTIMAL,
    SENSITIVE,
    UNANSWERED,
    Controls,
)
from ..core.varied import whole
from ..numerics.stack import Stack
from ..presolve import cannot_cancel
from ..problem.rounding import of_arrays
from ..repair import Ambiguity, Reviewer, Terms, repair
from .costs import HOST_COPIES, HOST_GROUPS, HOST_WORK, LARGE_MEMBER
from .options import Options
from .shared import Shared

_COLD = Shared("cold")
_TO_BE_MENDED = ITERATION_LIMIT, NUMERICAL_TROUBLE, OPTIMAL + SENSITIVE, INFEASIBLE + SENSITIVE


class Mended(NamedTuple):
    """What became of a chunk's members after their first pass."""

    repaired: Mask  # those that were solved again
    sensitive: bool  # whether some optimum seemed to rest on the last digits of the data
    reread: bool  # whether some answer did
    ambiguities: list[Ambiguity]


class Members:
    """Solves chunks of members of one size. Several threads may use it at once."""

    def __init__(
        self, backend: Backend, controls: Controls, options: Options, m: int, n: int
    ) -> None:
        self.backend, self.controls, self._options = backend, controls, options
        self.stop, self.reviewer = np.zeros(1, np.int64), Reviewer(controls)
        self._unmarked, self.pads = controls._replace(cancelling=0.0), not (m and n)
        self._memory = int(options.working_memory)  # one member may always have the default
        self._room = options.working_memory * HOST_WORK / (8 * HOST_COPIES)  # in entries
        fitting = int(self._room / ((m + 4) * (n + 4)))
        self._host_work = threading.Semaphore(min(max(1, fitting), HOST_GROUPS))

    def solve(
        self, chunk: Chunk, answers: Answers, shared: Shared = _COLD, request: Request = PLAIN
    ) -> Mended | None:
        """None if the first pass left nothing to do."""
        is_empty = self.pads and not (chunk.m and chunk.n)
        if is_empty or not (type(answers.status) is np.ndarray or self.backend.on_device):
            chunk = padded(dense(chunk) if is_empty else chunk)
            local = Answers.empty(chunk.size, chunk.m, chunk.n)
            mended = self.solve(chunk, local, shared, request._replace(ranges=None))
            copy_back(local, answers)
            return mended
        if shared.dependent is not None:
            return self._solve_presolved(chunk, answers, shared, request)
        self.first_pass(chunk, answers, shared, request)
        mended = self.mend(chunk, answers, shared)
        if mended and mended.reread and request.ranges:  # they are those of the first answer
            for field in request.ranges:
                field[namespace(field).asarray(mended.repaired)] = np.nan
        return mended

    def solve_again(
        self,
        chunk: Chunk,
        members: Integers,
        later: Sequence[Array],
        answers: Answers,
        mended: Mended | None,
    ) -> Mended:
        """Some members, from a cold start. They are added to those that were `mended`."""
        part = _on_host(chunk, members)._replace(basis=None)
        own = self.solve(part, found := Answers.empty(part.size, part.m, part.n))
        if later:
            self.break_ties(part, found, [_pick(costs, members) for costs in later], _COLD)
        _store(answers, members, found)
        mended = mended or Mended(np.zeros(chunk.size, bool), False, False, [])
        mended.repaired[members] = True
        mended.ambiguities.extend(own.ambiguities if own else ())
        return mended

    def first_pass(self, chunk: Chunk, answers: Answers, shared: Shared, request: Request) -> None:
        controls = self._unmarked if shared.independent else self.controls
        if shared.cancelling is not None:
            controls = controls._replace(cancelling=shared.cancelling)
        if request.memory < self._memory:
            request = request._replace(memory=self._memory)
        (shared.start or self.backend).run(chunk, answers, controls, self.stop, request)

    def mend(self, chunk: Chunk, answers: Answers, shared: Shared = _COLD) -> Mended | None:
        """Repairs the members that have no answer, and reviews those whose answer is sensitive."""
        # As bytes, which is quickest for both few members and many.
        present = to_host(answers.status).tobytes().strip(b"\0")
        if not present or not any(code in present for code in _TO_BE_MENDED):
            return None
        return self._review(chunk, answers, shared, self._repair(chunk, answers))

    def break_ties(
        self, chunk: Chunk, answers: Answers, costs: Sequence[Array], shared: Shared
    ) -> None:
        from .lexicographic import Objective, break_ties

        roundings = list(map(of_arrays, self._options.then))
        everyone = np.arange(chunk.size)
        for members in [everyone] if chunk.shares_matrix else self._groups(everyone, chunk):
            part, own = _fetch(answers, members), (_pick(later, members) for later in costs)
            later, solve = list(map(Objective, own, roundings)), partial(self.solve, shared=shared)
            with np.errstate(all="ignore"):
                break_ties(_on_host(chunk, members), part, later, self.controls, solve)
            _store(answers, members, part)

    def complete(self, chunk: Chunk, answers: Answers, ranges: Ranges) -> None:
        """Finds the ranges that optimal members still lack, from their bases."""
        known = ranges.cost_range if chunk.n else ranges.rhs_range
        if not known.size or not np.count_nonzero(lacking := np.isnan(to_host(known[:, 0, 0]))):
            return
        from ..analysis.ranging import ranges as ranges_of

        lacking &= to_host(answers.status) == OPTIMAL
        for members in self._groups(np.flatnonzero(lacking), chunk):
            with self._host_work:
                part = dense(_on_host(chunk, members)), _fetch(answers, members)
                _store(ranges, members, ranges_of(*part, self.controls.sense))

    def _solve_presolved(
        self, chunk: Chunk, answers: Answers, shared: Shared, request: Request
    ) -> Mended | None:
        """Ranges are left to `complete`, as the rows that were set aside limit them."""
        assert shared.dependent is not None
        reduced = shared.dependent.reduced(chunk)
        self.first_pass(reduced, answers, shared, request._replace(ranges=None, fields=None))
        repaired = self._repair(reduced, answers)
        with np.errstate(all="ignore"):
            holds = shared.dependent.hold(chunk, answers, self.controls.tol)
        refused = np.flatnonzero(~holds & ~np.isin(to_host(answers.status), UNANSWERED))
        if refused.size:
            stated, part = _on_host(chunk, refused), _fetch(answers, refused)
            found = self._solved_cold(stated.budget, Stack.of(stated, self.controls.sense))
            part.resume(np.arange(refused.size), found)
            _store(answers, refused, part)
            repaired[refused] = True
        return self._review(chunk, answers, _COLD, repaired)

    def _repair(self, chunk: Chunk, answers: Answers) -> Mask:
        """Of the members that failed verification, or paused to be refactorised."""
        status, max_iter = to_host(answers.status), self._options.max_iter
        failed = status == NUMERICAL_TROUBLE
        if (paused := status == ITERATION_LIMIT).any():
            failed |= paused & (to_host(answers.nit) < max_iter)
        terms = Terms(self.backend, self.controls, max_iter, self.stop, self._memory)
        for members in self._groups(np.flatnonzero(failed), chunk):
            with self._host_work:
                part = _fetch(answers, members)
                repair(_on_host(chunk, members), part, terms)
                _store(answers, members, part)
        return failed

    def _review(self, chunk: Chunk, answers: Answers, shared: Shared, repaired: Mask) -> Mended:
        status = to_host(answers.status)
        # If the shared matrix is known to be sound, only repair has marked these.
        if shared.independent or self._is_plainly_independent(chunk, answers):
            status = np.where(status == OPTIMAL + SENSITIVE, np.int8(OPTIMAL), status)
            answers.status[...] = namespace(answers.status).asarray(status)
        suspect = np.flatnonzero((status >= SENSITIVE) | (status == NUMERICAL_TROUBLE))
        sensitive, reread, ambiguities = bool((status == OPTIMAL + SENSITIVE).any()), False, []
        solve = partial(self._solved_cold, chunk.budget)
        for members in self._groups(suspect, chunk, copies_matrix=not chunk.shares_matrix):
            part, own = _fetch(answers, members), _on_host(chunk, members)
            review = self.reviewer.review(own, part, shared.independent, solve)
            _store(answers, members, part)
            repaired[members] |= review.replaced
            reread |= review.replaced.any()
            ambiguities += [review.ambiguity] if review.ambiguity else []
        return Mended(repaired, sensitive, reread, ambiguities)

    def _is_plainly_independent(self, chunk: Chunk, answers: Answers) -> bool:
        """A review of large members with matrices of their own would take longer than the solve."""
        arrays = chunk.A, chunk.A_eq, answers.row_duals
        if chunk.shares_matrix or chunk.m * chunk.n < LARGE_MEMBER:
            return False
        is_plain = all(type(array) is np.ndarray for array in arrays)
        return is_plain and cannot_cancel(chunk, answers.row_duals, self.controls.tol)

    def _solved_cold(self, budget: Integers, stack: Stack) -> Answers:
        """With repair, but with no review."""
        chunk = stack.chunk(budget, self.controls.sense)
        chunk = chunk if self.backend.reads_sparse else dense(chunk)
        self.first_pass(chunk, answers := Answers.empty(chunk.size, chunk.m, chunk.n), _COLD, PLAIN)
        self._repair(chunk, answers)
        return answers

    def _groups(
        self, members: Integers, chunk: Chunk, copies_matrix: bool = True
    ) -> Iterator[Integers]:
        """As many at a time as the host has memory for."""
        entries = (chunk.m + 4) * (chunk.n + 4) if copies_matrix else 4 * (chunk.m + chunk.n)
        step = max(1, int(self._room / entries / HOST_GROUPS))
        for start in range(0, len(members), step):
            if not self.stop[0]:
                yield members[start : start + step]


def _pick(array: Array | None, members: Integers) -> Array:
    if array is not None and len(array) > 1:
        array = array[namespace(array).asarray(members)]
    return as_float64(whole(to_host(array)))


def _on_host(chunk: Chunk, members: Integers) -> Chunk:
    return Chunk(len(members), *(_pick(array, members) for array in chunk[1:]))


def _fetch(answers: Answers, members: Integers) -> Answers:
    return Answers(*map(to_host, answers.take(namespace(answers.status).asarray(members))))


def _store(fields: Sequence[Array], members: Integers, part: Sequence[Array]) -> None:
    xp = namespace(fields[0])
    for field, values in zip(fields, part, strict=True):
        field[xp.asarray(members)] = xp.asarray(values)
