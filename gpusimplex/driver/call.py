"""One call: cuts the batch, runs the chunks, and hands on what a backend could not prove."""

import threading
from collections.abc import Callable, Iterator
from itertools import chain
from math import prod
from typing import Any, TypeVar, cast

import numpy as np

from ..backends import available_backends, open_backend
from ..backends.padding import copy_back, padded
from ..backends.protocol import Backend, PreciseBackend, SharedStart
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
from .anchor import SAMPLE, Anchoring, nearly_shares_matrix
from .assemble import Assembly
from .chunks import Box, Cutter, boxes
from .options import Options
from .progress import Progress
from .schedule import run_inline, run_pooled

# Shares of the working memory.
_HOST_CHUNK, _DEVICE_CHUNK, _ALL_CHUNKS, _HOST_WORK = 1 / 16, 1 / 2, 5 / 8, 1 / 4
_BATCH_START, _BOX_START = 3 / 8, 1 / 16
_HOST_COPIES = 12  # of a member's matrix, held at once by repair or ranging
_SHORT_MEMBER = 2**26  # (m + n) m n under which no chunk can keep Ctrl-C waiting

_Outcome = TypeVar("_Outcome")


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
        self.controls = controls_for(options.tol, problem.maximize, problem._rounding)
        first_pass = min(options.max_iter, refactor_interval(self.m, self.n))
        self.cutter = Cutter(problem, options.basis, first_pass, backend.on_device)
        self.is_short = (self.m + self.n) * self.m * self.n <= _SHORT_MEMBER
        self.stop = np.zeros(1, np.int64)
        self.host_work = threading.Lock()  # one thread at a time, to bound its memory
        self.start: SharedStart | None = None
        self.starts_by_box = False  # each line of a grid has a start of its own
        self._size_for(self.cutter.shares_matrix)

    def run(self, inline: bool) -> None:
        size = prod(self.shape)
        progress = Progress(size, self.options.progress)
        try:
            if size > 1 or not self.is_short:
                self._prepare(size)
            length, workers = self._plan(size)
            work, solve = boxes(self.shape, length), self._solve_box
            if self.start is not None and self.start.can_learn:
                self._interruptibly(self._solve_box, first := next(work), True)
                work, solve = chain([first], work), self._solve_later_box
            if inline or self.backend.on_device or (workers == 1 and self.is_short):
                run_inline(work, solve, progress)
            else:
                run_pooled(work, solve, progress, workers, self.stop)
        finally:
            progress.close()

    def _size_for(self, shares_matrix: bool) -> None:
        self.sizing = self.backend.sizing(max(self.m, 1), max(self.n, 1), shares_matrix)

    def _plan(self, size: int) -> tuple[int, int]:
        """Members per chunk, and threads, within the working memory."""
        if size == 1:
            return 1, 1
        memory, sizing = self.options.working_memory, self.sizing
        member_bytes = sizing.member_bytes + self.cutter.copy_bytes + 16 * (self.m + self.n + 2)
        room = memory * (_DEVICE_CHUNK if self.backend.on_device else _HOST_CHUNK)
        length = self.cutter.chunk_length(max(1, min(sizing.members, int(room / member_bytes))))
        fixed_bytes = sizing.fixed_bytes + memory * _BOX_START * self.starts_by_box
        affordable = int(memory * _ALL_CHUNKS / (fixed_bytes + length * member_bytes))
        threads = self.options.threads or usable_cores()
        return length, max(1, min(threads, affordable, -(-size // length)))

    def _prepare(self, size: int) -> None:
        """Finds the start that the whole batch shares, if there is one, and compiles."""
        if not (self.m and self.n):
            return
        chunk = self.cutter.chunk(next(boxes(self.shape, max(3, self._plan(size)[0]))))
        shares = self.cutter.shares_matrix
        self.starts_by_box = chunk.shares_matrix and (self.cutter.cuts_lines or not shares)
        if size > 1 and not self.starts_by_box and (shares or self._nearly_shares(chunk)):
            self._size_for(True)
            sample = self.cutter.chunk(next(boxes(self.shape, SAMPLE))) if shares else chunk
            self.start = self._find_start(sample, size, shares, _BATCH_START)
        if self.start is None:
            self._size_for(self.starts_by_box)
            self.backend.prepare(chunk)

    def _nearly_shares(self, chunk: Chunk) -> bool:
        return nearly_shares_matrix(chunk, self.sizing.most_changed)

    def _find_start(
        self, chunk: Chunk, members: int, shares: bool, share: float
    ) -> SharedStart | None:
        memory = int(self.options.working_memory * share)
        anchoring = Anchoring(
            self.backend, self.sizing, self.controls, self.stop, memory, self._solve_chunk
        )
        if not self.is_short:
            self.backend.prepare(chunk.first(1))
        return self._interruptibly(anchoring.find_start, chunk, members, shares)

    def _interruptibly(self, work: Callable[..., _Outcome], *arguments: Any) -> _Outcome:
        if self.is_short or self.backend.on_device:
            return work(*arguments)
        outcome: list[_Outcome] = []
        run_pooled(
            boxes((), 1),
            lambda _: outcome.append(work(*arguments)),
            Progress(1, False),
            1,
            self.stop,
        )
        return outcome[0]

    def _solve_later_box(self, box: Box) -> None:
        """The first has been solved ahead, and only counts towards the progress."""
        if box.start:
            self._solve_box(box)

    def _solve_box(self, box: Box, learn: bool = False) -> None:
        self.assembly.limits.copy(box)
        chunk, answers, start = self.cutter.chunk(box), self.assembly.answers(box), self.start
        if self.starts_by_box and chunk.shares_matrix and chunk.size > 1:
            start, learn = self._find_start(chunk, chunk.size, True, _BOX_START), True
        self._solve_chunk(chunk, answers, start, learn)
        if self.stop[0]:
            return
        if np.count_nonzero(to_host(offset := self.cutter.offset(box))):
            self.assembly.add_offset(answers, offset)
        if self.options.ranging:
            self._add_ranges(box, chunk, answers)
        if np.count_nonzero(to_host(answers.status)):
            self.assembly.add_exceptions(box, answers)

    def _solve_chunk(
        self, chunk: Chunk, answers: Answers, start: SharedStart | None = None, learn: bool = False
    ) -> None:
        reachable = self.backend.on_device or not on_device(answers.status)
        if not (chunk.m and chunk.n and reachable):
            chunk = padded(chunk)
            self._solve_chunk(
                chunk, local := Answers.empty(chunk.size, chunk.m, chunk.n), start, learn
            )
            copy_back(local, answers)
            return
        if start is None:
            self.backend.run(chunk, answers, self.controls, self.stop)
        else:
            start.run(chunk, answers, self.controls, self.stop, learn)
        status = to_host(answers.status)
        if np.count_nonzero(status) and not self.stop[0]:
            self._repair(chunk, answers, status)

    def _repair(self, chunk: Chunk, answers: Answers, status: Integers) -> None:
        """Of the members that failed verification, or paused to be refactorised."""
        failed = status == NUMERICAL_TROUBLE
        if chunk.budget[0] < self.options.max_iter:
            failed |= status == ITERATION_LIMIT
        max_iter = self.options.max_iter
        terms = Terms(self.backend, self._precise_backend, self.controls, max_iter, self.stop)
        for members in self._host_groups(np.flatnonzero(failed)):
            with self.host_work:
                part = _fetch(answers, members)
                repair(_on_host(chunk, members), part, terms)
                _store(answers, members, part)

    def _precise_backend(self) -> PreciseBackend:
        """A device leaves the work with twice the digits to the fastest backend of the host."""
        if isinstance(self.backend, PreciseBackend):
            return self.backend
        return cast(PreciseBackend, open_backend(available_backends()[1]))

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
