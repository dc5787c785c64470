"""One call: finds what its members share, cuts it into chunks, and runs them."""

from collections.abc import Callable
from itertools import chain
from math import prod
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..backends.protocol import Backend, SharedStart
from ..core.arrays import beside, namespace, on_device, to_host
from ..core.chunk import Chunk
from ..core.machine import usable_cores
from ..core.settings import controls_for, refactor_interval
from ..problem.model import Problem
from ..repair.rounding import complaint_of_ambiguity
from ..result.fields import BatchResult
from .anchor import SAMPLE, Anchoring, nearly_shares_matrix, with_unknown_member
from .assemble import Assembly
from .chunks import Box, Cutter, Source, boxes
from .members import Members
from .options import Options
from .progress import Progress
from .schedule import run_inline, run_pooled
from .small import SHORT_MEMBER, solve_small

# Shares of the working memory.
_HOST_CHUNK, _DEVICE_CHUNK, _ALL_CHUNKS = 1 / 16, 1 / 2, 5 / 8
_BATCH_START, _BOX_START = 3 / 8, 1 / 16
_TO_COME = 100_000  # members that a start which is kept may expect

_Outcome = TypeVar("_Outcome")


class Kept(NamedTuple):
    """What calls with one matrix hand on to each other."""

    varying: frozenset[str]  # the fields of a chunk that may differ from call to call
    starts: dict[str, SharedStart | None]  # by backend


def solve_problem(
    problem: Problem, options: Options, backend: Backend, kept: Kept | None = None
) -> tuple[BatchResult, list[str]]:
    """The result, and what the caller should be warned of."""
    if kept is None and (outcome := solve_small(problem, options, backend)):
        return outcome
    resident = next(filter(on_device, problem._operands), None)
    with beside(resident):
        assembly = Assembly(problem, options, namespace(resident))
        doubts = []
        if prod(problem.shape):
            (call := _Call(problem, options, backend, assembly)).run(kept, resident is not None)
            doubts = complaint_of_ambiguity(call.members.ambiguities, problem.row_names)
        return assembly.result(backend.name), assembly.complaints() + doubts


class _Call:
    def __init__(
        self, problem: Problem, options: Options, backend: Backend, assembly: Assembly
    ) -> None:
        self.shape, self.m, self.n = problem.shape, problem.num_rows, problem.num_cols
        self.size, self.options, self.backend, self.assembly = (
            prod(self.shape),
            options,
            backend,
            assembly,
        )
        controls = controls_for(options.tol, problem.maximize, problem._rounding)
        self.members = Members(backend, controls, options, self.m, self.n)
        first_pass = options.max_iter
        if not getattr(backend, "refactorises", False):
            first_pass = min(first_pass, refactor_interval(self.m, self.n))
        reads_samples = getattr(backend, "reads_samples", ())
        self.cutter = Cutter(problem, options.basis, first_pass, backend.on_device, reads_samples)
        self.then = [Source(costs, 1, self.shape, np.float64, False) for costs in options.then]
        self.fields = options.fields
        if self.fields is not None and options.ranging:  # the host ranges some from their bases
            self.fields |= {"basis"}
        self.is_short = (self.m + self.n) * self.m * self.n <= SHORT_MEMBER
        self.start: SharedStart | None = None
        self.starts_by_box = False  # each line of a grid has a start of its own
        self._size_for(self.cutter.shares_matrix)
        self.cuts_lines = self.cutter.has_lines(self.sizing.long_line)

    def run(self, kept: Kept | None, inline: bool) -> None:
        progress = Progress(self.size, self.options.progress)
        try:
            if self.m and self.n and (kept or self.size > 1 or not self.is_short):
                self._prepare(kept)
            length, workers = self._plan()
            work, learns = (
                boxes(self.shape, length),
                self.start is not None and self.start.can_learn,
            )
            if learns:
                self._interruptibly(self._solve_box, first := next(work), True)
                work = chain([first], work)
            solve = self._solve_later_box if learns else self._solve_box
            if inline or self.backend.on_device or (workers == 1 and self.is_short):
                run_inline(work, solve, progress)
            else:
                run_pooled(work, solve, progress, workers, self.members.stop)
        finally:
            progress.close()

    def _size_for(self, shares_matrix: bool) -> None:
        self.sizing = self.backend.sizing(max(self.m, 1), max(self.n, 1), shares_matrix)

    def _plan(self) -> tuple[int, int]:
        """Members per chunk, and threads, within the working memory."""
        if self.size == 1:
            return 1, 1
        memory, sizing = self.options.working_memory, self.sizing
        copies = 1 + 2 * self.options.ranging + 6 * bool(self.then)  # of a member's answers
        member_bytes = (
            sizing.member_bytes + self.cutter.copy_bytes + 17 * (self.m + self.n + 2) * copies
        )
        room = memory * (_DEVICE_CHUNK if self.backend.on_device else _HOST_CHUNK)
        length = max(1, min(sizing.members, int(room / member_bytes)))
        length = min(length, self.shape[-1]) if self.cuts_lines else length
        fixed_bytes = sizing.fixed_bytes + memory * _BOX_START * self.starts_by_box
        affordable = int(memory * _ALL_CHUNKS / (fixed_bytes + length * member_bytes))
        threads = self.options.threads or usable_cores()
        return length, max(1, min(threads, affordable, -(-self.size // length)))

    def _prepare(self, kept: Kept | None) -> None:
        """Finds the start that the whole batch shares, if there is one, and compiles."""
        shares, length = self.cutter.shares_matrix, max(3, self._plan()[0])
        chunk = self.cutter.chunk(
            next(boxes(self.shape, max(SAMPLE, length) if shares else length))
        )
        if kept is not None and shares:
            if self.backend.name not in kept.starts:
                sample = with_unknown_member(chunk, kept.varying)
                members = max(self.size, _TO_COME)
                kept.starts[self.backend.name] = self._find_start(
                    sample, members, True, _BATCH_START
                )
            self.start = kept.starts[self.backend.name]
        elif chunk.shares_matrix and (self.cuts_lines or not shares):
            self.starts_by_box = True
        elif self.size > 1 and (shares or nearly_shares_matrix(chunk, self.sizing.most_changed)):
            self._size_for(True)
            self.start = self._find_start(chunk, self.size, shares, _BATCH_START)
        if self.start is None:
            self._size_for(self.starts_by_box)
            self.backend.prepare(chunk)
        elif chunk.basis is not None and not self._keeps_bases(self.start, chunk):
            self.cutter.forget_basis()

    def _anchoring(self, share: float) -> Anchoring:
        memory, members = int(self.options.working_memory * share), self.members
        return Anchoring(
            self.backend, self.sizing, members.controls, members.stop, memory, members.solve
        )

    def _find_start(
        self, chunk: Chunk, members: int, shares: bool, share: float
    ) -> SharedStart | None:
        if not self.is_short:
            self.backend.prepare(chunk.first(1))
        return self._interruptibly(self._anchoring(share).find_start, chunk, members, shares)

    def _keeps_bases(self, start: SharedStart, chunk: Chunk) -> bool:
        """A basis that all members share is in their start already."""
        if self.cutter.shares_basis:
            return False
        return self._interruptibly(self._anchoring(0).bases_help, start, chunk, self.size)

    def _interruptibly(self, work: Callable[..., _Outcome], *arguments: Any) -> _Outcome:
        if self.is_short or self.backend.on_device:
            return work(*arguments)
        outcome: list[_Outcome] = []
        stop, unseen = self.members.stop, Progress(1, False)
        run_pooled(boxes((), 1), lambda _: outcome.append(work(*arguments)), unseen, 1, stop)
        return outcome[0]

    def _solve_later_box(self, box: Box, learn: bool = False) -> None:
        """The first has been solved ahead, and only counts towards the progress."""
        if box.start:
            self._solve_box(box, learn)

    def _solve_box(self, box: Box, learn: bool = False) -> None:
        self.assembly.limits.copy(box)
        chunk, answers, start = self.cutter.chunk(box), self.assembly.answers(box), self.start
        if self.starts_by_box and chunk.shares_matrix and chunk.size > 1:
            start, learn = self._find_start(chunk, chunk.size, True, _BOX_START), True
            if start is not None and chunk.basis is not None and len(chunk.basis) == 1:
                chunk = chunk._replace(basis=None)
        ranges = self.assembly.ranges(box) if self.options.ranging else None
        if not self.then:
            self.members.solve(chunk, answers, start, learn, ranges, self.fields)
        else:
            self.members.solve(chunk, answers, start, learn)
            self.members.break_ties(chunk, answers, [costs.cut(box) for costs in self.then], start)
        if self.members.stop[0]:
            return
        if np.count_nonzero(to_host(offset := self.cutter.offset(box))):
            self.assembly.add_offset(answers, offset, ranges)
        if ranges is not None:
            self.members.complete(chunk, answers, ranges)
        if np.count_nonzero(to_host(answers.status)):
            self.assembly.add_exceptions(box, answers)
