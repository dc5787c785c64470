"""The start that members with one matrix share, and how its pool is learnt."""

from typing import Any

import numpy as np

from ...core.arrays import Integers, as_float64, to_host
from ...core.chunk import Answers, Chunk
from ...core.settings import Controls
from ...core.varied import whole
from ..protocol import PLAIN, Family, Request, Stop
from .device import reporting_failures
from .pool import DevicePool, Pool, build_pool, most_entries
from .runner import Runner
from .scores import Bases, learnt_bases

_VECTORS = "c", "row_lb", "row_ub", "b_eq", "lb", "ub"
_MEMBERS_PER_LESSON, _LEAST_LESSONS, _MOST_LESSONS = 4, 8, 512
_FORMAT = 1  # of what is stored


class PoolStart:
    """It learns once, from the first members of a chunk, and before any of them gets its answer."""

    def __init__(self, runner: Runner, pool: Pool, can_learn: bool) -> None:
        self._runner, self.pool, self.can_learn = runner, pool, can_learn
        self._built: dict[int, DevicePool] = {}  # by device

    @classmethod
    def of(cls, runner: Runner, family: Family) -> "PoolStart | None":
        """None if the matrix is flawed."""
        average = family.average
        A = np.concatenate([average.A[0], average.A_eq[0]])
        if average.basis is None or not np.isfinite(A).all():
            return None
        vectors = {name: getattr(average, name).copy() for name in _VECTORS}
        pool = Pool(A, vectors, Bases.only(average.basis.copy()))
        return cls(runner, pool, most_entries(*A.shape) > 1)

    @classmethod
    def restored(cls, runner: Runner, stored: dict[str, Any]) -> "PoolStart | None":
        if stored.get("format") != _FORMAT:
            return None
        bases = Bases._make(stored["bases"].values())  # by place, as their names have changed
        pool = Pool(stored["A"], stored["average"], bases)
        return cls(runner, pool, stored["can_learn"])

    def bases(self) -> Integers:
        return self.pool.bases.statuses

    def stored(self) -> dict[str, Any]:
        pool = self.pool._asdict() | {"bases": self.pool.bases._asdict()}
        return pool | {"format": _FORMAT, "can_learn": self.can_learn}

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        request: Request = PLAIN,
    ) -> None:
        """Members with bases of their own get tableaus of their own."""
        with reporting_failures(self._runner.cupy):
            pool = None
            if chunk.basis is None:
                if request.learn and self.can_learn:
                    self._learn(chunk, controls, stop)
                pool = self._on_device(controls)
            self._runner.run(chunk, answers, controls, stop, request, pool)

    def _on_device(self, controls: Controls) -> DevicePool:
        if (device := self._runner.device) not in self._built:
            self._built[device] = build_pool(self._runner.cupy, self.pool, controls)
        return self._built[device]

    def _learn(self, chunk: Chunk, controls: Controls, stop: Stop) -> None:
        count = min(chunk.size // _MEMBERS_PER_LESSON, _MOST_LESSONS)
        can_score = (len(chunk.c) > 1) != chunk.bounds_vary
        if count < _LEAST_LESSONS or not can_score:
            return
        lessons = self._led_by_average(chunk.first(count))
        answers = Answers.empty(lessons.size, chunk.m, chunk.n)
        self._runner.run(lessons, answers, controls, stop, PLAIN, self._on_device(controls))
        if stop[0]:
            return
        with np.errstate(all="ignore"):
            bases = learnt_bases(lessons, answers, controls.sense, most_entries(chunk.m, chunk.n))
        if bases is not None:
            self.pool, self._built, self.can_learn = self.pool._replace(bases=bases), {}, False

    def _led_by_average(self, chunk: Chunk) -> Chunk:
        """With its vectors on the host."""
        vectors = {}
        for name, average in self.pool.average.items():
            array = as_float64(whole(to_host(getattr(chunk, name))))
            vectors[name] = np.concatenate([average, array]) if len(array) > 1 else array
        return chunk._replace(size=chunk.size + 1, **vectors)
