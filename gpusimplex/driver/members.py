"""What happens to one chunk: its first pass, repair, further objectives and ranges."""

import threading
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import Any, cast

import numpy as np

from ..backends import available_backends, open_backend
from ..backends.padding import copy_back, padded
from ..backends.protocol import Backend, PreciseBackend, SharedStart
from ..core.arrays import Array, Integers, as_float64, namespace, on_device, to_host
from ..core.chunk import Answers, Chunk, Ranges
from ..core.settings import ITERATION_LIMIT, NUMERICAL_TROUBLE, OPTIMAL, SENSITIVE, Controls
from ..core.varied import whole
from ..numerics.stack import Stack
from ..presolve import find_dependent_rows
from ..problem.rounding import of_arrays
from ..repair import Terms, repair
from ..repair.rounding import Ambiguity, review
from .lexicographic import Objective, break_ties
from .options import Options

_HOST_WORK, _HOST_GROUPS = 1 / 4, 4  # of the working memory, and the groups that may share it
_HOST_COPIES = 12  # of a member's matrix, held at once by repair or ranging


class Members:
    """Solves the chunks of one call. Several threads may use it at once."""

    def __init__(
        self, backend: Backend, controls: Controls, options: Options, m: int, n: int
    ) -> None:
        self.backend, self.controls, self._max_iter = backend, controls, options.max_iter
        self.stop, self._roundings = np.zeros(1, np.int64), list(map(of_arrays, options.then))
        self._threads = options.threads
        self.ambiguities: list[Ambiguity] = []
        fitting = options.working_memory * _HOST_WORK / (8 * _HOST_COPIES * (m + 4) * (n + 4))
        self._group = max(1, int(fitting / _HOST_GROUPS))
        self._host_work = threading.Semaphore(min(max(1, int(fitting)), _HOST_GROUPS))

    def solve(
        self,
        chunk: Chunk,
        answers: Answers,
        start: SharedStart | None = None,
        learn: bool = False,
        ranges: Ranges | None = None,
        fields: Collection[str] | None = None,
    ) -> None:
        """Leaves `ranges` as they are for the members whose backend does not find them. Answers
        that are not among `fields` may be left unwritten for optimal members."""
        reachable = self.backend.on_device or not on_device(answers.status)
        if not (chunk.m and chunk.n and reachable):
            chunk = padded(chunk)
            self.solve(chunk, local := Answers.empty(chunk.size, chunk.m, chunk.n), start, learn)
            copy_back(local, answers)
            return
        extra: dict[str, Any] = {} if start is None else {"learn": learn}
        if ranges is not None and getattr(self.backend, "finds_ranges", False):
            extra["ranges"] = ranges
        if self.backend.on_device:
            extra |= {"fields": fields, "threads": self._threads}
        (start or self.backend).run(chunk, answers, self.controls, self.stop, **extra)
        if np.count_nonzero(to_host(answers.status)):
            self.repair(chunk, answers)

    def repair(self, chunk: Chunk, answers: Answers) -> None:
        self._repair(chunk, answers)
        status, sense = to_host(answers.status), self.controls.sense

        def solve(stack: Stack) -> Answers:
            part = stack.chunk(chunk.budget, sense)
            found = Answers.empty(part.size, part.m, part.n)
            self.backend.run(part, found, self.controls, self.stop)
            self._repair(part, found)
            return found

        for members in self._groups(
            np.flatnonzero((status >= SENSITIVE) | (status == NUMERICAL_TROUBLE))
        ):
            part = _fetch(answers, members)
            with np.errstate(all="ignore"):
                stack = Stack.of(_on_host(chunk, members), sense)
                dependent = find_dependent_rows(stack, self.controls)
                found = review(stack, part, dependent, self.controls, solve).ambiguity
            self.ambiguities += [found] if found else []
            _store(answers, members, part)

    def _repair(self, chunk: Chunk, answers: Answers) -> None:
        """Of the members that failed verification, or paused to be refactorised."""
        status = to_host(answers.status)
        failed = status == NUMERICAL_TROUBLE
        if (paused := status == ITERATION_LIMIT).any():
            failed |= paused & (to_host(answers.nit) < self._max_iter)
        terms = Terms(self.backend, self._precise_backend, self.controls, self._max_iter, self.stop)
        for members in self._groups(np.flatnonzero(failed)):
            with self._host_work:
                part = _fetch(answers, members)
                repair(_on_host(chunk, members), part, terms)
                _store(answers, members, part)

    def break_ties(
        self, chunk: Chunk, answers: Answers, costs: Sequence[Array], start: SharedStart | None
    ) -> None:
        for members in self._groups(np.arange(chunk.size), chunk.shares_matrix):
            part, own = _fetch(answers, members), (_pick(later, members) for later in costs)
            later = list(map(Objective, own, self._roundings))
            with np.errstate(all="ignore"):
                break_ties(
                    _on_host(chunk, members),
                    part,
                    later,
                    self.controls,
                    partial(self.solve, start=start),
                )
            _store(answers, members, part)

    def complete(self, chunk: Chunk, answers: Answers, ranges: Ranges) -> None:
        """Finds the ranges that optimal members still lack, from their bases."""
        from ..analysis.ranging import ranges as ranges_of

        known = ranges.cost_range if chunk.n else ranges.rhs_range
        if not known.size:
            return
        lacking = (to_host(answers.status) == OPTIMAL) & np.isnan(to_host(known[:, 0, 0]))
        for members in self._groups(np.flatnonzero(lacking)):
            with self._host_work:
                found = ranges_of(
                    _on_host(chunk, members), _fetch(answers, members), self.controls.sense
                )
                _store(ranges, members, found)

    def _precise_backend(self) -> PreciseBackend:
        """A device leaves the work with twice the digits to the fastest backend of the host."""
        if isinstance(self.backend, PreciseBackend):
            return self.backend
        return cast(PreciseBackend, open_backend(available_backends()[1]))

    def _groups(self, members: Integers, together: bool = False) -> Iterator[Integers]:
        step = max(1, len(members)) if together else self._group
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
