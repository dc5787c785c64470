"""Runs one chunk in pieces, on two streams, so that copies and kernels overlap."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from ...core.arrays import Array, on_device
from ...core.chunk import Answers
from ..protocol import Stop
from .device import free_bytes
from .kernel import launch
from .pieces import STAGING_BYTES, Cut, cut_chunk
from .plan import Plan
from .transfer import Uploader, as_bytes, on_stream, packing, pinned_bytes

FIRST_MEMBER = np.zeros(1, np.int32)  # where each launch's counter starts
_SURELY_FREE = 2**26  # bytes; asking the driver costs as much as a small launch
_SHARE_OF_FREE = 0.8


class _Slot:
    """A stream, with room for one piece."""

    def __init__(self, cupy: ModuleType, stream: Any, sent: int, returned: int, scratch: int):
        self.stream = stream
        self.inputs, self.outputs, self.scratch = (
            cupy.empty(size, np.uint8) for size in (sent, returned, scratch)
        )
        self.landing = pinned_bytes(cupy, returned) if returned else np.empty(0, np.uint8)
        self.piece: slice | None = None  # the members that are under way


class Pipeline:
    def __init__(
        self,
        cupy: ModuleType,
        plan: Plan,
        argument: np.ndarray,
        inputs: Mapping[str, Array],
        shared: Mapping[str, Array],
        answers: Answers,
    ) -> None:
        """`inputs` have an entry for each member; `shared` are on the device already."""
        self._cupy, self._plan, self._argument, self._shared = cupy, plan, argument, shared
        self._size, outputs = len(answers.status), answers._asdict()
        self._sent = {name: a for name, a in inputs.items() if not on_device(a)}
        self._returned = {name: a for name, a in outputs.items() if not on_device(a)}
        self._resident = {name: a for name, a in {**inputs, **outputs}.items() if on_device(a)}
        self._slots: list[_Slot] = []

    def run(self, stop: Stop) -> None:
        """Returns once the device is done, so that no buffer is freed under a running kernel."""
        current = self._cupy.cuda.get_current_stream()
        cut = self._allocate(current)
        try:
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
            for slot in self._slots:
                slot.stream.synchronize()

    def _allocate(self, current: Any) -> Cut:
        """All the device memory, at once: if there is too little, it tries with half as much."""
        sent, returned = (
            sum(map(_member_bytes, arrays.values())) for arrays in (self._sent, self._returned)
        )
        cut = cut_chunk(self._plan, self._size, sent, returned, np.inf)
        if cut.device_bytes > _SURELY_FREE:
            room = _SHARE_OF_FREE * free_bytes(self._cupy)
            cut = cut_chunk(self._plan, self._size, sent, returned, room)
        while True:
            try:
                self._make_slots(cut, current)
                return cut
            except MemoryError:
                smaller = cut_chunk(self._plan, self._size, sent, returned, cut.device_bytes / 2)
                if smaller.device_bytes == cut.device_bytes:
                    raise
                cut = smaller

    def _make_slots(self, cut: Cut, current: Any) -> None:
        def sizes(arrays: Mapping[str, Array]) -> dict[str, int]:
            return {name: cut.members * _member_bytes(a) for name, a in arrays.items()}

        cupy, scratch = self._cupy, cut.blocks * self._plan.scratch_bytes
        self._sent_at, sent = packing({"counter": FIRST_MEMBER.nbytes, **sizes(self._sent)})
        self._returned_at, returned = packing(sizes(self._returned))
        streams = [current, *(cupy.cuda.Stream(non_blocking=True) for _ in range(1, cut.streams))]
        self._slots = [_Slot(cupy, stream, sent, returned, scratch) for stream in streams]
        self._uploader = Uploader(cupy, min(sent, STAGING_BYTES))

    def _start(self, slot: _Slot, piece: slice, blocks: int) -> None:
        addresses = {name: array.data.ptr for name, array in self._shared.items()}
        for name, array in self._resident.items():
            addresses[name] = array.data.ptr + piece.start * _member_bytes(array)
        for buffer, offsets in ((slot.inputs, self._sent_at), (slot.outputs, self._returned_at)):
            addresses.update({name: buffer.data.ptr + at for name, at in offsets.items()})
        addresses["scratch"] = slot.scratch.data.ptr
        self._argument["size"] = piece.stop - piece.start
        sent = {name: array[piece] for name, array in self._sent.items()}
        with on_stream(self._cupy, slot.stream):
            self._uploader.send({"counter": FIRST_MEMBER, **sent}, self._sent_at, slot.inputs)
            launch(self._cupy, "solve", self._plan, blocks, self._argument, addresses)
            if self._returned:
                slot.outputs.get(out=slot.landing, blocking=False)
        slot.piece = piece

    def _collect(self, slot: _Slot) -> None:
        if slot.piece is None:
            return
        slot.stream.synchronize()
        for name, offset in self._returned_at.items():
            target = as_bytes(self._returned[name][slot.piece])
            target[:] = slot.landing[offset : offset + len(target)]
        slot.piece = None


def _member_bytes(array: Array) -> int:
    return array.nbytes // len(array)
