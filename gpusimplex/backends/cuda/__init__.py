"""The CUDA backend."""

from ..protocol import Backend, BackendUnavailableError


class NoDeviceError(BackendUnavailableError):
    """There is no CuPy, no driver or no GPU."""


class DeviceError(BackendUnavailableError):
    """A GPU is present, but failed."""


def CudaBackend() -> Backend:
    raise NoDeviceError("the cuda backend is not part of this build")
