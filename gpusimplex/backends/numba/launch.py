"""Gives a kernel a workspace, and runs it."""

import struct
import threading
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter

import numpy as np

from ...core.chunk import Answers
from .compile import kernel
from .host.address import address
from .host.fields import WORD, Job, fill, plan
from .host.scatter import BufferStore
from .host.shape import Shape
from .native.target import WIDTH

_OUTPUTS = struct.Struct(f"{len(Answers._fields)}q")
_OUTPUTS_START = 8 * WORD["out_status"]
_LONGEST_RECORD = 2**12  # bytes
_FIELDS = itemgetter(*Answers._fields)


def program_for(shape: Shape) -> str:
    return "precise" if shape.precise else "in_lanes" if shape.lanes > 1 else "in_turn"


class Launcher:
    """Keeps each thread's memory from chunk to chunk."""

    def __init__(self) -> None:
        self._scratch: dict[int, np.ndarray] = {}
        self._buffers: defaultdict[int, BufferStore] = defaultdict(BufferStore)

    def __call__(self, shape: Shape, job: Job) -> None:
        layout, thread = plan(shape), threading.get_ident()
        if thread not in self._scratch or len(self._scratch[thread]) < layout.words:
            self._scratch[thread] = np.empty(layout.words, np.int64)
        buffers = self._buffers[thread].open(job.chunk, WIDTH if shape.most_terms else shape.lanes)
        kernel(program_for(shape))(fill(self._scratch[thread], layout, job, buffers))


class Relaunch:
    """A workspace that is laid out once. Each run only tells it where its members are."""

    def __init__(self, shape: Shape, job: Job, fields: Sequence[str]) -> None:
        layout = plan(shape)
        self._job, self._memory = job, np.empty(layout.words, np.int64)  # which keep all alive
        self._kernel, self._address = kernel(program_for(shape)), fill(self._memory, layout, job)
        self._words = self._memory[(self._address - address(self._memory)) // 8 :].data
        self._inputs = [WORD[f"given_{field}"] for field in fields]
        self._member, self._size = WORD["member"], 0
        self._shape = shape.m, shape.n
        for field in fields:
            self._words[WORD[f"{field}_stride"]] = getattr(job.chunk, field).size

    def run(self, size: int, arrays: Iterable[np.ndarray]) -> Answers:
        if size != self._size:
            self._resize(size)
        words = self._words
        for word, array in zip(self._inputs, arrays):  # noqa: B905
            words[word] = address(array)
        words[self._member] = 0
        if self._record is None:
            self._write_to(answers := Answers.empty(size, *self._shape))
            self._kernel(self._address)
            return answers
        self._kernel(self._address)
        return Answers._make(_FIELDS(np.ndarray((), self._record, self._answers.copy())))

    def _resize(self, size: int) -> None:
        """Short fields lie in one record, as eight arrays would cost more than their solve. Long
        ones do not, or a loop that keeps only the objectives would hold on to all the rest."""
        self._size = self._words[WORD["size"]] = size
        self._record: np.dtype | None = None
        if size * Answers.member_bytes(*self._shape) <= _LONGEST_RECORD:
            like = Answers.empty(size, *self._shape)._asdict()
            self._record = np.dtype([(k, a.dtype, a.shape) for k, a in like.items()], align=True)
            self._answers = np.empty(self._record.itemsize, np.uint8)
            self._write_to(_FIELDS(np.ndarray((), self._record, self._answers)))

    def _write_to(self, fields: Iterable[np.ndarray]) -> None:
        _OUTPUTS.pack_into(self._words, _OUTPUTS_START, *map(address, fields))
