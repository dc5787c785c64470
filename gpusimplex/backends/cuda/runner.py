"""Runs chunks on the current device and stream, and keeps there what they share."""

from types import ModuleType

import numpy as np

from ...core.arrays import Array, on_device
from ...core.chunk import Answers, Chunk
from ...core.settings import Controls
from ..protocol import Request, Stop
from .argument import Inputs, addresses, launch_argument
from .kernel import plan_for
from .pieces import members_per_second
from .pipeline import Job, Pipeline
from .plan import Plan
from .pool import DevicePool
from .specialising import solve_kernel


class Runner:
    def __init__(self, cupy: ModuleType) -> None:
        self.cupy = cupy
        self._plans: dict[tuple[int, int, int, bool], Plan] = {}
        self._uploads: dict[tuple[int, str], tuple[bytes, Array]] = {}

    @property
    def device(self) -> int:
        return self.cupy.cuda.runtime.getDevice()

    def plan(self, m: int, n: int, low_rank: bool) -> Plan:
        if (key := (self.device, m, n, low_rank)) not in self._plans:
            self._plans[key] = plan_for(self.cupy, m, n, low_rank)
        return self._plans[key]

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        request: Request,
        pool: DevicePool | None = None,
    ) -> None:
        plan = self.plan(chunk.m, chunk.n, pool is not None)
        inputs, pool = Inputs.of(chunk, plan), pool or DevicePool({}, {})
        shared = {path: self._uploaded(path, array) for path, array in inputs.shared.items()}
        numbers = inputs.numbers | pool.numbers | addresses(shared | pool.arrays)
        longest = members_per_second(plan, chunk.m, chunk.n, plan.variant.low_rank)
        known = inputs.known(plan, request.ranges is not None)
        with solve_kernel(self.cupy, plan.variant, known) as kernel:
            job = Job(kernel, plan, launch_argument(controls, numbers), longest)
            Pipeline(self.cupy, job, inputs.own, answers, request).run(stop)

    def _uploaded(self, path: str, array: np.ndarray) -> Array:
        """Known again by its content, as a `Solver`'s caller may overwrite an array."""
        if on_device(array):
            return array
        key, content = (self.device, path), array.tobytes()
        if key not in self._uploads or self._uploads[key][0] != content:
            self._uploads[key] = content, self.cupy.asarray(np.ascontiguousarray(array))
        return self._uploads[key][1]
