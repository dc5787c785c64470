"""Launches the sparse kernel: for cold members, for given bases, and from a shared start."""

from typing import Any

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.chunk import Answers, Chunk, Ranges
from ...core.settings import Controls
from ...core.sparse import Sparse
from ...core.varied import whole
from ..protocol import PLAIN, NoRoomError, Request, Stop
from .host import tuning
from .host.address import address
from .host.fields import SHARE, SOLVE, Job, layout_of
from .host.shape import Shape
from .host.sparse_matrix import SparseMemory
from .host.sparse_records import NO_ROOM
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
        chunk, answers = job.chunk._replace(A=_NO_MATRIX, A_eq=_NO_MATRIX), job.answers
        self._launch(shape, fields, job._replace(chunk=chunk))
        while NO_ROOM in answers.status.tobytes() and not job.stop[0]:
            shape = _with_more_room(shape, memory, matrix.bytes)
            members = np.flatnonzero(answers.status == NO_ROOM)
            budget = np.broadcast_to(chunk.budget, chunk.size)[members] - answers.nit[members]
            part = chunk.take(members, len(members))
            part = part._replace(budget=budget, basis=answers.basis[members])
            found = Answers.empty(part.size, shape.m, shape.n)
            ranges = job.ranges and Ranges(*(field[members] for field in job.ranges))
            self._launch(shape, fields, Job(part, found, job.controls, job.stop, SOLVE, ranges))
            answers.resume(members, found)
            for field, values in zip(job.ranges or (), ranges or (), strict=True):
                field[members] = values


class SparseStart:
    """A basis with its factors and its edge weights, in a workspace that members only read."""

    can_learn = False

    def __init__(
        self,
        runner: SparseRunner,
        matrix: SparseMemory,
        shape: Shape,
        basis: Integers,
        probes: tuple[int, int],
        memory: float,
    ) -> None:
        self._runner, self._matrix, self._basis, self._probes = runner, matrix, basis.copy(), probes
        self._ray: Floats | None = None
        if (needed := _bytes(shape)) > memory:
            raise NoRoomError(needed)
        while not self._open(shape):
            shape = _with_more_room(shape, memory, 0)
        self._shape, self._fields = shape, matrix.fields(origin=self._origin.address)

    def try_first(self, ray: Floats) -> None:
        """From now on, a member is solved only if this ray does not prove it infeasible."""
        self._ray = np.pad(ray, (0, self._shape.rows - len(ray)))
        origin = self._origin.address
        self._fields = self._matrix.fields(origin=origin, known_ray=address(self._ray))

    def _open(self, shape: Shape) -> bool:
        chunk = Chunk._make([1, *[None] * (len(Chunk._fields) - 2), self._basis])
        answers, self._origin = Answers.empty(1, 0, 0), Workspace()
        fields = self._matrix.fields(row_probes=self._probes[0], column_probes=self._probes[1])
        job = Job(chunk, answers, Controls(*[0] * 7), np.zeros(1, np.int64), SHARE)
        self._origin.run(shape, fields, job)
        return bool(answers.status[0] != NO_ROOM)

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
        if stored["ray"] is not None:
            start.try_first(stored["ray"])
        return start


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
