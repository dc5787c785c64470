"""One call: cuts the batch, runs the chunks, and hands on what a backend could not prove."""

import threading
from collections.abc import Iterator
from math import prod

import numpy as np

from ..backends.padding import copy_back, padded
from ..backends.protocol import Backend
from ..core.arrays import Integers, beside, namespace, on_device, to_host
from ..core.chunk import Answers, Chunk
from ..core.machine import usable_cores
from ..core.settings import (
    ITERATION_LIMIT,
    NUMERICAL_TROUBLE,
    controls_for,
    refactor_interval,
)
from ..problem.model import Problem
from ..repair import Terms, repair
from ..result.fields import BatchResult
from .anchor import find_anchor
from .assemble import Assembly
from .chunks import Box, Cutter, boxes
from .drowning import drowned, suspects
from .options import Options
from .progress import Progress
from .schedule import run_inline, run_pooled

# Shares of the working memory.
_HOST_CHUNK, _DEVICE_CHUNK, _ALL_CHUNKS, _HOST_WORK = 1 / 16, 1 / 2, 5 / 8, 1 / 4
_HOST_COPIES = 12  # of a member's matrix, held at once by repair or ranging
_SHORT_MEMBER = 2**26  # (m + n) m n under which no chunk can keep Ctrl-C waiting


def solve_problem(
    problem: Problem, options: Options, backend: Backend
) -> tuple[BatchResult, list[str]]:
    """The result, and what the caller should be warned of."""
    resident = next(filter(on_device, problem._operands), None)
    with beside(resident):
        assembly = Assembly(problem, options, namespace(resident))
        if prod(problem.shape):
            _Call(problem, options, backend, assembly).run(inline=resident is not None)
        return assembly.result(backend.name), assembly.complaints()


class _Call:
    """One call of `solve_batch`."""

    def __init__(
        self, problem: Problem, options: Options, backend: Backend, assembly: Assembly
    ) -> None:
        self.shape, self.m, self.n = problem.shape, problem.num_rows, problem.num_cols
        self.options, self.backend, self.assembly = options, backend, assembly
        self.controls = controls_for(options.tol, problem.maximize)
        first_pass = min(options.max_iter, refactor_interval(self.m, self.n))
        self.cutter = Cutter(problem, options.basis, first_pass, backend.on_device)
        self.sizing = backend.sizing(max(self.m, 1), max(self.n, 1), self.cutter.shares_matrix)
        self.is_short = (self.m + self.n) * self.m * self.n <= _SHORT_MEMBER
        self.stop = np.zeros(1, np.int64)
        self.host_work = threading.Lock()  # one thread at a time, to bound its memory
        self.anchor: Integers | None = None

    def run(self, inline: bool) -> None:
        size = prod(self.shape)
        length, workers = self._plan(size)
        progress = Progress(size, self.options.progress)
        try:
            if size > 1 or not self.is_short:
                self._prepare(next(boxes(self.shape, length)))
            if inline or self.backend.on_device or (workers == 1 and self.is_short):
                run_inline(boxes(self.shape, length), self._solve_box, progress)
            else:
                run_pooled(boxes(self.shape, length), self._solve_box, progress, workers, self.stop)
        finally:
            progress.close()

    def _plan(self, size: int) -> tuple[int, int]:
        """Members per chunk, and threads, within the working memory."""
        if size == 1:
            return 1, 1
        memory, sizing = self.options.working_memory, self.sizing
        member_bytes = sizing.member_bytes + self.cutter.copy_bytes + 16 * (self.m + self.n + 2)
        room = memory * (_DEVICE_CHUNK if self.backend.on_device else _HOST_CHUNK)
        length = self.cutter.chunk_length(max(1, min(sizing.members, int(room / member_bytes))))
        affordable = int(memory * _ALL_CHUNKS / (sizing.fixed_bytes + length * member_bytes))
        threads = self.options.threads or usable_cores()
        return length, max(1, min(threads, affordable, -(-size // length)))

    def _prepare(self, box: Box) -> None:
        chunk = self.cutter.chunk(box)
        if self.cutter.shares_matrix:
            self.anchor = self._find_anchor(chunk, prod(self.shape))
        if self.m and self.n:
            self.backend.prepare(
                chunk if self.anchor is None else chunk._replace(basis=self.anchor)
            )

    def _find_anchor(self, chunk: Chunk, members: int) -> Integers | None:
        if (
            members == 1
            or chunk.basis is not None
            or not (self.m and self.n and chunk.shares_matrix)
        ):
            return None
        return find_anchor(chunk, members, self.sizing, self._solve_interruptibly)

    def _solve_interruptibly(self, chunk: Chunk, answers: Answers) -> None:
        def solve(_: Box) -> None:
            self._solve_chunk(chunk, answers)

        if self.is_short or self.backend.on_device:
            self._solve_chunk(chunk, answers)
        else:
            self.backend.prepare(chunk)
            run_pooled(boxes((), 1), solve, Progress(1, False), 1, self.stop)

    def _solve_box(self, box: Box) -> None:
        self.assembly.limits.copy(box)
        chunk, answers = self.cutter.chunk(box), self.assembly.answers(box)
        # If the whole batch shares no matrix, a line of its grid still may.
        anchor = self.anchor if self.cutter.shares_matrix else self._find_anchor(chunk, chunk.size)
        chunk = chunk if anchor is None else chunk._replace(basis=anchor)
        self._solve_chunk(chunk, answers)
        if self.stop[0]:
            return
        if chunk.basis is not None and self.m and self.n:
            self._restart_drowned(chunk, answers)
        if np.count_nonzero(to_host(offset := self.cutter.offset(box))):
            self.assembly.add_offset(answers, offset)
        if self.options.ranging:
            self._add_ranges(box, chunk, answers)
        if np.count_nonzero(to_host(answers.status)):
            self.assembly.add_exceptions(box, answers)

    def _solve_chunk(self, chunk: Chunk, answers: Answers) -> None:
        reachable = self.backend.on_device or not on_device(answers.status)
        if not (chunk.m and chunk.n and reachable):
            chunk = padded(chunk)
            self._solve_chunk(chunk, local := Answers.empty(chunk.size, chunk.m, chunk.n))
            copy_back(local, answers)
            return
        self.backend.run(chunk, answers, self.controls, self.stop)
        status = to_host(answers.status)
        if np.count_nonzero(status) and not self.stop[0]:
            self._repair(chunk, answers, status)

    def _repair(self, chunk: Chunk, answers: Answers, status: Integers) -> None:
        """Of the members that failed verification, or paused to be refactorised."""
        failed = status == NUMERICAL_TROUBLE
        if chunk.budget[0] < self.options.max_iter:
            failed |= status == ITERATION_LIMIT
        options = self.options
        terms = Terms(self.backend, options.tol, self.controls.sense, options.max_iter, self.stop)
        for members in self._host_groups(np.flatnonzero(failed)):
            with self.host_work:
                part = _fetch(answers, members)
                repair(_on_host(chunk, members), part, terms)
                _store(answers, members, part)

    def _restart_drowned(self, chunk: Chunk, answers: Answers) -> None:
        for members in self._host_groups(suspects(chunk, answers)):
            warm = _fetch(answers, members)
            with self.host_work, np.errstate(all="ignore"):
                again = drowned(_on_host(chunk, members), warm)
            if (members := members[again]).size:
                cold = Answers.empty(members.size, self.m, self.n)
                self._solve_chunk(_on_host(chunk, members)._replace(basis=None), cold)
                _store(answers, members, cold)

    def _add_ranges(self, box: Box, chunk: Chunk, answers: Answers) -> None:
        from ..analysis.ranging import ranges

        for members in self._host_groups(np.arange(chunk.size)):
            with self.host_work:
                found = ranges(
                    _on_host(chunk, members), _fetch(answers, members), self.controls.sense
                )
                self.assembly.add_ranges(box.start + int(members[0]), *found)

    def _host_groups(self, members: Integers) -> Iterator[Integers]:
        member_bytes = 8 * _HOST_COPIES * (self.m + 4) * (self.n + 4)
        step = max(1, int(self.options.working_memory * _HOST_WORK / member_bytes))
        for start in range(0, len(members), step):
            if not self.stop[0]:
                yield members[start : start + step]


def _on_host(chunk: Chunk, members: Integers) -> Chunk:
    def pick(array: np.ndarray | None) -> np.ndarray | None:
        if array is None or len(array) == 1:
            return to_host(array)
        return to_host(array[namespace(array).asarray(members)])

    return Chunk(len(members), *map(pick, chunk[1:]))


def _fetch(answers: Answers, members: Integers) -> Answers:
    return Answers(*map(to_host, answers.take(namespace(answers.status).asarray(members))))


def _store(answers: Answers, members: Integers, part: Answers) -> None:
    xp = namespace(answers.status)
    for field, values in zip(answers, part, strict=True):
        field[xp.asarray(members)] = xp.asarray(values)
