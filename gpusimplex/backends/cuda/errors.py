"""Why the CUDA backend cannot run."""

from ..protocol import BackendUnavailableError


class NoDeviceError(BackendUnavailableError):
    """There is no CuPy, no driver or no GPU."""


class DeviceError(BackendUnavailableError):
    """A GPU is present, but failed."""


class DeviceLostError(DeviceError):
    """A kernel faulted or timed out, after which the process cannot reach the GPU's memory."""
