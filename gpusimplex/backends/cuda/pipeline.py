"""Runs one chunk in pieces, on two streams, so that copies and kernels overlap."""

from collections.abc import Iterator, Mapping
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array, on_device
from ...core.chunk import Answers, Ranges
from ..protocol import Request, Stop
from .argument import with_fields
from .copier import Copier
from .device import free_bytes
from .kernel import launch
from .pieces import STAGING_BYTES, Cut, Traffic, cut_chunk
from .plan import Plan
from .transfer import Part, Uploader, as_bytes, is_pinned, on_stream, packing, pinned_bytes

FIRST_MEMBER = np.zeros(1, np.int32)  # where each launch's counter starts
_ALWAYS_RETURNED = "status", "nit", "fun", *Ranges._fields
_SURELY_FREE = 2**26  # bytes; asking the driver costs as much as a small launch
_SHARE_OF_FREE = 0.8

Blocks = tuple[Array, ...]  # that lie one after the other on the device; several only on the host


class Job(NamedTuple):
    kernel: Any
    plan: Plan
    argument: np.ndarray  # with all that the pieces have in common
    longest: int  # members in one launch


class _Slot:
    """A stream, with room for one piece."""

    def __init__(self, cupy: ModuleType, stream: Any, sizes: Traffic, scratch: int) -> None:
        self.stream = stream
        self.inputs, self.outputs, self.withheld, self.scratch = (
            cupy.empty(size, np.uint8) for size in (*sizes, scratch)
        )
        self.landing = pinned_bytes(cupy, sizes.returned)
        self.piece: slice | None = None  # the members that are under way


class Pipeline:
    def __init__(
        self,
        cupy: ModuleType,
        job: Job,
        inputs: Mapping[str, Blocks],
        answers: Answers,
        request: Request,
    ) -> None:
        """`inputs` have an entry for each member."""
        self._cupy, self._job, self._status = cupy, job, answers.status
        self._size, outputs = len(answers.status), answers._asdict()
        outputs |= request.ranges._asdict() if request.ranges else {}
        firsts = {path: blocks[0] for path, blocks in inputs.items()}
        self._resident = {k: a for k, a in (firsts | outputs).items() if on_device(a)}
        sent = {path: blocks for path, blocks in inputs.items() if path not in self._resident}
        self._pinned = {k: own for k, own in sent.items() if all(is_pinned(cupy, a) for a in own)}
        self._staged = {path: blocks for path, blocks in sent.items() if path not in self._pinned}
        wanted = outputs if request.fields is None else {*_ALWAYS_RETURNED, *request.fields}
        on_host = {name: a for name, a in outputs.items() if not on_device(a)}
        self._returned = {name: a for name, a in on_host.items() if name in wanted}
        self._withheld = {name: a for name, a in on_host.items() if name not in wanted}
        self._slots: list[_Slot] = []
        self._copier = Copier(request.threads)

    def run(self, stop: Stop) -> None:
        """Returns once the device is done, so that no buffer is freed under a running kernel."""
        current = self._cupy.cuda.get_current_stream()
        try:
            cut = self._allocate(current)
            # The caller's stream has made the resident arrays, and may have used our memory last.
            for slot in self._slots[1:]:
                slot.stream.wait_event(current.record())
            for number, first in enumerate(range(0, self._size, cut.members)):
                if stop[0]:
                    break
                self._collect(slot := self._slots[number % cut.streams])
                self._start(slot, slice(first, min(first + cut.members, self._size)), cut.blocks)
            for slot in self._slots:
                self._collect(slot)
        finally:
            self._copier.close()
            for stream in (current, *(slot.stream for slot in self._slots[1:])):
                stream.synchronize()

    def _allocate(self, current: Any) -> Cut:
        """All the device memory, at once: if there is too little, it tries with half as much."""
        groups = self._staged | self._pinned, self._returned, self._withheld
        traffic = Traffic(*(sum(map(_member_bytes, arrays.values())) for arrays in groups))
        cut_within = partial(cut_chunk, self._job.plan, self._size, self._job.longest, traffic)
        cut = cut_within(np.inf)
        if cut.device_bytes > _SURELY_FREE:
            cut = cut_within(_SHARE_OF_FREE * free_bytes(self._cupy))
        while True:
            try:
                self._make_slots(cut, current)
                return cut
            except MemoryError:
                smaller = cut_within(cut.device_bytes / 2)
                if smaller.device_bytes == cut.device_bytes:
                    raise
                cut = smaller

    def _make_slots(self, cut: Cut, current: Any) -> None:
        def sizes(arrays: Mapping[str, Array | Blocks]) -> dict[str, int]:
            return {name: cut.members * _member_bytes(a) for name, a in arrays.items()}

        cupy, scratch = self._cupy, cut.blocks * self._job.plan.scratch_bytes
        staged = {"counter": FIRST_MEMBER.nbytes, **sizes(self._staged)}
        self._sent_at, sent = packing(staged | sizes(self._pinned))
        self._returned_at, returned = packing(sizes(self._returned))
        self._withheld_at, withheld = packing(sizes(self._withheld))
        streams = [current, *(cupy.cuda.Stream(non_blocking=True) for _ in range(1, cut.streams))]
        self._slots = [_Slot(cupy, s, Traffic(sent, returned, withheld), scratch) for s in streams]
        buffer_bytes = min(packing(staged)[1], STAGING_BYTES, self._copier.buffer_bytes)
        self._uploader = Uploader(cupy, buffer_bytes, self._copier)

    def _start(self, slot: _Slot, piece: slice, blocks: int) -> None:
        values = {"size": piece.stop - piece.start, "scratch": slot.scratch.data.ptr}
        for path, array in self._resident.items():
            values[path] = array.data.ptr + piece.start * _member_bytes(array)
        for buffer, offsets in (
            (slot.inputs, self._sent_at),
            (slot.outputs, self._returned_at),
            (slot.withheld, self._withheld_at),
        ):
            values.update({path: buffer.data.ptr + at for path, at in offsets.items()})
        staged = [
            (self._sent_at["counter"], as_bytes(FIRST_MEMBER)),
            *self._parts(self._staged, piece),
        ]
        kernel, plan, argument, _ = self._job
        with on_stream(self._cupy, slot.stream):
            for at, data in self._parts(self._pinned, piece):
                slot.inputs[at : at + len(data)].set(data)
            self._uploader.send(staged, slot.inputs)
            launch(kernel, plan, blocks, with_fields(argument, values))
            if self._returned:
                slot.outputs.get(out=slot.landing, blocking=False)
        slot.piece = piece

    def _parts(self, inputs: Mapping[str, Blocks], piece: slice) -> Iterator[Part]:
        for path, blocks in inputs.items():
            at = self._sent_at[path]
            for block in blocks:
                yield at, (data := as_bytes(block[piece]))
                at += len(data)

    def _collect(self, slot: _Slot) -> None:
        if slot.piece is None:
            return
        slot.stream.synchronize()
        targets = {
            at: as_bytes(self._returned[k][slot.piece]) for k, at in self._returned_at.items()
        }
        self._copier.copy([(a, slot.landing[at : at + len(a)]) for at, a in targets.items()])
        if self._withheld and np.count_nonzero(status := self._status[slot.piece]):
            with on_stream(self._cupy, slot.stream):
                self._fetch_withheld(slot.withheld, slot.piece, np.flatnonzero(status))
        slot.piece = None

    def _fetch_withheld(self, buffer: Array, piece: slice, members: np.ndarray) -> None:
        """Of the members that are not optimal, whose bases and rays the driver needs."""
        rows = self._cupy.asarray(members)
        for name, at in self._withheld_at.items():
            target = self._withheld[name][piece]
            by_member = buffer[at : at + target.nbytes].reshape(len(target), -1)
            target[members] = by_member.take(rows, axis=0).get().view(target.dtype)


def _member_bytes(array: Array) -> int:
    return sum(map(_member_bytes, array)) if type(array) is tuple else array.nbytes // len(array)
