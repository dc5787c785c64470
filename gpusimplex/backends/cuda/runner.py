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
from .worth import core_seconds, gpu_in_cores


class Runner:
    def __init__(self, cupy: ModuleType) -> None:
        self.cupy = cupy
        self._plans: dict[tuple[int | None, ...], Plan] = {}
        self._uploads: dict[tuple[int, str], tuple[bytes, Array]] = {}

    @property
    def device(self) -> int:
        return self.cupy.cuda.runtime.getDevice()

    def plan(
        self, m: int, n: int, nonzeros: int | None = None, registers: int | None = None
    ) -> Plan:
        if (key := (self.device, m, n, nonzeros, registers)) not in self._plans:
            self._plans[key] = plan_for(self.cupy, m, n, nonzeros, registers)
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
        m, n, nonzeros = chunk.m, chunk.n, pool.nonzeros if pool else None
        plan = self.plan(m, n, nonzeros)
        inputs, pool = Inputs.of(chunk, plan), pool or DevicePool({}, {})
        shared = {path: self._uploaded(path, array) for path, array in inputs.shared.items()}
        numbers = inputs.numbers | pool.numbers | addresses(shared | pool.arrays)
        known = inputs.known(plan, request.ranges is not None)
        each = core_seconds(m, n, plan.variant.low_rank) / gpu_in_cores(self.cupy)
        seconds = each * chunk.size, each * request.batch_size
        kernel = solve_kernel(self.cupy, plan.variant, known, *seconds)
        # Registers decide how many blocks of which size fit, but nothing that a build knows.
        plan = self.plan(m, n, nonzeros, kernel.num_regs)
        longest = members_per_second(plan, m, n, plan.variant.low_rank)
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
