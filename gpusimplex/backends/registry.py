"""The backends, by name. Each is imported only when it is first asked for."""

from collections.abc import Callable
from functools import cache

from ..core.forks import NO_FORK
from .protocol import Backend, BackendUnavailableError

NAMES = ("cuda", "numba", "numpy")


def available_backends() -> list[str]:
    """The backends that can run here, fastest first."""
    return [name for name in NAMES if _can_run(name)]


def open_backend(name: str) -> Backend:
    """Raises BackendUnavailableError if that backend cannot run."""
    if name == "cuda":
        from .cuda import CudaBackend

        return CudaBackend(lambda: open_backend("numba" if _can_run("numba") else "numpy"))
    if name == "numba":
        numba_backend = _import_numba_backend()
        if isinstance(numba_backend, str):
            raise BackendUnavailableError(numba_backend)
        return numba_backend()
    return _import_numpy_backend()()


def _can_run(name: str) -> bool:
    try:
        open_backend(name)
        if name == "cuda":  # a solve checks only the GPU that its input is on
            from .cuda.kernel import check_current_device

            check_current_device()
    except BackendUnavailableError:
        return False
    return True


@cache
def _import_numpy_backend() -> Callable[[], Backend]:
    with NO_FORK:
        from .numpy import NumpyBackend
    return NumpyBackend


@cache
def _import_numba_backend() -> Callable[[], Backend] | str:
    """The class, or why there is none: a failed import is too slow to repeat on every call."""
    try:
        with NO_FORK:
            from .numba import NumbaBackend
    except (ImportError, OSError) as error:
        return (
            f"the numba backend cannot run: {error}. Install a Numba that supports this Python "
            'and NumPy (pip install -U numba), or pass backend="numpy"'
        )
    return NumbaBackend
