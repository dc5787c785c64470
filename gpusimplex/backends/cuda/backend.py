"""The CUDA backend, as the driver sees it."""

from collections.abc import Collection
from types import ModuleType

from ...core.chunk import Answers, Chunk
from ...core.settings import Controls
from ..protocol import Family, SharedStart, Sizing, Stop
from .device import reporting_failures
from .pieces import STAGING_BYTES, members_per_second
from .runner import Runner
from .start import find_start

_PINNED_BUFFERS = 4  # two on the way in, two on the way out
# Finding and factorising an anchor takes as long as two members in a row, with the device idle.
_ANCHOR_WAVES = 3


class DeviceBackend:
    """Works on the device and stream that are current when a method is called."""

    name = "cuda"
    on_device = True

    def __init__(self, cupy: ModuleType) -> None:
        self._cupy, self._runner = cupy, Runner(cupy)

    def sizing(self, m: int, n: int, shares_matrix: bool) -> Sizing:
        with reporting_failures(self._cupy):
            plan = self._runner.plan(m, n, False)
        pinned, anchor_from = _PINNED_BUFFERS * STAGING_BYTES, _ANCHOR_WAVES * plan.teams
        return Sizing(members_per_second(plan, m, n), 0, pinned, anchor_from, pools=True)

    def prepare(self, chunk: Chunk) -> None:
        with reporting_failures(self._cupy):
            self._runner.plan(chunk.m, chunk.n, False)

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        fields: Collection[str] | None = None,
    ) -> None:
        with reporting_failures(self._cupy):
            self._runner.run(chunk, answers, controls, stop, fields)

    def share(self, family: Family, controls: Controls, stop: Stop) -> SharedStart | None:
        return find_start(self._runner, family, controls, stop)
