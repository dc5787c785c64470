"""The start that members with one matrix share, and how its pool is learnt."""

from collections.abc import Collection

import numpy as np

from ...core.chunk import Answers, Chunk
from ...core.settings import Controls
from ..protocol import Family, Stop
from .device import reporting_failures
from .pool import DevicePool, Pool, build_pool, most_entries
from .runner import Runner
from .scores import Bases, learnt_bases

_MEMBERS_PER_LESSON, _LEAST_LESSONS = 4, 8


class PoolStart:
    """The pool is complete before the first chunk, so no answer depends on how a batch is cut."""

    can_learn = False

    def __init__(self, runner: Runner, pool: Pool) -> None:
        self._runner, self.pool = runner, pool
        self._built: dict[int, DevicePool] = {}  # by device

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        learn: bool = False,
        fields: Collection[str] | None = None,
    ) -> None:
        runner = self._runner
        with reporting_failures(runner.cupy):
            if runner.device not in self._built:
                self._built[runner.device] = build_pool(runner.cupy, self.pool, controls)
            runner.run(chunk, answers, controls, stop, fields, self._built[runner.device])


def find_start(runner: Runner, family: Family, controls: Controls, stop: Stop) -> PoolStart | None:
    """None if the matrix is flawed."""
    average, sample = family.average, family.sample
    A = np.concatenate([average.A[0], average.A_eq[0]], dtype=np.float64)
    if average.basis is None or not np.isfinite(A).all():
        return None
    pool = Pool(A, average.c[0].astype(np.float64), Bases.only(average.basis.copy()))
    start, most = PoolStart(runner, pool), most_entries(*A.shape)
    lessons = sample.first(family.members // _MEMBERS_PER_LESSON)
    can_score = (len(sample.c) > 1) != sample.bounds_vary
    if not can_score or most == 1 or lessons.size < _LEAST_LESSONS:
        return start
    lessons = _led_by(average, lessons)
    start.run(lessons, answers := Answers.empty(lessons.size, *A.shape), controls, stop)
    with np.errstate(all="ignore"):
        bases = None if stop[0] else learnt_bases(lessons, answers, controls.sense, most)
    return start if bases is None else PoolStart(runner, pool._replace(bases=bases))


def _led_by(one: Chunk, others: Chunk) -> Chunk:
    pairs = zip(one[1:], others[1:], strict=True)
    arrays = (b if b is None or len(b) == 1 else np.concatenate([a, b]) for a, b in pairs)
    return Chunk(others.size + 1, *arrays)
