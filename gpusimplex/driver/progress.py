"""The progress bar. A short call reads the clock and imports nothing."""

import time
from typing import Any

from ..core.machine import someone_is_watching
from ..core.settings import PROGRESS_DELAY


class Progress:
    def __init__(self, total: int, wanted: bool | None) -> None:
        self._total = total
        self._bar: Any = None
        self._due = time.monotonic() + PROGRESS_DELAY if wanted is None else float("inf")
        if wanted:
            try:
                self._open(0)
            except ImportError as error:
                raise ImportError("progress=True needs tqdm: pip install tqdm") from error

    def show(self, done: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif done < self._total and time.monotonic() >= self._due:
            self._due = float("inf")
            if someone_is_watching() and has_tqdm():
                self._open(done)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _open(self, done: int) -> None:
        from tqdm.auto import tqdm

        self._bar = tqdm(total=self._total, initial=done, unit=" LP", unit_scale=True)


def has_tqdm() -> bool:
    try:
        import tqdm  # noqa: F401
    except ImportError:
        return False
    return True
