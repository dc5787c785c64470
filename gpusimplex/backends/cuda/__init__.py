"""The CUDA backend. Every "auto" call imports this package, so it imports nothing heavy."""

from ..protocol import Backend, BackendUnavailableError


class NoDeviceError(BackendUnavailableError):
    """There is no CuPy, no driver or no GPU."""


class DeviceError(BackendUnavailableError):
    """A GPU is present, but failed."""


def CudaBackend() -> Backend:
    """The backend for one call. Raises one of the errors above if there is no GPU to use."""
    from .device import usable_cupy

    cupy = usable_cupy()
    from .backend import DeviceBackend

    return DeviceBackend(cupy)
