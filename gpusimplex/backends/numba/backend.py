"""The Numba backend: gives each chunk a workspace and a kernel."""

import os
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from ...core.chunk import Answers, Chunk, Ranges
from ...core.settings import NUMERICAL_TROUBLE, Controls
from ..protocol import (
    BackendUnavailableError,
    CompileError,
    Family,
    Repeater,
    SharedStart,
    Sizing,
    Stop,
)
from .compile import kernel
from .host import tuning
from .host.fields import BOUNDS_VARY, COSTS_VARY, LEARN, MORE_VARIES, SHARE, SOLVE, Job
from .host.shape import LONGEST_BLOCK, Shape, padded
from .host.start import StartMemory, varying_bounds
from .launch import Launcher, Relaunch, program_for
from .native.fingerprint import SOURCES, digest
from .native.target import TARGET, WIDTH, missing_features

# Vector operations in a chunk: some milliseconds, against which Python's share is small.
_CHUNK_WORK, _SHARED_CHUNK_WORK = 2**24, 2**25
_TRIALS, _MEMBERS_PER_TRIAL = 4, 16
_MISSING = missing_features(TARGET)


class NumbaBackend:
    name = "numba"
    on_device = False
    finds_ranges = True
    reads_samples = "c", "A", "row_lb", "row_ub", "lb", "ub"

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

    def sizing(self, m: int, n: int, shares_matrix: bool) -> Sizing:
        entries = padded(m) * padded(n)
        work = (entries // 8 + 8 * (m + n)) * (2 + min(m, n) // 2 + (m + n) // 16)
        members, fixed_bytes = _CHUNK_WORK // work, 8 * (entries + 40 * (m + n)) + 2**16
        if shares_matrix:
            members = _SHARED_CHUNK_WORK // ((m + n + 8) * (48 + min(m, n) // 2))
            fixed_bytes += 10 * (tuning.most_updates(m, n) + 16) * (m + n + 32)
            fixed_bytes += 32 * WIDTH * (m + n) + 16 * LONGEST_BLOCK
        # Finding an anchor costs a few hundred microseconds of Python, and one cold solve.
        anchor_from = 4 + 2**20 // ((m + 4) * (n + 4) * min(m, n))
        changed = tuning.most_changed(m, n) * (not tuning.suits_lanes(m, n))
        return Sizing(
            max(1, members),
            8 * m * n * tuning.suits_lanes(m, n) * (not shares_matrix),
            fixed_bytes,
            anchor_from,
            True,
            tuning.is_tiny(m, n),
            changed,
            tuning.pivot_discount(m, n),
        )

    def prepare(self, chunk: Chunk) -> None:
        kernel(program_for(tuning.shape_of(chunk)))

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        ranges: Ranges | None = None,
    ) -> None:
        self.launch(tuning.shape_of(chunk), Job(chunk, answers, controls, stop, ranges=ranges))

    def repeater(self, chunk: Chunk, fields: Sequence[str], controls: Controls) -> Repeater:
        answers, stop = Answers.empty(0, chunk.m, chunk.n), np.zeros(1, np.int64)
        return Relaunch(tuning.one_member(chunk), Job(chunk, answers, controls, stop), fields)

    def run_precisely(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        self.launch(
            tuning.one_member(chunk)._replace(precise=1), Job(chunk, answers, controls, stop)
        )

    def share(self, family: Family, controls: Controls, stop: Stop) -> SharedStart | None:
        sample, m, n = family.sample, family.sample.m, family.sample.n
        mode = (
            BOUNDS_VARY if len(sample.c) == 1 else MORE_VARIES if sample.bounds_vary else COSTS_VARY
        )
        mode = mode if family.shares_matrix else MORE_VARIES
        shape = tuning.one_member(sample)._replace(
            most_updates=tuning.most_updates(m, n),
            most_changed=0 if family.shares_matrix else tuning.most_changed(m, n),
            pool_size=1,
            most_cached=1,
            most_parameters=n,
        )
        if mode == BOUNDS_VARY:
            varying = int(sum(map(np.count_nonzero, varying_bounds(sample))))
            shape = shape._replace(
                most_terms=tuning.most_terms(m, n, varying), most_parameters=varying
            )
        if mode != MORE_VARIES:
            shape = tuning.with_pool(shape, family.members, family.memory // 2, mode == BOUNDS_VARY)
        if 8 * shape.basis_words > family.memory:
            return None
        start = self._open(family, shape, mode, controls, stop, precise=False)
        trial = sample.first(min(_TRIALS, family.members // _MEMBERS_PER_TRIAL))._replace(
            basis=None
        )
        if start is not None and trial.size:
            start.run(trial, answers := Answers.empty(trial.size, m, n), controls, stop)
            if 2 * np.count_nonzero(answers.status == NUMERICAL_TROUBLE) >= trial.size:
                del start  # before its successor takes as much memory
                return self._open(family, shape, mode, controls, stop, precise=True)
        return start

    def stored(self, start: SharedStart) -> dict[str, Any]:
        return {"made_by": _version(), **cast(_FromSharedStart, start).memory.stored()}

    def restored(self, stored: dict[str, Any]) -> SharedStart | None:
        return (
            _FromSharedStart(self.launch, StartMemory.restored(stored))
            if stored["made_by"] == _version()
            else None
        )

    def _open(
        self, family: Family, shape: Shape, mode: int, controls: Controls, stop: Stop, precise: bool
    ) -> SharedStart | None:
        """None if the matrix is flawed. `precise` builds the tableau with twice the digits."""
        average = family.average
        memory = StartMemory(
            np.concatenate([average.A[0], average.A_eq[0]]), family.sample, shape, mode
        )
        answers = Answers.empty(2, shape.m, shape.n)
        if precise:
            self.launch(
                shape._replace(precise=1),
                Job(average, answers, controls, stop, SHARE, memory.fields),
            )
        pair = family.reference.followed_by(average)._replace(
            budget=np.zeros(1, np.int32), basis=None if precise else average.basis
        )
        self.launch(shape, Job(pair, answers, controls, stop, SHARE, memory.fields))
        return _FromSharedStart(self.launch, memory) if memory.is_open else None


class _FromSharedStart:
    def __init__(self, launch: Launcher, memory: StartMemory) -> None:
        self._launch, self.memory, self.can_learn = launch, memory, memory.shape.pool_size > 1

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        learn: bool = False,
        ranges: Ranges | None = None,
    ) -> None:
        task = LEARN if learn else SOLVE
        self._launch(
            self.memory.shape, Job(chunk, answers, controls, stop, task, self.memory.fields, ranges)
        )

    def repeater(self, chunk: Chunk, fields: Sequence[str], controls: Controls) -> Repeater:
        answers, stop = Answers.empty(0, chunk.m, chunk.n), np.zeros(1, np.int64)
        return Relaunch(
            self.memory.shape,
            Job(chunk, answers, controls, stop, LEARN, self.memory.fields),
            fields,
        )


def _version() -> str:
    return digest(SOURCES, WIDTH)
