"""Each step solves again the members that are still without an answer, at a higher price."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..backends.forms import dense
from ..backends.protocol import PLAIN, Backend, Stop
from ..core.arrays import Integers
from ..core.chunk import Answers, Chunk
from ..core.limits import fits_dense
from ..core.settings import (
    INFEASIBLE,
    ITERATION_LIMIT,
    NUMERICAL_TROUBLE,
    SENSITIVE,
    TIGHT_HARRIS_TOL,
    VALUE_NOISE,
    Controls,
    refactor_interval,
)
from ..numerics.stack import Stack

_Run = Callable[[Chunk, Answers, Controls, Stop], None]


class Terms(NamedTuple):
    """What the caller asked for, and who does the work."""

    backend: Backend
    controls: Controls
    max_iter: int
    stop: Stop
    memory: int = PLAIN.memory

    def run(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        request = PLAIN._replace(memory=max(self.memory, PLAIN.memory))
        self.backend.run(chunk, answers, controls, stop, request)


def repair(chunk: Chunk, answers: Answers, terms: Terms) -> None:
    """Replaces `answers`, the failed or paused ones of all the members of `chunk`."""
    for step in (_refactorise, _tighten, _double_the_digits, _start_afresh, _read_literally):
        if _open_members(answers, terms).size and not terms.stop[0]:
            step(chunk, answers, terms)


def _refactorise(chunk: Chunk, answers: Answers, terms: Terms) -> None:
    """Rounding errors pile up in a long solve, so its tableau is rebuilt from the data now and
    then: ever less often, as a restart loses the costs of phase 1."""
    interval = refactor_interval(chunk.m, chunk.n)
    while not terms.stop[0]:
        members = _open_members(answers, terms)
        if not (paused := members[answers.status[members] == ITERATION_LIMIT]).size:
            return
        _again(terms.run, chunk, answers, terms, terms.controls, paused, interval)
        interval += interval // 2


def _tighten(chunk: Chunk, answers: Answers, terms: Terms) -> None:
    """A fresh tableau has no pile of errors, and so can tell small real numbers from zero."""
    controls = terms.controls._replace(harris_tol=TIGHT_HARRIS_TOL)
    members, interval = _open_members(answers, terms), refactor_interval(chunk.m, chunk.n)
    _again(terms.run, chunk, answers, terms, controls, members, interval)


def _double_the_digits(chunk: Chunk, answers: Answers, terms: Terms) -> None:
    """Where huge terms cancel, or the status hangs on the allowance, float64 cannot decide."""
    _precisely(chunk, answers, terms, terms.controls, warm=True)


def _start_afresh(chunk: Chunk, answers: Answers, terms: Terms) -> None:
    """The basis may be one that only rounding errors led to."""
    _precisely(chunk, answers, terms, terms.controls, warm=False)


def _read_literally(chunk: Chunk, answers: Answers, terms: Terms) -> None:
    """An entry or a pivot that looked like round-off mattered after all."""
    members = _open_members(answers, terms)
    _precisely(chunk, answers, terms, terms.controls._replace(literal=1), warm=False)
    # This step takes conflicts that keep coming back as real, which rounding alone must not be.
    members = members[answers.status[members] & ~SENSITIVE == INFEASIBLE]
    if members.size:
        stack, ray = Stack.of(chunk.take(members, members.size)), answers.row_duals[members]
        sums = stack.gap_terms(ray)
        rounding = VALUE_NOISE + max(terms.controls.row_rounding, terms.controls.bound_rounding)
        noise = members[ray.any(1) & (sums.sum(1) <= rounding * abs(sums).sum(1))]
        answers.status[noise] = NUMERICAL_TROUBLE
        answers.fun[noise] = answers.row_duals[noise] = np.nan


def _precisely(
    chunk: Chunk, answers: Answers, terms: Terms, controls: Controls, warm: bool
) -> None:
    if fits_dense(chunk.m, chunk.n):
        members, run = _open_members(answers, terms), terms.backend.run_precisely
        _again(run, dense(chunk), answers, terms, controls, members, terms.max_iter, warm)


def _open_members(answers: Answers, terms: Terms) -> Integers:
    paused = (answers.status == ITERATION_LIMIT) & (answers.nit < terms.max_iter)
    return np.flatnonzero(paused | (answers.status == NUMERICAL_TROUBLE))


def _again(
    run: _Run,
    chunk: Chunk,
    answers: Answers,
    terms: Terms,
    controls: Controls,
    members: Integers,
    pivots: int,
    warm: bool = True,
) -> None:
    spent = answers.nit[members]
    budget = np.minimum(terms.max_iter - spent, min(pivots, terms.max_iter)).astype(np.int32)
    basis = answers.basis[members] if warm else None
    part = chunk if members.size == chunk.size else chunk.take(members, members.size)
    found = Answers.empty(members.size, chunk.m, chunk.n)
    run(part._replace(budget=budget, basis=basis), found, controls, terms.stop)
    answers.resume(members, found)
