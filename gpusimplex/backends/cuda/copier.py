"""Copies between host arrays on several threads, as one thread cannot keep up with the bus."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np

from ...core.machine import usable_cores

_MOST_THREADS = 8  # more only compete for the memory's bandwidth
_LEAST_SHARE = 2**20  # bytes; less does not repay waking a thread
_CACHED_SHARE = 2**21

Copy = tuple[np.ndarray, np.ndarray]  # target and source, as bytes


class Copier:
    """Starts its threads when they are first needed, and ends them in `close`."""

    def __init__(self, threads: int | None) -> None:
        self._threads = min(_MOST_THREADS, threads or usable_cores())
        self._helpers = ThreadPoolExecutor(max(1, self._threads - 1), "gpusimplex_copy")

    @property
    def buffer_bytes(self) -> int:
        """Of a target that is filled again and again, and should stay in the threads' caches."""
        return self._threads * _CACHED_SHARE

    def copy(self, copies: list[Copy]) -> None:
        shares = min(self._threads, sum(len(target) for target, _ in copies) // _LEAST_SHARE)
        started: list[Future[None]] = []
        try:
            for number in range(1, shares):
                try:
                    started.append(self._helpers.submit(_copy, _share(copies, number, shares)))
                except RuntimeError:  # the system has a limit, and gives none as Python exits
                    _copy(_share(copies, number, shares))
            _copy(_share(copies, 0, max(1, shares)))
        finally:
            wait(started)
        for future in started:
            future.result()

    def close(self) -> None:
        self._helpers.shutdown(cancel_futures=True)


def _share(copies: list[Copy], number: int, shares: int) -> Iterable[Copy]:
    for target, source in copies:
        part = slice(len(target) * number // shares, len(target) * (number + 1) // shares)
        yield target[part], source[part]


def _copy(copies: Iterable[Copy]) -> None:
    for target, source in copies:
        target[:] = source
