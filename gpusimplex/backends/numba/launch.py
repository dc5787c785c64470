"""Gives a kernel a workspace, and runs it."""

import struct
from itertools import compress
from operator import is_not
from typing import Any

import numpy as np

from ...core.chunk import Answers, Chunk
from ...core.settings import Controls
from ...core.varied import Varied
from .compile import kernel
from .host.address import address
from .host.fields import INPUTS, WORD, Job, laid_out, zeroed_words
from .host.scatter import BufferStore
from .host.shape import Shape
from .native.fingerprint import SOURCES, digest
from .native.target import WIDTH

_INPUT_WORDS = [(WORD[f"given_{name}"], WORD[f"{name}_stride"]) for name in INPUTS]
# From `out_status` on: the answers, `stop`, `size`, `task` and the two ranges.
_OUTPUTS, _OUTPUTS_START = struct.Struct(f"{len(Answers._fields) + 5}q"), 8 * WORD["out_status"]
_CONTROLS, _CONTROLS_START = struct.Struct(f"{len(Controls._fields)}d"), 8 * WORD["sense"]
_BUFFERS, _BUFFERS_START = struct.Struct("3q"), 8 * WORD["buffers"]
_NO_RANGES, _PLACES = (0, 0), range(len(INPUTS))
_SMALL = 2**12  # variables of answers that may be kept alive, so that their addresses stay known


def program_for(shape: Shape) -> str:
    if shape.lu_room:
        return "sparse"
    return "precise" if shape.precise else "in_lanes" if shape.lanes > 1 else "in_turn"


def version() -> str:
    """Of the kernels, whose memory a stored start must fit."""
    return digest(SOURCES, WIDTH)


class Launcher:
    """Keeps as many workspaces as have been in use at once."""

    def __init__(self) -> None:
        self._idle: list[Workspace] = []

    def run(self, shape: Shape, start: np.ndarray | None, job: Job) -> None:
        """`start` is StartMemory.fields, if the members share one."""
        try:
            workspace = self._idle.pop()
        except IndexError:
            workspace = Workspace()
        workspace.run(shape, start, job)
        self._idle.append(workspace)


class Workspace:
    """A run writes only what differs from the last one, as that would be most of a short call."""

    def __init__(self) -> None:
        self._memory, self._buffers = np.empty(0, np.int64), BufferStore()
        self._shape: Shape | None = None
        self._start: np.ndarray | None = None
        self._stop, self._task = self._memory, -1

    def run(self, shape: Shape, start: np.ndarray | None, job: Job) -> None:
        if start is not self._start or (shape is not self._shape and shape != self._shape):
            self._lay_out(shape, start)
        chunk, answers, controls, stop, task, ranges = job
        self._state.fill(0)  # so that no answer depends on what this workspace did before
        buffers = self._buffers_for(shape, chunk) if self._point_at(chunk) else None
        if controls is not self._controls:
            _CONTROLS.pack_into(self._words, _CONTROLS_START, *controls)
            self._controls: Controls | None = controls
        if answers is not self._answers or stop is not self._stop or task != self._task or ranges:
            self._point_at_outputs(job)
        self._kernel(self.address)
        if buffers:
            _BUFFERS.pack_into(self._words, _BUFFERS_START, 0, 0, -1)

    def _lay_out(self, shape: Shape, start: np.ndarray | None) -> None:
        self._kernel, self._shape = kernel(program_for(shape)), None
        self._memory, words = laid_out(self._memory, shape, start)
        self._words, self.address = words.data, address(words)
        self._state = words[zeroed_words(shape)]
        self._shape, self._start, self._controls = shape, start, None
        self._answers: Answers | None = None
        self._shared: list[Any] = [None] * len(INPUTS)  # the inputs that are still pointed at
        _BUFFERS.pack_into(self._words, _BUFFERS_START, 0, 0, -1)

    def _point_at(self, chunk: Chunk) -> bool:
        """Returns whether some input comes as samples, and so needs a buffer."""
        words, shared, has_samples = self._words, self._shared, False
        for k in compress(_PLACES, map(is_not, inputs := chunk[1:], shared)):
            array, (pointer, stride) = inputs[k], _INPUT_WORDS[k]
            if array is None:
                shared[k], words[pointer], words[stride] = None, 0, 0
            elif type(array) is Varied:
                shared[k], has_samples = False, True
            elif (length := len(array)) == 1:
                shared[k], words[pointer], words[stride] = array, address(array), 0
            else:
                shared[k], words[pointer], words[stride] = (
                    False,
                    address(array),
                    array.size // length,
                )
        return has_samples

    def _point_at_outputs(self, job: Job) -> None:
        chunk, answers, _, stop, task, ranges = job
        numbers = *map(address, answers), address(stop), chunk.size, task
        ranged = map(address, ranges) if ranges else _NO_RANGES
        _OUTPUTS.pack_into(self._words, _OUTPUTS_START, *numbers, *ranged)
        is_known = not ranges and answers.basis.size <= _SMALL and len(answers.nit) == chunk.size
        self._answers, self._stop, self._task = answers if is_known else None, stop, task

    def _buffers_for(self, shape: Shape, chunk: Chunk) -> Any:
        """They must be kept alive while the kernel runs."""
        buffers = self._buffers.open(chunk, WIDTH if shape.most_terms else shape.lanes)
        for name, buffer in buffers.arrays.items():
            pointer, stride = _INPUT_WORDS[INPUTS.index(name)]
            self._words[pointer], self._words[stride] = address(buffer), -buffer[0].size
        table = buffers.table
        _BUFFERS.pack_into(
            self._words, _BUFFERS_START, address(table), len(table), buffers.matrix_row
        )
        return buffers
