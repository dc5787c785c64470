"""The backend of one call: keeps what chunks share on the device, and runs each chunk."""

import operator
import weakref
from types import ModuleType

import numpy as np

from ...core.arrays import Array, on_device
from ...core.chunk import Answers, Chunk
from ...core.settings import Controls
from ..protocol import Sizing, Stop
from .device import reporting_failures
from .kernel import inputs_of, launch, launch_argument, plan_for
from .pieces import STAGING_BYTES, members_per_second
from .pipeline import Pipeline
from .plan import Plan, plan_anchor

_PINNED_BUFFERS = 4  # two on the way in, two on the way out
# Finding and factorising an anchor takes as long as two members in a row, with the device idle.
_ANCHOR_WAVES = 3


class DeviceBackend:
    """Works on the device and stream that are current when a method is called."""

    name = "cuda"
    on_device = True

    def __init__(self, cupy: ModuleType) -> None:
        self._cupy = cupy
        self._plans: dict[tuple[int, int], Plan] = {}
        self._uploads: dict[int, tuple[weakref.ref[np.ndarray], Array]] = {}  # by id
        self._anchor: tuple[tuple[Array, ...], float, Array] | None = None

    def sizing(self, m: int, n: int, shares_matrix: bool) -> Sizing:
        with reporting_failures(self._cupy):
            plan = self._plan(m, n)
        pinned, anchor_from = _PINNED_BUFFERS * STAGING_BYTES, _ANCHOR_WAVES * plan.teams
        return Sizing(members_per_second(plan, m, n), 0, pinned, anchor_from)

    def prepare(self, chunk: Chunk) -> None:
        with reporting_failures(self._cupy):
            self._plan(chunk.m, chunk.n)

    def run(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        with reporting_failures(self._cupy):
            plan = self._plan(chunk.m, chunk.n)
            self._uploads = {k: kept for k, kept in self._uploads.items() if kept[0]() is not None}
            own, shared = {}, {}
            for name, array in inputs_of(chunk).items():
                if len(array) < chunk.size:
                    shared[name] = self._uploaded(array)
                else:
                    own[name] = array
            if "start" in shared and chunk.shares_matrix:
                shared["anchor"] = self._anchor_tableau(chunk, plan, controls, shared)
            argument = launch_argument(chunk, plan, controls)
            Pipeline(self._cupy, plan, argument, own, shared, answers).run(stop)

    def _plan(self, m: int, n: int) -> Plan:
        if (m, n) not in self._plans:
            self._plans[m, n] = plan_for(self._cupy, m, n)
        return self._plans[m, n]

    def _uploaded(self, array: Array) -> Array:
        """The driver hands every chunk the same shared arrays, so each is sent once."""
        if on_device(array):
            return array
        if id(array) not in self._uploads:
            self._uploads[id(array)] = weakref.ref(array), self._cupy.asarray(array)
        return self._uploads[id(array)][1]

    def _anchor_tableau(
        self, chunk: Chunk, plan: Plan, controls: Controls, shared: dict[str, Array]
    ) -> Array:
        """The scaled tableau of the shared basis, which is kept for the chunks that follow."""
        made_of = chunk.A, chunk.A_eq, chunk.basis
        if self._anchor is not None:
            sources, pivot_tol, tableau = self._anchor
            if all(map(operator.is_, sources, made_of)) and pivot_tol == controls.pivot_tol:
                return tableau
        tableau = self._cupy.empty(plan.words + 1, np.float64)  # see kernels/anchor.cuh
        arrays = {**shared, "anchor": tableau}
        addresses = {name: array.data.ptr for name, array in arrays.items()}
        plan = plan_anchor(plan, chunk.m, chunk.n)
        launch(self._cupy, "factorise", plan, 1, launch_argument(chunk, plan, controls), addresses)
        self._anchor = made_of, controls.pivot_tol, tableau
        return tableau
