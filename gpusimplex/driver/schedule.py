"""Runs the chunks: on the caller's thread, or on threads that live only as long as the call."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from ..backends.protocol import Stop
from .chunks import Box
from .progress import Progress

_Outcome = TypeVar("_Outcome")
_POLL = 0.1  # seconds


def run_inline(
    boxes: Iterator[Box], solve: Callable[[Box], None], progress: Progress, done: int = 0
) -> None:
    """`done` members have been solved ahead."""
    progress.show(done)
    for box in boxes:
        solve(box)
        done += box.size
        progress.show(done)


def run_pooled(
    boxes: Iterator[Box],
    solve: Callable[[Box], None],
    progress: Progress,
    workers: int,
    stop: Stop,
    ahead: int = 0,
) -> None:
    """The caller's thread only waits, so Ctrl-C reaches it even in the middle of a long member."""
    lock, done = threading.Lock(), [0] * workers
    ended: SimpleQueue[int] = SimpleQueue()
    errors: list[BaseException] = []

    def work(worker: int) -> None:
        try:
            while not stop[0]:
                with lock:
                    box = next(boxes, None)
                if box is None:
                    return
                solve(box)
                done[worker] += box.size
        except BaseException as error:
            stop[0] = 1
            errors.append(error)
        finally:
            ended.put(worker)

    try:
        threads = _started(work, workers)
        running = len(threads)
        while running:
            try:
                threads[ended.get(timeout=_POLL)].join()
                running -= 1
            except Empty:
                progress.show(ahead + sum(done))
    except BaseException:
        stop[0] = 1  # and do not wait: a worker inside LAPACK notices only when that returns
        raise
    if errors:
        raise errors[0]
    if threads:
        progress.show(ahead + sum(done))
    else:
        run_inline(boxes, solve, progress, ahead)


def interruptibly(work: Callable[[], _Outcome], stop: Stop) -> _Outcome:
    outcome: list[_Outcome] = []
    run_pooled(
        iter([Box(0, 1, (), ())]), lambda _: outcome.append(work()), Progress(1, False), 1, stop
    )
    return outcome[0]


def _started(work: Callable[[int], None], workers: int) -> list[threading.Thread]:
    """As many as can be had: the system has a limit, and some Pythons give none as they exit."""
    threads = []
    with _ctrl_c_deferred(), suppress(RuntimeError):
        for worker in range(workers):
            thread = threading.Thread(target=work, args=[worker], name=f"gpusimplex_{worker}")
            thread.start()
            threads.append(thread)
    return threads


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """An interrupted `Thread.start` leaves a thread that is listed, but cannot be joined."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[tuple[int, Any]] = []
    signal.signal(signal.SIGINT, lambda number, frame: caught.append((number, frame)))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(*caught[0])
