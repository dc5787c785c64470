"""The Numba backend: gives each chunk a workspace and a kernel."""

import os
from collections.abc import Collection
from typing import Any

import numpy as np

from ...core.arrays import Integers
from ...core.chunk import Answers, Chunk
from ...core.settings import Controls
from ..protocol import (
    PLAIN,
    BackendUnavailableError,
    CompileError,
    Family,
    NoRoomError,
    Request,
    SharedStart,
    Sizing,
    Stop,
)
from .compile import kernel
from .host import tuning
from .host.fields import BOUNDS_VARY, COSTS_VARY, LEARN, MORE_VARIES, SHARE, SOLVE, Job
from .host.shape import Shape
from .host.start import StartMemory, varying_bounds
from .launch import Launcher, program_for
from .native.fingerprint import SOURCES, digest
from .native.target import TARGET, WIDTH, missing_features

_MISSING = missing_features(TARGET)


class NumbaBackend:
    name = "numba"
    on_device = refactorises = False
    reads_sparse = False
    reads_samples: Collection[str] = "c", "A", "row_lb", "row_ub", "lb", "ub"

    def __init__(self) -> None:
        if os.environ.get("NUMBA_DISABLE_JIT", "").strip(" 0"):
            raise BackendUnavailableError(
                'NUMBA_DISABLE_JIT is set: unset it, or pass backend="numpy"'
            )
        if _MISSING:
            raise CompileError(
                f"NUMBA_CPU_NAME and NUMBA_CPU_FEATURES ask for {', '.join(_MISSING)}, which this "
                'CPU lacks: unset them, or pass backend="numpy"'
            )
        self.launch = Launcher()

    def sizing(self, m: int, n: int, shares_matrix: bool, nonzeros: int) -> Sizing:
        return tuning.sizing(m, n, shares_matrix)

    def prepare(self, chunk: Chunk) -> None:
        kernel(program_for(tuning.shape_of(chunk)))

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        request: Request = PLAIN,
    ) -> None:
        job = Job(chunk, answers, controls, stop, SOLVE, request.ranges)
        self.launch(tuning.shape_of(chunk), None, job)

    def run_precisely(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        shape = tuning.one_member(chunk)._replace(precise=1)
        self.launch(shape, None, Job(chunk, answers, controls, stop))

    def share(self, family: Family, controls: Controls, stop: Stop) -> SharedStart | None:
        mode, mean = _what_varies(family), family.average
        shape = _shape_for(family, mode)
        memory = StartMemory(np.concatenate([mean.A[0], mean.A_eq[0]]), family.sample, shape, mode)
        answers = Answers.empty(2, shape.m, shape.n)
        if family.precise:
            job = Job(mean, answers, controls, stop, SHARE)
            self.launch(shape._replace(precise=1), memory.fields, job)
        pair = family.reference.followed_by(mean)._replace(
            budget=np.zeros(1, np.int32), basis=None if family.precise else mean.basis
        )
        self.launch(shape, memory.fields, Job(pair, answers, controls, stop, SHARE))
        return _FromSharedStart(self.launch, memory) if memory.is_open else None

    def restored(self, stored: dict[str, Any]) -> SharedStart | None:
        if stored["made_by"] != _version():
            return None
        return _FromSharedStart(self.launch, StartMemory.restored(stored))


class _FromSharedStart:
    def __init__(self, launch: Launcher, memory: StartMemory) -> None:
        self._launch, self._memory, self.can_learn = launch, memory, memory.shape.pool_size > 1

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        request: Request = PLAIN,
    ) -> None:
        job = Job(chunk, answers, controls, stop, LEARN if request.learn else SOLVE, request.ranges)
        self._launch(self._memory.shape, self._memory.fields, job)

    def bases(self) -> Integers:
        return self._memory.bases()

    def stored(self) -> dict[str, Any]:
        return {"made_by": _version(), **self._memory.stored()}


def _what_varies(family: Family) -> int:
    sample = family.sample
    if not family.shares_matrix or (len(sample.c) > 1 and sample.bounds_vary):
        return MORE_VARIES
    return BOUNDS_VARY if len(sample.c) == 1 else COSTS_VARY


def _shape_for(family: Family, mode: int) -> Shape:
    sample, m, n = family.sample, family.sample.m, family.sample.n
    shape = tuning.one_member(sample)._replace(
        most_updates=tuning.most_updates(m, n),
        most_changed=0 if family.shares_matrix else tuning.most_changed(m, n),
        pool_size=1,
        most_cached=1,
        most_parameters=n,
    )
    if mode == BOUNDS_VARY:
        varying = int(sum(map(np.count_nonzero, varying_bounds(sample))))
        shape = shape._replace(most_terms=tuning.most_terms(m, n, varying), most_parameters=varying)
    if mode != MORE_VARIES:
        shape = tuning.with_pool(shape, family.members, family.memory // 2, mode == BOUNDS_VARY)
    if 8 * shape.basis_words > family.memory:
        raise NoRoomError(8 * shape.basis_words)
    return shape


def _version() -> str:
    return digest(SOURCES, WIDTH)
