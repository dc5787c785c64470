"""Runs the chunks: on the caller's thread, or on a pool that lives only as long as the call."""

import threading
from collections.abc import Callable, Iterator

from ..backends.protocol import Stop
from .chunks import Box
from .progress import Progress

_POLL = 0.1  # seconds


def run_inline(boxes: Iterator[Box], solve: Callable[[Box], None], progress: Progress) -> None:
    done = 0
    for box in boxes:
        solve(box)
        done += box.size
        progress.show(done)


def run_pooled(
    boxes: Iterator[Box], solve: Callable[[Box], None], progress: Progress, workers: int, stop: Stop
) -> None:
    """The caller's thread only waits, so Ctrl-C reaches it even in the middle of a long member."""
    from concurrent.futures import ThreadPoolExecutor, wait

    lock, done = threading.Lock(), [0] * workers

    def work(worker: int) -> None:
        try:
            while not stop[0]:
                with lock:
                    box = next(boxes, None)
                if box is None:
                    return
                solve(box)
                done[worker] += box.size
        except BaseException:
            stop[0] = 1
            raise

    pool = ThreadPoolExecutor(workers, "gpusimplex")
    try:
        futures = [pool.submit(work, worker) for worker in range(workers)]
        while wait(futures, _POLL).not_done:
            progress.show(sum(done))
    except BaseException:
        stop[0] = 1
        pool.shutdown(wait=False)  # a worker inside LAPACK notices only when that returns
        raise
    pool.shutdown()
    for future in futures:
        future.result()
    progress.show(sum(done))
