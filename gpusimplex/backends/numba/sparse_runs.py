"""Launches the sparse kernel: for cold members, for given bases, and from a shared start."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.chunk import Answers, Chunk, Ranges
from ...core.settings import INFEASIBLE, OPTIMAL, SENSITIVE, Controls, refactor_interval
from ...core.sparse import Sparse
from ...core.varied import whole
from ..forms import dense
from ..protocol import PLAIN, NoRoomError, Request, Stop
from .host import tuning
from .host.address import address
from .host.fields import SHARE, SOLVE, Job, layout_of
from .host.shape import Shape
from .host.sparse_matrix import SparseMemory
from .host.sparse_records import NO_ROOM, TOO_DENSE
from .launch import Launcher, Workspace, version

_NO_MATRIX = np.empty((1, 0, 0))


class SparseRunner:
    """Keeps the forms of the last matrix, which the next chunk most likely has too."""

    def __init__(self, launch: Launcher) -> None:
        self._launch = launch
        self._last: tuple[Any, Any, SparseMemory] | None = None

    def matrix_of(self, chunk: Chunk) -> SparseMemory:
        """A dense array is read again each time, as its owner may have written to it."""
        blocks = [block if block.shape[1] else None for block in (chunk.A, chunk.A_eq)]
        last = self._last
        if last and last[0] is blocks[0] and last[1] is blocks[1]:
            return last[2]
        top, bottom = (b if type(b) is Sparse else whole(b) for b in (chunk.A, chunk.A_eq))
        A = Sparse.of(top).above(bottom)
        is_known = last is not None and _are_equal(A, last[2].source)
        matrix = last[2] if last and is_known else SparseMemory(A, tuning.one_member(chunk))
        top, bottom = (False if type(b) not in (Sparse, type(None)) else b for b in blocks)
        self._last = top, bottom, matrix
        return matrix

    def run(self, job: Job, memory: int) -> None:
        """Without a shared start."""
        chunk = job.chunk
        if chunk.shares_matrix:
            matrix = self.matrix_of(chunk)
            shape = tuning.sparse_shape(chunk, matrix.basis_entries)
            self.run_from(matrix, matrix.cold, shape, job, memory)
            if TOO_DENSE in job.answers.status.tobytes() and not job.stop[0]:
                _go_on(job, TOO_DENSE, self._run_densely)
            return
        for k in range(0 if job.stop[0] else chunk.size):
            one = slice(k, k + 1)
            ranges = job.ranges and Ranges(*(field[one] for field in job.ranges))
            own = job._replace(chunk=chunk.take(one, 1), answers=job.answers.take(one))
            self.run(own._replace(ranges=ranges), memory)

    def run_from(
        self, matrix: SparseMemory, fields: np.ndarray, shape: Shape, job: Job, memory: int
    ) -> None:
        """Members whose factors outgrow their room go on with more."""
        job = job._replace(chunk=job.chunk._replace(A=_NO_MATRIX, A_eq=_NO_MATRIX))
        self._launch.run(shape, fields, job)
        while NO_ROOM in job.answers.status.tobytes() and not job.stop[0]:
            shape = _with_more_room(shape, memory, matrix.bytes)
            _go_on(job, NO_ROOM, partial(self._launch.run, shape, fields))

    def _run_densely(self, job: Job) -> None:
        """Only for so many pivots as a dense tableau stays accurate. Repair does the rest."""
        chunk = dense(job.chunk)
        budget = np.minimum(chunk.budget, refactor_interval(chunk.m, chunk.n))
        self._launch.run(
            tuning.one_member(chunk), None, job._replace(chunk=chunk._replace(budget=budget))
        )


class TooDenseError(Exception):
    """The factors of a start's basis have filled in so far that a dense start would be quicker."""


class SparseStart:
    """A basis with its factors and its edge weights, in a workspace that members only read."""

    can_learn = True

    def __init__(
        self,
        runner: SparseRunner,
        matrix: SparseMemory,
        shape: Shape,
        basis: Integers,
        probes: tuple[int, int],
        memory: float,
    ) -> None:
        self._runner, self._matrix = runner, matrix
        self._ray: Floats | None = None
        if (needed := _bytes(shape)) > memory:
            raise NoRoomError(needed)
        self._open(shape, basis, probes, memory)

    def try_first(self, ray: Floats | None) -> None:
        """From now on, a member is solved only if this ray does not prove it infeasible."""
        self._ray = None if ray is None else np.pad(ray, (0, self._shape.rows - len(ray)))
        known_ray = 0 if self._ray is None else address(self._ray)
        self._fields = self._matrix.fields(origin=self._origin.address, known_ray=known_ray)

    def _open(self, shape: Shape, basis: Integers, probes: tuple[int, int], memory: float) -> None:
        chunk = Chunk._make([1, *[None] * (len(Chunk._fields) - 2), basis])
        answers, origin = Answers.empty(1, 0, 0), Workspace()
        fields = self._matrix.fields(row_probes=probes[0], column_probes=probes[1])
        job = Job(chunk, answers, Controls(*[0] * 7), np.zeros(1, np.int64), SHARE)
        origin.run(shape, fields, job)
        while answers.status[0] == NO_ROOM:
            origin.run(shape := _with_more_room(shape, memory, 0), fields, job)
        if answers.status[0] == TOO_DENSE:
            raise TooDenseError
        self._origin, self._basis, self._probes = origin, basis.copy(), probes
        self._shape = shape._replace(most_factor_work=0)
        self.try_first(self._ray)

    def _learn(self, answers: Answers, memory: int) -> None:
        """From one step of a Solver, whose first call may have been unlike all the others."""
        status = answers.status[0] & ~SENSITIVE
        if status == INFEASIBLE and answers.nit[0]:
            self.try_first(answers.row_duals[0])
        elif status == OPTIMAL and tuning.moves_start(self._shape.m, answers.nit[0]):
            by_row, by_column = (min(count, tuning.PROBES) for count in self._probes)
            self._open(self._shape, answers.basis, (by_row, by_column), memory)

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        request: Request = PLAIN,
    ) -> None:
        job = Job(chunk, answers, controls, stop, SOLVE, request.ranges)
        self._runner.run_from(self._matrix, self._fields, self._shape, job, request.memory)
        if request.learn and chunk.size == 1 and chunk.basis is None and not stop[0]:
            self._learn(answers, request.memory)

    def bases(self) -> Integers:
        return self._basis

    def stored(self) -> dict[str, Any]:
        """Only what it was made from, as making it again is quick and gives the same bits."""
        A = self._matrix.source
        return {
            "made_by": version(),
            "matrix": (A.shape, A.starts, A.columns, A.values),
            "shape": tuple(self._shape),
            "basis": self._basis,
            "probes": self._probes,
            "ray": self._ray,
        }

    @classmethod
    def restored(cls, runner: SparseRunner, stored: dict[str, Any]) -> "SparseStart":
        shape = Shape(*stored["shape"])
        matrix = SparseMemory(Sparse(*stored["matrix"]), shape)
        start = cls(runner, matrix, shape, stored["basis"], stored["probes"], np.inf)
        start.try_first(stored["ray"])
        return start


def _go_on(job: Job, status: int, run: Callable[[Job], None]) -> None:
    """With the members that have that status, from the bases that they have reached."""
    chunk, answers = job.chunk, job.answers
    members = np.flatnonzero(answers.status == status)
    budget = np.broadcast_to(chunk.budget, chunk.size)[members] - answers.nit[members]
    part = chunk.take(members, len(members))._replace(budget=budget, basis=answers.basis[members])
    found = answers.take(members)
    ranges = job.ranges and Ranges(*(field[members] for field in job.ranges))
    run(Job(part, found, job.controls, job.stop, SOLVE, ranges))
    answers.resume(members, found)
    for field, values in zip(job.ranges or (), ranges or (), strict=True):
        field[members] = values


def _are_equal(one: Sparse, other: Sparse) -> bool:
    pairs = (one.starts, other.starts), (one.columns, other.columns), (one.values, other.values)
    return one.shape == other.shape and all(np.array_equal(*pair) for pair in pairs)


def _bytes(shape: Shape) -> int:
    return 8 * layout_of(shape).words


def _with_more_room(shape: Shape, memory: float, taken: int) -> Shape:
    shape = shape._replace(lu_room=2 * shape.lu_room)
    if (needed := taken + _bytes(shape)) > memory:
        raise NoRoomError(needed)
    return shape
