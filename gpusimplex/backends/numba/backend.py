"""The Numba backend: gives each chunk a workspace and a kernel."""

import os
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Integers
from ...core.chunk import Answers, Chunk
from ...core.limits import fits_dense
from ...core.settings import Controls
from ...core.sparse import Sparse
from ...core.varied import Varied
from ..forms import dense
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
from .launch import Launcher, program_for, version
from .native.target import TARGET, missing_features
from .sparse_runs import SparseRunner, SparseStart, TooDenseError

_MISSING = missing_features(TARGET)


class NumbaBackend:
    name = "numba"
    on_device = refactorises = False
    reads_sparse = True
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
        self._sparse = SparseRunner(self.launch)

    def sizing(self, m: int, n: int, shares_matrix: bool, nonzeros: int) -> Sizing:
        return tuning.sizing(m, n, shares_matrix, nonzeros)

    def prepare(self, chunk: Chunk) -> None:
        kernel("sparse" if _suits_sparse(chunk) else program_for(tuning.shape_of(chunk)))

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        request: Request = PLAIN,
    ) -> None:
        job = Job(chunk, answers, controls, stop, SOLVE, request.ranges)
        if _suits_sparse(chunk):
            self._sparse.run(job, request.memory)
        else:
            job = Job(dense(chunk), *job[1:]) if _holds_sparse(chunk) else job
            self.launch.run(tuning.shape_of(chunk), None, job)

    def run_precisely(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        shape = tuning.one_member(chunk)._replace(precise=1)
        self.launch.run(shape, None, Job(dense(chunk), answers, controls, stop))

    def share(self, family: Family, controls: Controls, stop: Stop) -> SharedStart | None:
        mean = family.average
        if not (family.shares_matrix and _suits_sparse(mean)):
            return self._share_densely(family, controls, stop)
        members = tuning.members_to_repay(mean.m, mean.n, family.members, family.at_hand)
        repays, start = partial(tuning.repays_dense_start, mean.m, mean.n, members), None
        if not repays(0) and not (family.precise and fits_dense(mean.m, mean.n)):
            with suppress(TooDenseError):
                start = self._share_sparsely(family, gives_way=True)
                if not (
                    start and repays(mean.m) and repays(_pivots(start, family, controls, stop))
                ):
                    return start
        with suppress(NoRoomError):
            return self._share_densely(family, controls, stop)
        return start or self._share_sparsely(family, gives_way=False)

    def _share_sparsely(self, family: Family, gives_way: bool) -> SharedStart | None:
        mean, sample, probes = family.average, family.sample, tuning.probes(family.members)
        if (matrix := self._sparse.matrix_of(mean)).is_flawed:
            return None
        shape = tuning.sparse_shape(mean, matrix.basis_entries)
        shape = shape if gives_way else shape._replace(most_factor_work=0)
        wanted = probes * sample.bounds_vary, probes * (len(sample.c) > 1)
        assert mean.basis is not None
        start = SparseStart(self._sparse, matrix, shape, mean.basis, wanted, family.memory)
        start.try_first(family.mean_ray)
        return start

    def _share_densely(self, family: Family, controls: Controls, stop: Stop) -> SharedStart | None:
        mode = _what_varies(family)
        shape, mean = _shape_for(family, mode), dense(family.average)
        reference = family.reference._replace(A=mean.A, A_eq=mean.A_eq)
        memory = StartMemory(np.concatenate([mean.A[0], mean.A_eq[0]]), family.sample, shape, mode)
        answers = Answers.empty(2, shape.m, shape.n)
        if family.precise:
            job = Job(mean, answers, controls, stop, SHARE)
            self.launch.run(shape._replace(precise=1), memory.fields, job)
        pair = reference.followed_by(mean)._replace(
            budget=np.zeros(1, np.int32), basis=None if family.precise else mean.basis
        )
        self.launch.run(shape, memory.fields, Job(pair, answers, controls, stop, SHARE))
        return _FromSharedStart(self.launch, memory) if memory.is_open else None

    def restored(self, stored: dict[str, Any]) -> SharedStart | None:
        if stored["made_by"] != version():
            return None
        if "probes" in stored:
            return SparseStart.restored(self._sparse, stored)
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
        if type(chunk.A) is Sparse or type(chunk.A_eq) is Sparse:
            chunk = dense(chunk)
        job = chunk, answers, controls, stop, LEARN if request.learn else SOLVE, request.ranges
        self._launch.run(self._memory.shape, self._memory.fields, tuple.__new__(Job, job))

    def bases(self) -> Integers:
        return self._memory.bases()

    def stored(self) -> dict[str, Any]:
        return {"made_by": version(), **self._memory.stored()}


def _holds_sparse(chunk: Chunk) -> bool:
    return type(chunk.A) is Sparse or type(chunk.A_eq) is Sparse


def _suits_sparse(chunk: Chunk) -> bool:
    """By the first member's matrix."""
    m, n = chunk.m, chunk.n
    if not tuning.suits_sparse(m, n, 0):
        return False
    blocks = (
        block.base[None] if type(block) is Varied else block for block in (chunk.A, chunk.A_eq)
    )
    counts = (len(b.values) if type(b) is Sparse else np.count_nonzero(b[0] != 0) for b in blocks)
    return tuning.suits_sparse(m, n, int(sum(counts)))


def _pivots(start: SharedStart, family: Family, controls: Controls, stop: Stop) -> float:
    """The mean, over the first members."""
    trial = family.sample.first(tuning.START_TRIALS)
    start.run(trial, answers := Answers.empty(trial.size, trial.m, trial.n), controls, stop)
    return float(answers.nit.mean())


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
