"""The CUDA backend, as the driver sees it."""

from collections.abc import Callable, Collection
from types import ModuleType
from typing import Any

from ...core.chunk import Answers, Chunk
from ...core.settings import Controls
from ..protocol import PLAIN, Backend, Family, Request, SharedStart, Sizing, Stop
from .argument import REALS
from .device import reporting_failures
from .pieces import STAGING_BYTES, members_per_second
from .plan import WORD
from .runner import Runner
from .start import PoolStart

_PINNED_BUFFERS = 4  # two on the way in, two on the way out
# Finding and factorising a first basis takes as long as two members in a row, with the device idle.
_START_WAVES = 3
_LINE_BYTES = 8 * STAGING_BYTES  # of input; a line of a grid may take five launches of its own


class DeviceBackend:
    """Works on the device and stream that are current when a method is called."""

    name = "cuda"
    on_device = refactorises = True
    reads_sparse = False
    reads_samples: Collection[str] = REALS

    def __init__(self, cupy: ModuleType, host: Callable[[], Backend]) -> None:
        self._cupy, self._runner, self._host = cupy, Runner(cupy), host

    def sizing(self, m: int, n: int, shares_matrix: bool, nonzeros: int) -> Sizing:
        with reporting_failures(self._cupy):
            dense = self._runner.plan(m, n)
        member_bytes = WORD * (m + n + m * n * (not shares_matrix))
        return Sizing(
            members_per_second(dense, m, n, shares_matrix),
            0,
            _PINNED_BUFFERS * STAGING_BYTES,
            _START_WAVES * dense.teams,
            caches_bases=True,
            long_line=max(_START_WAVES * dense.teams, _LINE_BYTES // member_bytes),
        )

    def prepare(self, chunk: Chunk) -> None:
        with reporting_failures(self._cupy):
            self._runner.plan(chunk.m, chunk.n)

    def run(
        self,
        chunk: Chunk,
        answers: Answers,
        controls: Controls,
        stop: Stop,
        request: Request = PLAIN,
    ) -> None:
        with reporting_failures(self._cupy):
            self._runner.run(chunk, answers, controls, stop, request)

    def run_precisely(self, chunk: Chunk, answers: Answers, controls: Controls, stop: Stop) -> None:
        """The few members that need this go to the fastest backend of the host."""
        self._host().run_precisely(chunk, answers, controls, stop)

    def share(self, family: Family, controls: Controls, stop: Stop) -> SharedStart | None:
        return PoolStart.of(self._runner, family)

    def restored(self, stored: dict[str, Any]) -> SharedStart | None:
        return PoolStart.restored(self._runner, stored)
