"""Finds CuPy and a GPU, once, and turns their failures into this package's errors."""

import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType

from .errors import DeviceError, DeviceLostError, NoDeviceError

_INSTALL = (
    'pip install "gpusimplex[cuda13]" or "gpusimplex[cuda12]", '
    "whichever matches the CUDA version that nvidia-smi shows (but cuda12 for a V100 or Titan V)"
)
_INSTEAD = 'or pass backend="auto" to solve on the CPU'
_SELFTEST = "run python -m gpusimplex selftest to check the GPU and its libraries"
_STUB_DRIVER, _OLD_DRIVER, _NO_DEVICE = 34, 35, 100  # cudaError_t


def usable_cupy() -> ModuleType:
    found, process = _probe()
    if isinstance(found, Exception):
        raise type(found)(*found.args)
    if process != os.getpid():
        raise DeviceError(
            "CUDA was started before this process was forked, and does not survive a fork; "
            'start worker processes with multiprocessing\'s "spawn" method'
        )
    return found


@cache
def _probe() -> tuple[ModuleType | Exception, int]:
    """CuPy or why not, and who asked: a failed import is too slow to repeat on every call."""
    return _find_cupy(), os.getpid()


def _find_cupy() -> ModuleType | Exception:
    try:
        cupy = importlib.import_module("cupy")
    except Exception as error:  # a half-installed CuPy fails in many ways
        absent = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        why = "is not installed" if absent else f"cannot be imported ({error})"
        return NoDeviceError(f"the cuda backend needs CuPy, which {why}: {_INSTALL}; {_INSTEAD}")
    runtime = cupy.cuda.runtime
    try:
        status, detail = (0 if runtime.getDeviceCount() else _NO_DEVICE), ""
    except runtime.CUDARuntimeError as error:
        status, detail = error.status, str(error)
    if status == _NO_DEVICE:
        return NoDeviceError(
            "the cuda backend needs an NVIDIA GPU, and the driver shows none: "
            f"check nvidia-smi and CUDA_VISIBLE_DEVICES, {_INSTEAD}"
        )
    if status == _STUB_DRIVER or (status == _OLD_DRIVER and not runtime.driverGetVersion()):
        return NoDeviceError(
            "the cuda backend needs an NVIDIA GPU and its driver, and no driver was found: "
            f"install the driver (in a container, start it with --gpus all), {_INSTEAD}"
        )
    if status == _OLD_DRIVER:
        return DeviceError(f"the NVIDIA driver is older than CuPy needs: update it, or {_INSTALL}")
    return DeviceError(f"CUDA cannot start ({detail}): check nvidia-smi") if status else cupy


@contextmanager
def reporting_failures(cupy: ModuleType) -> Iterator[None]:
    """CUDA's errors are RuntimeErrors; a missing NVRTC may also be an OSError or ImportError."""
    compile_error = cupy.cuda.compiler.CompileException
    try:
        yield
    except DeviceError:
        raise
    except (RuntimeError, MemoryError, OSError, ImportError, compile_error) as error:
        what = f"{type(error).__name__}: {error}"
        if is_lost(cupy):
            raise DeviceLostError(
                f"{what}; this process can no longer use the GPU, nor the arrays on it: "
                f"restart Python, and {_SELFTEST}"
            ) from error
        raise DeviceError(f"{what}; {_SELFTEST}") from error


def is_lost(cupy: ModuleType) -> bool:
    """The error of a fault or a time-out is sticky: every later call returns it too."""
    try:
        cupy.cuda.get_current_stream().synchronize()
    except RuntimeError:
        return True
    return False


def free_bytes(cupy: ModuleType) -> int:
    """What CuPy can still allocate on the current device: its pool may be capped, or hold spare."""
    pool = cupy.get_default_memory_pool()
    free = cupy.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
    return min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free
